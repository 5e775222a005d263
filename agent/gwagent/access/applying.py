"""Carries out a plan: all of it, or nothing."""

from gwagent.errors import Failure
from gwagent.openwrt import uci
from gwagent.openwrt.uci_edit import Edit
from gwagent.system import errno, files, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.devices import Plan

_SERVICES = {"firewall": "firewall", "dhcp": "dnsmasq"}
_FW4 = "/sbin/fw4"


def _read(path: str) -> bytes:
    return files.read_large(path) if files.exists(path) else b""


def edits(plan: "Plan", own_config: str) -> list[Edit]:
    """In the order that leaves nothing open if the power fails halfway."""
    opens = any("type" in change for change in plan["changes"])
    found = []
    for package in ("dhcp", "gwagent", "firewall") if opens else ("firewall", "gwagent", "dhcp"):
        path = own_config if package == "gwagent" else "/etc/config/" + package
        changes = [change for change in plan["changes"] if change["config"] == package]
        if changes:
            found.append(Edit(path, _read(path), changes))
    return [edit for edit in found if edit.changes]


def package_of(edit: Edit) -> str:
    return edit.changes[0]["config"]


def _check_staged(edit: Edit) -> None:
    package = package_of(edit)
    staged = files.read(uci.STAGED + package, b"")
    # dnsmasq does not start with two static leases for one address.
    marks = [change["section"] for change in edit.changes] + [".cfg"] * edit.renumbers()
    marks += ["'%s'" % change["options"]["ip"] for change in edit.changes if change.get("type") == "host"]
    if any(mark.encode() in staged for mark in marks):
        raise Failure("this would upset the edits in `uci changes %s`: commit or revert them first" % package)


def _reload(edit: Edit) -> bool:
    """Out of sight of the staged edits, which would otherwise go live."""
    package = package_of(edit)
    script = "/etc/init.d/" + _SERVICES.get(package, "")
    if package not in _SERVICES or not files.exists(script):
        return True
    hidden = uci.STAGED if package in uci.staged() else ""
    # firewall4's reload succeeds even if nftables refuses the rules and keeps the old ones.
    if package == "firewall" and files.exists(_FW4) and not process.run(_FW4, "check", hidden=hidden):
        return False
    return process.run(script, "reload", hidden=hidden)


def apply(changes: list[Edit]) -> None:
    contents = [edit.new() for edit in changes]
    for edit in changes:
        _check_staged(edit)
        if _read(edit.path) != edit.old:
            raise Failure("%s has just been changed; try again" % edit.path)
    written: list[Edit] = []
    try:
        for edit, data in zip(changes, contents):
            problem = "cannot write " + edit.path
            files.replace(edit.path, data)
            written.append(edit)
        for edit in changes:
            problem = "/etc/init.d/%s cannot reload" % _SERVICES.get(package_of(edit))
            if not _reload(edit):
                raise Failure(problem)
    except BaseException as error:  # Ctrl-C too
        for edit in reversed(written):
            files.replace(edit.path, edit.old)
        for edit in written:
            _reload(edit)
        if not isinstance(error, (OSError, Failure)):
            raise
        reason = ": " + errno.reason(error) if isinstance(error, OSError) else ""
        raise Failure("%s%s; nothing has been changed" % (problem, reason))
