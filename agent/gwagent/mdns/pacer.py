"""The way out for the packets of calls, and the fair queues in which they wait for their budget."""

from collections import namedtuple

from gwagent.mdns.agenda import WRAP, Agenda
from gwagent.mdns.bucket import Bucket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NamedTuple, TypeVar

    from gwagent.mdns.segment import Asker, Link, Segment

    Subject = TypeVar("Subject")
    Owner = TypeVar("Owner")
    Item = TypeVar("Item")

    class _Job(NamedTuple):
        since: int
        payer: Asker | None
        send: Callable[..., bool]
        subject: object

else:
    _Job = namedtuple("_Job", "since payer send subject")

MAX_WAIT = 2000  # beyond this, most askers have given up
FIRST_TRY, RETRY = 0, 1  # the lower rank leaves first, and only a dropped first try is a refusal
_QUEUE_SIZE = 128
_DRAIN_EVERY = 20


def _items_of(groups: "list[tuple[Owner, list[Item]]]", owner: "Owner") -> "list[Item]":
    for other, items in groups:
        if other == owner:
            return items
    items = []
    groups.append((owner, items))
    return items


class _FairQueue:
    """Segments take turns, and within a segment's turn its sources take turns."""

    def __init__(self) -> None:
        self._segments: list[tuple[Segment | None, list[tuple[bytes, list[_Job]]]]] = []
        self.length = 0

    def push(self, job: _Job) -> None:
        segment, source = (job.payer.link.segment, job.payer.source) if job.payer else (None, b"")
        _items_of(_items_of(self._segments, segment), source).append(job)
        self.length += 1

    def pop(self) -> _Job:
        segment, sources = self._segments.pop(0)
        source, jobs = sources.pop(0)
        job = jobs.pop(0)
        if jobs:
            sources.append((source, jobs))
        if sources:
            self._segments.append((segment, sources))
        self.length -= 1
        return job

    def shed(self) -> _Job:
        """Takes out the newest job of the greediest source on the greediest segment."""
        segment, sources = max(self._segments, key=lambda group: sum([len(jobs) for _, jobs in group[1]]))
        source, jobs = max(sources, key=lambda group: len(group[1]))
        job = jobs.pop()
        if not jobs:
            sources.remove((source, jobs))
        if not sources:
            self._segments.remove((segment, sources))
        self.length -= 1
        return job


class Pacer:
    """Sends within a segment's budget and the overall one."""

    def __init__(self, agenda: Agenda, total: Bucket, strike: "Callable[[int, Link, bytes], object]") -> None:
        self.total = total
        self._agenda = agenda
        self._strike = strike
        self._queues: dict[Bucket, list[_FairQueue]] = {}  # by rank, for each budget that has run out
        self._turns: list[Bucket] = []

    def waiting(self) -> int:
        return sum([queue.length for queues in self._queues.values() for queue in queues])

    def submit(
        self,
        now: int,
        budget: Bucket,
        payer: "Asker | None",
        send: "Callable[[int, Subject], bool]",
        subject: "Subject",
        rank: int = FIRST_TRY,
    ) -> None:
        """Calls `send` when there is budget. It sends unless that has become pointless, and says which.

        The payer is whose question caused the packet. Our own have none, so nobody is blamed for them.
        """
        if budget not in self._queues:
            if budget.ready(now) and self.total.ready(now):
                if send(now, subject):
                    budget.take(now)
                    self.total.take(now)
                return
            if not self._queues:
                self._agenda.after(now, _DRAIN_EVERY, self._drain, None)
            self._queues[budget] = [_FairQueue(), _FairQueue()]
            self._turns.append(budget)
        queue = self._queues[budget][rank]
        queue.push(_Job(now, payer, send, subject))
        if queue.length > _QUEUE_SIZE:
            self._drop(now, queue.shed(), rank)

    def _drop(self, now: int, job: _Job, rank: int) -> None:
        if job.payer and rank == FIRST_TRY:
            self._strike(now, job.payer.link, job.payer.source)

    def _drain(self, now: int, _: None) -> None:
        turns = self._turns
        spent: list[Bucket] = []
        try:
            while turns and self.total.ready(now):
                budget = turns.pop(0)
                ranks = [rank for rank, queue in enumerate(self._queues[budget]) if queue.length]
                if not ranks:
                    del self._queues[budget]
                elif budget.ready(now):
                    turns.append(budget)
                    self._send_next(now, budget, ranks[0])
                else:
                    spent.append(budget)
        finally:
            turns.extend(spent)
            if turns:
                self._agenda.after(now, _DRAIN_EVERY, self._drain, None)

    def _send_next(self, now: int, budget: Bucket, rank: int) -> None:
        job = self._queues[budget][rank].pop()
        if now - job.since & WRAP > MAX_WAIT:
            self._drop(now, job, rank)
        elif job.send(now, job.subject):
            budget.take(now)
            self.total.take(now)
