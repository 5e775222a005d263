"""Starts and stops the relay for shared services. Without a share, none of its code is loaded."""

import time

from gwagent.daemon.links import Links
from gwagent.mdns.pacer import MAX_WAIT
from gwagent.system import process
from gwagent.system.clock import ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.config import Settings
    from gwagent.share.relay import Relay
    from gwagent.status import ShareStatus

# Bytes allocated between collections. A service's packet leaves ten times the garbage of a candidate's.
GARBAGE, _GARBAGE_WHILE_SHARING = 64 * 1024, 256 * 1024
_PAUSE = 20  # milliseconds


def load() -> None:
    """Loads the relay from the bottom up, since a 32-bit stack holds only short chains of imports."""
    import gwagent.share.table  # noqa: I001
    import gwagent.share.outlet
    import gwagent.share.report  # noqa: F401


class Sharing:
    """Keeps the relay, if there is one, in step with the settings and the links."""

    def __init__(self, links: Links) -> None:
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
            load()
            from gwagent.share.relay import Relay

            self._relay = Relay(self._links.proxy)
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
        proxy = self._links.proxy
        for _ in range(MAX_WAIT // _PAUSE):
            if not proxy.lookups.pacer.waiting():
                break
            time.sleep(_PAUSE / 1000)
            proxy.agenda.run(ticks())

    def status(self, settings: "Settings") -> "list[ShareStatus]":
        offered = {}
        if self._relay:
            from gwagent.share import report

            offered = report.offered_by_line(ticks(), self._relay)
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
            }
            for share in sorted(settings["shares"] + settings["idle_shares"], key=lambda share: share["line"])
        ]
