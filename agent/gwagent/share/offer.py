"""A service or a host as one away segment knows it."""

from gwagent.mdns.scanner import TARGET
from gwagent.share.claims import FREE, Claim
from gwagent.share.rules import Rules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.segment import Asker, Link
    from gwagent.share.entries import Entry, Held
    from gwagent.share.home import Home

    # What is to be said of an offer: the keys of PTR records, and the types of others.
    Parts = set[bytes | int]
    Listener = Link | Asker | None  # a legacy asker is answered alone; None is everyone, unasked


class Outlet:
    """The shares from one home to one away segment."""

    def __init__(self, home: "Home") -> None:
        self.home = home
        self.rules = Rules([])


class Offer(Claim):
    """A name that is wanted away, with the records that may be said under it."""

    is_paused = True  # something is being found out: it stays listed, and nothing is said of it
    was_said = False
    was_denied = False  # an NSEC record has denied one of this host's families
    type = b""  # a service's
    host: "Offer | None" = None  # that which a service leads to
    passed_over: "Offer | None" = None  # its host's own name, while that is taken
    # What is under way is kept here: in MicroPython's dictionaries, a miss after much churn is slow.
    debts: "tuple[Debt, ...]" = ()
    wants: "tuple[Want, ...]" = ()
    users: dict[bytes, int]  # of a host: how many services of each type need it

    def __init__(self, outlet: Outlet, entry: "Entry", name: bytes, key: bytes, kind: int) -> None:
        super().__init__(name, key, kind)
        self.outlet = outlet
        self.entry = entry
        self.records: list[Held] = []

    def is_live(self) -> bool:
        host = self.host
        return self.state == FREE and not self.is_paused and (not host or host.is_live())

    def debt_on(self, link: "Link") -> "Debt | None":
        for debt in self.debts:
            if debt.link is link:
                return debt
        return None

    def data_of(self, srv: "Held") -> bytes:
        return srv.data[:TARGET] + self.host.name if self.host else srv.data


class Want:
    """Parts of an offer that are to be said once its device has been heard."""

    def __init__(self, now: int, offer: Offer, listener: "Listener", parts: "Parts") -> None:
        self.since = now
        self.offer = offer
        self.listener = listener
        self.parts = parts
        offer.wants += (self,)


class Debt:
    """Parts of an offer that one link is owed, and those that it was told in the last second."""

    def __init__(self, offer: Offer, link: "Link") -> None:
        self.offer = offer
        self.link = link
        self.owed: Parts | None = None
        self.said: Parts | None = None
        self.said_at = 0
        self.put_off: Parts | None = None  # until that second is over
        offer.debts += (self,)

    def close_if_paid(self) -> None:
        if not (self.owed or self.said):
            self.offer.debts = tuple([each for each in self.offer.debts if each is not self])
