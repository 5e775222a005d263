"""Our questions at home, none twice within a second. A repeat is dropped, so that an echo dies.

Most devices answer on each family on which they are asked. So IPv4 is asked first, and IPv6 a moment
later only for what is still missing; or both at once, if every device that we know is told not to answer.
"""

from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.scanner import IN, PTR, SRV, TXT
from gwagent.mdns.writer import QUERY, TRUNCATED, Packet
from gwagent.share.names import browsed_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gwagent.mdns.segment import Link
    from gwagent.share.commons import Commons
    from gwagent.share.entries import Entry, Held
    from gwagent.share.table import Table

    Questions = list[tuple[bytes, int]]

MOST_RECENT = 512  # while a home has been asked this many in a second, it is asked no unknown name
# An owner answers within 120 ms, or within 500 if known answers took several packets (RFC 6762 §6, §7.2).
_OTHER_FAMILY_AFTER, _AFTER_TRUNCATED = 250, 650
_MOST_WAITING = 4096  # whatever matters is asked again
_KNOWN_PACKETS = 16
_MOST_QUERIES = 8  # that are under way; further questions gather meanwhile


class Asking:
    """Asks the devices of one segment. Those that we hold and do not await are told not to answer."""

    def __init__(self, table: "Table", commons: "Commons") -> None:
        self.recent: dict[tuple[bytes, int], bool] = {}  # for each key and type, whether it has left yet
        self.awaited: dict[Entry, list[Entry]] = {}  # each with those that were asked together with it
        self._table = table
        self._commons = commons
        self._waiting: Questions = []
        self._queries = 0
        self._was_truncated = False
        self._hurried: int | None = None

    def is_behind(self) -> bool:
        """Whether questions wait for their budget, so that silence proves nothing."""
        return self._queries >= _MOST_QUERIES

    def ask(self, now: int, questions: "Questions", hurry: bool = False) -> None:
        """In a hurry it may repeat a browse whose known answers have silenced a device that is wanted now."""
        for name, kind in questions:
            mark = (name.lower(), kind)
            if mark in self.recent:
                is_too_soon = self._hurried is not None and 0 < age(now, self._hurried) < SECOND
                if not hurry or is_too_soon or not self.recent[mark]:
                    continue
                self._hurried = now
            elif len(self.recent) >= _MOST_WAITING:
                return
            if not self._waiting:
                self._commons.after(now, 0, self._begin, None)
            self.recent[mark] = False
            self._waiting.append((name, kind))

    def _begin(self, now: int, _: None) -> None:
        if self.is_behind():
            self._commons.after(now, _OTHER_FAMILY_AFTER, self._begin, None)
            return
        questions, self._waiting = self._waiting, []
        links = self._table.segment.links
        expects_none = not self.awaited and self._table.services and all(kind == PTR for _, kind in questions)
        first = links if expects_none else links[:1]
        self._queries += 1
        self._ask_on(now, first, questions, (links[len(first) :], questions))

    def _ask_the_rest(self, now: int, rest: "tuple[list[Link], Questions]") -> None:
        links, questions = rest
        self._ask_on(now, links, [each for each in questions if not self._was_answered(now, *each)], None)

    def _ask_on(
        self,
        now: int,
        links: "list[Link]",
        questions: "Questions",
        rest: "tuple[list[Link], Questions] | None",
    ) -> None:
        query = queries(now, questions, lambda key: self._known(now, key))
        sends = ((link, packet) for packet in query for link in links)
        self._commons.spare.submit(now, self._table.segment.query_budget, self._send, (sends, rest))

    def _send(
        self, now: int, job: "tuple[Iterator[tuple[Link, bytes]], tuple[list[Link], Questions] | None]"
    ) -> bool:
        sends, rest = job
        for link, packet in sends:
            self._commons.asked += 1
            self._was_truncated |= bool(packet[2] << 8 & TRUNCATED)
            self._commons.spare.submit(now, self._table.segment.query_budget, self._send, job)
            return link.send(packet)
        if rest:
            marks = [(name.lower(), kind) for name, kind in rest[1]]
            self.recent.update(dict.fromkeys(marks, True))
            self._commons.after(now, SECOND, self._forget, marks)
        pause = _AFTER_TRUNCATED if self._was_truncated else _OTHER_FAMILY_AFTER
        self._was_truncated = False
        if rest and rest[0]:
            self._commons.after(now, pause, self._ask_the_rest, rest)
        else:
            self._queries -= 1
        return False

    def _forget(self, _now: int, marks: "Questions") -> None:
        for mark in marks:
            self.recent.pop(mark, None)

    def _was_answered(self, now: int, name: bytes, kind: int) -> bool:
        entries = self._table.services if kind in (SRV, TXT) else self._table.hosts
        entry = entries.get(name.lower()) if kind != PTR else None
        return bool(entry and any(age(now, record.heard) < SECOND for record in entry.of_kind(kind)))

    def _known(self, now: int, key: bytes) -> "Iterator[Held]":
        for service in list(self._table.by_type.get(browsed_type(key), ())):
            pointer = service.pointer(key)
            is_wanted = service in self.awaited or service.is_silent or not service.srv
            if pointer and pointer.is_young(now) and not is_wanted:
                yield pointer


def queries(
    now: int, questions: "Questions", known: "Callable[[bytes], Iterator[Held]]"
) -> "Iterator[bytes]":
    """They ask for multicast replies, since our sockets hear no others. Each is made when its turn comes."""
    while questions:
        packet, continued = Packet(QUERY), 0
        for name, kind in questions:
            mark = packet.mark()
            packet.ask(name, kind)
            if not packet.fits(mark):
                break
        asked, questions = questions[: packet.questions], questions[packet.questions :]
        for record in (each for name, kind in asked if kind == PTR for each in known(name.lower())):
            mark = packet.mark()
            packet.add(record.name, PTR, IN, record.remaining(now), record.data)
            if not packet.fits(mark):
                continued += 1
                if continued == _KNOWN_PACKETS:
                    break
                packet.flags = TRUNCATED  # RFC 6762 §7.2
                yield packet.finish()
                packet = Packet(QUERY)
                packet.add(record.name, PTR, IN, record.remaining(now), record.data)
        yield packet.finish()
