"""Seeded properties of sharing's reader and writer, with dnslib as the second opinion."""

import random
import struct

import dnslib
import pytest

from gwagent.mdns import reader
from gwagent.mdns.reader import Record
from gwagent.mdns.segment import Asker
from gwagent.share import asking, packets
from gwagent.share.entries import Held
from gwagent.share.offer import Offer
from tests.fuzz.mutation import mutants
from tests.unit.home import AAAA, A, query, response
from tests.unit.sharing import IPP, PTR, SRV, TXT, asks, rr

SEEDS = range(100)


def wire(labels):
    return b"".join(bytes([len(label)]) + bytes(label) for label in labels) + b"\0"


def invented(seed):
    """A bundle with any bytes in its names, as dnslib's records and as ours."""
    dice = random.Random(seed)

    def label():
        return dice.choice([b"Office", "Büro v2.0".encode(), dice.randbytes(dice.randint(1, 63))])

    kind, host = [b"_ipp", b"_TCP", b"local"], [label(), b"local"]
    instance, port = [label(), *kind], dice.randrange(65536)
    strings = [dice.randbytes(dice.randrange(200)) for _ in range(dice.randint(1, 4))]
    pointer = dnslib.PTR(dnslib.DNSLabel(instance))
    rows = [
        (kind, PTR, pointer, wire(instance)),
        ([label(), b"_sub", *kind], PTR, pointer, wire(instance)),
        (
            instance,
            SRV,
            dnslib.SRV(0, 0, port, dnslib.DNSLabel(host)),
            struct.pack(">3H", 0, 0, port) + wire(host),
        ),
        (instance, TXT, dnslib.TXT(strings), wire(strings)[:-1]),
    ]
    for size in dice.choices((4, 16), k=dice.randint(1, 3)):
        data = dice.randbytes(size)
        rows.append((host, A if size == 4 else AAAA, dnslib.RD(data), data))
    theirs, ours = [], []
    for labels, rtype, rdata, data in rows:
        ttl, flush = dice.choice([1, 120, 4500, 4501, 2**31 - 1]), rtype != PTR
        theirs.append(dnslib.RR(dnslib.DNSLabel(labels), rtype, 0x8001 if flush else 1, ttl, rdata))
        ours.append(Record(wire(labels), wire(labels).lower(), rtype, flush, min(ttl, 4500), data))
    return theirs, ours


def packed(theirs):
    header = dnslib.DNSHeader(id=0, bitmap=0x8400)
    return bytes(dnslib.DNSRecord(header, rr=theirs[:2], auth=theirs[2:3], ar=theirs[3:]).pack())


def seen_by_dnslib(packet):
    parsed = dnslib.DNSRecord.parse(packet)
    return [
        (wire(each.rname.label), each.rtype, min(each.ttl, 4500))
        for each in parsed.rr + parsed.auth + parsed.ar
    ]


def outline(records):
    return [(each.name, each.kind, each.ttl) for each in records]


def test_what_dnslib_compresses_is_read_whole():
    for seed in SEEDS:
        theirs, ours = invented(seed)
        assert reader.read(packed(theirs)).records == ours


def rows(records):
    return [(each.name, each.kind, each.ttl, each.data) for each in records]


def written(records):
    host = Offer(None, None, records[-1].name, records[-1].key, A)
    host.records = [Held(0, each.name, each.key, each.kind, each.data, each.ttl) for each in records[4:]]
    return packets.spread(0, rows(records[:4]), host)


def test_what_is_written_reads_back():
    for seed in SEEDS:
        _, records = invented(seed)
        assert [reader.read(packet).records for packet in written(records)] == [records]
        asker = Asker(0, None, b"", 4000, seed, records[2].key, records[2].name, SRV, 1, ())
        reply = reader.read(packets.legacy_reply(asker, rows(records))).records
        assert reply[0].kind == SRV
        assert sorted(reply) == sorted(each._replace(flush=False, ttl=min(each.ttl, 10)) for each in records)
        many, questions = (
            packets.spread(0, rows(records * 9)),
            [(each.name, each.kind) for each in records] * 40,
        )
        assert [record for packet in many for record in reader.read(packet).records] == records * 9
        queries = list(asking.queries(0, questions, lambda _: ()))
        assert [(each.name, each.kind) for one in queries for each in reader.read(one).questions] == questions
        assert max(map(len, many + queries)) <= 1452


def test_dnslib_reads_a_bundle_and_the_family_that_it_has():
    for seed in SEEDS:
        theirs, records = invented(seed)
        try:
            seen_by_dnslib(packed(theirs))
        except dnslib.DNSError:  # it takes only labels that are UTF-8
            continue
        (packet,) = written(records)
        assert seen_by_dnslib(packet)[: len(records)] == outline(records)
        families = {dnslib.QTYPE[each.kind] for each in records[4:]}
        denials = [each.rdata.rrlist for each in dnslib.DNSRecord.parse(packet).ar]
        assert denials == ([list(families)] if len(families) == 1 else [])


def test_every_truncation_is_malformed():
    probe = query(asks(IPP, PTR), known=[rr(IPP, PTR, IPP)], authority=[rr(IPP, TXT, b"\0")])
    for packet in [probe, query(asks(IPP, PTR))] + [packed(invented(seed)[0]) for seed in range(10)]:
        assert reader.read(packet)
        assert not any(reader.read(packet[:size]) for size in range(len(packet)))


def test_of_a_damaged_packet_nothing_is_read_that_dnslib_does_not_see():
    judged = 0
    for packet in mutants([packed(invented(seed)[0]) for seed in SEEDS], 3000):
        message = reader.read(packet)
        try:
            seen = seen_by_dnslib(packet) if message else None
        except dnslib.DNSError:
            continue
        if seen:
            judged += 1
            assert set(outline(message.records + message.known)) <= set(seen)
    assert judged > 50


@pytest.mark.parametrize(
    "name",
    [b"\xc0\x0c", b"\x01a\xc0\x0c", b"\xc0\x0e\xc0\x0c", b"\xc0\x02", b"\xff\xff", b"\x40a\0", b"\x80\x0c"],
)
def test_a_pointer_that_loops_or_leads_astray_is_malformed(name):
    assert reader.read(query(asks(name, PTR))) is None
    assert reader.read(response(rr(name, TXT, b"\0"))) is None


def test_a_loop_in_a_records_data_is_malformed():
    start = 12 + len(IPP) + 10
    assert reader.read(response(rr(IPP, PTR, b"\x01a\xc0" + bytes([start])))) is None
    assert reader.read(response(rr(IPP, SRV, bytes(6) + b"\xc0" + bytes([start + 6])))) is None


def test_a_name_has_at_most_255_bytes_however_it_is_compressed():
    for last, fits in ((61, True), (62, False)):
        tail, head = wire([b"a" * 63] * 3), bytes([last]) + b"b" * last
        assert bool(reader.read(query(asks(head + tail, PTR)))) == fits
        assert bool(reader.read(query(asks(tail, PTR), asks(head + b"\xc0\x0c", PTR)))) == fits
