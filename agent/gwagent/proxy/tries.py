"""When, where and how the owner of a name is asked."""

from gwagent.mdns import writer
from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.pacer import FIRST_TRY, RETRY, Pacer
from gwagent.mdns.scanner import AAAA, A
from gwagent.mdns.segment import Link
from gwagent.proxy.lookup import Lookup

# Most owners answer the first question on the first link of their segment. The asker's own segment, whose
# owners have heard the asker, and each segment's second link get their turn only if that brings nothing.
_ELSEWHERE, _AT_HOME, _SECOND_LINKS = 1, 2, 4


class _Step:
    """One line of the schedule. Every owner answers type A but pion, for which one step asks AAAA."""

    def __init__(self, at: int, links: int, kind_over_ipv6: int = A) -> None:
        self.at = at
        self.links = links
        self.kind_over_ipv6 = kind_over_ipv6


# An offering Firefox is mute until it has the answer, so the last try is as late as it can be and still
# serve Chromium, which waits 3 s.
_ROUND = (
    _Step(0, _ELSEWHERE),
    _Step(200, _AT_HOME | _SECOND_LINKS),
    _Step(1000, _ELSEWHERE, AAAA),
    _Step(1200, _AT_HOME | _SECOND_LINKS, AAAA),
    _Step(2500, _ELSEWHERE | _AT_HOME),
)
_PATIENT_ROUND = _ROUND + (_Step(5500, _ELSEWHERE), _Step(8500, _ELSEWHERE))


class Tries:
    """Takes each lookup through its round of questions, until it is answered."""

    def __init__(self, agenda: Agenda, pacer: Pacer) -> None:
        self._agenda = agenda
        self._pacer = pacer

    def begin(self, now: int, lookup: Lookup) -> None:
        lookup.since = now
        self._take_step(now, lookup, 0)
        lookup.segment.lookups += 1

    def _take_step(self, now: int, lookup: Lookup, index: int) -> None:
        step, home = _PATIENT_ROUND[index], lookup.segment
        for segment in home.sees:
            place = _AT_HOME if segment is home else _ELSEWHERE
            if place == _ELSEWHERE and not lookup.elsewhere:
                continue
            for link in segment.links:
                if step.links & (place if link is segment.links[0] else _SECOND_LINKS):
                    question = (lookup, link, step.kind_over_ipv6 if link.ipv6 else A)
                    rank = RETRY if index else FIRST_TRY
                    self._pacer.submit(now, segment.query_budget, lookup.asker, self._ask, question, rank)
        if index + 1 < len(_PATIENT_ROUND):
            delay = _PATIENT_ROUND[index + 1].at - step.at
            self._agenda.after(now, delay, self._step_is_due, (lookup, lookup.since, index + 1))

    def _step_is_due(self, now: int, planned: tuple[Lookup, int, int]) -> None:
        lookup, round_began, index = planned
        if not lookup.open or lookup.since != round_began or lookup.opener.is_flooding(now):
            return
        if index < len(_ROUND) or lookup.patient:
            self._take_step(now, lookup, index)

    def _ask(self, now: int, question: tuple[Lookup, Link, int]) -> bool:
        lookup, link, kind = question
        if not lookup.open or link.segment not in lookup.segment.sees:
            return False
        key = lookup.asker.key
        if key in link.asked and now - link.asked[key] & WRAP < SECOND:  # RFC 6762 §5.2
            return False
        link.send(writer.query(lookup.asker.name, kind))
        link.asked[key] = now
        self._agenda.after(now, SECOND, _forget, (link, key))
        return True


def _forget(now: int, asked: tuple[Link, bytes]) -> None:
    link, key = asked
    if key in link.asked and now - link.asked[key] & WRAP >= SECOND:
        del link.asked[key]
