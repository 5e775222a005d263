"""`browse`, `allow` and `revoke`."""

import json
import sys

from gwagent import client
from gwagent.access import sections
from gwagent.errors import Failure, NotPermitted, printable
from gwagent.system import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.base.devices import Device, Listed, Plan, Seen
    from gwagent.cli.options import Options
    from gwagent.openwrt.uci_edit import Edit

_TIMEOUT = 120000  # ms; the root side may be busy with dnsmasq


def _look(options: "Options", segment: str = "") -> "Seen":
    seen: Seen = client.call("browse", {"segment": segment}, options["--state-dir"], _TIMEOUT)
    return seen


def _service_row(service: "Listed") -> list[str]:
    who = ["found by " + ", ".join(service["found_by"])] * bool(service["found_by"])
    who += ["withheld from %(to)s: %(explanation)s" % each for each in service["withheld"]]
    return [service["purpose"], service["type"], "port %d" % service["port"], "; ".join(who) or "not shared"]


def _device_lines(device: "Device") -> list[str]:
    from gwagent.cli.status_text import duration, table

    model = " (%s)" % device["model"] if device["model"] not in ("", device["name"]) else ""
    facts = [", ".join(device["addresses"]) or "no address", "heard %s ago" % duration(device["heard"])]
    facts += ["allowed for " + ", ".join(device["allowed"])] * bool(device["allowed"])
    rows = [_service_row(service) for service in device["services"]]
    return ["  " + device["name"] + model] + ["    " + line for line in ["; ".join(facts)] + table(rows)]


def browse(options: "Options") -> int:
    seen = _look(options, options["SEGMENT"])
    lines = []
    for name in sorted(seen["segments"]):
        devices = [each for each in seen["devices"] if each["segment"] == name]
        count = "%s device%s" % (len(devices) or "no", "" if len(devices) == 1 else "s")
        lines += ["", "%s: %s" % (name, seen["segments"][name]["problem"] or count)]
        for device in devices:
            lines += _device_lines(device)
    print(
        json.dumps(seen)
        if options["--json"]
        else "\n".join(map(printable, lines[1:])) or "There are no segments."
    )
    return int(all(each["problem"] for each in seen["segments"].values()))


def _plan(options: "Options", is_allowing: bool) -> "Plan":
    from gwagent.access import plan
    from gwagent.base import ip
    from gwagent.router import survey
    from gwagent.settings import config

    if files.exists(options["--config"]) and not files.readable(options["--config"]):
        raise NotPermitted("no permission to read %s; run this as root" % options["--config"])
    settings, wanted, aways = config.load(options["--config"]), options["DEVICE"], [options["--to"]]
    written = [word.lower() for address, _, label in sections.allowed(settings) for word in (address, label)]
    # A device that is switched off can still be revoked.
    must_look = is_allowing or not (wanted.lower() in written or (ip.parse(wanted) and ":" not in wanted))
    devices = sections.matching(_look(options)["devices"], wanted) if must_look else []
    topology = survey.topology(settings, options["--ubus"])
    if is_allowing:
        return plan.make(topology, wanted, devices, aways, [], options["--service"])
    return plan.make(topology, wanted, devices, [], aways, [])


def _commands(edits: "list[Edit]") -> list[str]:
    from gwagent.access.applying import package_of
    from gwagent.openwrt import uci, uci_edit

    if not (
        files.exists("/etc/config/network") or files.exists("/etc/config/firewall")
    ):  # so there is no uci
        changes = [(edit.path, change) for edit in edits for change in edit.changes]
        return [
            "# Add to %s:\n%s" % (path, uci_edit.text_of(change))
            if "type" in change
            else "# Remove the section %s from %s." % (change["section"], path)
            for path, change in changes
        ]
    lines = [line for edit in edits for line in edit.commands()]
    for package in map(package_of, edits):
        is_staged = package in uci.staged()
        lines.append(
            ("# Mind `uci changes %s` before you commit it." if is_staged else "commit %s") % package
        )
    return lines


def _carry_out(options: "Options", is_allowing: bool) -> int:
    from gwagent.access import applying

    lock = files.open_lock(files.parent(options["--config"]))
    if options["--apply"] and not files.try_lock(lock):
        raise Failure("another gwagent allow or revoke is under way; try again")
    plan = _plan(options, is_allowing)
    edits = applying.edits(plan, options["--config"])
    for sentence in plan["openings"] + plan["way_back"] + plan["notes"]:
        print("# " + printable(sentence))
    for caution in plan["cautions"]:
        print("gwagent: warning: " + printable(caution), file=sys.stderr)
    if not edits:
        print(
            "# Nothing to change: "
            + ("that is so already." if is_allowing else "allow has written nothing for that.")
        )
        return 0
    print("\n".join(_commands(edits)))
    if not options["--apply"]:
        print("# Nothing has been changed. To do all this, add --apply.")
        return 0
    applying.apply(edits)
    try:
        client.call("reload", {}, options["--state-dir"], _TIMEOUT)
    except Failure as failure:
        print("gwagent: warning: " + printable(str(failure)), file=sys.stderr)
    print("# Done.")
    return 0


HANDLERS: "dict[str, Callable[[Options], int]]" = {
    "browse": browse,
    "allow": lambda options: _carry_out(options, True),
    "revoke": lambda options: _carry_out(options, False),
}
