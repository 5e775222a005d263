"""The way out for packets that no call waits for. They leave half of every budget to those that one does."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    from gwagent.mdns.bucket import Bucket
    from gwagent.mdns.net import Net

    Subject = TypeVar("Subject")

_LOOK_AGAIN = 20


class Spare:
    """Sends one packet in each chore, in the order in which they came."""

    def __init__(self, net: "Net") -> None:
        self._chores = net.chores
        self._total = net.total
        self._queues: dict[Bucket, list[tuple[Callable[..., bool], object]]] = {}

    def submit(
        self, now: int, budget: "Bucket", send: "Callable[[int, Subject], bool]", subject: "Subject"
    ) -> None:
        """Calls `send` when there is budget to spare. It says whether it sent a packet."""
        if budget not in self._queues:
            self._queues[budget] = []
            self._chores.after(now, 0, self._send_next, budget)
        self._queues[budget].append((send, subject))

    def _send_next(self, now: int, budget: "Bucket") -> None:
        if not (budget.has_spare(now) and self._total.has_spare(now)):
            self._chores.after(now, _LOOK_AGAIN, self._send_next, budget)
            return
        queue = self._queues[budget]
        send, subject = queue.pop(0)
        try:
            if send(now, subject):
                budget.take(now)
                self._total.take(now)
        finally:
            if queue:
                self._chores.after(now, 0, self._send_next, budget)
            else:
                del self._queues[budget]
