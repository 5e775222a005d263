"""Asking the segments that an asker may see for a name that is not cached."""

from gwagent.mdns import compose
from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.limits import Bucket, Pacer
from gwagent.mdns.scanner import AAAA, A
from gwagent.mdns.segment import PORT, Asker, Link
from gwagent.mdns.sources import Sources

LIFETIME = 4000
UNICAST_REPLY = 0x8000
_FOLLOW_UP = 200  # by now, an owner that will answer the first question has done so
_ASKERS, _ASKERS_PER_SOURCE = 16, 4
_ALWAYS_OPEN, _OPEN_PER_SEGMENT, _OPEN_IN_ALL = 32, 256, 512


class Lookup:
    """One name, on behalf of one segment. Copies of a question (two types, two families) share it."""

    def __init__(self, now: int, asker: Asker) -> None:
        self.segment = asker.link.segment
        self.first = asker
        self.askers = [asker]
        self.heard = self.since = now
        self.open = True
        self.started = False
        self.elsewhere = True  # false when the owner is known to be on the asker's own segment
        self.asked_plainly = False  # an owner on the asker's segment has heard a form that it answers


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
            self._join(now, lookup, asker)
        else:
            held = len(segment.pending)
            if held >= _ALWAYS_OPEN and (held >= _OPEN_PER_SEGMENT or self.count >= _OPEN_IN_ALL):
                self.sources.refuse(now, asker)
                return
            lookup = Lookup(now, asker)
            lookup.elsewhere = elsewhere
            if not self.sources.admit(now, asker, lookup):
                return
            segment.pending[asker.key] = lookup
            self.count += 1
            self._agenda.after(now, LIFETIME, self._expire, lookup)
        if plain:
            lookup.asked_plainly = True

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

        # A client that asks again deserves a fresh try: Firefox may have been mute the first time.
        # Another agent's retry must not earn one, or the two would keep each other asking. Agents
        # ask from port 5353 for a multicast reply, and never pause for more than a second.
        age = now - lookup.since & WRAP
        from_client = asker.port != PORT or asker.klass & UNICAST_REPLY or now - lookup.heard & WRAP > 1500
        lookup.heard = now
        if lookup.started and (age >= LIFETIME or (from_client and age >= 1900)):
            lookup.started = lookup.asked_plainly = False
        if not lookup.started:
            lookup.first, lookup.elsewhere = asker, True
            self.sources.admit(now, asker, lookup)

    def close(self, lookup: Lookup) -> None:
        if lookup.open:
            lookup.open = False
            del lookup.segment.pending[lookup.first.key]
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
        thrifty = self.sources.is_thrifty(now, lookup.first)
        for segment in lookup.segment.sees:
            if segment is lookup.segment:
                links = [] if lookup.asked_plainly else segment.links[: 2 if thrifty else 1]
            else:
                links = segment.links[1:] if thrifty and lookup.elsewhere else []
            for link in links:
                self._submit(now, lookup, link, 0)

    def _submit(self, now: int, lookup: Lookup, link: Link, tries: int) -> None:
        segment = link.segment
        retry = tries > 0 or (link.ipv6 and len(segment.links) > 1)
        self.pacer.submit(now, segment.query_lane, lookup.first, self._ask, (lookup, link, tries), retry)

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
