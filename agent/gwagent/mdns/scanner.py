"""Finds the candidates in an mDNS packet. A packet that has none costs no allocation.

A name is kept as it is on the wire, 44 bytes; its key is the same in lower case.
"""

import re
import struct
from collections import namedtuple

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import NamedTuple

    class Entry(NamedTuple):
        """A question, or an address record."""

        key: bytes
        name: bytes
        kind: int
        klass: int
        ttl: int
        address: bytes  # empty in a question
        claimed: bool  # the record is in the authority section, as a probe's is (RFC 6762 §8.2)

else:
    Entry = namedtuple("Entry", "key name kind klass ttl address claimed")

A, PTR, TXT, AAAA, SRV, ANY = 1, 12, 16, 28, 33, 255
TARGET = 6  # where the host's name begins in an SRV record's data
EITHER = 0  # in place of a type: the query asked for both families
IN = 1  # a question's class; with the top bit set, it asks for a unicast reply (RFC 6762 §5.4)
ONE_QUESTION, QUERY, RESPONSE, NEITHER = 0, 1, 2, 3
MAX_SIZE = 8952  # RFC 6762 §17: 9,000 bytes with the IP and UDP headers
MAX_ENTRIES = 64
MAX_TTL = 120
_MAX_HOPS = 8
_MAX_NAME = 255
_NOTHING = ()

_HEX = b"[0-9a-f]"
_GROUPS = (_HEX * 8, _HEX * 4, b"4" + _HEX * 3, b"[89ab]" + _HEX * 3, _HEX * 12)
_begins_as_candidate = re.compile(b"[$]" + b"-".join(_GROUPS) + b"\x05local").match


def is_candidate(key: bytes) -> bool:
    return len(key) == 44 and bool(_begins_as_candidate(key))


def purpose(packet: memoryview) -> int:
    """What a packet's header makes it. ONE_QUESTION is a query with no known answer and no probe either."""
    if packet[2] & 0x78 or packet[3] & 0x0F:  # RFC 6762 §18.3, §18.11: an opcode, or an error code
        return NEITHER
    if packet[2] & 0x80:
        return RESPONSE
    if packet[5] != 1 or packet[4] or packet[6] or packet[7] or packet[8] or packet[9]:
        return QUERY
    return ONE_QUESTION


def ident(packet: memoryview) -> int:
    return packet[0] << 8 | packet[1]


def _follow(packet: memoryview, at: int, size: int) -> int:
    """Where the label at an offset really is, or -1. Pointers must lead backwards, so none can loop."""
    for _ in range(_MAX_HOPS):
        if at >= size:
            break
        if packet[at] < 0xC0:
            return at
        target = (packet[at] & 0x3F) << 8 | packet[at + 1] if at + 1 < size else 0
        if not 12 <= target < at:
            break
        at = target
    return -1


def _name(packet: memoryview, label: int, size: int) -> bytes:
    """The name that starts with a 36-byte label, if exactly one 5-byte label follows."""
    domain = _follow(packet, label + 37, size)
    if domain > 0 and packet[domain] == 5:
        root = _follow(packet, domain + 6, size)
        if root > 0 and packet[root] == 0:
            return bytes(packet[label : label + 37]) + bytes(packet[domain : domain + 6]) + b"\0"
    return b""


def scan(packet: memoryview, size: int) -> "Sequence[Entry] | None":
    """The address questions and records that name a candidate, or None if the packet is malformed."""
    if size < 12 or size > MAX_SIZE:
        return None
    questions = packet[4] << 8 | packet[5]
    records = (packet[6] + packet[8] + packet[10] << 8) + packet[7] + packet[9] + packet[11]
    found = None
    at = 12
    for index in range(questions + records):
        label = at
        while True:
            if at >= size:
                return None
            length = packet[at]
            if length == 0:
                fields = at + 1
                break
            if length > 63:
                target = _follow(packet, at, size)
                if length < 0xC0 or not 0 < target < label:
                    return None
                if at == label:
                    label = target
                fields = at + 2
                break
            at += length + 1

        at = fields + (4 if index < questions else 10)
        if at > size:
            return None
        length = 0
        if index >= questions:
            length = packet[at - 2] << 8 | packet[at - 1]
            at += length
            if at > size:
                return None

        if packet[label] != 36 or label + 39 > size or packet[label + 15] != 0x34 or packet[fields]:
            continue
        kind = packet[fields + 1]
        klass = packet[fields + 2] << 8 | packet[fields + 3]
        if index < questions:
            if kind not in (A, AAAA, ANY) or klass & 0x7FFF not in (IN, ANY):
                continue
        elif klass & 0x7FFF != IN or length != (4 if kind == A else 16 if kind == AAAA else -1):
            continue

        if packet[label + 37] == 5 and label + 44 <= size and packet[label + 43] == 0:
            name = bytes(packet[label : label + 44])
        else:
            name = _name(packet, label, size)
        key = name.lower()
        if not _begins_as_candidate(key):
            continue
        if length:
            ttl = packet[fields + 7]
            if ttl > MAX_TTL or packet[fields + 4] or packet[fields + 5] or packet[fields + 6]:
                ttl = MAX_TTL
            authority = questions + (packet[6] << 8 | packet[7])
            claimed = index >= authority and index < authority + (packet[8] << 8 | packet[9])
            entry = Entry(key, name, kind, klass, ttl, bytes(packet[at - length : at]), claimed)
        else:
            entry = Entry(key, name, kind, klass, 0, b"", False)
        if found is None:
            found = [entry]
        elif len(found) < MAX_ENTRIES:
            found.append(entry)
    return found or _NOTHING


def dns_question(query: bytes) -> Entry | None:
    """The one question, for any name, of a plain DNS query; None if the query is anything else."""
    end = 12
    while end < len(query) and 0 < query[end] < 64:
        end += query[end] + 1
    if end + 5 > len(query) or end > 12 + _MAX_NAME or query[end]:
        return None
    is_standard_query = not query[2] & 0xF8
    if not is_standard_query or query[4:6] != b"\0\x01":
        return None
    name = query[12 : end + 1]
    kind, klass = struct.unpack_from(">HH", query, end + 1)
    return Entry(name.lower(), name, kind, klass, 0, b"", False)


def questions_in(entries: "Sequence[Entry]") -> "list[tuple[Entry, tuple[bytes, ...]]]":
    """A query's questions, one for each name, each with the addresses that the asker knows (RFC 6762 §7.1).

    A probe is no question: it comes from an owner, whom a reply would contradict.
    """
    done = [entry.key for entry in entries if entry.claimed]
    questions = []
    for entry in entries:
        if entry.address or entry.key in done:
            continue
        done.append(entry.key)
        namesakes = [other for other in entries if other.key == entry.key]
        known = tuple([other.address for other in namesakes if other.address and other.ttl >= MAX_TTL // 2])
        asks_for_both = any(not other.address and other.kind != entry.kind for other in namesakes)
        kind = EITHER if asks_for_both else entry.kind
        questions.append((Entry(entry.key, entry.name, kind, entry.klass, 0, b"", False), known))
    return questions
