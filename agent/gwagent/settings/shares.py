"""Reads a share. One that is not understood is suspended: any guess could share more than was meant."""

from gwagent.base import ip
from gwagent.errors import printable
from gwagent.openwrt import uci
from gwagent.settings.options import OPTIONS, Fault, check_references, read_value, suggestion

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gwagent.settings.shapes import ShareSettings

MAX_SHARES = 32
_LABELS = ("name", "comment", "description")
_OPTIONS = OPTIONS["share"]
_FORMAT_2 = ("from", "to", "service", "host", "address")  # any other's bad value has always left a file valid


def title(share: "ShareSettings") -> str:
    name = share["label"] or share["section"]
    return "share '%s'" % name if name else "the share on line %d" % share["line"]


def _read_values(section: uci.Section, share: "Any") -> list[Fault]:
    faults = [Fault(line, name + " is empty", False) for name, line in section.blank if name not in _LABELS]
    for name, given in section.values.items():
        if name in _OPTIONS:
            try:
                share[name] = read_value(section, name)
            except Fault as fault:
                faults.append(Fault(fault.line, fault.problem, name in _FORMAT_2))
            faults += [Fault(each.line, name + " is empty", False) for each in given if not each.text.strip()]
        elif name not in _LABELS:
            problem = "unknown option '%s'%s" % (name, suggestion(name, _OPTIONS))
            faults.append(Fault(given[0].line, problem, False))
    return faults


def _ambiguities(section: uci.Section, share: "ShareSettings") -> list[Fault]:
    twice = "its name is used on line %d too, and uci would merge the two" % section.line
    faults = [Fault(line, twice, False) for line in section.reopened]
    for name, line in section.replaced:
        if name in ("from", "enabled", "except"):  # as where the `config` line between two shares is missing
            faults.append(Fault(line, "option %s is given twice" % name, False))
    for word in share["address"]:
        (prefix,) = ip.prefixes(word)
        if prefix.network() != prefix.address:
            whole = "%s/%d" % (ip.text(prefix.network()), prefix.length)
            problem = "address %s is unclear: write %s for one device, or %s for all in that range"
            line = section.values["address"][0].line
            faults.append(Fault(line, problem % (word, ip.text(prefix.address), whole), False))
    return faults


def _check_sense(section: uci.Section, share: "ShareSettings", segments: list[str]) -> None:
    check_references(section, "from", segments)
    check_references(section, "to", segments)
    if not share["from"] or not share["to"]:
        problem = "a share needs both from and to, the segments of the devices and of those who look"
        raise Fault(section.line, problem)
    if not share["service"] and not share["host"]:
        raise Fault(section.line, "a share needs a service or a host")
    if share["from"] in share["to"]:
        line = next(each.line for each in section.values["to"] if share["from"] in each.text.split())
        raise Fault(line, "a share cannot be from and to the same segment, '%s'" % share["from"])


def read(section: uci.Section, segments: list[str], in_force: int) -> "tuple[ShareSettings, Fault | None]":
    """`in_force` counts the shares before it."""
    share: Any = {name: option.default for name, option in _OPTIONS.items()}
    labels = [printable(section.get(name)[:80]) for name in _LABELS if section.get(name)]
    share.update(section=section.name or "", label=labels[0] if labels else "", line=section.line, problem="")
    faults = _read_values(section, share) + _ambiguities(section, share)
    if not any(fault.is_error for fault in faults):
        try:
            _check_sense(section, share, segments)
        except Fault as fault:
            faults.append(fault)
    if share["enabled"] and in_force == MAX_SHARES:
        faults.append(Fault(section.line, "there can be at most %d shares" % MAX_SHARES))
    if not faults:
        return share, None
    # A name used twice explains whatever else is odd, and an error is what `check` fails with.
    first = min(
        faults, key=lambda fault: (fault.line not in section.reopened, not fault.is_error, fault.line)
    )
    share["problem"] = "line %d: %s" % (first.line, first.problem)
    return share, first
