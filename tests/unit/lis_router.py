"""A router's devices and settings, made up."""

from gwagent.base import ip
from gwagent.openwrt import uci
from gwagent.router import layout
from gwagent.router.topology import Topology
from gwagent.settings import config
from gwagent.system.netlink import Device, Route

_UP_WITH_CARRIER = 0x10001


def device(name, address, metric=None, kind=b""):
    """With a metric, it has a default route."""
    made = Device(name, 1, _UP_WITH_CARRIER, {})
    ipv6 = ":" in address
    made.kind, made.prefixes = kind, [ip.Prefix(ip.parse(address), 64 if ipv6 else 24)]
    if metric is not None:
        made.routes = [Route(ipv6=ipv6, metric=metric, gateway=ip.parse(address)[:-1] + b"\xfe")]
    return made


def topology(devices, named=(), lan="192.168.1.1"):
    text = "config segment 'lan'\noption device 'br-lan'\nconfig lis\nlist publish 'lan'\n"
    text += "".join(f"list device '{name}'\n" for name in named)
    by_name = {each.name: each for each in [device("br-lan", lan), *devices]}
    return Topology(
        config.parse(text.encode(), "file"), by_name, {}, layout.summarise(*[uci.File("file", b"")] * 3)
    )
