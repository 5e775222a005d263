"""What a discovery is given to work with. Only the type checker imports this."""

from typing import TypedDict

from gwagent.lis.records import Found
from gwagent.lis.resolver import DnsServer
from gwagent.router.topology import Upstream


class Job(TypedDict):
    """The settings, and all that was known or read before the worker gave up its privileges."""

    upstream: Upstream | None  # none when a person gives the domains or addresses
    domains: list[str]
    addresses: list[bytes]
    current: Found | None  # the LIS in use
    not_locatable: list[str]  # the URIs that have said they do not serve this attachment
    lease4: dict[int, bytes]  # the options that the router's own DHCP clients were given
    lease6: dict[int, bytes]
    dns_servers: list[DnsServer]
    chosen_servers: list[DnsServer]  # by --dns; they may hear of private address space
    system_resolvers: list[bytes]
    stun_servers: list[tuple[str, int]]
    allow_http: bool
    trusted_hosts: list[str]
    detailed: bool  # a person reads the steps, so they show every record
