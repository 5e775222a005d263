"""Takes out of WebRTC statistics the addresses that an application must not learn (draft §3.3.1).

Statistics come in too many forms to list, so an address stays only if a candidate shows it to be signalled.
"""

from gwagent.base import ip
from gwagent.errors import BadInput
from gwagent.ice import json_text
from gwagent.ice.edits import edited, in_order
from gwagent.ice.sdp import encoded, parse_address, split_mark
from gwagent.ice.secrets import Secrets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.ice.edits import Edit

    Members = dict[bytes, tuple[bytes, int, int]]  # by name: the value, its start and its end

_CANDIDATE_FIELDS = (b"address", b"ip", b"ipAddress", b"relatedAddress")
# Old Chrome repeats each end of a pair as address:port, and has words of its own for the types.
_PAIR_FIELDS = {
    b"googLocalAddress": (True, b"googLocalCandidateType"),
    b"googRemoteAddress": (False, b"googRemoteCandidateType"),
}
_PAIR_TYPES = {b"local": b"host", b"stun": b"srflx", b"relay": b"relay"}
_FIELDS = _CANDIDATE_FIELDS + tuple(_PAIR_FIELDS)
_READ = set(_FIELDS + (b"type", b"candidateType", b"isRemote") + tuple(f[1] for f in _PAIR_FIELDS.values()))
_FROM_SERVER = (b"srflx", b"relay", b"serverreflexive", b"relayed")
_MAX_DEPTH = 4  # of strings within strings; each level is one more pass over the text
_MAX_ADDRESSES = 4096
_LOOPBACK = b"\x7f\0\0\1"


def _ends(members: "Members") -> "Iterator[tuple[bytes, bool, bytes]]":
    """Each field of an object that holds a candidate's address, whether that is local, and its type."""

    def value(name: bytes) -> bytes:
        return members[name][0] if name in members else b""

    for field in _FIELDS:
        if field not in members or not members[field][0]:
            continue
        if field in _PAIR_FIELDS:
            is_local, type_field = _PAIR_FIELDS[field]
            yield field, is_local, _PAIR_TYPES.get(value(type_field), b"prflx")
        elif value(b"type").endswith(b"candidate") or b"candidateType" in members:
            is_local = value(b"type").startswith(b"local") or value(b"isRemote") == b"false"
            yield field, is_local, value(b"candidateType")


def _host_and_port(value: bytes) -> tuple[bytes, bytes]:
    """The port keeps its colon, and is empty if there is none."""
    host, colon, port = value.rpartition(b":")
    if colon and port.isdigit() and (host.endswith(b"]") or b":" not in host):
        return host, colon + port
    return value, b""


def _is_nobodys(address: bytes) -> bool:
    """As 0.0.0.0, or the version in Chrome/117.0.0.0. Some tunnels do hand out 10.0.0.0."""
    return not any(address[1:]) and address[0] != 10


def _holds_statistics(string: bytes) -> bool:
    """At any depth of quoting. If so it must parse, or be refused."""
    if b"{" not in string or not (b"andidate" in string or b"goog" in string):
        return False
    return string.lstrip()[:1] in b"{[\\" and any(field + b"\\" in string for field in _FIELDS)


class _Redaction(Secrets):
    """What the candidates in one text say of each address and name."""

    def __init__(self, prefixes: list[ip.Prefix]) -> None:
        super().__init__()
        self._prefixes = prefixes
        self._public: set[bytes] = set()  # a server saw or gave it, or it is a server's
        self._offered = {_LOOPBACK}  # by the peer, as a host's; and what Chrome's every o= line holds
        self._doubtful: set[bytes] = set()  # peer-reflexive, and not known to be signalled when it was met
        self._own_names: set[bytes] = set()
        self._hidden_names: set[bytes] = set()

    def _may_show(self, address: bytes) -> bool:
        if address in self._public or _is_nobodys(address):
            return True
        return address in self._offered and address not in self.addresses

    def hides(self, address: bytes) -> bool:
        return not self._may_show(address) and self._hide(address)

    def _note(self, kind: set[bytes], address: bytes) -> None:
        kind.add(address)
        if len(kind) > _MAX_ADDRESSES:  # MicroPython's sets grow slow as they fill
            raise BadInput("the statistics hold more than %d different addresses" % _MAX_ADDRESSES)

    def _hide(self, address: bytes) -> bool:
        if not _is_nobodys(address):
            self._note(self.addresses, address)
        return True

    def hides_name(self, name: bytes) -> bool:
        is_candidates = len(name) == 42 and name.endswith(b".local")
        return name in self._hidden_names or (is_candidates and name not in self._own_names)

    def _is_distant(self, address: bytes) -> bool:
        """So that it cannot have come from reveal."""
        return not ip.is_private(address) and not any(prefix.holds(address) for prefix in self._prefixes)

    def _note_server(self, host: bytes) -> None:
        address = parse_address(host)
        if address and self._is_distant(address):
            self._note(self._public, address)

    def _keeps(self, host: bytes, is_local: bool, kind: bytes) -> bool:
        address = parse_address(host)
        if not address:
            is_ours = is_local and host.endswith(b".local")
            (self._own_names if is_ours else self._hidden_names).add(host.lower())
            return is_ours
        if kind in _FROM_SERVER and (not ip.is_private(address) if is_local else self._is_distant(address)):
            self._note(self._public, address)
        elif kind == b"host" and not is_local and self._is_distant(address):
            self._note(self._offered, address)
        elif kind not in (b"prflx", b"peerreflexive"):
            return not self._hide(address)
        elif not self._may_show(address):
            self._note(self._doubtful, address)
            return False
        return True

    def _blanked(self, members: "Members") -> "Iterator[Edit]":
        for field, is_local, kind in _ends(members):
            value, start, end = members[field]
            host, port = _host_and_port(value) if field in _PAIR_FIELDS else (value, b"")
            if not self._keeps(host, is_local, b"" if field == b"relatedAddress" else kind):
                # The same for both families and a name, to hide whether it resolved.
                yield start, end, b"0.0.0.0" + port

    def _blank_fields(self, data: bytes, strings_deep: int = 0) -> bytes:
        if strings_deep > _MAX_DEPTH:
            raise BadInput("the statistics are JSON inside more than %d strings" % _MAX_DEPTH)
        edits: list[Edit] = []
        objects: list[Members] = []
        for kind, depth, name, start, end in json_text.values(data):
            value = data[start:end]
            is_bare = not depth and kind in (json_text.SCALAR, json_text.STRING)
            if is_bare and value.lstrip()[:1] not in (b"{", b"["):
                raise BadInput("the statistics must be a JSON object or array, or one on each line")
            if kind == json_text.OBJECT:
                objects.append({})
            elif kind == json_text.OBJECT_END:
                edits.extend(self._blanked(objects.pop()))
            elif kind == json_text.STRING and _holds_statistics(value):
                inner = json_text.unescape(value)
                blanked = self._blank_fields(inner, strings_deep + 1)
                if blanked != inner:
                    edits.append((start, end, json_text.escape(blanked)))
            elif name in _READ and (kind == json_text.STRING or name not in _FIELDS):
                if name in objects[-1]:  # which of the two counts would be the reader's choice
                    raise BadInput("the statistics must be JSON with no name twice in a candidate")
                objects[-1][name] = json_text.unescape(value), start, end
            elif value.partition(b":")[0] in (b"stun", b"turn", b"turns"):
                self._note_server(_host_and_port(value.partition(b":")[2].partition(b"?")[0])[0])
        return edited(data, in_order(edits))

    def _read_candidate_lines(self, data: bytes) -> None:
        for ending in (b" typ srflx", b" typ relay"):
            at = data.find(ending)
            while at >= 0:
                self._note_server(data[max(at - 64, 0) : at].rpartition(b" ")[0].rpartition(b" ")[2])
                at = data.find(ending, at + 1)

    def redact(self, data: bytes) -> bytes:
        self._read_candidate_lines(data)
        blanked = self._blank_fields(data)
        if any(self._may_show(address) for address in self._doubtful):
            blanked = self._blank_fields(data)
        unsignalled = {address for address in self._doubtful if not self._may_show(address)}
        self.addresses = (self.addresses | unsignalled) - self._public
        known = len(self.addresses)
        swept = self.sweep(blanked)
        # One that the sweep itself found may have come earlier, as a number.
        return self.sweep(swept) if len(self.addresses) > known else swept


def redact(text: str, prefixes: list[ip.Prefix]) -> str:
    """`prefixes` are the router's."""
    mark, data = split_mark(encoded(text))
    return (mark + _Redaction(prefixes).redact(data)).decode()
