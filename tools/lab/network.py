"""The topology: a router, a bridge for each segment, and hosts on veth pairs."""

import secrets
import shutil
import signal
from contextlib import ExitStack
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path

from tools.lab.namespace import Namespace, adopt_orphans, execute
from tools.lab.waiting import wait_for

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
ROUTER = 1  # the last part of the router's addresses


def missing_privilege() -> str | None:
    """Why this process cannot build a lab, if it cannot."""
    if execute(["unshare", "--net", "--mount", "true"], check=False).returncode:
        return "network namespaces need root (in a container: CAP_SYS_ADMIN and CAP_NET_ADMIN)"
    return None


class Lab:
    """A context manager, for the main thread. Inside it SIGTERM and SIGHUP act as Ctrl-C does."""

    def __init__(self) -> None:
        self.name = f"gwlab-{secrets.token_hex(4)}"
        # Not TMPDIR: a long one would overflow the paths of the Unix sockets in here.
        self.directory = Path("/tmp", self.name)
        self.segments: dict[str, Segment] = {}
        self.cleanup = ExitStack()

    def __enter__(self) -> "Lab":
        adopt_orphans()
        try:
            for number in ENDING_SIGNALS:
                self.cleanup.callback(signal.signal, number, signal.signal(number, _interrupt))
            self.cleanup.callback(shutil.rmtree, self.directory, ignore_errors=True)
            self.directory.mkdir(0o755)
            self.router = self.namespace("router", forwarding=True)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        _ignore_signals()
        self.cleanup.close()

    def namespace(self, name: str, forwarding: bool = False) -> Namespace:
        namespace = Namespace(f"{self.name}-{name}", self.directory, self.cleanup)
        namespace.sysctl("net/ipv4/ip_forward", int(forwarding))
        namespace.sysctl("net/ipv6/conf/all/forwarding", int(forwarding))
        return namespace

    def segment(
        self, name: str, router: Namespace | None = None, prefix4: str = "", prefix6: str = ""
    ) -> "Segment":
        """Add a segment, by default to the lab's router as 192.168.N.0/24 and fd00:N::/64."""
        number = len(self.segments) + 1
        self.segments[name] = Segment(
            self,
            router or self.router,
            name,
            IPv4Network(prefix4 or f"192.168.{number}.0/24"),
            IPv6Network(prefix6 or f"fd00:{number}::/64"),
        )
        return self.segments[name]


class Host:
    """A namespace's presence on one segment."""

    def __init__(self, namespace: Namespace, segment: "Segment", device: str, number: int) -> None:
        self.namespace = namespace
        self.segment = segment
        self.device = device
        self.number = number

    @property
    def ipv4(self) -> str:
        return str(self.segment.prefix4[self.number])

    @property
    def ipv6(self) -> str:
        return str(self.segment.prefix6[self.number])

    def set_addresses(self) -> None:
        self.namespace.ip(
            f"address flush dev {self.device} scope global",
            f"address add {self.ipv4}/{self.segment.prefix4.prefixlen} dev {self.device}",
            f"address add {self.ipv6}/{self.segment.prefix6.prefixlen} dev {self.device} nodad",
        )

    def set_default_routes(self) -> None:
        gateway = self.segment.gateway
        self.namespace.ip(*(f"route replace default via {via}" for via in (gateway.ipv4, gateway.ipv6)))

    def wait_for_link(self) -> None:
        def is_usable() -> bool:
            # Asking for the link makes a recent kernel act on a carrier change now, not within a second.
            state = self.namespace.ip(f"address show dev {self.device}", f"link show dev {self.device}")
            return "state UP" in state and "inet6 fe80:" in state and "tentative" not in state

        wait_for(is_usable, f"{self.device} in {self.namespace.name} to come up")


class Segment:
    """The bridge `br-NAME` in a router, and the hosts on it."""

    def __init__(
        self, lab: Lab, router: Namespace, name: str, prefix4: IPv4Network, prefix6: IPv6Network
    ) -> None:
        self.lab = lab
        self.router = router
        self.name = name
        self.prefix4 = prefix4
        self.prefix6 = prefix6
        self.device = f"br-{name}"
        self.gateway = Host(router, self, self.device, ROUTER)
        self.hosts: list[Host] = []
        # Fixed, or the bridge would follow its ports' addresses and leave neighbour caches stale.
        self._hardware_address = "02:" + secrets.token_bytes(5).hex(":")
        self.create()

    def host(self, name: str) -> Host:
        host = self.attach(self.lab.namespace(name), "eth0")
        host.set_default_routes()
        return host

    def attach(self, namespace: Namespace, device: str) -> Host:
        """Plug an existing namespace in, such as a second router. Adds no default route."""
        host = Host(namespace, self, device, 11 + len(self.hosts))
        self.hosts.append(host)
        self.router.ip(
            f"link add {self._port(host)} type veth peer name {device} netns {namespace.name}",
            f"link set {self._port(host)} master {self.device} up",
        )
        namespace.ip(f"link set {device} up")
        host.set_addresses()
        host.wait_for_link()
        self.gateway.wait_for_link()
        return host

    def create(self) -> None:
        self.router.ip(
            f"link add {self.device} address {self._hardware_address} type bridge mcast_snooping 0",
            *(f"link set {self._port(host)} master {self.device}" for host in self.hosts),
        )
        self.gateway.set_addresses()
        self.up()

    def delete(self) -> None:
        """Remove the bridge. The hosts stay, and `create` takes them back."""
        self.router.ip(f"link delete {self.device}")

    def up(self) -> None:
        self.router.ip(f"link set {self.device} up")
        if self.hosts:
            self.gateway.wait_for_link()

    def down(self) -> None:
        self.router.ip(f"link set {self.device} down")

    def renumber(self, prefix4: str, prefix6: str) -> None:
        self.prefix4, self.prefix6 = IPv4Network(prefix4), IPv6Network(prefix6)
        self.gateway.set_addresses()
        for host in self.hosts:
            host.set_addresses()
            host.set_default_routes()

    def _port(self, host: Host) -> str:
        return f"{self.name}-{host.number}"


def _ignore_signals() -> None:
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _interrupt(*_: object) -> None:
    _ignore_signals()  # a second Ctrl-C must not stop the clean-up that the first one starts
    raise KeyboardInterrupt
