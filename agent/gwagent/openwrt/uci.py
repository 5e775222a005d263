"""Reads a UCI file as libuci does, quirks included, and keeps line numbers."""

from gwagent.errors import BadInput, quoted
from gwagent.system import errno, files, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    Kept = TypeVar("Kept")
    # A statement's keyword, and the option's name or the section's type.
    Head = tuple[bytes, str]

_SPACE = b" \t\r\n\x0b\x0c"
NAME_CHARACTERS = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
_MAX_PROBLEMS = 8
_KEYWORDS = (b"config", b"option", b"list", b"package")
_MAX_HEADS = 200
_STAGED = "/tmp/.uci/"
# The types of section that an owner may have by the thousand.
_NUMEROUS = ("host", "domain", "cname", "ipset", "rule", "rule6", "redirect", "route", "route6")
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


class File:
    """The sections of a file that was read leniently, and what was wrong with it."""

    def __init__(self, sections: list[Section], problems: list[str]) -> None:
        self.sections = sections
        self.problems = problems

    def select(self, kinds: tuple[str, ...], keep: "Callable[[Section], Kept | None]") -> "list[Kept]":
        """What `keep` makes of each section of these types, unless that is None."""
        kept = [keep(section) for section in self.sections if section.kind in kinds]
        return [each for each in kept if each is not None]


class _SystemFile(File):
    """Read when asked, a section at a time: whole, it would take ten times its size.

    `problems` are those of the last reading.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self.problems = []

    @property
    def sections(self) -> list[Section]:  # type: ignore[override]
        """Less the numerous ones, which only `select` gives."""
        return self._read(lambda kind: kind not in _NUMEROUS, lambda section: section)

    def select(self, kinds: tuple[str, ...], keep: "Callable[[Section], Kept | None]") -> "list[Kept]":
        return self._read(lambda kind: kind in kinds, keep)

    def _read(
        self, wanted: "Callable[[str], bool]", keep: "Callable[[Section], Kept | None]"
    ) -> "list[Kept]":
        # Left until the heap is full, garbage scatters what is kept, and no gap has room for the next file.
        process.collect_garbage_every(_GARBAGE)
        try:
            data = files.read_large(self._path)
        except OSError as error:
            absent = error.args[0] == errno.ENOENT
            self.problems = [] if absent else ["cannot read %s: %s" % (self._path, errno.reason(error))]
            return []
        kept, self.problems = _parse(data, self._path, wanted, keep)
        return kept


def _plain_head(text: bytes) -> "Head | None":
    """For what comes before the quote in a line, if that is as `uci commit` writes it."""
    words = text.lstrip(b"\t ").split(b" ")
    if len(words) != 3 or words[0] not in _KEYWORDS[:3] or words[2]:
        return None
    return (words[0], words[1].decode()) if words[1] and not words[1].strip(NAME_CHARACTERS) else None


class _Reader:
    """A cursor in a file's bytes, which reads a word at a time and knows its line."""

    def __init__(self, data: bytes, path: str) -> None:
        self._data = data
        self._path = path
        self._at = 0
        self._counted = 0
        self._line = 1
        self._heads: dict[bytes, Head] = {}
        self.objection = ""  # to a statement that takes effect all the same

    def line(self) -> int:
        self._line += self._data.count(b"\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    def fail(self, problem: str, line: int = 0) -> BadInput:
        return BadInput("%s: line %d: %s" % (self._path, line or self.line(), problem))

    def _next(self) -> bytes:
        return self._data[self._at : self._at + 1]

    def _skip(self, characters: bytes) -> None:
        data, at = self._data, self._at
        while at < len(data) and data[at] in characters:
            at += 1
        self._at = at

    def _skip_to(self, characters: bytes) -> bytes:
        data, start = self._data, self._at
        at = start
        while at < len(data) and data[at] not in characters:
            at += 1
        self._at = at
        return data[start:at]

    def plain_line(self) -> "tuple[Head, bytes] | None":
        """A short cut for a next line like `option name 'value'`: its head and last word, or else None."""
        data, start = self._data, self._at
        while data.startswith(b"\n", start):
            start += 1
        end = data.find(b"\n", start)
        if end < 0 or start == self._at:  # in mid-line, each statement would search the rest of it
            return None
        parts = data[start:end].split(b"'")
        if len(parts) == 1:
            parts = [parts[0] + b" ", b"", b""]
        if len(parts) != 3 or parts[2]:
            return None
        head = self._heads.get(parts[0])
        if not head:
            head = _plain_head(parts[0])
            if not head:
                return None
            if len(self._heads) < _MAX_HEADS:
                self._heads[parts[0]] = head
        if head[0] == b"config" and parts[1].strip(NAME_CHARACTERS):
            return None
        self._at = end
        return head, parts[1]

    def at_end(self) -> bool:
        return self._at >= len(self._data)

    def skip_line(self) -> None:
        self._skip_to(b"\n")

    def keyword(self) -> bytes:
        """The first word of the next statement, or b"" at the end of the file."""
        while True:
            self._skip(_SPACE)
            if self._next() != b"#":
                break
            self._skip_to(b"\n")
        word = self._skip_to(b" \t\n")
        for keyword in _KEYWORDS:
            if word in (keyword, keyword[:1]):
                return keyword
        if word:
            raise self.fail("expected config, option or list, not " + quoted(self.text(word.strip()[:40])))
        return b""

    def _escaped(self) -> bytes:
        """What the backslash at the cursor stands for: the next character, or nothing if it joins lines."""
        character = self._data[self._at + 1 : self._at + 2]
        if self._data[self._at + 1 : self._at + 3] == b"\r\n":
            self._at += 1
            character = b"\n"
        self._at += 2
        return b"" if character == b"\n" else character

    def _quoted(self, quote: bytes) -> bytes:
        line = self.line()
        self._at += 1
        word = self._skip_to(b"'" if quote == b"'" else b'"\\')
        while self._next() == b"\\":
            word += self._escaped() + self._skip_to(b'"\\')
        if not self._next():
            raise self.fail("the quote %s is never closed" % quote.decode(), line)
        self._at += 1
        return word

    def word(self) -> bytes:
        """The next argument, or b"" if the statement has no more."""
        self._skip(b" \t\r\x0b\x0c")
        if self._next() == b";":
            self._at += 1
            return b""
        start, word = self._at, b""
        while True:
            word += self._skip_to(b"'\"\\#;" + _SPACE)
            character = self._next()
            if character == b"\\":
                word += self._escaped()
            elif character in (b"'", b'"'):
                word += self._quoted(character)
            else:
                # libuci ends a bare word by overwriting the ';' after it, and so loses the rest of the line.
                if character == b"#" or (character == b";" and self._at - start == len(word)):
                    self._skip_to(b"\n")
                return word

    def name(self, what: str, required: bool, extra: bytes = b"") -> str:
        word = self.word()
        if required and not word:
            raise self.fail("the %s name is missing" % what)
        if word.strip(NAME_CHARACTERS + extra):
            raise self.fail(
                "the %s name %s may hold only letters, digits and _" % (what, quoted(self.text(word)))
            )
        return word.decode()

    def end(self) -> None:
        objection, self.objection = self.objection, ""
        if objection:
            raise self.fail(objection)
        self._skip(b" \t")
        if self._data[self._at : self._at + 2] in (b";\r", b";\n"):
            raise self.fail("a line cannot end in ';'")
        if self.word():
            raise self.fail("too many words; quote a value that has spaces, and give each list item a line")

    def text(self, word: bytes) -> str:
        try:
            return word.decode()
        except UnicodeError:
            return "".join([chr(byte) for byte in word])  # libuci takes any bytes


class _Parser:
    """One pass over a file. A section is given to `keep` as it ends, and then forgotten.

    Those named in `held` wait for the end of the file, since a later `config` line reopens them.
    """

    def __init__(
        self,
        reader: _Reader,
        wanted: "Callable[[str], bool]",
        keep: "Callable[[Section], Any]",
        held: set[str],
    ) -> None:
        self._reader = reader
        self._wanted = wanted
        self._keep = keep
        self._held = held
        self._waiting: dict[str, tuple[Section, int]] = {}  # each with its place in `_kept`
        self._kept: list[Any] = []
        self._names: set[str] = set()
        self._begun = False
        self._section: Section | None = None  # None too while one is passed over
        self.repeated: set[str] = set()
        self.problems: list[str] = []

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


def _parse(
    data: bytes, path: str, wanted: "Callable[[str], bool]", keep: "Callable[[Section], Kept | None]"
) -> "tuple[list[Kept], list[str]]":
    """What `keep` makes of the sections whose types are wanted, and the file's problems."""
    if data.startswith(b"\xef\xbb\xbf"):
        data = data[3:]
    fail = _Reader(data, path).fail
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        return [], [str(fail("this is not plain text; save the file as UTF-8, not UTF-16", line))]
    # To libuci that is one line, often a comment.
    if b"\r" in data and b"\r" in data.strip() and b"\n" not in data.strip():
        return [], [str(fail("its lines end in CR alone; save the file with Unix line ends"))]
    parser = _Parser(_Reader(data, path), wanted, keep, set())
    kept = parser.run()
    if parser.repeated:
        kept.clear()
        parser = _Parser(_Reader(data, path), wanted, keep, parser.repeated)
        kept = parser.run()
    return kept, parser.problems


def parse_leniently(data: bytes, path: str) -> File:
    """As netifd reads: a bad line is skipped, and one with too many words counts up to its first value."""
    return File(*_parse(data, path, lambda _: True, lambda section: section))


def parse(data: bytes, path: str) -> list[Section]:
    """As the uci command reads: the first bad line raises BadInput."""
    file = parse_leniently(data, path)
    if file.problems:
        raise BadInput(file.problems[0])
    return file.sections


def read_system(package: str) -> File:
    """One of OpenWrt's own config files; empty, if it is absent."""
    path = "/var/run/uci/" + package
    return _SystemFile(path if files.exists(path) else "/etc/config/" + package)


def staged() -> list[str]:
    """The packages with edits that are not committed. Whatever reads through libuci applies them."""
    return [package for package in files.names(_STAGED) if files.size(_STAGED + package)]
