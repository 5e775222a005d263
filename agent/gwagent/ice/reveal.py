"""Puts addresses in place of the names in a remote description (draft §3.2)."""

from gwagent.base import ip
from gwagent.ice import json_text
from gwagent.ice.sdp import Candidate, Document, is_candidate_line
from gwagent.mdns.scanner import is_candidate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.ice.results import Revealed

_MAX_NAMES = 64


def wire_name(word: bytes) -> bytes:
    """A candidate's name as mDNS spells it; b"" if the word is not a UUIDv4 name."""
    name = b"\x24" + word[:36] + b"\x05" + word[37:] + b"\0"
    return name if len(word) == 42 and word[36:37] == b"." and is_candidate(name.lower()) else b""


def _mdns_host(line: bytes) -> bytes:
    host = Candidate(line).address if is_candidate_line(line) else b""
    return host if host.lower().endswith(b".local") and host.count(b".") == 1 else b""


def names_in(text: str) -> list[bytes]:
    found: dict[bytes, bytes] = {}
    for line in Document(text).lines():
        name = wire_name(_mdns_host(line))
        if name and len(found) < _MAX_NAMES:
            found.setdefault(name.lower(), name)
    return list(found.values())


def reveal(text: str, addresses: dict[bytes, bytes]) -> "Revealed":
    """`addresses` is keyed by lower-case wire name."""
    result: Revealed = {"sdp": "", "no_relay": [], "omitted": 0}

    def change(line: bytes) -> bytes | None:
        host = _mdns_host(line)
        if not host:
            return line
        address = addresses.get(wire_name(host).lower())
        if not address:
            result["omitted"] += 1
            return None
        candidate = Candidate(line)
        candidate.set_address(ip.text(address).encode())
        result["no_relay"].append(json_text.escape_kept(candidate.line()).decode())
        return candidate.line()

    result["sdp"] = Document(text).rewrite(change, {}).decode()
    return result
