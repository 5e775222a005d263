"""Log lines. procd would file all of stderr under err, so a service sets GWAGENT_SYSLOG to keep the levels.

No caller may pass a candidate's name or address: a log of those records who calls whom.
"""

import os

from gwagent.errors import Failure
from gwagent.system import descriptors, errno, libc

LEVELS = ("debug", "info", "warn", "error")
_enabled = list(LEVELS[1:])
_PRIORITIES, _LOG_PID, _LOG_DAEMON = (7, 6, 4, 3), 1, 24
_TAG = b"gwagent"  # openlog keeps the pointer


def set_level(name: str) -> None:
    _enabled[:] = LEVELS[LEVELS.index(name) :]


def _write(level: int, text: str) -> None:
    if LEVELS[level] in _enabled:
        line = (LEVELS[level] + ": " + text + "\n").encode()
        if os.getenv("GWAGENT_SYSLOG"):
            libc.attempt("openlog", _TAG, _LOG_PID, _LOG_DAEMON)
            libc.attempt("syslog", _PRIORITIES[level], "%s", line)
        else:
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
