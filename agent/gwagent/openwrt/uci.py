"""The sections of a UCI file, as libuci would have them."""

from gwagent.errors import BadInput
from gwagent.openwrt.uci_words import Reader
from gwagent.system import errno, files, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    Kept = TypeVar("Kept")

_MAX_PROBLEMS = 8
STAGED = "/tmp/.uci/"
_GARBAGE = 1 << 18


def is_on(word: str) -> bool:
    return word not in ("0", "off", "false", "no", "disabled")


class Value:
    """An option's value or a list's item, and the line that gave it."""

    def __init__(self, text: str, line: int) -> None:
        self.text = text
        self.line = line


class Section:
    """A `config` line and the options under it. `lists` names those that were written as lists."""

    def __init__(self, kind: str, name: str | None, line: int) -> None:
        self.kind = kind
        self.name = name
        self.line = line
        self.values: dict[str, list[Value]] = {}
        self.lists: set[str] = set()
        self.reopened: list[int] = []  # the later `config` lines that bear its name
        self.replaced: list[tuple[str, int]] = []  # each `option` that overwrote a value, and its line
        self.blank: list[tuple[str, int]] = []  # each `option` with no value, which libuci passes over

    def add(self, keyword: bytes, name: str, value: Value) -> None:
        if keyword == b"list":
            self.values.setdefault(name, []).append(value)
            self.lists.add(name)
        elif value.text:
            if name in self.values:
                self.replaced.append((name, value.line))
            self.values[name] = [value]
            self.lists.discard(name)
        else:
            self.blank.append((name, value.line))

    def get(self, option: str, default: str = "") -> str:
        return self.values[option][-1].text if option in self.values else default

    def words(self, option: str) -> list[str]:
        """A list's items; like OpenWrt's own readers, it also takes one value with spaces in it."""
        return [word for value in self.values.get(option, ()) for word in value.text.split()]


class _Parser:
    """One pass over a file. A section is given to `keep` as it ends, and then forgotten.

    Those named in `held` wait for the end of the file, since a later `config` line reopens them.
    """

    def __init__(
        self, reader: Reader, kinds: tuple[str, ...], keep: "Callable[[Section], Any]", held: set[str]
    ) -> None:
        self._reader = reader
        self._kinds = kinds
        self._keep = keep
        self._held = held
        self._waiting: dict[str, tuple[Section, int]] = {}  # each with its place in `_kept`
        self._kept: list[Any] = []
        self._names: set[str] = set()
        self._begun = False
        self._section: Section | None = None  # None too while one is passed over
        self.repeated: set[str] = set()
        self.problems: list[str] = []

    def _wanted(self, kind: str) -> bool:
        return not self._kinds or kind in self._kinds

    def run(self) -> "list[Any]":
        reader = self._reader
        while not reader.at_end():
            plain = reader.plain_line() if self._begun else None
            try:
                if not plain:
                    self._read_statement()
                    reader.end()
                elif plain[0][0] == b"config":
                    self._open(plain[0][1], plain[1].decode(), reader.line())
                    reader.end()
                elif self._section:
                    (keyword, name), word = plain
                    self._section.add(keyword, name, Value(reader.text(word), reader.line()))
            except BadInput as problem:
                if len(self.problems) < _MAX_PROBLEMS:
                    self.problems.append(str(problem))
                reader.skip_line()
        self._close()
        for section, place in self._waiting.values():
            self._kept[place] = self._keep(section) if self._wanted(section.kind) else None
        return [each for each in self._kept if each is not None]

    def _read_statement(self) -> None:
        """Up to its last argument."""
        reader = self._reader
        keyword = reader.keyword()
        line = reader.line()
        if keyword == b"package":
            reader.name("package", True, b"-")
        elif keyword == b"config":
            word = reader.word()
            if not word or min(word) < 33 or max(word) > 126:
                raise reader.fail("config needs a section type, in ASCII and without spaces")
            self._open(word.decode(), reader.name("section", False), line)
        elif keyword and not self._begun:
            raise reader.fail("an option or list must follow a config line")
        elif keyword:
            name, word = reader.name("option", True), reader.word()
            if self._section:
                self._section.add(keyword, name, Value(reader.text(word), line))

    def _open(self, kind: str, name: str, line: int) -> None:
        self._close()
        self._begun = True
        if name in self._waiting:
            section = self._section = self._waiting[name][0]
            if section.kind != kind:
                self._reader.objection = "'%s' is already a section of type %s" % (name, section.kind)
                section.kind = kind
            section.reopened.append(line)
        elif name in self._held:
            self._section = Section(kind, name, line)
            self._waiting[name] = (self._section, len(self._kept))
            self._kept.append(None)
        else:
            if name:
                (self.repeated if name in self._names else self._names).add(name)
            self._section = Section(kind, name or None, line) if self._wanted(kind) else None

    def _close(self) -> None:
        if self._section and self._section.name not in self._held:
            self._kept.append(self._keep(self._section))


class File:
    """Read anew at each `select`, a section at a time: whole, it would take ten times its size.

    As netifd reads: a bad line is skipped, and one with too many words counts up to its first value.
    """

    def __init__(self, path: str, data: bytes | None = None) -> None:
        """Without `data` it is read from the path, and is empty if there is nothing there."""
        self._path = path
        self._data = data
        self.problems: list[str] = []  # of the last reading

    def _read(self) -> bytes:
        # Left until the heap is full, garbage scatters what is kept, and no gap has room for the next file.
        process.collect_garbage_every(_GARBAGE)
        try:
            return files.read_large(self._path)
        except OSError as error:
            if error.args[0] == errno.ENOENT:
                return b""
            raise BadInput("cannot read %s: %s" % (self._path, errno.reason(error)))

    def _text(self) -> bytes:
        data = self._read() if self._data is None else self._data
        if data.startswith(b"\xef\xbb\xbf"):
            data = data[3:]
        fail = Reader(data, self._path).fail
        if b"\0" in data:
            line = data.count(b"\n", 0, data.index(b"\0")) + 1
            raise fail("this is not plain text; save the file as UTF-8, not UTF-16", line)
        # To libuci that is one line, often a comment.
        if b"\r" in data and b"\r" in data.strip() and b"\n" not in data.strip():
            raise fail("its lines end in CR alone; save the file with Unix line ends")
        return data

    def select(self, kinds: tuple[str, ...], keep: "Callable[[Section], Kept | None]") -> "list[Kept]":
        """What `keep` makes of each section of these types, unless that is None. No types means all."""
        try:
            data = self._text()
        except BadInput as problem:
            self.problems = [str(problem)]
            return []
        parser = _Parser(Reader(data, self._path), kinds, keep, set())
        kept = parser.run()
        if parser.repeated:
            kept.clear()
            parser = _Parser(Reader(data, self._path), kinds, keep, parser.repeated)
            kept = parser.run()
        self.problems = parser.problems
        return kept

    def sections(self, *kinds: str) -> list[Section]:
        return self.select(kinds, lambda section: section)


def parse(data: bytes, path: str) -> list[Section]:
    """As the uci command reads: the first bad line raises BadInput."""
    file = File(path, data)
    sections = file.sections()
    if file.problems:
        raise BadInput(file.problems[0])
    return sections


def read_system(package: str) -> File:
    """One of OpenWrt's own config files; empty, if it is absent."""
    path = "/var/run/uci/" + package
    return File(path if files.exists(path) else "/etc/config/" + package)


def staged() -> list[str]:
    """The packages with edits that are not committed. Whatever reads through libuci applies them."""
    return [package for package in files.names(STAGED) if files.size(STAGED + package)]
