"""Segments, their links, and the hosts that ask on them."""

from collections import namedtuple

from gwagent.base.ip import Prefix, is_link_local
from gwagent.mdns.agenda import WRAP
from gwagent.mdns.bucket import Bucket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NamedTuple

PORT = 5353
CANDIDATES, SERVICES = 0, 1  # the two kinds of traffic, which never spend each other's budgets
COPY_WITHIN = 250  # milliseconds within which a host sends all the copies of one question


class Segment:
    """One network of the home: whom it sees, its budgets, and its counters for the status."""

    def __init__(self, name: str, query_budget: Bucket, answer_budget: Bucket) -> None:
        self.name = name
        self.sees: list[Segment] = []
        self.prefixes: list[Prefix] = []
        self.links: list[Link] = []  # IPv4 first: every owner listens there
        self.query_budget = query_budget
        self.answer_budget = answer_budget
        self.queries = self.answers = self.lookups = self.limited = self.cached = 0
        self.malformed = self.rejected = 0

    def attach(self, prefixes: list[Prefix], links: "list[Link]") -> bool:
        """Takes its addresses and links; none, when its device is down. True if it has lost a prefix."""
        kept = [(prefix.address, prefix.length) for prefix in prefixes]
        has_lost = any((old.address, old.length) not in kept for old in self.prefixes)
        self.prefixes, self.links = prefixes, links
        return has_lost

    def holds(self, address: bytes) -> bool:
        for prefix in self.prefixes:  # noqa: SIM110 (a generator would allocate)
            if prefix.holds(address):
                return True
        return False

    def takes_unicast(self, source: bytes, port: int) -> bool:
        """RFC 6762 §5.5: a unicast reply never leaves the link, so a forged source cannot aim one."""
        return port != 0 and (self.holds(source) or is_link_local(source))


class Link:
    """One address family of a segment. `send` and `refilter` are the protocols' only ways out."""

    def __init__(
        self,
        segment: Segment,
        ipv6: bool,
        send: "Callable[..., bool]",
        refilter: "Callable[[], object]",
    ) -> None:
        self.segment = segment
        self.ipv6 = ipv6
        self.send = send  # (packet) to the group, or (packet, address, port)
        self.refilter = refilter  # called when `muted` has changed
        self.muted: tuple[list[bytes], list[bytes]] = ([], [])  # the sources, for each kind of traffic
        # The names multicast here in the last second: when each was asked, and for whom, if any, answered.
        self.asked: dict[bytes, int] = {}
        self.answered: dict[bytes, Asker | None] = {}


# A tuple, since MicroPython regrows an instance for every second attribute that it is given.
if TYPE_CHECKING:

    class Asker(NamedTuple):
        """One host's question, and all that is needed to reply in the form that it needs."""

        since: int
        link: Link
        source: bytes
        port: int
        ident: int
        key: bytes
        name: bytes
        kind: int
        klass: int
        known: tuple[bytes, ...]  # the addresses that it says it has (RFC 6762 §7.1)

else:
    Asker = namedtuple("Asker", "since link source port ident key name kind klass known")


def is_copy(asker: Asker, earlier: Asker) -> bool:
    """Whether a host is merely asking for the other type too, as Chromium does."""
    return (
        asker.source == earlier.source
        and asker.kind != earlier.kind
        and asker.since - earlier.since & WRAP < COPY_WITHIN
    )
