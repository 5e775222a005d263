"""Wires the proxy, LIS discovery, the network's events and the methods together."""

import asyncio

from gwagent import __version__
from gwagent.daemon.dns_bridge import DnsBridge
from gwagent.daemon.ice_service import IceService
from gwagent.daemon.links import Links
from gwagent.daemon.locator import Locator
from gwagent.daemon.root_client import RootClient
from gwagent.daemon.routes import DefaultRoutes
from gwagent.daemon.sharing import Sharing
from gwagent.errors import Failure
from gwagent.mdns.net import Net
from gwagent.mdns.segment import Segment
from gwagent.openwrt.netifd import Netifd
from gwagent.openwrt.ubus import Ubus
from gwagent.proxy.proxy import Proxy
from gwagent.router.topology import Topology
from gwagent.rpc.control import ControlSocket, Methods
from gwagent.system import clock, faults, files, log, netlink, process
from gwagent.system.loop import Loop, Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.status import SegmentStatus, Status
    from gwagent.daemon.browsing import Browsing
    from gwagent.router.layout import Layout
    from gwagent.rpc.channel import Message
    from gwagent.settings.shapes import Settings

_RETRY = 4000
_RULES_AFTER = 1500  # a reload that is under way will have renewed them by then
_FIREWALL_SETTLE = 1000
_FIREWALL = "/etc/config/firewall"


class Daemon:
    """The resident process: holds every part, and keeps them in step with the settings and the network."""

    def __init__(self, settings: "Settings", layout: "Layout", ubus_path: str, fds: tuple[int, ...]) -> None:
        listener, requests, results, self._tap = fds
        self._started = clock.seconds()
        loop = self._loop = Loop(faults.report)
        methods = self._methods = Methods()
        ubus = Ubus(loop, ubus_path, methods)
        self._root = RootClient(loop, requests)
        self._net = Net(clock.ticks(), settings["main"])
        self._proxy = Proxy(self._net)
        self._links = Links(loop, self._proxy)
        self._ice = IceService(loop, self._links, methods)
        self._sharing = Sharing(loop, self._links)
        self._bridge = DnsBridge(loop, self._links)
        self._netifd = Netifd(ubus, self._network_changed)
        self._locator = Locator(
            loop, self._root, results, lambda status: ubus.send_event("gwagent.lis", status)
        )
        self._browsing: Browsing | None = None
        self._retry_timer = Timer(self._refresh)
        self._signals = process.signal_source()

        methods.add("status", self._status)
        methods.add("reload", self._reload)
        methods.add("doctor", self._doctor)
        methods.add("browse", self._browse, segment=str)
        methods.add("plan", self._plan, device=str, allow=list, revoke=list, services=list)
        methods.add("lis", self._locator.lis)
        methods.add("rediscover", self._locator.rediscover, settle=bool)
        methods.add("withdraw", self._withdraw)
        ControlSocket(loop, listener, methods)
        loop.watch(self._signals, self._on_signal)
        loop.watch_events(netlink.subscribe(netlink.LINKS_ADDRESSES_AND_ROUTES), self._network_changed)
        self._routes = DefaultRoutes(self._refresh)  # after subscribing, so that no change is missed
        self._layout = layout
        self._zones_to_open: list[str] | None = None
        self._rules_timer = Timer(lambda: loop.start(self._renew_rules()))
        self._apply(settings)
        # A commit from the shell fires no trigger, and a stricter firewall must count all the same.
        if files.exists(_FIREWALL):
            firewall_timer = Timer(lambda: loop.start(self._follow_firewall()))
            loop.watch_path(_FIREWALL, lambda: firewall_timer.start_unless_running(_FIREWALL_SETTLE))

    async def serve(self) -> int:
        log.info("gwagent %s started" % __version__)
        self._loop.start(self._forward_local())
        await self._loop.serve()
        self._ice.say_goodbye()
        self._sharing.say_goodbye(self._settings)
        return 0 if self._root.alive else 1

    def _on_signal(self) -> None:
        if process.next_signal(self._signals) == process.SIGHUP:
            self._methods.call("reload", {}, lambda _: None)
        else:
            self._loop.stop()

    def _apply(self, settings: "Settings") -> None:
        self._settings = settings
        self._policy: dict[str, list[str]] | None = None  # the one that the proxy has, with these settings
        log.set_level(settings["main"]["log_level"])
        for warning in settings["warnings"]:
            log.warn(warning)
        if not settings["main"]["enabled"]:
            log.info("turned off: enabled is 0 in the main section")
        self._locator.resume()
        self._refresh()
        self._bridge.listen(settings["main"]["dns_port"] if settings["main"]["dns_sees"] else 0)

    async def _forward_local(self) -> None:
        try:
            await self._root.ask("bridge", listening=bool(self._bridge.port))
        except Failure as failure:
            log.warn("dnsmasq does not forward .local to the DNS bridge: %s" % failure)

    async def _renew_rules(self) -> None:
        await self._root.ask("rules")
        if self._zones_to_open:
            self._sharing.begin_anew()

    async def _follow_firewall(self) -> None:
        self._layout = await self._root.ask("layout")  # type: ignore[assignment]
        self._network_changed()
        self._sharing.begin_anew()

    def _network_changed(self) -> None:
        self._routes.read_soon()  # routes go with their device or address, and no event says so

    def _topology(self) -> Topology:
        devices = netlink.devices(self._routes.known)
        return Topology(self._settings, devices, self._netifd.interfaces, self._layout)

    def _refresh(self) -> None:
        self._retry_timer.start(_RETRY)  # stands if anything below fails
        topology = self._topology()
        self._devices = {name: topology.device_name(name) for name in self._settings["segments"]}
        self._problems = topology.problems
        zones = topology.zones_to_open()
        if zones != self._zones_to_open:
            self._zones_to_open = zones
            self._rules_timer.start(_RULES_AFTER)
        if topology.policy() != self._policy:  # most events change nothing here, and this sweeps the cache
            self._net.configure(clock.ticks(), self._settings["main"], topology.policy())
            self._proxy.configure(clock.ticks(), self._settings["main"])
            self._policy = topology.policy()
        complete = self._links.update(topology.placed)
        self._sharing.follow(self._settings)
        self._sharing.note_carriers(topology.devices)
        self._locator.update(topology)
        if complete:
            self._retry_timer.stop()

    async def _reload(self, _: "Message") -> "Message":
        await self._follow_firewall()
        try:
            settings: Settings = await self._root.ask("settings")  # type: ignore[assignment]
        except Failure as failure:
            log.error("keeping the old settings: %s" % failure)
            raise
        await self._sharing.end_others(settings)
        self._apply(settings)
        self._sharing.begin_anew()
        await self._forward_local()
        log.info("reloaded")
        remarks = {"warnings": self._settings["warnings"], "errors": self._settings["errors"]}
        return {name: lines for name, lines in remarks.items() if lines}

    async def _withdraw(self, _: "Message") -> "Message":
        """Takes all our lines out of dnsmasq until the next reload, and returns once that is done."""
        self._locator.hold_back()
        return await self._root.ask("withdraw")

    async def _doctor(self, _: "Message") -> "Message":
        if self._rules_timer.is_running():  # the root side could not send for them while it waits for them
            self._rules_timer.stop()
            await self._renew_rules()
        return await self._root.ask("doctor", status=await self._describe())

    def _browser(self) -> "Browsing":
        from gwagent.daemon.browsing import Browsing

        self._browsing = self._browsing or Browsing(
            self._loop, self._links, self._sharing, self._root, self._tap
        )
        return self._browsing

    async def _browse(self, given: "Message") -> "Message":
        return dict(await self._browser().browse(self._topology(), given.get("segment", "")))

    async def _plan(self, given: "Message") -> "Message":
        return await self._browser().plan(self._topology(), given)

    async def _status(self, _: "Message") -> "Message":
        return dict(await self._describe())

    async def _describe(self) -> "Status":
        shares = await self._sharing.status(self._settings)
        self._proxy.cache.sweep(clock.ticks())
        dns, filtered = self._net.dns, self._links.filtered()
        return {
            "version": __version__,
            "enabled": self._settings["main"]["enabled"],
            "uptime": clock.seconds() - self._started,
            "segments": {
                name: self._describe_segment(each, filtered[name])
                for name, each in self._net.segments.items()
            },
            "shares": shares,
            "sharing": self._sharing.counters(),
            "lis": self._locator.status(),
            "dns": {
                "port": self._bridge.port,
                "queries": dns.queries,
                "answers": dns.answers,
                "lookups": dns.lookups,
                "limited": dns.limited,
            },
            "faults": faults.known,
        }

    def _describe_segment(self, segment: Segment, filtered: int) -> "SegmentStatus":
        return {
            "device": self._devices[segment.name],
            "up": bool(segment.links),
            "problem": self._problems.get(segment.name) or self._links.problem(segment.name),
            "sees": [seen.name for seen in segment.sees],
            "queries": segment.queries,
            "answers": segment.answers,
            "lookups": segment.lookups,
            "limited": segment.limited,
            "cached": segment.cached,
            "malformed": segment.malformed,
            "rejected": segment.rejected,
            "filtered": filtered,
            "filter_depth": self._links.filter_depth(segment.name),
        }


def run(settings: "Settings", layout: "Layout", ubus_path: str, fds: tuple[int, ...]) -> int:
    async def main() -> int:
        return await Daemon(settings, layout, ubus_path, fds).serve()

    return asyncio.run(main())
