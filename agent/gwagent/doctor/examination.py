"""All the doctor's checks, in the order in which they are reported."""

from gwagent.doctor import firewall, location, networks, platform, reflectors, resolver, segments, withheld
from gwagent.doctor.finding import error, warning
from gwagent.router.topology import Topology
from gwagent.system import faults

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.status import Status
    from gwagent.doctor.finding import Finding


def _internal_errors(status: "Status") -> "list[Finding]":
    cure = "this is a bug in gwagent: please report this line, which holds no names or addresses"
    return [
        warning("internal-error", "internal error in " + faults.text(fault), cure)
        for fault in status.get("faults", [])  # a daemon from before an upgrade reports none
    ]


def examine(topology: Topology, opened_zones: list[str], status: "Status | None") -> "list[Finding]":
    """`opened_zones` have our firewall rules. `status` is the daemon's, or None if no daemon runs."""
    found = [warning("config", problem, "correct that line") for problem in topology.settings["warnings"]]
    if status:
        found += _internal_errors(status)
    if not topology.settings["main"]["enabled"]:
        return found + [warning("disabled", "gwagent is turned off", "set enabled to 1 in the main section")]
    if status is None:
        found.append(error("stopped", "the daemon is not running", platform.how_to_start()))
    for problem in topology.file_problems:
        cure = "correct it: netifd skips a bad line, and firewall4 refuses its whole file for one"
        found.append(warning("system-config", problem, cure))
    found += firewall.examine(topology, opened_zones, status)
    found += segments.examine(topology, status)
    found += withheld.examine(status) if status else []
    found += networks.examine(topology)
    found += reflectors.examine(topology)
    found += resolver.examine(topology, status)
    if topology.settings["lis"]["enabled"]:
        found += location.examine(topology, status["lis"] if status else None)
    return found
