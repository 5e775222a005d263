"""The names that are being sought, and who waits for each."""

from gwagent.mdns.agenda import SECOND, WRAP, Agenda
from gwagent.mdns.hosts import Hosts
from gwagent.mdns.pacer import Pacer
from gwagent.mdns.segment import PORT, Asker, Segment, is_copy
from gwagent.proxy.admission import Admission
from gwagent.proxy.lookup import PATIENT_WAIT, WAIT, Lookup, Source
from gwagent.proxy.tries import Tries

_ASKERS, _ASKERS_PER_SOURCE = 16, 4
_ALWAYS_OPEN, _OPEN_PER_SOURCE, _OPEN_PER_SEGMENT, _OPEN_IN_ALL = 32, 128, 256, 512

# A question begins a new round of tries if the last began this long ago. One from a source that has asked
# before may be another agent's retry, so it must outlast a round, and ever longer: the two fall silent.
_PAUSE_FOR_NEWCOMER = 1400
_PAUSES_FOR_REPEATS = (2800, 2800, 5600, 11200)


class Lookups:
    """The open lookups of every segment, within their bounds."""

    def __init__(self, agenda: Agenda, hosts: Hosts, pacer: Pacer) -> None:
        self._hosts = hosts
        self._admission = Admission(agenda, hosts, Tries(agenda, pacer))
        self.open: dict[Segment, dict[bytes, Lookup]] = {}
        self.count = 0
        self._agenda = agenda

    def request(self, now: int, asker: Asker, patient: bool = False, elsewhere: bool = True) -> bool:
        """Has a name sought for an asker. False if a limit turns it away."""
        segment = asker.link.segment
        others = self.open.get(segment)
        if others and asker.key in others:
            lookup = others[asker.key]
            lookup.elsewhere |= elsewhere
            return self._join(now, lookup, asker)
        source: Source = self._hosts.find(now, segment, asker.source)  # type: ignore[assignment]
        if others and len(others) >= _ALWAYS_OPEN and not self._make_room(segment, source):
            self._hosts.strike(now, asker.link, asker.source)
            return False
        lookup = Lookup(now, asker, source)
        if not elsewhere:
            lookup.elsewhere = False
        if not self._admission.admit(now, asker, source, lookup):
            return False
        if patient:
            lookup.patient = True
        source.open.append(lookup)
        self.open.setdefault(segment, {})[asker.key] = lookup
        self.count += 1
        self._agenda.after(now, WAIT, self._expire, lookup)
        return True

    def waiting_for(self, key: bytes, owners_segment: Segment) -> list[Lookup]:
        """The lookups that a record heard on a segment answers."""
        waiting = []
        for segment in self.open:
            lookup = self.open[segment].get(key)
            if lookup and (segment is owners_segment or owners_segment in segment.sees):
                waiting.append(lookup)
        return waiting

    def close_answered(self, now: int, lookup: Lookup) -> None:
        self._close(lookup)
        if lookup.payer:
            self._admission.refund(now, lookup.payer)

    def _make_room(self, segment: Segment, source: Source) -> bool:
        own = len(source.open)
        if len(self.open[segment]) < _OPEN_PER_SEGMENT and self.count < _OPEN_IN_ALL:
            return own < _OPEN_PER_SOURCE
        if own >= _ALWAYS_OPEN:
            return False
        openers = [lookup.opener for lookup in self.open[segment].values()]
        greediest = max(openers, key=lambda other: len(other.open))
        if len(greediest.open) <= own + 1:
            return False
        segment.limited += 1
        self._close(greediest.open[-1])
        return True

    def _join(self, now: int, lookup: Lookup, asker: Asker) -> bool:
        if not self._add_asker(now, lookup, asker):
            self._hosts.strike(now, asker.link, asker.source)
            return False
        lookup.sources = lookup.sources or (lookup.asker.source,)
        is_repeat = asker.source in lookup.sources or len(lookup.sources) >= _ASKERS
        if is_repeat:
            pause = _PAUSES_FOR_REPEATS[min(lookup.repeats, len(_PAUSES_FOR_REPEATS) - 1)]
        else:
            pause = _PAUSE_FOR_NEWCOMER
            lookup.sources += (asker.source,)
        lookup.heard = now
        lookup.patient = False  # a client that repeats itself does its own waiting
        if lookup.payer and now - lookup.since & WRAP >= pause:
            lookup.payer = None
            lookup.repeats += int(is_repeat)
        if not lookup.payer:
            lookup.asker = asker
            source: Source = self._hosts.find(now, lookup.segment, asker.source)  # type: ignore[assignment]
            self._admission.admit(now, asker, source, lookup)
        return True

    def _add_asker(self, now: int, lookup: Lookup, asker: Asker) -> bool:
        askers = []
        for earlier in lookup.askers:
            if not _share_a_reply(asker, earlier):
                if lookup.still_waits(now, earlier):
                    askers.append(earlier)
            elif is_copy(asker, earlier):
                return True
        from_source = len([other for other in askers if other.source == asker.source])
        if len(askers) >= _ASKERS or from_source >= _ASKERS_PER_SOURCE:
            return False
        # IPv4 first: a host that has had its answer there is not taken for one with IPv6 alone.
        lookup.askers = askers + [asker] if asker.link.ipv6 else [asker] + askers
        return True

    def _close(self, lookup: Lookup) -> None:
        lookup.open = False
        others = self.open[lookup.segment]
        del others[lookup.asker.key]
        if not others:
            del self.open[lookup.segment]
        lookup.opener.open.remove(lookup)
        self.count -= 1

    def _expire(self, now: int, lookup: Lookup) -> None:
        if not lookup.open:
            return
        patient = lookup.patient and lookup.payer and not lookup.opener.is_flooding(now)
        if now - lookup.heard & WRAP < (PATIENT_WAIT if patient else WAIT):
            self._agenda.after(now, SECOND, self._expire, lookup)
        else:
            self._close(lookup)


def _share_a_reply(asker: Asker, earlier: Asker) -> bool:
    """Whether a reply to the asker would serve the earlier one too."""
    if asker.link is not earlier.link or asker.port != earlier.port:
        return False
    if asker.name != earlier.name or asker.known != earlier.known:
        return False
    return asker.port == PORT or (asker.source == earlier.source and asker.kind == earlier.kind)
