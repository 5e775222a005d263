"""Segments, their links, and the hosts that ask on them."""

from collections import namedtuple

from gwagent.ip import Prefix
from gwagent.mdns.limits import Bucket, Lane

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NamedTuple

    from gwagent.mdns.lookups import Lookup
    from gwagent.mdns.sources import Source

PORT = 5353
LOCAL = -1  # in place of a port: the asker is on the router, and its link takes (key, record)


class Segment:
    def __init__(self, name: str, query_budget: Bucket, answer_budget: Bucket) -> None:
        self.name = name
        self.sees: list[Segment] = []
        self.prefixes: list[Prefix] = []
        self.links: list[Link] = []  # IPv4 first: every owner listens there
        self.query_lane = Lane(query_budget)
        self.answer_lane = Lane(answer_budget)
        self.pending: dict[bytes, Lookup] = {}
        self.sources: dict[bytes, Source] = {}
        self.queries = self.answers = self.lookups = self.limited = self.cached = 0
        self.malformed = self.rejected = 0

    def holds(self, address: bytes) -> bool:
        for prefix in self.prefixes:  # noqa: SIM110 (a generator would allocate)
            if prefix.holds(address):
                return True
        return False


class Link:
    """One address family of a segment. `send` and `mute` are the proxy's only ways out."""

    def __init__(
        self,
        segment: Segment,
        ipv6: bool,
        send: "Callable[..., bool]",
        mute: "Callable[[list[bytes]], object]",
    ) -> None:
        self.segment = segment
        self.ipv6 = ipv6
        self.send = send  # (packet) to the group, or (packet, address, port)
        self.mute = mute  # (the sources whose queries need not be delivered)
        self.muted: list[bytes] = []
        # The names asked and answered here within the last second.
        self.asked: dict[bytes, None] = {}
        self.answered: dict[bytes, list[Asker]] = {}


# One host's question, and all that is needed to reply in the form that it needs. A tuple, since
# MicroPython regrows an instance for every second attribute that it is given.
if TYPE_CHECKING:

    class Asker(NamedTuple):
        since: int
        link: Link
        source: bytes
        port: int
        ident: int
        key: bytes
        name: bytes
        kind: int
        klass: int

else:
    Asker = namedtuple("Asker", "since link source port ident key name kind klass")
