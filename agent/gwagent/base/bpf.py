"""A small assembler for classic BPF, the language of socket filters."""

import struct

LD_WORD, LD_HALF, LD_BYTE, LD_WORD_X, LD_HALF_X, LD_BYTE_X = 0x20, 0x28, 0x30, 0x40, 0x48, 0x50
LD, LD_CELL, LD_SIZE, LDX, LDX_CELL, LDX_IP_HEADER = 0x00, 0x60, 0x80, 0x01, 0x61, 0xB1
ST, STX, TAX, ADD, ADD_X, SUB, AND, RSH = 0x02, 0x03, 0x07, 0x04, 0x0C, 0x14, 0x54, 0x74
JEQ, JGT, JGT_X, JGE, JSET, RET = 0x15, 0x25, 0x2D, 0x35, 0x45, 0x06

TYPE_CHECKING = False
if TYPE_CHECKING:
    # (code, k), or (code, k, label if true, label if false), where "" is the next instruction.
    Instruction = tuple[int, int] | tuple[int, int, str, str]
    Line = str | Instruction

PASS = struct.pack("HBBI", RET, 0, 0, 0xFFFF)


def block(lines: "list[Line]") -> bytes:
    """Assembles lines that may jump to "pass", "drop" or "end", and otherwise run on into the next block."""
    lines = lines + [(JEQ, 0, "end", "end"), "pass", (RET, 0xFFFF), "drop", (RET, 0), "end"]
    places = {}
    instructions: list[Instruction] = []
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


def compare(offset: int, data: bytes, otherwise: str) -> "list[Line]":
    """Lines that go on if the packet holds `data`, of even length, at an offset."""
    lines: list[Line] = []
    for at in range(0, len(data), 2):
        lines += [(LD_HALF, offset + at), (JEQ, data[at] << 8 | data[at + 1], "", otherwise)]
    return lines
