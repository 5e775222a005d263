"""The classic BPF program that keeps ordinary mDNS chatter in the kernel.

It passes whatever may hold a candidate, and whatever is too long or too odd for it to judge.
BPF cannot loop, so the walk over a packet's entries is the same block repeated.
"""

import struct

from gwagent.mdns.scanner import MAX_SIZE

# The kernel charges a filter to net.core.optmem_max, which is small on routers: try each in turn.
DEPTHS = (16, 8, 4, 1)

_LABELS = 6
_DNS = 8  # offsets count from the UDP header
_NETWORK = 0xFFF00000  # SKF_NET_OFF: from the IP header
_LEFT, _START = 0, 1  # scratch cells: entries left, and where this one starts

_LD_WORD, _LD_HALF, _LD_BYTE, _LD_HALF_X, _LD_BYTE_X = 0x20, 0x28, 0x30, 0x48, 0x50
_LD, _LD_CELL, _LD_SIZE, _LDX, _LDX_CELL, _ST, _STX, _TAX = 0x00, 0x60, 0x80, 0x01, 0x61, 0x02, 0x03, 0x07
_ADD, _ADD_X, _SUB, _AND = 0x04, 0x0C, 0x14, 0x54
_JEQ, _JGT, _JGT_X, _JGE, _JSET, _RET = 0x15, 0x25, 0x2D, 0x35, 0x45, 0x06

TYPE_CHECKING = False
if TYPE_CHECKING:
    # A label, (code, k), or (code, k, label if true, label if false); "" is the next instruction.
    Line = str | tuple[int, int] | tuple[int, int, str, str]


def _block(lines: "list[Line]") -> bytes:
    """Assembles lines that may jump to "pass", "drop" or "end", and otherwise run on into the next block."""
    lines = lines + [(_JEQ, 0, "end", "end"), "pass", (_RET, 0xFFFF), "drop", (_RET, 0), "end"]
    places = {}
    instructions: list[tuple[int, int] | tuple[int, int, str, str]] = []
    for line in lines:
        if isinstance(line, str):
            places[line] = len(instructions)
        else:
            instructions.append(line)
    code = b""
    for index, instruction in enumerate(instructions):
        jumps = [places[label] - index - 1 if label else 0 for label in instruction[2:]] or [0, 0]
        code += struct.pack("HBBI", instruction[0], jumps[0], jumps[1], instruction[1])
    return code


def _header() -> bytes:
    """Leaves the number of entries to walk in a cell: a query's questions, or a response's records."""
    # fmt: off
    return _block([
        (_LD_SIZE, 0), (_ST, _LEFT),  # the kernel's checker wants the cell set before any return
        (_JGE, _DNS + 12, "", "pass"), (_JGT, _DNS + MAX_SIZE, "pass", ""),
        (_LD_BYTE, _DNS + 2), (_JSET, 0x80, "response", ""),
        (_LD_HALF, _DNS + 4), (_JEQ, 0, "drop", "counted"),
        "response",
        (_LD_HALF, _DNS + 4), (_JEQ, 0, "", "pass"),
        (_LD_HALF, _DNS + 6), (_TAX, 0), (_LD_HALF, _DNS + 8), (_ADD_X, 0), (_TAX, 0),
        (_LD_HALF, _DNS + 10), (_ADD_X, 0),
        "counted",
        (_ST, _LEFT), (_LDX, _DNS + 12),
    ])
    # fmt: on


def _entry() -> bytes:
    """Passes the packet if the name at X begins like a version 4 UUID; else moves X to the next entry."""
    # fmt: off
    lines: list[Line] = [
        (_LD_SIZE, 0), (_JGT_X, 0, "", "pass"), (_STX, _START),
        (_LD_BYTE_X, 0), (_JSET, 0xC0, "", "label"),
        (_LD_HALF_X, 0), (_AND, 0x3FFF), (_ADD, _DNS), (_TAX, 0),
        (_LD_BYTE_X, 0), (_JSET, 0xC0, "pass", ""),
        "label",
        (_JEQ, 36, "", "skip"), (_LD_BYTE_X, 15), (_JEQ, 0x34, "pass", ""),
        "skip",
        (_LD_CELL, _LEFT), (_JGT, 1, "", "drop"), (_SUB, 1), (_ST, _LEFT), (_LDX_CELL, _START),
    ]
    step: list[Line] = [
        (_LD_BYTE_X, 0), (_JEQ, 0, "fields", ""), (_JSET, 0xC0, "pointer", ""),
        (_ADD, 1), (_ADD_X, 0), (_TAX, 0),
    ]
    return _block(lines + step * _LABELS + [
        (_JEQ, 0, "pass", "pass"),
        "pointer",
        (_LD, 1), (_ADD_X, 0), (_TAX, 0),
        "fields",  # X is at the name's last byte
        (_LD_BYTE, _DNS + 2), (_JSET, 0x80, "record", ""),
        (_LD, 5), (_JEQ, 0, "advance", "advance"),
        "record",
        (_LD_HALF_X, 9), (_ADD, 11),
        "advance",
        (_ADD_X, 0), (_TAX, 0),
    ])
    # fmt: on


def _mute(source: bytes) -> bytes:
    """Drops one source's queries."""
    lines: list[Line] = [(_LD_BYTE, _DNS + 2), (_JSET, 0x80, "end", "")]
    offset = _NETWORK + (12 if len(source) == 4 else 8)
    for at in range(0, len(source), 4):
        word = struct.unpack_from(">I", source, at)[0]
        lines += [(_LD_WORD, offset + at), (_JEQ, word, "drop" if at + 4 == len(source) else "", "end")]
    return _block(lines)


_HEADER, _ENTRY, _PASS = _header(), _entry(), struct.pack("HBBI", _RET, 0, 0, 0xFFFF)


def program(depth: int, muted: list[bytes]) -> bytes:
    return b"".join([_mute(source) for source in muted] + [_HEADER] + [_ENTRY] * depth + [_PASS])
