"""Keeps a device at home from taking a name that is in use away.

Before a name first crosses it is asked for away, since listening alone would miss a quiet host. A name that a
host there answers or probes for does not cross.
"""

from gwagent.base.ip import is_link_local
from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.reader import Record, is_same
from gwagent.mdns.scanner import AAAA, SRV, TARGET, A, is_candidate
from gwagent.mdns.segment import Link, Segment
from gwagent.mdns.spare import Spare
from gwagent.share import packets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

FREE, CHECKING, TAKEN = 0, 1, 2
_LISTEN = 250
_RIVAL_FOR = 120 * SECOND
_MAX_RIVALS = 256  # beyond those for the names that we want


class _Name:
    """A name that one home wants away. The first home to want it keeps it while its record lives."""

    cleared = False
    asked: int | None = None

    def __init__(self, home: Segment, record: Record) -> None:
        self.home = home
        self.record = record  # the latest SRV record or address of that name


class Claims:
    """The names in use on one away segment, and those that have been found free there."""

    def __init__(
        self, away: Segment, agenda: Agenda, spare: Spare, on_cleared: "Callable[[int], None]"
    ) -> None:
        self._away = away
        self._agenda = agenda
        self._spare = spare
        self._on_cleared = on_cleared
        self._names: dict[bytes, _Name] = {}
        self._rivals: dict[bytes, Record] = {}  # the latest record that a host there has for each
        self._unasked: list[_Name] = []

    def hear(self, records: list[Record]) -> list[bytes]:
        """Takes in a response or a probe, and returns the keys of those names in it that we want.

        Another gateway's records are no claim: they come with addresses of another segment. A reflector
        repeats link-local ones with those.
        """
        addresses = [record for record in records if record.kind in (A, AAAA)]
        local = [each for each in addresses if self._away.holds(each.data) and not is_link_local(each.data)]
        foreign = {each.key for each in addresses if not is_link_local(each.data)}
        foreign -= {each.key for each in local}
        local += [each for each in addresses if is_link_local(each.data) and each.key not in foreign]
        services = [
            each for each in records if each.kind == SRV and each.data[TARGET:].lower() not in foreign
        ]
        wanted = []
        for record in local + services:
            if not record.ttl:
                if record.key in self._rivals and is_same(record, self._rivals[record.key]):
                    del self._rivals[record.key]
            elif record.key in self._names:
                self._rivals[record.key] = record
                wanted.append(record.key)
            elif len(self._rivals) < _MAX_RIVALS:  # it would not answer again within a second (RFC 6762 §6)
                self._rivals[record.key] = record
        return wanted

    def verdict(self, now: int, home: Segment, record: Record) -> int:
        """Whether the name of an SRV record or an address may cross. Call ask_away afterwards."""
        name = self._names.get(record.key)
        if name and name.home is not home and now - name.record.heard & WRAP < name.record.ttl * SECOND:
            return TAKEN
        if not name or name.home is not home:
            name = self._names[record.key] = _Name(home, record)
        name.record = record
        if self._has_rival(now, name):
            return TAKEN
        if name.cleared:
            return FREE
        if name.asked is None:
            name.asked = now
            self._unasked.append(name)
        return CHECKING

    def _has_rival(self, now: int, name: _Name) -> bool:
        """An identical SRV record is no rival (RFC 6762 §9). Once a rival falls silent, we ask again."""
        rival = self._rivals.get(name.record.key)
        if not rival:
            return False

        if name.record.kind == SRV and rival.data == name.record.data:
            return False
        name.cleared, name.asked = False, None
        if now - rival.heard & WRAP < _RIVAL_FOR:
            return True
        del self._rivals[name.record.key]
        return False

    def is_anothers(self, home: Segment, key: bytes) -> bool:
        return key in self._names and self._names[key].home is not home

    def release(self, home: Segment, key: bytes) -> None:
        if key in self._names and self._names[key].home is home:
            del self._names[key]

    def release_all(self, home: Segment | None = None) -> None:
        self._names = {key: name for key, name in self._names.items() if home and name.home is not home}

    def ask_away(self, now: int) -> None:
        names, self._unasked = self._unasked, []
        questions: list[tuple[bytes, int]] = []
        lone = []
        for name in names:
            record = name.record
            if is_candidate(record.key):  # browsers answer only a lone question
                lone += packets.queries([(record.name, A)])
            else:
                questions += [(record.name, kind) for kind in ((SRV,) if record.kind == SRV else (A, AAAA))]
        jobs = [(link, packet) for packet in lone + packets.queries(questions) for link in self._away.links]
        unsent = [len(jobs)]
        for link, packet in jobs:
            job = (link, packet, names, unsent)
            self._spare.submit(now, self._away.query_budget, self._send, job)

    def _send(self, now: int, job: tuple[Link, bytes, list[_Name], list[int]]) -> bool:
        link, packet, names, unsent = job
        link.send(packet)
        unsent[0] -= 1
        if not unsent[0]:
            self._agenda.after(now, _LISTEN, self._clear, names)
        return True

    def _clear(self, now: int, names: list[_Name]) -> None:
        for name in names:
            name.cleared = not self._has_rival(now, name)
        self._on_cleared(now)

    def sweep(self, now: int) -> bool:
        """True while something is left to forget."""
        for key, rival in list(self._rivals.items()):
            if now - rival.heard & WRAP >= _RIVAL_FOR:
                if key in self._names:
                    self._has_rival(now, self._names[key])
                self._rivals.pop(key, None)
        return bool(self._rivals)
