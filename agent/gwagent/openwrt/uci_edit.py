"""Writes and removes named sections, as text for `uci batch` or in a file itself.

`uci commit` would also commit the owner's staged edits, and drop every comment.
"""

from gwagent.errors import Failure
from gwagent.openwrt import uci

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.base.devices import Change


def _quoted(text: str) -> str:
    return "'%s'" % text.replace("'", "'\\''")


def _values(change: "Change") -> list[tuple[bool, str, str]]:
    """Whether it is a list's, the option and the value, with the name first."""
    options = change["options"]
    found = []
    for name in sorted(options, key=lambda name: (name != "name", name)):
        value = options[name]
        found += [(False, name, value)] if isinstance(value, str) else [(True, name, each) for each in value]
    return found


def text_of(change: "Change") -> str:
    lines = [
        "\t%s %s %s" % ("list" if is_list else "option", name, _quoted(value))
        for is_list, name, value in _values(change)
    ]
    return "\n".join(["config %s '%s'" % (change["type"], change["section"])] + lines)


class Edit:
    """One file, and those of some changes that would alter it."""

    def __init__(self, path: str, data: bytes, changes: "list[Change]") -> None:
        self.path = path
        self.old = data
        self._asked = changes
        self._names = [change["section"] for change in changes]
        self._ours: dict[str, uci.Section] = {}
        self._last_nameless = 0  # its line
        file = uci.File(path, data)
        self._others = file.select((), self._note)
        if file.problems:
            raise Failure("correct this first: " + file.problems[0])
        self.changes = [change for change in changes if self._differs(change)]

    def _note(self, section: uci.Section) -> int | None:
        """Of a section that is not ours, how many values it has."""
        if not section.name:
            self._last_nameless = section.line
        elif section.name in self._names:
            self._ours[section.name] = section
            return None
        return sum(map(len, section.values.values()))

    def _differs(self, change: "Change") -> bool:
        section = self._ours.get(change["section"])
        if not section or "type" not in change:
            return bool(section) or "type" in change
        values = {name: [each.text for each in given] for name, given in section.values.items()}
        wanted = {name: [at] if isinstance(at, str) else at for name, at in change["options"].items()}
        return (section.kind, values) != (change["type"], wanted)

    def renumbers(self) -> bool:
        """Whether a section goes from before a nameless one. Staged edits know those by their places."""
        gone = [self._ours[change["section"]].line for change in self.changes if "type" not in change]
        return any(line < self._last_nameless for line in gone)

    def commands(self) -> list[str]:
        """For `uci batch`."""
        lines = []
        for change in self.changes:
            place, old = "%s.%s" % (change["config"], change["section"]), self._ours.get(change["section"])
            if "type" not in change:
                lines.append("delete " + place)
                continue
            lines.append("set %s=%s" % (place, change["type"]))
            lines += ["delete %s.%s" % (place, name) for name in sorted(old.values if old else ())]
            for is_list, name, value in _values(change):
                lines.append("%s %s.%s=%s" % ("add_list" if is_list else "set", place, name, _quoted(value)))
        return lines

    def new(self) -> bytes:
        """A section that is there keeps its place, and a new one comes last. No other line changes."""
        data = self.old
        # From the end, so that the lines of the others stay where they are.
        present = [change for change in self.changes if change["section"] in self._ours]
        for change in sorted(present, key=lambda change: -self._ours[change["section"]].line):
            section = self._ours[change["section"]]
            last = max([section.line] + [each.line for given in section.values.values() for each in given])
            start, end = _line_start(data, section.line), _line_start(data, last + 1)
            if "type" not in change and data[:start].endswith(b"\n\n"):
                start -= 1
            data = data[:start] + (text_of(change).encode() + b"\n" if "type" in change else b"") + data[end:]
        for change in [change for change in self.changes if change not in present]:
            data += b"\n" * (not data.endswith(b"\n")) + b"\n" + text_of(change).encode() + b"\n"
        self._check(data)
        return data

    def _check(self, data: bytes) -> None:
        """Lines are a good guide only while each holds one statement, and each name is used once."""
        after = Edit(self.path, data, self._asked)
        if after.changes or after._others != self._others:
            raise Failure(
                "%s is laid out in a way that we cannot edit; use the commands for uci batch" % self.path
            )


def _line_start(data: bytes, line: int) -> int:
    at = 0
    for _ in range(line - 1):
        at = data.find(b"\n", at) + 1 or len(data)
    return at
