"""The proxy's decisions: what to learn from a packet, and whom to answer.

It is told the time, and speaks only through each Link's callbacks. Whoever drives it calls
`agenda.run` when `agenda.next_delay` says.
"""

from gwagent.ip import Prefix, is_link_local
from gwagent.mdns import compose
from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.cache import Cache, OwnRecord, Record
from gwagent.mdns.limits import Bucket
from gwagent.mdns.lookups import LIFETIME, Lookups
from gwagent.mdns.scanner import MAX_TTL, A
from gwagent.mdns.segment import LOCAL, PORT, Asker, Link, Segment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from gwagent.mdns.scanner import Entry

_SWEEP_EVERY = MAX_TTL * SECOND
_COPY_WITHIN = 250
_UNICAST_REPLY = 0x8000


class Proxy:
    def __init__(self, now: int, limits: dict[str, int]) -> None:
        self.agenda = Agenda()
        self.cache = Cache()
        self.segments: dict[str, Segment] = {}
        self.lookups = Lookups(self.agenda, Bucket(now, limits["total_rate"], limits["total_burst"]))
        self._pacer = self.lookups.pacer
        self._sweep_planned = False
        # Those who ask from the router itself, its programs and dnsmasq, count as segments without links.
        self.router, self.dns = [_new_segment(now, "", limits) for _ in range(2)]
        self._askers = [self.router, self.dns]

    def configure(self, now: int, limits: "dict[str, Any]", policy: dict[str, list[str]]) -> None:
        """Sets the limits, the segments and whom each sees. A segment that stays keeps all it knows."""
        lookup, query, answer, total = [
            (limits[name + "_rate"], limits[name + "_burst"])
            for name in ("lookup", "query", "answer", "total")
        ]
        self.cache.capacity, self.cache.share = limits["cache_size"], limits["cache_per_source"]
        self.lookups.sources.rate, self.lookups.sources.burst = lookup
        self._pacer.total.resize(*total)
        for name in list(self.segments):
            if name not in policy:
                gone = self.segments.pop(name)
                gone.sees = []
                self.attach(now, gone, [], [])
        for name in policy:
            if name not in self.segments:
                self.segments[name] = _new_segment(now, name, limits)
        for name, segment in self.segments.items():
            segment.sees = [self.segments[seen] for seen in policy[name]]
        self.router.sees = list(self.segments.values())
        self.dns.sees = [self.segments[seen] for seen in limits["dns_sees"]]
        self._askers = self.router.sees + [self.router, self.dns]
        for segment in self._askers:
            segment.query_lane.bucket.resize(*query)
            segment.answer_lane.bucket.resize(*answer)
            for source in segment.sources.values():
                source.budget.resize(*lookup)
        self.cache.sweep(now)

    def attach(self, now: int, segment: Segment, prefixes: list[Prefix], links: list[Link]) -> None:
        """Tells a segment its addresses and links; none, when its device is down."""
        lost = any(
            not any(old.address == new.address and old.length == new.length for new in prefixes)
            for old in segment.prefixes
        )
        segment.prefixes, segment.links = prefixes, links
        if lost:
            self.cache.sweep(now, segment)

    def receive(
        self, now: int, link: Link, header: memoryview, entries: "Sequence[Entry]", source: bytes, port: int
    ) -> None:
        """Decides on a packet in which the scanner found entries."""
        if header[2] & 0x78 or header[3] & 0x0F:  # RFC 6762 §18.3, §18.11: opcode and rcode
            link.segment.rejected += 1
        elif not header[2] & 0x80:
            self._on_query(now, link, header, entries, source, port)
        elif port == PORT:  # RFC 6762 §6
            self._on_response(now, link.segment, entries, source)
        else:
            link.segment.rejected += 1
        if not self._sweep_planned:
            self.plan_sweep(now)

    def plan_sweep(self, now: int) -> None:
        if not self._sweep_planned:
            self._sweep_planned = True
            self.agenda.after(now, _SWEEP_EVERY, self._sweep)

    def _sweep(self, now: int, _: None) -> None:
        self._sweep_planned = False
        self.cache.sweep(now)
        for segment in self._askers:
            self.lookups.sources.sweep(now, segment)
            segment.pending = {
                key: segment.pending[key] for key in segment.pending
            }  # sheds a flood's tombstones
        if self.cache.size or any(segment.sources for segment in self._askers):
            self.plan_sweep(now)

    def _on_query(
        self, now: int, link: Link, header: memoryview, entries: "Sequence[Entry]", source: bytes, port: int
    ) -> None:
        segment = link.segment
        # A probe (RFC 6762 §8.2) comes from an owner, whom a reply would contradict.
        if header[8] or header[9]:
            return
        # RFC 6762 §5.5: a unicast reply never leaves the link, so a forged source cannot aim one.
        if port != PORT and not (port and (segment.holds(source) or is_link_local(source))):
            segment.rejected += 1
            return
        ident = header[0] << 8 | header[1]
        alone = header[5] == 1 and not (header[4] or header[6] or header[7])
        for key, name, kind, klass, _, address in entries if alone else _distinct_questions(entries):
            if address:
                continue
            segment.queries += 1
            record = self.cache.find(now, key, segment)
            if not segment.sees and not (record and record.ours):
                continue
            asker = Asker(now, link, source, port, ident, key, name, kind, klass)
            if record and (record.segment is not segment or port != PORT or record.ours):
                self.reply(now, asker, record)
                continue
            heard_by_chromium = alone and port == PORT and not klass & _UNICAST_REPLY
            plain = heard_by_chromium and kind == A and link is segment.links[0]
            if not record:
                self.lookups.request(now, asker, plain)
            elif segment in segment.sees and not plain:
                # The owner is a neighbour. If it has just spoken, this is a copy of a question it answered.
                copy = heard_by_chromium and now - record.since & WRAP <= SECOND
                if not copy:
                    self.lookups.request(now, asker, False, False)

    def _on_response(self, now: int, segment: Segment, entries: "Sequence[Entry]", source: bytes) -> None:
        for key, _, _, _, ttl, address in entries:
            if not address:
                continue
            record = None
            if segment.holds(address) and not is_link_local(address):  # RFC 8766 §5.5.2
                record = self.cache.learn(now, key, Record(now, segment, source, address, ttl))
            if not record:
                segment.rejected += 1
            elif ttl and self.lookups.count:
                self._pass_on(now, key, record)

    def _pass_on(self, now: int, key: bytes, record: Record) -> None:
        """Gives a record to all who wait for it."""
        for segment in self._askers:
            lookup = segment.pending.get(key)
            if lookup and (segment is record.segment or record.segment in segment.sees):
                for asker in lookup.askers:
                    if now - asker.since & WRAP <= LIFETIME:
                        self.reply(now, asker, record)
                self.lookups.close(lookup)

    def reply(self, now: int, asker: Asker, record: Record) -> None:
        link = asker.link
        if asker.port == PORT:
            if record.segment is link.segment and not record.ours:  # the asker hears the owner itself
                return
            earlier = link.answered.get(asker.key)
            if earlier:
                # RFC 6762 §6: one multicast a second. Most clients ask only once, so the reply is
                # put off rather than dropped, unless this is the AAAA copy of an A question.
                last = earlier[0]
                copy = last.source == asker.source and last.kind != asker.kind
                if not (copy and now - last.since & WRAP < _COPY_WITHIN):
                    earlier[1:] = [asker]
                return
        elif asker.port == LOCAL:
            link.send(asker.key, record)
            return
        self._pacer.submit(now, link.segment.answer_lane, asker, self._send_reply, (asker, record))

    def _send_reply(self, now: int, reply: tuple[Asker, Record]) -> bool:
        asker, record = reply
        link = asker.link
        if asker.since != now:  # it has waited, and the owner may have turned up next door
            record = self.cache.find(now, asker.key, link.segment) or record
        ttl = record.remaining(now)
        at_home = record.segment is link.segment
        if ttl <= 0 or not (record.segment in link.segment.sees or (at_home and record.ours)):
            return False
        if asker.port != PORT:
            packet = compose.legacy_answer(
                asker.ident, asker.name, asker.kind, asker.klass, record.address, ttl
            )
            sent = link.send(packet, asker.source, asker.port)
        elif (at_home and not record.ours) or asker.key in link.answered:
            return False
        else:
            sent = link.send(compose.answer(asker.name, record.address, ttl))
            link.answered[asker.key] = [asker]
            if isinstance(record, OwnRecord):
                record.told.add(link)
            self.agenda.after(now, SECOND, self._answered_a_second_ago, reply)
        if sent:
            link.segment.answers += 1
        return True

    def _answered_a_second_ago(self, now: int, reply: tuple[Asker, Record]) -> None:
        asker, record = reply
        for waiting in asker.link.answered.pop(asker.key)[1:]:
            self.reply(now, waiting, record)


def _new_segment(now: int, name: str, limits: dict[str, int]) -> Segment:
    query, answer = [
        Bucket(now, limits[kind + "_rate"], limits[kind + "_burst"]) for kind in ("query", "answer")
    ]
    return Segment(name, query, answer)


def _distinct_questions(entries: "Sequence[Entry]") -> "list[Entry]":
    """One question for each name, less those whose answer the asker lists as known (RFC 6762 §7.1)."""
    known = [entry[0] for entry in entries if entry[5] and entry[4] >= MAX_TTL // 2]
    questions: list[Entry] = []
    for key, name, kind, klass, _, address in entries:
        if not address and key not in known:
            known.append(key)
            both = any(other[0] == key and other[2] != kind and not other[5] for other in entries)
            questions.append((key, name, compose.EITHER if both else kind, klass, 0, b""))
    return questions
