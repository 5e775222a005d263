"""Which side of the router each network is on, as far as its files leave no doubt.

OpenWrt does not say. So a network is certainly a WAN, clearly a LAN, or left for the owner to decide.
"""

from gwagent.base import ip
from gwagent.router import matching
from gwagent.router.firewall import Firewall, Place

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.openwrt.netifd import Interfaces
    from gwagent.router.layout import Layout, NetworkConfig
    from gwagent.router.matching import Span
    from gwagent.system.netlink import Device

LAN, WAN, UNSURE = "lan", "wan", ""
_ETHERNET_PROTOCOLS = ("static", "dhcp", "dhcpv6")
_DIALLING_PROTOCOLS = "ppp pppoe pppoa 3g directip mbim modemmanager ncm qmi wwan"
_TUNNEL_DEVICES = "tun tap wg zt tailscale ipsec"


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
        self.wans = [name for name in self._all if self._is_certainly_wan(name)]

    def _configured_device(self, name: str) -> str:
        device = self._all[name]["device"]
        return self._all[device[1:]]["device"] if device[:1] == "@" and device[1:] in self._all else device

    def _is_other_router(self, name: str, gateway: str) -> bool:
        """Not so the router itself, nor a host of another network: owners copy lan's address there."""
        address = ip.parse(gateway) or b""

        def is_on(network: str) -> bool:
            spans = self.places[network].spans(4 if len(address) == 4 else 6)
            return any(first <= address <= last for first, last in spans)

        own = [word.split("/")[0] for network in self._all.values() for word in network["addresses"]]
        return gateway not in own and (is_on(name) or not any(is_on(other) for other in self._all))

    def has_other_router(self, name: str) -> bool:
        """Whether this router is a mere host there, as on an ISP's link or an access point's VLAN."""
        network = self._all[name]
        if network["static_default_route"]:
            return True
        if network["proto"] == "static":
            return any(self._is_other_router(name, gateway) for gateway in network["gateways"])
        return network["proto"] not in ("", "none")

    def routes_out(self, name: str) -> bool:
        network = self._all[name]
        return network["static_default_route"] or (network["default_route"] and self.has_other_router(name))

    def is_ethernet(self, name: str) -> bool:
        """Not loopback, a tunnel, a line that is dialled, or a network on which the router has no address."""
        device = self.places[name].device
        virtual = device == "lo" or any(device.startswith(start) for start in _TUNNEL_DEVICES.split())
        return self._all[name]["proto"] in _ETHERNET_PROTOCOLS and not virtual

    def _dials(self, name: str) -> bool:
        """A vendor's own protocol may as well be a VPN's, unless its device is a modem's path."""
        network = self._all[name]
        return network["proto"] in _DIALLING_PROTOCOLS.split() or network["device"].startswith("/")

    def _zone_name(self, name: str) -> str:
        return self._zones[name][0].name if self._zones[name] else ""

    def _is_certainly_wan(self, name: str) -> bool:
        """It dials; or it has OpenWrt's own name for one; or it is routed and guarded as one."""
        if self._dials(name):
            return True
        place, lan = self.places[name], self.places.get("lan")
        if "lan" in (name, self._zone_name(name)) or (lan and lan.device and lan.device == place.device):
            return False
        if self._all[name]["serves_dhcp"] and not self.routes_out(name):
            return False
        if name in ("wan", "wan6") or self._zone_name(name) == "wan":
            return True
        guarded = any(zone.masquerades and not zone.accepts["input"] for zone in self._zones[name][:1])
        public = any(not ip.is_private(first) for first, _ in place.spans(4))
        return guarded and (self.routes_out(name) or (public and self.has_other_router(name)))

    def _is_clearly_lan(self, name: str) -> bool:
        """It is `lan`; or this is its only router, and serves DHCP or routes a bridge's hosts to a WAN."""
        if name == "lan":
            return self.is_ethernet(name)
        if not self.is_ethernet(name) or self.has_other_router(name):
            return False
        if self._all[name]["serves_dhcp"]:
            return True
        place = self.places[name]
        if not (place.device.startswith("br-") and self._zones[name]):
            return False
        return any(self.firewall.forwards(place, self.places[wan]) for wan in self.wans)

    def side(self, name: str) -> str:
        if name in self.wans:
            return WAN
        return LAN if name in self._all and self._is_clearly_lan(name) else UNSURE

    def may_be_wan(self, name: str) -> bool:
        return name in self.wans or (self.has_other_router(name) and name != "lan")

    def looks_like_isps(self, name: str) -> bool:
        """Masqueraded, with another router and yet no way out: that is how television is delivered."""
        if name not in self._all or not self.may_be_wan(name) or self.routes_out(name):
            return False
        return self.firewall.masquerades_to(self.places[name])

    def wan_ports(self) -> list[str]:
        """The devices beneath the WANs, as eth1 is beneath PPPoE. A router with one port dials over lan's."""
        ports = {self._configured_device(name) for name in self.wans}
        return list(ports - {"", self._configured_device("lan") if self.side("lan") == LAN else ""})

    def on_side(self, side: str) -> list[str]:
        """The configured networks that could be segments, LAN or UNSURE: the first on each device."""
        sides = {name: self.side(name) for name in self.configured}
        found = []
        taken = self.wan_ports()
        for name in sorted(sides, key=lambda name: (name != "lan", sides[name] != LAN, name)):
            device = self.configured[name]["device"]
            if self.is_ethernet(name) and not (device and (device[0] == "@" or device in taken)):
                taken.append(device)
                if sides[name] == side:
                    found.append(name)
        return found

    def upstreams(self) -> list[str]:
        """The configured WANs that lead to an ISP: not a VPN, nor an address for managing the modem."""
        return [
            name
            for name in sorted(self.configured)
            if name in self.wans
            and (self._dials(name) or (self.is_ethernet(name) and self.has_other_router(name)))
        ]

    def leads_out(self, place: Place) -> bool:
        """Whether forwarding to a place means "to the Internet", as to an access point's lan."""
        if not self.firewall.masquerades_to(place):
            return False
        if self._doubtful or place.network not in self._all:
            return True
        device = self._devices.get(place.device)
        return self.routes_out(place.network) or bool(device and device.routes)

    def trusted(self, names: list[str]) -> list[str]:
        """Those of some networks where the household's own devices are."""
        zoned = [(name, self._zones[name][0]) for name in names if self._zones[name]]
        return (
            [name for name in names if name == "lan"]
            or [name for name, zone in zoned if zone.name == "lan"]
            or [name for name, zone in zoned if zone.accepts["input"]]
            or names
        )
