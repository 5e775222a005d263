"""The ubus wire format, written apart from the agent's so that each checks the other."""

import socket
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

MAX_LENGTH = 1 << 20
EVENT_OBJECT = 1
FIRST_CLIENT_OBJECT = 1024

Table = dict[str, Any]


class Kind(IntEnum):
    HELLO = 0
    STATUS = 1
    DATA = 2
    PING = 3
    LOOKUP = 4
    INVOKE = 5
    ADD_OBJECT = 6
    REMOVE_OBJECT = 7
    SUBSCRIBE = 8
    UNSUBSCRIBE = 9
    NOTIFY = 10


class Status(IntEnum):
    OK = 0
    INVALID_COMMAND = 1
    INVALID_ARGUMENT = 2
    METHOD_NOT_FOUND = 3
    NOT_FOUND = 4
    PERMISSION_DENIED = 6
    UNKNOWN_ERROR = 9


class UbusError(Exception):
    """A status other than OK, with the table that came before it, if any."""

    def __init__(self, status: int, data: Table | None = None) -> None:
        super().__init__(status, data)
        self.status, self.data = status, data


# Attributes of type bytes stay encoded, as ubusd passes them on unread.
ATTRIBUTES: dict[str, tuple[int, type]] = {
    "status": (1, int),
    "objpath": (2, str),
    "objid": (3, int),
    "method": (4, str),
    "objtype": (5, int),
    "signature": (6, bytes),
    "data": (7, bytes),
    "target": (8, int),
    "active": (9, bool),
    "no_reply": (10, bool),
    "subscribers": (11, bytes),
    "user": (12, str),
    "group": (13, str),
}
ATTRIBUTES_BY_ID = {number: (name, form) for name, (number, form) in ATTRIBUTES.items()}

NULL, ARRAY, TABLE, STRING, INT64, INT32, INT16, BOOLEAN, DOUBLE = range(9)
SCALAR_FORMATS = {INT64: ">q", INT32: ">i", INT16: ">h", BOOLEAN: ">?", DOUBLE: ">d"}
EXTENDED = 0x80


def padded(raw: bytes) -> bytes:
    return raw + bytes(-len(raw) % 4)


def blob(tag: int, payload: bytes) -> bytes:
    return padded(struct.pack(">I", tag << 24 | len(payload) + 4) + payload)


def split_blobs(raw: bytes) -> Iterator[tuple[int, bytes]]:
    """Yields (id, payload), and like libubox stops quietly at a blob that does not fit, padding included."""
    while len(raw) >= 4:
        length = int.from_bytes(raw[1:4])
        end = length + -length % 4
        if length < 4 or end > len(raw):
            return
        yield raw[0] & ~EXTENDED, raw[4:length]
        raw = raw[end:]


def pack_member(name: str, value: Any) -> bytes:
    if value is None:
        tag, payload = NULL, b""
    elif isinstance(value, list):
        tag, payload = ARRAY, b"".join(pack_member("", item) for item in value)
    elif isinstance(value, dict):
        tag, payload = TABLE, pack_table(value)
    elif isinstance(value, str):
        tag, payload = STRING, value.encode() + b"\0"
    else:
        tag = {bool: BOOLEAN, float: DOUBLE}.get(type(value), INT32 if -(2**31) <= value < 2**31 else INT64)
        payload = struct.pack(SCALAR_FORMATS[tag], value)
    key = name.encode()
    return blob(EXTENDED | tag, padded(struct.pack(">H", len(key)) + key + b"\0") + payload)


def pack_table(table: Table) -> bytes:
    return b"".join(pack_member(name, value) for name, value in table.items())


def split_members(raw: bytes) -> Iterator[tuple[str, int, bytes]]:
    """Yields (name, type, encoded value)."""
    for tag, payload in split_blobs(raw):
        name_end = 2 + int.from_bytes(payload[:2])
        yield payload[2:name_end].decode(), tag, payload[(name_end + 4) & ~3 :]


def unpack_value(tag: int, raw: bytes) -> Any:
    if tag == NULL:
        return None
    if tag == ARRAY:
        return [unpack_value(item_tag, item) for _, item_tag, item in split_members(raw)]
    if tag == TABLE:
        return unpack_table(raw)
    if tag == STRING:
        return raw[: raw.index(0)].decode()
    return struct.unpack(SCALAR_FORMATS[tag], raw)[0]


def unpack_table(raw: bytes) -> Table:
    return {name: unpack_value(tag, value) for name, tag, value in split_members(raw)}


def as_int32(object_id: int) -> int:
    """An id as a table carries it: in an int32, so perhaps negative."""
    return int.from_bytes(object_id.to_bytes(4), signed=True)


def pack_attribute(name: str, value: Any) -> bytes:
    number, form = ATTRIBUTES[name]
    if form is str:
        return blob(number, value.encode() + b"\0")
    return blob(number, value if form is bytes else value.to_bytes(4 if form is int else 1))


def pack_message(kind: int, seq: int, peer: int, **attributes: Any) -> bytes:
    """Attributes go out in the order given; those that are None are left out."""
    body = b"".join(pack_attribute(name, value) for name, value in attributes.items() if value is not None)
    return struct.pack(">BBHI", 0, kind, seq & 0xFFFF, peer) + blob(0, body)


@dataclass
class Message:
    kind: int
    seq: int
    peer: int
    attributes: dict[str, Any]


def unpack_message(frame: bytes) -> Message:
    """A malformed attribute counts as absent."""
    attributes: dict[str, Any] = {}
    for number, payload in split_blobs(frame[12:]):
        name, form = ATTRIBUTES_BY_ID.get(number, ("", None))
        if form is bytes:
            attributes[name] = payload
        elif form is bool:
            attributes[name] = any(payload[:1])
        elif form is int and len(payload) == 4:
            attributes[name] = int.from_bytes(payload)
        elif form is str and payload.endswith(b"\0"):
            attributes[name] = payload[: payload.index(0)].decode(errors="replace")
    kind, seq, peer = struct.unpack_from(">xBHI", frame)
    return Message(kind, seq, peer, attributes)


def read_frame(connection: socket.socket) -> bytes:
    """One whole message; empty once the peer has gone, or has sent a length that ubusd would not take."""
    head = _read_exactly(connection, 12)
    length = int.from_bytes(head[9:])
    if len(head) < 12 or not 4 <= length <= MAX_LENGTH:
        return b""
    body = _read_exactly(connection, length - 4)
    return head + body if len(body) == length - 4 else b""


def _read_exactly(connection: socket.socket, count: int) -> bytes:
    received = b""
    try:
        while len(received) < count and (piece := connection.recv(count - len(received))):
            received += piece
    except ConnectionError:
        pass
    return received
