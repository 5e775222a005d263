"""Keeps a device at home from taking a name that is in use away.

Before a name first crosses it is asked for away, since listening alone would miss a quiet host. A name that a
host there answers or probes for does not cross, and is asked for again until that host has gone.
"""

from gwagent.base.ip import is_link_local
from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.scanner import AAAA, SRV, TARGET, A, is_candidate
from gwagent.mdns.writer import QUERY, Packet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.mdns.reader import Record
    from gwagent.mdns.segment import Link, Segment
    from gwagent.share.commons import Commons

ASKING, FREE, TAKEN, MISSED_ONCE, MISSED_TWICE, DROPPED = range(6)
_AFTER_SILENCE = {ASKING: FREE, TAKEN: MISSED_ONCE, MISSED_ONCE: MISSED_TWICE, MISSED_TWICE: FREE}
_GATHER, _LISTEN = 5, 250
_PAUSES = (SECOND, 4 * SECOND, 8 * SECOND, 16 * SECOND, 32 * SECOND)  # between questions to a name's owner
_REMEMBER_FOR, _MOST_REMEMBERED = 120 * SECOND, 256
_FEW = 4


class Claim:
    """A service's or a host's name that a home wants away."""

    state = ASKING
    ours = b""  # the data of our SRV record: one that is the same is no rival (RFC 6762 §9)
    answered = 0  # how often its owner has answered us
    is_planned = False  # a question for it is on its way

    def __init__(self, name: bytes, key: bytes, kind: int) -> None:
        self.name = name
        self.key = key
        self.kind = kind  # SRV or A

    def is_taken(self) -> bool:
        return TAKEN <= self.state < DROPPED


class Claims:
    """The names that are wanted on one away segment. `on_change` is told when one is found free or taken."""

    def __init__(self, away: "Segment", commons: "Commons", on_change: "Callable[..., None]") -> None:
        self.staked: dict[int, dict[bytes, Claim]] = {SRV: {}, A: {}}
        # An owner would not answer again within a second (RFC 6762 §6), so what is heard is remembered.
        self.heard: dict[tuple[int, bytes], tuple[bytes, int]] = {}
        self._away = away
        self._commons = commons
        self._on_change = on_change
        self._unasked: list[Claim] = []
        self._is_asking = self._is_sweeping = False

    def stake(self, now: int, claim: Claim) -> None:
        self.staked[claim.kind][claim.key] = claim
        self._commons.space.names += 1
        self._judge(now, claim)
        self._plan(now, claim, 0)

    def drop(self, claim: Claim) -> None:
        del self.staked[claim.kind][claim.key]
        self._commons.space.names -= 1
        claim.state = DROPPED
        if claim.is_planned and claim in self._unasked:
            self._unasked.remove(claim)

    def restate(self, now: int, claim: Claim, ours: bytes) -> None:
        if ours != claim.ours:
            claim.ours = ours
            self._judge(now, claim)

    def ask_again(self, now: int, claim: Claim, hold_back: bool) -> None:
        """For when other hosts may be there, or we may have been deaf to them."""
        if hold_back and claim.state == FREE:
            claim.state = ASKING
        self._plan(now, claim, 0)

    def hear(self, now: int, records: "list[Record]") -> None:
        """Takes in a response or a probe.

        Another gateway's records are no claim: they come with addresses of another segment. A reflector
        repeats link-local ones with those.
        """
        addresses = [record for record in records if record.kind in (A, AAAA)]
        local = [each for each in addresses if self._away.holds(each.data) and not is_link_local(each.data)]
        foreign = {each.key for each in addresses if not is_link_local(each.data)}
        foreign -= {each.key for each in local}
        local += [each for each in addresses if is_link_local(each.data) and each.key not in foreign]
        services = [
            each for each in records if each.kind == SRV and each.data[TARGET:].lower() not in foreign
        ]
        for record in local + services:
            kind = SRV if record.kind == SRV else A
            claim, mark = self.staked[kind].get(record.key), (kind, record.key)
            if not record.ttl:
                if mark in self.heard and self.heard[mark][0] == record.data:
                    del self.heard[mark]
            elif claim or mark in self.heard or len(self.heard) < _MOST_REMEMBERED:
                self.heard[mark] = (record.data, now)
                if claim:
                    self._judge(now, claim)
        if self.heard and not self._is_sweeping:
            self._sweep(now, None)

    def _judge(self, now: int, claim: Claim) -> None:
        rival = self.heard.get((claim.kind, claim.key))
        if rival and rival[0] != claim.ours:
            was_taken, claim.state = claim.is_taken(), TAKEN
            self._plan(now, claim, SECOND)
            if not was_taken:
                self._on_change(now, claim)

    def _plan(self, now: int, claim: Claim, pause: int) -> None:
        if not claim.is_planned:
            claim.is_planned = True
            self._commons.after(now, pause, self._queue, claim)

    def _queue(self, now: int, claim: Claim) -> None:
        if claim.state != DROPPED:
            self._unasked.append(claim)
            if not self._is_asking:
                self._is_asking = True
                self._commons.after(now, _GATHER, self._await_turn, None)

    def _await_turn(self, now: int, _: None) -> None:
        self._commons.spare.submit(now, self._away.query_budget, self._ask_next, None)

    def _ask_next(self, now: int, _: None) -> bool:
        """The packet is written only now, so that it has no name that has ceased to be shared."""
        self._is_asking = False
        packet = Packet(QUERY)
        claims: list[Claim] = []
        for claim in self._unasked:
            # Browsers answer only a lone question. Many such names at once are Cast devices' own.
            is_lone = is_candidate(claim.key) and len(self._unasked) <= _FEW
            if is_lone and claims:
                break
            mark = packet.mark()
            for kind in (claim.kind,) if is_lone or claim.kind == SRV else (A, AAAA):
                packet.ask(claim.name, kind)
            if not packet.fits(mark):
                break
            claims.append(claim)
            if is_lone:
                break
        del self._unasked[: len(claims)]
        self._is_asking = bool(claims)
        return self._is_asking and self._send(now, (self._away.links, packet.finish(), claims))

    def _send(self, now: int, job: "tuple[list[Link], bytes, list[Claim]]") -> bool:
        links, packet, claims = job
        if links[1:]:
            self._commons.spare.submit(now, self._away.query_budget, self._send, (links[1:], packet, claims))
        else:
            self._commons.after(now, _LISTEN, self._conclude, (claims, bool(links)))
            self._commons.after(now, 0, self._await_turn, None)
        return bool(links) and links[0].send(packet)

    def _conclude(self, now: int, job: tuple[list[Claim], bool]) -> None:
        claims, was_sent = job
        for claim in claims:
            claim.is_planned = False
            if claim.state not in _AFTER_SILENCE or not was_sent:  # a link that comes up asks again
                continue
            rival = self.heard.get((claim.kind, claim.key))
            if claim.is_taken() and rival and rival[0] != claim.ours and age(now, rival[1]) < SECOND:
                claim.answered += 1
                self._plan(now, claim, _PAUSES[min(claim.answered, len(_PAUSES)) - 1])
                continue
            claim.state = _AFTER_SILENCE[claim.state]
            if claim.state == FREE:
                if rival and rival[0] != claim.ours:
                    del self.heard[claim.kind, claim.key]
                self._on_change(now, claim)
            else:
                self._plan(now, claim, SECOND)

    def _sweep(self, now: int, _: None) -> None:
        self.heard = {mark: each for mark, each in self.heard.items() if age(now, each[1]) < _REMEMBER_FOR}
        self._is_sweeping = bool(self.heard)
        if self._is_sweeping:
            self._commons.after(now, _REMEMBER_FOR // 2, self._sweep, None)
