"""The resident process: wires the proxy, the kernel's events, the root side and the methods together."""

import asyncio

from gwagent import __version__, channel, log
from gwagent.control import ControlSocket, Methods
from gwagent.errors import Failure
from gwagent.links import Links
from gwagent.mdns.proxy import Proxy
from gwagent.openwrt.ubus import Ubus
from gwagent.system import clock, netlink, process
from gwagent.system.loop import Loop, Stream, Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.channel import Message

_SETTLE = 100  # a device comes up as a burst of events
_RETRY = 4000
_COUNTERS = ("queries", "answers", "lookups", "limited", "cached", "malformed", "rejected")


class RootSide:
    """Asks the root side, one request at a time."""

    def __init__(self, loop: Loop, fd: int) -> None:
        self.alive = True
        self._loop = loop
        self._stream = Stream(loop, fd, self._consume, self._lost)
        self._turn = asyncio.Lock()
        self._replied = asyncio.Event()
        self._reply: Message = {}

    def _consume(self, stream: Stream) -> int:
        size = stream.received.find(b"\n") + 1
        if size:
            self._reply = channel.decode(stream.received[:size])
            self._replied.set()
        return size

    def _lost(self, _: Stream) -> None:
        log.error("the root side has gone; exiting, to be started afresh")
        self.alive = False
        self._loop.stop()

    async def ask(self, verb: str, **arguments: object) -> "Message":
        async with self._turn:
            self._replied.clear()
            self._stream.send(channel.encode(dict(arguments, verb=verb)))
            await self._replied.wait()
            reply, self._reply = self._reply, {}
            return channel.unwrap(reply)


class Daemon:
    def __init__(self, loop: Loop, settings: "Message", root: RootSide, methods: Methods) -> None:
        self._started = clock.seconds()
        self._root = root
        self._proxy = Proxy(clock.ticks(), settings["main"])
        self._links = Links(loop, self._proxy)
        self._refresh_timer = Timer(self._refresh)
        methods.add("status", self.status)
        methods.add("reload", self.reload)
        loop.watch_events(netlink.subscribe(), self._network_changed)
        self._apply(settings)

    def _apply(self, settings: "Message") -> None:
        self._settings = settings
        log.set_level(settings["main"]["log_level"])
        for warning in settings["warnings"]:
            log.warn(warning)
        policy = {
            name: sorted({name if seen == "auto" else seen for seen in segment["sees"]})
            for name, segment in settings["segments"].items()
        }
        self._proxy.configure(clock.ticks(), settings["main"], policy)
        self._refresh()

    def _network_changed(self) -> None:
        self._refresh_timer.start_unless_running(_SETTLE)

    def _refresh(self) -> None:
        self._refresh_timer.start(_RETRY)  # stands if anything below fails
        devices = netlink.devices()
        placed = {}
        for name, segment in self._settings["segments"].items():
            device = devices.get(segment["device"])
            if device and device.up:
                placed[name] = device
        if self._links.update(placed):
            self._refresh_timer.stop()

    async def reload(self, _: "Message") -> "Message":
        try:
            self._apply(await self._root.ask("settings"))
        except Failure as failure:
            log.error("keeping the old settings: %s" % failure)
            raise
        log.info("reloaded")
        return {}

    async def status(self, _: "Message") -> "Message":
        self._proxy.cache.sweep(clock.ticks())
        segments = {}
        for name, segment in self._proxy.segments.items():
            segments[name] = {counter: getattr(segment, counter) for counter in _COUNTERS}
            segments[name].update(
                device=self._settings["segments"][name]["device"],
                up=bool(segment.links),
                sees=[seen.name for seen in segment.sees],
                filtered=self._links.filtered(name),
            )
        return {
            "version": __version__,
            "uptime": clock.seconds() - self._started,
            "segments": segments,
            "lis": {"state": "disabled", "uri": None, "domain": None, "source": None, "steps": []},
        }


async def _serve(settings: "Message", listener: int, root_fd: int, ubus_path: str) -> int:
    loop = Loop()
    methods = Methods()
    root = RootSide(loop, root_fd)
    Daemon(loop, settings, root, methods)
    ControlSocket(loop, listener, methods)
    Ubus(loop, ubus_path, methods)
    signals = process.signal_source()

    def on_signal() -> None:
        if process.next_signal(signals) == process.SIGHUP:
            methods.call("reload", {}, lambda _: None)
        else:
            loop.stop()

    loop.watch(signals, on_signal)
    log.info("gwagent %s started" % __version__)
    await loop.serve()
    return 0 if root.alive else 1


def run(settings: "Message", listener: int, root_fd: int, ubus_path: str) -> int:
    return asyncio.run(_serve(settings, listener, root_fd, ubus_path))
