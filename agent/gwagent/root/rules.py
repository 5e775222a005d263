"""Keeps the firewall rules that procd holds for us in step with the zones that need them."""

from gwagent.openwrt import ubus_call, uci
from gwagent.router import survey
from gwagent.system import log

LOOK_AGAIN = 3000  # ms; nothing tells us of a `uci revert`


class Rules:
    """Only the init script can give procd our rules, so this fires the trigger that runs it.

    firewall4 then reloads, with whatever `uci` has staged. So neither acts while firewall edits are staged.
    """

    def __init__(self, ubus_path: str) -> None:
        self._ubus_path = ubus_path
        self._wanted: list[str] = []
        self._put_off = False
        self.unsettled = False  # `look_again` is due

    def renew(self, zones: list[str]) -> None:
        self._wanted = zones
        opened = survey.opened_zones(self._ubus_path)
        self.unsettled = opened is not None and opened != zones
        was_put_off, self._put_off = self._put_off, self.unsettled and "firewall" in uci.staged()
        if self._put_off and not was_put_off:
            log.warn(
                "our firewall rules wait until the edits in `uci changes firewall` are committed or reverted"
            )
        elif self.unsettled and not self._put_off:
            event = {"type": "config.change", "data": {"package": "gwagent"}}
            ubus_call.call(self._ubus_path, "service", "event", event)

    def look_again(self) -> None:
        """Also once after firing the trigger: edits may have been staged before the script ran."""
        if "firewall" in uci.staged():
            self._put_off = True
        elif self._put_off:
            self.renew(self._wanted)
        else:
            self.unsettled = False
