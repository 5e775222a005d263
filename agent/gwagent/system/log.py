"""Log lines. procd files stdout under info and stderr under err, so the level picks the stream.

No caller may pass a candidate's name or address: a log of those records who calls whom.
"""

from gwagent.errors import Failure
from gwagent.system import descriptors, errno

LEVELS = ("debug", "info", "warn", "error")
_enabled = list(LEVELS[1:])


def set_level(name: str) -> None:
    _enabled[:] = LEVELS[LEVELS.index(name) :]


def _write(level: int, text: str) -> None:
    if LEVELS[level] in _enabled:
        line = (LEVELS[level] + ": " + text + "\n").encode()
        descriptors.write_or_lose(descriptors.STDOUT if level < 2 else descriptors.STDERR, line)


def describe(error: Exception) -> str:
    """An unexpected error, by its type alone: the text of a KeyError, say, could be a candidate's name."""
    if isinstance(error, Failure):
        return str(error)
    return errno.reason(error) if isinstance(error, OSError) else type(error).__name__


def debug(text: str) -> None:
    _write(0, text)


def info(text: str) -> None:
    _write(1, text)


def warn(text: str) -> None:
    _write(2, text)


def error(text: str) -> None:
    _write(3, text)
