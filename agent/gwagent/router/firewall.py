"""Follows traffic through the chains that firewall4 would build from /etc/config/firewall.

In each of input, output and forward it tries the rules for any zone, then each zone that matches, in the
file's order: its rules, its forwardings, its policy. What none of them decides, the default policy does.
"""

from gwagent.router import matching
from gwagent.router.matching import ALL, NONE, SOME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.router.layout import Options, Texts
    from gwagent.router.matching import Span

_ON, _OFF = ("1", "on", "true", "yes"), ("0", "off", "false", "no")
_POLICIES = ("input", "output", "forward")
# Options that hold a rule to some hosts, packets or times.
_NARROWING = "src_mac ipset helper limit mark dscp start_date stop_date start_time stop_time weekdays"
NARROWING = set(_NARROWING.split())
# The quickest to rule a packet out come first.
_MATCHED = ("dest", "proto", "family", "dest_port", "src_port", "dest_ip", "src_ip")
_ADDRESS_BYTES = {4: 4, 6: 16}
MDNS_PORT = matching.port_span("5353")
_MDNS_GROUPS = {4: matching.address_span("224.0.0.251"), 6: matching.address_span("ff02::fb")}
_LINK_LOCAL = matching.address_span("fe80::/64")


class Place:
    """A network as the firewall can tell it: by name, device, addresses, and the zone that netifd gave it."""

    def __init__(self, network: str, device: str, spans: "list[Span]", zone: str = "") -> None:
        self.network = network
        self.device = device
        self.zone = zone
        self._spans = spans

    def spans(self, family: int) -> "list[Span]":
        return [span for span in self._spans if len(span[0]) == _ADDRESS_BYTES[family]]


class Traffic:
    """Packets of one family and protocol. A side that is None is the router itself."""

    def __init__(self, source: Place | None, destination: Place | None, family: int, protocol: str) -> None:
        self.source = source
        self.destination = destination
        self.family = family
        self.protocol = protocol
        self.sources = source.spans(family) if source else []
        self.destinations = destination.spans(family) if destination else []
        self.source_ports = self.ports = [matching.ANY_PORT]


def mdns(source: Place | None, destination: Place | None, family: int) -> Traffic:
    traffic = Traffic(source, destination, family, "udp")
    traffic.destinations, traffic.ports = [_MDNS_GROUPS[family]], [MDNS_PORT]
    traffic.source_ports = [MDNS_PORT]
    if family == 6:
        traffic.sources.append(_LINK_LOCAL)
    return traffic


def _share_ipv6(source: Place, destination: Place) -> bool:
    """Not so if either is known to have IPv4 alone."""
    return all(place.spans(6) or not place.spans(4) for place in (source, destination))


class Verdict:
    """What becomes of the bulk of some traffic, and the exceptions that rules made on its way."""

    def __init__(self) -> None:
        self.accepted = False
        self.by_policy = True  # no rule or forwarding decided
        self.some_accepted = False  # by a rule that names where to
        self.some_dropped = False  # by a rule of the zone's own, which gwagent's would come before

    def is_opened(self) -> bool:
        """By a rule or a forwarding, for all of the traffic or some."""
        return self.some_accepted or (self.accepted and not self.by_policy)


def _word(options: "Texts", name: str, default: str = "") -> str:
    return options.get(name) or default


def _words(options: "Texts", name: str) -> list[str]:
    return options.get(name, "").split()


def has_ports(rule: "Texts") -> bool:
    """Only TCP and UDP rules get their ports."""
    return not set(_words(rule, "proto")) & {"all", "any", "*"}


def ports_match(text: str, ports: "list[Span]") -> int:
    return matching.spans_match(text.split(), ports, 2, lambda word: [matching.port_span(word)])


def _accepts(word: str) -> bool:
    """Any beginning of a verdict will do. Raises ValueError for a word that is none."""
    for verdict in ("accept", "reject", "drop"):
        if word and verdict.startswith(word.lower()):
            return verdict == "accept"
    raise ValueError(word)


def _applies_to(options: "Texts", family: int) -> bool:
    word = _word(options, "family", "any")
    return word in ("any", "all", "*") or str(family) in ("4" if word == "inet" else word)


class Zone:
    """A zone section: what it holds, whether it masquerades, and each chain's policy."""

    def __init__(self, options: "Texts", defaults: dict[str, bool]) -> None:
        """Raises ValueError for a zone that firewall4 would skip."""
        self.options = options
        self.name = _word(options, "name")
        self.accepts = {
            chain: _accepts(_word(options, chain)) if chain in options else defaults[chain]
            for chain in _POLICIES
        }
        self.masquerades = _word(options, "masq") in _ON
        if not self.name or _word(options, "masq", "0") not in _ON + _OFF:
            raise ValueError(self.name)


class Firewall:
    """The enabled sections of the firewall file, which can be asked what becomes of some traffic."""

    def __init__(self, sections: "list[Texts]", places: dict[str, Place]) -> None:
        """`places` are all the router's networks, by name."""
        self._places = places
        self._sections: dict[str, list[Texts]] = {}
        for options in sections:
            if _word(options, "enabled", "1") in _ON:
                self._sections.setdefault(options[".type"], []).append(options)
        forwardings = [
            dict(each, target="accept", proto="all") for each in self._enabled("forwarding") if "dest" in each
        ]
        self._chains: dict[str, list[Texts]] = {}  # the rules and then the forwardings, by `src`
        for rule in self._enabled("rule") + [each for each in forwardings if _word(each, "src")]:
            self._chains.setdefault(_word(rule, "src"), []).append(rule)
        self._defaults = dict.fromkeys(_POLICIES, False)
        for options in self._enabled("defaults")[:1]:
            for chain in _POLICIES:
                self._defaults[chain] = "accept".startswith(_word(options, chain, "drop").lower())
        self.zones: list[Zone] = []
        for options in self._enabled("zone"):
            try:
                zone = Zone(options, self._defaults)
                self._addresses_match(options, "subnet", [], 4)
            except ValueError:
                continue
            zone.masquerades |= any(_word(nat, "src") == zone.name for nat in self._enabled("nat"))
            self.zones.append(zone)

    def _enabled(self, kind: str) -> "list[Texts]":
        return self._sections.get(kind, [])

    def rules(self) -> "Iterator[Options]":
        """One at a time: as words, thousands of rules would fill the heap."""
        for section in self._enabled("rule"):
            yield {name: text.split() for name, text in section.items()}

    def _addresses_match(self, options: "Texts", name: str, spans: "list[Span]", family: int) -> int:
        def parse(word: str) -> "list[Span]":
            place = self._places.get(word)
            return place.spans(4) + place.spans(6) if place else [matching.address_span(word)]

        return matching.spans_match(_words(options, name), spans, _ADDRESS_BYTES[family], parse)

    def _zone_holds(self, zone: Zone, place: Place, family: int) -> int:
        """A zone matches by device and by subnet, and a packet must meet both if both are given."""
        listed, excluded = matching.split_negated(_words(zone.options, "network"))
        listed += [name for name, other in self._places.items() if other.zone == zone.name]
        devices = _words(zone.options, "device")
        for names, mark in ((listed, ""), (excluded, "!")):
            known = [self._places[name] for name in names if name in self._places]
            devices += [mark + other.device for other in known if other.device]
        named = place.network in listed or place.zone == zone.name
        on_device = matching.device_matches(devices, place.device) if devices else "subnet" in zone.options
        if not (named or on_device) or not _applies_to(zone.options, family):
            return NONE
        if "subnet" in zone.options and not place.spans(family):
            return NONE
        return self._addresses_match(zone.options, "subnet", place.spans(family), family)

    def zones_of(self, place: Place) -> list[Zone]:
        """Those that hold all of it, in the order in which they are tried; then those that hold a part."""
        shares = [max([self._zone_holds(zone, place, family) for family in (4, 6)]) for zone in self.zones]
        return [zone for wanted in (ALL, SOME) for zone, share in zip(self.zones, shares) if share == wanted]

    def masquerades_to(self, place: Place) -> bool:
        """By one of its zones, or by a `nat` section for any zone."""
        anywhere = [nat for nat in self._enabled("nat") if _word(nat, "src", "*") == "*"]
        by_rule = any(matching.device_matches(_words(nat, "device"), place.device) for nat in anywhere)
        return by_rule or any(zone.masquerades for zone in self.zones_of(place))

    def _leads_to(self, name: str, traffic: Traffic) -> int:
        """How much of the traffic a `dest` matches. None at all means the router."""
        if not traffic.destination:
            return NONE if name else ALL
        if name == "*" or (not name and not traffic.source):
            return ALL
        zones = [zone for zone in self.zones if zone.name == name]
        return max([NONE] + [self._zone_holds(zone, traffic.destination, traffic.family) for zone in zones])

    def _option_matches(self, rule: "Texts", name: str, traffic: Traffic) -> int:
        """Raises ValueError for a value that makes firewall4 skip the rule."""
        if name == "dest":
            return self._leads_to(_word(rule, name), traffic)
        if name == "proto":
            return ALL if matching.protocol_matches(_words(rule, name), traffic.protocol) else NONE
        if name == "family":
            return ALL if _applies_to(rule, traffic.family) else NONE
        if name in ("src_port", "dest_port"):
            return ports_match(
                _word(rule, name), traffic.source_ports if name == "src_port" else traffic.ports
            )
        spans = traffic.sources if name == "src_ip" else traffic.destinations
        return self._addresses_match(rule, name, spans, traffic.family)

    def _rule_matches(self, rule: "Texts", traffic: Traffic, known: dict[str, dict[str, int]]) -> int:
        """`known` has what each option's values came to in earlier rules, which mostly repeat them."""
        share = ALL
        for name in _MATCHED:
            text = rule.get(name, "")
            matched = known[name].get(text)
            if matched is None:
                if name in ("src_port", "dest_port") and text and not has_ports(rule):
                    continue
                matched = self._option_matches(rule, name, traffic)
                if not (text and name in _MATCHED[3:]):  # addresses and ports seldom come again
                    known[name][text] = matched
            if not matched:
                return NONE
            share = min(share, matched)
        if "device" in rule:
            outward = _word(rule, "direction", "in") in ("out", "egress")
            place = traffic.destination if outward else traffic.source
            if not (place and matching.device_matches(_words(rule, "device"), place.device)):
                return NONE
        return share if NARROWING.isdisjoint(rule) else SOME

    def _try_chain(self, source: str, share: int, traffic: Traffic, verdict: Verdict) -> bool:
        """Tries the rules and forwardings whose `src` is given; true once one has decided."""
        known: dict[str, dict[str, int]] = {name: {} for name in _MATCHED}
        for rule in self._chains.get(source, ()):
            try:
                matched = min(share, self._rule_matches(rule, traffic, known))
                accepts = bool(matched) and _accepts(_word(rule, "target"))
            except ValueError:
                continue
            if matched == ALL:
                verdict.accepted, verdict.by_policy = accepts, False
                return True
            if matched and accepts:
                verdict.some_accepted |= _word(rule, "dest") != "*" or "dest_ip" in rule
            elif matched:
                verdict.some_dropped |= source != "*"
        return False

    def judge(self, traffic: Traffic) -> Verdict:
        verdict = Verdict()
        chain = "forward"
        if not traffic.source:
            chain = "output"
        elif not traffic.destination:
            chain = "input"
        if self._try_chain("*" if traffic.source else "", ALL, traffic, verdict):
            return verdict
        place = traffic.source or traffic.destination
        for zone in self.zones:
            share = self._zone_holds(zone, place, traffic.family) if place else NONE
            if share and traffic.source and self._try_chain(zone.name, share, traffic, verdict):
                return verdict
            # A zone's forward policy covers only what stays inside it.
            if share == ALL and (chain != "forward" or self._leads_to(zone.name, traffic) == ALL):
                verdict.accepted = zone.accepts[chain]
                return verdict
        verdict.accepted = self._defaults[chain]
        return verdict

    def forwards(self, source: Place, destination: Place) -> bool:
        """Whether hosts in one place may send UDP to any host in another."""
        ipv4, ipv6 = [self.judge(Traffic(source, destination, family, "udp")) for family in (4, 6)]
        # IPv6 counts where the owner opened it, and did not reject IPv4: a subnet often names IPv4 alone.
        opened_for_ipv6 = ipv6.accepted and not ipv6.by_policy and _share_ipv6(source, destination)
        return ipv4.accepted or (ipv4.by_policy and opened_for_ipv6)

    def forwards_any(self, source: Place, destination: Place) -> bool:
        """As `forwards`, or by a rule for some hosts, ports or times, or for TCP alone."""
        return self.forwards(source, destination) or any(
            self.judge(Traffic(source, destination, family, protocol)).is_opened()
            for family in ((4, 6) if _share_ipv6(source, destination) else (4,))
            for protocol in ("udp", "tcp")
        )
