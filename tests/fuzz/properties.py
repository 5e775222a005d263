"""What the checks of several parsers ask of their output."""

import re

is_plain_name = re.compile("^[-a-z0-9_.]+$").match


def is_one_line(text):
    return all(character >= " " and not "\x7f" <= character <= "\x9f" for character in text)


def assert_domain(name):
    assert is_one_line(name), name
    assert is_plain_name(name), name
    assert len(name) <= 253
    assert all(0 < len(label) < 64 for label in name.split(".")), name


def as_text(data):
    """Interpreters disagree on what is UTF-8, so each byte becomes a character, some beyond Latin-1."""
    odd = {0xFD: "\u212a", 0xFE: "\u0130", 0xFF: "\ufeff"}  # lower() makes ASCII of the first two
    return "".join([odd.get(byte) or chr(byte) for byte in data])
