"""What one home segment offers on one away segment: whole bundles, and goodbyes for what they held."""

from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.reader import Record, remaining
from gwagent.mdns.scanner import PTR, SRV, TXT
from gwagent.mdns.segment import PORT, Asker, Link, Segment
from gwagent.mdns.spare import Spare
from gwagent.mdns.writer import MAX_SIZE
from gwagent.share import packets
from gwagent.share.claims import CHECKING, FREE, TAKEN, Claims
from gwagent.share.rules import Rules
from gwagent.share.table import HOST, INSTANCE, LISTING, Item, Table

_JUST_HEARD = 2000  # the table answers alone only with what is this fresh; legacy askers wait as long
_LOOK_AGAIN = 200
_WAITING = 512  # packets; a browse of a large house brings hundreds
_LEGACY_ASKERS, _LEGACY_PER_SOURCE = 64, 16


class Offer:
    """An item's records as they were last sent away."""

    put_off = False  # it is to be sent again once its second is over

    def __init__(self, item: Item) -> None:
        self.type = item.type
        self.records: list[Record] = []
        self.sent = 0


def _is_among(record: Record, others: list[Record]) -> bool:
    for other in others:
        if other.data == record.data and other.kind == record.kind and other.key == record.key:
            return True
    return False


def _living(now: int, records: list[Record]) -> list[Record]:
    return [record for record in records if remaining(now, record) > 0]


class Outlet:
    """Sends an item away whenever it is heard at home, at most once a second (RFC 6762 §6)."""

    def __init__(self, table: Table, away: Segment, claims: Claims, agenda: Agenda, spare: Spare) -> None:
        self.table = table
        self.away = away
        self.rules = Rules(table, away)
        self.offers: dict[bytes, Offer] = {}
        self.browsed_over: list[
            Link
        ] = []  # the links that both segments had when its types were last browsed
        self._claims = claims
        self._agenda = agenda
        self._spare = spare
        self._unchecked: set[bytes] = set()  # the keys that wait for their names to be found free
        self._legacy: list[tuple[Asker, set[bytes]]] = []  # each with the keys that it has been sent

    def answer(self, now: int, asker: Asker) -> bool:
        """Gives what was just heard, since its owner would not repeat it so soon. False if it is refused."""
        if asker.port != PORT and not self._add_legacy(now, asker):
            return False
        named = self.table.items.get(asker.key)  # only a browse needs the whole table
        for item in [named] if named and named.role != LISTING else self.table.items.values():
            key = item.key
            if now - item.heard & WRAP >= _JUST_HEARD:
                continue
            is_planned = asker.port == PORT and key in self.offers and self.offers[key].put_off
            if not is_planned and any(record.key == asker.key for record in item.records):
                self.consider(now, key, asked=asker.port == PORT)
        return True

    def offer_just_heard(self, now: int) -> None:
        """For a new share or link. The owners would not answer a browse so soon again."""
        items = self.table.items
        self.consider_all(now, {key for key in items if now - items[key].heard & WRAP < _JUST_HEARD})

    def consider(self, now: int, key: bytes, asked: bool = False) -> None:
        """Withdraws what an item has lost, and sends its bundle if that is whole and its names are free."""
        item = self.table.items.get(key)
        standing = self.rules.standing(item)
        if key in self.offers:
            self._withdraw_lost(now, key, standing)
        if not item or not standing:
            self._claims.release(self.table.segment, key)
            self._unchecked.discard(key)
            return
        own = _living(now, standing)
        host = self.table.items.get(item.target)
        addresses = _living(now, self.rules.standing(host))
        if own and self._is_ready(item, own, addresses) and self._names_are_free(now, item, own, addresses):
            self._multicast(now, item, own, addresses, asked)
            self._serve_legacy(now, item, own, addresses)

    def _is_ready(self, item: Item, own: list[Record], addresses: list[Record]) -> bool:
        """An instance needs every part of its bundle. A host that is not listed needs a service on offer."""
        if item.role == INSTANCE:
            kinds = [record.kind for record in own if record.kind != PTR or record.key == item.type]
            return bool(addresses) and PTR in kinds and SRV in kinds and TXT in kinds
        if item.role == LISTING or any(item.key in rule.hosts for rule in self.rules.each):
            return True
        return any(instance.key in self.offers for instance in self.table.users.get(item.key, ()))

    def _names_are_free(self, now: int, item: Item, own: list[Record], addresses: list[Record]) -> bool:
        if item.role == LISTING:
            return True
        home = self.table.segment
        verdict = self._claims.verdict(now, home, item.srv or own[-1])
        hosts_verdict = self._claims.verdict(now, home, addresses[-1]) if addresses else FREE
        if verdict == TAKEN:
            self.offers.pop(item.key, None)  # with no goodbye, which would hit its new owner's records
        elif hosts_verdict == TAKEN:
            self.offers.pop(item.target, None)
            self._say_goodbye(now, [item.key], {})  # it would lead to the wrong host
        elif CHECKING in (verdict, hosts_verdict):
            self._unchecked.add(item.key)
        return verdict == hosts_verdict == FREE

    def reconsider_unchecked(self, now: int) -> None:
        keys, self._unchecked = self._unchecked, set()
        self.consider_all(now, keys)

    def consider_all(self, now: int, keys: set[bytes]) -> None:
        """Instances go first: their bundles carry their hosts' addresses, which then need no packet."""
        users = self.table.users
        keys = keys | {
            each.key for key in keys for each in users.get(key, ()) if self._is_out_of_step(each, keys)
        }
        for key in [key for key in keys if key not in users] + [key for key in keys if key in users]:
            self.consider(now, key)

    def _is_out_of_step(self, instance: Item, heard: set[bytes]) -> bool:
        """Whether its host alone was heard, and may have moved into or out of a share's addresses."""
        if instance.key in heard:
            return False
        return (instance.key in self.offers) != bool(self.rules.standing(instance))

    def give_way(self, now: int, key: bytes) -> None:
        """Call when a host away has spoken of a name: whatever we offer under it may have to go."""
        for item in self.table.users.get(key, []) + [self.table.items.get(key)]:
            if item and item.key in self.offers:
                addresses = self.rules.standing(self.table.items.get(item.target))
                self._names_are_free(now, item, item.records, addresses)

    def _multicast(
        self, now: int, item: Item, own: list[Record], addresses: list[Record], asked: bool
    ) -> None:
        offer = self.offers.get(item.key)
        if offer and now - offer.sent & WRAP < SECOND:
            has_changed = not all(_is_among(record, offer.records) for record in own)
            if asked or has_changed:
                self._put_off(now, item.key, offer)
            return
        if self._spare.waiting(self.away.answer_budget) >= _WAITING:
            self.away.limited += 1
            return
        packet = packets.bundle(now, own + addresses)
        if len(packet) > MAX_SIZE:
            own = [record for record in own if record.kind != PTR or record.key == item.type]  # no subtypes
            packet = packets.bundle(now, own + addresses)
        if len(packet) > MAX_SIZE:
            self.table.segment.rejected += 1
            return
        offer = self._note(now, item, own)
        if addresses:
            self._note(now, self.table.items[item.target], addresses)
        carried = own if item.role == HOST else addresses
        for link in self.away.links:
            job = (link, packet, item.key, carried, offer)
            self._spare.submit(now, self.away.answer_budget, self._send_bundle, job)

    def _note(self, now: int, item: Item, records: list[Record]) -> Offer:
        if item.key in self.offers and item.role != INSTANCE:
            self._withdraw_lost(now, item.key, records)
        offer = self.offers.get(item.key) or Offer(item)
        self.offers[item.key], offer.records, offer.sent = offer, records, now
        return offer

    def _send_bundle(self, now: int, job: tuple[Link, bytes, bytes, list[Record], Offer]) -> bool:
        link, packet, key, addresses, offer = job
        if self.offers.get(key) is not offer:
            return False
        if not self._still_stand(addresses):
            self._put_off(now, key, offer)
            return False
        offer.sent = now
        link.send(packet)
        return True

    def _still_stand(self, addresses: list[Record]) -> bool:
        """A packet may have waited for its budget while a goodbye overtook it."""
        standing = self.rules.standing(self.table.items.get(addresses[0].key)) if addresses else []
        return all(_is_among(record, standing) for record in addresses)

    def _put_off(self, now: int, key: bytes, offer: Offer) -> None:
        if not offer.put_off:
            offer.put_off = True
            self._agenda.after(now, _LOOK_AGAIN, self._send_put_off, (key, offer))

    def _send_put_off(self, now: int, put_off: tuple[bytes, Offer]) -> None:
        key, offer = put_off
        if now - offer.sent & WRAP < SECOND:
            self._agenda.after(now, _LOOK_AGAIN, self._send_put_off, put_off)
            return
        offer.put_off = False
        if self.offers.get(key) is offer:
            self.consider(now, key, asked=True)
            self._claims.ask_away(now)

    def review(self, now: int) -> None:
        """Withdraws what the rules, or the home's prefixes, no longer allow."""
        standing = {key: self.rules.standing(self.table.items.get(key)) for key in self.offers}
        self._say_goodbye(now, list(self.offers), standing)

    def _withdraw_lost(self, now: int, key: bytes, standing: list[Record]) -> None:
        nothing_is_lost = bool(standing)
        for record in self.offers[key].records:
            nothing_is_lost = nothing_is_lost and _is_among(record, standing)
        if not nothing_is_lost:
            self._say_goodbye(now, [key], {key: standing})

    def _say_goodbye(self, now: int, keys: list[bytes], standing: dict[bytes, list[Record]]) -> None:
        """To the offered records of these keys that do not stand. A new SRV or TXT record flushes the old."""
        # By type, since pyatv drops a packet with one that it did not ask for. Of many goodbyes, those for
        # PTR records go first: they end the listings, should the budget not last for the rest.
        lost: dict[tuple[bool, bytes], list[Record]] = {}
        for key in keys:
            offer, stands = self.offers.get(key), standing.get(key)
            if not offer:
                continue
            kept = []
            for record in offer.records:
                if stands and (record.kind in (SRV, TXT) or _is_among(record, stands)):
                    kept.append(record)
                elif remaining(now, record) > 0 and not self._claims.is_anothers(self.table.segment, key):
                    can_wait = len(keys) > 1 and record.kind != PTR
                    lost.setdefault((can_wait, offer.type), []).append(record)
            offer.records = kept
            if not stands:
                del self.offers[key]
        for group in sorted(lost):
            for packet in packets.goodbyes(lost[group]):
                for link in self.away.links:
                    self._spare.submit(now, self.away.answer_budget, _send, (link, packet))

    def _add_legacy(self, now: int, asker: Asker) -> bool:
        from_source = len([other for other, _ in self._legacy if other.source == asker.source])
        if len(self._legacy) >= _LEGACY_ASKERS or from_source >= _LEGACY_PER_SOURCE:
            return False
        self._legacy.append((asker, set()))
        self._agenda.after(now, _JUST_HEARD, self._drop_oldest_legacy, None)
        return True

    def _drop_oldest_legacy(self, _now: int, _: None) -> None:
        self._legacy.pop(0)

    def _serve_legacy(self, now: int, item: Item, own: list[Record], addresses: list[Record]) -> None:
        for asker, served in self._legacy:
            if item.key not in served and any(record.key == asker.key for record in item.records):
                served.add(item.key)
                packet = packets.legacy_bundle(now, asker, own + addresses)
                job = (asker, packet, item, own if item.role == HOST else addresses)
                self._spare.submit(now, self.away.answer_budget, self._send_unicast, job)

    def _send_unicast(self, _: int, job: tuple[Asker, bytes, Item, list[Record]]) -> bool:
        asker, packet, item, addresses = job
        if item.key not in self.offers or not self._still_stand(addresses):
            return False
        asker.link.send(packet, asker.source, asker.port)
        return True


def _send(_: int, job: tuple[Link, bytes]) -> bool:
    link, packet = job
    link.send(packet)
    return True
