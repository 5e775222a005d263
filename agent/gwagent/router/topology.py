"""Where each segment is, whom it sees, and which upstream counts, by the settings and the router's state."""

from gwagent.base import ip
from gwagent.router import firewall
from gwagent.router.networks import Networks, live_spans

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypedDict

    from gwagent.openwrt.netifd import Interfaces
    from gwagent.router.layout import Layout
    from gwagent.settings.shapes import Settings
    from gwagent.system.netlink import Device

    class Upstream(TypedDict):
        """The WAN as a discovery needs to know it. Addresses are text, since this crosses a socket."""

        device: str
        flaps: str  # changes whenever its carrier does
        ipv4: list[str]
        ipv6: list[str]
        lengths: list[int]  # of the prefixes of ipv4 and then ipv6
        delegated: list[str]
        gateway4: str
        gateway6: str
        resolvers: list[str]
        search: list[str]
        passthru: str  # the DHCPv6 options that odhcp6c passed on, in hex


_TUNNELS = (
    b"tun wireguard amneziawg ovpn ovpn-dco sit ipip ip6tnl gre gretap ip6gre vti vti6 xfrm vxlan nat46"
)
_TUNNEL_NAMES = ("l2tp-", "pptp-", "sstp-", "464-")
_MAX_ADDRESSES = 2


def is_tunnel(device: "Device") -> bool:
    return device.kind in _TUNNELS.split() or any(device.name.startswith(start) for start in _TUNNEL_NAMES)


def _own_prefixes(device: "Device", address_size: int) -> list[ip.Prefix]:
    of_family = [prefix for prefix in device.prefixes if len(prefix.address) == address_size]
    return [prefix for prefix in of_family if not ip.is_link_local(prefix.address)][:_MAX_ADDRESSES]


def _gateway(device: "Device", *, ipv6: bool) -> str:
    """That of its best default route in one family; "" if none has one."""
    routes = [route for route in device.routes if route.ipv6 == ipv6 and route.gateway]
    if not routes:
        return ""
    return ip.text(min(routes, key=lambda route: (route.metric, route.gateway)).gateway)


class Topology:
    """The settings laid over the router as it is at one moment. Any change makes a new one."""

    def __init__(
        self,
        settings: "Settings",
        devices: "dict[str, Device]",
        interfaces: "Interfaces",
        layout: "Layout",
    ) -> None:
        self.settings = settings
        self.devices = devices
        self.interfaces = interfaces
        self.file_problems = layout["problems"]
        self.networks = Networks(layout, interfaces, devices)
        self.firewall = self.networks.firewall
        lis = settings["lis"]
        self._named = lis["device"] + [
            interfaces[name]["device"] for name in lis["network"] if name in interfaces
        ]
        self.places = {name: self._place(name) for name in settings["segments"]}
        self.placed: dict[str, Device] = {}  # the segments that can be served now
        self.problems: dict[str, str] = {}  # why a segment cannot be, or not fully
        for name in sorted(settings["segments"]):
            self._settle(name)
        self._policy = {name: self._sees(name) for name in settings["segments"]}

    def _settle(self, segment: str) -> None:
        """Enters a segment in `placed`, in `problems`, or in both."""
        obstacle = self._obstacle(segment)
        if obstacle:
            self.problems[segment] = obstacle
            return
        device = self.placed[segment] = self.devices[self.device_name(segment)]
        if not device.prefixes:
            self.problems[segment] = "%s has no address" % device.name
        elif not live_spans(device):
            problem = "%s has only a link-local address, so none of its hosts can be found"
            self.problems[segment] = problem % device.name

    def _obstacle(self, segment: str) -> str:
        """What keeps a segment from being served, in words."""
        name, network = self.device_name(segment), self.places[segment].network
        if self.is_upstream(segment):
            return "%s is on the WAN side, which is never served" % (name or network)
        if not name and network in self.networks.places:
            return "network %s is not up" % network
        if not name:
            return "netifd knows no network %s" % network
        if name not in self.devices:
            return "there is no device %s" % name
        if not self.devices[name].up:
            return "%s is down" % name
        for other, device in self.placed.items():
            if device.name == name:
                return "segment %s is on %s already" % (other, name)
        return ""

    def is_upstream(self, segment: str) -> bool:
        device = self.device_name(segment)
        networks = self.networks_on(device) + [self.places[segment].network]
        on_wan = any(name in self.networks.wans for name in networks)
        return on_wan or device in self._named or device in self.networks.wan_ports()

    def _place(self, segment: str) -> firewall.Place:
        """Its network's, even if it was given by device."""
        device, places = self.device_name(segment), self.networks.places
        network = self.settings["segments"][segment]["network"]
        if not network:
            on_device = [name for name in sorted(places) if places[name].device == device]
            network = ([name for name in on_device if self.networks.is_ethernet(name)] + on_device + [""])[0]
        return places.get(network) or firewall.Place(network, device, live_spans(self.devices.get(device)))

    def follows_firewall_to(self, segment: str, other: str) -> bool:
        """Whether `auto` lets a segment see another wherever the firewall forwards there."""
        if segment == other or "auto" not in self.settings["segments"][segment]["sees"]:
            return False
        source, destination = self.places[segment], self.places[other]
        if any(self.networks.looks_like_isps(place.network) for place in (source, destination)):
            return False
        if self.networks.leads_out(destination):
            zones = self.firewall.zones_of(destination)
            return any(zone in zones for zone in self.firewall.zones_of(source)[:1])
        return True

    def _sees(self, segment: str) -> list[str]:
        listed = self.settings["segments"][segment]["sees"]
        sees = {segment if name == "auto" else name for name in listed}
        for other, place in self.places.items() if "auto" in listed else ():
            if self.follows_firewall_to(segment, other) and self.firewall.forwards(
                self.places[segment], place
            ):
                sees.add(other)
        return sorted(sees)

    def policy(self) -> dict[str, list[str]]:
        """Whom each segment sees, with 'auto' worked out."""
        return self._policy

    def crossing(self) -> list[str]:
        """The segments that see or are seen by another, or by the DNS bridge, or take part in a share."""
        policy = self._policy
        names = {each for name in policy for seen in policy[name] if seen != name for each in (name, seen)}
        names |= set(self.settings["main"]["dns_sees"])
        for share in self.settings["shares"]:
            names |= set([share["from"]] + share["to"])
        return sorted([name for name in names if not self.is_upstream(name)])

    def lets_mdns_in(self, segment: str) -> bool:
        """Whether the owner's firewall does, without our rule."""
        return self._mdns_verdicts(self.places[segment], inward=True)[0].accepted

    def lets_mdns_out(self, segment: str) -> bool:
        return self._mdns_verdicts(self.places[segment], inward=False)[0].accepted

    def _mdns_verdicts(self, place: firewall.Place, *, inward: bool) -> list[firewall.Verdict]:
        """What the owner's firewall does to a place's mDNS: over IPv4 first, unless it has only IPv6."""
        families = (6,) if place.spans(6) and not place.spans(4) else (4, 6)
        source, destination = (place, None) if inward else (None, place)
        return [self.firewall.judge(firewall.mdns(source, destination, family)) for family in families]

    def owner_drops_mdns(self, place: firewall.Place) -> bool:
        """Whether a rule does, for any host. firewall4 puts procd's rules first: ours would overrule it."""
        verdicts = self._mdns_verdicts(place, inward=True)
        return any(each.some_dropped or not (each.accepted or each.by_policy) for each in verdicts)

    def input_zone(self, segment: str) -> str:
        zones = self.firewall.zones_of(self.places[segment])
        return zones[0].name if zones else ""

    def wan_zones(self) -> set[str]:
        """Those that hold a WAN, or a network that may be one and that the owner has not made a segment."""
        networks = self.networks
        listed = [place for name, place in self.places.items() if not self.is_upstream(name)]
        vouched = {place.device or place.network for place in listed}
        wans = [firewall.Place("", name, live_spans(self.devices.get(name))) for name in self._named]
        for name, place in networks.places.items():
            in_doubt = networks.is_ethernet(name) and networks.may_be_wan(name)
            if name in networks.wans or (in_doubt and (place.device or name) not in vouched):
                wans.append(place)
        return {zone.name for place in wans for zone in self.firewall.zones_of(place)} | {"wan"}

    def zones_to_open(self) -> list[str]:
        """Those in which only the input policy keeps mDNS from us. Our rule opens a whole zone."""
        shut = [name for name in self.crossing() if not self.lets_mdns_in(name)]
        zones = {self.input_zone(name) for name in shut}
        for place in list(self.places.values()) + list(self.networks.places.values()):
            for zone in self.firewall.zones_of(place)[:1]:
                if zone.name in zones and self.owner_drops_mdns(place):
                    zones.remove(zone.name)
        return sorted(zones - self.wan_zones() - {""})

    def device_name(self, segment: str) -> str:
        options = self.settings["segments"][segment]
        if options["device"]:
            return options["device"]
        interface = self.interfaces.get(options["network"])
        return interface["device"] if interface else ""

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
            (route.ipv6, route.metric, name)
            for name, device in self.devices.items()
            for route in device.routes
            if name in self._named or not is_tunnel(device)
        ]
        if routes:
            _, _, best = min(routes)
            return self.devices[best]
        return self.devices.get(self._named[0]) if len(set(self._named)) == 1 else None

    def upstream(self) -> "Upstream | str":
        """The upstream that carries the default route, as plain data; or, in words, why there is none."""
        device = self.default_device()
        lis = self.settings["lis"]
        if not device:
            return "no upstream has a default route"
        only_named = bool(lis["device"] or lis["network"])
        if device in self.placed.values() or (only_named and device.name not in self._named):
            return "the default route is on %s, which is not one of the upstreams" % device.name
        own4, own6 = _own_prefixes(device, 4), _own_prefixes(device, 16)
        networks = [
            self.interfaces[name] for name in self.networks_on(device.name) if self.interfaces[name]["up"]
        ]
        delegated = [prefix for network in networks for prefix in network["delegated"]][:_MAX_ADDRESSES]
        if not (device.up and device.carrier and (own4 or own6 or delegated)):
            return "the upstream %s is down or has no address" % device.name
        return {
            "device": device.name,
            "flaps": device.flaps.hex(),
            "ipv4": [ip.text(prefix.address) for prefix in own4],
            "ipv6": [ip.text(prefix.address) for prefix in own6],
            "lengths": [prefix.length for prefix in own4 + own6],
            "delegated": delegated,
            "gateway4": _gateway(device, ipv6=False),
            "gateway6": _gateway(device, ipv6=True),
            "resolvers": [server for network in networks for server in network["resolvers"]],
            "search": [
                name for network in networks if network["proto"] == "dhcp" for name in network["search"]
            ][:1],
            "passthru": "".join([network["passthru"] for network in networks]),
        }
