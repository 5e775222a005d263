"""What has been heard of the shared services on one home segment.

The table checks and completes records. It never refreshes them: only a device can prove that it is alive.
"""

from gwagent.base.ip import is_link_local
from gwagent.mdns.agenda import SECOND, WRAP
from gwagent.mdns.reader import MAX_TTL, Record, is_same, parent, remaining
from gwagent.mdns.scanner import AAAA, PTR, SRV, TARGET, TXT, A
from gwagent.mdns.segment import Segment

INSTANCE, HOST, LISTING = 0, 1, 2  # a listing says that a type exists (RFC 6763 §9)
ENUMERATION = b"\x09_services\x07_dns-sd\x04_udp\x05local\0"
LOCAL = b"\x05local\0"
SUBTYPE = b"\x04_sub"
BYTES_IN_ALL, BYTES_PER_SENDER = 512 * 1024, 192 * 1024
_ITEM_BYTES, _RECORD_BYTES = 256, 128  # what the interpreter adds: for an item or its offer, and for a record
_RECORDS_PER_ITEM = 24
_UNCLAIMED_FOR = 2000  # an address may come just before the SRV record that names its host


class Item:
    """An instance with its PTR, SRV and TXT records; a host with its addresses; or a listing."""

    incomplete = False  # when it was last heard, it lacked a part of its bundle
    chased: int | None = None  # when the asking for those parts began
    tries = 0

    def __init__(self, now: int, key: bytes, role: int, sender: bytes) -> None:
        self.key = key
        self.role = role
        self.type = parent(key) if role == INSTANCE else key if role == LISTING else b""
        self.sender = sender  # who first spoke of it, and is charged for it
        self.heard = now
        self.size = 0
        self.records: list[Record] = []
        self.srv: Record | None = None
        self.target = b""  # the key of an instance's host


class Space:
    """The bytes that all tables hold, and each sender's part of them."""

    def __init__(self) -> None:
        self.used = 0
        self.held_by: dict[bytes, int] = {}

    def has_room(self, sender: bytes, growth: int) -> bool:
        fits = self.used + growth <= BYTES_IN_ALL and self.held_by.get(sender, 0) + growth <= BYTES_PER_SENDER
        return fits or growth <= 0

    def charge(self, item: Item, size: int) -> None:
        held = self.held_by[item.sender] = self.held_by.get(item.sender, 0) + size - item.size
        if not held:
            del self.held_by[item.sender]
        self.used += size - item.size
        item.size = size


def _replaces(new: Record, old: Record) -> bool:
    if old.kind != new.kind or old.key != new.key:
        return False
    if old.data == new.data or new.kind in (PTR, SRV, TXT):  # an instance has one of each
        return True
    flushed = new.flush and new.heard - old.heard & WRAP > SECOND  # RFC 6762 §10.2
    return flushed or remaining(new.heard, old) <= 0


def _renew(item: Item, record: Record) -> bool:
    """Nearly every record that is heard is held already. False if this one changes anything but its age."""
    place = -1
    for index in range(len(item.records)):
        old = item.records[index]
        if old.kind == record.kind:
            if old.data == record.data and old.name == record.name:
                place = index
            elif _replaces(record, old):
                return False
    if place >= 0:
        item.records[place] = record
        if record.kind == SRV:
            item.srv = record
    return place >= 0


class Table:
    """Holds a record whoever sent it, since a sleep proxy speaks for others; its addresses are the judge."""

    def __init__(self, segment: Segment, space: Space) -> None:
        self.segment = segment
        self.types: set[bytes] = set()  # those shared with anyone
        self.hosts: set[bytes] = set()
        self.audience = 0  # how many segments they are shared with
        self.items: dict[bytes, Item] = {}
        self.users: dict[bytes, list[Item]] = {}  # for each SRV target, the instances that name it
        self.touched: set[bytes] = set()  # the keys that were heard or removed, until someone clears this
        self._space = space
        self._pressed = 0

    def usable(self, address: bytes) -> bool:
        return self.segment.holds(address) and not is_link_local(address)  # RFC 8766 §5.5.2

    def _place_of(self, record: Record) -> tuple[bytes, int] | None:
        """The key and role of the item that a record belongs to, if it has any business here."""
        if record.kind in (A, AAAA):
            return (record.key, HOST) if parent(record.key) == LOCAL and self.usable(record.data) else None
        if record.kind == PTR:
            key = record.data.lower()
            if record.key == ENUMERATION:  # one device's goodbye says nothing of the others
                return (key, LISTING) if key in self.types and record.ttl else None
            kind = parent(key)
            leads_there = record.key == kind or parent(record.key) == SUBTYPE + kind  # RFC 6763 §7.1
            return (key, INSTANCE) if kind in self.types and leads_there else None
        if record.kind == SRV and parent(record.data[TARGET:]).lower() != LOCAL:
            return None
        return (record.key, INSTANCE) if parent(record.key) in self.types else None

    def learn(self, now: int, record: Record, sender: bytes) -> bool:
        """False if there is no room for it."""
        place = self._place_of(record)
        if not place:
            return True
        key, role = place
        item = self.items.get(key)
        if not record.ttl:
            if item:
                self._take_goodbye(item, record)
            return True
        if item and _renew(item, record):
            item.heard = now
            self.touched.add(key)
            return True
        return self._add(now, item or Item(now, key, role, sender), record)

    def _add(self, now: int, item: Item, record: Record) -> bool:
        key = item.key
        records = [old for old in item.records if not _replaces(record, old)] + [record]
        if item.role == INSTANCE and len(records) > _RECORDS_PER_ITEM:  # Cast senders keep inventing subtypes
            records.remove(next(old for old in records if old.kind == PTR and old.key != item.type))
        size = self._size_of(records)
        if len(records) > _RECORDS_PER_ITEM or not self._make_room(now, item, size):
            return False
        self._space.charge(item, size)
        self.items[key], item.records, item.heard = item, records, now
        if record.kind == SRV:
            item.srv = record
            self._point(item, record.data[TARGET:].lower())
        self.touched.add(key)
        return True

    def _size_of(self, records: list[Record]) -> int:
        size = _ITEM_BYTES * (1 + self.audience)
        for record in records:
            size += _RECORD_BYTES + len(record.name) + len(record.data)
        return size

    def _make_room(self, now: int, item: Item, size: int) -> bool:
        if self._space.has_room(item.sender, size - item.size):
            return True
        if now - self._pressed & WRAP >= SECOND:
            self._pressed = now
            self.sweep(now, pressed=True, spared=item)
        return self._space.has_room(item.sender, size - item.size)

    def _take_goodbye(self, item: Item, goodbye: Record) -> None:
        """Only of a record that is held: that of an old port must not end the service at its new one."""
        kept = [old for old in item.records if not is_same(old, goodbye)]
        if len(kept) == len(item.records) or goodbye.kind == TXT:
            return
        if not kept or goodbye.kind == SRV or goodbye.key == item.type:
            self._remove(item)
        else:
            self._keep_only(item, kept)
            self.touched.add(item.key)

    def _keep_only(self, item: Item, records: list[Record]) -> None:
        item.records = records
        self._space.charge(item, min(item.size, self._size_of(records)))
        if item.srv and item.srv not in records:
            item.srv = None
            self._point(item, b"")
            self.touched.add(item.key)

    def _point(self, item: Item, target: bytes) -> None:
        if target == item.target:
            return
        if item.target:
            self.users[item.target].remove(item)
            if not self.users[item.target]:
                del self.users[item.target]
            if item.target in self.items and item.target not in self.users and item.target not in self.hosts:
                self.touched.add(item.target)  # nothing shares it any longer
        item.target = target
        if target:
            self.users.setdefault(target, []).append(item)

    def _remove(self, item: Item) -> None:
        del self.items[item.key]
        self._space.charge(item, 0)
        self._point(item, b"")
        self.touched.add(item.key)

    def missing(self, now: int, item: Item) -> list[tuple[bytes, int]]:
        """The questions for what an instance's bundle lacks."""
        first = item.records[0]
        name = first.data if first.kind == PTR else first.name
        questions = []
        for kind in (PTR, SRV, TXT):
            if not _has_living(now, item, kind):
                questions.append((parent(name) if kind == PTR else name, kind))
        host = self.items.get(item.target)
        if item.srv and not (host and (_has_living(now, host, A) or _has_living(now, host, AAAA))):
            questions.append((item.srv.data[TARGET:], A))
            questions.append((item.srv.data[TARGET:], AAAA))
        return questions

    def sweep(self, now: int, pressed: bool = False, spared: Item | None = None) -> None:
        """Unless room is short, items outlive their records, so that a host can still be asked for."""
        for item in list(self.items.values()):
            age = now - item.heard & WRAP
            if item.role == HOST:
                unwanted = age > _UNCLAIMED_FOR and item.key not in self.users and item.key not in self.hosts
            else:
                unwanted = item.type not in self.types
            useless = pressed and age > _UNCLAIMED_FOR and (item.incomplete or _has_expired(now, item))
            # Each record goes by its own age, or it would live again when the clock wraps.
            recent = [record for record in item.records if now - record.heard & WRAP <= MAX_TTL * SECOND]
            if item is spared:
                continue
            if unwanted or useless or not recent:
                self._remove(item)
            elif len(recent) < len(item.records):
                self._keep_only(item, recent)

    def clear(self) -> None:
        for item in list(self.items.values()):
            self._remove(item)


def _has_living(now: int, item: Item, kind: int) -> bool:
    """Of an instance's PTR records, only its type's counts."""
    for record in item.records:
        if record.kind == kind and (kind != PTR or record.key == item.type) and remaining(now, record) > 0:
            return True
    return False


def _has_expired(now: int, item: Item) -> bool:
    return all(remaining(now, record) <= 0 for record in item.records)
