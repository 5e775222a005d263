"""Starts and stops the relay for shared services. Without a share, none of its code is loaded."""

import time

from gwagent.mdns.agenda import SECOND
from gwagent.system import process
from gwagent.system.clock import since, ticks
from gwagent.system.loop import sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.status import ShareStatus, SharingStatus
    from gwagent.daemon.links import Links
    from gwagent.mdns.segment import Segment
    from gwagent.settings.shapes import Settings
    from gwagent.share.relay import Relay
    from gwagent.system.loop import Loop
    from gwagent.system.netlink import Device

# Bytes allocated between collections. Each marks the whole table, which is much of what sharing costs.
GARBAGE, _GARBAGE_WHILE_SHARING = 64 * 1024, 512 * 1024
_PAUSE, _GOODBYES_FOR = 20, 4 * SECOND  # procd kills a service 5 s after asking it to stop
_FULL_FOR = 3600 * SECOND  # so long the status says that the table was full
_PIECE = 4  # services that the status describes before it gives way


class Sharing:
    """Keeps the relay, if there is one, in step with the settings and the links."""

    def __init__(self, loop: "Loop", links: "Links") -> None:
        self._loop = loop
        self._links = links
        self._relay: Relay | None = None
        self._settings: Settings
        self._looked_at: list[Segment] = []
        self._carriers: set[int] = set()
        self._is_ending = False

    async def end_others(self, settings: "Settings") -> None:
        """Says goodbye for what new settings do not share, while the old segments still have links."""
        if not self._relay:
            return
        self._relay.configure(ticks(), settings["shares"], settings["main"])
        self._links.keep_time()
        relay, began, self._is_ending = self._relay, ticks(), True
        while not relay.has_left() and since(began) < _GOODBYES_FOR:
            await sleep(_PAUSE)
        self._is_ending = False

    def follow(self, settings: "Settings") -> None:
        """Call once the segments and their links are as the settings have them."""
        self._settings = settings
        is_needed = settings["shares"] or self._looked_at
        process.set_garbage_threshold(_GARBAGE_WHILE_SHARING if is_needed else GARBAGE)
        if self._is_ending:
            return
        if is_needed and not self._relay:
            from gwagent.share.relay import Relay

            self._relay = Relay(self._links.net)
        relay = self._relay
        if relay:
            relay.looked_at = self._looked_at
            relay.configure(ticks(), settings["shares"], settings["main"])
            self._links.share(relay.receive, list(relay.homes), list(relay.aways))
            self._links.keep_time()
        if not is_needed:
            self._relay = None

    def look_at(self, segments: "list[Segment]") -> "Relay | None":
        """Has the relay learn all that is on these segments, until it is called with others."""
        self._looked_at = segments
        self.follow(self._settings)
        return self._relay

    def note_carriers(self, devices: "dict[str, Device]") -> None:
        """Any device will do: it may be a port of a segment's bridge, with hosts behind it that missed us."""
        old, self._carriers = self._carriers, {each.index for each in devices.values() if each.carrier}
        if old and self._carriers - old:
            self.begin_anew()

    def begin_anew(self) -> None:
        if self._relay:
            self._relay.begin_anew(ticks())
            self._links.keep_time()

    def say_goodbye(self, settings: "Settings") -> None:
        """Call once the loop has stopped. Waits for the budget, which a browse may just have spent."""
        if not self._relay:
            return
        self._relay.configure(ticks(), [], settings["main"])
        began = ticks()
        while not self._relay.has_left() and since(began) < _GOODBYES_FOR:
            if not self._links.net.chores.run_one(ticks()):
                time.sleep(_PAUSE / 1000)

    def counters(self) -> "SharingStatus":
        commons = self._relay.commons if self._relay else None
        was_full = commons.space.was_full if commons else None
        return {
            "heard": commons.heard if commons else 0,
            "asked": commons.asked if commons else 0,
            "questions": commons.questions if commons else 0,
            "answers": commons.answers if commons else 0,
            "goodbyes": commons.goodbyes if commons else 0,
            "table_bytes": commons.space.used if commons else 0,
            "table_full": was_full is not None and since(was_full) < _FULL_FOR,
        }

    async def status(self, settings: "Settings") -> "list[ShareStatus]":
        report = None
        if self._relay:
            from gwagent.share.report import Report

            report = Report(self._relay)
            for number, (home, entry) in enumerate(report.entries(), 1):
                report.add(home, entry)
                if not number % _PIECE:
                    await self._loop.give_way()
        return [
            {
                "section": share["section"],
                "label": share["label"],
                "line": share["line"],
                "enabled": share["enabled"],
                "problem": share["problem"],
                "from": share["from"],
                "to": share["to"],
                "services": share["service"],
                "except": share["except"],
                "hosts": share["host"],
                "addresses": share["address"],
                "offered": report.offered.get(share["line"], []) if report else [],
                "withheld": report.withheld.get(share["line"], []) if report else [],
                "omitted": report.omitted.get(share["line"], 0) if report else 0,
            }
            for share in sorted(settings["shares"] + settings["idle_shares"], key=lambda share: share["line"])
        ]
