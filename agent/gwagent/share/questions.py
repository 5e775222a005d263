"""Answers the questions of one away segment, and asks the homes for what the table cannot vouch for."""

from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.reader import MAX_TTL, parent
from gwagent.mdns.scanner import AAAA, ANY, PTR, SRV, TXT, A, is_candidate
from gwagent.mdns.segment import PORT, Asker, Link
from gwagent.share import verdicts
from gwagent.share.asking import MOST_RECENT
from gwagent.share.names import ENUMERATION, browsed_type, is_type
from gwagent.share.wants import FRESH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.hosts import Hosts
    from gwagent.mdns.reader import Message, Question, Record
    from gwagent.mdns.segment import Segment
    from gwagent.share.commons import Commons
    from gwagent.share.entries import Entry, Held
    from gwagent.share.home import Home
    from gwagent.share.intake import Arrival
    from gwagent.share.offer import Offer, Outlet, Parts
    from gwagent.share.offers import Offers
    from gwagent.share.voice import Voice
    from gwagent.share.wants import Wants

_LEGACY_FOR, _LEGACY_ASKERS, _LEGACY_PER_SOURCE = 2 * SECOND, 64, 16
_CONTINUED_WITHIN, _CONTINUED_QUERIES, _MOST_KNOWN = 450, 8, 640  # RFC 6762 §7.2
_NAGGING, _NAGGER_WAITS = 16, 8  # repeats in a second that no browser sends, and the seconds it then waits
_MAY_RETURN = (verdicts.SILENT, verdicts.NO_ADDRESS, verdicts.CHECKING)


class _Second:
    """The second after a browse. Its repeats are answered together at the end, since each costs a scan."""

    repeated: int | None = None
    nags = 0  # repeats by its first asker, or -1 once another has asked
    skipped = 0  # seconds for which only those have gone unanswered

    def __init__(self, source: bytes, known: set[bytes]) -> None:
        self.source = source
        self.known = known  # what has been left out, since every asker knew it


class Questions:
    """Only the names of shared questions go home. Known answers there come from the home's own table."""

    def __init__(
        self,
        away: "Segment",
        commons: "Commons",
        hosts: "Hosts",
        offers: "Offers",
        wants: "Wants",
        voice: "Voice",
    ) -> None:
        self._away = away
        self._commons = commons
        self._hosts = hosts
        self._offers = offers
        self._wants = wants
        self._voice = voice
        self._seconds: dict[tuple[Link, bytes], _Second] = {}
        self._continued: dict[bytes, tuple[Arrival, Message, list[Record]]] = {}

    def hear(self, now: int, arrival: "Arrival", message: "Message") -> int:
        """Takes a query, and returns how many services it had to look at."""
        is_truncated = arrival.packet[2] & 2 and arrival.port == PORT
        begun = self._continued.get(arrival.source)
        if begun and not message.questions:
            begun[2].extend(message.known[: max(0, _MOST_KNOWN - len(begun[2]))])
            return 0 if is_truncated else self._answer_continued(now, begun)
        if is_truncated and not begun and len(self._continued) < _CONTINUED_QUERIES:
            begun = self._continued[arrival.source] = (arrival, message, list(message.known))
            self._commons.after(now, _CONTINUED_WITHIN, self._answer_continued, begun)
            return 0
        return self._answer(now, arrival, message, message.known)

    def _answer_continued(self, now: int, begun: "tuple[Arrival, Message, list[Record]]") -> int:
        if self._continued.get(begun[0].source) is not begun:
            return 0
        del self._continued[begun[0].source]
        return self._answer(now, *begun)

    def _answer(self, now: int, arrival: "Arrival", message: "Message", answers: "list[Record]") -> int:
        known: dict[bytes, list[Record]] = {}
        for record in answers:
            if record.key not in known:
                known[record.key] = []
            known[record.key].append(record)
        steps, has_paid_for_types = 0, False
        seen = set()
        for question in message.questions:
            name, key, kind, _ = question
            parts, outlets = self._route(question)
            if not outlets or key in message.probed or (key, kind) in seen:
                continue
            seen.add((key, kind))
            # A hub browses a hundred types at once, most of which nobody has. They count as one.
            if not (has_paid_for_types and is_type(key)) and not self._is_known(key, outlets):
                if not self._pay(now, arrival, outlets):
                    continue
                has_paid_for_types |= is_type(key)
            self._commons.questions += 1
            listener = (
                arrival.link if arrival.port == PORT else self._add_legacy(now, arrival, question, parts)
            )
            if not listener:
                continue
            if key in parts:
                steps += self._on_browse(now, arrival.source, listener, key, known.get(key, []))
                second = self._seconds.get((arrival.link, key))
                is_nagging = second and second.skipped and second.source == arrival.source
                kinds: tuple[int, ...] = () if is_nagging else (PTR,)
            else:
                kinds = self._on_lookup(now, listener, question, parts, known.get(key, []))
            for outlet in outlets:
                outlet.home.asking.ask(now, [(name, each) for each in kinds])
        return steps

    def _route(self, question: "Question") -> "tuple[Parts, list[Outlet]]":
        """What would answer it, and the homes that share that."""
        key, kind, outlets = question.key, question.kind, self._offers.outlets
        if kind in (PTR, ANY):
            browsed = browsed_type(key)
            if key == ENUMERATION:
                return {key}, [each for each in outlets if each.rules.types or each.rules.with_all_types]
            if is_type(browsed):
                return {key, browsed, SRV, TXT}, [each for each in outlets if each.rules.has_type(browsed)]
        if kind in (SRV, TXT, ANY) and is_type(parent(key)):
            parts: Parts = {SRV, TXT} if kind == ANY else {kind}
            return parts, [each for each in outlets if each.rules.has_type(parent(key))]
        return {A}, [each for each in outlets if kind in (A, AAAA, ANY) and self._shares_host(each, key)]

    def _shares_host(self, outlet: "Outlet", key: bytes) -> bool:
        table, host = outlet.home.table, self._offers.hosts.get(key)
        if is_candidate(key) and table.segment in self._away.sees:  # the proxy answers for it
            return False
        if host or outlet.rules.has_host(key):
            return not host or host.outlet is outlet
        return any(self._offers.withheld.get(user) in _MAY_RETURN for user in table.by_target.get(key, ()))

    def _is_known(self, key: bytes, outlets: "list[Outlet]") -> bool:
        """Known names are few, and each is asked at most once a second, so nobody pays for them."""
        if key == ENUMERATION or key in self._offers.hosts:
            return True
        for outlet in outlets:
            table, recent = outlet.home.table, outlet.home.asking.recent
            for keys in (
                table.rules.types,
                table.by_type,
                table.services,
                table.by_target,
                table.rules.hosts,
            ):
                if key in keys:
                    return True
            if any((key, kind) in recent for kind in (PTR, SRV, A)):
                return True
        return False

    def _pay(self, now: int, arrival: "Arrival", outlets: "list[Outlet]") -> bool:
        names = arrival.sender.names
        if not names.ready(now) or any(len(each.home.asking.recent) >= MOST_RECENT for each in outlets):
            self._hosts.strike(now, arrival.link, arrival.source)
            return False
        names.take(now)
        return True

    def _add_legacy(self, now: int, arrival: "Arrival", question: "Question", parts: "Parts") -> Asker | None:
        legacy, source = self._wants.legacy, arrival.source
        from_source = len([each for each in legacy if each[0].source == source])
        if len(legacy) >= _LEGACY_ASKERS or from_source >= _LEGACY_PER_SOURCE:
            self._hosts.strike(now, arrival.link, source)
            return None
        name, key, kind, klass = question
        ident = arrival.packet[0] << 8 | arrival.packet[1]
        asker = Asker(now, arrival.link, source, arrival.port, ident, key, name, kind, klass, ())
        legacy.append((asker, parts, set()))
        self._commons.after(now, _LEGACY_FOR, lambda _now, _: legacy.pop(0), None)
        return asker

    def _on_lookup(
        self, now: int, listener: "Link | Asker", question: "Question", parts: "Parts", known: "list[Record]"
    ) -> tuple[int, ...]:
        """Answers a question for a service or a host. Returns the types that the home must be asked for."""
        kinds: tuple[int, ...] = (A, AAAA) if A in parts else (SRV, TXT)
        offer = (self._offers.hosts if A in parts else self._offers.services).get(question.key)
        if offer and offer.key != offer.entry.key:  # nobody at home knows a name of ours
            kinds = ()
        if not offer or not offer.is_live():
            return kinds
        asked = [
            record for record in offer.records if record.kind != PTR and question.kind in (record.kind, ANY)
        ]
        if asked and all(_is_among(offer, record, known) for record in asked):
            return ()
        if not self._wants.add(now, offer, listener, parts):
            offer.outlet.home.check_on(now, offer.entry)
        elif asked:
            return ()
        return kinds if A in parts else tuple(parts)  # type: ignore[arg-type]

    def _on_browse(
        self, now: int, source: bytes, listener: "Link | Asker", key: bytes, known: "list[Record]"
    ) -> int:
        instances = set()
        for record in known:
            instance = record.data.lower()
            offer = self._offers.services.get(instance)
            pointer = offer.entry.pointer(key) if offer else None  # type: ignore[attr-defined]
            if record.kind == PTR and 2 * record.ttl >= (pointer.ttl if pointer else MAX_TTL):
                instances.add(instance)
        if not isinstance(listener, Link):
            return self._serve_browse(now, listener, key, instances)
        second = self._seconds.get((listener, key))
        if second and second.known <= instances:
            second.repeated = now
            second.nags = second.nags + 1 if source == second.source and second.nags >= 0 else -1
            return 0
        if not second:
            second = self._seconds[listener, key] = _Second(source, instances)
            self._commons.after(now, SECOND, self._end_second, (listener, key))
        second.known &= instances
        return self._serve_browse(now, listener, key, instances)

    def _end_second(self, now: int, place: tuple[Link, bytes]) -> None:
        second = self._seconds[place]
        repeated, second.repeated = second.repeated, None
        if repeated is None:
            del self._seconds[place]
            return
        self._commons.after(now, SECOND, self._end_second, place)
        is_nagging, second.nags = second.nags > _NAGGING, 0
        second.skipped = (second.skipped + 1) % _NAGGER_WAITS if is_nagging else 0
        if not second.skipped:
            self._serve_browse(now, place[0], place[1], second.known, age(now, repeated))

    def _serve_browse(
        self, now: int, listener: "Link | Asker", key: bytes, known: set[bytes], waited: int = -1
    ) -> int:
        """What was said while the question `waited` has answered it."""
        by_type, kind = self._offers.by_type, browsed_type(key)
        if key == ENUMERATION:
            self._voice.was_enumerated = True
            types = [parent(offers[0].name) for each, offers in by_type.items() if each not in known]
            self._voice.list_types(now, listener, types)
            return len(by_type)
        parts: Parts = {key, kind, SRV, TXT}

        def serve(now: int, offers: "list[Offer]") -> None:
            stale: dict[Home, list[Entry]] = {}
            for offer in offers:
                if offer.key in known or not offer.is_live() or not offer.entry.pointer(key):  # type: ignore[attr-defined]
                    continue
                debt = offer.debt_on(listener) if waited >= 0 else None  # type: ignore[arg-type]
                if debt and debt.said and key in debt.said and age(now, debt.said_at) <= waited:
                    continue
                if not self._wants.add(now, offer, listener, parts) and age(now, offer.entry.heard) >= FRESH:
                    stale.setdefault(offer.outlet.home, []).append(offer.entry)
            for home, entries in stale.items():
                if home.inquiry.expect(now, entries):
                    home.asking.ask(now, [(key, PTR)], hurry=waited < 0)

        self._commons.in_pieces(now, serve, by_type.get(kind, []))
        return len(by_type.get(kind, ()))


def _is_among(offer: "Offer", record: "Held", known: "list[Record]") -> bool:
    data = offer.data_of(record) if record.kind == SRV else record.data
    return any(
        each.kind == record.kind and each.data == data and 2 * each.ttl >= record.ttl for each in known
    )
