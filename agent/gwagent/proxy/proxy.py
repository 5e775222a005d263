"""The proxy's decisions: what to learn from a packet, and whom to answer."""

from gwagent.base.ip import is_link_local
from gwagent.mdns import scanner
from gwagent.mdns.agenda import SECOND, WRAP
from gwagent.mdns.hosts import Hosts
from gwagent.mdns.pacer import Pacer
from gwagent.mdns.scanner import IN, MAX_TTL, ONE_QUESTION, QUERY, RESPONSE, A, Entry
from gwagent.mdns.segment import CANDIDATES, COPY_WITHIN, PORT, Asker, Link, Segment
from gwagent.proxy.cache import Cache, Record
from gwagent.proxy.lookup import Source
from gwagent.proxy.lookups import Lookups
from gwagent.proxy.replies import Replies

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from gwagent.mdns.net import Limits, Net

_SWEEP_EVERY = MAX_TTL * SECOND
_QUERIES = (ONE_QUESTION, QUERY)


class Proxy:
    """All that has been heard and asked of candidates."""

    def __init__(self, net: "Net") -> None:
        self.net = net
        self.cache = Cache()
        self.hosts = Hosts(net.agenda, CANDIDATES, Source)
        self.pacer = Pacer(net.agenda, net.total, self.hosts.strike)
        self.lookups = Lookups(net.agenda, self.hosts, self.pacer)
        self.replies = Replies(net.agenda, self.cache, self.pacer)
        self._sweep_planned = False

    def configure(self, now: int, limits: "Limits") -> None:
        """Call after the net's."""
        self.cache.capacity, self.cache.share = limits["cache_size"], limits["cache_per_source"]
        self.hosts.resize(limits["lookup_rate"], limits["lookup_burst"])
        self.cache.sweep(now, renumbered=True)

    def receive(
        self, now: int, link: Link, packet: memoryview, entries: "Sequence[Entry]", source: bytes, port: int
    ) -> None:
        """Decides on a packet in which the scanner found entries."""
        purpose = scanner.purpose(packet)
        if purpose == RESPONSE and port == PORT:  # RFC 6762 §6
            self._on_response(now, link.segment, entries, source)
        elif purpose in _QUERIES and (port == PORT or link.segment.takes_unicast(source, port)):
            ident = 0 if port == PORT else scanner.ident(packet)
            if purpose == ONE_QUESTION and not entries[0].address:
                key, name, kind, klass, _, _, _ = entries[0]
                asker = Asker(now, link, source, port, ident, key, name, kind, klass, ())
                self._on_question(now, asker, port == PORT and klass == IN)
            else:
                for (key, name, kind, klass, _, _, _), known in scanner.questions_in(entries):
                    asker = Asker(now, link, source, port, ident, key, name, kind, klass, known)
                    self._on_question(now, asker, False)
        else:
            link.segment.rejected += 1

    def _sweep(self, now: int, _: None) -> None:
        self.cache.sweep(now)
        self._sweep_planned = self.cache.size > 0
        if self._sweep_planned:
            self.net.agenda.after(now, _SWEEP_EVERY, self._sweep, None)

    def _on_question(self, now: int, asker: Asker, plain: bool) -> None:
        """A plain question is alone in its packet and wants a multicast reply: no owner ignores that."""
        segment = asker.link.segment
        segment.queries += 1
        record = self.cache.find(now, asker.key, segment)
        if not record:
            if segment.sees:
                self.lookups.request(now, asker, plain and asker.kind == A)
        elif record.ours or record.segment is not segment:
            self.replies.give(now, asker, record)
        elif segment in segment.sees:
            self._on_question_for_neighbour(now, asker, record, plain)

    def _on_question_for_neighbour(self, now: int, asker: Asker, record: Record, plain: bool) -> None:
        """The owner can speak for itself. If it does not, a lookup asks it and repeats what it says."""
        answered = record.answered_neighbour
        just_answered = plain and answered is not None and now - answered & WRAP < COPY_WITHIN
        if asker.port != PORT:  # it hears no multicast, and browsers send nothing else
            self.replies.give(now, asker, record)
        elif not just_answered and record.address not in asker.known:
            self.lookups.request(now, asker, False, False)

    def _on_response(self, now: int, segment: Segment, entries: "Sequence[Entry]", source: bytes) -> None:
        # All are learnt before any is passed on, since one packet may hold both of a name's families.
        learnt = []
        for key, _, _, _, ttl, address, _ in entries:
            if not address:
                continue
            record = None
            if segment.holds(address) and not is_link_local(address):  # RFC 8766 §5.5.2
                record = self.cache.learn(now, key, Record(now, segment, source, address, ttl))
            if not record:
                segment.rejected += 1
            elif ttl:
                learnt.append((key, record))
        for key, record in learnt:
            if self.lookups.count:
                self._pass_on(now, key, record)
            if record.sibling:
                self.replies.end_wait_for_ipv6(now, record.sibling)
        if not self._sweep_planned:
            self._sweep_planned = True
            self.net.agenda.after(now, _SWEEP_EVERY, self._sweep, None)

    def _pass_on(self, now: int, key: bytes, record: Record) -> None:
        """Gives a record to all who wait for it."""
        for lookup in self.lookups.waiting_for(key, record.segment):
            # A neighbour that answers the asker has been heard by it. One that answers only us has
            # not heard the asker, as when a Wi-Fi driver loses multicast between its stations.
            heard_directly = lookup.segment is record.segment and not _was_just_asked(key, record.segment)
            if heard_directly:
                record.answered_neighbour = now
            for asker in lookup.askers:
                needs_us = not heard_directly or asker.port != PORT
                if needs_us and lookup.still_waits(now, asker):
                    self.replies.give(now, asker, record)
            self.lookups.close_answered(now, lookup)


def _was_just_asked(key: bytes, segment: Segment) -> bool:
    return any(key in link.asked for link in segment.links)
