"""The packets that the agent sends. Of a neighbour's bytes, only checked names and data are copied."""

import struct

from gwagent.mdns.scanner import AAAA, ANY, EITHER, IN, PTR, SRV, TARGET, A

MAX_SIZE = 1452  # what fits an Ethernet frame under IPv6 (RFC 6762 §17)
QUERY, RESPONSE, TRUNCATED = 0, 0x8400, 0x0200  # a header's flags
FLUSH = 0x8000 | IN
NSEC = 47
LEGACY_TTL = 10  # RFC 6762 §6.7
ONLY_A, ONLY_AAAA, BOTH = b"\0\x01\x40", b"\0\x04\0\0\0\x08", b"\0\x04\x40\0\0\x08"  # NSEC's bitmaps

# Clients need the address as the only answer, with the cache-flush bit. Chromium waits 3 s for
# the other family unless an NSEC denies it, and Firefox gives up on an NSEC that is not "additional".
_RESPONSE = b"\0\0\x84\0\0\0\0\x01\0\0\0\x01"
_RESPONSE_WITHOUT_NSEC = b"\0\0\x84\0\0\0\0\x01\0\0\0\0"
_A_RECORD, _AAAA_RECORD = b"\0\x01\x80\x01\0\0\0", b"\0\x1c\x80\x01\0\0\0"
_NSEC_RECORD = b"\xc0\x0c\0\x2f\x80\x01\0\0\0"


class Packet:
    """A packet in the making, with its names compressed. Questions must come first, and additionals last."""

    def __init__(self, flags: int, ident: int = 0) -> None:
        self.flags = flags
        self.size = 12
        self.questions = self.answers = self.additionals = 0
        self._ident = ident
        self._entries = [b""]  # the first is to be the header
        self._pointers = {b"\0": b"\0"}  # how to write each name that has been written before

    def _spell(self, name: bytes, at: int) -> bytes:
        """A name that is to stand at that offset, with as much of it as can be left to a pointer."""
        pointers, rest = self._pointers, name
        while rest not in pointers:
            pointers[rest] = struct.pack(">H", 0xC000 | at + len(name) - len(rest) & 0x3FFF)
            rest = rest[rest[0] + 1 :]
        return pointers[name] if rest is name else name[: -len(rest)] + pointers[rest]

    def ask(self, name: bytes, kind: int, klass: int = IN) -> None:
        entry = self._spell(name, self.size) + struct.pack(">HH", kind, klass)
        self._entries.append(entry)
        self.size += len(entry)
        self.questions += 1

    def add(
        self, name: bytes, kind: int, klass: int, ttl: int, data: bytes, additional: bool = False
    ) -> None:
        owner = self._pointers.get(name) or self._spell(name, self.size)
        start = self.size + len(owner) + 10
        if kind == PTR:
            data = self._spell(data, start)
        elif kind == SRV and not self.questions:  # a legacy reply spells it out (RFC 6762 §18.14)
            data = data[:TARGET] + self._spell(data[TARGET:], start + TARGET)
        elif kind == NSEC:  # its data is our own name, and then the bitmap given
            data = self._pointers[name] + data
        self._entries.append(owner + struct.pack(">HHIH", kind, klass, ttl, len(data)) + data)
        self.size = start + len(data)
        if additional:
            self.additionals += 1
        else:
            self.answers += 1

    def mark(self) -> tuple[int, int, int, int]:
        return self.size, self.questions, self.answers, self.additionals

    def fits(self, mark: tuple[int, int, int, int], reserved: int = 0) -> bool:
        """If it has grown too large, it is cut back to the mark."""
        if self.size + reserved <= MAX_SIZE:
            return True
        self.size, self.questions, self.answers, self.additionals = mark
        del self._entries[1 + self.questions + self.answers + self.additionals :]
        end = struct.pack(">H", 0xC000 | self.size)
        self._pointers = {name: at for name, at in self._pointers.items() if at < end}
        return False

    def finish(self) -> bytes:
        counts = (self.questions, self.answers, 0, self.additionals)
        self._entries[0] = struct.pack(">6H", self._ident, self.flags, *counts)
        return b"".join(self._entries)


def query(name: bytes, kind: int) -> bytes:
    """One question, ID 0, for a multicast reply: the only form that Chromium answers."""
    return b"\0\0\0\0\0\x01\0\0\0\0\0\0" + name + (b"\0\x01\0\x01" if kind == A else b"\0\x1c\0\x01")


def answer(name: bytes, address: bytes, ttl: int, deny_other_family: bool = True) -> bytes:
    """For a candidate. A call waits for this, and its shape is fixed, so it is only filled in."""
    life = bytes((ttl,))
    if len(address) == 4:
        record, size, nsec_size, types = _A_RECORD, b"\0\x04", b"\0\x2f", ONLY_A
    else:
        record, size, nsec_size, types = _AAAA_RECORD, b"\0\x10", b"\0\x32", ONLY_AAAA
    if not deny_other_family:
        return b"".join((_RESPONSE_WITHOUT_NSEC, name, record, life, size, address))
    # The name in the NSEC's data is spelt out: aioice drops a packet in which it is compressed.
    return b"".join(
        (_RESPONSE, name, record, life, size, address, _NSEC_RECORD, life, nsec_size, name, types)
    )


def legacy_answer(
    ident: int, name: bytes, kind: int, klass: int, address: bytes, ttl: int, flags: int = RESPONSE
) -> bytes:
    """A unicast DNS reply (RFC 6762 §6.7). It is empty for the wrong family, which ends Android's wait."""
    held = A if len(address) == 4 else AAAA
    if address and kind == EITHER:
        kind = held
    packet = Packet(flags, ident)
    packet.ask(name, kind, klass)
    if address and kind in (held, ANY):
        packet.add(name, held, IN, min(ttl, LEGACY_TTL), address)
    return packet.finish()
