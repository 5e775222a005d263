"""What the firewall does to mDNS, to calls, to shares, and to `sees 'auto'`."""

from gwagent.doctor import shares
from gwagent.doctor.finding import error, warning
from gwagent.openwrt import uci
from gwagent.router.firewall import Traffic
from gwagent.router.topology import Topology
from gwagent.system import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.base.status import Status
    from gwagent.doctor.finding import Finding


def _unheard(topology: Topology, segment: str) -> "Finding":
    zone = topology.input_zone(segment)
    if not zone:
        cause = "segment %s is in no firewall zone, and the default policy drops its UDP 5353" % segment
        return error("firewall", cause, "put its network in a zone")
    if zone in topology.wan_zones():
        cause = "segment %s shares zone %s with a WAN, so gwagent opens nothing there and it is not heard"
        return error("firewall", cause % (segment, zone), "give its network a zone of its own")
    if zone not in topology.zones_to_open():
        cause = "a rule of yours drops UDP 5353 from zone %s, so gwagent opens nothing there" % zone
        cure = "remove or narrow that rule, or put one before it that accepts UDP 5353 from that zone"
        return error("firewall", "%s and segment %s is not heard" % (cause, segment), cure)
    cause = "the firewall drops UDP 5353 from zone %s, so segment %s is not heard" % (zone, segment)
    cure = "run /etc/init.d/gwagent restart, or add a rule that accepts UDP 5353 from that zone"
    if "firewall" in uci.staged():
        cure = "commit or revert the edits in `uci changes firewall`: our rule waits, lest it make them live"
    return error("firewall", cause, cure)


def _mdns(topology: Topology, opened_zones: list[str]) -> "Iterator[Finding]":
    for segment in topology.crossing():
        zone = topology.input_zone(segment)
        opened = zone in opened_zones and zone in topology.zones_to_open()
        if not (opened or topology.lets_mdns_in(segment)):
            yield _unheard(topology, segment)
        if not topology.lets_mdns_out(segment):
            place = "zone " + zone if zone else "segment " + segment
            yield error("firewall", "the firewall rejects output to " + place, "let UDP 5353 out to it")


def _has_path(topology: Topology, segment: str, seen: str) -> bool:
    """It is enough that one side both resolves and reaches the other (draft §5.3)."""
    reaches, here, there = topology.firewall.forwards_any, topology.places[segment], topology.places[seen]
    return reaches(here, there) or (segment in topology.policy()[seen] and reaches(there, here))


def _opened_narrowly(topology: Topology, segment: str, other: str) -> bool:
    """For some UDP, which calls could use, and not on a share's account."""
    if not topology.follows_firewall_to(segment, other) or shares.needs_path(topology, segment, other):
        return False
    here, there = topology.places[segment], topology.places[other]
    families = (4, 6) if here.spans(6) and there.spans(6) else (4,)
    return any(
        topology.firewall.judge(Traffic(here, there, family, "udp")).is_opened() for family in families
    )


def _paths(topology: Topology) -> "Iterator[Finding]":
    policy, left = topology.policy(), shares.left_behind(topology)
    yield from map(shares.leftover, left)
    explained = [(rule["src"][0], rule["dest"][0]) for rule in left]
    for segment in sorted(topology.placed):
        for other in sorted(topology.placed):
            if other in policy[segment]:
                if other != segment and not _has_path(topology, segment, other):
                    cause = "segment %s may resolve %s, but the firewall does not let it talk there"
                    cure = "add a forwarding between their zones, or take it out of sees"
                    yield warning("no-path", cause % (segment, other), cure)
            elif _opened_narrowly(topology, segment, other):
                if (topology.input_zone(segment), topology.input_zone(other)) in explained:
                    continue
                cause = "a firewall rule lets only some traffic from segment %s to %s, so auto ignores it"
                cure = "if calls should use that rule, add: list sees '%s'; if not, replace auto with names"
                yield warning("narrow-rule", cause % (segment, other), cure % other)


def _auto_adds_nothing(topology: Topology, segment: str) -> bool:
    """Although there are segments that its `sees` does not name."""
    segments = topology.settings["segments"]
    listed = segments[segment]["sees"]
    unnamed = set(segments) - set(listed) - {segment}
    return "auto" in listed and bool(unnamed) and not unnamed & set(topology.policy()[segment])


def _nothing_to_follow(topology: Topology) -> "Iterator[Finding]":
    lonely = [name for name in sorted(topology.settings["segments"]) if _auto_adds_nothing(topology, name)]
    cure = "list in sees the segments that it should see"
    if lonely and not topology.firewall.zones:
        cause = "sees 'auto' has no firewall to follow (no zones in /etc/config/firewall), so on %s"
        yield warning("no-firewall", cause % ", ".join(lonely) + " it means no other segment", cure)
        return
    for name in lonely:
        if name in topology.placed and not topology.input_zone(name):
            cause = "segment %s is in no firewall zone, so sees 'auto' shows it no other segment" % name
            yield warning("no-firewall", cause, "put its network in a zone, or " + cure)


def _is_stopped() -> bool:
    """As on many access points, where the config file stays behind."""
    loaded = files.exists("/var/run/fw4.state") or files.exists("/var/run/fw3.state")
    return files.exists("/etc/init.d/firewall") and not loaded


def examine(topology: Topology, opened_zones: list[str], status: "Status | None") -> "Iterator[Finding]":
    yield from _nothing_to_follow(topology)
    yield from shares.misplaced_addresses(topology)
    yield from shares.unleased_addresses(topology)
    if topology.firewall.zones and not _is_stopped():
        yield from _mdns(topology, opened_zones)
        yield from _paths(topology)
        yield from shares.examine(topology, status)
