"""The networks that are left to the owner: those without a segment, and those that may be the ISP's."""

from gwagent.base import ip
from gwagent.doctor.finding import warning
from gwagent.openwrt import uci
from gwagent.router.networks import LAN, UNSURE
from gwagent.router.topology import Topology, is_tunnel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.doctor.finding import Finding

APPLY = "uci commit gwagent; /etc/init.d/gwagent reload"


def _could_be_served(topology: Topology, network: str) -> bool:
    """Not if it is already, is a tunnel or relayd's, or has no prefix in which a host could be."""
    place = topology.networks.places[network]
    for other in topology.places.values():
        if other.network == network or (place.device and other.device == place.device):
            return False
    device = topology.devices.get(place.device)
    relayed = any(network in each["relayed"] for each in topology.networks.configured.values())
    spans = place.spans(4) + place.spans(6)
    hostless = bool(spans) and all(first == last or ip.is_link_local(first) for first, last in spans)
    return not (relayed or hostless or (device and is_tunnel(device)))


def _commands_to_add(network: str, taken: list[str]) -> str:
    """`uci set` on a name that is taken would turn that section into the segment."""
    name = network
    while name in taken:
        name += "_net"
    taken.append(name)
    commands = (
        "uci set gwagent.%s=segment; uci set gwagent.%s.network=%s; uci add_list gwagent.%s.sees=auto; "
    )
    return commands % (name, name, network, name) + APPLY


def _left_out(topology: Topology) -> "Iterator[Finding]":
    networks, lis = topology.networks, topology.settings["lis"]
    taken = ["auto", "main", "lis"] + list(topology.settings["segments"])
    taken += [section.name or "" for section in uci.read_system("gwagent").sections()]
    for network in networks.on_side(LAN) + networks.on_side(UNSURE):
        is_named_upstream = network in lis["network"] or networks.places[network].device in lis["device"]
        if is_named_upstream or not _could_be_served(topology, network):
            continue
        commands = _commands_to_add(network, taken)
        if topology.settings["main"]["setup"]:  # or the next upgrade would write the file anew
            commands = "uci delete 'gwagent.@gwagent[0].setup'; " + commands
        if networks.may_be_wan(network):
            cause = "network %s has another router, which may be the ISP's, so it has no segment" % network
            yield warning("taken-for-wan", cause, "only if the network is your own, run: " + commands)
        else:
            cause = "network %s has no segment" % network
            found = warning("no-segment", cause, "if it is a LAN that should take part, run: " + commands)
            found["network"] = network  # for LuCI's button
            yield found


def _unused(topology: Topology) -> "Iterator[Finding]":
    """Versions before 0.3.0 made segments of such networks. One that the owner has put to use is meant."""
    for name in sorted(set(topology.placed) - set(topology.crossing())):
        if topology.networks.looks_like_isps(topology.places[name].network):
            cause = (
                "segment %s may be the ISP's: it is masqueraded and has another router, so auto ignores it"
            )
            cure = "if the network is your own, name it in another segment's sees; if not, delete the segment"
            yield warning("taken-for-wan", cause % name, cure)


def examine(topology: Topology) -> "Iterator[Finding]":
    yield from _left_out(topology)
    yield from _unused(topology)
