"""The scanner against dnslib, and the packets that the agent builds against a real browser's."""

import json
import random
import re
import struct
from pathlib import Path

import pytest
from dnslib import DNSError, DNSRecord

from gwagent.mdns import writer
from gwagent.mdns.scanner import scan
from tests.unit.home import query, question, record, response, uuid, wire
from tests.unit.packets import damaged, random_packet

UUID4 = re.compile(rb"[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}", re.IGNORECASE)
BROWSERS = json.loads((Path(__file__).parents[1] / "captures/browsers.json").read_text())


def scanned(packet):
    entries = scan(
        memoryview(packet + b"\x24" * 64), len(packet)
    )  # stale bytes follow, as in the real buffer
    return entries if entries is None else [entry[1:] for entry in entries]


def as_dnslib_sees(packet):
    def spelling(name):
        labels = name.label
        if len(labels) == 2 and UUID4.fullmatch(labels[0]) and labels[1].lower() == b"local":
            return b"\x24" + labels[0] + b"\x05" + labels[1] + b"\0"
        return None

    message = DNSRecord.parse(packet)
    found = [
        (spelling(q.qname), q.qtype, q.qclass, 0, b"", False)
        for q in message.questions
        if q.qtype in (1, 28, 255) and q.qclass & 0x7FFF in (1, 255)
    ]
    found += [
        (spelling(r.rname), r.rtype, r.rclass, min(r.ttl, 120), bytes(r.rdata.data), section is message.auth)
        for section in (message.rr, message.auth, message.ar)
        for r in section
        if r.rtype in (1, 28) and r.rclass & 0x7FFF == 1 and r.rdata
    ]
    return [entry for entry in found if entry[0]]


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_what_dnslib_finds(seed):
    rng = random.Random(seed)
    packets = [random_packet(rng) for _ in range(1000)]
    assert [scanned(packet) for packet in packets] == [as_dnslib_sees(packet) for packet in packets]
    assert sum(bool(scanned(packet)) for packet in packets) > 100


@pytest.mark.parametrize("seed", range(4))
def test_damage_never_raises_and_what_both_accept_they_read_alike(seed):
    rng = random.Random(seed)
    compared = 0
    for _ in range(2500):
        packet = damaged(rng, random_packet(rng))
        ours = scanned(packet)
        try:
            message = DNSRecord.parse(packet)
        except (DNSError, RecursionError, UnicodeError):
            continue
        # dnslib reads a record's data by its type, whatever length the record claims.
        if ours is not None and bytes(message.pack()) == packet:
            assert ours == as_dnslib_sees(packet)
            compared += 1
    assert compared > 200


def test_every_truncation_is_malformed():
    packet = response(record(uuid(1), "10.0.0.1"), record(uuid(2), "fd00::1"))
    assert [scanned(packet[:size]) for size in range(len(packet))] == [None] * len(packet)


@pytest.mark.parametrize(
    "packet",
    [
        query(b"\xc0\x0c\0\1\0\1"),
        query(b"\x01a\xc0\x0c\0\1\0\1"),
        query(b"\xc0\x12\0\1\0\1", b"\xc0\x0c\0\1\0\1"),
        query(b"\xc0\x02\0\1\0\1"),
        query(b"\x41" + bytes(70)),
        struct.pack(">6H", 0, 0, 65535, 0, 0, 0) + question(uuid(1)),
        query(question(uuid(1))).ljust(9000, b"\0"),
    ],
    ids=["self", "own label", "pair", "header", "label type", "lying count", "9000 bytes"],
)
def test_loops_lies_and_giants_are_malformed(packet):
    assert scanned(packet) is None


def test_a_record_of_the_wrong_length_is_skipped_alone():
    short = wire(uuid(1)) + struct.pack(">HHIH", 1, 1, 120, 3) + b"abc"
    assert [entry[0] for entry in scanned(response(short, record(uuid(2), "10.0.0.1")))] == [wire(uuid(2))]


def test_recorded_browser_packets_are_read():
    packets = [bytes.fromhex(p["hex"]) for browser in BROWSERS for p in browser["packets"] if p["hex"]]
    assert [len(scanned(packet)) for packet in packets] == [1] * 23


@pytest.mark.parametrize(("address", "kind", "bitmap"), [(bytes(4), 1, ["A"]), (bytes(16), 28, ["AAAA"])])
def test_an_answer_has_the_address_alone_and_nsec_in_additional(address, kind, bitmap):
    message = DNSRecord.parse(writer.answer(wire(uuid(1)), address, 99))
    assert (message.header.id, message.header.bitmap, message.questions) == (0, 0x8400, [])
    assert [(r.rtype, r.rclass, r.ttl) for r in message.rr] == [(kind, 0x8001, 99)]
    assert [(r.rtype, str(r.rdata.label), r.rdata.rrlist) for r in message.ar] == [
        (47, uuid(1) + ".local.", bitmap)
    ]
