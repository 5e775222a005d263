"""Whether a service or a host may be offered on a segment, and if not, why."""

from gwagent.mdns.scanner import TXT
from gwagent.share.entries import Service
from gwagent.share.rules import admitted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.share.entries import Entry
    from gwagent.share.offer import Outlet

OFFERED, UNSHARED, CHECKING, DOWN = "offered", "unshared", "checking", "down"
EXCLUDED, SILENT, NO_PORT, NO_ADDRESS, UNREACHABLE = (
    "excluded",
    "silent",
    "no-port",
    "no-address",
    "unreachable",
)
NAME_TAKEN, OTHER_HOME, FULL, ODD_TEXT = "name-taken", "other-home", "full", "odd-text"
EXPLANATIONS = {
    UNSHARED: "no share names it",
    CHECKING: "it has just been heard, and is being checked",
    DOWN: "that segment is down",
    EXCLUDED: "its address is not among the share's",
    SILENT: "it has stopped answering",
    NO_PORT: "it gives no host and port",
    NO_ADDRESS: "it gives no address",
    UNREACHABLE: "its addresses are link-local, or not those of its segment",
    NAME_TAKEN: "a host there has its name",
    OTHER_HOME: "a device on another segment is offered under its name",
    FULL: "too many names are on offer",
    ODD_TEXT: "its TXT record is damaged or too long, so an empty one crosses",
}


def judge(outlet: "Outlet", entry: "Entry") -> str:
    """By the table and the shares alone. Whether its names are free away is the claims' business."""
    table = outlet.home.table
    service = entry if isinstance(entry, Service) else None
    rules = outlet.rules.of_type(service.type) if service else outlet.rules.of_host(entry.key)
    if not rules or not entry.is_held:
        return UNSHARED
    addresses = table.addresses_of(service)[0] if service else entry.records
    usable = table.usable(addresses)
    if usable and not admitted(usable, rules):
        return EXCLUDED
    if entry.is_silent:
        return SILENT
    is_chased = entry in outlet.home.inquiry.chased
    if service and not service.srv:
        return CHECKING if is_chased else NO_PORT
    if not usable:  # a device that has a new lease says goodbye to the old address first
        return CHECKING if is_chased and table.segment.links else UNREACHABLE if addresses else NO_ADDRESS
    if service and is_chased and not service.asked_in_vain:
        is_whole = service.has_own_address and service.pointer(service.type) and service.of_kind(TXT)
        return OFFERED if is_whole else CHECKING
    return OFFERED
