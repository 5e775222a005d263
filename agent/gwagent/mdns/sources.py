"""Each source's budget for new lookups, and what happens to one that far exceeds it."""

from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.limits import MAX_WAIT, TOKEN, Bucket
from gwagent.mdns.segment import Asker, Link, Segment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.mdns.lookups import Lookup

_SOURCES_PER_SEGMENT = 256
_CROWD = b""  # sources that find the table full share one budget, so forged ones cannot push out known ones
_BACKLOG = 16
_BACKLOG_EVERY = 200
_STRIKES = 32  # refusals within a second that get a source muted
_STRIKES_AGAIN = 4  # the same, straight after being muted
_MUTED_PER_LINK = 8


class Source:
    def __init__(self, now: int, budget: Bucket) -> None:
        self.budget = budget
        self.open: list[Lookup] = []
        self.backlog: list[Lookup] = []
        self.draining = False
        self.strikes = 0
        self.strikes_since = now


class Sources:
    def __init__(self, agenda: Agenda, start: "Callable[[int, Lookup], object]") -> None:
        self.rate = self.burst = 1
        self._agenda = agenda
        self._start = start
        self._swept = 0

    def find(self, now: int, asker: Asker) -> Source:
        segment = asker.link.segment
        table, address = segment.sources, asker.source
        if address not in table:
            if len(table) >= _SOURCES_PER_SEGMENT and now - self._swept & WRAP >= SECOND:
                self.sweep(now, segment)
            if len(table) >= _SOURCES_PER_SEGMENT:
                address = _CROWD
            if address not in table:
                table[address] = Source(now, Bucket(now, self.rate, self.burst))
        return table[address]

    def admit(self, now: int, asker: Asker, source: Source, lookup: "Lookup") -> bool:
        """Starts a lookup now, or as soon as its source can pay. False if it is refused."""
        if not source.backlog and source.budget.ready(now):
            source.budget.level -= TOKEN
            self._start(now, lookup)
        elif lookup not in source.backlog:
            if len(source.backlog) >= _BACKLOG:
                self.refuse(now, asker)
                return False
            source.backlog.append(lookup)
            if not source.draining:
                source.draining = True
                self._agenda.after(now, _BACKLOG_EVERY, self._drain, source)
        return True

    def _drain(self, now: int, source: Source) -> None:
        while source.backlog:
            lookup = source.backlog[0]
            if lookup.open and not lookup.started:
                if now - lookup.heard & WRAP > MAX_WAIT:
                    lookup.segment.limited += 1
                elif source.budget.ready(now):
                    source.budget.level -= TOKEN
                    self._start(now, lookup)
                else:
                    self._agenda.after(now, _BACKLOG_EVERY, self._drain, source)
                    return
            source.backlog.pop(0)
        source.draining = False

    def refuse(self, now: int, asker: Asker) -> None:
        """Counts a question that a limit turned away."""
        link = asker.link
        link.segment.limited += 1
        source = link.segment.sources.get(asker.source)
        if not source:
            if len(link.segment.sources) >= _SOURCES_PER_SEGMENT:
                return
            source = self.find(now, asker)
        if now - source.strikes_since & WRAP > SECOND:
            source.strikes, source.strikes_since = 0, now
        source.strikes += 1
        if (
            source.strikes >= _STRIKES
            and asker.source not in link.muted
            and len(link.muted) < _MUTED_PER_LINK
        ):
            link.muted.append(asker.source)
            self._agenda.after(now, SECOND, self._unmute, (link, asker.source, source))
            link.mute(link.muted)

    def _unmute(self, now: int, muted: tuple[Link, bytes, Source]) -> None:
        link, address, source = muted
        source.strikes, source.strikes_since = _STRIKES - _STRIKES_AGAIN, now
        link.muted.remove(address)
        link.mute(link.muted)

    def sweep(self, now: int, segment: Segment) -> None:
        """Forgets the sources that are as good as new."""
        self._swept = now
        busy = {}
        for address, source in segment.sources.items():
            source.budget.ready(now)
            if source.open or source.draining or source.budget.level < source.budget.size:
                busy[address] = source
        segment.sources = busy
