"""The socket filter, run by the kernel on loopback, against the scanner."""

import random
import socket
import struct

import pytest
from dnslib import RR, DNSRecord

from gwagent.mdns import filter as socket_filter
from gwagent.mdns.scanner import scan
from gwagent.system import sockets
from tests.unit.home import query, question, record, response, uuid
from tests.unit.packets import damaged, random_packet
from tools.bench.packets import chatter

ROUTER_LIMIT = 10240 - 128  # net.core.optmem_max, less the membership of a group
SO_MEMINFO = 55


@pytest.fixture
def passes():
    opened = []

    def attach(depth, muted=(), family=socket.AF_INET, host="127.0.0.1", shared=()):
        receiver, sender = (socket.socket(family, socket.SOCK_DGRAM) for _ in range(2))
        opened.extend([receiver, sender])
        receiver.bind((host, 0))
        receiver.settimeout(10)
        sender.connect(receiver.getsockname())
        sockets.attach_filter(receiver.fileno(), socket_filter.program(depth, list(muted), *shared))

        def check(packet):
            sender.send(packet)
            sender.send(marker := response(record(uuid(0xFFFF), "10.9.9.9")))
            return len(list(iter(lambda: receiver.recv(10000), marker))) == 1

        return check

    yield attach
    for each in opened:
        each.close()


@pytest.mark.parametrize("depth", [socket_filter.FULL_DEPTH, 11, 4, 2])
def test_it_never_drops_a_candidate(passes, depth):
    check = passes(depth)
    rng = random.Random(depth)
    wanted = dropped = 0
    for number in range(4000):
        packet = random_packet(rng) if number % 2 else damaged(rng, random_packet(rng))
        entries = scan(memoryview(packet), len(packet)) or ()
        passed = check(packet)
        if any(bool(entry[5]) == bool(packet[2] & 0x80) for entry in entries):
            assert passed, packet.hex()
            wanted += 1
        dropped += not passed
    assert min(wanted, dropped) > 200


def test_a_candidate_in_the_last_of_many_records_passes(passes):
    check = passes(socket_filter.FULL_DEPTH)
    for others in range(40):
        assert check(response(*[record("printer", "10.0.0.1")] * others, record(uuid(1), "10.0.0.1")))
        assert check(query(*[question("printer")] * others, question(uuid(1))))


def test_ordinary_chatter_stays_in_the_kernel(passes):
    check = passes(socket_filter.FULL_DEPTH)
    cast = DNSRecord.question("_googlecast._tcp.local", "PTR")
    assert not check(cast.pack())
    cast.header.qr, cast.questions = 1, []
    host = "0f3b2a6e-17c9-e1d2-73aa-5b8c9d0e1f20.local."
    cast.add_answer(*RR.fromZone("_googlecast._tcp.local. 120 PTR TV._googlecast._tcp.local."))
    cast.add_ar(*RR.fromZone(f"TV._googlecast._tcp.local. 120 SRV 0 0 8009 {host}\n{host} 120 A 10.0.0.9"))
    assert not check(cast.pack())


@pytest.mark.parametrize(("family", "host"), [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")])
def test_muting_drops_only_the_queries_of_that_source(passes, family, host):
    address = socket.inet_pton(family, host)
    other = address[:-1] + b"\x02"
    assert passes(4, [other], family, host)(query(question(uuid(1))))
    check = passes(4, [other, address], family, host)
    assert not check(query(question(uuid(1))))
    assert check(response(record(uuid(1), "10.0.0.1")))


def charge(depth, muted):
    """What the kernel counts against net.core.optmem_max."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        sockets.attach_filter(holder.fileno(), socket_filter.program(depth, muted))
        return struct.unpack("7I", holder.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 28))[6]


@pytest.mark.parametrize("muted", [[], [b"\xc0\xa8\x01\x02"], [b"\xfe\x80" * 8]])
def test_real_responses_are_dropped_at_a_routers_limit_also_while_a_flooder_is_muted(passes, muted):
    depth = max(each for each in range(socket_filter.FULL_DEPTH) if charge(each, muted) < ROUTER_LIMIT)
    check = passes(depth, muted)
    for asking, answer in chatter():
        assert not check(asking)
        # One cast device in 16 has a host name that the filter must take for a candidate.
        names = [record.rname.label[0] for record in DNSRecord.parse(answer).ar]
        assert check(answer) == any(len(name) == 36 and name[14:15] == b"4" for name in names)


def test_the_full_walk_fits_the_limit_of_older_64_bit_kernels():
    assert charge(socket_filter.FULL_DEPTH, []) < 2 * ROUTER_LIMIT


def test_at_depth_0_it_only_mutes(passes):
    assert passes(0)(query(question("printer")))
    assert not passes(0, [socket.inet_aton("127.0.0.1")])(query(question(uuid(1))))


@pytest.mark.parametrize(("family", "host"), [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")])
def test_a_host_that_sharing_has_muted_can_still_call(passes, family, host):
    address = socket.inet_pton(family, host)
    chatter = (query(question("printer")), response(record("printer", "10.0.0.1")))
    others = passes(4, [], family, host, (socket_filter.EVERYTHING, [address[:-1] + b"\x02"]))
    assert all(map(others, chatter))
    check = passes(4, [], family, host, (socket_filter.EVERYTHING, [address]))
    assert not any(map(check, chatter))
    assert check(query(question(uuid(1))))
    assert check(response(record(uuid(1), "10.0.0.1")))
