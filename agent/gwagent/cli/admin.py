"""The commands for whoever runs the router, and for its init script. Each returns its exit status."""

import json
import sys

from gwagent import client
from gwagent.errors import BadInput, Failure, NotPermitted
from gwagent.settings import config
from gwagent.system import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.base.status import LisStatus, Status
    from gwagent.cli.options import Options

_DNSMASQ_TIMEOUT = 120000  # ms, for a call that may have to restart dnsmasq


def _complain(warnings: list[str], errors: list[str]) -> None:
    for warning in warnings:
        if warning not in errors[:1]:
            print("gwagent: warning: " + warning, file=sys.stderr)
    if errors:
        raise BadInput(errors[0])


def check(options: "Options") -> int:
    from gwagent.system import ca_file

    settings = config.load(options["--config"])
    lis = config.in_effect(settings)["lis"]
    problem = ca_file.problem(lis["ca_file"]) if lis["enabled"] else ""
    if problem:
        settings["warnings"].append("no LIS can be verified: %s; see option ca_file" % problem)
    _complain(settings["warnings"], settings["errors"])
    print(
        "%s is valid; segments: %s" % (options["--config"], ", ".join(sorted(settings["segments"])) or "none")
    )
    return 0


def status(options: "Options") -> int:
    from gwagent.cli import status_text

    report: Status = client.call("status", {}, options["--state-dir"])
    print(json.dumps(report) if options["--json"] else status_text.text(report))
    return 0


def reload(options: "Options") -> int:
    reply = client.call("reload", {}, options["--state-dir"], _DNSMASQ_TIMEOUT)
    print("Reloaded.")
    _complain(reply.get("warnings", []), reply.get("errors", []))  # a daemon from before an upgrade has none
    return 0


def rediscover(options: "Options") -> int:
    lis: LisStatus = client.call("rediscover", {}, options["--state-dir"])
    if lis["state"] == "disabled":
        raise Failure("the search for a LIS is turned off; see the lis section of the config")
    print("Asked for a new search; gwagent status shows how it goes.")
    return 0


def _status_if_running(state_dir: str) -> "Status | None":
    try:
        report: Status = client.call("status", {}, state_dir)
        return report
    except NotPermitted:
        raise
    except Failure:
        return None


def doctor(options: "Options") -> int:
    from gwagent.doctor.examination import examine
    from gwagent.doctor.finding import error
    from gwagent.doctor.settling import settled_zones
    from gwagent.doctor.withheld import notes
    from gwagent.router import survey

    path, ubus = options["--config"], options["--ubus"]
    daemon = None
    try:
        if files.exists(path) and not files.readable(path):
            raise NotPermitted("no permission to read " + path)
        settings = config.in_effect(config.load(path))
        daemon = _status_if_running(options["--state-dir"])
        topology = survey.topology(settings, ubus)
        findings = examine(topology, settled_zones(ubus, topology.zones_to_open()), daemon)
    except NotPermitted as failure:
        findings = [error("permission", str(failure), "run gwagent doctor as root")]
    if options["--json"]:
        print(json.dumps({"findings": findings, "notes": notes(daemon)}))
    else:
        lines = ["%(severity)s: %(cause)s\n  cure: %(cure)s" % finding for finding in findings]
        print("\n".join((lines or ["No problems found."]) + ["note: " + note for note in notes(daemon)]))
    return 1 if any(finding["severity"] == "error" for finding in findings) else 0


def setup(options: "Options") -> int:
    from gwagent.doctor import platform
    from gwagent.router import first_config, layout
    from gwagent.router.networks import LAN, Networks

    path = options["--config"]
    networks = Networks(layout.read(), {}, {})
    if not platform.is_openwrt() and not networks.on_side(LAN):
        print(
            "gwagent: setup writes nothing here: it works from OpenWrt's networks, and there are none; "
            "copy linux/gwagent.conf from the source to %s, as docs/linux.md shows" % path,
            file=sys.stderr,
        )
    main = config.load(path)["main"]
    if main["setup"] and main["enabled"] and networks.on_side(LAN):
        files.replace(path, first_config.text(networks).encode())
    return 0


def enabled(options: "Options") -> int:
    print(int(config.load(options["--config"])["main"]["enabled"]))
    return 0


def firewall(options: "Options") -> int:
    from gwagent.router import survey

    settings = config.in_effect(config.load(options["--config"]))
    for zone in survey.topology(settings, options["--ubus"]).zones_to_open():
        print(zone)
    return 0


def withdraw(options: "Options") -> int:
    try:
        client.call("withdraw", {}, options["--state-dir"], _DNSMASQ_TIMEOUT)
    except NotPermitted:
        raise
    except Failure:  # no daemon, but one that was killed may have left its lines
        from gwagent.root.publisher import Publisher

        Publisher(options["--ubus"]).withdraw()
    return 0


HANDLERS: "dict[str, Callable[[Options], int]]" = {
    "check": check,
    "status": status,
    "reload": reload,
    "rediscover": rediscover,
    "doctor": doctor,
    "setup": setup,
    "enabled": enabled,
    "firewall": firewall,
    "withdraw": withdraw,
}
