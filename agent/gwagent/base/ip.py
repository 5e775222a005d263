"""IP addresses, held as their 4 or 16 bytes, and prefixes."""

import struct


def text(address: bytes) -> str:
    """Dotted decimal, or the canonical IPv6 form of RFC 5952."""
    if len(address) == 4:
        return "%d.%d.%d.%d" % tuple(address)
    padded = ":%x:%x:%x:%x:%x:%x:%x:%x:" % struct.unpack(">8H", address)
    for zeros in range(8, 1, -1):
        run = ":0" * zeros + ":"
        if run in padded:
            head, tail = padded.split(run, 1)
            return head[1:] + "::" + tail[:-1]
    return padded[1:-1]


def parse(word: str) -> bytes | None:
    """The address that a word spells, or None."""
    if ":" not in word:
        parts = word.split(".")
        numbers = [int(part) if 0 < len(part) < 4 and not part.strip("0123456789") else 256 for part in parts]
        return bytes(numbers) if len(numbers) == 4 and max(numbers) < 256 else None
    if "." in word:
        word, dotted = word.rsplit(":", 1)
        last = parse(dotted)
        if not last:
            return None
        word += ":%x:%x" % struct.unpack(">HH", last)
    halves = [half.split(":") if half else [] for half in word.lower().split("::")]
    groups = halves[0]
    if len(halves) == 2:
        groups = groups + ["0"] * max(1, 8 - len(groups) - len(halves[1])) + halves[1]
    if len(halves) > 2 or len(groups) != 8:
        return None
    if any(not 0 < len(group) < 5 or group.strip("0123456789abcdef") for group in groups):
        return None
    return struct.pack(">8H", *[int(group, 16) for group in groups])


def parse_all(words: list[str]) -> list[bytes]:
    """The addresses among some words, less any zone such as %eth0."""
    addresses = [parse(word.split("%")[0]) for word in words]
    return [address for address in addresses if address]


def is_link_local(address: bytes) -> bool:
    if len(address) == 4:
        return address[0] == 169 and address[1] == 254
    return address[0] == 0xFE and address[1] & 0xC0 == 0x80


def mask(length: int, size: int) -> bytes:
    """The mask, of `size` bytes, for a prefix length."""
    return bytes([0xFF00 >> max(0, min(8, length - 8 * index)) & 0xFF for index in range(size)])


class Prefix:
    """An address with a prefix length, as a device holds it."""

    def __init__(self, address: bytes, length: int) -> None:
        self.address = address
        self.length = length
        self._whole = address[: length >> 3]
        self._mask = 0xFF00 >> (length & 7) & 0xFF

    def network(self) -> bytes:
        return bytes([byte & bits for byte, bits in zip(self.address, mask(self.length, len(self.address)))])

    def holds(self, address: bytes) -> bool:
        if len(address) != len(self.address) or not address.startswith(self._whole):
            return False
        split = self.length >> 3
        return not self._mask or not (address[split] ^ self.address[split]) & self._mask


def prefixes(words: str) -> list[Prefix]:
    """The prefixes that a constant such as "10.0.0.0/8 fc00::/7" lists."""
    return [Prefix(parse(word.split("/")[0]) or b"", int(word.split("/")[1])) for word in words.split()]


# RFC 6303 §4 and RFC 6598 §4, less the documentation ranges.
_PRIVATE = prefixes(
    "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.168.0.0/16"
    " ::/127 fc00::/7 fe80::/10"
)


def is_private(address: bytes) -> bool:
    return any(prefix.holds(address) for prefix in _PRIVATE)
