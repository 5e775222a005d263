"""Failures that a user is told about in one line."""


class Failure(Exception):
    """Nothing was found, or something that is needed is not there."""

    exit_status = 1
    ubus_status = 4


class BadInput(Failure):
    """Bad usage, config or input."""

    exit_status = 2
    ubus_status = 2


class NotPermitted(Failure):
    """The daemon may well be running, but this account may not call it."""


class NoReply(Failure):
    """A server stayed silent, as opposed to refusing."""


class ClockUnset(Failure):
    """A certificate is from the future, as all are until NTP has answered."""


def require_utf8(text: str, what: str) -> None:
    """Refuses CPython's lone surrogates, and the stray bytes that MicroPython lets into an argument."""
    try:
        text.encode().decode()
    except UnicodeError:
        raise BadInput(what + " is not valid UTF-8")


def _is_printable(code: int) -> bool:
    if 0x2028 <= code <= 0x202E or 0x2066 <= code <= 0x2069:  # these break a line, or reorder the rest of it
        return False
    return 0x20 <= code < 0x7F or 0xA0 < code < 0xD800 or 0xE000 <= code <= 0x10FFFF


def printable(text: str) -> str:
    """Text in which nothing can end a line or steer a terminal."""
    return "".join([character if _is_printable(ord(character)) else "?" for character in text])


def quoted(text: str) -> str:
    """Someone else's text, made safe for one line of a message."""
    return "'" + printable(text[:260]) + "'"
