"""Token buckets, and the fair queue in which packets wait for them."""

from gwagent.mdns.agenda import WRAP, Agenda

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gwagent.mdns.segment import Asker, Segment

    # Sends its packet unless that has become pointless, and says whether it did.
    Send = Callable[[int, Any], bool]
    Job = tuple[int, Asker, Send, Any]

MAX_WAIT = 2000  # beyond this, most askers have given up
_LANE_SIZE = 128
_DRAIN_EVERY = 20
TOKEN = 1000  # levels are in thousandths, so that a rate per second is a gain per millisecond


class Bucket:
    def __init__(self, now: int, rate: int, burst: int) -> None:
        self.level = burst * TOKEN
        self._at = now
        self.resize(rate, burst)

    def resize(self, rate: int, burst: int) -> None:
        self.rate = rate
        self.size = burst * TOKEN
        self.level = min(self.level, self.size)

    def ready(self, now: int) -> bool:
        """Refills, and says whether a token is there to take."""
        elapsed = now - self._at & WRAP
        self._at = now
        if elapsed > (self.size - self.level) // self.rate:
            self.level = self.size
        else:
            self.level += elapsed * self.rate
        return self.level >= TOKEN


def _group(groups: "list[tuple[Any, list[Any]]]", owner: object) -> "list[Any]":
    for group in groups:
        if group[0] == owner:
            return group[1]
    groups.append((owner, []))
    return groups[-1][1]


class FairQueue:
    """Segments take turns, and within a segment's turn its sources take turns."""

    def __init__(self) -> None:
        self._segments: list[tuple[Segment, list[tuple[bytes, list[Job]]]]] = []
        self.length = 0

    def push(self, job: "Job") -> None:
        asker = job[1]
        _group(_group(self._segments, asker.link.segment), asker.source).append(job)
        self.length += 1

    def pop(self) -> "Job":
        segment = self._segments.pop(0)
        source = segment[1].pop(0)
        job = source[1].pop(0)
        if source[1]:
            segment[1].append(source)
        if segment[1]:
            self._segments.append(segment)
        self.length -= 1
        return job

    def shed(self) -> "Job":
        """Takes out the newest job of the greediest source on the greediest segment."""
        segment = max(self._segments, key=lambda group: sum([len(jobs) for _, jobs in group[1]]))
        source = max(segment[1], key=lambda group: len(group[1]))
        job = source[1].pop()
        if not source[1]:
            segment[1].remove(source)
        if not segment[1]:
            self._segments.remove(segment)
        self.length -= 1
        return job


class Lane:
    """One segment's queries, or its answers."""

    def __init__(self, bucket: Bucket) -> None:
        self.bucket = bucket
        self.first_tries = FairQueue()
        self.retries = FairQueue()
        self.congested = False


class Pacer:
    """Every packet leaves through here, within its lane's budget and the overall one."""

    def __init__(self, agenda: Agenda, total: Bucket, refuse: "Callable[[int, Asker], object]") -> None:
        self.total = total
        self._agenda = agenda
        self._refuse = refuse
        self._congested: list[Lane] = []

    def submit(
        self, now: int, lane: Lane, asker: "Asker", send: "Send", subject: object, retry: bool = False
    ) -> None:
        if not lane.congested and lane.bucket.ready(now) and self.total.ready(now):
            if send(now, subject):
                lane.bucket.level -= TOKEN
                self.total.level -= TOKEN
            return
        queue = lane.retries if retry else lane.first_tries
        queue.push((now, asker, send, subject))
        if queue.length > _LANE_SIZE:
            self._refuse(now, queue.shed()[1])
        if not lane.congested:
            lane.congested = True
            if not self._congested:
                self._agenda.after(now, _DRAIN_EVERY, self._drain)
            self._congested.append(lane)

    def _drain(self, now: int, _: None) -> None:
        lanes = self._congested
        blocked: list[Lane] = []
        try:
            while lanes and self.total.ready(now):
                lane = lanes.pop(0)
                queue = lane.first_tries if lane.first_tries.length else lane.retries
                if not queue.length:
                    lane.congested = False
                elif not lane.bucket.ready(now):
                    blocked.append(lane)
                else:
                    lanes.append(lane)
                    since, asker, send, subject = queue.pop()
                    if now - since & WRAP > MAX_WAIT:
                        self._refuse(now, asker)
                    elif send(now, subject):
                        lane.bucket.level -= TOKEN
                        self.total.level -= TOKEN
        finally:
            lanes.extend(blocked)
            if lanes:
                self._agenda.after(now, _DRAIN_EVERY, self._drain)
