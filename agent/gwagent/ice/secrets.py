"""The one rule over the output of conceal and redact: what is hidden in one place stays in no other."""

from gwagent.base import ip
from gwagent.errors import BadInput
from gwagent.ice.edits import edited
from gwagent.ice.json_text import escaped_code
from gwagent.ice.sdp import parse_address

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gwagent.ice.edits import Edit

_DIGITS, _HEX = b"0123456789", b"0123456789abcdefABCDEF"
_ALPHANUMERIC = _HEX + b"ghijklmnopqrstuvwxyzGHIJKLMNOPQRSTUVWXYZ"
_IN_WORD, _IN_NAME, _IN_IPV6 = (set(_ALPHANUMERIC + more) for more in (b".:-", b".-", b".:"))
_IN_DOTTED, _IN_DASHED, _IN_HEX = set(_DIGITS + b"."), set(_DIGITS + b"-"), set(_HEX)
_IN_BARE_IPV6 = set(_HEX + b":")  # finds one that is joined to other letters
_IN_FOUNDATION = set(_ALPHANUMERIC + b"+/")  # RFC 8839 §5.1
_BACKSLASH = 0x5C
_SHORTEST, _MOST_PARTS = 4, 256


def _escape_length(data: bytes, at: int) -> int:
    """At any depth of quoting, the end of an escape is no part of the word that follows."""
    code = escaped_code(data, at)
    if code in _IN_WORD:
        raise BadInput("a letter, digit or part of an address is written with escapes")
    return 6 if code >= 0 else 2 if data[at + 1 : at + 2] in (b"n", b"r", b"t") else 1


def _changes(data: bytes, alphabet: set[int], change: "Callable[[bytes], bytes]") -> "Iterator[Edit]":
    at, size = 0, len(data)
    while at < size:
        start = at
        while at < size and data[at] in alphabet:
            at += 1
        if at - start >= _SHORTEST:
            run = data[start:at]
            changed = change(run)
            if changed != run:
                yield start, at, changed
        at += _escape_length(data, at) if at < size and data[at] == _BACKSLASH else 1


def _each_run(data: bytes, alphabet: set[int], change: "Callable[[bytes], bytes]") -> bytes:
    return edited(data, _changes(data, alphabet, change))


def _parts(run: bytes, separator: bytes) -> list[bytes]:
    if run.count(separator) >= _MOST_PARTS:
        raise BadInput("a word has more than %d parts between dots, colons or dashes" % _MOST_PARTS)
    return run.split(separator)


def _ipv4(run: bytes, separator: bytes, hides: "Callable[[bytes], bool]") -> bytes:
    parts = _parts(run, separator)
    for at in range(len(parts) - 3):
        address = parse_address(b".".join(parts[at : at + 4]))
        if address and hides(address):
            parts[at : at + 4] = [b"0"] * 4
    return separator.join(parts)


def _ipv6(run: bytes, hides: "Callable[[bytes], bool]") -> bytes:
    """A label may stand before the address, and a port after it."""
    if run.startswith(b":::") and run[3:].isdigit():  # blanked already, and its port
        return run
    parts = _parts(run.rstrip(b"."), b":")
    last = len(parts)
    for start, end in ((0, last), (0, last - 1), (1, last), (1, last - 1), (2, last), (2, last - 1)):
        word = b":".join(parts[start:end])
        address = parse_address(word) if b":" in word else None
        if address and hides(address):
            return run.replace(word, b"::", 1)
        if address and end == last and b"::" in word:  # fd00::1:5 is not fd00::1
            break
    return run


def replace_foundations(data: bytes, instead: dict[bytes, bytes]) -> bytes:
    return _each_run(data, _IN_FOUNDATION, lambda run: instead.get(run, run)) if instead else data


class Secrets:
    """The addresses that are hidden, and a sweep that takes them out of any text, in any usual spelling."""

    def __init__(self) -> None:
        self.addresses: set[bytes] = set()
        self._recent: dict[bytes, bytes] = {}  # most words come many times

    def hides(self, address: bytes) -> bool:
        """Of an address in its usual notation. A mere number counts only if it is among `addresses`."""
        return address in self.addresses

    def hides_name(self, _: bytes) -> bool:
        return False

    def sweep(self, data: bytes) -> bytes:
        self._recent = {}
        return _each_run(data, _IN_WORD, self._word)

    def _word(self, given: bytes) -> bytes:
        word = self._recent.get(given)
        if word:
            return word
        word = given
        if b"." in word:
            word = _each_run(word, _IN_NAME, self._name)
        if word.count(b".") > 2:
            word = _each_run(word, _IN_DOTTED, lambda run: _ipv4(run, b".", self.hides))
        if word.count(b":") > 1:
            word = _each_run(word, _IN_IPV6, lambda run: _ipv6(run, self.hides))
            word = _each_run(word, _IN_BARE_IPV6, lambda run: _ipv6(run, self._is_surely_hidden))
        if word.count(b"-") > 2:  # as in a host's name
            word = _each_run(word, _IN_DASHED, lambda run: _ipv4(run, b"-", self._is_known))
        if len(word) >= 8:
            word = _each_run(word, _IN_HEX, self._number)
        if len(self._recent) >= 512:
            self._recent = {}
        self._recent[given] = word
        return word

    def _is_known(self, address: bytes) -> bool:
        return address in self.addresses

    def _is_surely_hidden(self, address: bytes) -> bool:
        """Not a chance likeness, such as the d:: in std::string."""
        return self._is_known(address) or (ip.is_private(address) and self.hides(address))

    def _name(self, run: bytes) -> bytes:
        name = run.rstrip(b".")
        return b"0.0.0.0" + run[len(name) :] if self.hides_name(name.lower()) else run

    def _number(self, run: bytes) -> bytes:
        if run.isdigit():  # it may be a number in JSON, which has no leading zeros
            in_hex = len(run) in (8, 32) and self._is_known(bytes.fromhex(run.decode()))
            in_decimal = 8 <= len(run) <= 10 and int(run) >> 32 == 0
            return b"0" if in_hex or (in_decimal and self._is_known(int(run).to_bytes(4, "big"))) else run
        for size in (32, 8):
            for at in range(len(run) - size + 1):
                if self._is_known(bytes.fromhex(run[at : at + size].decode())):
                    run = run.replace(run[at : at + size], b"0" * size)
        return run
