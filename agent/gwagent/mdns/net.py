"""The segments, the overall budget and the two agendas: what the proxy and the relay have in common.

It is told the time, and speaks only through each Link's callbacks. Whoever drives it calls `agenda.run` when
`agenda.next_delay` says, and `chores.run_one` when `chores.next_delay` does and no packet waits to be read.
"""

from gwagent.mdns.agenda import Agenda
from gwagent.mdns.bucket import Bucket
from gwagent.mdns.segment import Segment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypedDict

    class Limits(TypedDict):
        """The settings that concern mDNS."""

        lookup_rate: int
        lookup_burst: int
        query_rate: int
        query_burst: int
        answer_rate: int
        answer_burst: int
        total_rate: int
        total_burst: int
        cache_size: int
        cache_per_source: int
        dns_sees: list[str]


class Net:
    """The home's networks, as the protocols know them."""

    def __init__(self, now: int, limits: "Limits") -> None:
        self.segments: dict[str, Segment] = {}
        self.total = Bucket(now, limits["total_rate"], limits["total_burst"])
        self.agenda = Agenda()  # what a call may be waiting for
        self.chores = Agenda()  # all other work, in small pieces
        # Those who ask from the router itself, its programs and dnsmasq, count as segments without links.
        self.router, self.dns = [_new_segment(now, "", limits) for _ in range(2)]

    def configure(self, now: int, limits: "Limits", policy: dict[str, list[str]]) -> None:
        """Sets the limits, the segments and whom each sees. A segment that stays keeps all it knows."""
        self.total.resize(limits["total_rate"], limits["total_burst"])
        for name in list(self.segments):
            if name not in policy:
                gone = self.segments.pop(name)
                gone.sees = []
                gone.attach([], [])
        for name in policy:
            if name not in self.segments:
                self.segments[name] = _new_segment(now, name, limits)
        for name, segment in self.segments.items():
            segment.sees = [self.segments[seen] for seen in policy[name]]
        self.router.sees = list(self.segments.values())
        self.dns.sees = [self.segments[seen] for seen in limits["dns_sees"]]
        for segment in self.router.sees + [self.router, self.dns]:
            segment.query_budget.resize(limits["query_rate"], limits["query_burst"])
            segment.answer_budget.resize(limits["answer_rate"], limits["answer_burst"])


def _new_segment(now: int, name: str, limits: "Limits") -> Segment:
    query = Bucket(now, limits["query_rate"], limits["query_burst"])
    answer = Bucket(now, limits["answer_rate"], limits["answer_burst"])
    return Segment(name, query, answer)
