"""Reads JSON where it lies. A parsed copy might not fit in the heap, and would lose its order and digits."""

from gwagent.errors import BadInput
from gwagent.ice.edits import edited

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.ice.edits import Edit

MAX_DEPTH = 64
STRING, SCALAR, OBJECT, OBJECT_END, ARRAY, _ARRAY_END, _COLON, _COMMA = b'"0{}[]:,'
_VALUE, _NAME = -1, -2  # what may come next, if not a colon or a comma
_SPACE = set(b" \t\r\n")
_AFTER_SCALAR = set(b' \t\r\n"{}[]:,')
_MEANINGS = dict(zip(b'\\"bfnrt/', b'\\"\b\f\n\r\t/'))
_KEPT = b"\xff"  # in no UTF-8; it stands for the \u of an escape beyond ASCII, which may be half a pair


def _malformed() -> BadInput:
    return BadInput("the input is not well-formed JSON")


def _tokens(data: bytes) -> "Iterator[tuple[int, int, int]]":
    quotes = data.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    at, size = 0, len(data)
    while at < size:
        start, kind = at, data[at]
        at += 1
        if kind == STRING:
            at = quotes.find(b'"', at) + 1
            if not at:
                raise _malformed()
            yield kind, start + 1, at - 1
        elif kind not in _AFTER_SCALAR:
            while at < size and data[at] not in _AFTER_SCALAR:
                at += 1
            word = data[start:at]
            if word.strip(b"0123456789.eE+-") and word not in (b"true", b"false", b"null", b"NaN"):
                raise _malformed()
            yield SCALAR, start, at
        elif kind not in _SPACE:
            yield kind, start, at


def values(data: bytes) -> "Iterator[tuple[int, int, bytes, int, int]]":
    """The kind, depth, name, start and end of each value, and each OBJECT_END. A string is less its quotes.

    Several values may follow one another, as in JSON Lines.
    """
    ends: list[int] = []
    expected, name, previous = _VALUE, b"", 0
    for kind, start, end in _tokens(data):
        if ends and kind == ends[-1] and (expected == _COMMA or previous in (OBJECT, ARRAY)):
            if ends.pop() == OBJECT_END:
                yield kind, len(ends), b"", start, end
            expected = _COMMA if ends else _VALUE
        elif kind == expected:
            expected = _NAME if kind == _COMMA and ends[-1] == OBJECT_END else _VALUE
        elif kind == STRING and expected == _NAME:
            expected, name = _COLON, data[start:end]
        elif kind in (STRING, SCALAR, OBJECT, ARRAY) and expected == _VALUE:
            yield kind, len(ends), name, start, end
            if kind in (OBJECT, ARRAY):
                ends.append(OBJECT_END if kind == OBJECT else _ARRAY_END)
                if len(ends) > MAX_DEPTH:
                    raise BadInput("the JSON is nested more than %d deep" % MAX_DEPTH)
            expected, name = _NAME if kind == OBJECT else _COMMA if ends and kind != ARRAY else _VALUE, b""
        else:
            raise _malformed()
        previous = kind
    if ends or not previous:
        raise _malformed()


def escaped_code(data: bytes, at: int) -> int:
    """The number in the \\uXXXX whose backslash is there, or -1 if that is no such escape."""
    digits = data[at + 2 : at + 6].lower()
    is_one = data[at + 1 : at + 2] == b"u" and len(digits) == 4 and not digits.strip(b"0123456789abcdef")
    return int(digits.decode(), 16) if is_one else -1


def _escapes(string: bytes) -> "Iterator[Edit]":
    at = string.find(b"\\")
    while at >= 0:
        end, code = at + 2, _MEANINGS.get(string[at + 1], -1)
        if code < 0:
            end, code = at + 6, escaped_code(string, at)
        if code < 0:
            raise _malformed()
        yield at, end, bytes([code]) if code < 0x80 else _KEPT + string[at + 2 : end]
        at = string.find(b"\\", end)


def unescape(string: bytes) -> bytes:
    return edited(string, _escapes(string))


def escape(content: bytes) -> bytes:
    for letter in b'\\"nrt':
        content = content.replace(bytes([_MEANINGS[letter]]), bytes([0x5C, letter]))
    while content and min(content) < 0x20:
        code = min(content)
        content = content.replace(bytes([code]), ("\\u%04x" % code).encode())
    return escape_kept(content)


def escape_kept(content: bytes) -> bytes:
    """Makes UTF-8 of what `unescape` gave, by writing again the escapes that it kept."""
    return content.replace(_KEPT, b"\\u")
