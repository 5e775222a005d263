"""Starts and stops the relay for shared services. Without a share, none of its code is loaded."""

import time

from gwagent.system import process
from gwagent.system.clock import since, ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.status import Offered, ShareStatus
    from gwagent.daemon.links import Links
    from gwagent.settings.shapes import Settings
    from gwagent.share.relay import Relay
    from gwagent.system.loop import Loop

# Bytes allocated between collections. A service's packet leaves ten times the garbage of a candidate's.
GARBAGE, _GARBAGE_WHILE_SHARING = 64 * 1024, 256 * 1024
_PAUSE, _GOODBYES_FOR = 20, 3000  # milliseconds
_PIECE = 8  # services that the status describes before it gives way


class Sharing:
    """Keeps the relay, if there is one, in step with the settings and the links."""

    def __init__(self, loop: "Loop", links: "Links") -> None:
        self._loop = loop
        self._links = links
        self._relay: Relay | None = None

    def end_others(self, settings: "Settings") -> None:
        """Says goodbye for what these settings do not share. Call while the old segments still have links."""
        if self._relay:
            self._relay.configure(ticks(), settings["shares"], settings["main"])
            self._links.keep_time()

    def follow(self, settings: "Settings") -> None:
        """Call once the segments and their links are as the settings have them."""
        process.set_garbage_threshold(_GARBAGE_WHILE_SHARING if settings["shares"] else GARBAGE)
        if not settings["shares"]:
            self._relay = None
            self._links.share(None, [], [])
            return
        if not self._relay:
            from gwagent.share.relay import Relay

            self._relay = Relay(self._links.net)
        relay = self._relay
        relay.configure(ticks(), settings["shares"], settings["main"])
        self._links.share(relay.receive, list(relay.homes), list(relay.outlets))
        relay.browse(ticks())
        self._links.keep_time()

    def say_goodbye(self, settings: "Settings") -> None:
        """Call once the loop has stopped. Waits for the budget, which a browse may just have spent."""
        if not self._relay:
            return
        self._relay.configure(ticks(), [], settings["main"])
        began = ticks()
        while not self._relay.spare.is_empty() and since(began) < _GOODBYES_FOR:
            if not self._links.net.chores.run_one(ticks()):
                time.sleep(_PAUSE / 1000)

    async def status(self, settings: "Settings") -> "list[ShareStatus]":
        offered: dict[int, list[Offered]] = {}
        omitted: dict[int, int] = {}
        if self._relay:
            from gwagent.share.report import Report

            report = Report(self._relay)
            for number, key in enumerate(report.keys(), 1):
                report.add(ticks(), key)
                if not number % _PIECE:
                    await self._loop.give_way()
            offered, omitted = report.offered, report.omitted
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
                "hosts": share["host"],
                "addresses": share["address"],
                "offered": offered.get(share["line"], []),
                "omitted": omitted.get(share["line"], 0),
            }
            for share in sorted(settings["shares"] + settings["idle_shares"], key=lambda share: share["line"])
        ]
