"""Says why gwagent does not work on this router, and what to change. It changes nothing itself."""

import time

from gwagent import ip
from gwagent.lis import names
from gwagent.openwrt import dnsmasq, ubus_call, uci
from gwagent.system import files, process
from gwagent.topology import Topology

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.channel import Message

    # Id, cause, cure.
    Findings = Iterator[tuple[str, str, str]]

_WARNINGS = (
    "config",
    "no-segment",
    "isolation",
    "reflector",
    "private-wan",
    "no-path",
    "segment-down",
    "no-upstream",
)
_REFLECTORS = ("mdns-repeater", "mdns-bridge", "mdns-reflector")
_BEFORE_THIS_RELEASE = 1767225600  # 2026-01-01


def _covers_mdns(rule: uci.Section) -> bool:
    ranges = [word.replace(":", "-").split("-") for word in rule.words("dest_port")]
    in_range = [
        ends
        for ends in ranges
        if ends[0].isdigit() and ends[-1].isdigit() and int(ends[0]) <= 5353 <= int(ends[-1])
    ]
    protocols = set(rule.words("proto") or ["udp"]) & {"udp", "tcpudp", "all", "any", "17"}
    narrowed = any(rule.get(name) for name in ("dest", "src_ip", "src_mac", "ipset"))
    to_the_group = "224.0.0." in " ".join(rule.words("dest_ip") or ["224.0.0."])
    decides = rule.get("target", "DROP").upper() in ("ACCEPT", "REJECT", "DROP")
    return bool(protocols and (in_range or not ranges)) and to_the_group and decides and not narrowed


def _firewall(topology: Topology, ubus_path: str) -> "Findings":
    services = ubus_call.call(ubus_path, "service", "list", {"name": "gwagent"}) or {}
    instances = services.get("gwagent", {}).get("instances", {}).values()
    opened = [
        rule.get("src") for instance in instances for rule in instance.get("data", {}).get("firewall", ())
    ]
    rules = [
        each
        for each in uci.read_system("firewall")
        if each.kind == "rule" and uci.is_on(each.get("enabled", "1"))
    ]
    for name in topology.crossing():
        zone = topology.zone(name)
        policies = topology.zones.zones.get(zone)
        if not policies:
            continue
        verdicts = [
            rule.get("target").upper()
            for rule in rules
            if rule.get("src") in (zone, "*") and _covers_mdns(rule)
        ]
        if zone not in opened and not (verdicts[0] == "ACCEPT" if verdicts else policies["input"]):
            cause = "the firewall drops UDP 5353 from zone %s, so segment %s is not heard" % (zone, name)
            yield (
                "firewall",
                cause,
                "run /etc/init.d/gwagent restart, or add a rule that accepts UDP 5353 from that zone",
            )
        if not policies["output"]:
            yield "firewall", "the firewall rejects output to zone " + zone, "let UDP 5353 out to that zone"
    policy, zones = topology.policy(), topology.zones
    for name in sorted(policy):
        for seen in policy[name]:
            pair = (topology.zone(name), topology.zone(seen))
            by_rule = any(
                (rule.get("src"), rule.get("dest")) in (pair, (pair[1], pair[0]))
                and rule.get("target") == "ACCEPT"
                for rule in rules
            )
            # It is enough that one side both resolves and reaches the other (draft §5.3).
            backwards = name in policy[seen] and zones.forwards(pair[1], pair[0])
            if seen != name and zones.zones and not (by_rule or backwards or zones.forwards(*pair)):
                cause = "segment %s may resolve %s, but the firewall does not let it talk there" % (
                    name,
                    seen,
                )
                yield "no-path", cause, "add a forwarding between their zones, or take it out of sees"


def _segments(topology: Topology) -> "Findings":
    segments = topology.settings["segments"]
    covered = [topology.network(name) for name in segments]
    for name in sorted(segments):
        if name not in topology.placed or not topology.placed[name].prefixes:
            cause = (
                "segment %s is down, has no address, or is on an upstream or another segment's device" % name
            )
            yield "segment-down", cause, "check its network or device"
    for network in topology.zones.on_side("lan"):
        if network not in covered:
            yield (
                "no-segment",
                "network %s has no segment" % network,
                "add a segment for it, if it should take part",
            )
    for section in uci.read_system("wireless"):
        isolated = uci.is_on(section.get("isolate", "0")) and not uci.is_on(section.get("disabled", "0"))
        if isolated and set(section.words("network")) & set(covered):
            cause = "Wi-Fi client isolation keeps the clients of %s from each other" % section.get("ssid")
            yield "isolation", cause, "turn off isolate in /etc/config/wireless, if they should talk"
    reflectors = [name for name in _REFLECTORS if process.running(name)]
    avahi = [b"".join(row) for row in files.table("/etc/avahi/avahi-daemon.conf")]
    if b"enable-reflector=yes" in avahi and process.running("avahi-daemon"):
        reflectors.append("avahi-daemon")
    for name in reflectors:
        cause = name + " is a reflector: it repeats all mDNS, whatever gwagent's policy and limits"
        yield "reflector", cause, "turn it off, unless printers or casting need it"


def _lis(topology: Topology, status: "Message") -> "Findings":
    lis = topology.settings["lis"]
    steps = " ".join(status.get("steps", ()))
    if b"BEGIN CERTIFICATE" not in files.read(lis["ca_file"], b""):
        cause = "there is no CA bundle at %s, so no LIS can be verified" % lis["ca_file"]
        yield "ca-bundle", cause, "install ca-bundle, or correct ca_file"
    if time.time() < _BEFORE_THIS_RELEASE or "not valid yet" in steps:
        yield (
            "clock",
            "the clock seems unset, so certificates look invalid",
            "enable NTP, and check that it answers",
        )
    upstream = topology.upstream()
    if isinstance(upstream, str):
        yield "no-upstream", upstream, "bring the WAN up, or name it in the lis section"
    elif any(names.is_private(address) for address in ip.parse_all(upstream["ipv4"][:1])):
        untried_stun = lis["stun_server"] and "STUN" not in steps
        if not (untried_stun or status.get("uri") or "the outer address is" in steps):
            cause = (
                "the WAN address %s is private, and nothing has told us the public one" % upstream["ipv4"][0]
            )
            yield (
                "private-wan",
                cause,
                "set a stun_server, or turn on PCP, NAT-PMP or UPnP in the outer router",
            )
    problems = {status.get("problem") or ""}
    instances = dnsmasq.instances()
    for device in topology.published():
        serving = [instance for instance in instances if instance.serves(device)]
        problems |= {instance.problem() for instance in serving}
        if not any(instance.processes() for instance in serving):
            problems.add("no dnsmasq of OpenWrt's is running on " + device)
    if lis["publish"] and any(uci.is_on(section.get("maindhcp", "0")) for section in uci.read_system("dhcp")):
        problems.add("maindhcp gives DHCPv4 to odhcpd, which cannot send option 213")
    for problem in sorted(problems):
        if problem and "5 minutes" not in problem:
            cure = "correct /etc/config/dhcp and restart dnsmasq, or install gwagent lis --dnsmasq by hand"
            yield "dnsmasq", "dnsmasq does not serve our lines: " + problem, cure


def examine(topology: Topology, ubus_path: str, lis_status: "Message | None") -> "Message":
    """`lis_status` is the daemon's, or None if no daemon runs."""
    found = [("config", warning, "correct that line") for warning in topology.settings["warnings"]]
    if lis_status is None:
        found.append(
            ("stopped", "the daemon is not running", "run /etc/init.d/gwagent start, and see logread")
        )
    found += list(_firewall(topology, ubus_path)) + list(_segments(topology))
    if topology.settings["lis"]["enabled"]:
        found += list(_lis(topology, lis_status or {}))
    findings = [
        {"id": name, "severity": "warning" if name in _WARNINGS else "error", "cause": cause, "cure": cure}
        for name, cause, cure in found
    ]
    return {"findings": findings}
