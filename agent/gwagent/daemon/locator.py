"""The daemon's side of LIS discovery: runs workers when the life cycle says, and has the result published."""

import os

from gwagent.base import ip
from gwagent.daemon.root_client import RootClient
from gwagent.errors import Failure
from gwagent.lis.lifecycle import Lifecycle, report
from gwagent.router.topology import Topology
from gwagent.rpc import channel
from gwagent.system import clock, faults, log, netlink, sockets
from gwagent.system.loop import Loop, Timer
from gwagent.system.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any

    from gwagent.base.status import LisReport, LisStatus
    from gwagent.lis.records import Outcome, OuterAddresses, PublishReply, Task, WorkerNews
    from gwagent.router.topology import Upstream
    from gwagent.settings.shapes import LisSettings

_WORKER_TIME = 150
_RETRY_AFTER_ERROR = 300


def _unpublished(reason: str = "", problem: str = "", wait: int = 0) -> "PublishReply":
    return {"published": False, "served": [], "reason": reason, "problem": problem, "wait": wait}


def _is_due(time: int | None, now: int) -> bool:
    return time is not None and now >= time


def _differ_beyond_publishing(old: "LisSettings", new: "LisSettings") -> bool:
    """Where a LIS is published has no bearing on which one is found."""
    comparable = old.copy()
    comparable["publish"] = new["publish"]
    return comparable != new


def _event(status: "LisStatus") -> dict[str, object]:
    """The status without its details, a change in which is no event."""
    details = ("steps", "refused", "clock_unset", "outer_known")
    return {name: value for name, value in status.items() if name not in details}


def _jitter(span: int) -> int:
    return int.from_bytes(os.urandom(3), "big") % (span + 1)


class Locator:
    """Joins the life cycle to the world: the network's changes, the worker, the root side and a timer."""

    def __init__(
        self, loop: Loop, root: RootClient, results: int, announce: "Callable[[dict[str, object]], object]"
    ) -> None:
        self._loop = loop
        self._root = root
        self._announce = announce
        self._life = Lifecycle(_jitter)
        self._settings: LisSettings | None = None
        self._upstream: Upstream | None = None
        self._task: Task | None = None  # what a worker is doing
        self._task_number = self._task_ends = 0
        self._publication = _unpublished()
        self._publish_due: int | None = 0  # at once, to clear what a killed run left behind
        self._sent: tuple[str, str] | None = None  # the URI and domain last given to the root side
        self._disowned = False  # the root side has yet to hear that the LIS it holds is wrong
        self._announced: dict[str, object] = {}
        self._held_back = False
        self._errands: dict[str, dict[str, object]] = {}  # the arguments of each verb that waits
        self._errands_running = False
        self._timer = Timer(self._advance)
        self._neighbours = netlink.subscribe(netlink.NEIGHBOURS)
        self._watch_gateway(0, bytes(4), "")
        self._index = 0
        loop.watch_events(self._neighbours, self._gateway_changed)
        Stream(loop, results, channel.lines(self._hear_worker), lambda _: None)

    def update(self, topology: Topology) -> None:
        """Takes in new settings or a changed network."""
        now = clock.seconds()
        settings = topology.settings["lis"]
        upstream = topology.upstream() if settings["enabled"] else ""
        self._take_settings(settings)
        if isinstance(upstream, str):
            self._lose_upstream(now, topology, reason=upstream)
        elif upstream != self._upstream:
            self._upstream, self._index = upstream, topology.devices[upstream["device"]].index
            self._assign(None)
            self._life.stir(now)
        self._observe()
        if self._life.found:
            self._publish_due = now  # the LAN's side may have changed
        self._advance()

    def _take_settings(self, settings: "LisSettings") -> None:
        if not self._settings or _differ_beyond_publishing(self._settings, settings):
            self._life.withdraw("the settings have changed")
            self._upstream = None
        self._settings = settings

    def _lose_upstream(self, now: int, topology: Topology, reason: str) -> None:
        self._upstream = None
        self._assign(None)
        elsewhere = topology.default_device()
        self._life.observe(now, {"upstream": [elsewhere.name] if elsewhere else []})
        self._life.detach(reason)

    def _watch_gateway(self, index: int, gateway: bytes, known: str) -> None:
        sockets.attach_filter(
            self._neighbours, netlink.neighbour_filter(index, gateway, bytes.fromhex(known))
        )

    def _gateway_changed(self) -> None:
        self._observe()
        self._advance()

    def _observe(self) -> None:
        upstream = self._upstream
        if not upstream:
            return
        hardware = netlink.hardware_address(upstream["device"], upstream["gateway4"])
        self._watch_gateway(self._index, ip.parse(upstream["gateway4"]) or bytes(4), hardware)
        aspects = {
            "upstream": [upstream["device"]],
            "IPv4 address": upstream["ipv4"],
            "IPv6 prefix": [address[:8].hex() for address in ip.parse_all(upstream["ipv6"])],
            "delegated prefix": upstream["delegated"],
            "gateway": hardware.split(),
            "IPv6 gateway": [] if upstream["ipv4"] else upstream["gateway6"].split(),
        }
        if self._life.observe(clock.seconds(), aspects):
            self._assign(None)

    def _assign(self, task: "Task | None") -> None:
        if task or self._task:
            self._task = task
            self._send_root("discover", task=task)

    def _start(self, now: int, upstream: "Upstream", outer_only: bool) -> None:
        life = self._life
        self._task_number += 1
        self._task_ends = now + _WORKER_TIME
        life.outer_check_due = None
        if not outer_only:
            life.begin(now)
        self._assign(
            {
                "number": self._task_number,
                "upstream": upstream,
                "outer_only": outer_only,
                "current": life.found,
                "not_locatable": life.not_locatable,
            }
        )

    def _hear_worker(self, _: Stream, line: bytes) -> None:
        try:
            decoded: Any = channel.decode(line)
        except Failure:
            return
        message: WorkerNews = decoded
        if "fault" in message:
            faults.record(message["fault"])
        if not self._task or message.get("number") != self._task_number:
            return
        now = clock.seconds()
        if "outer" in message:
            self._hear_outer(now, self._task, message["outer"])
        elif "outcome" in message:
            self._hear_outcome(now, message["outcome"])
        else:
            self._give_up(now, message["error"])
        self._advance()

    def _hear_outer(self, now: int, task: "Task", addresses: "OuterAddresses") -> None:
        if self._life.observe(now, {"outer": addresses["outer"], "reflexive": addresses["reflexive"]}):
            self._assign(None)  # it was started with what we knew of the old attachment
            self._life.discovery_due = now
        elif task["outer_only"]:
            self._assign(None)
            self._life.checked_outer(now)

    def _hear_outcome(self, now: int, outcome: "Outcome") -> None:
        self._observe()
        if not self._task:  # the attachment has just changed, so the outcome is of another network
            return
        self._assign(None)
        self._life.finish(now, outcome)
        if self._life.found:
            self._publish_due = now
        for step in self._life.steps:
            log.debug("LIS: " + step)

    def _give_up(self, now: int, reason: str) -> None:
        if self._task and self._task["outer_only"]:
            self._life.checked_outer(now)
        else:
            self._life.abort(now, "discovery failed: " + reason)
        self._assign(None)

    def _advance(self) -> None:
        """Does whatever is due, and sleeps until something else is."""
        self._timer.start(30000)  # stands if anything below fails
        now = clock.seconds()
        self._life.expire(now)
        if self._task and now >= self._task_ends:
            self._give_up(now, "its worker stopped answering")
        self._start_if_due(now)
        self._publish_if_due(now)
        self._tell_changes()
        self._sleep(now)

    def _start_if_due(self, now: int) -> None:
        if self._task or not self._upstream:
            return
        if _is_due(self._life.discovery_due, now):
            self._start(now, self._upstream, outer_only=False)
        elif _is_due(self._life.outer_check_due, now):
            self._start(now, self._upstream, outer_only=True)

    def _publish_if_due(self, now: int) -> None:
        found = None if self._held_back else self._life.found
        identity = (found["uri"], found["domain"]) if found else None
        sent_uri = self._sent[0] if self._sent else None
        if sent_uri and (not found or sent_uri in self._life.not_locatable):
            self._disowned = True
        if sent_uri != (found["uri"] if found else None):
            self._publication = _unpublished()
        if identity != self._sent or _is_due(self._publish_due, now):
            self._sent, self._publish_due = identity, None
            self._send_root("publish", found=found, disowned=self._disowned)

    def _sleep(self, now: int) -> None:
        life = self._life
        times = [life.expiry(), self._publish_due]
        times += [self._task_ends] if self._task else [life.discovery_due, life.outer_check_due]
        waits = [time - now for time in times if time is not None]
        if waits:
            self._timer.start(1000 * max(1, min(waits)))
        else:
            self._timer.stop()

    def _send_root(self, verb: str, **arguments: object) -> None:
        """The root side may be busy restarting dnsmasq; only the latest errand of each kind waits for it."""
        self._errands[verb] = arguments
        if not self._errands_running:
            self._errands_running = True
            self._loop.start(self._run_errands())

    async def _run_errands(self) -> None:
        try:
            while self._errands:
                await self._run_errand(min(self._errands))
        finally:
            self._errands_running = False

    async def _run_errand(self, verb: str) -> None:
        try:
            reply: Any = await self._root.ask(verb, **self._errands.pop(verb))
        except Exception as error:
            if not isinstance(error, Failure):
                faults.report(error)
            reply = _unpublished("error", log.describe(error), _RETRY_AFTER_ERROR)
        superseded = verb in self._errands
        if verb == "publish" and not superseded:
            self._hear_publisher(reply)

    def _hear_publisher(self, reply: "PublishReply") -> None:
        self._publication, self._disowned = reply, False
        if reply["wait"]:
            self._publish_due = clock.seconds() + reply["wait"]
        self._timer.start(0)

    def _tell_changes(self) -> None:
        status = self.status()
        event = _event(status)
        if event != self._announced:
            self._log(status)
            self._announced = event
            self._announce(event)

    def _log(self, status: "LisStatus") -> None:
        off_from_the_start = status["state"] == "disabled" and not self._announced
        if status["problem"]:
            extent = "only partly" if status["served"] else "not"
            log.warn("the LIS is %s published: %s" % (extent, status["problem"]))
        elif not off_from_the_start:
            words = [status["uri"] or status["state"]]
            if status["stale"]:
                words.append("stale")
            if status["published"]:
                words.append("published")
            log.info("LIS: " + ", ".join(words))

    def _report(self) -> "LisReport":
        life = self._life
        if not (self._settings and self._settings["enabled"]):
            return report("disabled", life.found, [])
        return report("searching" if life.searching or self._task else "none", life.found, life.steps)

    def status(self) -> "LisStatus":
        life, shared = self._life, self._report()
        return {
            "state": shared["state"],
            "uri": shared["uri"],
            "domain": shared["domain"],
            "source": shared["source"],
            "steps": shared["steps"],
            "refused": life.refused,
            "clock_unset": life.clock_unset,
            "outer_known": life.knows_outer(),
            "stale": life.stale,
            "published": self._publication["published"],
            "served": self._publication["served"],
            "reason": self._publication["reason"],
            "problem": self._publication["problem"],
        }

    async def lis(self, _: "Mapping[str, object]") -> dict[str, object]:
        return dict(self.status())

    async def rediscover(self, arguments: "Mapping[str, object]") -> dict[str, object]:
        if not arguments.get("settle"):  # the owner asks, and not the DHCP client's hook
            self._start_afresh()
        elif self._upstream:
            self._life.stir(clock.seconds())
        self._advance()
        return await self.lis(arguments)

    def _start_afresh(self) -> None:
        if self._life.not_locatable:
            self._assign(None)  # a running worker would hand the list back
        self._life.start_afresh()
        if self._upstream:
            self._life.discovery_due = clock.seconds()

    def resume(self) -> None:
        self._held_back = False

    def hold_back(self) -> None:
        """Publishes nothing until it is resumed."""
        self._held_back = True
        self._advance()
