"""A house of Cast devices in which two phones and a hub browse: the cost of a share and of the reflectors."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from statistics import median
from time import time

from tools.bench import accounting, browsing
from tools.bench.air import FAMILIES, Air, Loop
from tools.bench.browsing import Browse
from tools.bench.contenders import CHECKOUTS, IPV4_ONLY, REFLECTORS
from tools.bench.devices import CAST, Device, Devices
from tools.bench.results import Sample
from tools.bench.rig import SETTLING_SECONDS, Rig, in_turn, running, share

DEVICES, DEVICES_FOR_MEMORY, CYCLES = 40, 60, 3
HUB, KNOWS_ALL, KNOWS_NONE = 20, 21, 22
# The phone that knows none comes last, when the devices have had no cause to speak for the longest.
TURNS = {HUB: "share hub", KNOWS_ALL: "share knows all", KNOWS_NONE: "share knows none"}
KNOWN_FOR = 60  # seconds since the phone that knows all heard the devices


class CastHouse:
    def __init__(self, loop: Loop, rig: Rig) -> None:
        self.rig = rig
        self.home, self.away = Air(loop, rig.owner), Air(loop, rig.asker)
        self.home.plug_in(HUB)
        self.away.plug_in(KNOWS_ALL, KNOWS_NONE)
        self.devices = Devices(self.home)
        self.searches: list[Browse] = []  # of the phone that knows none
        self.marks: list[int] = []  # the bytes so far, as each browse began

    def grow_to(self, count: int) -> None:
        self.devices.switch_on([Device(self.home, number) for number in range(len(self.devices.all), count)])

    def browse(self, who: int, seed: int) -> None:
        browse = Browse(self.home if who == HUB else self.away, who, CAST)
        for device in self.devices.all:
            device.reseed(seed)
            if who == KNOWS_ALL:
                browse.learn(((each, rr.ttl) for each, rr in device.records.items()), time() - KNOWN_FOR)
        if who == KNOWS_NONE:
            self.searches.append(browse)
        self.marks.append(self.bytes_sent())
        browse.start()

    def bytes_sent(self, families: Sequence[int] = FAMILIES) -> int:
        """By the gateway and the devices, on both segments."""
        return sum(
            size
            for air in (self.home, self.away)
            for (family, source), size in air.sizes.items()
            if family in families and source not in [air.source(who, family) for who in TURNS]
        )


def measure(contenders: Sequence[str], rounds: int) -> Iterator[Sample]:
    names = [name for name in contenders if name in (*CHECKOUTS, *REFLECTORS)]
    seeds = itertools.count()
    for turn in range(rounds):
        with running(names, share("cast"), settle=False) as rigs:
            loop = Loop()
            houses = [CastHouse(loop, rig) for rig in in_turn(rigs, turn)]
            for house in houses:
                house.grow_to(DEVICES)
            loop.run(SETTLING_SECONDS)
            yield from _traffic(loop, houses, seeds)
            yield from _memory(loop, houses, seeds)


def _take_turns(loop: Loop, houses: list[CastHouse], browsers: list[int], seeds: Iterator[int]) -> None:
    """The houses are a part of a second apart, so that their bursts do not compete for the CPU."""
    for turn, (who, seed) in enumerate(zip(browsers, seeds)):
        for index, house in enumerate(houses):
            loop.after(turn * browsing.SECONDS + index / len(houses), partial(house.browse, who, seed))
    loop.run(len(browsers) * browsing.SECONDS + 1)


def _traffic(loop: Loop, houses: list[CastHouse], seeds: Iterator[int]) -> Iterator[Sample]:
    for house in houses:
        house.home.sizes.clear()
        house.away.sizes.clear()
    before = accounting.cpu_times()
    _take_turns(loop, houses, [*TURNS] * CYCLES, seeds)
    spent = accounting.cpu_since(before)
    for house in houses:
        name, total = house.rig.contender, house.bytes_sent()
        if name not in IPV4_ONLY:
            yield "share bytes", name, total / 1000
            turns = [end - start for start, end in itertools.pairwise([0, *house.marks[1:], total])]
            for index, row in enumerate(TURNS.values()):
                yield row, name, sum(turns[index :: len(TURNS)]) / 1000
        yield "share bytes 4", name, house.bytes_sent([4]) / 1000
        yield "share CPU", name, sum(spent[pid] for pid in house.rig.pids()) / 1e6
        times = [search.seconds_to_find(DEVICES) for search in house.searches]
        yield "share time", name, 1000 * (math.inf if math.inf in times else median(times))
        yield "share found", name, min(len(search.found) for search in house.searches)


def _memory(loop: Loop, houses: list[CastHouse], seeds: Iterator[int]) -> Iterator[Sample]:
    for house in houses:
        house.grow_to(DEVICES_FOR_MEMORY)
    loop.run(2.5)
    _take_turns(loop, houses, [KNOWS_NONE], seeds)
    for house in houses:
        yield "share Rss", house.rig.contender, accounting.total(house.rig.pids(), "smaps_rollup", "Rss")
        yield "share Rss found", house.rig.contender, len(house.searches[-1].found)
