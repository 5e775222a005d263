"""The classic BPF program that keeps ordinary mDNS chatter in the kernel.

It passes whatever may hold a candidate, and whatever is too long or too odd for it to judge.
BPF cannot loop, so the walk over a packet's entries is the same block repeated.
"""

from gwagent import bpf
from gwagent.mdns.scanner import MAX_SIZE

# The kernel charges a filter to net.core.optmem_max, which is small on routers: try each in turn.
DEPTHS = (16, 8, 4, 1)

_LABELS = 6
_DNS = 8  # offsets count from the UDP header
_NETWORK = 0xFFF00000  # SKF_NET_OFF: from the IP header
_LEFT, _START = 0, 1  # scratch cells: entries left, and where this one starts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.bpf import Line


def _header() -> bytes:
    """Leaves the number of entries to walk in a cell: a query's questions, or a response's records."""
    # fmt: off
    return bpf.block([
        (bpf.LD_SIZE, 0), (bpf.ST, _LEFT),  # the kernel's checker wants the cell set before any return
        (bpf.JGE, _DNS + 12, "", "pass"), (bpf.JGT, _DNS + MAX_SIZE, "pass", ""),
        (bpf.LD_BYTE, _DNS + 2), (bpf.JSET, 0x80, "response", ""),
        (bpf.LD_HALF, _DNS + 4), (bpf.JEQ, 0, "drop", "counted"),
        "response",
        (bpf.LD_HALF, _DNS + 4), (bpf.JEQ, 0, "", "pass"),
        (bpf.LD_HALF, _DNS + 6), (bpf.TAX, 0),
        (bpf.LD_HALF, _DNS + 8), (bpf.ADD_X, 0), (bpf.TAX, 0),
        (bpf.LD_HALF, _DNS + 10), (bpf.ADD_X, 0),
        "counted",
        (bpf.ST, _LEFT), (bpf.LDX, _DNS + 12),
    ])
    # fmt: on


def _entry() -> bytes:
    """Passes the packet if the name at X begins like a version 4 UUID; else moves X to the next entry."""
    # fmt: off
    lines: list[Line] = [
        (bpf.LD_SIZE, 0), (bpf.JGT_X, 0, "", "pass"), (bpf.STX, _START),
        (bpf.LD_BYTE_X, 0), (bpf.JSET, 0xC0, "", "label"),
        (bpf.LD_HALF_X, 0), (bpf.AND, 0x3FFF), (bpf.ADD, _DNS), (bpf.TAX, 0),
        (bpf.LD_BYTE_X, 0), (bpf.JSET, 0xC0, "pass", ""),
        "label",
        (bpf.JEQ, 36, "", "skip"), (bpf.LD_BYTE_X, 15), (bpf.JEQ, 0x34, "pass", ""),
        "skip",
        (bpf.LD_CELL, _LEFT), (bpf.JGT, 1, "", "drop"),
        (bpf.SUB, 1), (bpf.ST, _LEFT), (bpf.LDX_CELL, _START),
    ]
    step: list[Line] = [
        (bpf.LD_BYTE_X, 0), (bpf.JEQ, 0, "fields", ""), (bpf.JSET, 0xC0, "pointer", ""),
        (bpf.ADD, 1), (bpf.ADD_X, 0), (bpf.TAX, 0),
    ]
    return bpf.block(lines + step * _LABELS + [
        (bpf.JEQ, 0, "pass", "pass"),
        "pointer",
        (bpf.LD, 1), (bpf.ADD_X, 0), (bpf.TAX, 0),
        "fields",  # X is at the name's last byte
        (bpf.LD_BYTE, _DNS + 2), (bpf.JSET, 0x80, "record", ""),
        (bpf.LD, 5), (bpf.JEQ, 0, "advance", "advance"),
        "record",
        (bpf.LD_HALF_X, 9), (bpf.ADD, 11),
        "advance",
        (bpf.ADD_X, 0), (bpf.TAX, 0),
    ])
    # fmt: on


def _mute(source: bytes) -> bytes:
    """Drops one source's queries."""
    lines: list[Line] = [(bpf.LD_BYTE, _DNS + 2), (bpf.JSET, 0x80, "end", "")]
    lines += bpf.compare(_NETWORK + (12 if len(source) == 4 else 8), source, "end")
    return bpf.block(lines + [(bpf.RET, 0)])


_HEADER, _ENTRY = _header(), _entry()


def program(depth: int, muted: list[bytes]) -> bytes:
    return b"".join([_mute(source) for source in muted] + [_HEADER] + [_ENTRY] * depth + [bpf.PASS])
