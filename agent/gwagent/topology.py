"""Where each segment is, whom it sees, and which upstream counts, by the settings and the router's state."""

from gwagent import ip
from gwagent.openwrt.zones import Zones

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gwagent.config import Settings
    from gwagent.openwrt.netifd import Interfaces
    from gwagent.system.netlink import Device

_TUNNELS = b"tun wireguard ovpn ovpn-dco sit ipip ip6tnl gre gretap ip6gre vti vti6 xfrm vxlan nat46"
_TUNNEL_NAMES = ("l2tp-", "pptp-", "sstp-", "464-")
_MAX_ADDRESSES = 2


def _is_tunnel(device: "Device") -> bool:
    return device.kind in _TUNNELS.split() or any(device.name.startswith(start) for start in _TUNNEL_NAMES)


class Topology:
    def __init__(
        self,
        settings: "Settings",
        devices: "dict[str, Device]",
        interfaces: "Interfaces",
        firewall: "Settings",
    ) -> None:
        self.settings = settings
        self.devices = devices
        self.interfaces = interfaces
        self.zones = Zones(firewall, interfaces)
        lis = settings["lis"]
        self._named = lis["device"] + [
            interfaces[name]["device"] for name in lis["network"] if name in interfaces
        ]
        self.placed: dict[str, Device] = {}  # the segments that can be served now
        for name in sorted(settings["segments"]):
            device = devices.get(self.device_name(name))
            if device and device.up and device not in self.placed.values() and not self._is_upstream(name):
                self.placed[name] = device

    def _is_upstream(self, segment: str) -> bool:
        device = self.device_name(segment)
        networks = self.networks_on(device) + [self.network(segment)]
        return device in self._named or any(self.zones.side(name) == "wan" for name in networks)

    def network(self, segment: str) -> str:
        """A segment's network, even if it was given by device; "" if it has none."""
        device = self.device_name(segment)
        configured = [
            name
            for name in sorted(self.zones.networks)
            if device and self.zones.networks[name]["device"] == device
        ]
        return str(
            self.settings["segments"][segment]["network"] or (self.networks_on(device) + configured + [""])[0]
        )

    def zone(self, segment: str) -> str:
        return self.zones.of(self.network(segment), self.device_name(segment))

    def policy(self) -> dict[str, list[str]]:
        """Whom each segment sees, with 'auto' worked out."""
        segments = self.settings["segments"]
        zone = {name: self.zone(name) for name in segments}
        inward = [name for name in segments if not self.zones.leads_out(self.network(name))]
        policy = {}
        for name, options in segments.items():
            sees = set(options["sees"]) - {"auto"}
            if "auto" in options["sees"]:
                reached = [other for other in segments if self.zones.forwards(zone[name], zone[other])]
                sees |= {name} | {other for other in reached if other in inward or zone[other] == zone[name]}
            policy[name] = sorted(sees)
        return policy

    def crossing(self) -> list[str]:
        """The segments that see or are seen by another, or by the DNS bridge."""
        policy = self.policy()
        names = {each for name in policy for seen in policy[name] if seen != name for each in (name, seen)}
        names |= set(self.settings["main"]["dns_sees"])
        return sorted([name for name in names if not self._is_upstream(name)])

    def zones_to_open(self) -> list[str]:
        zones = {self.zone(name) for name in self.crossing()}
        return sorted([zone for zone in zones if zone and not self.zones.zones[zone]["input"]])

    def device_name(self, segment: str) -> str:
        options = self.settings["segments"][segment]
        return str(options["device"] or self.interfaces.get(options["network"], {}).get("device", ""))

    def networks_on(self, device: str) -> list[str]:
        return [
            name for name in sorted(self.interfaces) if device and self.interfaces[name]["device"] == device
        ]

    def published(self) -> "dict[str, list[ip.Prefix]]":
        """The device and prefixes of each segment that is told of the LIS."""
        devices = [self.placed[name] for name in self.settings["lis"]["publish"] if name in self.placed]
        return {device.name: device.prefixes for device in devices if "," not in device.name}

    def default_device(self) -> "Device | None":
        """IPv4's default route decides, if there is one. A tunnel's counts only if it is named."""
        routes = [
            (ipv6, metric, name)
            for name, device in self.devices.items()
            for ipv6, metric, _ in device.routes
            if name in self._named or not _is_tunnel(device)
        ]
        if routes:
            return self.devices[min(routes)[2]]
        return self.devices.get(self._named[0]) if len(set(self._named)) == 1 else None

    def upstream(self) -> "dict[str, Any] | str":
        """The upstream that carries the default route, as plain data; or, in words, why there is none."""
        device = self.default_device()
        lis = self.settings["lis"]
        if not device:
            return "no upstream has a default route"
        if device in self.placed.values() or (
            (lis["device"] or lis["network"]) and device.name not in self._named
        ):
            return "the default route is on %s, which is not one of the upstreams" % device.name
        own4, own6 = [
            [
                prefix
                for prefix in device.prefixes
                if len(prefix.address) == size and not ip.is_link_local(prefix.address)
            ][:_MAX_ADDRESSES]
            for size in (4, 16)
        ]
        networks = [
            self.interfaces[name] for name in self.networks_on(device.name) if self.interfaces[name]["up"]
        ]
        delegated = [prefix for network in networks for prefix in network["delegated"]][:_MAX_ADDRESSES]
        if not (device.up and device.carrier and (own4 or own6 or delegated)):
            return "the upstream %s is down or has no address" % device.name
        gateways = {ipv6: ip.text(via) for ipv6, _, via in sorted(device.routes, reverse=True) if via}
        return {
            "device": device.name,
            "flaps": device.flaps.hex(),
            "ipv4": [ip.text(prefix.address) for prefix in own4],
            "ipv6": [ip.text(prefix.address) for prefix in own6],
            "lengths": [prefix.length for prefix in own4 + own6],
            "delegated": delegated,
            "gateway4": gateways.get(False, ""),
            "gateway6": gateways.get(True, ""),
            "resolvers": [server for network in networks for server in network["resolvers"]],
            "search": [
                name for network in networks if network["proto"] == "dhcp" for name in network["search"]
            ][:1],
            "passthru": "".join([network["passthru"] for network in networks]),
        }
