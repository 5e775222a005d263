"""Changes parts of a long text, in time and memory that grow only with its length."""

import heapq

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    Edit = tuple[int, int, bytes]  # start, end, and what stands there instead


def in_order(edits: "list[Edit]") -> "Iterator[Edit]":
    """Empties the list. MicroPython's own sort is quadratic on one that is nearly in order."""
    heapq.heapify(edits)
    while edits:
        yield heapq.heappop(edits)


def edited(data: bytes, edits: "Iterable[Edit]") -> bytes:
    """The edits are in order, and do not overlap."""
    chunks: list[bytes] = []
    pieces: list[bytes] = []
    copied = 0
    for start, end, instead in edits:
        pieces += [data[copied:start], instead]
        copied = end
        if len(pieces) > 128:  # a short piece takes many times its length of the heap
            chunks.append(b"".join(pieces))
            pieces = []
    return b"".join(chunks + pieces + [data[copied:]]) if copied else data
