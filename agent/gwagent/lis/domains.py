"""What the upstream network has to say: its resolvers, the outer address, and the domains to try."""

from gwagent.base import ip, names
from gwagent.errors import Failure, NoReply, quoted
from gwagent.lis import dhcp, outer, upnp
from gwagent.lis.resolver import DnsServer, Resolver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gwagent.lis.job import Job
    from gwagent.lis.records import OuterAddresses
    from gwagent.system.transport import Network

# Many ISPs hand these out as their own.
_PUBLIC_RESOLVERS = (
    "8.8.8.8 8.8.4.4 1.1.1. 1.0.0. 9.9.9. 149.112.112. 208.67.22 94.140.1"
    " 2001:4860: 2606:4700: 2620:fe: 2620:119:"
)
_LOOPBACK = ip.prefixes("127.0.0.0/8 ::1/128")
_RFC_1918 = ip.prefixes("10.0.0.0/8 172.16.0.0/12 192.168.0.0/16")
# PCP is meant for an ISP's NAT too. The others are for a home's only (RFC 6886 §3).
_ASK_ANY_GATEWAY = (("PCP", outer.by_pcp),)
_ASK_A_HOME_GATEWAY = _ASK_ANY_GATEWAY + (("NAT-PMP", outer.by_nat_pmp), ("UPnP IGD", upnp.by_upnp))


class _DomainOption:
    """A DHCP option that may name the domain, and the source that it is reported as."""

    def __init__(self, source: str, code: int, ipv6: bool) -> None:
        self.source = source
        self.code = code
        self.ipv6 = ipv6

    def domain(self, data: bytes) -> str:
        if self.code == dhcp.DOMAIN4:
            return names.domain(_option_text(data).split(" ")[0])
        return names.from_wire(data)


_DOMAIN_OPTIONS = (
    _DomainOption("dhcp4", dhcp.ACCESS_DOMAIN4, ipv6=False),
    _DomainOption("dhcp6", dhcp.ACCESS_DOMAIN6, ipv6=True),
    _DomainOption("dhcp-domain", dhcp.DOMAIN4, ipv6=False),
)


def _option_text(data: bytes) -> str:
    return names.ascii_text(data.rstrip(b"\0"))


def _is_loopback(address: bytes) -> bool:
    return any(prefix.holds(address) for prefix in _LOOPBACK)


def _is_public_resolver(address: bytes) -> bool:
    return any(ip.text(address).startswith(start) for start in _PUBLIC_RESOLVERS.split())


class Access:
    """The access network, as one discovery learns it: each thing is asked once, and only if needed."""

    def __init__(
        self,
        network: "Network",
        job: "Job",
        ask_dhcp: "Callable[[bool], dict[int, bytes]]",
        note: "Callable[[str], object]",
    ) -> None:
        self.resolver = Resolver(network, self._servers)
        self.silent: list[str] = []  # the sources that could not be heard
        self._network = network
        self._job = job
        self._upstream = job["upstream"]
        self._ask_dhcp = ask_dhcp
        self._note = note
        self._own4 = ip.parse_all(self._upstream["ipv4"]) if self._upstream else []
        self._own6 = ip.parse_all(self._upstream["ipv6"]) if self._upstream else []
        self._options: dict[bool, dict[int, bytes]] = {}
        self._dhcp_failures: dict[bool, Failure] = {}
        self._outer: OuterAddresses | None = None
        self.behind_nat = bool(self._own4) and ip.is_private(self._own4[0])

    def _dhcp(self, ipv6: bool) -> dict[int, bytes]:
        """The options of the real client's lease, overlaid with those that we ask for ourselves."""
        if ipv6 not in self._options:
            options = dict(self._job["lease6"] if ipv6 else self._job["lease4"])
            if self._upstream:
                try:
                    options.update(self._ask_dhcp(ipv6))
                except Failure as failure:
                    self._dhcp_failures[ipv6] = failure
                    request = "DHCPv6 Information-Request" if ipv6 else "DHCPINFORM"
                    self._note("%s on %s: %s" % (request, self._upstream["device"], failure))
                    for option in _DOMAIN_OPTIONS:
                        if option.ipv6 == ipv6 and option.code not in options:
                            self.silent.append(option.source)
            self._options[ipv6] = options
        return self._options[ipv6]

    def _named_resolvers(self) -> list[bytes]:
        return ip.parse_all(self._upstream["resolvers"]) if self._upstream else []

    def _supplied_resolvers(self) -> list[bytes]:
        """Not one on the router, such as stubby: that is neither on the upstream nor the ISP's."""
        found = [address for address in self._named_resolvers() if not _is_loopback(address)]
        for ipv6, code, size in ((False, dhcp.DNS4, 4), (True, dhcp.DNS6, 16)):
            if not found:
                data = self._dhcp(ipv6).get(code, b"")
                offered = [data[at : at + size] for at in range(0, len(data) - size + 1, size)]
                found = [address for address in offered if not _is_loopback(address)]
        return found

    def _supplied_servers(self) -> list[DnsServer]:
        return [DnsServer(address, via_upstream=True) for address in self._supplied_resolvers()]

    def _system_servers(self) -> list[DnsServer]:
        on_the_router = [address for address in self._named_resolvers() if _is_loopback(address)]
        return [DnsServer(address) for address in on_the_router or self._job["system_resolvers"]]

    def _local_servers(self) -> list[DnsServer]:
        """Those that belong to the access network."""
        configured = self._job["dns_servers"]
        if not self._upstream:  # someone's laptop: its network's resolvers are the system's
            known = self._job["system_resolvers"]
            servers = configured or self._system_servers()
            return [server for server in servers if ip.is_private(server.address) or server.address in known]
        own = zip(self._own4 + self._own6, self._upstream["lengths"])
        prefixes = [ip.Prefix(address, length) for address, length in own]
        on_link = [
            server for server in configured if any(prefix.holds(server.address) for prefix in prefixes)
        ]
        return self._supplied_servers() + on_link

    def _servers(self, private: bool) -> list[DnsServer]:
        if private:
            chosen = self._job["chosen_servers"]
            local = [server for server in self._local_servers() if server not in chosen]
            return [server for server in chosen + local if not _is_public_resolver(server.address)]
        return self._job["dns_servers"] or self._supplied_servers() or self._system_servers()

    def _attempt(self, title: str, find: "Callable[..., bytes]", *arguments: object) -> list[str]:
        try:
            address = find(self._network, *arguments)
            if not any(address):
                raise Failure("it has no address yet")
        except Failure as failure:
            self._note("%s: %s" % (title, failure))
            return []
        self._note("%s: the outer address is %s" % (title, ip.text(address)))
        return [ip.text(address)]

    def _by_stun(self, network: "Network", host: str, port: int) -> bytes:
        for address in self.resolver.addresses(host):
            return outer.by_stun(network, address, port)
        raise Failure("it has no address")

    def _ask_gateway(self) -> list[str]:
        gateway = ip.parse(self._upstream["gateway4"]) if self._upstream else None
        if gateway and self.behind_nat:
            at_home = any(prefix.holds(self._own4[0]) for prefix in _RFC_1918)
            for title, find in _ASK_A_HOME_GATEWAY if at_home else _ASK_ANY_GATEWAY:
                found = self._attempt(title, find, gateway, self._own4[0])
                if found:
                    return found
        return []

    def _ask_stun(self) -> list[str]:
        for host, port in self._job["stun_servers"]:
            found = self._attempt("STUN at " + host, self._by_stun, host, port)
            if found:
                return found
        return []

    def outer_addresses(self) -> "OuterAddresses":
        if self._outer is None:
            by_gateway = self._ask_gateway()
            self._outer = {"outer": by_gateway, "reflexive": self._ask_stun()}
        return self._outer

    def _why_missing(self, option: _DomainOption) -> str:
        failure = self._dhcp_failures.get(option.ipv6)
        if not failure:
            return "not offered"
        if not isinstance(failure, NoReply):
            return "not asked for"
        if option.code == dhcp.ACCESS_DOMAIN4:  # as from ISC dhcpd without `authoritative`
            return "no reply; to ask for it with the lease, add 213 to the interface's reqopts"
        return "no reply"

    def _from_dhcp(self) -> "Iterator[tuple[str, str]]":
        for option in _DOMAIN_OPTIONS:
            data = self._dhcp(option.ipv6).get(option.code)
            title = "DHCPv%d option %d" % (6 if option.ipv6 else 4, option.code)
            if not data:
                self._note("%s: %s" % (title, self._why_missing(option)))
                continue
            domain = option.domain(data)
            if domain:
                self._note("%s: %s" % (title, domain))
                yield option.source, domain
            else:
                self._note(
                    "%s: %s is not a domain in the form that it requires"
                    % (title, quoted(_option_text(data)))
                )

    def _addresses(self) -> "Iterator[bytes]":
        """Nearest first (RFC 7216 §4.1)."""
        yield from self._job["addresses"] + self._own4 + self._own6
        delegated = ip.parse_all(self._upstream["delegated"]) if self._upstream else []
        # Not through the system's resolver: that is our dnsmasq, which would repeat what we published there.
        if delegated and (self._job["dns_servers"] or self._supplied_resolvers()):
            yield from delegated
        found = self.outer_addresses()
        yield from ip.parse_all(found["outer"] + found["reflexive"])
        if self.behind_nat or self._job["stun_servers"]:
            self.silent.append("reverse-dns")

    def domains(self) -> "Iterator[tuple[str, str]]":
        """Each source and domain, in order. Reverse DNS waits for DHCP (RFC 7216 §4.4)."""
        for domain in self._job["domains"]:
            yield "static", domain
        if self._upstream:
            yield from self._from_dhcp()
        for address in self._addresses():
            for name in names.reverse_names(address):
                yield "reverse-dns", name
