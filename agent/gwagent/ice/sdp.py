"""Reads SDP, or bare candidate lines, a line at a time, so that it can be written back byte for byte."""

import array

from gwagent.base import ip
from gwagent.errors import BadInput
from gwagent.ice.edits import edited
from gwagent.ice.envelope import Envelope
from gwagent.system.interpreter import to_utf8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gwagent.ice.edits import Edit

MAX_SIZE = 256 * 1024
TOO_LARGE = "the input is larger than 256 KiB"
MAX_LINES = 16384
_LONGEST_RULED_LINE = 2048
_MAPPED = b"\0" * 10 + b"\xff\xff"


def encoded(text: str) -> bytes:
    """Raises BadInput if it is too large. Read as Latin-1, 256 KiB may take twice that in UTF-8."""
    data = to_utf8(text)
    if len(data) > 2 * MAX_SIZE or len(text) > MAX_SIZE:
        raise BadInput(TOO_LARGE)
    return data


def split_mark(data: bytes) -> tuple[bytes, bytes]:
    """The byte order mark, or b"", and the rest."""
    return (data[:3], data[3:]) if data.startswith(b"\xef\xbb\xbf") else (b"", data)


def parse_address(word: bytes) -> bytes | None:
    """The address in a word, less any brackets, zone or TTL. One that is mapped into IPv6 comes as IPv4."""
    if not 0 < len(word) < 128 or max(word) > 127:
        return None
    address = ip.parse(word.split(b"%")[0].split(b"/")[0].strip(b"[]").decode())
    return address[12:] if address and address.startswith(_MAPPED) else address


class Words:
    """A line's words, which can be changed without touching the spaces between them."""

    def __init__(self, line: bytes) -> None:
        self._parts = line.split(b" ")
        self._places = [place for place, part in enumerate(self._parts) if part]

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> bytes:
        return self._parts[self._places[index]] if index < len(self._places) else b""

    def __setitem__(self, index: int, word: bytes) -> None:
        self._parts[self._places[index]] = word

    def line(self) -> bytes:
        return b" ".join(self._parts)


class Candidate:
    """A candidate line (RFC 8839 §5.1). A field that the line lacks is b""."""

    _ADDRESS, _PORT, _TYP, _TYPE = 4, 5, 6, 7

    def __init__(self, line: bytes) -> None:
        self._words = Words(line)
        self.address = self._words[self._ADDRESS]
        self.is_named = self.address.lower().endswith(b".local")
        self.is_from_server = self._words[self._TYPE].lower() in (b"srflx", b"relay")

    def is_well_formed(self) -> bool:
        words = self._words
        return bool(words[self._TYPE]) and words[self._TYP].lower() == b"typ" and words[self._PORT].isdigit()

    def set_address(self, address: bytes) -> None:
        self.address = self._words[self._ADDRESS] = address

    def foundation(self) -> bytes:
        return self._words[0].partition(b":")[2]

    def set_foundation(self, foundation: bytes) -> None:
        self._words[0] = self._words[0].partition(b":")[0] + b":" + foundation

    def related_addresses(self) -> list[bytes]:
        words = self._words
        return [words[at + 1] for at in range(self._TYPE + 1, len(words)) if words[at].lower() == b"raddr"]

    def blank_related_address(self) -> None:
        words = self._words
        for index in range(self._TYPE + 1, len(words) - 1):
            if words[index].lower() == b"raddr":
                words[index + 1] = b"::" if b":" in words[index + 1] else b"0.0.0.0"
            elif words[index].lower() == b"rport":
                words[index + 1] = b"9"

    def line(self) -> bytes:
        return self._words.line()


def is_candidate_line(line: bytes) -> bool:
    start = line[:12].lower()
    return start == b"a=candidate:" or start.startswith(b"candidate:")


def _has_rule(line: bytes) -> bool:
    """Whether the line is of a kind that holds an address or a port."""
    if line[:2] in (b"o=", b"c=", b"m="):
        return True
    return line[:20].split(b":")[0] in (b"a=rtcp", b"a=remote-candidates") or is_candidate_line(line)


def _is_landmark(line: bytes) -> bool:
    """A line that only SDP or a list of candidates would have."""
    return line in (b"v=0", b"end-of-candidates", b"a=end-of-candidates") or is_candidate_line(line)


def _is_valid(line: bytes) -> bool:
    if b"\r" in line or b"\0" in line:
        return False
    if is_candidate_line(line):
        return Candidate(line).is_well_formed() and b"\t" not in line
    is_field = line[1:2] == b"=" and b"a" <= line[:1] <= b"z"
    return is_field or not line or _is_landmark(line)


class Document:
    """A session description, a fragment of one, or candidate lines, bare or in JSON."""

    def __init__(self, text: str) -> None:
        """Raises BadInput unless the text is one, within the limits."""
        self._mark, self._data = split_mark(encoded(text))
        self._envelope = Envelope(self._data) if self._data.lstrip().startswith(b"{") else None
        if self._envelope:
            self._data = self._envelope.content
        self._ruled = array.array("i")  # where each line that has a rule starts
        self._scan()

    def _line_at(self, start: int) -> bytes:
        """With its indentation and its ending."""
        return self._data[start : self._data.find(b"\n", start) + 1 or len(self._data)]

    def _scan(self) -> None:
        is_recognised = bool(self._envelope) and not self._data  # the end of candidates, or a rollback
        at = number = 0
        while at < len(self._data):
            number += 1
            if number > MAX_LINES:
                raise BadInput("the input has more than %d lines" % MAX_LINES)
            whole = self._line_at(at)
            line = whole.strip()
            if _has_rule(line):
                if len(line) > _LONGEST_RULED_LINE:
                    raise BadInput("line %d is longer than %d bytes" % (number, _LONGEST_RULED_LINE))
                self._ruled.append(at)
            if not _is_valid(line):
                raise BadInput("line %d is neither SDP nor an ICE candidate" % number)
            is_recognised = is_recognised or _is_landmark(line)
            at += len(whole)
        if not is_recognised:
            raise BadInput("the input is neither SDP nor ICE candidates")

    def lines(self) -> "Iterator[bytes]":
        """The lines that have a rule, without the white space around them."""
        for start in self._ruled:
            yield self._line_at(start).strip()

    def _edits(self, change: "Callable[[bytes], bytes | None]") -> "Iterator[Edit]":
        for start in self._ruled:
            whole = self._line_at(start)
            line = whole.strip()
            changed = change(line)
            if changed is None:
                yield start, start + len(whole), b""
            elif changed != line:
                indent = len(whole) - len(whole.lstrip())
                yield start + indent, start + indent + len(line), changed

    def rewrite(self, change: "Callable[[bytes], bytes | None]", foundations: dict[bytes, bytes]) -> bytes:
        """In the form in which it came, with each of those lines changed, or left out for None."""
        sdp = edited(self._data, self._edits(change))
        if sdp.endswith(b"\n") and not self._data.endswith(b"\n"):  # its last line was left out
            sdp = sdp[: -2 if sdp.endswith(b"\r\n") else -1]
        wrapped = self._envelope.around(sdp, foundations) if self._envelope else sdp
        return self._mark + wrapped if self._mark else wrapped
