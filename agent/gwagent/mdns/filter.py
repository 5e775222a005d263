"""The classic BPF program that keeps ordinary mDNS chatter in the kernel.

It passes whatever may hold a candidate, and whatever is too long or too odd for it to judge.
BPF cannot loop, so the walk over a packet's entries is the same step repeated. The kernel charges
the program to net.core.optmem_max, and a load from the packet costs about nine other instructions.
"""

import struct

from gwagent.base import bpf
from gwagent.mdns.scanner import MAX_SIZE

FULL_DEPTH = 20  # steps: one for an entry, and more if its name is long and not compressed
NOTHING, RESPONSES, EVERYTHING = 0, 1, 2  # what is wanted besides candidates: on a share's home, and away

_LABELS = 3  # in one step
_DNS = 8  # offsets count from the UDP header
_NETWORK = 0xFFF00000  # SKF_NET_OFF: from the IP header
_RESPONSE = 0x80
# Scratch cells: entries left, the header's flags, and where this step starts with its first two bytes.
_LEFT, _FLAGS, _START, _HEAD = 0, 1, 2, 3

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from gwagent.base.bpf import Line


def _header() -> bytes:
    """Leaves the number of entries to walk in a cell: a query's questions, or a response's records."""
    # fmt: off
    return bpf.block([
        # The kernel's checker wants the cells set before any return.
        (bpf.LD_SIZE, 0), (bpf.ST, _LEFT), (bpf.ST, _FLAGS),
        (bpf.JGE, _DNS + 12, "", "pass"), (bpf.JGT, _DNS + MAX_SIZE, "pass", ""),
        (bpf.LD_HALF, _DNS + 4), (bpf.TAX, 0),
        (bpf.LD_BYTE, _DNS + 2), (bpf.ST, _FLAGS), (bpf.JSET, _RESPONSE, "response", ""),
        (bpf.LD, 0), (bpf.ADD_X, 0), (bpf.JEQ, 0, "drop", "counted"),
        "response",
        (bpf.LD, 0), (bpf.ADD_X, 0), (bpf.JEQ, 0, "", "pass"),
        (bpf.LD_HALF, _DNS + 6), (bpf.TAX, 0),
        (bpf.LD_HALF, _DNS + 8), (bpf.ADD_X, 0), (bpf.TAX, 0),
        (bpf.LD_HALF, _DNS + 10), (bpf.ADD_X, 0),
        "counted",
        (bpf.ST, _LEFT), (bpf.LDX, _DNS + 12),
    ])
    # fmt: on


def _step() -> bytes:
    """Passes the packet if the name at X begins like a version 4 UUID; else moves X to the next entry.

    In a long name X stops at a label, and the next step takes the rest for a name. That can only pass more.
    """
    # fmt: off
    judge: list[Line] = [
        (bpf.LD_SIZE, 0), (bpf.JGT_X, 0, "", "pass"), (bpf.STX, _START),
        (bpf.LD_HALF_X, 0), (bpf.ST, _HEAD), (bpf.RSH, 8), (bpf.JSET, 0xC0, "", "label"),
        (bpf.LD_CELL, _HEAD), (bpf.AND, 0x3FFF), (bpf.ADD, _DNS), (bpf.TAX, 0),
        (bpf.LD_BYTE_X, 0), (bpf.JSET, 0xC0, "pass", ""),
        "label",
        (bpf.JEQ, 36, "", "other"), (bpf.LD_BYTE_X, 15), (bpf.JEQ, 0x34, "pass", ""),
        "other",
        (bpf.LD_CELL, _LEFT), (bpf.JGT, 1, "", "drop"),
        (bpf.LDX_CELL, _START), (bpf.LD_CELL, _HEAD), (bpf.RSH, 8),
    ]
    skip_label: list[Line] = [
        (bpf.JEQ, 0, "fields", ""), (bpf.JSET, 0xC0, "pointer", ""),
        (bpf.ADD, 1), (bpf.ADD_X, 0), (bpf.TAX, 0),
    ]
    next_label: list[Line] = [(bpf.LD_BYTE_X, 0)]
    return bpf.block(judge + skip_label + (next_label + skip_label) * (_LABELS - 1) + [
        (bpf.JEQ, 0, "end", "end"),
        "pointer",
        (bpf.LD, 1), (bpf.ADD_X, 0), (bpf.TAX, 0),
        "fields",  # X is at the name's last byte
        (bpf.LD_CELL, _FLAGS), (bpf.JSET, _RESPONSE, "record", ""),
        (bpf.LD, 5), (bpf.JEQ, 0, "advance", "advance"),
        "record",
        (bpf.LD_HALF_X, 9), (bpf.ADD, 11),
        "advance",
        (bpf.ADD_X, 0), (bpf.TAX, 0),
        (bpf.LD_CELL, _LEFT), (bpf.SUB, 1), (bpf.ST, _LEFT),
    ])
    # fmt: on


def _if_from(sources: "Sequence[bytes]", then: str) -> "list[Line]":
    lines: list[Line] = []
    for number, source in enumerate(sources):
        offset, other = _NETWORK + (12 if len(source) == 4 else 8), "not %d" % number
        for at in range(0, len(source), 4):
            word = struct.unpack_from(">I", source, at)[0]
            lines += [
                (bpf.LD_WORD, offset + at),
                (bpf.JEQ, word, "" if at + 4 < len(source) else then, other),
            ]
        lines.append(other)
    return lines


def _drop_queries(sources: "Sequence[bytes]") -> bytes:
    if not sources:
        return b""
    unless_response: list[Line] = [(bpf.LD_BYTE, _DNS + 2), (bpf.JSET, _RESPONSE, "end", "")]
    return bpf.block(unless_response + _if_from(sources, "drop"))


def _pass_unread(wanted: int, muted: "Sequence[bytes]") -> bytes:
    """Sharing needs most of the chatter. A host that it has muted is left to the walk, so its calls go on."""
    if wanted == NOTHING:
        return b""
    query = "pass" if wanted == EVERYTHING else "end"
    rest: list[Line] = [(bpf.LD_BYTE, _DNS + 2), (bpf.JSET, _RESPONSE, "pass", query)]
    return bpf.block(_if_from(muted, "end") + rest)


_HEADER, _STEP = _header(), _step()


def program(depth: int, muted: list[bytes], wanted: int = NOTHING, unwanted: "Sequence[bytes]" = ()) -> bytes:
    """Each part drops, passes or leaves the packet to the next. At depth 0 it only mutes."""
    walk = [_HEADER] + [_STEP] * depth if depth else []
    return b"".join([_drop_queries(muted), _pass_unread(wanted, unwanted)] + walk + [bpf.PASS])
