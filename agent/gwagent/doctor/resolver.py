"""The resolver on the router, which must forward .local to the DNS bridge."""

from gwagent.doctor.finding import warning
from gwagent.openwrt import dnsmasq

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.base.status import Status
    from gwagent.doctor.finding import Finding
    from gwagent.router.topology import Topology


def _dns_bridge(wanted_port: int, port: int) -> "Iterator[Finding]":
    resolvers = [
        each for each in dnsmasq.instances(dnsmasq.BRIDGE_FILE) if each.answers_dns and each.processes()
    ]
    if not port:
        cause = "the DNS bridge cannot listen on port %d" % wanted_port
        yield warning("dns-bridge", cause, "choose another dns_port")
    elif not resolvers:
        cause = "no dnsmasq of OpenWrt's answers DNS here, so none forwards .local to the DNS bridge"
        yield warning("dns-bridge", cause, "have your resolver forward .local to 127.0.0.1 port %d" % port)
    elif not any(instance.installed() for instance in resolvers):
        cause = "dnsmasq does not forward .local to the DNS bridge"
        yield warning("dns-bridge", cause, resolvers[0].problem() or "run gwagent reload")


def examine(topology: "Topology", status: "Status | None") -> "Iterator[Finding]":
    main = topology.settings["main"]
    if status and main["dns_sees"]:
        yield from _dns_bridge(main["dns_port"], status["dns"]["port"])
