"""Sets up one discovery: opens what needs privilege, and gives that up before it reads the network."""

import os

from gwagent.base import ip, names
from gwagent.errors import Failure
from gwagent.lis import dhcp
from gwagent.lis.discovery import Discovery
from gwagent.lis.resolver import DnsServer
from gwagent.system import errno, files, netlink, process
from gwagent.system.secure import Authorities
from gwagent.system.transport import Network, PacketSocket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.lis.job import Job
    from gwagent.lis.records import Task, WorkerNews
    from gwagent.router.topology import Upstream
    from gwagent.settings.shapes import LisSettings

TIME_LIMIT = 120
_DHCP_WAITS = (700, 1500)
_MAX_STUN_SERVERS = 3


def _from_hex(text: str) -> bytes:
    try:
        return bytes.fromhex(text)
    except ValueError:
        return b""


class _DhcpClient:
    """A socket and a request for each IP version, made while we are still root."""

    def __init__(self, device: netlink.Device | None) -> None:
        self._transaction = os.urandom(4)
        self._requests: dict[bool, tuple[PacketSocket, bytes]] = {}
        self._problems: dict[bool, str] = {}
        if not device:
            return
        for prefix in device.prefixes:
            ipv6 = len(prefix.address) == 16
            if ipv6 in self._requests or ip.is_link_local(prefix.address) != ipv6:
                continue
            if not ipv6 and len(device.hardware) != 6:
                self._problems[ipv6] = "not sent: a link such as PPPoE has no DHCPv4"
                continue
            try:
                socket = PacketSocket(device.index, ipv6, dhcp.reply_filter(ipv6, self._transaction))
            except OSError as error:
                self._problems[ipv6] = "not sent: it needs root (%s)" % errno.reason(error)
                continue
            build = dhcp.information_request if ipv6 else dhcp.inform
            self._requests[ipv6] = (socket, build(prefix.address, device.hardware, self._transaction))

    def ask(self, network: Network, ipv6: bool) -> dict[int, bytes]:
        if ipv6 not in self._requests:
            raise Failure(self._problems.get(ipv6, "not sent: there is no address to send it from"))
        socket, request = self._requests[ipv6]
        parse = dhcp.options6 if ipv6 else dhcp.options4
        return network.broadcast(socket, request, lambda data: parse(data, self._transaction), _DHCP_WAITS)


def _lease4(hook_file: bytes, upstream: "Upstream | None") -> dict[int, bytes]:
    """The udhcpc hook writes option 213, in hex, and then option 15. netifd knows only the latter."""
    access_domain, _, domain = hook_file.partition(b"\n")
    if upstream and not hook_file:
        domain = "".join(upstream["search"]).encode()
    options = {dhcp.ACCESS_DOMAIN4: _from_hex(names.ascii_text(access_domain)), dhcp.DOMAIN4: domain.strip()}
    return {code: value for code, value in options.items() if value}


def prepare(
    lis: "LisSettings", state_dir: str, upstream: "Upstream | None"
) -> "tuple[Network, Job, Callable[[bool], dict[int, bytes]]]":
    """What a discovery works with, in a process that is no longer root."""
    device = netlink.devices(routes=[]).get(upstream["device"]) if upstream else None
    if upstream and not device:
        raise Failure("the upstream has gone")
    client = _DhcpClient(device)
    hook_file = files.read("%s/lease.%s" % (state_dir, device.name), b"") if device else b""
    authorities = Authorities(lis["ca_file"])
    resolv_conf = files.table("/etc/resolv.conf")
    process.drop_privileges()

    network = Network(device.name if device else "", device.index if device else 0, authorities, TIME_LIMIT)
    system_resolvers = [names.ascii_text(row[-1]) for row in resolv_conf if row[0] == b"nameserver"]
    job: Job = {
        "upstream": upstream,
        "domains": lis["domain"],
        "addresses": [],
        "current": None,
        "not_locatable": [],
        "lease4": _lease4(hook_file, upstream),
        "lease6": dhcp.split_options6(_from_hex(upstream["passthru"])) if upstream else {},
        "dns_servers": [
            DnsServer(address, port) for host, port in lis["dns_server"] for address in ip.parse_all([host])
        ],
        "chosen_servers": [],
        "system_resolvers": ip.parse_all(system_resolvers),
        "stun_servers": lis["stun_server"][:_MAX_STUN_SERVERS],
        "allow_http": lis["allow_http"],
        "trusted_hosts": lis["trusted_host"],
        "detailed": False,
    }
    return network, job, lambda ipv6: client.ask(network, ipv6)


def work_for_daemon(
    lis: "LisSettings", state_dir: str, task: "Task", tell: "Callable[[WorkerNews], object]"
) -> None:
    """Tells the outer address first, since a change in it must withdraw the old LIS at once."""
    process.end_after(TIME_LIMIT + 20)
    process.collect_garbage_every(1 << 18)
    network, job, ask_dhcp = prepare(lis, state_dir, task["upstream"])
    job["current"], job["not_locatable"] = task["current"], task["not_locatable"]
    discovery = Discovery(network, job, ask_dhcp)
    tell({"outer": discovery.access.outer_addresses()})
    if not task["outer_only"]:
        tell({"outcome": discovery.run()})
