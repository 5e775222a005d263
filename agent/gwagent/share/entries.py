"""What a table is made of: services and hosts, each with the records that were heard of it."""

from gwagent.mdns.agenda import SECOND, WRAP
from gwagent.mdns.reader import parent

_SENDERS = 4  # two interfaces, each with both families


class Held:
    """A record. Hearing it again renews it; other data make another."""

    is_held = True
    senders: tuple[bytes, ...] = ()  # of an address
    doubted: int | None = None  # when another sender's address would have flushed this one

    def __init__(self, now: int, name: bytes, key: bytes, kind: int, data: bytes, ttl: int) -> None:
        self.name = name
        self.key = key
        self.kind = kind
        self.data = data
        self.ttl = ttl
        self.heard = now

    def remaining(self, now: int) -> int:
        """Seconds to live; 0 or less once expired."""
        return self.ttl - (now - self.heard & WRAP) // SECOND

    def is_young(self, now: int) -> bool:
        """Whether it has over half of its life ahead, as a known answer must (RFC 6762 §7.1)."""
        return now - self.heard & WRAP < self.ttl * (SECOND // 2)


class Entry:
    """A host with its addresses, unless it is a service."""

    is_held = True
    is_silent = False  # it was asked several times, and did not answer
    size = 0
    scans = 0  # rounds of upkeep since it last changed

    def __init__(self, now: int, name: bytes, key: bytes, payer: bytes) -> None:
        self.name = name
        self.key = key
        self.payer = payer  # who first spoke of it, and is charged for its room
        self.heard = now
        self.records: list[Held] = []

    def of_kind(self, kind: int) -> list[Held]:
        return [record for record in self.records if record.kind == kind]


class Service(Entry):
    """An instance with its PTR, SRV and TXT records."""

    srv: Held | None = None
    target = b""  # the key of its host
    senders: tuple[bytes, ...] = ()
    has_own_address = False  # one of its senders has given an address for its host
    has_odd_text = False  # an empty TXT stands in for one that cannot cross
    asked_in_vain = 0  # how often it was asked for the parts that a service can do without

    def __init__(self, now: int, name: bytes, key: bytes, payer: bytes) -> None:
        super().__init__(now, name, key, payer)
        self.type = parent(key)

    def pointer(self, key: bytes) -> Held | None:
        """The PTR record of its type or of a subtype."""
        for record in self.records:
            if record.key == key:
                return record
        return None


def note_sender(subject: "Held | Service", sender: bytes) -> bool:
    """True if it is a new one."""
    if sender in subject.senders:
        return False
    subject.senders = (sender,) + subject.senders[: _SENDERS - 1]
    return True
