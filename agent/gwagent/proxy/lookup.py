"""A lookup, and the source that it is charged to."""

from gwagent.mdns.agenda import WRAP
from gwagent.mdns.hosts import Host
from gwagent.mdns.segment import Asker, Link, Segment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.mdns.bucket import Bucket
    from gwagent.proxy.cache import Record

WAIT, PATIENT_WAIT = 4000, 10000  # for how long after its question an asker is still answered


class Waiter(Link):
    """The way back to those who ask from the router itself: they get a record, and no packet."""

    def __init__(self, segment: Segment, on_answer: "Callable[[bytes, Record], object]") -> None:
        super().__init__(segment, False, lambda *_: False, lambda: None)
        self.on_answer = on_answer


class Source(Host):
    """A host that asks for candidates, and its lookups."""

    draining = False  # a look at the backlog is on the agenda

    def __init__(self, now: int, names: "Bucket") -> None:
        self.names = names
        self.open: list[Lookup] = []
        self.backlog: list[Lookup] = []  # the lookups that wait for its budget

    def is_idle(self, now: int) -> bool:
        return not self.open and not self.draining and self.names.is_full(now)


class Lookup:
    """One name, sought on behalf of one segment. All who ask for it there share it.

    Most end at the first try, and MicroPython regrows an instance as it gains attributes: hence the defaults.
    """

    open = True
    elsewhere = True  # false when the owner is known to be on the asker's own segment
    patient = False  # its only question may be werift's, which asks once and waits 10 s
    payer: Source | None = None  # who paid for the current round of tries; None while that waits for budget
    since = 0  # when the current round began
    sources: tuple[bytes, ...] = ()  # all that have asked, once there is a second question
    repeats = 0  # the rounds begun for a source that had asked before

    def __init__(self, now: int, asker: Asker, opener: Source) -> None:
        self.segment = asker.link.segment
        self.opener = opener
        self.asker = asker  # the one whose question began the current round
        self.askers = [asker]
        self.heard = now  # the time of the latest question

    def still_waits(self, now: int, asker: Asker) -> bool:
        return now - asker.since & WRAP <= (PATIENT_WAIT if self.patient else WAIT)
