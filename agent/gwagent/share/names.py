"""The shapes of DNS-SD's names (RFC 6763 §4.1, §7.1, §9)."""

from gwagent.mdns.reader import parent
from gwagent.mdns.scanner import is_candidate

LOCAL = b"\x05local\0"
ENUMERATION = b"\x09_services\x07_dns-sd\x04_udp" + LOCAL
_SUBTYPE = b"\x04_sub"
_PROTOCOLS = (b"\x04_tcp" + LOCAL, b"\x04_udp" + LOCAL)
_PLAIN = b"abcdefghijklmnopqrstuvwxyz0123456789"


def key_of(text: str) -> bytes:
    return b"".join([bytes((len(label),)) + label.encode() for label in text.split(".")]) + LOCAL


def is_type(key: bytes) -> bool:
    return key[1:2] == b"_" and parent(key) in _PROTOCOLS


def browsed_type(key: bytes) -> bytes:
    """The type that a browse for a type or a subtype is about."""
    above = parent(key)
    return parent(above) if above.startswith(_SUBTYPE) else key


def is_plain_host(key: bytes) -> bool:
    return parent(key) == LOCAL and not is_candidate(key)


def is_local(key: bytes) -> bool:
    while len(key) > len(LOCAL):
        key = parent(key)
        if key == LOCAL:
            return True
    return False


def alias(service: bytes, host: bytes) -> bytes:
    """A host name of ours for a service. It is the same after a restart, and on a second gateway."""
    digest = 0
    for byte in service + host:
        digest = (digest * 61 + byte) % 16777213  # a small integer on every CPU
    stem = b"" if host[0] == 36 else bytes([byte for byte in host[1 : host[0] + 1] if byte in _PLAIN])
    return key_of("%s-%06x" % (stem[:24].decode() or "device", digest))
