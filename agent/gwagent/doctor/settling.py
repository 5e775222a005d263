"""Our firewall rules follow a reload by about 3 s, so the doctor waits for them before it misses them."""

import time

from gwagent.openwrt import uci
from gwagent.router import survey

_PATIENCE, _POLL = 6, 0.25  # seconds


def settled_zones(ubus_path: str, wanted: list[str]) -> list[str]:
    """The zones for which procd holds our rules, once those that are on their way have come."""
    for _ in range(int(_PATIENCE / _POLL)):
        opened = survey.opened_zones(ubus_path)
        if opened is None or not set(wanted) - set(opened) or "firewall" in uci.staged():
            break
        time.sleep(_POLL)
    return opened or []
