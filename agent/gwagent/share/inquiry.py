"""Asks devices whether they are still there, and for the records that they have left out."""

from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.reader import parent
from gwagent.mdns.scanner import AAAA, PTR, SRV, TARGET, TXT, A
from gwagent.share.entries import Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.share.asking import Asking, Questions
    from gwagent.share.commons import Commons
    from gwagent.share.entries import Entry
    from gwagent.share.table import Table

_ASK_AGAIN = 1100  # an owner does not repeat within a second what it has just sent
_TRIES, _TRIES_FOR_EXTRAS = 6, 3
_DOUBTFUL = 2  # unanswered tries, after which the status no longer calls it offered
_DOUBTED_FOR = 2 * SECOND  # before an address goes that another sender has flushed
_BATCH = 32


def sign_of_life(entry: "Entry") -> "Questions":
    return [(entry.name, kind) for kind in ((SRV,) if isinstance(entry, Service) else (A, AAAA))]


class Inquiry:
    """`judge_anew` is told of each entry whose standing an unanswered question may have changed."""

    def __init__(
        self, table: "Table", asking: "Asking", commons: "Commons", judge_anew: "Callable[[int, Entry], None]"
    ) -> None:
        self.chased: set[Entry] = set()  # those that are being asked for a missing part
        self.doubtful: set[Entry] = set()
        self._table = table
        self._asking = asking
        self._after = commons.after
        self._judge_anew = judge_anew

    def expect(self, now: int, entries: "list[Entry]") -> bool:
        """Call with a question that these should answer. True if any was not awaited yet."""
        awaited = self._asking.awaited
        entries = [entry for entry in entries if entry not in awaited and not entry.is_silent]
        for start in range(0, len(entries), _BATCH):
            batch = entries[start : start + _BATCH]
            for entry in batch:
                awaited[entry] = batch
            self._after(now, _ASK_AGAIN, self._count_misses, (batch, 1))
        return bool(entries)

    def _count_misses(self, now: int, job: "tuple[list[Entry], int]") -> None:
        batch, misses = job
        awaited = self._asking.awaited
        missing = [entry for entry in batch if awaited.get(entry) is batch]
        for entry in missing:
            if misses >= _TRIES or not entry.is_held:
                del awaited[entry]
                self.doubtful.discard(entry)
                entry.is_silent, entry.scans = True, 0
                self._judge_anew(now, entry)
                continue
            if misses >= _DOUBTFUL:
                self.doubtful.add(entry)
            # Some devices answer only a browse.
            browse = [(parent(entry.name), PTR)] if isinstance(entry, Service) else []
            self._asking.ask(now, sign_of_life(entry) + browse)
        if missing and misses < _TRIES:
            self._after(now, _ASK_AGAIN, self._count_misses, (batch, misses + (not self._asking.is_behind())))

    def chase(self, now: int, entry: "Entry") -> None:
        """Call when a shared entry has changed."""
        questions = [] if entry in self.chased else self.missing(now, entry, is_first=True)
        if questions:
            self.chased.add(entry)
            self._asking.ask(now, questions)
            self._after(now, _ASK_AGAIN, self._chase_again, (entry, 1))

    def _chase_again(self, now: int, job: "tuple[Entry, int]") -> None:
        entry, tries = job
        if not self._asking.is_behind():
            tries += 1
            if isinstance(entry, Service) and entry.srv:
                entry.asked_in_vain += 1
            for record in entry.records if entry.is_held else ():
                if record.doubted is not None and age(now, record.doubted) >= _DOUBTED_FOR:
                    self._table.drop(entry, record)
        questions = self.missing(now, entry) if entry.is_held and tries < _TRIES else []
        if questions:
            self._asking.ask(now, questions)
            self._after(now, _ASK_AGAIN, self._chase_again, (entry, tries))
        else:
            self.chased.remove(entry)
        self._judge_anew(now, entry)

    def missing(self, now: int, entry: "Entry", is_first: bool = False) -> "Questions":
        if not isinstance(entry, Service):
            return [(entry.name, record.kind) for record in entry.records if record.doubted is not None]
        questions = []
        if is_first or entry.asked_in_vain < _TRIES_FOR_EXTRAS:
            questions += [] if entry.pointer(entry.type) else [(parent(entry.name), PTR)]
            questions += [] if entry.of_kind(TXT) else [(entry.name, TXT)]
        if not entry.srv:
            return questions + [(entry.name, SRV)]
        host = entry.srv.data[TARGET:]
        addresses, is_contested = self._table.addresses_of(entry)
        is_lost = not any(record.remaining(now) > 0 for record in self._table.usable(addresses))
        if (is_contested and is_first) or (is_lost and entry.has_own_address):  # it may have a new address
            questions.append((entry.name, SRV))
        if is_lost or not (entry.has_own_address or entry.asked_in_vain):
            questions += [(host, A), (host, AAAA)]
        elif not entry.asked_in_vain and len(self._table.segment.links) > 1:
            # Some devices give each family's addresses only over that family.
            questions += [(host, kind) for kind in (A, AAAA) if not any(at.kind == kind for at in addresses)]
        return questions
