"""What the LAN is told: dnsmasq's lines and odhcpd's option, from a result that is checked once more."""

import struct

from gwagent.base import ip, names
from gwagent.errors import BadInput

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from gwagent.lis.records import Found


def _reverse_zones(prefix: ip.Prefix) -> list[str]:
    """The names that a host in the prefix reaches as it shortens its own (RFC 7216 §4.3)."""
    address = prefix.address
    if ip.is_link_local(address):  # mDNS owns those zones (RFC 6762 §4)
        return []
    if len(address) == 16:
        return [names.reverse(address, 64)]
    if prefix.length < 20:
        return [names.reverse(address, 16)]
    thirds = [address[:2] + bytes((third, address[3])) for third in range(256)]
    return [names.reverse(other, 24) for other in thirds if prefix.holds(other)]


def _spelled_addresses(prefix: ip.Prefix) -> list[str]:
    """Kamailio asks for an address without a PTR name as if it were a domain. dnsmasq has no wildcard."""
    address = prefix.address
    if len(address) == 16 or prefix.length < 24 or ip.is_link_local(address):
        return []
    neighbours = [address[:3] + bytes((last,)) for last in range(1, 255)]
    return [ip.text(other) for other in neighbours if prefix.holds(other)]


def _local_names(hosts: "Iterable[str]", local_domain: str) -> list[str]:
    """The hosts' full names. Those of other domains are left out, since we would hide their NAPTR records."""
    suffix = "." + local_domain
    full_names = [names.domain(host if "." in host else host + suffix) for host in hosts]
    return [name for name in full_names if name.endswith(suffix)]


class Publication:
    """A LIS that is fit to be written into a config file. Raises BadInput for any other."""

    def __init__(self, found: "Found", allow_http: bool, trusted_hosts: list[str]) -> None:
        try:
            self._uri = names.Uri(found["uri"])
            self._domain = names.domain(found["domain"])
            valid = self._domain and self._uri.regexp() and not self._uri.objection(allow_http, trusted_hosts)
        except (ValueError, KeyError, TypeError, AttributeError):
            valid = False
        if not valid:
            raise BadInput("the domain or the URI is not fit to publish")
        self._private = found.get("private") is True
        self._shared = found.get("shared") is True

    def _access_domain(self, local_domain: str) -> str:
        """The domain for the options. We serve its record too, since perhaps only the ISP's resolver does."""
        if self._shared:  # dnsmasq would answer with our NAPTR record alone
            return local_domain
        if names.is_private_name(self._domain) or self._domain.split(".")[-1] == "local":
            return local_domain  # these mean something else on the LAN
        return self._domain

    def _option(self, local_domain: str) -> bytes:
        return names.to_wire(self._access_domain(local_domain))

    def option57(self, local_domain: str) -> str:
        """The whole option in hex, as odhcpd's dhcpv6_raw takes it."""
        value = self._option(local_domain)
        return (struct.pack(">HH", 57, len(value)) + value).hex()

    def dnsmasq_lines(
        self, local_domain: str, segments: dict[str, list[ip.Prefix]], hosts: "Iterable[str]" = ()
    ) -> str:
        """`segments` maps devices, which dnsmasq sets as tags, to their prefixes; the device "" is all.

        `hosts` are names that a SIP caller may give as its own, where Kamailio then looks for the record.
        """
        option = ":".join(["%02x" % byte for byte in self._option(local_domain)])
        lines = [
            "dhcp-option=%s213,%s" % ("tag:%s," % device if device else "", option)
            for device in sorted(segments)
        ]
        owners = {local_domain, self._access_domain(local_domain)}
        owners.update(_local_names(hosts, local_domain))
        for prefixes in segments.values():
            for prefix in prefixes:
                owners.update(_reverse_zones(prefix) + _spelled_addresses(prefix))
        regexp = self._uri.regexp().replace("\\", "\\\\")
        lines += ['naptr-record=%s,100,10,u,LIS:HELD,"%s"' % (owner, regexp) for owner in sorted(owners)]
        if self._private and not ip.parse(self._uri.host):
            lines.append("rebind-domain-ok=/%s/" % self._uri.host)
        return "\n".join(lines) + "\n"
