"""What is to be done later.

Time is in milliseconds that wrap at 2**30, so an age is always `(now - then) & WRAP`. Only a
few different delays are used, and one first-in first-out list for each is always in order.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    Subject = TypeVar("Subject")

WRAP = 0x3FFFFFFF
SECOND = 1000


def age(now: int, then: int) -> int:
    """A candidate's way through the proxy spells this out, to spare each packet the calls."""
    return now - then & WRAP


class Agenda:
    """Actions, each with the subject that it will be called with, by their delay."""

    def __init__(self) -> None:
        self._lists: dict[int, list[tuple[int, Callable[..., object], object]]] = {}
        self._wait = WRAP
        self._wait_from = 0
        self.sooner = False  # something is now due before the time that next_delay last gave

    def after(
        self, now: int, delay: int, action: "Callable[[int, Subject], object]", subject: "Subject"
    ) -> None:
        entries = self._lists.get(delay)
        if entries:
            entries.append((now, action, subject))
            return
        self._lists[delay] = [(now, action, subject)]
        if self._wait == WRAP or delay < self._wait - (now - self._wait_from & WRAP):
            self.sooner = True

    def run(self, now: int) -> None:
        """Does what is due."""
        for delay, entries in list(self._lists.items()):
            while entries and now - entries[0][0] & WRAP >= delay:
                _, action, subject = entries.pop(0)
                action(now, subject)

    def run_one(self, now: int) -> bool:
        """Does the one thing that has been due for longest. False if nothing is due."""
        first, latest = None, -1
        for delay in self._lists:
            entries = self._lists[delay]
            if entries and (now - entries[0][0] & WRAP) - delay > latest:
                first, latest = entries, (now - entries[0][0] & WRAP) - delay
        if first is None:
            return False
        _, action, subject = first.pop(0)
        action(now, subject)
        return True

    def next_delay(self, now: int) -> int | None:
        """Milliseconds until run has something to do, or None if nothing is planned."""
        wait = WRAP
        for delay, entries in self._lists.items():
            if entries:
                wait = min(wait, max(0, delay - (now - entries[0][0] & WRAP)))
        self._wait, self._wait_from, self.sooner = wait, now, False
        return None if wait == WRAP else wait
