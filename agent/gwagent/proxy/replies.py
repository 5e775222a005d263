"""How and when an asker is given a record."""

from gwagent.mdns import writer
from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.pacer import RETRY, Pacer
from gwagent.mdns.scanner import AAAA, A
from gwagent.mdns.segment import COPY_WITHIN, PORT, Asker, Link, is_copy
from gwagent.proxy.cache import Cache, OwnRecord, Record
from gwagent.proxy.lookup import Waiter

# A host with one family has half the chances of hearing a reply, so it gets both repeats.
_FIRST, _REPEAT, _LAST_REPEAT = 0, 1, 2
_WAIT_FOR_IPV6 = 250
_ASK_FOR_IPV6_EVERY = 5000  # longer than a round of tries, which may be another agent's
_WAITING_FOR_IPV6 = 16  # askers, for one record


def _wants_ipv6(asker: Asker) -> bool:
    """A multicast asker takes either family for either type, so the one that it speaks is the better sign."""
    if asker.port != PORT and asker.kind in (A, AAAA):
        return asker.kind == AAAA
    return asker.link.ipv6


def _has_had_ipv4(asker: Asker) -> bool:
    """Whether a question asked at the same moment, so probably by the same host, was answered over IPv4."""
    for link in asker.link.segment.links:
        other = link.answered.get(asker.key)
        if other and not link.ipv6:
            return min(asker.since - other.since & WRAP, other.since - asker.since & WRAP) < COPY_WITHIN
    return False


def _just_answered(asker: Asker) -> bool:
    """Whether the name has been multicast to the asker's segment within a second, over either family."""
    return any(asker.key in link.answered for link in asker.link.segment.links)


class Replies:
    """Sends answers, and repeats each multicast a second later, since most clients ask only once."""

    def __init__(self, agenda: Agenda, cache: Cache, pacer: Pacer) -> None:
        self._agenda = agenda
        self._cache = cache
        self._pacer = pacer
        self._put_off: dict[tuple[Link, bytes], tuple[Asker, Record]] = {}
        self._awaiting_ipv6: dict[Record, list[Asker]] = {}

    def give(self, now: int, asker: Asker, record: Record) -> None:
        link = asker.link
        if isinstance(link, Waiter):
            link.on_answer(asker.key, record)
        elif asker.port == PORT and asker.key in link.answered:
            # RFC 6762 §6: one multicast a second.
            knows = record.in_family(now, _wants_ipv6(asker)).address in asker.known
            earlier = link.answered[asker.key]
            if not knows and not (earlier and is_copy(asker, earlier)):
                self._put_off[link, asker.key] = (asker, record)
        elif (link.ipv6 or asker.kind == AAAA) and self._may_find_ipv6(now, asker, record):
            self._await_ipv6(now, asker, record)
        else:
            self._pacer.submit(
                now, link.segment.answer_budget, asker, self._send, (asker, record, _FIRST, now)
            )

    def _may_find_ipv6(self, now: int, asker: Asker, record: Record) -> bool:
        """pion has both families behind one name, and tells only the one that it is asked for."""
        if not _wants_ipv6(asker) or _has_had_ipv4(asker):
            return False
        if record.ours or record.is_ipv6() or record.living_sibling(now):
            return False
        if record.asked_for_ipv6:
            return record in self._awaiting_ipv6
        return any(link.ipv6 for link in record.segment.links)

    def _await_ipv6(self, now: int, asker: Asker, record: Record) -> None:
        if not record.asked_for_ipv6:
            record.asked_for_ipv6 = True
            self._awaiting_ipv6[record] = []
            self._agenda.after(now, _WAIT_FOR_IPV6, self.end_wait_for_ipv6, record)
            self._agenda.after(now, _ASK_FOR_IPV6_EVERY, _allow_asking_for_ipv6, record)
            self._pacer.submit(now, record.segment.query_budget, asker, _ask_for_ipv6, (asker, record))
        if len(self._awaiting_ipv6[record]) < _WAITING_FOR_IPV6:
            self._awaiting_ipv6[record].append(asker)
        else:
            asker.link.segment.limited += 1

    def end_wait_for_ipv6(self, now: int, record: Record) -> None:
        for asker in self._awaiting_ipv6.pop(record, ()):
            self.give(now, asker, record)

    def _repeat(self, now: int, asker: Asker, record: Record, turn: int) -> None:
        budget = asker.link.segment.answer_budget
        self._pacer.submit(now, budget, asker, self._send, (asker, record, turn, now), RETRY)

    def _send(self, now: int, reply: tuple[Asker, Record, int, int]) -> bool:
        asker, record, turn, submitted = reply
        link = asker.link
        segment = link.segment
        has_waited = submitted != now or turn != _FIRST
        if has_waited and record.segment is not segment:
            record = self._cache.find(now, asker.key, segment) or record
            if record.segment is segment and asker.port == PORT:  # the owner has turned up next door
                return False
        sibling = record.sibling and record.living_sibling(now)
        if sibling:
            record = record.in_family(now, _wants_ipv6(asker))
        ttl = record.remaining(now)
        may_see = record.segment in segment.sees or (record.ours and record.segment is segment)
        if ttl <= 0 or not may_see or record.address in asker.known:
            return False
        if asker.port != PORT:
            packet = writer.legacy_answer(
                asker.ident, asker.name, asker.kind, asker.klass, record.address, ttl
            )
            sent = link.send(packet, asker.source, asker.port)
        elif asker.key in link.answered:
            return False
        else:
            sent = link.send(writer.answer(asker.name, record.address, ttl, not sibling))
            link.answered[asker.key] = asker
            if isinstance(record, OwnRecord):
                record.told.add(link)
            self._agenda.after(now, SECOND, self._a_second_later, reply)
        if sent and turn == _FIRST:
            segment.answers += 1
        return True

    def _a_second_later(self, now: int, reply: tuple[Asker, Record, int, int]) -> None:
        asker, record, turn, _ = reply
        if self._end_second(now, asker.link, asker.key):
            return
        if turn == _FIRST and not record.ours and not _just_answered(asker):
            self._repeat(now, asker, record, _REPEAT)
        elif turn != _LAST_REPEAT:
            self._repeat(now, asker, record, _LAST_REPEAT)

    def _end_second(self, now: int, link: Link, key: bytes) -> bool:
        """Lets a name be multicast again. True if somebody was waiting for that."""
        del link.answered[key]
        put_off = self._put_off.pop((link, key), None)
        if put_off:
            waiting, record = put_off
            newest = self._cache.find(now, key, link.segment) or record
            if newest.segment is record.segment:  # otherwise the owner has turned up next door
                self.give(now, waiting, record)
        return bool(put_off)

    def announce(self, now: int, link: Link, record: OwnRecord, turn: int = _FIRST) -> None:
        """Twice, as RFC 6762 §8.3 asks. Nobody has asked, so nobody pays, and answers go first."""
        budget = link.segment.answer_budget
        self._pacer.submit(now, budget, None, self._send_announcement, (link, record, turn), RETRY)

    def _send_announcement(self, now: int, announcement: tuple[Link, OwnRecord, int]) -> bool:
        link, record, _ = announcement
        if not record.ttl or record.name in link.answered:
            return False
        link.send(writer.answer(record.name, record.address, record.ttl))
        link.answered[record.name] = None
        self._agenda.after(now, SECOND, self._announce_again, announcement)
        return True

    def _announce_again(self, now: int, announcement: tuple[Link, OwnRecord, int]) -> None:
        link, record, turn = announcement
        if not self._end_second(now, link, record.name) and turn == _FIRST:
            self.announce(now, link, record, _LAST_REPEAT)


def _allow_asking_for_ipv6(_: int, record: Record) -> None:
    """The question or its answer may have been lost, and a record can be renewed for ever."""
    record.asked_for_ipv6 = False


def _ask_for_ipv6(_: int, question: tuple[Asker, Record]) -> bool:
    asker, record = question
    links = record.segment.links
    if not links or record.segment not in asker.link.segment.sees:
        return False
    return links[-1].send(writer.query(asker.name, AAAA))
