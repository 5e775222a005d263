"""Which side of the router each network is on. OpenWrt does not say, so this weighs what the owner wrote."""

from gwagent import ip
from gwagent.openwrt import matching
from gwagent.openwrt.firewall import Firewall, Place

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.openwrt.layout import Layout, NetworkConfig
    from gwagent.openwrt.matching import Span
    from gwagent.openwrt.netifd import Interfaces
    from gwagent.system.netlink import Device

LAN, WAN, NEITHER = "lan", "wan", ""
_ETHERNET_PROTOCOLS = ("static", "dhcp", "dhcpv6")
# The beginnings of the protocols that are tunnels or give no address. Any other dials out: PPP, a modem, ...
_INNER_PROTOCOLS = (
    "none relay batadv bonding external unet wireguard amneziawg open vpnc sstp pptp l2tp yggdrasil"
    " gre vti vxlan xfrm ipip 6in4 6rd 6to4 dslite map 464xlat"
)
_TUNNEL_DEVICES = "tun tap wg zt tailscale"


def _begins(name: str, beginnings: str) -> bool:
    return any(name.lower().startswith(start) for start in beginnings.split())


def _spans(words: list[str]) -> "list[Span]":
    spans = []
    for word in words:
        try:
            spans.append(matching.address_span(word))
        except ValueError:
            pass
    return spans


def live_spans(device: "Device | None") -> "list[Span]":
    prefixes = [each for each in device.prefixes if not ip.is_link_local(each.address)] if device else []
    return _spans(["%s/%d" % (ip.text(each.address), each.length) for each in prefixes])


def _unconfigured(proto: str, device: str, live: "Device | None") -> "NetworkConfig":
    return {
        "proto": proto,
        "device": device,
        "addresses": [],
        "gateways": [],
        "default_route": True,
        "static_default_route": bool(live and live.routes),
        "serves_dhcp": False,
        "relayed": [],
    }


class Networks:
    """The networks of the config file, and those that only netifd knows, with the firewall between them."""

    def __init__(self, layout: "Layout", interfaces: "Interfaces", devices: "dict[str, Device]") -> None:
        self.configured = layout["networks"]
        self._doubtful = layout["doubtful"]
        self._devices = devices
        self._all = {
            name: _unconfigured(each["proto"], each["device"], devices.get(each["device"]))
            for name, each in interfaces.items()
        }
        self._all.update(self.configured)
        self.places: dict[str, Place] = {}
        for name, network in self._all.items():
            live = interfaces.get(name)
            device = (live and live["device"]) or self._configured_device(name)
            spans = live_spans(devices.get(device)) or _spans(network["addresses"])
            self.places[name] = Place(name, device, spans, live["zone"] if live else "")
        self.firewall = Firewall(layout["firewall"], self.places)
        self._zones = {name: self.firewall.zones_of(place) for name, place in self.places.items()}
        self._sides = {name: self._judge(name) for name in self._all}

    def _configured_device(self, name: str) -> str:
        device = self._all[name]["device"]
        return self._all[device[1:]]["device"] if device[:1] == "@" and device[1:] in self._all else device

    def _is_way_out(self, name: str, gateway: str) -> bool:
        """Not so the router itself, nor a host of another network: owners copy lan's address there."""
        address = ip.parse(gateway) or b""

        def is_on(network: str) -> bool:
            spans = self.places[network].spans(4 if len(address) == 4 else 6)
            return any(first <= address <= last for first, last in spans)

        own = [word.split("/")[0] for network in self._all.values() for word in network["addresses"]]
        return gateway not in own and (is_on(name) or not any(is_on(other) for other in self._all))

    def _routes_out(self, name: str) -> bool:
        network = self._all[name]
        if network["static_default_route"]:
            return True
        if network["proto"] == "static":
            has_gateway = any(self._is_way_out(name, gateway) for gateway in network["gateways"])
            return network["default_route"] and has_gateway
        return network["default_route"] and not _begins(network["proto"] or "none", "none")

    def _is_only_way_out(self, name: str) -> bool:
        others = [other for other in self._all if self.places[other].device != self.places[name].device]
        return not any(self._routes_out(other) and self._is_physical(other) for other in others)

    def _is_physical(self, name: str) -> bool:
        network, device = self._all[name], self.places[name].device
        inner = _begins(network["proto"] or "none", _INNER_PROTOCOLS) or _begins(device, _TUNNEL_DEVICES)
        return not inner and device != "lo"

    def is_named_wan(self, name: str) -> bool:
        names = [name] + [zone.name for zone in self._zones[name][:1]]
        return any(_begins(each, "wan wwan") for each in names)

    def _is_plainly_wan(self, name: str) -> bool:
        dials = self._all[name]["proto"] not in _ETHERNET_PROTOCOLS
        return self._is_physical(name) and (dials or self.is_named_wan(name))

    def _is_on_lan(self, name: str) -> bool:
        in_lan_zone = any(zone.name == "lan" for zone in self._zones[name][:1])
        device = self.places[name].device
        on_lan_device = "lan" in self.places and device and device == self.places["lan"].device
        return bool(name == "lan" or in_lan_zone or on_lan_device)

    def _is_access_point(self) -> bool:
        """Another router serves lan, and so probably the other networks too."""
        return "lan" in self._all and self._routes_out("lan") and not self._all["lan"]["serves_dhcp"]

    def _faces_isp(self, name: str) -> bool:
        public = any(not ip.is_private(first) for first, _ in self.places[name].spans(4))
        return public or "iptv" in name.lower()

    def _is_second_uplink(self, name: str) -> bool:
        """As for an ISP's television or telephony: unzoned, or in a VLAN on the WAN's own port."""
        wans = [other for other in self._all if self._is_plainly_wan(other) and not self._is_on_lan(other)]
        port, dot, _ = self._all[name]["device"].partition(".")
        ports = {other: self._all[other]["device"].split(".")[0] for other in self._all}
        shared_with_lan = any(ports[other] == port and self._is_on_lan(other) for other in self._all)
        on_wan_port = bool(dot) and not shared_with_lan and any(ports[other] == port for other in wans)
        unzoned = bool(wans and self.firewall.zones) and not self._zones[name]
        if self._is_access_point() and not self._faces_isp(name):
            unzoned = False  # its owner seldom keeps up the firewall file
        if self._all[name]["proto"] == "static":
            return unzoned and (on_wan_port or self._routes_out(name))
        return unzoned or on_wan_port

    def _judge(self, name: str) -> str:
        network = self._all[name]
        if not self._is_physical(name):
            return NEITHER
        if network["proto"] not in _ETHERNET_PROTOCOLS:
            return WAN
        if self._is_on_lan(name):
            return LAN
        if self.is_named_wan(name):
            return LAN if network["serves_dhcp"] and not self._routes_out(name) else WAN
        return self._judge_by_role(name)

    def _judge_by_role(self, name: str) -> str:
        """For an Ethernet network whose name says nothing: by its zone, its routes and its DHCP server."""
        network = self._all[name]
        routes_out = self._routes_out(name)
        zones = self._zones[name]
        guarded = bool(zones) and not zones[0].accepts["input"]
        masqueraded = any(zone.masquerades for zone in zones)
        is_client = network["proto"] != "static"
        if guarded and masqueraded and (routes_out or is_client) and self._is_only_way_out(name):
            return WAN
        if masqueraded and is_client and self._faces_isp(name) and "lan" in self._all:
            return WAN
        if network["serves_dhcp"]:
            return LAN
        if not self.firewall.zones and routes_out and "lan" in self._all and self._is_only_way_out(name):
            return WAN  # with no firewall file, or a damaged one, the routes are all there is to go by
        # An access point's own network has a gateway and may masquerade, but it has no `lan` beside it.
        if routes_out and (guarded or (masqueraded and "lan" in self._all)):
            return WAN
        return WAN if self._is_second_uplink(name) else LAN

    def _only_manages_modem(self, name: str) -> bool:
        """A fixed address on the port of another upstream, that leads nowhere beyond it."""
        port = self._all[name]["device"]
        shared = any(self._all[other]["device"] == port and self._routes_out(other) for other in self._all)
        return shared and self._all[name]["proto"] == "static" and not self._routes_out(name)

    def side(self, name: str) -> str:
        """NEITHER is for loopback, tunnels and networks on which the router has no address."""
        return self._sides.get(name, NEITHER)

    def wan_ports(self) -> list[str]:
        """The devices beneath the WANs, as eth1 is beneath PPPoE. A router with one port dials over lan's."""
        ports = {self._configured_device(name) for name in self._all if self.side(name) == WAN}
        return list(ports - {"", self._configured_device("lan") if self.side("lan") == LAN else ""})

    def on_side(self, side: str) -> list[str]:
        """The configured networks of one side. On the LAN's, only the first on each device counts."""
        names = sorted(self.configured, key=lambda name: (name != "lan", name))
        if side == WAN:
            return [name for name in names if self.side(name) == WAN and not self._only_manages_modem(name)]
        found = []
        taken = self.wan_ports()
        for name in names:
            device = self.configured[name]["device"]
            if self.side(name) == side and not (device and (device[0] == "@" or device in taken)):
                found.append(name)
                taken.append(device)
        return found

    def leads_out(self, place: Place) -> bool:
        """Whether forwarding to a place means "to the Internet", as to an access point's lan."""
        if not self.firewall.masquerades_to(place):
            return False
        if self._doubtful or place.network not in self._all:
            return True
        device = self._devices.get(place.device)
        is_client = self._all[place.network]["proto"] != "static"
        has_route = self._routes_out(place.network) or bool(device and device.routes)
        return has_route or (is_client and self._is_only_way_out(place.network))

    def looks_like_lan(self, name: str) -> bool:
        """Whether a network that was taken for a WAN may well not be one."""
        network = self._all[name]
        if network["serves_dhcp"]:
            return True
        if network["proto"] == "dhcp" and self._is_access_point():
            return not (self.is_named_wan(name) or self.firewall.masquerades_to(self.places[name]))
        addresses = ip.parse_all([word.split("/")[0] for word in network["addresses"]])
        private = bool(addresses) and all(ip.is_private(address) for address in addresses)
        in_doubt = not self.is_named_wan(name) and not self._is_only_way_out(name)
        return network["proto"] == "static" and private and in_doubt and self._routes_out(name)

    def trusted(self, names: list[str]) -> list[str]:
        """Those of some networks where the household's own devices are."""
        zoned = [(name, self._zones[name][0]) for name in names if self._zones[name]]
        return (
            [name for name in names if name == "lan"]
            or [name for name, zone in zoned if zone.name == "lan"]
            or [name for name, zone in zoned if zone.accepts["input"]]
            or names
        )
