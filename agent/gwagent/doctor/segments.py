"""The segments that cannot work, or not fully."""

from gwagent.doctor import shares
from gwagent.doctor.finding import warning
from gwagent.errors import quoted
from gwagent.mdns.filter import FULL_DEPTH
from gwagent.openwrt import uci
from gwagent.router.topology import Topology

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.base.status import Status
    from gwagent.doctor.finding import Finding

_IF_NO_WAN = (
    "delete the segment; or, if this is no WAN, take it out of the lis section's upstreams, "
    "and give it a zone that is not wan and does not masquerade"
)


def _down(topology: Topology, status: "Status | None") -> "Iterator[Finding]":
    served = status["segments"] if status else {}
    for name in sorted(topology.settings["segments"]):
        problem = topology.problems.get(name)
        if not problem and name in served:
            problem = served[name]["problem"]
        if problem:
            cure = _IF_NO_WAN if topology.is_upstream(name) else "check its network or device"
            yield warning("segment-down", "segment %s: %s" % (name, problem), cure)


def _shallow_filters(status: "Status | None", unfiltered: set[str]) -> "Iterator[Finding]":
    for name, segment in sorted(status["segments"].items()) if status else ():
        depth = segment.get("filter_depth", FULL_DEPTH)  # a daemon from before an upgrade does not say
        if segment["up"] and depth < FULL_DEPTH and name not in unfiltered:
            cause = "no socket filter fits, so all mDNS traffic costs CPU"
            if depth:
                cause = "the socket filter has depth %d of %d, so long mDNS packets cost CPU"
                cause %= (depth, FULL_DEPTH)
            cure = "run sysctl -w net.core.optmem_max=131072, and restart gwagent"
            yield warning("shallow-filter", "segment %s: %s" % (name, cause), cure)


def _isolation(topology: Topology) -> "Iterator[Finding]":
    calling = {each for name, seen in topology.policy().items() if seen for each in [name] + seen}
    only_sharing = shares.taking_part(topology) - calling  # their traffic goes through the router
    covered = {place.network for name, place in topology.places.items() if name not in only_sharing}
    for section in uci.read_system("wireless").sections("wifi-iface"):
        isolated = uci.is_on(section.get("isolate", "0")) and not uci.is_on(section.get("disabled", "0"))
        if isolated and covered & set(section.words("network")):
            cause = "Wi-Fi client isolation keeps the clients of %s from each other" % quoted(
                section.get("ssid")
            )
            yield warning("isolation", cause, "turn off isolate in /etc/config/wireless, if they should talk")


def _behind_relayd(topology: Topology) -> "Iterator[Finding]":
    """relayd passes ARP, DHCP and IPv4 multicast between its networks, whose hosts all share one prefix."""
    for _, network in sorted(topology.networks.configured.items()):
        joined = network["relayed"]
        for name, place in sorted(topology.places.items()):
            if place.network in joined:
                cause = (
                    "relayd joins %s, so hosts on segment %s have the main router's addresses. "
                    "Unless those are in the segment's own prefix, gwagent neither answers nor finds them. "
                    "It cannot tell them of a LIS, nor limit the mDNS that relayd repeats"
                )
                cure = (
                    "run gwagent on the main router instead, or route between these networks without relayd"
                )
                yield warning("relayd", cause % (" and ".join(joined), name), cure)


def examine(topology: Topology, status: "Status | None") -> "Iterator[Finding]":
    yield from _down(topology, status)
    # A share must hear all mDNS on the segments that it leads to, however deep a filter would fit.
    unfiltered = {name for share in topology.settings["shares"] for name in share["to"]}
    yield from _shallow_filters(status, unfiltered)
    yield from _behind_relayd(topology)
    yield from _isolation(topology)
