"""netifd as ubus shows it: `network.interface`, an object for each interface, and their notifications."""

from tests.doubles.ubus_client import UbusClient

OBJECT = "network.interface"


def addressing(host, default_route=False, dns=()):
    """The part of an interface's status that describes a lab host."""
    segment = host.segment
    gateways = {"0.0.0.0": segment.gateway.ipv4, "::": segment.gateway.ipv6} if default_route else {}
    return {
        "l3_device": host.device,
        "ipv4-address": [{"address": host.ipv4, "mask": segment.prefix4.prefixlen}],
        "ipv6-address": [{"address": host.ipv6, "mask": segment.prefix6.prefixlen}],
        "route": [
            {"target": target, "mask": 0, "nexthop": via, "source": f"{target}/0"}
            for target, via in gateways.items()
        ],
        "dns-server": list(dns),
    }


class Netifd(UbusClient):
    """Only tells: the kernel's addresses and routes are the caller's to set."""

    def __init__(self, path):
        super().__init__(path)
        self._statuses = {}
        self.publish(
            OBJECT, {"dump": lambda _: {"interface": [self._named(n) for n in list(self._statuses)]}}
        )

    def up(self, name, status):
        """Adds the interface, or replaces its status. `data` is what its protocol handler would set."""
        is_new = name not in self._statuses
        lists = ("ipv4-address", "ipv6-address", "ipv6-prefix", "ipv6-prefix-assignment", "route")
        empty = {key: [] for key in (*lists, "dns-server", "dns-search")}
        basics = self._basics(True, status["l3_device"])
        self._statuses[name] = basics | {"uptime": 0, "metric": 0} | empty | status
        if is_new:
            methods = {
                "status": lambda _: self._statuses[name],
                "set_data": lambda call: self._set_data(name, call.data),
            }
            self.publish(f"{OBJECT}.{name}", methods)
        self.notify(OBJECT, "interface.update", self._named(name))

    def down(self, name):
        """As netifd does, it tells twice, and still shows the data that the next `up` will have lost."""
        old = self._statuses[name]
        self._statuses[name] = self._basics(False, old["device"]) | {"data": old["data"]}
        for _ in range(2):
            self.notify(OBJECT, "interface.down", self._named(name))

    def data(self, name):
        return self._statuses[name]["data"]

    def _set_data(self, name, values):
        status = self._statuses[name]
        merged = status["data"] | values
        if merged != status["data"]:
            status["data"] = merged
            if status["up"]:
                self.notify(OBJECT, "interface.update", self._named(name))

    def _named(self, name):
        return {"interface": name} | self._statuses[name]

    @staticmethod
    def _basics(up, device):
        flags = {"up": up, "pending": False, "available": True, "autostart": up, "dynamic": False}
        return flags | {"proto": "static", "device": device, "data": {}}
