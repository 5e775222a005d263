"""The token bucket behind every budget."""

from gwagent.mdns.agenda import WRAP

_TOKEN = 1000  # levels are in thousandths, so that a rate per second is a gain per millisecond


class Bucket:
    """Allows `burst` things at once, and `rate` more each second."""

    def __init__(self, now: int, rate: int, burst: int) -> None:
        self._level = burst * _TOKEN
        self._at = now
        self.resize(rate, burst)

    def resize(self, rate: int, burst: int) -> None:
        self._rate = rate
        self._size = burst * _TOKEN
        self._level = min(self._level, self._size)

    def ready(self, now: int) -> bool:
        """Whether a token is there to take."""
        return self._level >= _TOKEN or self._refill(now) >= _TOKEN

    def has_spare(self, now: int) -> bool:
        """Whether a token is there, and half the burst besides."""
        return self._refill(now) >= min(self._size // 2 + _TOKEN, self._size)

    def take(self, now: int, tokens: int = 1) -> None:
        """More than there are may be taken: the debt is paid off first."""
        self._level = self._refill(now) - tokens * _TOKEN

    def give_back(self) -> None:
        self._level = min(self._level + _TOKEN, self._size)

    def is_full(self, now: int) -> bool:
        return self._refill(now) == self._size

    def _refill(self, now: int) -> int:
        elapsed = now - self._at & WRAP
        self._at = now
        if elapsed > (self._size - self._level) // self._rate:
            self._level = self._size
        else:
            self._level += elapsed * self._rate
        return self._level
