"""What keeps a LIS from being found or published. Most ISPs have none, and that is no finding."""

import time

from gwagent.base import ip
from gwagent.doctor import platform
from gwagent.doctor.finding import error, warning
from gwagent.doctor.networks import APPLY
from gwagent.errors import quoted
from gwagent.openwrt import dnsmasq, uci
from gwagent.router.topology import Topology, is_tunnel
from gwagent.system import ca_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.base.status import LisStatus
    from gwagent.doctor.finding import Finding

_BEFORE_THIS_RELEASE = 1767225600  # 2026-01-01
_LIS_ALONE = "this concerns only the search for a location server (LIS), which most ISPs do not have"
_OR_TURN_OFF = "; or turn that search off, with option enabled '0' in the lis section"


def _verifying(topology: Topology, status: "LisStatus | None") -> "Iterator[Finding]":
    problem = ca_file.problem(topology.settings["lis"]["ca_file"])
    if problem:
        cause = "no LIS can be verified: " + problem
        yield error("ca-bundle", cause, "install %s, or correct ca_file" % platform.ca_package())
    if time.time() < _BEFORE_THIS_RELEASE or (status and status["clock_unset"]):
        cause = "the clock seems unset, so certificates look invalid"
        yield error("clock", cause, "enable NTP, and check that it answers")
    for refusal in status["refused"] if status else ():
        cause = "a LIS was found at %s, and refused: %s" % (quoted(refusal["uri"]), refusal["reason"])
        cure = "check ca_file, trusted_host and allow_http, or tell your ISP"
        if refusal["reason"].endswith("; upgrade libmbedtls"):
            cure = "upgrade libmbedtls, then run gwagent rediscover; if the error stays, tell your ISP"
        yield warning("lis-refused", cause, cure)


def _upstream(topology: Topology, status: "LisStatus | None") -> "Iterator[Finding]":
    upstream = topology.upstream()
    if isinstance(upstream, str):
        cure = "bring the WAN up, or name it in the lis section"
        yield warning("no-upstream", "%s; %s" % (upstream, _LIS_ALONE), cure + _OR_TURN_OFF)
        return
    behind_nat = any(ip.is_private(address) for address in ip.parse_all(upstream["ipv4"][:1]))
    stun_untried = topology.settings["lis"]["stun_server"] and (not status or status["state"] == "searching")
    needless = status and (status["uri"] or status["outer_known"])
    if behind_nat and not (stun_untried or needless):
        cause = "the WAN address %s is private, and nothing has told us the public one" % upstream["ipv4"][0]
        cure = "set a stun_server, or turn on PCP, NAT-PMP or UPnP in the outer router"
        yield warning("private-wan", "%s; %s" % (cause, _LIS_ALONE), cure + _OR_TURN_OFF)


def _named_vpns(topology: Topology) -> "Iterator[Finding]":
    """A tunnel that is named alone may be how the ISP connects. Beside a real upstream, it is a VPN."""
    named, networks = topology.settings["lis"]["network"], topology.networks
    if not set(named) & set(networks.upstreams()):
        return
    for name in named:
        device = topology.devices.get(networks.places[name].device) if name in networks.places else None
        if device and is_tunnel(device):
            cause = "network %s is a tunnel, and a LIS found through it would not know where this house is"
            cure = "run: uci del_list 'gwagent.@lis[0].network=%s'; %s" % (name, APPLY)
            yield warning("lis-tunnel", cause % name, cure)


def _dnsmasq_setbacks(topology: Topology) -> list[str]:
    """What in dnsmasq's settings keeps our lines from being served."""
    instances = dnsmasq.instances()
    devices = topology.published()
    problems = {each.problem() for each in instances if any(each.serves(device) for device in devices)}
    dhcp = uci.read_system("dhcp").sections("odhcpd")
    if instances and devices and any(uci.is_on(section.get("maindhcp", "0")) for section in dhcp):
        problems.add("maindhcp gives DHCPv4 to odhcpd, which cannot send option 213")
    return sorted(problems - {""})


def _publishing(topology: Topology, status: "LisStatus | None") -> "Iterator[Finding]":
    problems = _dnsmasq_setbacks(topology)
    if not status or not status["uri"]:
        for problem in problems:
            yield warning(
                "dnsmasq",
                "if a LIS is ever found, it cannot be published: " + problem,
                platform.how_to_publish(),
            )
        return
    if status["problem"] and status["reason"] != "waiting" and status["problem"] not in problems:
        problems.append(status["problem"])
    stopped = not any(each.installed() and each.processes() for each in dnsmasq.instances())
    if status["published"] and stopped:
        problems.append("it has stopped")
    for problem in problems:
        yield error("dnsmasq", "dnsmasq does not serve our lines: " + problem, platform.how_to_publish())


def examine(topology: Topology, status: "LisStatus | None") -> "Iterator[Finding]":
    """`status` is the daemon's word on the LIS, if a daemon runs."""
    yield from _verifying(topology, status)
    yield from _upstream(topology, status)
    yield from _named_vpns(topology)
    if topology.settings["lis"]["publish"]:
        yield from _publishing(topology, status)
