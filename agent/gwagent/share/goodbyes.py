"""The goodbyes that one away segment is owed. Each is said twice, since Wi-Fi loses multicast."""

from gwagent.mdns.scanner import IN, PTR, SRV
from gwagent.mdns.writer import RESPONSE, Packet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.mdns.segment import Link, Segment
    from gwagent.share.commons import Commons
    from gwagent.share.entries import Held
    from gwagent.share.offer import Offer

    # The key of what has gone, and the name, type and data of one of its records.
    Goodbye = tuple[bytes, bytes, int, bytes]

_AGAIN = 300  # soon, since a daemon that is stopping waits for it
_MOST_MINOR = 16


class Goodbyes:
    """Those for PTR records go first: they end the listings, should there be no time for the rest."""

    is_back: "Callable[[Goodbye], bool]"  # whether that record is in use again; its Away sets this

    def __init__(self, away: "Segment", commons: "Commons", wake: "Callable[[int], None]") -> None:
        self._away = away
        self._commons = commons
        self._wake = wake
        self._owed: tuple[list[Goodbye], list[Goodbye]] = ([], [])
        self._packets: list[tuple[Link, bytes]] = []
        self._repeated: set[Goodbye] = set()
        self._pausing = 0

    def are_owed(self) -> bool:
        return bool(self._packets or self._owed[0] or self._owed[1])

    def are_over(self) -> bool:
        return not (self.are_owed() or self._pausing)

    def have_room(self) -> bool:
        """For those that can be done without, and must leave the answers their turn."""
        return not self._pausing and len(self._owed[0]) < _MOST_MINOR

    def add(self, now: int, offer: "Offer", records: "list[Held]") -> None:
        for record in records if offer.was_said else ():
            if record.kind == PTR and record.ttl:
                self._owed[0].append((offer.key, record.name, PTR, offer.name))
            elif record.remaining(now) > 0:
                data = offer.data_of(record) if record.kind == SRV else record.data
                self._owed[1].append((offer.key, offer.name, record.kind, data))
        if self.are_owed():
            self._wake(now)

    def send_next(self, now: int) -> bool:
        if not self._packets:
            self._write(now)
        if not self._packets:
            return False
        link, packet = self._packets.pop(0)
        self._commons.goodbyes += 1
        return link.send(packet)

    def _write(self, now: int) -> None:
        """Without flush, which would remove a host's other addresses too."""
        owed = self._owed[0] or self._owed[1]
        packet, taken = Packet(RESPONSE), 0
        for goodbye in owed:
            mark = packet.mark()
            if not self.is_back(goodbye):
                packet.add(goodbye[1], goodbye[2], IN, 0, goodbye[3])
            if not packet.fits(mark) and packet.answers:
                break
            taken += 1
        said = owed[:taken]
        del owed[:taken]
        first = [goodbye for goodbye in said if goodbye not in self._repeated]
        self._repeated.difference_update(said)
        if first:
            self._pausing += 1
            self._commons.after(now, _AGAIN, self._repeat, first)
        self._packets = [(link, packet.finish()) for link in self._away.links if packet.answers]

    def _repeat(self, now: int, goodbyes: "list[Goodbye]") -> None:
        self._pausing -= 1
        self._repeated.update(goodbyes)
        self._owed[goodbyes[0][2] != PTR].extend(goodbyes)
        self._wake(now)
