"""The services and hosts that have been heard on one segment, shared or not.

It never renews a record by itself: only a device can prove that it is alive.
"""

from gwagent.base.ip import is_link_local
from gwagent.mdns.agenda import SECOND, age
from gwagent.mdns.reader import parent
from gwagent.mdns.scanner import AAAA, PTR, SRV, TARGET, TXT, A, is_candidate
from gwagent.mdns.writer import MAX_SIZE
from gwagent.share.entries import Entry, Held, Service, note_sender
from gwagent.share.names import browsed_type, is_plain_host, is_type
from gwagent.share.rules import Rules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.reader import Record
    from gwagent.mdns.segment import Segment
    from gwagent.share.space import Space

# What is not shared is learnt only while the tables hold less than this.
_UNSHARED_BYTES, _WHILE_LOOKED_AT = 256 * 1024, 1024 * 1024
_ENTRY_BYTES, _RECORD_BYTES = 448, 208  # what the interpreter adds
_MOST = {PTR: 33, SRV: 1, TXT: 8, A: 16, AAAA: 16}  # records in one entry
_BURST = 50  # milliseconds within which TXT records belong together (RFC 6763 §6.8)
_AROUND_TEXT = 28  # bytes of a legacy reply, besides the name and the TXT


class Table:
    """Holds a record whoever sent it, since a sleep proxy speaks for others. Senders tell namesakes apart."""

    def __init__(self, segment: "Segment", space: "Space") -> None:
        self.segment = segment
        self.rules = Rules([])  # all that anyone may find here
        self.is_looked_at = False  # by `browse`, which wants all
        self.services: dict[bytes, Service] = {}
        self.hosts: dict[bytes, Entry] = {}
        self.by_type: dict[bytes, list[Service]] = {}
        self.by_target: dict[bytes, list[Service]] = {}
        self.changed: set[Entry] = set()  # until someone takes them out
        self.refusals = 0  # records that found no room
        self._space = space
        self._remove = self.remove  # one object, for the space to keep with each entry

    def entries(self) -> list[Entry]:
        return list(self.services.values()) + list(self.hosts.values())

    def is_shared(self, entry: Entry) -> bool:
        if isinstance(entry, Service):
            return self.rules.has_type(entry.type)
        for user in self.by_target.get(entry.key, ()):
            if self.rules.has_type(user.type):
                return True
        return self.rules.has_host(entry.key)

    def unshared_bytes(self) -> int:
        return _WHILE_LOOKED_AT if self.is_looked_at else _UNSHARED_BYTES

    def usable(self, addresses: list[Held]) -> list[Held]:
        """RFC 8766 §5.5.2."""
        return [each for each in addresses if self.segment.holds(each.data) and not is_link_local(each.data)]

    def addresses_of(self, service: Service) -> tuple[list[Held], bool]:
        """Its own device's addresses, and whether another device gives its host's name to others."""
        host = self.hosts.get(service.target)
        if not host:
            return [], False
        own = [each for each in host.records if _is_from(each, service)]
        if not own:
            # One host may advertise another's service. If not, the device has moved, or a namesake is left.
            is_namesake = service.has_own_address and any(
                _is_from(each, user) for user in self.by_target[host.key] for each in host.records
            )
            return [] if is_namesake else host.records, False
        service.has_own_address = True
        kinds, families = [each.kind for each in own], [len(sender) for sender in service.senders]
        for other in host.records:
            # Over a family on which the service was never heard, the sender may well be the same device.
            if other not in own and other.kind in kinds and any(len(at) in families for at in other.senders):
                return own, True
        return host.records, False

    def learn(self, now: int, records: "list[Record]", sender: bytes) -> list[tuple[Entry, Held]]:
        """Returns what a response has added or renewed."""
        learnt = []
        located = set()
        # Addresses follow the SRV records that name their hosts. Goodbyes come last, so that one for a
        # record that the same packet replaces matches nothing.
        turns: tuple[list[Record], ...] = ([], [], [])
        for record in records:
            turns[record.kind in (A, AAAA) if record.ttl else 2].append(record)
        for record in turns[0] + turns[1] + turns[2]:
            entry = self._entry_for(now, record, sender)
            if not entry:
                continue
            if not record.ttl:
                self._take_goodbye(entry, record)
            elif record.kind != SRV or entry not in located:  # of several SRV records, one is enough
                held = self._store(now, entry, record, sender)
                learnt += [(entry, held)] if held else []
                if record.kind == SRV:
                    located.add(entry)
        return learnt

    def _entry_for(self, now: int, record: "Record", sender: bytes) -> Entry | None:
        """The one that it belongs to, which is not yet in the table if it is new."""
        name, key = record.name, record.key
        if record.kind in (A, AAAA):
            if key in self.by_target or is_plain_host(key):
                return self.hosts.get(key) or Entry(now, name, key, sender)
            return None
        if record.kind == PTR:
            name, key = record.data, record.data.lower()
            if parent(key) != browsed_type(record.key):
                return None
        if key in self.services:
            return self.services[key]
        return Service(now, name, name if key == name else key, sender) if is_type(parent(key)) else None

    def _store(self, now: int, entry: Entry, record: "Record", sender: bytes) -> Held | None:
        kind, data = record.kind, record.data
        is_odd = kind == TXT and not 0 < len(data) <= MAX_SIZE - _AROUND_TEXT - len(entry.name)
        if is_odd:
            data = b"\0"
        held = _find(entry, record, data) or self._add(now, entry, record, data)
        if not held:
            return None
        held.heard, held.ttl = now, record.ttl
        for old in entry.of_kind(kind) if kind != PTR else ():
            if old is not held:
                self._supersede(now, entry, old, record, sender)
        if isinstance(entry, Service) and kind == TXT and entry.has_odd_text != is_odd:
            entry.has_odd_text = is_odd
            self.changed.add(entry)
        if note_sender(entry if isinstance(entry, Service) else held, sender):
            self.changed.add(entry)
        if held.doubted is not None:
            held.doubted = None
        return held

    def _supersede(self, now: int, entry: Entry, old: Held, new: "Record", sender: bytes) -> None:
        if old.kind == TXT:
            if age(now, old.heard) > _BURST:
                self.drop(entry, old)
        elif new.flush and age(now, old.heard) > SECOND:  # RFC 6762 §10.2
            if sender in old.senders:
                self.drop(entry, old)
            elif old.doubted is None:  # it may be a second interface's, or a namesake's
                old.doubted = now
                self.changed.add(entry)

    def _add(self, now: int, entry: Entry, record: "Record", data: bytes) -> Held | None:
        name, key, kind = entry.name, entry.key, record.kind
        if kind == PTR:
            name, key, data = record.name, record.key, entry.name
        held = Held(now, name, key, kind, data, record.ttl)
        growth = _size_of(held) + (0 if entry.size else _ENTRY_BYTES)
        if not self._make_room(now, entry, growth):
            return None
        if not entry.size:
            self._insert(entry)
        self._space.charge(entry, growth)
        others = entry.of_kind(kind)
        entry.records = entry.records + [held]  # offers keep the old list
        if isinstance(entry, Service) and kind == SRV:
            entry.srv = held
            self._point(entry, data[TARGET:].lower())
        if len(others) >= _MOST[kind]:
            others = [each for each in others if kind != PTR or not is_type(each.key)]
            stalest = max(others, key=lambda each: age(now, each.heard))
            self.drop(entry, stalest)
            if kind == PTR:
                stalest.ttl = 0  # the device still has that subtype, so it gets no goodbye
        self.changed.add(entry)
        return held

    def _make_room(self, now: int, entry: Entry, growth: int) -> bool:
        if not self.is_shared(entry):
            return self._space.used + growth <= self.unshared_bytes()
        if self._space.make_room(now, entry, growth):
            return self.is_shared(entry)  # what made way may have been all that named this host
        self.refusals += 1
        return False

    def _insert(self, entry: Entry) -> None:
        self._space.add(entry, self._remove)
        if isinstance(entry, Service):
            self.services[entry.key] = entry
            self.by_type.setdefault(entry.type, []).append(entry)
        else:
            self.hosts[entry.key] = entry

    def _take_goodbye(self, entry: Entry, goodbye: "Record") -> None:
        """Only of a record that is held: that of an old port must not end the service at its new one."""
        held = _find(entry, goodbye, goodbye.data)
        if not held or (held.kind == TXT and len(entry.of_kind(TXT)) == 1):
            return
        if held.kind == SRV or (held.kind == PTR and is_type(held.key)):
            self.remove(entry)
        else:
            self.drop(entry, held)

    def drop(self, entry: Entry, record: Held) -> None:
        record.is_held = False
        entry.records = [each for each in entry.records if each is not record]
        self._space.charge(entry, -_size_of(record))
        self.changed.add(entry)
        if not entry.records or (isinstance(entry, Service) and entry.srv is record):
            self.remove(entry)

    def remove(self, entry: Entry) -> None:
        if not entry.is_held:
            return
        entry.is_held = False
        self._space.release(entry, self._remove)
        self.changed.add(entry)
        if isinstance(entry, Service):
            del self.services[entry.key]
            _unlist(self.by_type, entry.type, entry)
            self._point(entry, b"")
        else:
            del self.hosts[entry.key]

    def _point(self, service: Service, target: bytes) -> None:
        old, service.target = service.target, target
        service.has_own_address &= target == old
        if target:
            self.by_target.setdefault(target, []).append(service)
        if old:
            _unlist(self.by_target, old, service)
        if is_candidate(old) and old in self.hosts and old not in self.by_target:
            self.remove(self.hosts[old])


def _is_from(address: Held, service: Service) -> bool:
    return address.data in service.senders or not set(address.senders).isdisjoint(service.senders)


def _find(entry: Entry, record: "Record", data: bytes) -> Held | None:
    """Case is ignored in names only: a port, an address or a TXT string is just bytes."""
    for held in entry.records:
        if held.kind == record.kind and held.key == record.key:
            if held.kind == PTR or held.data == data:
                return held
            if held.kind == SRV and held.data[:TARGET] == data[:TARGET] and held.data.lower() == data.lower():
                return held
    return None


def _size_of(record: Held) -> int:
    return _RECORD_BYTES + len(record.name) + len(record.data)


def _unlist(index: dict[bytes, list[Service]], key: bytes, service: Service) -> None:
    index[key].remove(service)
    if not index[key]:
        del index[key]
