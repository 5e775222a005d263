"""Joins the protocols to the network: a socket for each segment and family, and a timer for each agenda."""

from gwagent.mdns import filter as socket_filter
from gwagent.mdns.scanner import scan
from gwagent.mdns.segment import Link, Segment
from gwagent.system import errno, log, sockets
from gwagent.system.clock import since, ticks
from gwagent.system.loop import Loop, Timer
from gwagent.system.multicast import MulticastSocket, kernel_drops, packet
from gwagent.system.netlink import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.proxy.proxy import Proxy

    # Takes the time, the link, a packet and its size, and the sender's address and port.
    Listener = Callable[[int, Link, memoryview, int, bytes, int], None]

_TIMER_SLACK = 10  # lets a burst of deadlines share one wake-up
_CHORES_FOR = 5  # milliseconds, before the other timers have their turn


class _Port:
    """A link and its socket."""

    def __init__(self, links: "Links", segment: Segment, device: Device, ipv6: bool) -> None:
        self.socket = MulticastSocket(device.name, device.index, ipv6)
        self.link = Link(segment, ipv6, self.socket.send, self._filter)
        self._links = links
        self._proxy = links.proxy
        self._agenda = links.net.agenda
        self.depths: dict[int, int] = {}  # the deepest walk that fits, by the number of muted sources
        self._wanted = socket_filter.NOTHING
        self._listener: Listener | None = None
        self._filter()

    def share(self, listener: "Listener | None", wanted: int) -> None:
        self._listener = listener
        if wanted != self._wanted:
            self._wanted, self.depths = wanted, {}
            self.socket.make_room()
            self._filter()

    def _filter(self) -> None:
        # The kernel would charge for the old filter until the new one is in.
        sockets.detach_filter(self.socket.fd)
        muted, unwanted = self.link.muted
        count = len(muted) + len(unwanted)
        depth = self.depths.get(count, self.depths.get(count - 1, socket_filter.FULL_DEPTH))
        while not self._attach(socket_filter.program(depth, muted, self._wanted, unwanted)) and depth:
            depth -= 1
        self.depths[count] = depth

    def _attach(self, program: bytes) -> bool:
        try:
            sockets.attach_filter(self.socket.fd, program)
        except OSError:
            return False
        return True

    def receive(self) -> None:
        size = self.socket.receive()
        entries = scan(packet, size)
        if entries:
            source, port = self.socket.sender()
            self._proxy.receive(ticks(), self.link, packet, entries, source, port)
            if self._agenda.sooner:
                self._links.keep_time()
        elif entries is None:
            self.link.segment.malformed += int(size >= 0)
            return
        if self._listener:
            source, port = self.socket.sender()
            self._listener(ticks(), self.link, packet, size, source, port)
            self._links.keep_time()


class Links:
    """The open sockets, which follow the segments' devices as they come and go."""

    def __init__(self, loop: Loop, proxy: "Proxy") -> None:
        self.proxy = proxy
        self.net = proxy.net
        self._loop = loop
        self._ports: dict[tuple[str, bool], _Port] = {}
        self._failed: dict[tuple[str, bool], str] = {}
        self._timer = Timer(self._run_agenda)
        self._chores_timer = Timer(self._do_chores)

    def keep_time(self) -> None:
        """Call after anything that may have added to an agenda."""
        if self.net.agenda.sooner:
            self._set_timer()
        if self.net.chores.sooner:
            self._set_chores_timer()

    def _set_timer(self) -> None:
        delay = self.net.agenda.next_delay(ticks())
        if delay is not None:
            self._timer.start(max(delay, _TIMER_SLACK))

    def _run_agenda(self) -> None:
        try:
            self.net.agenda.run(ticks())
        finally:
            self._set_timer()

    def _set_chores_timer(self) -> None:
        delay = self.net.chores.next_delay(ticks())
        if delay is not None:
            self._chores_timer.start(delay)

    def _do_chores(self) -> None:
        """Only while no packet waits, since any could be a call's."""
        began = ticks()
        try:
            while not self._loop.has_events() and self.net.chores.run_one(ticks()):
                if since(began) >= _CHORES_FOR:
                    break
        finally:
            self._set_chores_timer()
            self.keep_time()

    def update(self, devices: dict[str, Device]) -> bool:
        """Puts each segment on the device given for it, if any. False if a socket would not open."""
        wanted = {}
        for name, device in devices.items():
            for prefix in device.prefixes:
                wanted[name, len(prefix.address) == 16] = device
        for place, port in list(self._ports.items()):
            segment = self.net.segments.get(place[0])
            if (
                place not in wanted
                or wanted[place].index != port.socket.index
                or port.link.segment is not segment
            ):
                self._loop.close(self._ports.pop(place).socket.fd)
                # Packets still queued for this link must not reach the next owner of the number.
                port.socket.fd = -1
        failed = {}
        for place, device in wanted.items():
            if place not in self._ports:
                try:
                    port = self._ports[place] = _Port(self, self.net.segments[place[0]], device, place[1])
                    self._loop.watch(port.socket.fd, port.receive)
                except OSError as error:
                    failed[place] = "cannot listen on %s: %s" % (device.name, errno.reason(error))
                    if place not in self._failed:
                        log.warn("segment %s: %s" % (place[0], failed[place]))
        self._failed = failed
        for name, segment in self.net.segments.items():
            links = [port.link for port in self._ports_of(name)]
            if bool(links) != bool(segment.links):
                log.info("segment %s is %s" % (name, "up on " + devices[name].name if links else "down"))
            if segment.attach(devices[name].prefixes if name in devices else [], links):
                self.proxy.cache.sweep(ticks(), renumbered=True)
        return not failed

    def share(self, listener: "Listener | None", homes: list[Segment], aways: list[Segment]) -> None:
        """Gives a listener the responses on each home of a share, and all that is heard on each away."""
        for port in self._ports.values():
            if port.link.segment in aways:
                port.share(listener, socket_filter.EVERYTHING)
            elif port.link.segment in homes:
                port.share(listener, socket_filter.RESPONSES)
            else:
                port.share(None, socket_filter.NOTHING)

    def _ports_of(self, name: str) -> list[_Port]:
        return [self._ports[name, ipv6] for ipv6 in (False, True) if (name, ipv6) in self._ports]

    def problem(self, name: str) -> str:
        return self._failed.get((name, False)) or self._failed.get((name, True)) or ""

    def filter_depth(self, name: str) -> int:
        """How far the segment's filters walk while nobody is muted; 0 if it has none."""
        return min([max(port.depths.values()) for port in self._ports_of(name)] or [0])

    def filtered(self) -> dict[str, int]:
        """How many packets the kernel has dropped for each segment."""
        drops = kernel_drops()
        return {
            name: sum([drops.get(port.socket.inode(), 0) for port in self._ports_of(name)])
            for name in self.net.segments
        }
