"""What is to be said away waits here until its device has proved that it is alive."""

from gwagent.mdns.agenda import SECOND, WRAP, age
from gwagent.mdns.scanner import PTR, TXT
from gwagent.share.offer import Want
from gwagent.share.packets import host_in

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.segment import Asker, Segment
    from gwagent.share.asking import Questions
    from gwagent.share.commons import Commons
    from gwagent.share.entries import Held
    from gwagent.share.offer import Listener, Offer, Parts
    from gwagent.share.voice import Voice

FRESH, _FRESH_FOR_NEWS = 3 * SECOND, 10 * SECOND  # news may have waited for its names to be checked
_LOOK_AGAIN, _PATIENCE, _GIVE_UP = 500, SECOND, 8 * SECOND
_MOST_LEGACY = 1024


def _records_in(now: int, offer: "Offer", parts: "Parts") -> "list[Held]":
    """With the newest address, if it has any to give."""
    host = host_in(offer, parts)
    records = [min(host.records, key=lambda each: now - each.heard & WRAP)] if host else []
    if host is not offer:
        records += [each for each in offer.records if (each.key if each.kind == PTR else each.kind) in parts]
    return records


class Wants:
    """The answers and announcements that one away segment waits for."""

    def __init__(self, away: "Segment", commons: "Commons", voice: "Voice") -> None:
        self.legacy: list[tuple[Asker, Parts, set[Offer]]] = []  # what each wants, and what it has been given
        self.waiting: list[Want] = []
        self._away = away
        self._after = commons.after
        self._voice = voice
        self._is_looking = False

    def announce(self, now: int, offer: "Offer", parts: "Parts") -> None:
        """What is new or changed goes to everyone, and to the legacy askers that are waiting for it."""
        if not self.add(now, offer, None, parts):
            offer.outlet.home.check_on(now, offer.entry)
        for asker, wanted, given in self.legacy:
            is_browsed = asker.key in parts
            asked = offer if is_browsed or offer.key == asker.key else offer.host
            if asked and asked not in given and (is_browsed or asked.key == asker.key):
                self.add(now, asked, asker, wanted)

    def add(self, now: int, offer: "Offer", listener: "Listener", parts: "Parts") -> bool:
        """True if it could be said at once. If not, the caller asks its device."""
        for asker, _, given in self.legacy:
            if asker is listener:
                given.add(offer)
        for want in offer.wants:
            if want.listener is listener:
                want.parts = want.parts | parts
                return False
        if self._say(now, offer, listener, parts, now):
            return True
        if isinstance(listener, tuple) and len(self.waiting) >= _MOST_LEGACY:
            self._away.limited += 1
            return False
        self.waiting.append(Want(now, offer, listener, parts))
        offer.outlet.home.wanted = True
        if not self._is_looking:
            self._is_looking = True
            self._after(now, _LOOK_AGAIN, self._look_again, None)
        return False

    def serve(self, now: int) -> None:
        """Call when a home has heard something."""
        left = []
        for want in self.waiting:
            offer = want.offer
            # An asker asks again. News waits until its device answers or is given up.
            is_over = (want.listener and now - want.since & WRAP > _GIVE_UP) or not offer.is_live()
            if is_over or self._say(now, offer, want.listener, want.parts, want.since):
                offer.wants = tuple([each for each in offer.wants if each is not want])
            else:
                left.append(want)
                offer.outlet.home.wanted = True
        self.waiting = left

    def _look_again(self, now: int, _: None) -> None:
        self._is_looking = bool(self.waiting)
        if self._is_looking:
            self._after(now, _LOOK_AGAIN, self._look_again, None)
            self.serve(now)

    def _say(self, now: int, offer: "Offer", listener: "Listener", parts: "Parts", since: int) -> bool:
        if now - offer.entry.heard & WRAP >= (FRESH if listener else _FRESH_FOR_NEWS):
            return False
        # An old record would only make the asker ask again. If its device will not renew it, it must do.
        old = [record for record in _records_in(now, offer, parts) if not record.is_young(now)]
        if old and (age(now, since) < _PATIENCE or any(_is_vital(now, record) for record in old)):
            questions: Questions = [(record.name, record.kind) for record in old]
            offer.outlet.home.asking.ask(now, questions)
            return False
        self._voice.owe(now, offer, listener, parts)
        return True


def _is_vital(now: int, record: "Held") -> bool:
    """Whether it has expired, and no answer is of use without it."""
    return record.kind not in (PTR, TXT) and record.remaining(now) <= 0
