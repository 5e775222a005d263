"""The candidates that have been heard, and who may change them."""

from gwagent.mdns.agenda import SECOND, WRAP
from gwagent.mdns.scanner import MAX_TTL
from gwagent.mdns.segment import Segment

# MicroPython's dictionaries fill up completely and keep their tombstones, so a miss in a big one
# that has seen churn scans all of it. Many small ones keep a miss cheap.
_SHARDS = 128
_SAME_QUESTION = 100  # two answers this close were both given to one question
_FAIR_PART = 8  # any segment can have an eighth of the cache


class Record:
    """An address that a name has on one segment, and who said so."""

    ours = False
    several = False  # its name has been heard with another address of its family too
    sibling: "Record | None" = None  # the name's address of the other family, on the same segment
    asked_for_ipv6 = False  # its owner has lately been asked whether there is a sibling
    answered_neighbour: int | None = None  # when its owner last answered a host on its own segment

    def __init__(self, now: int, segment: Segment, source: bytes, address: bytes, ttl: int) -> None:
        self.since = now
        self.segment = segment
        self.source = address if source == address else source  # one object, in the usual case
        self.address = address
        self.ttl = ttl

    def remaining(self, now: int) -> int:
        """Seconds to live; 0 or less once expired or withdrawn."""
        return self.ttl - (now - self.since & WRAP) // SECOND

    def is_ipv6(self) -> bool:
        return len(self.address) == 16

    def living_sibling(self, now: int) -> "Record | None":
        return self.sibling if self.sibling and self.sibling.remaining(now) > 0 else None

    def in_family(self, now: int, ipv6: bool) -> "Record":
        """The name's record of that family, if it has one; otherwise this."""
        sibling = self.sibling and self.living_sibling(now)
        return sibling if sibling and sibling.is_ipv6() == ipv6 else self


class OwnRecord(Record):
    """One of the router's own names. It lives until it is unpinned, and no host can change it."""

    ours = True

    def __init__(self, now: int, segment: Segment, name: bytes, address: bytes) -> None:
        super().__init__(now, segment, b"", address, MAX_TTL)
        self.name = name
        self.lifetime = 0
        self.told = set(segment.links)  # the links that are owed a goodbye

    def remaining(self, now: int) -> int:
        return self.ttl


def _speaks_for(heard: Record, held: Record) -> bool:
    """Whether a record comes from a host that may change one that is held."""
    return heard.source in (held.source, held.address)


def _dispute(held: Record, heard: Record) -> Record | None:
    """Another host can change nothing. It may agree, or show that two hosts answer for the name."""
    if not heard.ttl:
        return None
    if heard.address == held.address:
        return held
    if heard.since - held.since & WRAP < _SAME_QUESTION:
        held.several = True
    return None


class Cache:
    """A name has at most one record for each segment and family (pion's may differ), oldest first."""

    def __init__(self) -> None:
        self.size = 0
        self.capacity = self.share = 0
        self._shards: list[dict[bytes, tuple[Record, ...]]] = [{} for _ in range(_SHARDS)]
        self._held_by: dict[bytes, int] = {}
        self._swept = self._hand = 0

    def find(self, now: int, key: bytes, segment: Segment) -> Record | None:
        """The segment's own record, lest an owner be contradicted, or else the oldest that it may see."""
        found = None
        for record in self._shards[hash(key) % _SHARDS].get(key, ()):
            if record.remaining(now) > 0:
                if record.segment is segment or (record.ours and record.segment in segment.sees):
                    return record
                if not found and record.segment in segment.sees:
                    found = record
        return found

    def is_sole(self, now: int, key: bytes, record: Record) -> bool:
        """Whether a record's address is the only one that its name has, on any segment."""
        records = [
            other for other in self._shards[hash(key) % _SHARDS].get(key, ()) if other.remaining(now) > 0
        ]
        return record.ours or not any(other.several or other.address != record.address for other in records)

    def pin(self, record: OwnRecord) -> None:
        self._shards[hash(record.name) % _SHARDS][record.name] = (record,)

    def unpin(self, record: OwnRecord) -> None:
        if record.ttl:
            self._remove(self._shards[hash(record.name) % _SHARDS], record.name, record)

    def learn(self, now: int, key: bytes, heard: Record) -> Record | None:
        """Takes in a record or a goodbye, and returns the record that stands, or None if it was refused."""
        shard = self._shards[hash(key) % _SHARDS]
        sibling = None
        for held in shard.get(key, ()):
            if held.segment is not heard.segment:
                continue
            if held.remaining(now) <= 0:
                self._remove(shard, key, held)
            elif held.ours or held.is_ipv6() == heard.is_ipv6():
                return self._update(held, heard)
            else:
                sibling = held
        # Nothing ties a host's IPv4 and IPv6 sources together: only one of the same family is a stranger.
        if sibling and len(heard.source) == len(sibling.source) and not _speaks_for(heard, sibling):
            return _dispute(sibling, heard)
        # Without room, the record still reaches those who are waiting for it.
        if heard.ttl and (self._has_room(heard.source) or self._make_room(now, heard)):
            shard[key] = shard.get(key, ()) + (heard,)
            self._count(heard, 1)
            if sibling:
                heard.sibling, sibling.sibling = sibling, heard
                if heard.is_ipv6():  # left alone, it would be given to askers that have only IPv4
                    heard.ttl = min(heard.ttl, sibling.remaining(now))
        return heard

    def _make_room(self, now: int, heard: Record) -> bool:
        if now - self._swept & WRAP >= SECOND:
            self.sweep(now)
        if self.size >= self.capacity and self._held_by.get(heard.source, 0) < self.share:
            self._take_from_greedier(heard.segment)
        return self._has_room(heard.source)

    def _update(self, held: Record, heard: Record) -> Record | None:
        if held.ours or not _speaks_for(heard, held):
            return _dispute(held, heard)
        if heard.address != held.address:
            if not heard.ttl:
                return held
            # RFC 6762 §10.2: only a later one replaces.
            held.several = heard.since - held.since & WRAP < SECOND
            held.address = heard.address
        held.since, held.ttl = heard.since, heard.ttl
        return held

    def _take_from_greedier(self, segment: Segment) -> None:
        """A full cache evicts only so that one segment cannot keep another out."""
        if segment.cached >= self.capacity // _FAIR_PART:
            return
        self._hand = (self._hand + 1) % _SHARDS
        for shard in self._shards[self._hand :] + self._shards[: self._hand]:
            for key, records in shard.items():
                if records[0].segment.cached > self.capacity // _FAIR_PART and not records[0].ours:
                    self._remove(shard, key, records[0])
                    return

    def _has_room(self, source: bytes) -> bool:
        return self.size < self.capacity and self._held_by.get(source, 0) < self.share

    def _count(self, record: Record, change: int) -> None:
        self.size += change
        record.segment.cached += change
        held = self._held_by[record.source] = self._held_by.get(record.source, 0) + change
        if not held:
            del self._held_by[record.source]

    def _remove(self, shard: dict[bytes, tuple[Record, ...]], key: bytes, record: Record) -> None:
        record.ttl = 0
        others = tuple([other for other in shard.pop(key) if other is not record])
        if others:
            shard[key] = others
        if not record.ours:
            self._count(record, -1)

    def sweep(self, now: int, renumbered: bool = False) -> None:
        """Forgets what has expired, no longer fits, or after a renumbering lies outside its segment."""
        self._swept = now
        for shard in self._shards:
            for key, records in list(shard.items()) if shard else ():
                for record in records:
                    stranded = renumbered and not record.segment.holds(record.address)
                    if (
                        stranded
                        or record.remaining(now) <= 0
                        or (self.size > self.capacity and not record.ours)
                    ):
                        self._remove(shard, key, record)
            if not shard:
                shard.clear()  # gives back its table
