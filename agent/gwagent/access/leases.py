"""Whether DHCP may give a device's address to another, and the static lease that would keep it."""

import time

from gwagent.base import ip
from gwagent.openwrt import uci
from gwagent.system import files, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.router.topology import Topology

_HEX = "0123456789abcdef:"


def _number(address: bytes) -> int:
    return int.from_bytes(address, "big")


def _hardware_in(path: str, address: str, address_at: int, hardware_at: int) -> str:
    for row in files.table(path):
        if len(row) > 3 and row[address_at] == address.encode():
            word = str(row[hardware_at].lower(), "ascii") if max(row[hardware_at]) < 128 else ""
            if len(word) == 17 and not word.strip(_HEX) and word.strip("0:"):
                return word
    return ""


class Leases:
    """What /etc/config/dhcp and /etc/ethers say."""

    def __init__(self, topology: "Topology") -> None:
        dhcp = uci.read_system("dhcp")
        self._topology = topology
        self._pools = dhcp.sections("dhcp")
        self._files = [each.get("leasefile", "/tmp/dhcp.leases") for each in dhcp.sections("dnsmasq")]
        # Each static lease's addresses and hardware addresses.
        self._hosts = dhcp.select(
            ("host",),
            lambda each: (
                (each.words("ip"), " ".join(each.words("mac")).lower().split())
                if uci.is_on(each.get("enable", "1"))
                else None
            ),
        )
        ethers = [[repr(word.lower())[2:-1] for word in row] for row in files.table("/etc/ethers")]
        self._hosts += [(row[1:2], row[:1]) for row in ethers if not row[0].startswith("#")]

    def has_entry(self, hardware: str) -> bool:
        return any(hardware in hardwares for _, hardwares in self._hosts)

    def may_change(self, segment: str, address: str) -> bool:
        """Whether an IPv4 address lies in the segment's pool, with no static lease."""
        topology, own = self._topology, ip.parse(address) or b""
        network, device = topology.places[segment].network, topology.placed.get(segment)
        config = topology.networks.configured.get(network)
        if (
            len(own) != 4
            or not (device and config and config["serves_dhcp"])
            or any(address in addresses for addresses, _ in self._hosts)
        ):
            return False
        offsets = [_number(own) - _number(each.network()) for each in device.prefixes if each.holds(own)]
        for pool in self._pools:
            start, limit = pool.get("start", "100").split(".")[-1], pool.get("limit", "150")
            if pool.get("interface") == network and uci.is_on(pool.get("dynamicdhcp", "1")) and offsets:
                return not (start + limit).isdigit() or 0 <= offsets[0] - int(start) < int(limit)
        return False

    def hardware_of(self, address: str) -> str:
        """From its lease, or else from the kernel, which a datagram makes ask for it; "" if unknown."""
        for path in self._files + ["/tmp/dhcp.leases"]:
            hardware = _hardware_in(path, address, 2, 1)
            if hardware:
                return hardware
        if not _hardware_in("/proc/net/arp", address, 0, 3):
            sockets.nudge(ip.parse(address) or b"")
            time.sleep(0.5)
        return _hardware_in("/proc/net/arp", address, 0, 3)
