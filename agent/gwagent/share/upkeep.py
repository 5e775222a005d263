"""Asks for a shared record before it runs out, and forgets what is over."""

from gwagent.mdns.agenda import SECOND
from gwagent.mdns.scanner import PTR
from gwagent.share.entries import Service
from gwagent.share.inquiry import sign_of_life
from gwagent.share.names import is_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.share.asking import Asking
    from gwagent.share.entries import Entry
    from gwagent.share.inquiry import Inquiry
    from gwagent.share.space import Space
    from gwagent.share.table import Table

EVERY = 15 * SECOND
_ASK_WITHIN, _DROP_AFTER = 30, 60  # seconds before and after a record's end
_SILENT_FOR = 1800 * SECOND


class Upkeep:
    """Looks after one table, an entry at a time."""

    def __init__(self, table: "Table", asking: "Asking", inquiry: "Inquiry", space: "Space") -> None:
        self._table = table
        self._asking = asking
        self._inquiry = inquiry
        self._space = space

    def visit(self, now: int, entry: "Entry") -> None:
        table = self._table
        entry.scans += 1
        is_due = not entry.scans & entry.scans - 1  # ever more rarely
        if not table.is_shared(entry):
            self._drop_expired(now, entry)
            if self._space.used > table.unshared_bytes():
                table.remove(entry)
            return
        if not entry.is_silent:
            self._renew(now, entry)
            if is_due:
                self._asking.ask(now, self._inquiry.missing(now, entry))
        elif entry.scans * EVERY > _SILENT_FOR:
            table.remove(entry)
        else:
            if is_due:  # its answers may merely have been lost
                self._asking.ask(now, sign_of_life(entry))
            if not isinstance(entry, Service):
                self._drop_expired(now, entry)

    def _drop_expired(self, now: int, entry: "Entry") -> None:
        for record in entry.records:
            if entry.is_held and record.remaining(now) <= 0:
                self._table.drop(entry, record)

    def _renew(self, now: int, entry: "Entry") -> None:
        proofs = [entry.srv] if isinstance(entry, Service) and entry.srv else entry.records
        if all(record.remaining(now) <= 0 for record in proofs):
            self._inquiry.expect(now, [entry])
        for record in [each for each in entry.records if each.remaining(now) <= _ASK_WITHIN]:
            is_subtype = record.kind == PTR and not is_type(record.key)  # asked for only when it is wanted
            if record.remaining(now) <= (0 if is_subtype else -_DROP_AFTER) and entry.is_held:
                self._table.drop(entry, record)
            elif not is_subtype:
                self._asking.ask(now, [(record.name, record.kind)])
