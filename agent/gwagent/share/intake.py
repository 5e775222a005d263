"""What each host may cost the relay. Packets wait here, so that the sockets are free for those of calls."""

from gwagent.mdns.bucket import Bucket
from gwagent.mdns.hosts import Host, Hosts
from gwagent.mdns.segment import SERVICES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.mdns.net import Net
    from gwagent.mdns.segment import Link, Segment

# Work is counted in packets. A sender's burst holds the answers of 500 services behind one address, twice.
_SENDER_RATE, _SENDER_BURST = 100, 1000
_SEGMENT_RATE, _SEGMENT_BURST = 400, 2000
_STEPS_PER_PACKET = 32  # a record read or a service looked at is a step
_WAITING_BYTES, _OVERHEAD = 384 * 1024, 192  # in all, and what the interpreter adds to each packet


class Sender(Host):
    """A host whose packets the relay reads."""

    def __init__(self, now: int, names: Bucket) -> None:
        self.names = names
        self.work = Bucket(now, _SENDER_RATE, _SENDER_BURST)

    def is_idle(self, now: int) -> bool:
        return self.work.is_full(now) and self.names.is_full(now)


class Arrival:
    """A packet, and where it came from."""

    def __init__(self, link: "Link", packet: bytes, source: bytes, port: int, sender: Sender) -> None:
        self.link = link
        self.packet = packet
        self.source = source
        self.port = port
        self.sender = sender


class Intake:
    """Admits a packet if its sender and its segment can pay, and has it read in a chore."""

    def __init__(
        self,
        net: "Net",
        read: "Callable[[int, Arrival], int]",
        recognise: "Callable[[int, Segment, memoryview, bytes], bool]",
    ) -> None:
        """`read` returns how many steps it took. `recognise` deals with a packet that needs no reading."""
        self._recognise = recognise
        self.hosts = Hosts(net.agenda, SERVICES, Sender)
        self.budgets: dict[Segment, Bucket] = {}
        self._chores = net.chores
        self._read = read
        self._waiting = 0

    def serve(self, now: int, segments: "list[Segment]") -> None:
        old = self.budgets
        self.budgets = {
            each: old.get(each) or Bucket(now, _SEGMENT_RATE, _SEGMENT_BURST) for each in segments
        }

    def admit(self, now: int, link: "Link", packet: memoryview, source: bytes, port: int) -> None:
        sender: Sender = self.hosts.find(now, link.segment, source)  # type: ignore[assignment]
        if not sender.work.ready(now):
            self.hosts.strike(now, link, source)
            return
        sender.work.take(now)
        budget = self.budgets[link.segment]
        if not budget.ready(now) or self._waiting > _WAITING_BYTES:
            link.segment.limited += 1
            return
        budget.take(now)
        if not self._waiting and self._recognise(now, link.segment, packet, source):
            return
        self._waiting += len(packet) + _OVERHEAD
        self._chores.after(now, 0, self._take_up, Arrival(link, bytes(packet), source, port, sender))

    def _take_up(self, now: int, arrival: Arrival) -> None:
        self._waiting -= len(arrival.packet) + _OVERHEAD
        budget = self.budgets.get(arrival.link.segment)
        surcharge = self._read(now, arrival) // _STEPS_PER_PACKET if budget else 0
        if budget and surcharge:
            arrival.sender.work.take(now, surcharge)
            budget.take(now, surcharge)
