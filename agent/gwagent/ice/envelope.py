"""The JSON in which a description or a candidate travels: {"type", "sdp"} or {"candidate", ...}."""

from gwagent.errors import BadInput
from gwagent.ice import json_text
from gwagent.ice.edits import edited

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.ice.edits import Edit

_EXPECTED = 'JSON input must be one object with one string named "sdp" or "candidate"'


def _stand_ins(data: bytes, foundations: dict[bytes, bytes]) -> "Iterator[Edit]":
    for _, _, name, start, end in json_text.values(data):
        if name == b"foundation" and json_text.unescape(data[start:end]) in foundations:
            yield start, end, foundations[json_text.unescape(data[start:end])]


class Envelope:
    """The SDP or candidate in such an object, and the text around it."""

    def __init__(self, data: bytes) -> None:
        found, is_last, opening = None, False, data.find(b"{")
        for kind, depth, name, start, end in json_text.values(data):
            is_content = kind == json_text.STRING and name in (b"sdp", b"candidate")
            if (is_content and found) or (start > opening and not depth and kind != json_text.OBJECT_END):
                raise BadInput(_EXPECTED)
            if is_content:
                found = name, start, end
            elif (depth, name) == (1, b"candidate") and data[start:end] == b"null":
                is_last = True  # null, like "", ends the candidates
        if not found and not is_last:
            raise BadInput(_EXPECTED)
        name, start, end = found or (b"", 0, 0)
        self.content = json_text.unescape(data[start:end])
        self._head, self._tail = data[:start], data[end:]
        self._has_candidate = name == b"candidate" and end > start

    def around(self, content: bytes, foundations: dict[bytes, bytes]) -> bytes:
        """A member that repeats one of these foundations gets its stand-in too."""
        if self._has_candidate and not content:
            return b""  # an empty candidate would tell the peer that no more will come
        data = b"".join((self._head, json_text.escape(content), self._tail))
        return edited(data, _stand_ins(data, foundations)) if foundations else data
