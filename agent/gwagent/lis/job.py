"""What a discovery is given to work with."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.lis.records import Found
    from gwagent.router.topology import Upstream


class DnsServer:
    """A resolver, and whether it must be reached through the upstream."""

    def __init__(self, address: bytes, port: int = 53, *, via_upstream: bool = False) -> None:
        self.address = address
        self.port = port
        self.via_upstream = via_upstream

    def is_same(self, other: "DnsServer") -> bool:
        return (self.address, self.port, self.via_upstream) == (other.address, other.port, other.via_upstream)


class Job:
    """The settings, and all that was known or read before the worker gave up its privileges."""

    def __init__(
        self,
        *,
        upstream: "Upstream | None",
        domains: list[str],
        addresses: list[bytes],
        current: "Found | None",
        not_locatable: list[str],
        lease4: dict[int, bytes],
        lease6: dict[int, bytes],
        dns_servers: list[DnsServer],
        system_resolvers: list[bytes],
        stun_servers: list[tuple[str, int]],
        allow_http: bool,
        trusted_hosts: list[str],
    ) -> None:
        self.upstream = upstream  # none when a person gives the domains or addresses
        self.domains = domains
        self.addresses = addresses
        self.current = current  # the LIS in use
        self.not_locatable = not_locatable  # the URIs that have said they do not serve this attachment
        self.lease4 = lease4  # the options that the router's own DHCP clients were given
        self.lease6 = lease6
        self.dns_servers = dns_servers
        self.system_resolvers = system_resolvers
        self.stun_servers = stun_servers
        self.allow_http = allow_http
        self.trusted_hosts = trusted_hosts
        self.detailed = False  # a person reads the steps, so they show every record
        self.chosen_servers: list[DnsServer] = []  # by --dns; they may hear of private address space
