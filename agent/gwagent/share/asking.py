"""Questions to a segment, none twice within a second. A repeat is dropped, so that an echo dies."""

from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.segment import Link, Segment
from gwagent.mdns.spare import Spare
from gwagent.share import packets

_WAITING = 128


class Asking:
    """Asks the devices of one home segment."""

    def __init__(self, segment: Segment, agenda: Agenda, spare: Spare) -> None:
        self.recent: dict[tuple[bytes, int], int] = {}  # when each key and type was last asked
        self._segment = segment
        self._agenda = agenda
        self._spare = spare

    def ask(self, now: int, questions: list[tuple[bytes, int]]) -> None:
        fresh, marks = [], []
        for name, kind in questions:
            mark = (name.lower(), kind)
            if mark not in self.recent and mark not in marks:
                fresh.append((name, kind))
                marks.append(mark)
        if not fresh:
            return
        if self._spare.waiting(self._segment.query_budget) >= _WAITING:
            self._segment.limited += 1
            return
        self._mark(now, marks)
        for packet in packets.queries(fresh):
            for link in self._segment.links:
                job = (link, packet, marks, now)
                self._spare.submit(now, self._segment.query_budget, self._send, job)

    def _send(self, now: int, job: tuple[Link, bytes, list[tuple[bytes, int]], int]) -> bool:
        link, packet, marks, submitted = job
        if now != submitted:
            self._mark(now, marks)
        link.send(packet)
        return True

    def _mark(self, now: int, marks: list[tuple[bytes, int]]) -> None:
        for mark in marks:
            self.recent[mark] = now
        self._agenda.after(now, SECOND, self._forget, marks)

    def _forget(self, now: int, marks: list[tuple[bytes, int]]) -> None:
        for mark in marks:
            if mark in self.recent and now - self.recent[mark] & WRAP >= SECOND:
                del self.recent[mark]
