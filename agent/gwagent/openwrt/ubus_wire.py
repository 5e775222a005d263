"""ubus messages."""

import struct

from gwagent.openwrt import blob

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Attributes = dict[int, Any]

# Message types
HELLO, STATUS, DATA, LOOKUP, INVOKE, ADD_OBJECT, SUBSCRIBE = 0, 1, 2, 4, 5, 6, 8
# Attributes
CODE, PATH, OBJECT, METHOD, SIGNATURE, BODY, TARGET, NO_REPLY = 1, 2, 3, 4, 6, 7, 8, 10
OK = 0

_MAX_LENGTH = 1 << 20
_MAX_ARGUMENTS, _MAX_VALUES = 576 * 1024, 8192  # of a call to us; its text may take 512 KiB in UTF-8


def pack(kind: int, sequence: int, peer: int, attributes: "Attributes") -> bytes:
    parts: list[bytes] = []
    for tag in sorted(attributes):
        value = attributes[tag]
        if isinstance(value, dict):
            payload = blob.table_parts(value)
        else:
            payload = [value.encode() + b"\0" if isinstance(value, str) else struct.pack(">I", value)]
        parts += blob.pack(tag, payload)
    return b"".join([struct.pack(">BBHI", 0, kind, sequence, peer)] + blob.pack(0, parts))


def invocation(target: int, method: str, arguments: "dict[str, Any]") -> "Attributes":
    return {OBJECT: target, METHOD: method, BODY: arguments}


def size(received: bytearray) -> int:
    """The size of the first message, or 0 if it is not all there yet."""
    if len(received) < 12:
        return 0
    length = blob.length_at(received, 8)
    if not 4 <= length <= _MAX_LENGTH:
        raise ValueError("bad message length")
    return 8 + length if len(received) >= 8 + length else 0


def _body(payload: memoryview, is_call: bool) -> "dict[str, Any] | None":
    try:
        if not is_call:
            return blob.unpack_table(payload)
        return blob.unpack_table(payload, _MAX_VALUES) if len(payload) <= _MAX_ARGUMENTS else None
    except ValueError:
        return None


def unpack(message: memoryview) -> "tuple[int, int, int, Attributes]":
    """Type, sequence number, peer and attributes. An unreadable body, the fault of a caller, is None."""
    _, kind, sequence, peer = struct.unpack_from(">BBHI", message)
    attributes: Attributes = {}
    for tag, payload in blob.unpack(message[12:]):
        if tag in (CODE, OBJECT, TARGET) and len(payload) == 4:
            attributes[tag] = struct.unpack(">I", payload)[0]
        elif tag in (PATH, METHOD):
            attributes[tag] = blob.text(payload)
        elif tag == NO_REPLY:
            attributes[tag] = any(payload)
        elif tag == BODY:
            attributes[tag] = _body(payload, kind == INVOKE)
    return kind, sequence, peer, attributes
