"""What /etc/config/network and firewall say: each network's side, its zone, and where it is forwarded."""

from gwagent.openwrt.uci import is_on, read_system

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gwagent.openwrt.netifd import Interfaces
    from gwagent.openwrt.uci import Section

_LAN_PROTOCOLS = ("static", "dhcp", "dhcpv6")
_WAN_PROTOCOLS = ("pppoe", "pppoa", "ppp", "3g", "qmi", "mbim", "ncm", "wwan", "modemmanager")
_TUNNEL_DEVICES = ("tun", "tap", "wg", "zt", "tailscale")
_POLICIES = ("input", "output", "forward")


def _accepts(section: "Section", option: str, default: bool = False) -> bool:
    policy = section.get(option).upper()
    return "ACCEPT".startswith(policy) if policy else default


def summarise(network: "list[Section]", firewall: "list[Section]") -> "dict[str, Any]":
    """The two files as plain data, for Zones."""
    firewall = [section for section in firewall if is_on(section.get("enabled", "1"))]
    defaults = [section for section in firewall if section.kind == "defaults"][:1]
    default = {name: any(_accepts(section, name) for section in defaults) for name in _POLICIES}
    translated = [section.get("src") for section in firewall if section.kind == "nat"]
    routed = [
        section.get("interface")
        for section in network
        if section.kind in ("route", "route6") and section.get("target") in ("0.0.0.0/0", "0.0.0.0", "::/0")
    ]
    zones = {}
    for section in firewall:
        if section.kind == "zone" and section.get("name"):
            zone: dict[str, Any] = {name: _accepts(section, name, default[name]) for name in _POLICIES}
            zone.update(networks=section.words("network"), devices=section.words("device"))
            zone["masq"] = is_on(section.get("masq", "0")) or section.get("name") in translated
            zones[section.get("name")] = zone
    networks = {
        section.name: {
            "proto": section.get("proto"),
            "device": section.get("device") or section.get("ifname"),
            "routes_out": section.get("proto") != "static"
            or section.name in routed
            or bool(section.get("gateway") or section.get("ip6gw")),
        }
        for section in network
        if section.kind == "interface" and section.name and not is_on(section.get("disabled", "0"))
    }
    forwardings = [[each.get("src"), each.get("dest")] for each in firewall if each.kind == "forwarding"]
    return {"networks": networks, "zones": zones, "forwardings": forwardings, "forward": default["forward"]}


def read() -> "dict[str, Any]":
    return summarise(read_system("network"), read_system("firewall"))


def _matches(pattern: str, device: str) -> bool:
    return device.startswith(pattern[:-1]) if pattern[-1] in "+*" else pattern == device


def _is_named_wan(name: str) -> bool:
    return name.lower().startswith("wan") or name.lower().startswith("wwan")


class Zones:
    def __init__(self, summary: "dict[str, Any]", interfaces: "Interfaces") -> None:
        self.networks: dict[str, dict[str, Any]] = summary["networks"]
        self.zones: dict[str, dict[str, Any]] = summary["zones"]
        self._summary = summary
        self._interfaces = interfaces

    def of(self, network: str, device: str = "") -> str:
        """The name of the zone that holds a network or a device; "" if none does."""
        device = device or self.networks.get(network, {}).get("device", "")
        claimed = self._interfaces.get(network, {}).get("zone")
        for name in sorted(self.zones):
            if network in self.zones[name]["networks"] or name == claimed:
                return name
        for name in sorted(self.zones):
            if device and any(_matches(pattern, device) for pattern in self.zones[name]["devices"]):
                return name
        return ""

    def forwards(self, source: str, destination: str) -> bool:
        """Whether hosts in one zone may open connections to hosts in another, or in the same."""
        if source and any(
            pair[0] in (source, "*") and pair[1] in (destination, "*")
            for pair in self._summary["forwardings"]
        ):
            return bool(destination)
        return bool(
            self.zones[source]["forward"] if source and source == destination else self._summary["forward"]
        )

    def leads_out(self, network: str) -> bool:
        """Whether forwarding to a network means "to the Internet", as to an access point's lan."""
        zone = self.zones.get(self.of(network))
        return bool(zone and zone["masq"] and self.networks.get(network, {}).get("routes_out"))

    def side(self, network: str) -> str:
        """Either "lan" or "wan"; "" for loopback, tunnels and networks on which the router has no address."""
        proto, device = [self.networks.get(network, {}).get(key, "") for key in ("proto", "device")]
        if proto in _WAN_PROTOCOLS:
            return "wan"
        if (
            proto not in _LAN_PROTOCOLS
            or device == "lo"
            or any(device.startswith(start) for start in _TUNNEL_DEVICES)
        ):
            return ""
        zone = self.of(network)
        if (
            network == "lan"
            or zone == "lan"
            or device in ("@lan", self.networks.get("lan", {}).get("device"))
        ):
            return "lan"
        guarded = zone and not self.zones[zone]["input"] and self.networks[network]["routes_out"]
        outward = guarded or (self.leads_out(network) and "lan" in self.networks)
        return "wan" if outward or _is_named_wan(network) or _is_named_wan(zone) else "lan"

    def on_side(self, side: str) -> list[str]:
        """The networks of one side. On the LAN's, only the first on each device counts."""
        found: list[str] = []
        devices = [self.networks[name]["device"] for name in self.networks if self.side(name) == "wan"]
        for name in sorted(self.networks, key=lambda name: (name != "lan", name)):
            device = self.networks[name]["device"]
            if self.side(name) == side and (
                side == "wan" or not device or (device[0] != "@" and device not in devices)
            ):
                found.append(name)
                devices.append(device)
        return found
