"""The ISP's own box in front of the router: a second NAT, with miniupnpd to tell its outer address."""

from collections.abc import Sequence

from tools.lab.isp import RESOLVER, Isp
from tools.lab.network import Lab
from tools.lab.servers import Dnsmasq, Server

# miniupnpd will not serve a private or documentation address. No packet for these leaves the lab.
PUBLIC_PREFIXES = ("11.1.1.0/24", "11.2.2.0/24")
RULES = """
table ip nat {
    chain postrouting { type nat hook postrouting priority srcnat; oifname wan masquerade; }
}
table inet filter {
    chain input { type filter hook input priority filter; }
    chain miniupnpd { }
    chain prerouting_miniupnpd { }
    chain postrouting_miniupnpd { }
}
"""
# One setting turns on both, on one port. A request's first byte tells them apart.
VERSIONS = {"nat-pmp": 0, "pcp": 2}


class OuterRouter:
    def __init__(self, lab: Lab, isp: Isp) -> None:
        self.namespace = lab.namespace("outer", forwarding=True)
        self.wan = isp.connect(self.namespace)
        self.inside = lab.segment("outer", self.namespace, "192.168.178.0/24")
        self.namespace.run("nft", RULES)
        self.dnsmasq = Dnsmasq(self.namespace)
        self.serve()

    def serve(self, dhcp: Sequence[str] = ()) -> None:
        self.dnsmasq.serve([f"server={RESOLVER}", f"dhcp-range={self.inside.prefix4[0]},static", *dhcp])

    def tell_address_by(self, protocol: str) -> None:
        """Start miniupnpd for `pcp`, `nat-pmp` or `upnp` alone."""
        upnp = protocol == "upnp"
        if not upnp:
            rule = f"udp dport 5351 @th,64,8 != {VERSIONS[protocol]} drop"
            self.namespace.run("nft", f"add rule inet filter input {rule}")
        self._miniupnpd = Server(self.namespace, 1900 if upnp else 5351)
        self._config = [
            "ext_ifname=wan",
            f"listening_ip={self.inside.device}",
            f"enable_upnp={'yes' if upnp else 'no'}",
            f"enable_natpmp={'no' if upnp else 'yes'}",
            "uuid=00000000-0000-4000-8000-000000000001",
        ]
        self._restart_miniupnpd()

    def move_to(self, isp: Isp) -> None:
        """Change the ISP. Nothing on the inside shows it."""
        self.namespace.ip("link delete wan")
        self.wan = isp.connect(self.namespace)
        self._restart_miniupnpd()

    def _restart_miniupnpd(self) -> None:
        pid_file = self._miniupnpd.directory / "pid"
        self._miniupnpd.restart(["miniupnpd", "-d", "-P", pid_file, "-f"], self._config)
