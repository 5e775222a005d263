"""Splits a UCI file into words as libuci does, quirks included, and keeps line numbers."""

from gwagent.errors import BadInput, quoted

TYPE_CHECKING = False
if TYPE_CHECKING:
    # A statement's keyword, and the option's name or the section's type.
    Head = tuple[bytes, str]

NAME_CHARACTERS = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
_SPACE = b" \t\r\n\x0b\x0c"
_KEYWORDS = (b"config", b"option", b"list", b"package")
_MAX_HEADS = 200


def _plain_head(text: bytes) -> "Head | None":
    """For what comes before the quote in a line, if that is as `uci commit` writes it."""
    words = text.lstrip(b"\t ").split(b" ")
    if len(words) != 3 or words[0] not in _KEYWORDS[:3] or words[2]:
        return None
    return (words[0], words[1].decode()) if words[1] and not words[1].strip(NAME_CHARACTERS) else None


class Reader:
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
