"""Which device is meant, and the names of the sections that `allow` writes for it."""

from gwagent.base import ip
from gwagent.settings.options import OPTIONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.devices import Device
    from gwagent.settings.shapes import Settings

SHARE, LEASE = "share", "lease"
RULES = ("tcp", "udp", "backtcp", "backudp")


def checked(service: str) -> str:
    """A preset or a type as a share has it, or "" if no share could."""
    try:
        return str(OPTIONS["share"]["except"].check(service))
    except ValueError:
        return ""


def name_of(role: str, address: str, away: str = "") -> str:
    spelt = (ip.parse(address) or b"").hex() if ":" in address else address.replace(".", "_")
    return "_".join(["gwagent", role, spelt] + [away] * bool(away))


def allowed(settings: "Settings") -> list[tuple[str, str, str]]:
    """The address, the segment and the label of each share that `allow` has written."""
    found = []
    for share in settings["shares"] + settings["idle_shares"]:
        for address, away in zip(share["address"][:1], share["to"][:1]):
            if share["section"] == name_of(SHARE, address.split("/")[0], away):
                found.append((address.split("/")[0], away, share["label"]))
    return found


def matching(devices: "list[Device]", wanted: str) -> "list[Device]":
    """By an address; or else by the name that browse shows, or a service's or the host's."""
    address = ip.parse(wanted)
    if address:
        text = ip.text(address)
        own = [each for each in devices if each["address"] == text]
        return own or [each for each in devices if text in each["addresses"]]
    wanted = wanted.lower()
    return [each for each in devices if wanted and each["name"].lower() == wanted] or [
        device
        for device in devices
        if any(
            wanted and wanted in (each["name"].lower(), each["host"].lower(), each["host"].lower()[:-6])
            for each in device["services"]
        )
    ]
