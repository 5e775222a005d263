"""The firewall rules of a plan: for one device's addresses and ports, and for one segment."""

from gwagent.access import sections
from gwagent.base import ip
from gwagent.errors import Failure
from gwagent.openwrt import uci
from gwagent.openwrt.uci_words import NAME_CHARACTERS
from gwagent.router import layout
from gwagent.router.firewall import Firewall

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.access.paths import Flow
    from gwagent.base.devices import Plan
    from gwagent.router.topology import Topology

    Options = dict[str, str | list[str]]

RULE_NAME = "gwagent: "
_PLAIN = NAME_CHARACTERS.decode() + "-. "  # firewall4 puts a rule's name into nftables' own language


class Rules:
    """Adds to a plan the rules between a device's segment and one that may use it."""

    def __init__(self, topology: "Topology", home: str, away: str, plan: "Plan") -> None:
        self._topology = topology
        self._home = home
        self._away = away
        self._plan = plan

    def write(self, label: str, addresses: list[str], flows: "list[Flow]") -> None:
        topology, plan = self._topology, self._plan
        names = {role: sections.name_of(role, addresses[0], self._away) for role in sections.RULES}
        file = uci.read_system("firewall")
        owners = layout.firewall_sections(file, dict.fromkeys(names.values()))
        if file.problems:
            raise Failure("correct the firewall first: " + file.problems[0])
        rules: dict[str, Options] = {}
        for flow in flows:
            self._describe(flow, addresses)
            if topology.firewall.zones and self._blocked(owners, flow, addresses):
                rules[names["back" * flow.is_back + flow.protocol]] = self._rule(label, flow, addresses)
            elif topology.firewall.zones:
                plan["notes"].append("Your firewall lets %s through already." % flow.text())
        for name in sorted(names.values()):
            plan["changes"].append({"config": "firewall", "section": name})
            if name in rules:
                plan["changes"][-1].update({"type": "rule", "options": rules[name]})
        if not topology.firewall.zones:
            plan["cautions"].append(
                "there are no zones in /etc/config/firewall: open those ports in your own firewall"
            )
            return
        # A new rule comes last. One that the owner has moved up stays there.
        ours = {name: _as_texts(rules[name]) if name in rules else None for name in names.values()}
        after = layout.firewall_sections(file, ours) + [_as_texts(options) for options in rules.values()]
        for flow in [flow for flow in flows if self._blocked(after, flow, addresses)]:
            caution = "a firewall rule of yours still blocks %s %s %s: narrow it, or move ours above it"
            plan["cautions"].append(caution % (flow.text(), "from" if flow.is_back else "to", addresses[0]))

    def _describe(self, flow: "Flow", addresses: list[str]) -> None:
        device = ", ".join(addresses)
        if flow.is_back:
            sentence = "The way back: %s may reach %s of every host on %s, for %s."
            self._plan["way_back"].append(sentence % (device, flow.text(), self._away, flow.purpose))
        else:
            sentence = "Hosts on %s may reach %s of %s, for %s."
            self._plan["openings"].append(sentence % (self._away, flow.text(), device, flow.purpose))

    def _blocked(self, file: "list[layout.Texts]", flow: "Flow", addresses: list[str]) -> bool:
        places = self._topology.places
        firewall = Firewall(file, self._topology.networks.places)
        return not all(
            flow.passes(firewall, places[self._home], places[self._away], at, wholly=True) for at in addresses
        )

    def _rule(self, label: str, flow: "Flow", addresses: list[str]) -> "Options":
        topology = self._topology
        home, away = topology.input_zone(self._home), topology.input_zone(self._away)
        if not (home and away) or {home, away} & topology.wan_zones():
            raise Failure("put %s and %s in firewall zones, and not in a WAN's" % (self._home, self._away))
        device, clients = ("src", "dest") if flow.is_back else ("dest", "src")
        name = "".join([character if character in _PLAIN else "_" for character in label])
        rule: Options = {"name": RULE_NAME + name + (" back to " if flow.is_back else " for ") + self._away}
        rule.update({device: home, device + "_ip": addresses, clients: away})
        rule.update(proto=flow.protocol, dest_port=flow.ports, target="ACCEPT")
        if self._shares_its_zone(away):
            rule[clients + "_ip"] = self._clients(addresses)
        return rule

    def _shares_its_zone(self, zone: str) -> bool:
        """With another network or device, which must gain nothing."""
        topology = self._topology
        own = topology.places[self._away]
        options = topology.firewall.zones_of(own)[0].options
        if "subnet" in options or options.get("device", own.device) != own.device:
            return True
        others = [
            place
            for place in topology.networks.places.values()
            if place.device != own.device or not own.device
        ]
        return any(
            each.name == zone
            for place in others
            if place is not own
            for each in topology.firewall.zones_of(place)
        )

    def _clients(self, addresses: list[str]) -> list[str]:
        sizes = [len(address) for address in ip.parse_all(addresses)]
        device = self._topology.placed.get(self._away)
        prefixes = [at for at in device.prefixes if not ip.is_link_local(at.address)] if device else []
        found = ["%s/%d" % (ip.text(at.network()), at.length) for at in prefixes if len(at.address) in sizes]
        if not found:
            raise Failure(
                "segment %s shares its zone, and has no address by which to tell its hosts" % self._away
            )
        return found


def _as_texts(options: "Options") -> "layout.Texts":
    texts = {name: value if isinstance(value, str) else " ".join(value) for name, value in options.items()}
    texts[".type"] = "rule"
    return texts
