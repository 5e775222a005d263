"""The flows between a device and those who use it, and whether the firewall lets each through."""

from gwagent.router import matching
from gwagent.router.firewall import Traffic
from gwagent.settings import presets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.router.firewall import Firewall, Place


class Flow:
    """To some of the device's ports, or back to some of its client's."""

    def __init__(self, protocol: str, ports: str, purpose: str, is_back: bool = False) -> None:
        self.protocol = protocol
        self.ports = ports  # words such as 631 and 6001-6010; none stands for any
        self.purpose = purpose
        self.is_back = is_back

    def passes(
        self, firewall: "Firewall", home: "Place", away: "Place", device: str, wholly: bool = False
    ) -> bool:
        """With no device given, for any. Unless `wholly`, a rule for some hosts or times will do."""
        source, destination = (home, away) if self.is_back else (away, home)
        for ports in [[matching.port_span(word)] for word in self.ports.split()] or [[matching.ANY_PORT]]:
            traffic = Traffic(source, destination, 6 if ":" in device else 4, self.protocol)
            traffic.ports = ports
            if device and self.is_back:
                traffic.sources = [matching.address_span(device)]
            elif device:
                traffic.destinations = [matching.address_span(device)]
            verdict = firewall.judge(traffic)
            if not (verdict.accepted or (verdict.some_accepted and not wholly)):
                return False
        return True

    def text(self) -> str:
        return "%s port %s" % (self.protocol.upper(), self.ports)


def flows_of(kind: str, port: int) -> list[Flow]:
    """What a service of that type needs: its announced port, if that is given, and those of its kind."""
    purpose = presets.purpose_of(kind)
    is_served = port and kind not in presets.DESCRIPTIONS
    flows = [Flow(presets.protocol_of(kind), str(port), purpose)] if is_served else []
    besides = presets.BESIDES.get(kind, {})
    flows += [Flow(protocol, besides[protocol], purpose) for protocol in sorted(besides)]
    if kind in presets.WAYS_BACK:
        purpose, protocol, ports = presets.WAYS_BACK[kind]
        flows.append(Flow(protocol, ports, purpose, True))
    return flows


def merged(flows: list[Flow]) -> list[Flow]:
    """One for each direction and protocol, with no port twice: nftables refuses ranges that overlap."""
    found = []
    for is_back, protocol in sorted({(flow.is_back, flow.protocol) for flow in flows}):
        alike = [flow for flow in flows if (flow.is_back, flow.protocol) == (is_back, protocol)]
        words = [word.split("-") for flow in alike for word in flow.ports.split()]
        spans: list[list[int]] = []
        for first, last in sorted([(int(word[0]), int(word[-1])) for word in words]):
            if spans and first <= spans[-1][1]:
                spans[-1][1] = max(spans[-1][1], last)
            else:
                spans.append([first, last])
        ports = " ".join([str(first) if first == last else "%d-%d" % (first, last) for first, last in spans])
        found.append(Flow(protocol, ports, ", ".join(sorted({flow.purpose for flow in alike})), is_back))
    return found
