"""The room in all tables together, and who must give way when it runs out."""

from gwagent.mdns.agenda import SECOND, age

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.share.entries import Entry

BYTES_IN_ALL, BYTES_PER_SENDER = 2048 * 1024, 1536 * 1024
NAMES_IN_ALL = 6144  # of services and hosts, counted once for each segment where they are offered
_MODEST = 32 * 1024  # a sender that holds less is never pushed out, since senders can be forged
_STALE = 10 * SECOND


class Space:
    """Counts the bytes that the interpreter needs, roughly, for each sender's entries."""

    def __init__(self) -> None:
        self.used = self.names = 0
        self.lacked_names = 0  # when something was last withheld for that
        self.held_by: dict[bytes, int] = {}
        self.was_full: int | None = None  # when something shared last found no room, or was pushed out
        self._entries: dict[bytes, list[tuple[Entry, Callable[[Entry], None]]]] = {}  # oldest first

    def add(self, entry: "Entry", remove: "Callable[[Entry], None]") -> None:
        self._entries.setdefault(entry.payer, []).append((entry, remove))

    def charge(self, entry: "Entry", growth: int) -> None:
        entry.size += growth
        self.used += growth
        self.held_by[entry.payer] = self.held_by.get(entry.payer, 0) + growth

    def release(self, entry: "Entry", remove: "Callable[[Entry], None]") -> None:
        self.charge(entry, -entry.size)
        entries = self._entries[entry.payer]
        entries.remove((entry, remove))
        if not entries:
            del self._entries[entry.payer], self.held_by[entry.payer]

    def make_room(self, now: int, entry: "Entry", growth: int) -> bool:
        """At the cost of the oldest entries of a sender that has too much, as one that renames itself has."""
        while True:
            payer = entry.payer
            if self.held_by.get(payer, 0) + growth <= BYTES_PER_SENDER:
                if self.used + growth <= BYTES_IN_ALL:
                    return True
                payer = max(self.held_by, key=self.held_by.__getitem__)
            self.was_full = now
            if self.held_by[payer] < _MODEST:
                return False
            entries = self._entries[payer]
            oldest, remove = entries[0]
            if oldest is entry or (payer == entry.payer and age(now, oldest.heard) < _STALE):
                entries.append(entries.pop(0))
                return False
            remove(oldest)
