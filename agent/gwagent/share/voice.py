"""Says to one away segment what it is owed. A packet is written in its turn, so none is out of date."""

from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.reader import MAX_TTL
from gwagent.mdns.scanner import PTR
from gwagent.mdns.segment import Link
from gwagent.share import packets
from gwagent.share.goodbyes import Goodbyes
from gwagent.share.names import ENUMERATION
from gwagent.share.offer import Debt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.segment import Asker, Segment
    from gwagent.share.commons import Commons
    from gwagent.share.offer import Offer, Parts

_AGAIN = -1  # among the parts: news is said twice, a second apart (RFC 6762 §8.3)
_CROWD = 12  # lanes; with more, types share packets, or 120 types would take seconds
_MOST_WHOLE = 512


class _Lane:
    """What is owed of one type on one link. pyatv drops a packet with a type that it did not ask for."""

    def __init__(self, link: Link, kind: bytes) -> None:
        self.link = link
        self.type = kind
        self.debts: list[Debt] = []


class Voice:
    """Goodbyes go first; then the lanes take turns. Nothing is multicast twice in a second (RFC 6762 §6)."""

    def __init__(self, away: "Segment", commons: "Commons") -> None:
        self.goodbyes = Goodbyes(away, commons, self._wake)
        self.was_enumerated = False
        self._away = away
        self._commons = commons
        self._lanes: dict[tuple[Link, bytes], _Lane] = {}
        self._turns: list[_Lane | None] = []  # None is the turn of these:
        self._whole: list[tuple[Link | Asker, Offer | None, Parts | bytes]] = []  # a packet each
        self._copy: tuple[Link, bytes] | None = None  # of the last packet, for the other family
        self._new_types: list[bytes] = []
        self._is_awake = self._is_held = self._is_crowded = False

    def hold(self, now: int, is_held: bool) -> None:
        """For while the offers are judged anew. What has been written already may no longer be shared."""
        self._is_held, self._copy, self._new_types = is_held, None, []
        self._whole = [each for each in self._whole if not isinstance(each[2], bytes)]
        self._wake(now)

    def owe(self, now: int, offer: "Offer", listener: "Link | Asker | None", parts: "Parts") -> None:
        if isinstance(listener, Link):
            self._owe_on(now, offer, listener, parts)
        elif listener:
            self._queue_whole(now, listener, offer, parts)
        else:
            for link in self._away.links:
                self._owe_on(now, offer, link, parts | {_AGAIN} if parts - {offer.type} else parts)

    def _owe_on(self, now: int, offer: "Offer", link: Link, parts: "Parts") -> None:
        debt = offer.debt_on(link) or Debt(offer, link)
        if debt.said and not debt.said.isdisjoint(parts):
            debt.put_off = debt.put_off | parts if debt.put_off else parts
        elif debt.owed:
            debt.owed = debt.owed | parts
        else:
            debt.owed = parts
            lane = self._lanes.get((link, offer.type))
            if not lane:
                lane = self._lanes[link, offer.type] = _Lane(link, offer.type)
                self._turns.append(lane)
                self._wake(now)
            lane.debts.append(debt)

    def list_types(self, now: int, listener: "Link | Asker", types: list[bytes]) -> None:
        """RFC 6763 §9. A type gets no goodbye, since other hosts may have it too."""
        rows = [(ENUMERATION, PTR, MAX_TTL, name) for name in types]
        if isinstance(listener, Link):
            for packet in packets.spread(now, rows):
                self._queue_whole(now, listener, None, packet)
        else:
            self._queue_whole(now, listener, None, packets.legacy_reply(listener, rows))

    def list_new_type(self, now: int, name: bytes) -> None:
        if self.was_enumerated:
            if not self._new_types:
                self._commons.after(now, 100, self._list_new_types, None)
            self._new_types.append(name)

    def _list_new_types(self, now: int, _: None) -> None:
        types, self._new_types = self._new_types, []
        for link in self._away.links:
            self.list_types(now, link, types)

    def _queue_whole(
        self, now: int, to: "Link | Asker", offer: "Offer | None", what: "Parts | bytes"
    ) -> None:
        if len(self._whole) >= _MOST_WHOLE:
            self._away.limited += 1
            return
        if None not in self._turns:
            self._turns.append(None)
        self._whole.append((to, offer, what))
        self._wake(now)

    def _wake(self, now: int) -> None:
        if (
            not self._is_awake
            and not self._is_held
            and (self._turns or self._copy or self.goodbyes.are_owed())
        ):
            self._is_awake = True
            self._commons.spare.submit(now, self._away.answer_budget, self._send_next, None)

    def _send_next(self, now: int, _: None) -> bool:
        self._is_awake = False
        try:
            if self._is_held:
                return False
            if self._copy:
                (link, packet), self._copy = self._copy, None
                self._commons.answers += 1
                return link.send(packet)
            if self.goodbyes.are_owed():
                return self.goodbyes.send_next(now)
            if not self._turns:
                return False
            self._is_crowded = len(self._turns) > (1 if self._is_crowded else _CROWD * len(self._away.links))
            lane = self._turns.pop(0)
            was_sent = self._send_lane(now, lane) if lane else self._send_whole(now)
            self._commons.answers += was_sent
            return was_sent
        finally:
            self._wake(now)

    def _send_whole(self, now: int) -> bool:
        if not self._whole:
            return False
        to, offer, what = self._whole.pop(0)
        if self._whole:
            self._turns.append(None)
        if offer and not offer.is_live():
            return False
        if isinstance(to, Link):
            return to.send(what)
        if offer and not isinstance(what, bytes):
            host = packets.host_in(offer, what)
            found = packets.rows(now, offer, what) + (packets.address_rows(now, host) if host else [])
            what = packets.legacy_reply(to, found)
        return bool(what) and to.link.send(what, to.source, to.port)

    def _send_lane(self, now: int, first: _Lane) -> bool:
        link, response = first.link, packets.Response()
        written: list[Debt] = []
        others = [lane for lane in self._turns if lane and lane.link is link] if self._is_crowded else []
        self._turns.append(first)
        for lane in [first] + others:
            has_room = self._fill(now, response, lane, written)
            if not lane.debts:
                del self._lanes[link, lane.type]
                self._turns.remove(lane)
            if not has_room:
                break
        packet = response.finish() if response.packet.answers else b""
        # Most askers ask on both families, and news goes to both, so one packet often serves for two.
        for other in [each for each in self._away.links if each is not link and packet]:
            twins = [debt.offer.debt_on(other) for debt in written]
            if [twin and twin.owed for twin in twins] == [debt.owed for debt in written]:
                self._copy = (other, packet)
                written += twins  # type: ignore[arg-type]
        for debt in written:
            self._note(now, debt)
        if written:
            self._commons.after(now, SECOND, self._end_second, written)
        return bool(packet) and link.send(packet)

    def _fill(self, now: int, response: packets.Response, lane: _Lane, written: list[Debt]) -> bool:
        """False once the packet is full."""
        while lane.debts:
            debt = lane.debts[0]
            offer, parts = debt.offer, debt.owed
            if not parts or debt in written:  # a copy of the other family's packet has paid it
                del lane.debts[0]
                continue
            if not offer.is_live():
                debt.owed = None
                lane.debts.pop(0).close_if_paid()
                continue
            found, host = packets.rows(now, offer, parts), packets.host_in(offer, parts)
            fits = response.add(now, found, host)
            if not fits and response.packet.answers:
                return False
            written.append(lane.debts.pop(0))
            if not fits:
                for packet in packets.spread(now, found, host):
                    self._queue_whole(now, lane.link, offer, packet)
                return False
        return True

    def _note(self, now: int, debt: Debt) -> None:
        parts, debt.owed = debt.owed or set(), None
        debt.offer.was_said = True
        if _AGAIN in parts:
            parts = parts - {_AGAIN}
            debt.put_off = debt.put_off | parts if debt.put_off else parts
        debt.said, debt.said_at = debt.said | parts if debt.said else parts, now

    def _end_second(self, now: int, debts: list[Debt]) -> None:
        for debt in debts:
            if debt.said and age(now, debt.said_at) >= SECOND:
                parts, debt.said, debt.put_off = debt.put_off, None, None
                if parts:
                    self._owe_on(now, debt.offer, debt.link, parts)
                debt.close_if_paid()
