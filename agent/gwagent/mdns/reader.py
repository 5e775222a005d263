"""Reads the questions and records that DNS-SD is made of.

A name is its uncompressed wire form, since an instance's label may hold dots. Its key is the same with
ASCII in lower case (RFC 6762 §16).
"""

import struct
from collections import namedtuple

from gwagent.mdns.scanner import AAAA, ANY, IN, PTR, SRV, TARGET, TXT, A

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NamedTuple

    class Question(NamedTuple):
        name: bytes
        key: bytes
        kind: int
        klass: int

    class Record(NamedTuple):
        name: bytes
        key: bytes
        kind: int
        flush: bool
        ttl: int
        data: bytes  # checked, and with any name in it spelt out; empty for a TXT that does not add up

else:
    Question = namedtuple("Question", "name key kind klass")
    Record = namedtuple("Record", "name key kind flush ttl data")

MAX_TTL = 4500
MAX_ENTRIES = 256
_MAX_HOPS, _MAX_NAME = 8, 255
_ADDRESS_SIZES = {A: 4, AAAA: 16}


class Message:
    """A packet's questions and records."""

    def __init__(self) -> None:
        self.questions: list[Question] = []
        self.known: list[Record] = []  # a query's known answers (RFC 6762 §7.1)
        self.records: list[Record] = []  # a response's, or a probe's
        self.probed: list[bytes] = []  # the keys that a query's authority section claims, whatever the type


def parent(name: bytes) -> bytes:
    return name[name[0] + 1 :] if name else b""


def _past_name(packet: bytes, at: int) -> int:
    while 0 < packet[at] < 64:
        at += packet[at] + 1
    return at + 2 if packet[at] else at + 1


def _name(packet: bytes, at: int, seen: dict[int, bytes]) -> bytes:
    """The name at an offset. Pointers must lead backwards, so none can loop. `seen` has names by offset."""
    name, first = b"", at
    for _ in range(_MAX_HOPS):
        start = at
        if at in seen:
            name = name + seen[at] if name else seen[at]
            break
        while 0 < packet[at] < 64:
            at += packet[at] + 1
        if not packet[at]:
            name += packet[start : at + 1]
            break
        if at > start:
            name += packet[start:at]
        at = (packet[at] << 8 | packet[at + 1]) - 0xC000
        if not 12 <= at < start:
            raise ValueError
    else:
        raise ValueError
    if len(name) > _MAX_NAME:
        raise ValueError
    if packet[first] < 64:
        seen[first] = name
    return name


def _text(data: bytes) -> bytes:
    """TXT data whose strings add up, or nothing. An empty one means one empty string (RFC 6763 §6.1)."""
    at, size = 0, len(data)
    while at < size:
        at += data[at] + 1
    return (data or b"\0") if at == size else b""


def _data(packet: bytes, kind: int, start: int, end: int, seen: dict[int, bytes]) -> bytes:
    """A record's data, or nothing if it is of no use or the wrong length."""
    if kind == TXT:
        return _text(packet[start:end])
    if kind in (PTR, SRV):
        name_at = start if kind == PTR else start + TARGET
        if name_at >= end or _past_name(packet, name_at) != end:
            return b""
        name = _name(packet, name_at, seen)
        return name if kind == PTR else packet[start:name_at] + name
    return packet[start:end] if _ADDRESS_SIZES.get(kind) == end - start else b""


def _fields(layout: str, packet: bytes, at: int, size: int) -> tuple[int, ...]:
    if at + size > len(packet):  # the interpreters differ in what struct would raise
        raise ValueError
    return struct.unpack_from(layout, packet, at)


def _read(packet: bytes) -> Message:
    message = Message()
    _, flags, questions, answers, authorities, additionals = _fields(">6H", packet, 0, 12)
    is_query = not flags & 0x8000
    at = 12
    seen: dict[int, bytes] = {}
    for _ in range(min(questions, MAX_ENTRIES)):
        name, at = _name(packet, at, seen), _past_name(packet, at)
        kind, klass = _fields(">HH", packet, at, 4)
        at += 4
        if is_query and klass & 0x7FFF in (IN, ANY):
            message.questions.append(Question(name, name.lower(), kind, klass))
    if questions > MAX_ENTRIES:
        return message
    for index in range(min(answers + authorities + (0 if is_query else additionals), MAX_ENTRIES)):
        name, at = _name(packet, at, seen), _past_name(packet, at)
        kind, klass, ttl, length = _fields(">HHIH", packet, at, 10)
        start, at = at + 10, at + 10 + length
        if at > len(packet):
            raise ValueError
        if klass & 0x7FFF != IN:
            continue
        key = name.lower()
        is_known = is_query and index < answers
        if is_query and not is_known:
            message.probed.append(key)
        data = _data(packet, kind, start, at, seen)
        if data or kind == TXT:
            key = name if key == name else key  # one object, where the table can keep one
            record = Record(name, key, kind, klass > IN, min(ttl, MAX_TTL), data)
            (message.known if is_known else message.records).append(record)
    return message


def read(packet: bytes) -> Message | None:
    """None if the packet is malformed."""
    try:
        return _read(packet)
    except (IndexError, ValueError):
        return None
