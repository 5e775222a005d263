"""Lookups on behalf of the router itself, or of dnsmasq, within the same limits as a host's."""

from gwagent.mdns.scanner import IN, A
from gwagent.mdns.segment import Asker, Segment
from gwagent.proxy.cache import Record
from gwagent.proxy.lookup import Waiter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.proxy.proxy import Proxy

    Done = Callable[[Record | None], object]

_PATIENCE = 2700  # a whole round of tries, within the 3 s that a caller waits
_MAX_WAITING = 256


class LocalResolver:
    """Keeps the callbacks of those who wait for a name."""

    def __init__(self, proxy: "Proxy", segment: Segment) -> None:
        self._proxy = proxy
        self._waiter = Waiter(segment, self._answered)
        self._waiting: list[tuple[bytes, Done]] = []

    def ask(self, now: int, name: bytes, done: "Done") -> None:
        """Calls back exactly once: at once if the name is cached, or if a limit refuses it."""
        key, segment = name.lower(), self._waiter.segment
        record = self._proxy.cache.find(now, key, segment)
        if not record and len(self._waiting) < _MAX_WAITING:
            asker = Asker(now, self._waiter, b"local", 0, 0, key, name, A, IN, ())
            if self._proxy.lookups.request(now, asker):
                self._waiting.append((key, done))
                self._proxy.net.agenda.after(now, _PATIENCE, self._give_up, self._waiting[-1])
                return
        done(record)

    def _answered(self, key: bytes, record: Record) -> None:
        answered = [waiter for waiter in self._waiting if waiter[0] == key]
        self._waiting = [waiter for waiter in self._waiting if waiter[0] != key]
        for _, done in answered:
            done(record)

    def _give_up(self, _: int, waiter: "tuple[bytes, Done]") -> None:
        if waiter in self._waiting:
            self._waiting.remove(waiter)
            waiter[1](None)
