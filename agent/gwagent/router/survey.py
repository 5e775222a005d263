"""Looks at the router as root may: its config files, the kernel, and netifd."""

from gwagent.openwrt import netifd, ubus_call
from gwagent.router import layout
from gwagent.system import netlink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.router.topology import Topology
    from gwagent.settings.shapes import Settings


def interfaces(ubus_path: str) -> "netifd.Interfaces":
    return netifd.summarise(ubus_call.call(ubus_path, netifd.OBJECT, "dump", {}))


def topology(settings: "Settings", ubus_path: str, known: "layout.Layout | None" = None) -> "Topology":
    from gwagent.router.topology import Topology  # the root side itself needs none until it has a LIS

    return Topology(settings, netlink.devices(), interfaces(ubus_path), known or layout.read())


def opened_zones(ubus_path: str) -> list[str] | None:
    """The zones for which procd holds our firewall rules; None unless procd runs us."""
    services = ubus_call.call(ubus_path, "service", "list", {"name": "gwagent"}) or {}
    for instance in services.get("gwagent", {}).get("instances", {}).values():
        return sorted({rule.get("src", "") for rule in instance.get("data", {}).get("firewall", ())})
    return None
