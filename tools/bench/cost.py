"""The measures of cost: CPU, wake-ups and memory."""

import itertools
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from tools.bench import accounting, packets
from tools.bench.contenders import BASELINE, CHECKOUTS, GWAGENT
from tools.bench.results import Sample
from tools.bench.rig import Rig, in_turn, running
from tools.bench.station import Station

RATE = 2000  # packets a second
CHATTER_PACKETS, FLOOD_PACKETS = 4000, 8000
CACHE_SIZE, ANNOUNCERS = 1024, 8  # gwagent caches 128 names for one source
IDLE_SECONDS = 60

Traffic = list[tuple[Station, bytes]]


def paced(count: int) -> Iterator[int]:
    started = time.monotonic()
    for number in range(count):
        time.sleep(max(0, started + number / RATE - time.monotonic()))
        yield number


def invented_queries() -> list[bytes]:
    return [packets.query(packets.new_name()) for _ in range(FLOOD_PACKETS)]


def chatter(contenders: Sequence[str], rounds: int) -> Iterator[Sample]:
    said = list(itertools.islice(itertools.cycle(itertools.chain(*packets.chatter())), CHATTER_PACKETS))

    def traffic(rig: Rig) -> Traffic:
        return [(rig.owner if packets.is_response(packet) else rig.asker, packet) for packet in said]

    with running([*contenders, BASELINE]) as rigs:
        for turn in range(rounds):
            for rig in in_turn(rigs, turn):
                yield from _cpu("chatter", rig, traffic(rig), 0.5, [rig.asker, rig.owner])
                if rig.contender == GWAGENT:
                    yield "chatter limit", GWAGENT, _filter_limit(rig)


def _filter_limit(rig: Rig) -> int:
    """It decides how much chatter the kernel can drop. Before Linux 6.8 it is the machine's."""
    limit = Path("/proc/sys/net/core/optmem_max")
    return int(rig.router.run("cat", limit, check=False).stdout or limit.read_text())


def flood(contenders: Sequence[str], rounds: int) -> Iterator[Sample]:
    with running([*contenders, BASELINE]) as rigs:
        for turn in range(rounds):
            queries = invented_queries()
            for rig in in_turn(rigs, turn):
                traffic = [(rig.asker, packet) for packet in queries]
                yield from _cpu("flood", rig, traffic, 2, [rig.owner])


def _cpu(
    measure: str, rig: Rig, traffic: Traffic, aftermath: float, hearers: list[Station]
) -> Iterator[Sample]:
    for station in hearers:
        station.drain()
    before = accounting.cpu_times()
    for number in paced(len(traffic)):
        station, packet = traffic[number]
        station.send(packet)
    time.sleep(aftermath)  # work that was put off counts too
    spent = accounting.cpu_since(before)
    if pids := rig.pids():
        own = sum(spent[pid] for pid in pids)
        yield measure, rig.contender, own / 1000 / len(traffic)
    yield f"{measure} system", rig.contender, sum(spent.values()) / 1000 / len(traffic)
    yield f"{measure} crossed", rig.contender, sum(station.drain() for station in hearers)


def idle(contenders: Sequence[str], _rounds: int) -> Iterator[Sample]:
    with running(contenders) as rigs:
        before = [accounting.context_switches(rig.pids()) for rig in rigs]
        time.sleep(IDLE_SECONDS)
        for rig, earlier in zip(rigs, before):
            yield (
                "idle",
                rig.contender,
                (accounting.context_switches(rig.pids()) - earlier) * 60 / IDLE_SECONDS,
            )


def memory(contenders: Sequence[str], rounds: int) -> Iterator[Sample]:
    for _ in range(rounds):
        with running(contenders) as rigs:
            _fill_caches(rigs)
            queries = invented_queries()
            for number in paced(len(queries)):
                for rig in rigs:
                    rig.asker.send(queries[number])
            time.sleep(1)
            for rig in rigs:
                for field in ("Rss", "Pss"):
                    yield field, rig.contender, accounting.total(rig.pids(), "smaps_rollup", field)
                if rig.contender in CHECKOUTS:
                    rig.expect_cached(CACHE_SIZE)


def _fill_caches(rigs: list[Rig]) -> None:
    sources = [str(rigs[0].owner.host.segment.prefix4[100 + number]) for number in range(ANNOUNCERS)]
    for rig in rigs:
        rig.owner.host.namespace.ip(*(f"address add {source}/24 dev eth0" for source in sources))
    for number in range(CACHE_SIZE):
        name = packets.new_name()
        for rig in rigs:
            rig.owner.announce(name, sources[number % ANNOUNCERS])
        time.sleep(0.001)  # slower than a flood: none may be lost
