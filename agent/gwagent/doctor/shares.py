"""What the firewall does to shared services: a share lets a device be found, and opens no path to it."""

from gwagent.access import paths, sections
from gwagent.access.leases import Leases
from gwagent.access.paths import Flow
from gwagent.access.rules import RULE_NAME
from gwagent.base import ip
from gwagent.doctor.finding import warning
from gwagent.errors import quoted
from gwagent.settings import presets
from gwagent.settings.shares import title

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.base.status import Offered, Status
    from gwagent.doctor.finding import Finding
    from gwagent.router.layout import Options
    from gwagent.router.topology import Topology
    from gwagent.settings.shapes import ShareSettings

_PRINTING_AND_CASTING = {"515", "631", "9100", "7000", "8009"}
_NO_RULE_YET = "switch the devices on and run the doctor again: a safe rule needs their addresses and ports"


class _Path:
    """Between a share's home and a segment that may look there."""

    def __init__(self, topology: "Topology", home: str, away: str) -> None:
        self._firewall = topology.firewall
        self._places = (topology.places[home], topology.places[away])
        self.home, self.away = home, away

    def blocked(self, flow: Flow, addresses: list[str]) -> list[str]:
        """The addresses of one device at which the way is shut; with none given, [""] if it is for all."""
        home, away = self._places
        tried = [address for address in addresses if away.spans(6) or ":" not in address] or addresses
        return [each for each in tried or [""] if not flow.passes(self._firewall, home, away, each)]

    def blocks_all(self) -> bool:
        return not self._firewall.forwards_any(self._places[1], self._places[0])


def _devices(offers: "list[Offered]") -> "list[list[Offered]]":
    """The offers of each device, which is known by its addresses."""
    found: dict[str, list[Offered]] = {}
    for offer in offers:
        found.setdefault(" ".join(offer["addresses"]), []).append(offer)
    return [found[addresses] for addresses in sorted(found)]


def _cure(path: _Path, device: "list[Offered]") -> str:
    """A command that can be pasted, so it holds no text that the device has chosen freely."""
    kinds = [each["type"].lower() for each in device]
    services = {presets.preset_of(kind) or sections.checked(kind) for kind in kinds} - {""}
    address = min(device[0]["addresses"], key=lambda each: (":" in each, each))
    command = "gwagent allow %s --to %s" % (address, path.away)
    command += "".join([" --service " + service for service in sorted(services)])
    return "see what this would open, and then run it with --apply: " + command


def _blocked_device(path: _Path, device: "list[Offered]") -> "Iterator[Finding]":
    name, addresses = quoted(device[0]["name"]), device[0]["addresses"]
    needed = [flow for each in device for flow in paths.flows_of(each["type"].lower(), each["port"])]
    for flow in paths.merged([flow for flow in needed if path.blocked(flow, addresses)]):
        if flow.is_back:
            cause = "the firewall blocks the way back from %s to segment %s, which %s must take"
            yield warning("share-way-back", cause % (name, path.away, flow.purpose), _cure(path, device))
        else:
            cause = "segment %s may find %s on %s, but the firewall blocks %s at %s"
            cause %= (path.away, name, path.home, flow.text(), ", ".join(path.blocked(flow, addresses)))
            yield warning("share-blocked", cause, _cure(path, device))


def _blocked_host(path: _Path, host: "Offered") -> "Iterator[Finding]":
    """A plain host names no port, so any opening will do."""
    tcp, udp = [set(path.blocked(Flow(protocol, "", ""), host["addresses"])) for protocol in ("tcp", "udp")]
    if tcp & udp:
        places = " ".join(sorted(tcp & udp))
        cause = "segment %s may resolve %s on %s, but the firewall lets nothing through to %s"
        cure = "it announces no port, so add a firewall rule for those that you use, with dest_ip '%s'"
        cause %= (path.away, quoted(host["name"]), path.home, places)
        yield warning("share-blocked", cause, cure % places)


def _ways_back(share: "ShareSettings") -> list[str]:
    """The types among its own whose devices open flows to their clients."""
    kinds = sorted(presets.WAYS_BACK)
    return [kind for kind in kinds if presets.covers(share["service"], share["except"], kind)]


def _blocked(path: _Path, share: "ShareSettings", offers: "list[Offered]") -> "Iterator[Finding]":
    for device in _devices([offer for offer in offers if offer["type"]]):
        yield from _blocked_device(path, device)
    serving = [offer["host"] for offer in offers if offer["type"]]  # their ports are known
    for host in [offer for offer in offers if not offer["type"] and offer["host"] not in serving]:
        yield from _blocked_host(path, host)
    if not offers and path.blocks_all():
        cause = "segment %s may find %s on %s, but the firewall does not let it talk there"
        cause %= (path.away, ", ".join(share["service"] + share["host"]), path.home)
        yield warning("share-blocked", cause, _NO_RULE_YET)
    named = {
        presets.WAYS_BACK[kind] for kind in _ways_back(share) if kind in presets.types_of(share["service"])
    }
    for purpose, protocol, ports in sorted(
        named - {presets.WAYS_BACK.get(each["type"].lower()) for each in offers}
    ):
        is_heard_elsewhere = bool(offers) and bool(share["address"])
        if not is_heard_elsewhere and path.blocked(Flow(protocol, ports, purpose, True), share["address"]):
            cause = "the firewall blocks the way back from segment %s to segment %s, which %s must take"
            yield warning("share-way-back", cause % (path.home, path.away, purpose), _NO_RULE_YET)


def _is_for_a_share(rule: "Options") -> bool:
    """Ours by its name; or without one, and shaped like those that the doctor used to advise."""
    if "name" in rule:
        return rule["name"][:1] == [RULE_NAME.strip()]
    ports = rule.get("dest_port", [])
    is_way_back = "src_ip" in rule and any(ports == back.split() for _, _, back in presets.WAYS_BACK.values())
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
    is_back = "dest_ip" not in rule or " back to " in " ".join(rule.get("name", []))
    home, away, devices = ("src", "dest", "src_ip") if is_back else ("dest", "src", "dest_ip")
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


def unleased_addresses(topology: "Topology") -> "Iterator[Finding]":
    shares = [share for share in topology.settings["shares"] if share["address"]]
    leases = Leases(topology) if shares else None
    for share in shares:
        for address in [word[:-3] for word in share["address"] if word.endswith("/32")]:
            if leases and leases.may_change(share["from"], address):
                cause = "%s names the address %s, which DHCP may give to another device"
                cure = "give the device a static lease, as gwagent allow %s --to %s does"
                yield warning(
                    "share-lease", cause % (title(share), address), cure % (address, share["to"][0])
                )


def taking_part(topology: "Topology") -> set[str]:
    return {name for share in topology.settings["shares"] for name in [share["from"]] + share["to"]}


def needs_path(topology: "Topology", source: str, destination: str) -> bool:
    """Whether a share is reason enough for a firewall rule from one segment to another."""
    for share in topology.settings["shares"]:
        if share["from"] == destination and source in share["to"]:
            return True
        if share["from"] == source and destination in share["to"] and _ways_back(share):
            return True
    return False


def _offers(share: "ShareSettings", away: str, status: "Status | None") -> "list[Offered]":
    """From any share between the two segments: the status may list a device under only one of several."""
    found = {}
    prefixes = ip.prefixes(" ".join(share["address"]))
    for each in status.get("shares", []) if status else ():  # a daemon from before an upgrade has none
        for offer in each["offered"] if each["from"] == share["from"] else ():
            is_named = presets.ANY_HOST in share["host"] or offer["name"].lower() in share["host"]
            if offer["type"]:
                is_named = presets.covers(share["service"], share["except"], offer["type"].lower())
            addresses = ip.parse_all(offer["addresses"])
            is_admitted = not prefixes or any(prefix.holds(at) for prefix in prefixes for at in addresses)
            if is_named and is_admitted and away in offer["to"]:
                found[offer["name"], offer["type"]] = offer
    return [found[key] for key in sorted(found)]


def examine(topology: "Topology", status: "Status | None") -> "list[Finding]":
    found: list[Finding] = []
    for share in topology.settings["shares"]:
        home = share["from"]
        for away in [name for name in share["to"] if name in topology.placed and home in topology.placed]:
            blocked = _blocked(_Path(topology, home, away), share, _offers(share, away, status))
            found += [finding for finding in blocked if finding not in found]  # shares may overlap
    return found
