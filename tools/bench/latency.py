"""The measures of time: lookups beside the peers, lookups at scale, and the start."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from statistics import median

from tools.bench import packets
from tools.bench.contenders import GWAGENT
from tools.bench.results import LARGE, NARROW, SMALL, Sample
from tools.bench.rig import Rig, in_turn, running
from tools.bench.station import Station, await_answer
from tools.lab import Lab

LOOKUPS = 15  # of each kind in a round: one for each other segment of the largest rig
PAUSE = 0.25  # between one contender's lookups; gwagent allows a host five a second
QUIET = 1.2  # a record that was just multicast may not be repeated for a second
PATIENCE, TRIES = 1.0, 3


def look_up(rig: Rig, owner: Station, name: bytes) -> tuple[float, float]:
    """Microseconds until the answer, infinite if none came, and the owner's part of them."""
    rig.asker.drain()
    owner.drain()
    sent = rig.asker.send_stamped(packets.query(name))
    arrived, owner_took = await_answer(rig.asker, owner, name, PATIENCE) or (math.inf, math.inf)
    return (arrived - sent) * 1e6, owner_took * 1e6


def lookup(contenders: Sequence[str], rounds: int) -> Iterator[Sample]:
    with running(contenders) as rigs:
        for _ in range(rounds):
            for kind in ("announced", "unannounced"):
                yield from _lookup_round(rigs, kind)


def _lookup_round(rigs: list[Rig], kind: str) -> Iterator[Sample]:
    names = [packets.new_name() for _ in range(LOOKUPS)]
    if kind == "announced":
        for name in names:
            for rig in rigs:
                rig.owner.announce(name)
        time.sleep(QUIET)
    timings: dict[Rig, list[tuple[float, float]]] = {rig: [] for rig in rigs}
    for turn, name in enumerate(names):
        for rig in in_turn(rigs, turn):
            time.sleep(PAUSE / len(rigs))
            if turn < TRIES or min(timings[rig])[0] < math.inf:
                timings[rig].append(look_up(rig, rig.owner, name))
    for rig, pairs in timings.items():
        rig.pids()  # a crash is an error, not a "never"
        whole, owners_part = zip(*pairs)
        yield kind, rig.contender, median(whole)
        if median(whole) < math.inf:
            yield f"{kind} owner", rig.contender, median(owners_part)
        yield f"{kind} lost", rig.contender, 100 * whole.count(math.inf) / len(whole)


def scale(_: Sequence[str], rounds: int) -> Iterator[Sample]:
    shapes = {SMALL: (2, 10), LARGE: (16, 1000), NARROW: (16, 1000)}
    with ExitStack() as labs:
        rigs = [Rig(labs.enter_context(Lab()), shape, segments) for shape, (segments, _) in shapes.items()]
        for rig in rigs:
            rig.configure_agent(lan_sees=["iot"] if rig.contender == NARROW else []).start()
        cached = {rig: [packets.new_name() for _ in range(shapes[rig.contender][1])] for rig in rigs}
        for _round in range(rounds):
            for rig, names in cached.items():
                for number, name in enumerate(names):  # in each round, lest they expire
                    rig.owners[number % len(rig.owners)].announce(name)
                    time.sleep(0.0005)
                rig.expect_cached(len(names))
            time.sleep(QUIET)
            for kind in ("announced", "unannounced"):
                yield from _scale_round(cached, kind)


def _scale_round(cached: dict[Rig, list[bytes]], kind: str) -> Iterator[Sample]:
    timings = defaultdict(list)
    for turn in range(LOOKUPS):
        for rig in in_turn(list(cached), turn):
            time.sleep(PAUSE / len(cached))
            # The owner is on each seen segment in turn, as the last one asked waits longest.
            number = turn * len(rig.owners) if rig.contender == NARROW else turn % len(cached[rig])
            owner = rig.owners[number % len(rig.owners)]
            name = cached[rig][number] if kind == "announced" else packets.new_name()
            timings[rig.contender].append(look_up(rig, owner, name)[0])
            if kind == "unannounced":
                owner.send(packets.answer(name, owner.host.ipv4, ttl=0))  # so that the cache does not grow
    for shape, times in timings.items():
        yield f"scale {kind}", shape, median(times)


def start(_: Sequence[str], rounds: int) -> Iterator[Sample]:
    for _round in range(rounds):
        with Lab() as lab:
            yield "start", GWAGENT, _seconds_to_first_answer(Rig(lab, GWAGENT))


def _seconds_to_first_answer(rig: Rig) -> float:
    agent, name = rig.configure_agent("mips"), packets.new_name()
    paths = ("--config", agent.config, "--state-dir", agent.state_dir, "--ubus", agent.ubus_socket)
    started = time.time()
    rig.router.spawn(*agent.program, "run", *paths)  # not `start`, whose polling would compete for the CPU
    for _ in range(1000):
        rig.asker.send(packets.query(name))
        if answered := await_answer(rig.asker, rig.owner, name, 0.02):
            return answered[0] - started
    rig.pids()  # a crash is an error, not a "never"
    return math.inf
