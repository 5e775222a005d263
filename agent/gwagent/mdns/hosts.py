"""Each host's budget, and what happens to one that far exceeds it."""

from gwagent.mdns.agenda import SECOND, Agenda, age
from gwagent.mdns.bucket import Bucket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.mdns.segment import Link, Segment

_HOSTS_PER_SEGMENT = 256
_CROWD = b""  # hosts that find the table full share one budget, so forged ones cannot push out known ones
_STRIKES = 32  # refusals within a second that make a host a flooder
_STRIKES_AGAIN = 4  # the same, straight after being muted
_MUTED_PER_LINK = 8
_FLOODER_FOR = 5000  # longer than a lookup waits to start and is then tried
_SWEEP_EVERY = 120 * SECOND


class Host:
    """One source address: its budget for names that must be asked for, and how often it has been refused."""

    flooded: int | None = None  # when it last had far too much refused or waiting
    strikes = strikes_since = 0

    def __init__(self, now: int, names: Bucket) -> None:
        self.names = names

    def is_flooding(self, now: int) -> bool:
        return self.flooded is not None and age(now, self.flooded) < _FLOODER_FOR

    def is_idle(self, now: int) -> bool:
        return self.names.is_full(now)


class Hosts:
    """The recent senders of one kind of traffic. Each kind has its own, so neither crowds out the other."""

    def __init__(self, agenda: Agenda, traffic: int, new_host: "Callable[[int, Bucket], Host]") -> None:
        self.tables: dict[Segment, dict[bytes, Host]] = {}
        self._agenda = agenda
        self._traffic = traffic
        self._new_host = new_host
        self._rate = self._burst = 1
        self._swept = 0
        self._sweep_planned = False

    def resize(self, rate: int, burst: int) -> None:
        self._rate, self._burst = rate, burst
        for table in self.tables.values():
            for host in table.values():
                host.names.resize(rate, burst)

    def find(self, now: int, segment: "Segment", address: bytes) -> Host:
        table = self.tables.get(segment)
        if table is None:
            table = self.tables[segment] = {}
            self._plan_sweep(now)
        if address not in table:
            if len(table) >= _HOSTS_PER_SEGMENT and age(now, self._swept) >= SECOND:
                self._forget_idle(now)
                return self.find(now, segment, address)
            if len(table) >= _HOSTS_PER_SEGMENT:
                address = _CROWD
            if address not in table:
                table[address] = self._new_host(now, Bucket(now, self._rate, self._burst))
        return table[address]

    def strike(self, now: int, link: "Link", source: bytes) -> None:
        """Counts something that a limit turned away, and mutes a host that has had many."""
        link.segment.limited += 1
        table = self.tables.get(link.segment, ())
        if source not in table and len(table) >= _HOSTS_PER_SEGMENT:
            return
        host = self.find(now, link.segment, source)
        if age(now, host.strikes_since) > SECOND or not host.strikes:
            host.strikes, host.strikes_since = 0, now
        host.strikes += 1
        if host.strikes < _STRIKES:
            return
        host.flooded = now
        muted = link.muted[self._traffic]
        if source not in muted and len(muted) < _MUTED_PER_LINK:
            muted.append(source)
            self._agenda.after(now, SECOND, self._unmute, (link, source, host))
            link.refilter()

    def _unmute(self, now: int, muted: "tuple[Link, bytes, Host]") -> None:
        link, source, host = muted
        host.strikes, host.strikes_since = _STRIKES - _STRIKES_AGAIN, now
        link.muted[self._traffic].remove(source)
        link.refilter()

    def _plan_sweep(self, now: int) -> None:
        if not self._sweep_planned:
            self._sweep_planned = True
            self._agenda.after(now, _SWEEP_EVERY, self._sweep, None)

    def _sweep(self, now: int, _: None) -> None:
        self._sweep_planned = False
        self._forget_idle(now)
        if self.tables:
            self._plan_sweep(now)

    def _forget_idle(self, now: int) -> None:
        self._swept = now
        tables = {}
        for segment, table in self.tables.items():
            busy = {address: host for address, host in table.items() if not host.is_idle(now)}
            if busy:
                tables[segment] = busy
        self.tables = tables
