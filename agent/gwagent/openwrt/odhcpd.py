"""Gives odhcpd raw DHCPv6 options through netifd's interface data, which needs no flash write or restart."""

from gwagent.openwrt import netifd, ubus_call, uci
from gwagent.system import log, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.openwrt.netifd import Interfaces

_waited_for: set[str] = set()  # each package is logged once, not at every try


def _has_option57(options: str) -> bool:
    try:
        while options and options[:4] != "0039":
            options = options[8 + 2 * max(0, int(options[4:8], 16)) :]
    except ValueError:
        return False
    return bool(options)


def _by_network(option: str) -> list[tuple[str, str]]:
    """An option's value in each `dhcp` section, after the section's network."""
    return uci.read_system("dhcp").select(
        ("dhcp",), lambda section: (section.get("interface", section.name or ""), section.get(option))
    )


def serves_any(networks: list[str]) -> bool:
    """Whether it is running as the DHCPv6 server of one of these."""
    return bool(process.running("odhcpd")) and any(
        network in networks and mode in ("server", "hybrid") for network, mode in _by_network("dhcpv6")
    )


def _must_wait() -> bool:
    staged = set(uci.staged()) - {"gwagent"}
    if staged - _waited_for:
        log.warn("DHCPv6 option 57 waits for uncommitted edits to " + ", ".join(sorted(staged)))
    _waited_for.clear()
    _waited_for.update(staged)
    return bool(staged)


def set_option57(ubus_path: str, interfaces: "Interfaces", options: dict[str, str]) -> bool:
    """Gives each network its option, in hex, or none. It is added to the administrator's own.

    netifd announces new data. Upon that the firewall, dnsmasq, odhcpd and any other service that follows
    the network reload, with whatever `uci` has staged. So a change is put off while any package but ours
    has staged edits, and then this returns True.
    """
    if not options and all(interface["raw"] is None for interface in interfaces.values()):
        return False
    own = dict(_by_network("dhcpv6_raw"))
    for name, interface in interfaces.items():
        wanted = own.get(name, "")
        adding = name in options and not _has_option57(wanted)
        if adding:
            wanted += options[name]
        set_before = interface["raw"] is not None
        if interface["up"] and interface["raw"] != wanted and (adding or set_before):
            if _must_wait():
                return True
            ubus_call.call(ubus_path, netifd.OBJECT + "." + name, "set_data", {"dhcpv6_raw": wanted})
    return False
