"""The owner's network, firewall and DHCP files, cut down to the plain data that the daemon may hold."""

from gwagent.openwrt import uci

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypedDict

    # A firewall section's options, each as its words.
    Options = dict[str, list[str]]
    # The same in less memory: the words have spaces between them, and the section's type is under ".type".
    Texts = dict[str, str]

    class NetworkConfig(TypedDict):
        proto: str
        device: str
        addresses: list[str]  # each with its length or mask
        gateways: list[str]
        default_route: bool  # false with `defaultroute '0'`
        static_default_route: bool
        serves_dhcp: bool
        relayed: list[str]  # the networks that relayd joins, if this is its section

    class Layout(TypedDict):
        networks: dict[str, NetworkConfig]
        firewall: list[Texts]  # in the file's order
        doubtful: bool  # some of the network file could not be read
        problems: list[str]


_FIREWALL_SECTIONS = ("defaults", "zone", "forwarding", "rule", "nat")
# firewall4 skips a section in which one of these is written as a list.
_SINGLE_VALUED = {"enabled", "name", "family", "src", "dest", "target", "input", "output", "forward", "masq"}
_MAX_SHARED = 300


def _is_set(section: uci.Section, option: str, default: bool = False) -> bool:
    """netifd knows only these four words."""
    return {"1": True, "true": True, "0": False, "false": False}.get(section.get(option), default)


def _is_default_route(section: uci.Section) -> bool:
    """Not one in another table, which is policy routing's, nor one that refuses, as a VPN's kill switch."""
    if _is_set(section, "disabled"):
        return False
    length = section.get("target").partition("/")[2] or section.get("netmask")
    in_main_table = section.get("table", "main") in ("main", "254")
    return length in ("0", "0.0.0.0") and in_main_table and section.get("type", "unicast") == "unicast"


def _serves_dhcp(section: uci.Section) -> bool:
    ignored = uci.is_on(section.get("ignore", "0"))
    return not ignored and section.get("dhcpv4") != "disabled"


def _network(section: uci.Section, routed: list[str], served: list[str]) -> "NetworkConfig":
    mask = "/" + section.get("netmask", "32")
    addresses = [word if "/" in word else word + mask for word in section.words("ipaddr")]
    return {
        "proto": section.get("proto"),
        "device": section.get("device") or section.get("ifname"),
        "addresses": addresses + section.words("ip6addr"),
        "gateways": section.words("gateway") + section.words("ip6gw"),
        "default_route": _is_set(section, "defaultroute", True),
        "static_default_route": section.name in routed,
        "serves_dhcp": section.name in served and section.get("proto") == "static",
        "relayed": section.words("network") if section.get("proto") == "relay" else [],
    }


def firewall_sections(firewall: uci.File, instead: "dict[str, Texts | None]") -> "list[Texts]":
    """`instead` has what is to stand in the place of some named sections."""
    shared: dict[str, str] = {}  # rules repeat their words, and one copy of each will do

    def share(text: str) -> str:
        return shared.setdefault(text, text) if len(shared) < _MAX_SHARED else shared.get(text, text)

    def options(section: uci.Section) -> "Texts | None":
        if section.name in instead:
            return instead[section.name]
        if section.lists & _SINGLE_VALUED:
            return None
        found = {name: share(" ".join(section.words(name))) for name in section.values}
        found[".type"] = section.kind
        return found

    sections = firewall.select(_FIREWALL_SECTIONS, options)
    # firewall4 is strict where netifd is lenient: one bad line, and it loads nothing.
    return [] if firewall.problems else sections


def summarise(network: uci.File, firewall: uci.File, dhcp: uci.File) -> "Layout":
    """Nothing else of the network file is passed on: it holds passwords and keys."""
    sections = network.select(
        ("interface", "route", "route6"),
        lambda section: section if section.kind == "interface" or _is_default_route(section) else None,
    )
    routed = [section.get("interface") for section in sections if section.kind != "interface"]
    served = dhcp.select(
        ("dhcp",), lambda section: section.get("interface") if _serves_dhcp(section) else None
    )
    rules = firewall_sections(firewall, {})
    problems = network.problems + firewall.problems + dhcp.problems
    return {
        "networks": {
            section.name: _network(section, routed, served)
            for section in sections
            if section.kind == "interface" and section.name and not _is_set(section, "disabled")
        },
        "firewall": rules,
        "doubtful": bool(network.problems) or not sections,
        "problems": problems,
    }


def read() -> "Layout":
    return summarise(uci.read_system("network"), uci.read_system("firewall"), uci.read_system("dhcp"))
