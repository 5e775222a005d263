"""Takes this router's addresses out of a local description (draft §3.1)."""

import hashlib

from gwagent.base import ip
from gwagent.ice.sdp import Candidate, Document, Words, is_candidate_line, parse_address
from gwagent.ice.secrets import Secrets, replace_foundations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.ice.results import Concealed

_LOOPBACK = (ip.parse("127.0.0.1"), ip.parse("::1"))
_SHORTEST_CHECKSUM = 6  # a shorter foundation may well be another word of the text too


def _address_place(line: bytes) -> int:
    """Which word is the address, in an o=, c= or a=rtcp line."""
    return {b"o=": 5, b"c=": 2}.get(line[:2], 3)


def _may_tell_address(candidate: Candidate) -> bool:
    """Of the foundation: PJSIP's spells the address, and a checksum or digest lets a peer test guesses."""
    foundation = candidate.foundation()
    longest = 10 if candidate.is_named else 2  # a browser's, which hid the address itself; or a counter
    return not foundation.isdigit() or len(foundation) > longest


class Concealment:
    """The work on one description: which addresses are secret, and the media section it has reached."""

    def __init__(self, text: str, own: list[bytes], salt: bytes) -> None:
        """`own` is every address of the router."""
        self._document = Document(text)
        self._omitted = 0
        self._own = own
        self._salt = salt
        self._names: dict[bytes, str] = {}
        self._secret = set(own)
        self._public: set[bytes] = set()  # what server-reflexive and relay candidates show anyway
        self._foundations: dict[bytes, bytes] = {}  # those that may tell an address, and their stand-ins
        self._connections = [b""]  # the c= address of the session, and then of each media section
        self._section = 0
        self.to_name: list[bytes] = []  # the router's addresses that candidates have
        for line in self._document.lines():
            self._learn(line)

    def conceal(self, names: dict[bytes, str]) -> "Concealed":
        """A candidate whose address has no name is left out."""
        self._names = names
        data = self._document.rewrite(self._change, self._foundations)
        long = {given: made for given, made in self._foundations.items() if len(given) >= _SHORTEST_CHECKSUM}
        secrets = Secrets()
        secrets.addresses = {each for each in self._secret if each not in _LOOPBACK and self._is_hidden(each)}
        return {"sdp": secrets.sweep(replace_foundations(data, long)).decode(), "omitted": self._omitted}

    def _stand_in(self, foundation: bytes) -> bytes:
        """Eight digits, so that it can also stand for a number in JSON."""
        digest = int.from_bytes(hashlib.sha256(self._salt + foundation).digest()[:4], "big")
        return str(10000000 + digest % 90000000).encode()

    def _may_show(self, candidate: Candidate, address: bytes | None) -> bool:
        """Only what a server saw or gave (§3.1.2.2), and never a private address of the router's."""
        return candidate.is_from_server and not (address and address in self._own and ip.is_private(address))

    def _learn(self, line: bytes) -> None:
        if is_candidate_line(line):
            self._learn_candidate(Candidate(line))
        elif line.startswith(b"m="):
            self._connections.append(self._connections[0])
        elif line.startswith(b"c="):
            self._connections[-1] = Words(line)[_address_place(line)]

    def _learn_candidate(self, candidate: Candidate) -> None:
        address = parse_address(candidate.address)
        if address and self._may_show(candidate, address):
            self._public.add(address)
        elif address:
            self._secret.add(address)
            if address in self._own and address not in self.to_name:
                self.to_name.append(address)
        self._secret.update([each for each in map(parse_address, candidate.related_addresses()) if each])
        if candidate.foundation() not in self._foundations and _may_tell_address(candidate):
            self._foundations[candidate.foundation()] = self._stand_in(candidate.foundation())

    def _must_hide(self, word: bytes) -> bool:
        """If so, the address is secret everywhere."""
        address = parse_address(word)
        if not address:
            return word.lower().endswith(b".local")  # §3.1.2.4
        if word == b"127.0.0.1" or not self._is_hidden(address):
            return False
        self._secret.add(address)
        return True

    def _is_hidden(self, address: bytes) -> bool:
        if address in self._public or not any(address):
            return False
        return address in self._secret or ip.is_private(address)

    def _candidate(self, candidate: Candidate) -> bytes | None:
        address = parse_address(candidate.address)
        if not candidate.is_named and not self._may_show(candidate, address):
            name = self._names.get(address or b"")
            if not name:
                self._omitted += 1
                return None
            candidate.set_address(name.encode())
        foundation = candidate.foundation()
        candidate.set_foundation(self._foundations.get(foundation, foundation))
        candidate.blank_related_address()  # §3.1.2.2
        return candidate.line()

    def _section_is_hidden(self) -> bool:
        return self._must_hide(self._connections[self._section])

    def _media(self, words: Words) -> bytes:
        self._section += 1
        is_rejected = words[1] in (b"", b"0")
        if self._section_is_hidden() and not is_rejected:
            words[1] = b"9"
        return words.line()

    def _other(self, line: bytes) -> bytes | None:
        words = Words(line)
        if line.startswith(b"a=remote-candidates:"):  # the peer's addresses, as reveal made them
            hidden_ones = [at for at in range(1, len(words), 3) if self._must_hide(words[at])]
            return None if hidden_ones else line
        if line.startswith(b"m="):
            return self._media(words)
        if line.startswith(b"a=rtcp:") and len(words) == 1:  # a port alone, at the section's address
            hidden = self._section_is_hidden()
        else:
            place = _address_place(line)
            hidden = self._must_hide(words[place])
            if hidden:
                words[place] = b"::" if words[place - 1] == b"IP6" else b"0.0.0.0"
        if hidden and line.startswith(b"a="):
            words[0] = b"a=rtcp:9"
        return words.line()

    def _change(self, line: bytes) -> bytes | None:
        return self._candidate(Candidate(line)) if is_candidate_line(line) else self._other(line)
