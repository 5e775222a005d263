"""What MicroPython and CPython do differently, other than calling C."""

import io
import json
import sys

from gwagent.system.libc import MICROPYTHON

_FRAME = '  File "'


def to_utf8(text: str) -> bytes:
    """Never fails: a lone surrogate, which CPython will not encode, is written as JSON's escape for it."""
    return text.encode() if MICROPYTHON else text.encode("utf-8", "backslashreplace")


def to_json(value: object) -> bytes:
    """With no escaped surrogate pairs, whose halves MicroPython would not join."""
    return to_utf8(json.dumps(value) if MICROPYTHON else json.dumps(value, ensure_ascii=False))


def flush_output() -> None:
    """CPython would otherwise find at exit that it cannot write, and say so in its own words."""
    if not MICROPYTHON and sys.stdout:
        sys.stdout.flush()


def frames(error: BaseException) -> list[tuple[str, int, str]]:
    """The file, line and function of each call that an error passed through, outermost first."""
    found = []
    if not MICROPYTHON:
        step = error.__traceback__
        while step:
            found.append((step.tb_frame.f_code.co_filename, step.tb_lineno, step.tb_frame.f_code.co_name))
            step = step.tb_next
        return found
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    for line in text.getvalue().split("\n")[1:]:
        if not line.startswith(_FRAME):  # the error's own text follows, and may look like anything
            break
        file, place = line[len(_FRAME) :].split('", line ')
        number, _, function = place.partition(", in ")
        found.append((file, int(number), function))
    return found
