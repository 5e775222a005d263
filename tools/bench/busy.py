"""What sharing 200 services costs the lookups: beside a guest who never stops browsing, and `status`."""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from statistics import median

from dnslib import QTYPE

from tools.bench import accounting, messages, packets
from tools.bench.air import Air, Frame, Loop
from tools.bench.contenders import CHECKOUTS, GWAGENT, agent_launcher
from tools.bench.devices import CAST, Device, Devices
from tools.bench.results import Sample
from tools.bench.rig import SETTLING_SECONDS, Rig, share
from tools.lab import Agent, Lab

SERVICES, SHARES, SECONDS = 200, 32, 10
SUBTYPES = [f"_{app}._sub.{CAST}" for app in ("cc1ad845", "233637de", "ca5e8412", "0f5096e8")]
GUEST, GUEST_RATE = 20, 80
LOOKUP_RATE, PATIENCE = 5, 1.0
STATUS_PAUSE, STATUS_PATIENCE = 1, 10


class Lookups:
    """Of unannounced names, each asked for once, whether or not the one before has its answer."""

    def __init__(self, away: Air, home: Air) -> None:
        self._away, self._home = away, home
        self._waiting: dict[bytes, float] = {}
        self._answered: list[float] = []
        home.listeners.append(self._play_owner)
        away.listeners.append(self._hear)

    def run(self, patience: float) -> list[float]:
        """The milliseconds that each took, infinite if it took longer than `patience`."""
        loop = self._away.loop
        for number in range(SECONDS * LOOKUP_RATE):
            loop.after(number / LOOKUP_RATE, self._ask)
        loop.run(SECONDS)
        loop.run(patience, until=lambda: not self._waiting)
        times = self._answered + [math.inf] * len(self._waiting)
        return [1000 * seconds if seconds <= patience else math.inf for seconds in times]

    def _ask(self) -> None:
        name = packets.new_name()
        self._waiting[name] = self._away.station.send_stamped(packets.query(name))

    def _named_in(self, frame: Frame) -> list[bytes]:
        return [name for name in self._waiting if frame.family == 4 and name[:37] in frame.packet]

    def _play_owner(self, frame: Frame) -> None:
        if not packets.is_response(frame.packet):
            for name in self._named_in(frame):
                self._home.station.announce(name)

    def _hear(self, frame: Frame) -> None:
        if packets.is_response(frame.packet):
            for name in self._named_in(frame):
                self._answered.append(frame.arrived - self._waiting.pop(name))


def _builds(contenders: Sequence[str], target: str) -> list[str]:
    """Another checkout need not have been built for MIPS."""
    agents = [name for name in contenders if name in CHECKOUTS]
    return [name for name in agents if name == GWAGENT or agent_launcher(name, target).exists()]


@contextmanager
def _house(contender: str, target: str, shares: int) -> Iterator[tuple[Rig, Air, Lookups]]:
    with Lab() as lab:
        rig, loop = Rig(lab, contender), Loop()
        rig.configure_agent(target, shares=share("cast") * shares).start()
        home, away = Air(loop, rig.owner), Air(loop, rig.asker)
        Devices(home).switch_on([Device(home, number, CAST, SUBTYPES) for number in range(SERVICES)])
        loop.run(SETTLING_SECONDS)
        yield rig, away, Lookups(away, home)


def guest(contenders: Sequence[str], rounds: int) -> Iterator[Sample]:
    for _ in range(rounds):
        for target in ("host", "mips"):
            for contender in _builds(contenders, target):
                yield from beside_guest(contender, target)


def beside_guest(contender: str, target: str) -> Iterator[Sample]:
    (browse,) = messages.queries([(name, QTYPE.PTR) for name in (CAST, *SUBTYPES)], {})
    heard: list[Frame] = []
    with _house(contender, target, 1) as (rig, away, lookups):
        away.plug_in(GUEST)
        away.listeners.append(heard.append)
        before, began = accounting.cpu_times(), time.monotonic()
        for number in range(SECONDS * GUEST_RATE):
            away.loop.after(number / GUEST_RATE, partial(away.send, GUEST, 4, browse))
        times = lookups.run(PATIENCE)
        spent, seconds = accounting.cpu_since(before), time.monotonic() - began
        load = sum(spent[pid] for pid in rig.pids()) / 1e9 / seconds
    yield f"guest {target} answered", contender, 100 - 100 * times.count(math.inf) / len(times)
    yield f"guest {target} lookup", contender, median(times)
    if target == "host":
        yield "guest CPU", contender, 100 * load
        responses = [messages.read(frame.packet) for frame in heard if packets.is_response(frame.packet)]
        offered = {each for response in responses for each, ttl in response.ttls.items() if ttl}
        yield "guest found", contender, sum(each.type == QTYPE.SRV for each in offered)


def status(contenders: Sequence[str], rounds: int) -> Iterator[Sample]:
    for _ in range(rounds):
        for target in ("host", "mips"):
            for contender in _builds(contenders, target):
                yield from beside_status(contender, target)


def beside_status(contender: str, target: str) -> Iterator[Sample]:
    with _house(contender, target, SHARES) as (rig, _, lookups), ThreadPoolExecutor(1) as thread:
        enough = threading.Event()
        polling = thread.submit(_poll_status, rig.agent, enough)
        try:
            times = lookups.run(STATUS_PATIENCE)
        finally:
            enough.set()
        failed = polling.result()
        rig.pids()  # a crash is an error, not a "never"
    yield f"status {target}", contender, max(times)
    yield f"status {target} failed", contender, 100 * sum(failed) / len(failed)


def _poll_status(agent: Agent, enough: threading.Event) -> list[bool]:
    """Whether each call failed."""
    failed: list[bool] = []
    while not (failed and enough.wait(STATUS_PAUSE)):
        failed.append(agent.command("status", "--json", check=False).returncode != 0)
    return failed
