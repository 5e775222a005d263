"""What the firewall does to shared services: a share lets a device be found, and opens no path to it."""

from gwagent.base import ip
from gwagent.doctor.finding import warning
from gwagent.errors import quoted
from gwagent.openwrt.uci_words import NAME_CHARACTERS
from gwagent.router import matching
from gwagent.router.firewall import Traffic
from gwagent.settings.presets import protocol_of, types_of
from gwagent.settings.shares import title

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.base.status import Offered, Status
    from gwagent.doctor.finding import Finding
    from gwagent.router.layout import Options
    from gwagent.router.topology import Topology
    from gwagent.settings.shapes import ShareSettings

# The devices that open flows to their clients: what for, their types, and the clients' ports.
_WAYS_BACK = (
    ("AirPlay's timing", {"_airplay._tcp", "_raop._tcp"}, "udp", "319-320 32768-65535"),
    ("Sonos's events", {"_sonos._tcp"}, "tcp", "1400-1499 3400-3499"),
)
_PLAIN = NAME_CHARACTERS.decode() + "-."
_RULE_NAME = "gwagent: "
_PRINTING_AND_CASTING = {"515", "631", "9100", "7000", "8009"}
_NO_RULE_YET = "switch the devices on and run the doctor again: a safe rule needs their addresses and ports"


class _Path:
    """One direction between a share's home and a segment that may look there."""

    def __init__(self, topology: "Topology", home: str, away: str, *, back: bool) -> None:
        self._topology = topology
        self._back = back
        self.source, self.destination = (home, away) if back else (away, home)
        self._has_ipv6 = bool(topology.places[away].spans(6))

    def _passes(self, protocol: str, ports: str, device: str) -> bool:
        places = self._topology.places
        traffic = Traffic(places[self.source], places[self.destination], 6 if ":" in device else 4, protocol)
        traffic.ports = [matching.port_span(word) for word in ports.split()] or traffic.ports
        if device and self._back:
            traffic.sources = [matching.address_span(device)]
        elif device:
            traffic.destinations = [matching.address_span(device)]
        verdict = self._topology.firewall.judge(traffic)
        return verdict.accepted or verdict.some_accepted

    def usable(self, addresses: list[str]) -> list[str]:
        """Those of a device's addresses that the segment that looks may try."""
        return [address for address in addresses if self._has_ipv6 or ":" not in address] or addresses

    def blocked(self, protocol: str, ports: str, addresses: list[str]) -> list[str]:
        """The addresses of one device at which the way is shut; with none given, [""] if it is for all."""
        return [each for each in self.usable(addresses) or [""] if not self._passes(protocol, ports, each)]

    def blocks_all(self) -> bool:
        firewall, places = self._topology.firewall, self._topology.places
        return not firewall.forwards_any(places[self.source], places[self.destination])

    def cure(self, name: str, protocol: str, ports: str, addresses: list[str]) -> str:
        """Commands that open these ports of one device, and nothing else."""
        zones = [self._topology.input_zone(each) for each in (self.source, self.destination)]
        if "" in zones or any(zone.strip(_PLAIN) for zone in zones):
            return (
                "put both networks in firewall zones with plain names, and run the doctor again for the rule"
            )
        name = "".join([character if character in _PLAIN + " " else "_" for character in name])
        options = [("name", _RULE_NAME + name), ("src", zones[0]), ("dest", zones[1]), ("proto", protocol)]
        options += [("src_ip" if self._back else "dest_ip", " ".join(addresses))]
        options += [("dest_port", ports), ("target", "ACCEPT")]
        commands = ["uci add firewall rule"] + [
            "uci set firewall.@rule[-1].%s='%s'" % each for each in options
        ]
        commands += ["uci commit firewall", "/etc/init.d/firewall reload"]
        return "give it a static lease, mend any rule that rejects this, and run: " + "; ".join(commands)


def _devices(offers: "list[Offered]") -> "list[list[Offered]]":
    """The offers of each device, which is known by its addresses."""
    found: dict[str, list[Offered]] = {}
    for offer in offers:
        found.setdefault(" ".join(offer["addresses"]), []).append(offer)
    return [found[addresses] for addresses in sorted(found)]


def _blocked_ports(path: _Path, device: "list[Offered]") -> "Iterator[Finding]":
    name, addresses = device[0]["name"], device[0]["addresses"]
    for protocol in ("tcp", "udp"):
        # Time Machine's record has port 0: it only describes another service.
        served = {each["port"] for each in device if protocol_of(each["type"]) == protocol and each["port"]}
        shut = {port: path.blocked(protocol, str(port), addresses) for port in served}
        ports = " ".join([str(port) for port in sorted(served) if shut[port]])
        places = sorted({address for each in shut.values() for address in each})
        if ports:
            cause = "segment %s may find %s on %s, but the firewall blocks %s port %s at %s"
            cause %= (path.source, quoted(name), path.destination, protocol.upper(), ports, ", ".join(places))
            yield warning("share-blocked", cause, path.cure(name, protocol, ports, places))


def _blocked_host(path: _Path, host: "Offered") -> "Iterator[Finding]":
    """A plain host names no port, so any opening will do."""
    shut = set(path.blocked("tcp", "", host["addresses"])) & set(path.blocked("udp", "", host["addresses"]))
    if shut:
        places = " ".join(sorted(shut))
        cause = "segment %s may resolve %s on %s, but the firewall lets nothing through to %s"
        cure = "it announces no port, so add a firewall rule for those that you use, with dest_ip '%s'"
        cause %= (path.source, quoted(host["name"]), path.destination, places)
        yield warning("share-blocked", cause, cure % places)


def _way_there(path: _Path, share: "ShareSettings", offers: "list[Offered]") -> "Iterator[Finding]":
    for device in _devices([offer for offer in offers if offer["type"]]):
        yield from _blocked_ports(path, device)
    for host in [offer for offer in offers if not offer["type"]]:
        yield from _blocked_host(path, host)
    if not offers and path.blocks_all():
        cause = "segment %s may find %s on %s, but the firewall does not let it talk there"
        cause %= (path.source, ", ".join(share["service"] + share["host"]), path.destination)
        yield warning("share-blocked", cause, _NO_RULE_YET)


def _way_back(path: _Path, share: "ShareSettings", offers: "list[Offered]") -> "Iterator[Finding]":
    for purpose, types, protocol, ports in _WAYS_BACK:
        if not types & set(types_of(share["service"])):
            continue
        cause = "the firewall blocks the way back from %%s to segment %s, which %s must take"
        cause %= (path.destination, purpose)
        devices = _devices([each for each in offers if each["type"].lower() in types])
        for device in devices:
            name, shut = device[0]["name"], path.blocked(protocol, ports, device[0]["addresses"])
            if shut:
                yield warning("share-way-back", cause % quoted(name), path.cure(name, protocol, ports, shut))
        if not devices and path.blocked(protocol, ports, share["address"]):
            yield warning("share-way-back", cause % ("segment " + path.source), _NO_RULE_YET)


def _is_for_a_share(rule: "Options") -> bool:
    """Ours by its name; or without one, and shaped like those that the doctor used to advise."""
    if "name" in rule:
        return rule["name"][:1] == [_RULE_NAME.strip()]
    ports = rule.get("dest_port", [])
    is_way_back = "src_ip" in rule and any(ports == back.split() for _, _, _, back in _WAYS_BACK)
    return is_way_back or ("dest_ip" in rule and bool(ports) and not set(ports) - _PRINTING_AND_CASTING)


def left_behind(topology: "Topology") -> "list[Options]":
    """The rules that were made for a device that is no longer shared."""
    return [
        rule
        for rule in topology.firewall.rules()
        if rule.get("src") and rule.get("dest") and rule.get("target") == ["ACCEPT"]
        if _is_for_a_share(rule) and not _is_needed(topology, rule)
    ]


def _is_needed(topology: "Topology", rule: "Options") -> bool:
    home, away, devices = ("dest", "src", "dest_ip") if "dest_ip" in rule else ("src", "dest", "src_ip")
    addresses = ip.parse_all([word.split("/")[0] for word in rule.get(devices, [])])
    for share in topology.settings["shares"]:
        joins = [topology.input_zone(share["from"])] == rule[home]
        joins = joins and any([topology.input_zone(name)] == rule[away] for name in share["to"])
        prefixes = ip.prefixes(" ".join(share["address"]))
        if joins and (not prefixes or any(prefix.holds(each) for prefix in prefixes for each in addresses)):
            return True
    return False


def leftover(rule: "Options") -> "Finding":
    what = " ".join(rule.get("name") or rule.get("dest_ip") or rule["src_ip"])
    cause = "a share has left a firewall rule behind: that for %s still lets zone %s reach %s"
    cure = "delete it from /etc/config/firewall, unless it is still wanted"
    return warning("share-leftover", cause % (quoted(what), rule["src"][0], rule["dest"][0]), cure)


def misplaced_addresses(topology: "Topology") -> "Iterator[Finding]":
    for share in topology.settings["shares"]:
        home = topology.placed.get(share["from"])
        for wanted in ip.prefixes(" ".join(share["address"])) if home and home.prefixes else ():
            if home and not any(
                own.holds(wanted.address) or wanted.holds(own.address) for own in home.prefixes
            ):
                cause = "%s names the address %s, which is not on segment %s, so it selects no device"
                cure = "write the device's address on that segment, or share from the one that it is on"
                yield warning(
                    "share-address", cause % (title(share), ip.text(wanted.address), share["from"]), cure
                )


def taking_part(topology: "Topology") -> set[str]:
    return {name for share in topology.settings["shares"] for name in [share["from"]] + share["to"]}


def needs_path(topology: "Topology", source: str, destination: str) -> bool:
    """Whether a share is reason enough for a firewall rule from one segment to another."""
    for share in topology.settings["shares"]:
        if share["from"] == destination and source in share["to"]:
            return True
        calls_back = any(types & set(types_of(share["service"])) for _, types, _, _ in _WAYS_BACK)
        if calls_back and share["from"] == source and destination in share["to"]:
            return True
    return False


def _offers(share: "ShareSettings", away: str, status: "Status | None") -> "list[Offered]":
    """From any share between the two segments: the status may list a device under only one of several."""
    types, found = types_of(share["service"]), {}
    prefixes = ip.prefixes(" ".join(share["address"]))
    for each in status.get("shares", []) if status else ():  # a daemon from before an upgrade has none
        for offer in each["offered"] if each["from"] == share["from"] else ():
            is_named = (
                offer["type"].lower() in types if offer["type"] else offer["name"].lower() in share["host"]
            )
            addresses = ip.parse_all(offer["addresses"])
            is_admitted = not prefixes or any(prefix.holds(at) for prefix in prefixes for at in addresses)
            if is_named and is_admitted and away in offer["to"]:
                found[offer["name"], offer["type"]] = offer
    return [found[key] for key in sorted(found)]


def examine(topology: "Topology", status: "Status | None") -> "Iterator[Finding]":
    for share in topology.settings["shares"]:
        home = share["from"]
        for away in share["to"]:
            if home in topology.placed and away in topology.placed:
                offers = _offers(share, away, status)
                yield from _way_there(_Path(topology, home, away, back=False), share, offers)
                yield from _way_back(_Path(topology, home, away, back=True), share, offers)
