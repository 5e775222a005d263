"""Finds the candidates in an mDNS packet. A packet that has none costs no allocation.

A name is kept as it is on the wire, 44 bytes; its key is the same in lower case.
"""

import re

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    # key, name, type, class, TTL, address. A question has no address.
    Entry = tuple[bytes, bytes, int, int, int, bytes]

A, AAAA, ANY = 1, 28, 255
MAX_SIZE = 8952  # RFC 6762 §17: 9,000 bytes with the IP and UDP headers
MAX_ENTRIES = 64
MAX_TTL = 120
_MAX_HOPS = 8
_NOTHING = ()

_HEX = b"[0-9a-f]"
_GROUPS = (_HEX * 8, _HEX * 4, b"4" + _HEX * 3, b"[89ab]" + _HEX * 3, _HEX * 12)
is_candidate = re.compile(b"[$]" + b"-".join(_GROUPS) + b"\x05local").match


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
            if kind not in (A, AAAA, ANY) or klass & 0x7FFF not in (1, ANY):
                continue
        elif klass & 0x7FFF != 1 or length != (4 if kind == A else 16 if kind == AAAA else -1):
            continue

        if packet[label + 37] == 5 and label + 44 <= size and packet[label + 43] == 0:
            name = bytes(packet[label : label + 44])
        else:
            name = _name(packet, label, size)
        key = name.lower()
        if not is_candidate(key):
            continue
        if length:
            ttl = packet[fields + 7]
            if ttl > MAX_TTL or packet[fields + 4] or packet[fields + 5] or packet[fields + 6]:
                ttl = MAX_TTL
            entry = (key, name, kind, klass, ttl, bytes(packet[at - length : at]))
        else:
            entry = (key, name, kind, klass, 0, b"")
        if found is None:
            found = [entry]
        elif len(found) < MAX_ENTRIES:
            found.append(entry)
    return found or _NOTHING
