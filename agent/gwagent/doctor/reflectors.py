"""The mDNS reflectors that run on the router, and the shares that would replace them."""

from gwagent.doctor.finding import warning
from gwagent.settings.options import OPTIONS
from gwagent.settings.presets import ALL, preset_of
from gwagent.system import files, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gwagent.doctor.finding import Finding
    from gwagent.router.topology import Topology

_REFLECTORS = ("mdns-repeater", "mdns-bridge", "mdns-reflector")


def _avahi_settings() -> dict[bytes, bytes]:
    lines = [b"".join(row).partition(b"=") for row in files.table("/etc/avahi/avahi-daemon.conf")]
    return {name: value for name, _, value in lines}


def services_in(filters: bytes) -> list[str]:
    """The presets and types for avahi's reflect-filters, which may also name single devices."""
    services: set[str] = set()
    for word in filters.split(b","):
        try:
            kind = str(OPTIONS["share"]["except"].check(word.decode()))
        except ValueError:
            continue
        services.add(preset_of(kind) or kind)
    return sorted(services)


def _lookers(topology: "Topology", home: str) -> list[str]:
    """The segments that can reach the devices on another, and have no share from it yet."""
    firewall, there = topology.firewall, topology.places[home]
    served = [name for share in topology.settings["shares"] if share["from"] == home for name in share["to"]]
    others = sorted(set(topology.placed) - set(served) - {home})
    return [name for name in others if firewall.forwards_any(topology.places[name], there)]


def replacement(topology: "Topology", services: list[str]) -> str:
    wanted = "service '%s'" % " ".join(services) if services else "service '%s', host '*'" % ALL
    shares = []
    for home in sorted(topology.placed):
        lookers = _lookers(topology, home)
        if lookers:
            shares.append("config share with from '%s', to '%s', %s" % (home, " ".join(lookers), wanted))
    if shares:
        return "turn it off, and share what is needed instead, such as: " + "; ".join(shares)
    if topology.settings["shares"]:
        return "turn it off, once your shares name all that should cross"
    return "turn it off, and add a config share from the devices' segment to their users', with " + wanted


def examine(topology: "Topology") -> "Iterator[Finding]":
    running: dict[str, list[str]] = {name: [] for name in _REFLECTORS if process.running(name)}
    avahi = _avahi_settings()
    if avahi.get(b"enable-reflector") == b"yes" and process.running("avahi-daemon"):
        running["avahi-daemon"] = services_in(avahi.get(b"reflect-filters", b""))
    for name in sorted(running):
        cause = name + " is a reflector: it repeats mDNS, whatever gwagent's policy and limits"
        yield warning("reflector", cause, replacement(topology, running[name]))
