"""Lines of JSON over a Unix socket: how the command line, the daemon and its root side talk.

MicroPython's JSON takes time that grows with the square of a string's length. So a long argument or result
goes before its line as it is, after "#" and its length in eight digits. The line says where it is "attached".
"""

import json

from gwagent.errors import BadInput, Failure
from gwagent.system import descriptors, interpreter, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gwagent.system.stream import Stream

    Message = dict[str, Any]

_LONG, _FEW = 1024, 4
_HEAD = 9


def _dumps_item(item: object) -> bytes:
    """Most are short, but a share lists its services."""
    for value in item.values() if isinstance(item, dict) else ():
        if isinstance(value, list) and len(value) > _FEW:
            return _dumps(item)
    return interpreter.to_json(item)


def _dumps(value: object) -> bytes:
    """In parts, since writing is as slow in the length of the whole."""
    if isinstance(value, dict):
        return b"{" + b", ".join([_dumps(name) + b": " + _dumps(value[name]) for name in value]) + b"}"
    if isinstance(value, list):
        return b"[" + b", ".join([_dumps_item(item) for item in value]) + b"]"
    return interpreter.to_json(value)


def encode(message: "Message") -> bytes:
    part = "result" if "result" in message else "arguments"
    members = message.get(part)
    for name, value in members.items() if isinstance(members, dict) else ():
        if isinstance(value, str) and len(value) > _LONG:
            rest = dict(message, attached=[part, name])
            rest[part] = {other: each for other, each in message[part].items() if other != name}
            text = interpreter.to_utf8(value)
            return b"".join((("#%08d" % len(text)).encode(), text, _dumps(rest), b"\n"))
    return _dumps(message) + b"\n"


def line_start(data: "bytes | bytearray") -> int:
    """Where the JSON of the first message begins, or will once it has come."""
    head = bytes(data[:_HEAD])
    return _HEAD + int(head[1:]) if head.startswith(b"#") and head[1:].isdigit() else 0


def size(data: "bytes | bytearray") -> int:
    """Of the first message, or 0 if it is not all there yet."""
    return data.find(b"\n", line_start(data)) + 1


def decode(line: "bytes | bytearray") -> "Message":
    start = line_start(line)
    try:
        message = json.loads(bytes(line[start:]))
        if start:
            part, name = message.pop("attached")
            message[part][name] = str(memoryview(line)[_HEAD:start], "utf-8")
    except (ValueError, LookupError, TypeError, AttributeError, RuntimeError):  # the last: nested too deeply
        message = None
    if not isinstance(message, dict):
        raise BadInput("a message must be one JSON object on one line")
    return message


def lines(handle: "Callable[[Stream, bytes], object]") -> "Callable[[Stream], int]":
    """A Stream's consumer that hands on each whole line."""

    def consume(stream: "Stream") -> int:
        used = size(stream.received)
        if used:
            handle(stream, bytes(memoryview(stream.received)[:used]))
        return used

    return consume


def wrap(outcome: "Message | Failure") -> "Message":
    if isinstance(outcome, Failure):
        return {"error": str(outcome), "status": outcome.exit_status}
    return {"result": outcome}


def unwrap(reply: "Message") -> "Message":
    if "error" in reply:
        raise (BadInput if reply["status"] == BadInput.exit_status else Failure)(reply["error"])
    return reply["result"]  # type: ignore[no-any-return]


class Channel:
    """A blocking end. Timeouts are in milliseconds; -1 waits for ever."""

    def __init__(self, fd: int) -> None:
        self.fd = fd
        self._received = bytearray()

    def send(self, message: "Message", timeout: int = -1) -> None:
        data = encode(message)
        while data:
            if not sockets.wait(self.fd, timeout, True):
                raise Failure("the daemon does not answer")
            data = data[sockets.send(self.fd, data) :]

    def receive(self, timeout: int = -1) -> "Message | None":
        """The next message, or None once the other end has closed."""
        while not size(self._received):
            if not sockets.wait(self.fd, timeout):
                raise Failure("the daemon does not answer")
            data = descriptors.read(self.fd, 16384)
            if not data:
                return None
            self._received.extend(data)
        used = size(self._received)
        line, self._received = self._received[:used], self._received[used:]
        return decode(line)
