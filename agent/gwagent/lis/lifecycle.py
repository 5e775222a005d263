"""When to discover, and when a result is kept or withdrawn. Times are seconds; nothing here does I/O.

An attachment maps each of its aspects (device, addresses, gateway, outer address) to a list of values.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.base.status import LisReport, Refusal
    from gwagent.lis.records import Found, Lead, Outcome

MINUTE, HOUR = 60, 3600
KEPT_THROUGH_OUTAGE = 24 * HOUR
_SHORTEST_TTL, _LONGEST_TTL = 5 * MINUTE, 6 * HOUR
_OUTER_CHECK_EVERY = 5 * MINUTE
_SETTLE, _CALM = 2, 10 * MINUTE
_MAX_NOT_LOCATABLE = 32
_LEFT_ALONE_FOR = 24 * HOUR  # some servers say notLocatable of a line that is not provisioned yet


def report(state: str, found: "Lead | None", steps: list[str]) -> "LisReport":
    """The fields that `gwagent lis --json` and the daemon's status share. `state` holds if none is found."""
    if not found:
        return {"state": state, "uri": None, "domain": None, "source": None, "steps": steps}
    return {
        "state": "found",
        "uri": found["uri"],
        "domain": found["domain"],
        "source": found["source"],
        "steps": steps,
    }


class Lifecycle:
    """The LIS in use, the attachment on which it was found, and when to look again."""

    def __init__(self, jitter: "Callable[[int], int]") -> None:
        """`jitter` gives a random number from 0 up to its argument."""
        self.found: Found | None = None
        self.stale = False
        self.searching = True
        self.steps: list[str] = []
        self.refused: list[Refusal] = []  # the URIs that the last discovery found in vain, and why
        self.clock_unset = False
        self.not_locatable: list[str] = []
        self.discovery_due: int | None = None
        self.outer_check_due: int | None = None
        self._jitter = jitter
        self._attachment: dict[str, list[str]] = {}
        self._left_alone_until: dict[str, int] = {}  # for each URI in not_locatable
        self._verified = 0
        self._failures = 0
        self._fallbacks = 0  # discoveries in a row that had to settle for a backup
        self._unrest = 0
        self._last_stir = -_CALM

    def withdraw(self, reason: str) -> None:
        if self.found:
            self.steps = ["withdrawn: " + reason]
        self.found, self.stale, self.searching = None, False, True
        self.refused, self.clock_unset = [], False

    def _has_moved(self, aspect: str, values: list[str]) -> bool:
        known = self._attachment.get(aspect)
        return bool(values and known and not set(values) & set(known))

    def observe(self, now: int, aspects: dict[str, list[str]]) -> bool:
        """Takes in what is known of the attachment; true if it has changed. What is unknown has not."""
        moved = [name for name, values in aspects.items() if self._has_moved(name, values)]
        if moved:
            self.withdraw("the attachment has changed (%s)" % ", ".join(sorted(moved)))
            self._attachment = {}
            self.start_afresh()
            self.stir(now)
        self._attachment.update({name: values for name, values in aspects.items() if values})
        return bool(moved)

    def start_afresh(self) -> None:
        """Forgets who answered notLocatable, and how often discovery has failed."""
        self.not_locatable, self._left_alone_until = [], {}
        self._failures = self._fallbacks = 0

    def begin(self, now: int) -> None:
        """A discovery starts, and may ask again whoever answered notLocatable a day ago."""
        self.discovery_due = None
        self._leave_alone(now, [uri for uri in self.not_locatable if now < self._left_alone_until[uri]])

    def _leave_alone(self, now: int, uris: list[str]) -> None:
        known = self._left_alone_until
        self.not_locatable = uris[-_MAX_NOT_LOCATABLE:]
        self._left_alone_until = {uri: known.get(uri, now + _LEFT_ALONE_FOR) for uri in self.not_locatable}

    def stir(self, now: int) -> None:
        """Something has changed, so discover soon; but ever less eagerly while the upstream flaps."""
        self._unrest = 0 if now - self._last_stir >= _CALM else self._unrest
        self._last_stir = now
        due = now + min(_SETTLE << self._unrest // 2, 5 * MINUTE)
        if self.discovery_due is None or due < self.discovery_due:
            self.discovery_due = due
            self._unrest = min(self._unrest + 1, 16)

    def detach(self, reason: str) -> None:
        """There is no upstream for now."""
        self.stale, self.searching, self.steps = bool(self.found), True, [reason]
        self.discovery_due = self.outer_check_due = None

    def expire(self, now: int) -> None:
        if self.found and now - self._verified >= KEPT_THROUGH_OUTAGE:
            self.withdraw("it has not been verified for 24 hours")

    def knows_outer(self) -> bool:
        """Whether the outer router or STUN has told the address beyond a NAT."""
        return "outer" in self._attachment or "reflexive" in self._attachment

    def checked_outer(self, now: int) -> None:
        self.outer_check_due = now + _OUTER_CHECK_EVERY if self.found and self.knows_outer() else None

    def _refresh_delay(self, ttl: int) -> int:
        delay = min(max(ttl, _SHORTEST_TTL), _LONGEST_TTL)
        return delay + self._jitter(delay // 10)

    def _retry_delay(self, outcome: "Outcome") -> int:
        """Doubles with each failure, between bounds that depend on how soon a cure is likely."""
        if outcome["clock_unset"]:
            first, last = 15, 10 * MINUTE
        elif self.stale:
            first, last = 30, HOUR
        elif outcome["retry"]:
            first, last = 30, 4 * HOUR
        else:
            first, last = 5 * MINUTE, 16 * HOUR
        delay = min(first << self._failures, last)
        return delay + self._jitter(delay // 2)

    def finish(self, now: int, outcome: "Outcome") -> None:
        found = outcome["found"]
        if found:
            self.found, self.stale, self._verified, self._failures = found, False, now, 0
            self.refused, self.clock_unset = [], False
            ttl = found["ttl"]
            if outcome["retry"]:  # a server that ranks higher has failed, and may soon be back
                ttl = min(ttl, _SHORTEST_TTL << self._fallbacks)
            self._fallbacks = min(self._fallbacks + 1, 12) if outcome["retry"] else 0
            delay = self._refresh_delay(ttl)
        else:
            self.stale = bool(self.found and outcome["outage"])
            if not self.stale:
                self.found = None
            self.refused, self.clock_unset = outcome.get("refused", []), outcome["clock_unset"]
            delay = self._retry_delay(outcome)
            self._failures = min(self._failures + 1, 12)
        self._leave_alone(now, outcome["not_locatable"])
        self.searching, self.steps = outcome["retry"], outcome["steps"]
        if self.discovery_due is None:
            self.discovery_due = min([now + delay] + list(self._left_alone_until.values()))
        self.checked_outer(now)

    def abort(self, now: int, reason: str) -> None:
        """A discovery that broke down says nothing about the LIS."""
        outcome: Outcome = {
            "found": None,
            "steps": [reason],
            "refused": [],
            "not_locatable": self.not_locatable,
            "retry": True,
            "clock_unset": False,
            "outage": True,
        }
        self.finish(now, outcome)

    def expiry(self) -> int | None:
        return self._verified + KEPT_THROUGH_OUTAGE if self.found else None
