"""Just enough XML to read start tags. It expands no entity but &amp;, and reads no DTD."""

from gwagent.base.names import ascii_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SKIPPED = ((b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>"), (b"</", b">"), (b"<!", b">"))
_MAX_TEXT = 512


def _text(data: bytes) -> str:
    return ascii_text(data.strip()[:_MAX_TEXT]).replace("&amp;", "&")


def elements(document: bytes) -> "Iterator[tuple[str, dict[str, str], str]]":
    """Each start tag's name, attributes and following text. It stops at the first thing that is not XML."""
    at = document.find(b"<")
    while at >= 0:
        for opening, closing in _SKIPPED:
            if document[at : at + len(opening)] == opening:
                end = document.find(closing, at + len(opening))
                at = document.find(b"<", end) if end > 0 else -1
                break
        else:
            following = document.find(b"<", at + 1)
            tag = document[at + 1 : following if following > 0 else len(document)]
            name = (tag.split(b">")[0].split() or [b""])[0].rstrip(b"/")
            rest = tag[len(name) :]
            attributes: dict[str, str] = {}
            count = 0  # repeats too: each one copies the rest of the tag
            while not rest.lstrip().lstrip(b"/").startswith(b">"):
                count += 1
                key, _, rest = rest.partition(b"=")
                rest = rest.lstrip()
                if rest[:1] not in (b'"', b"'") or count > 64:
                    return
                value, _, rest = rest[1:].partition(rest[:1])
                attributes[_text(key)] = _text(value)
            yield _text(name), attributes, _text(rest.partition(b">")[2])
            at = following
