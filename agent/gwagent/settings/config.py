"""Reads the config file into settings: checked, and plain data that can cross a socket."""

from gwagent.errors import BadInput
from gwagent.openwrt import uci
from gwagent.settings import shares as share_sections
from gwagent.settings.options import OPTIONS, Fault, check_references, read_value, suggestion
from gwagent.system import errno, files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from gwagent.settings.shapes import LisSettings, MainSettings, SegmentSettings, Settings, ShareSettings

MAX_SEGMENTS = 200  # each costs two sockets, and `auto` a look at every other


def _repeats(section: uci.Section) -> list[tuple[int, str]]:
    """uci takes both without a word, and either can move or narrow a segment."""
    twice = "the name '%s' is already used on line %d, so the two sections are read as one"
    found = [(line, twice % (section.name, section.line)) for line in section.reopened]
    for name, line in section.replaced:
        option = OPTIONS[section.kind].get(name)
        if option:
            hint = "; to add to it, write: list " + name if option.is_list else ""
            found.append((line, "option %s is given again, and replaces what came before%s" % (name, hint)))
    return found


class _Loader:
    """Turns one file's sections into settings, and gathers the warnings on the way."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def place(self, line: int, problem: str) -> str:
        return "%s: line %d: %s" % (self.path, line, problem)

    def warn(self, line: int, problem: str) -> None:
        self.warnings.append(self.place(line, problem))

    def unknown(self, line: int, what: str, name: str, known: "Iterable[str]") -> None:
        self.warn(line, "unknown %s '%s' is ignored%s" % (what, name, suggestion(name, known)))

    def values(self, section: uci.Section) -> "Any":
        """A section's options, as the record for its type."""
        for line, problem in _repeats(section):
            self.warn(line, problem)
        options = OPTIONS[section.kind]
        values = {name: option.default for name, option in options.items()}
        for name in sorted(section.values, key=lambda name: section.values[name][0].line):
            if name in options:
                values[name] = read_value(section, name)
            else:
                self.unknown(section.values[name][0].line, "option", name, options)
        return values

    def segment(self, section: uci.Section, earlier: "dict[str, SegmentSettings]") -> "SegmentSettings":
        values: SegmentSettings = self.values(section)
        if section.name in (None, "auto"):
            raise Fault(section.line, "a segment needs a name other than 'auto', as in: config segment 'lan'")
        if bool(values["network"]) == bool(values["device"]):
            hint = "; line %d uses its name again" % section.reopened[0] if section.reopened else ""
            raise Fault(
                section.line, "segment '%s' needs either a network or a device%s" % (section.name, hint)
            )
        for name, other in earlier.items():
            if (other["network"], other["device"]) == (values["network"], values["device"]):
                place = other["network"] or other["device"]
                raise Fault(
                    section.line, "segments '%s' and '%s' are both on %s" % (name, section.name, place)
                )
        return values

    def shares(self, sections: list[uci.Section], segments: list[str]) -> "list[ShareSettings]":
        shares: list[ShareSettings] = []
        for section in sections:
            share, fault = share_sections.read(section, segments, len(list(filter(_is_in_force, shares))))
            shares.append(share)
            if fault:
                self.warn(fault.line, "%s is suspended: %s" % (share_sections.title(share), fault.problem))
                self.errors += self.warnings[-1:] if fault.is_error else []
            else:
                for line, problem in _repeats(section):
                    self.warn(line, problem)
        return shares

    def main(self, section: uci.Section | None, segments: list[str]) -> "MainSettings":
        section = section or uci.Section("gwagent", None, 0)
        check_references(section, "dns_sees", segments)
        main: MainSettings = self.values(section)
        return main

    def lis(self, given: uci.Section | None, segments: "dict[str, SegmentSettings]") -> "LisSettings":
        section = given or uci.Section("lis", None, 0)
        check_references(section, "publish", list(segments))
        lis: LisSettings = self.values(section)
        lis["present"] = given is not None
        lis["enabled"] = lis["enabled"] and lis["present"]
        for name, segment in segments.items():
            if segment["network"] in lis["network"] or segment["device"] in lis["device"]:
                raise Fault(section.line, "segment '%s' cannot also be an upstream" % name)
        return lis

    def settings(self, sections: list[uci.Section]) -> "Settings":
        single: dict[str, uci.Section] = {}
        segments: dict[str, SegmentSettings] = {}
        for section in sections:
            if section.kind == "segment":
                segments[section.name or ""] = self.segment(section, segments)
            elif section.kind not in OPTIONS:
                self.unknown(section.line, "section type", section.kind, OPTIONS)
            elif section.kind != "share" and single.setdefault(section.kind, section) is not section:
                raise Fault(section.line, "there can be only one %s section" % section.kind)
        listed = [section for section in sections if section.kind == "segment"]
        names = [section.name or "" for section in listed]
        for section in listed:
            check_references(section, "sees", names + ["auto"])
        shares = self.shares([each for each in sections if each.kind == "share"], names[:MAX_SEGMENTS])
        settings: Settings = {
            "main": self.main(single.get("gwagent"), names),
            "segments": segments,
            "shares": [share for share in shares if _is_in_force(share)],
            "idle_shares": [share for share in shares if not _is_in_force(share)],
            "lis": self.lis(single.get("lis"), segments),
            "warnings": self.warnings,
            "errors": self.errors,
        }
        if len(names) > MAX_SEGMENTS:
            surplus = names[MAX_SEGMENTS:]
            problem = "only the first %d segments are served, and not %s" % (MAX_SEGMENTS, ", ".join(surplus))
            self.warn(listed[MAX_SEGMENTS].line, problem)
            _leave_out(settings, set(surplus))
        return settings


def _is_in_force(share: "ShareSettings") -> bool:
    return share["enabled"] and not share["problem"]


def _leave_out(settings: "Settings", surplus: set[str]) -> None:
    def served(names: list[str]) -> list[str]:
        return [name for name in names if name not in surplus]

    for name in surplus:
        del settings["segments"][name]
    for segment in settings["segments"].values():
        segment["sees"] = served(segment["sees"])
    settings["main"]["dns_sees"] = served(settings["main"]["dns_sees"])
    settings["lis"]["publish"] = served(settings["lis"]["publish"])


def parse(data: bytes, path: str) -> "Settings":
    """Raises BadInput with the line at fault."""
    loader = _Loader(path)
    try:
        return loader.settings(uci.parse(data, path))
    except Fault as fault:
        raise BadInput(loader.place(fault.line, fault.problem))


def load(path: str) -> "Settings":
    try:
        data = files.read(path)
    except OSError as error:
        raise BadInput("cannot read %s: %s" % (path, errno.reason(error)))
    return parse(data, path)


def in_effect(settings: "Settings") -> "Settings":
    """The settings to act on: with the main switch off, no segments, shares, DNS bridge or discovery."""
    if settings["main"]["enabled"]:
        return settings
    main, lis = settings["main"].copy(), settings["lis"].copy()
    main["dns_sees"] = []
    lis["enabled"], lis["publish"] = False, []
    idle = settings.copy()
    idle.update({"main": main, "segments": {}, "shares": [], "idle_shares": [], "lis": lis})
    return idle
