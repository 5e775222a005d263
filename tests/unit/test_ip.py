"""Addresses and prefixes against Python's own ipaddress."""

import ipaddress
import random

import pytest

from gwagent.base import ip


def test_text_parsing_and_prefixes_agree_with_ipaddress():
    rng = random.Random(1)
    for _ in range(3000):
        size = rng.choice([4, 16])
        one, other = (bytes(rng.choice([0, 0, 0, 0, 1, 0x80, 0xFE]) for _ in range(size)) for _ in range(2))
        address, length = ipaddress.ip_address(one), rng.randrange(size * 8 + 1)
        assert ip.text(one) == str(address)
        assert ip.parse(str(address)) == ip.parse(address.exploded.upper()) == one
        network = ipaddress.ip_network((one, length), strict=False)
        assert ip.Prefix(one, length).holds(other) == (ipaddress.ip_address(other) in network)


@pytest.mark.parametrize(
    "word",
    [
        "",
        "1.2.3",
        "1.2.3.256",
        "1.2.3.-4",
        "1.2.3.\u00b2",
        ":",
        ":::",
        "1::2::3",
        "1:2:3:4::5:6:7:8",
        "::g",
        "::1%a",
    ],
)
def test_other_words_are_no_address(word):
    assert ip.parse(word) is None
