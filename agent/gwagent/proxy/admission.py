"""Charges each lookup to the host that asked.

A lookup takes a token when it starts, and gives it back when it is answered. So a source pays only for
names that nobody owns, and an honest host can ask for a whole room of peers at once.
"""

from gwagent.mdns.agenda import WRAP
from gwagent.mdns.pacer import MAX_WAIT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.agenda import Agenda
    from gwagent.mdns.hosts import Hosts
    from gwagent.mdns.segment import Asker
    from gwagent.proxy.lookup import Lookup, Source
    from gwagent.proxy.tries import Tries

_BACKLOG = 96
_FLOODERS_BACKLOG = 72  # a slow CPU may never read enough of a flood to count the strikes
_BACKLOG_EVERY = 200


class Admission:
    """Starts each lookup as soon as its source can pay."""

    def __init__(self, agenda: "Agenda", hosts: "Hosts", tries: "Tries") -> None:
        self._agenda = agenda
        self._hosts = hosts
        self._tries = tries

    def admit(self, now: int, asker: "Asker", source: "Source", lookup: "Lookup") -> bool:
        """Starts a lookup now, or as soon as its source can pay. False if it is refused."""
        if not source.backlog and source.names.ready(now):
            self._charge_and_start(now, source, lookup)
        elif lookup not in source.backlog:
            if len(source.backlog) >= _BACKLOG:
                self._hosts.strike(now, asker.link, asker.source)
                return False
            source.backlog.append(lookup)
            if len(source.backlog) >= _FLOODERS_BACKLOG:
                source.flooded = now
            if not source.draining:
                source.draining = True
                self._agenda.after(now, _BACKLOG_EVERY, self._drain, source)
        return True

    def refund(self, now: int, source: "Source") -> None:
        source.names.give_back()
        self._start_backlog(now, source)

    def _charge_and_start(self, now: int, source: "Source", lookup: "Lookup") -> None:
        self._tries.begin(now, lookup)
        source.names.take(now)
        lookup.payer = source

    def _start_backlog(self, now: int, source: "Source") -> None:
        while source.backlog:
            lookup = source.backlog[0]
            if lookup.open and not lookup.payer:
                if now - lookup.heard & WRAP > MAX_WAIT:
                    lookup.segment.limited += 1
                elif source.names.ready(now):
                    self._charge_and_start(now, source, lookup)
                else:
                    return
            source.backlog.pop(0)

    def _drain(self, now: int, source: "Source") -> None:
        self._start_backlog(now, source)
        source.draining = bool(source.backlog)
        if source.draining:
            self._agenda.after(now, _BACKLOG_EVERY, self._drain, source)
