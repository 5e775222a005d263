"""`gwagent lis --dns`: from its words to the servers to ask."""

from gwagent.base import ip, names
from gwagent.errors import BadInput, Failure, quoted
from gwagent.lis.resolver import DnsServer, Resolver
from gwagent.system import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.system.transport import Network


def parse(word: str) -> tuple[str, int]:
    server = names.host_and_port(word, 53)
    if server:
        host = server[0]
        is_mistyped_address = not ip.parse(host) and host.split(".")[-1].isdigit()
        if not is_mistyped_address:
            return server
    raise BadInput("--dns must be HOST or HOST:PORT, not " + quoted(word))


def _in_hosts_file(host: str) -> list[bytes]:
    found = []
    for line in files.read("/etc/hosts", b"").split(b"\n"):
        words = [names.ascii_text(word) for word in line.split(b"#")[0].lower().split()]
        if host in words[1:]:
            found.append(words[0])
    return ip.parse_all(found)


def _addresses(host: str, resolver: Resolver) -> list[bytes]:
    try:
        addresses = _in_hosts_file(host) or list(resolver.addresses(host))
    except Failure as failure:
        raise BadInput("--dns %s cannot be resolved: %s" % (host, failure))
    if not addresses:
        raise BadInput("--dns %s has no address" % host)
    return addresses


def servers(
    given: list[tuple[str, int]], network: "Network", system_resolvers: list[bytes]
) -> list[DnsServer]:
    """A name is looked up as dig would. Only a few servers are asked, so each host's first address leads."""
    resolver = Resolver(network, lambda _: [DnsServer(address) for address in system_resolvers])
    first, spare = [], []
    for host, port in given:
        found = [DnsServer(address, port) for address in _addresses(host, resolver)]
        first.append(found[0])
        spare.extend(found[1:])
    return first + spare
