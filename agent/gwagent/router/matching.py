"""How much of some traffic one of firewall4's lists matches: addresses, ports, protocols or devices."""

from gwagent.base import ip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    # The first and last of a run of addresses or ports, as bytes, which compare as the numbers do.
    Span = tuple[bytes, bytes]

NONE, SOME, ALL = 0, 1, 2
ANY_PORT = (b"\0\x01", b"\xff\xff")
_PROTOCOLS = {"6": ("tcp",), "17": ("udp",), "tcpudp": ("tcp", "udp")}


def address_span(word: str) -> "Span":
    """An address, a range, or a prefix by length or mask. Raises ValueError for anything else."""
    start, _, size = word.partition("/")
    first, last = ip.parse(start.split("-")[0]), ip.parse(start.split("-")[-1])
    if not first or not last or len(first) != len(last):
        raise ValueError(word)
    if not size:
        return first, last
    mask = ip.parse(size)
    if mask:
        length = sum([bin(byte).count("1") for byte in mask])
        by_suffix = mask != ip.mask(length, len(first))
    else:
        length = int(size)
        by_suffix = length < 0
    if by_suffix:  # one host in every prefix: it may be anywhere, and is never all of a network
        return bytes(len(first) - 1) + b"\x01", b""
    mask = ip.mask(length, len(first))
    return (
        bytes([byte & bits for byte, bits in zip(first, mask)]),
        bytes([byte | ~bits & 0xFF for byte, bits in zip(first, mask)]),
    )


def port_span(word: str) -> "Span":
    ends = [int(end) for end in word.replace(":", "-").split("-")]
    if len(ends) > 2 or not 0 <= ends[0] <= ends[-1] <= 65535:
        raise ValueError(word)
    return ends[0].to_bytes(2, "big"), ends[-1].to_bytes(2, "big")


def _share_of(span: "Span", listed: "list[Span]") -> int:
    share = NONE
    for first, last in listed:
        if len(first) != len(span[0]):
            continue
        if not last:
            share = SOME
        elif first <= span[0] and span[1] <= last:
            return ALL
        elif first <= span[1] and span[0] <= last:
            share = SOME
    return share


def split_negated(words: list[str]) -> tuple[list[str], list[str]]:
    """The words without a "!", and those with one. A space may follow it."""
    words = " ".join(words).replace("! ", "!").split()
    return [word for word in words if word[0] != "!"], [word[1:] for word in words if word[0] == "!"]


def spans_match(
    words: list[str], spans: "list[Span]", size: int, parse: "Callable[[str], list[Span]]"
) -> int:
    """The spans' ends have `size` bytes. Where none is known, a list may match some.

    Raises ValueError for a bad word.
    """
    if not words:
        return ALL
    wanted, unwanted = [[span for word in part for span in parse(word)] for part in split_negated(words)]
    if not any(len(first) == size for first, _ in wanted + unwanted):
        return NONE  # the list's addresses tie it to the other family
    shares = [
        min(_share_of(span, wanted) if wanted else ALL, ALL - _share_of(span, unwanted)) for span in spans
    ]
    return shares[0] if len(set(shares)) == 1 else SOME


def protocol_matches(words: list[str], protocol: str) -> bool:
    def names(word: str) -> bool:
        return word in ("all", "any", "*") or protocol in _PROTOCOLS.get(word, (word,))

    # firewall4 accepts a "!" here, and leaves it out of the rule that it writes.
    return any(names(word.lower().lstrip("!")) for word in words or ["tcpudp"])


def device_matches(patterns: list[str], device: str) -> bool:
    def names(pattern: str) -> bool:
        return device.startswith(pattern[:-1]) if pattern[-1:] in ("+", "*") else pattern == device

    wanted, unwanted = split_negated(patterns)
    listed = not wanted or any(names(pattern) for pattern in wanted)
    return listed and not any(names(pattern) for pattern in unwanted)
