"""Asking the segments that an asker may see for a name that is not cached."""

from gwagent.mdns import compose
from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.limits import Bucket, Pacer
from gwagent.mdns.scanner import AAAA, A
from gwagent.mdns.segment import PORT, Asker, Link, Segment
from gwagent.mdns.sources import Source, Sources

LIFETIME = 4000
_FOLLOW_UP = 200  # by now, an owner that will answer the first question has done so
_ASKERS, _ASKERS_PER_SOURCE = 16, 4
_ALWAYS_OPEN, _OPEN_PER_SOURCE, _OPEN_PER_SEGMENT, _OPEN_IN_ALL = 32, 128, 256, 512
_FIRST_PATIENCE, _LAST_PATIENCE = 1400, 11200


class Lookup:
    """One name, on behalf of one segment. Copies of a question (two types, two families) share it."""

    patience = _FIRST_PATIENCE
    elsewhere = True  # false when the owner is known to be on the asker's own segment
    asked_plainly = False  # an owner on the asker's segment has heard a form that it answers
    started = False

    def __init__(self, now: int, asker: Asker, payer: Source) -> None:
        self.segment = asker.link.segment
        self.payer = payer
        self.first = asker
        self.askers = [asker]
        self.heard = self.since = now
        self.open = True


class Lookups:
    def __init__(self, agenda: Agenda, total: Bucket) -> None:
        self.sources = Sources(agenda, self._start)
        self.pacer = Pacer(agenda, total, self.sources.refuse)
        self.count = 0
        self._agenda = agenda

    def request(self, now: int, asker: Asker, plain: bool, elsewhere: bool = True) -> None:
        segment = asker.link.segment
        lookup = segment.pending.get(asker.key)
        if lookup:
            lookup.elsewhere |= elsewhere
            self._join(now, lookup, asker)
        else:
            payer = self.sources.find(now, asker)
            if len(segment.pending) >= _ALWAYS_OPEN and not self._make_room(segment, payer):
                self.sources.refuse(now, asker)
                return
            lookup = Lookup(now, asker, payer)
            if not elsewhere:
                lookup.elsewhere = False
            if not self.sources.admit(now, asker, payer, lookup):
                return
            payer.open.append(lookup)
            segment.pending[asker.key] = lookup
            self.count += 1
            self._agenda.after(now, LIFETIME, self._expire, lookup)
        if plain:
            lookup.asked_plainly = True

    def _make_room(self, segment: Segment, payer: Source) -> bool:
        own = len(payer.open)
        if len(segment.pending) < _OPEN_PER_SEGMENT and self.count < _OPEN_IN_ALL:
            return own < _OPEN_PER_SOURCE
        if own >= _ALWAYS_OPEN:
            return False
        greediest = max(segment.sources.values(), key=lambda source: len(source.open))
        if len(greediest.open) <= own + 1:
            return False
        segment.limited += 1
        self.close(greediest.open[-1])
        return True

    def _join(self, now: int, lookup: Lookup, asker: Asker) -> None:
        askers = [
            other
            for other in lookup.askers
            if now - other.since & WRAP <= LIFETIME and not _is_repeat(asker, other)
        ]
        from_source = len([other for other in askers if other.source == asker.source])
        if len(askers) >= _ASKERS or from_source >= _ASKERS_PER_SOURCE:
            self.sources.refuse(now, asker)
            return
        lookup.askers = askers + [asker]

        # A later question deserves a fresh try: Firefox may have been mute the first time. But it may be
        # another agent's retry, so each try needs twice the wait of the last, and the two fall silent.
        lookup.heard = now
        if lookup.started and now - lookup.since & WRAP >= lookup.patience:
            lookup.patience = min(2 * lookup.patience, _LAST_PATIENCE)
            lookup.started = lookup.asked_plainly = False
        if not lookup.started:
            lookup.first = asker
            self.sources.admit(now, asker, self.sources.find(now, asker), lookup)

    def close(self, lookup: Lookup) -> None:
        if lookup.open:
            lookup.open = False
            del lookup.segment.pending[lookup.first.key]
            lookup.payer.open.remove(lookup)
            self.count -= 1

    def _expire(self, now: int, lookup: Lookup) -> None:
        if lookup.open and now - lookup.heard & WRAP < LIFETIME:
            self._agenda.after(now, SECOND, self._expire, lookup)
        else:
            self.close(lookup)

    def _start(self, now: int, lookup: Lookup) -> None:
        lookup.started, lookup.since = True, now
        own = lookup.segment
        if lookup.elsewhere:
            for segment in own.sees:
                if segment is not own and segment.links:
                    self._submit(now, lookup, segment.links[0], 0)
        own.lookups += 1
        self._agenda.after(now, _FOLLOW_UP, self._follow_up, lookup)

    def _follow_up(self, now: int, lookup: Lookup) -> None:
        """Tries the rarer owners: one on IPv6 alone, and a neighbour who ignored the asker's own question."""
        if not lookup.open:
            return
        thrifty = not lookup.payer.backlog  # a source over its budget gets one family only
        for segment in lookup.segment.sees:
            if segment is lookup.segment:
                links = [] if lookup.asked_plainly else segment.links[: 2 if thrifty else 1]
            else:
                links = segment.links[1:] if thrifty and lookup.elsewhere else []
            for link in links:
                self._submit(now, lookup, link, 0)

    def _submit(self, now: int, lookup: Lookup, link: Link, tries: int) -> None:
        self.pacer.submit(
            now, link.segment.query_lane, lookup.first, self._ask, (lookup, link, tries), tries > 0
        )

    def _ask(self, now: int, question: tuple[Lookup, Link, int]) -> bool:
        lookup, link, tries = question
        if not lookup.open or link.segment not in lookup.segment.sees:
            return False
        key = lookup.first.key
        if key in link.asked:  # never twice within a second: Chromium would queue its reply
            if not tries:
                self._agenda.after(now, SECOND, self._retry, question)
            return False
        # Every owner answers type A, but pion on a host without IPv4.
        link.send(compose.query(lookup.first.name, AAAA if tries and link.ipv6 else A))
        link.asked[key] = None
        self._agenda.after(now, SECOND, self._asked_a_second_ago, question)
        return True

    def _asked_a_second_ago(self, now: int, question: tuple[Lookup, Link, int]) -> None:
        del question[1].asked[question[0].first.key]
        self._retry(now, question)

    def _retry(self, now: int, question: tuple[Lookup, Link, int]) -> None:
        lookup, link, tries = question
        if lookup.open and not tries:
            self._submit(now, lookup, link, 1)


def _is_repeat(asker: Asker, earlier: Asker) -> bool:
    """Whether a reply to the asker would serve the earlier one too."""
    if asker.link is not earlier.link or asker.name != earlier.name or asker.port != earlier.port:
        return False
    return asker.port == PORT or (asker.source == earlier.source and asker.kind == earlier.kind)
