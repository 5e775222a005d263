"""Looks at the router as root may: its config files, the kernel, and netifd."""

from gwagent.openwrt import netifd, ubus_call, zones
from gwagent.system import netlink
from gwagent.topology import Topology

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.channel import Message


def interfaces(ubus_path: str) -> "netifd.Interfaces":
    return netifd.summarise(ubus_call.call(ubus_path, netifd.OBJECT, "dump", {}))


def topology(settings: "Message", ubus_path: str) -> Topology:
    return Topology(settings, netlink.devices(), interfaces(ubus_path), zones.read())
