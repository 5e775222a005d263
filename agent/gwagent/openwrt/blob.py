"""libubox's blob and blobmsg encodings. Malformed input raises ValueError."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

ARRAY, TABLE, STRING, INT64, INT32, INT16, BOOLEAN, DOUBLE = 1, 2, 3, 4, 5, 6, 7, 8
_EXTENDED = 0x80
_NUMBERS = {INT64: ">q", INT32: ">i", INT16: ">h", DOUBLE: ">d"}
_MAX_DEPTH = 16


class Repeated:
    """Several members of a table under one name, in this order."""

    def __init__(self, values: "list[Any]") -> None:
        self.values = values


def pack(tag: int, parts: list[bytes]) -> list[bytes]:
    """A long blob stays in parts, or each one around it would make another copy."""
    length = sum(map(len, parts)) + 4
    parts = [struct.pack(">BBH", tag, length >> 16, length & 0xFFFF)] + parts + [bytes(-length & 3)]
    return parts if length > 4096 else [b"".join(parts)]


def length_at(data: "bytes | bytearray | memoryview", at: int) -> int:
    return data[at + 1] << 16 | data[at + 2] << 8 | data[at + 3]


def unpack(data: memoryview) -> "Iterator[tuple[int, memoryview]]":
    """The id and payload of each blob in a run."""
    at = 0
    while at + 4 <= len(data):
        length = length_at(data, at)
        if length < 4 or at + length > len(data):
            raise ValueError("bad blob length")
        yield data[at] & ~_EXTENDED, data[at + 4 : at + length]
        at += length + 3 & ~3


def text(payload: memoryview) -> str:
    if not len(payload) or payload[-1]:
        raise ValueError("string without an end")
    try:
        return str(payload[:-1], "utf-8")
    except UnicodeError:  # ubus strings are any bytes, and one odd string must not lose a whole reply
        return bytes([byte if byte < 128 else 63 for byte in payload[:-1]]).decode()


def _pack_member(name: str, value: object) -> list[bytes]:
    if isinstance(value, Repeated):
        return [part for each in value.values for part in _pack_member(name, each)]
    if isinstance(value, bool):
        kind, payload = BOOLEAN, [b"\x01" if value else b"\0"]
    elif isinstance(value, (int, float)):
        kind = DOUBLE if isinstance(value, float) else INT32 if -(1 << 31) <= value < 1 << 31 else INT64
        payload = [struct.pack(_NUMBERS[kind], value)]
    elif isinstance(value, str):
        kind, payload = STRING, [value.encode(), b"\0"]
    elif isinstance(value, dict):
        kind, payload = TABLE, table_parts(value)
    elif isinstance(value, (list, tuple)):
        kind, payload = ARRAY, [part for item in value for part in _pack_member("", item)]
    else:
        kind, payload = 0, []
    key = name.encode()
    head = struct.pack(">H", len(key)) + key + bytes(4 - (len(key) + 2 & 3))
    return pack(_EXTENDED | kind, [head] + payload)


def table_parts(table: "dict[str, Any]") -> list[bytes]:
    # MicroPython's dictionaries keep no order, and people read these.
    return [part for name in sorted(table) for part in _pack_member(name, table[name])]


def _members(data: memoryview, depth: int, allowed: "Iterator[int]") -> "Iterator[tuple[str, Any]]":
    if depth > _MAX_DEPTH:
        raise ValueError("nested too deeply")
    for kind, member in unpack(data):
        if not next(allowed):
            raise ValueError("too many values")
        name_end = 3 + (member[0] << 8 | member[1]) if len(member) >= 4 else 5
        if name_end > len(member):
            raise ValueError("bad member name")
        payload = member[min(len(member), name_end + 3 & ~3) :]
        value: Any = None
        if kind == TABLE:
            value = dict(_members(payload, depth + 1, allowed))
        elif kind == ARRAY:
            value = [item for _, item in _members(payload, depth + 1, allowed)]
        elif kind == STRING:
            value = text(payload)
        elif kind == BOOLEAN and len(payload) == 1:
            value = bool(payload[0])
        elif kind in _NUMBERS and len(payload) == struct.calcsize(_NUMBERS[kind]):
            value = struct.unpack(_NUMBERS[kind], payload)[0]
        elif kind:
            raise ValueError("bad member")
        yield text(member[2:name_end]), value


def unpack_table(data: memoryview, most_values: int = 1 << 20) -> "dict[str, Any]":
    return dict(_members(data, 0, iter(range(most_values, -1, -1))))
