"""An ISP: an access network with DHCP, a resolver, zones and a LIS. It has no route to anywhere else."""

from collections.abc import Sequence

from tools.lab.authority import Authority
from tools.lab.lis import Lis
from tools.lab.namespace import Namespace
from tools.lab.network import Host, Lab
from tools.lab.servers import NSD_PORT, Dnsmasq, Nsd

RESOLVER, LIS_ADDRESS, STUN_SERVER = "203.0.113.53", "203.0.113.80", "203.0.113.34"
ACCESS_DOMAIN, LIS_HOST = "access.isp.example", "lis.isp.example"
LIS_URI = f"https://{LIS_HOST}/held"


def naptr(name: str, uri: str = LIS_URI, order: int = 100) -> str:
    """The zone file's line that points `name` at a LIS. The URI may hold any byte."""
    text = "".join(
        chr(byte) if 32 < byte < 127 and byte not in b'"\\' else f"\\{byte:03}" for byte in uri.encode()
    )
    return f'{name}. NAPTR {order} 10 "u" "LIS:HELD" "!.*!{text}!" .'


def delegation(name: str, to: str, order: int = 100) -> str:
    return f'{name}. NAPTR {order} 10 "" "LIS:HELD" "" {to}.'


def wire_form(domain: str) -> bytes:
    """A domain as options 213 and 57 carry it (RFC 5986 section 3.1)."""
    return b"".join(bytes([len(label)]) + label for label in [*domain.encode().split(b"."), b""])


def dhcp_option(code: int, domain: str) -> str:
    """dnsmasq's line for option 15, 57 or 213."""
    if code == 15:
        return f'dhcp-option=15,"{domain}"'
    return f"dhcp-option={'option6:' if code == 57 else ''}{code},{wire_form(domain).hex(':')}"


class Isp:
    """Silent until `serve` is called."""

    def __init__(
        self, lab: Lab, name: str = "isp", prefix4: str = "192.0.2.0/24", prefix6: str = "2001:db8:1:234::/64"
    ) -> None:
        self.namespace = lab.namespace(name, forwarding=True)
        self.namespace.ip(*(f"address add {each}/32 dev lo" for each in (RESOLVER, LIS_ADDRESS, STUN_SERVER)))
        self.access = lab.segment(name, self.namespace, prefix4, prefix6)
        self.authority = Authority(self.namespace.make_directory())
        self.lis = Lis(self.namespace, 443, self.authority.issue(LIS_HOST))
        self.zones = Nsd(self.namespace)
        self.dnsmasq = Dnsmasq(self.namespace)

    def connect(self, customer: Namespace, device: str = "wan") -> Host:
        host = self.access.attach(customer, device)
        host.set_default_routes()
        return host

    def serve(self, records: Sequence[str] = (), dhcp: Sequence[str] = ()) -> None:
        """Serve these zone file lines and these lines of dnsmasq's, in place of any earlier ones."""
        self.zones.serve([f"{LIS_HOST}. A {LIS_ADDRESS}", *records])
        self.dnsmasq.serve(
            [
                f"server=127.0.0.1#{NSD_PORT}",
                # One address, so that a real client is leased the one that `connect` gave the first customer.
                f"dhcp-range={self.access.prefix4[11]},{self.access.prefix4[11]},1h",
                f"dhcp-range={self.access.prefix6[0]},static",
                f"dhcp-option=option:dns-server,{RESOLVER}",
                *dhcp,
            ]
        )
