"""A home network around the real scanner and proxy, with a clock that the test turns.

It runs on MicroPython too, so it imports nothing from pytest.
"""

import struct

from gwagent.base import ip
from gwagent.mdns.net import Net
from gwagent.mdns.scanner import scan
from gwagent.mdns.segment import CANDIDATES, Link
from gwagent.proxy.proxy import Proxy
from gwagent.settings import config

A, AAAA, NSEC, ANY = 1, 28, 47, 255
QU = 0x8001
WRAP = 1 << 30


def uuid(number):
    return "%08x-abcd-4def-8123-0123456789ab" % number


def wire(name):
    return bytes([len(name)]) + name.encode() + b"\x05local\0"


def question(name, kind=A, klass=1):
    return wire(name) + struct.pack(">HH", kind, klass)


def record(name, address, ttl=120):
    data = ip.parse(address)
    return wire(name) + struct.pack(">HHIH", A if len(data) == 4 else AAAA, 0x8001, ttl, len(data)) + data


def query(*questions, ident=0, known=(), authority=()):
    header = struct.pack(">6H", ident, 0, len(questions), len(known), len(authority), 0)
    return header + b"".join(questions) + b"".join(known) + b"".join(authority)


def response(*records, flags=0x8400):
    return struct.pack(">6H", 0, flags, 0, len(records), 0, 0) + b"".join(records)


class Sent:
    def __init__(self, at, segment, ipv6, packet, to):
        self.at, self.segment, self.ipv6, self.packet, self.to = at, segment, ipv6, packet, to
        self.is_query = not packet[2] & 0x80
        self.name = packet[13:49].decode()
        self.kind = packet[57]
        records = [entry for entry in scan(memoryview(packet), len(packet)) if entry.address]
        self.address = ip.text(records[0].address) if records else None
        self.ttl = records[0].ttl if records else None
        self.denies = not self.is_query and packet[11] == 1  # it has an NSEC record


class Home:
    """The nth segment, in the order of their names, holds 10.0.n.0/24 and fd00:n::/64."""

    def __init__(self, policy, start=0, families=(False, True), **limits):
        self.limits = config.parse(b"", "")["main"]
        self.limits.update(limits)
        self.start, self.elapsed = start, 0
        self.sent, self.muted = [], {}
        self.net = Net(self.now, self.limits)
        self.proxy = Proxy(self.net)
        self.configure(policy)
        for number, name in enumerate(sorted(policy)):
            prefixes = [ip.Prefix(ip.parse("10.0.%d.1" % number), 24)]
            prefixes.append(ip.Prefix(ip.parse("fd00:%d::1" % number), 64))
            segment = self.net.segments[name]
            segment.attach(prefixes, [self._link(segment, ipv6) for ipv6 in families])

    def configure(self, policy):
        self.net.configure(self.now, self.limits, policy)
        self.proxy.configure(self.now, self.limits)

    @property
    def now(self):
        return (self.start + self.elapsed) % WRAP

    def _link(self, segment, ipv6):
        def send(packet, address=None, port=0):
            self.on_send(segment.name, ipv6, packet, (ip.text(address), port) if address else None)
            return True

        def refilter():
            self.muted[segment.name, ipv6] = list(link.muted[CANDIDATES])

        link = Link(segment, ipv6, send, refilter)
        return link

    def on_send(self, segment, ipv6, packet, to):
        self.sent.append(Sent(self.elapsed, segment, ipv6, packet, to))

    def hear(self, segment, source, packet, port=5353):
        address = ip.parse(source)
        ipv6 = len(address) == 16
        if not packet[2] & 0x80 and address in self.muted.get((segment, ipv6), ()):
            return
        link = next(link for link in self.net.segments[segment].links if link.ipv6 == ipv6)
        entries = scan(memoryview(packet), len(packet))
        if entries:
            self.proxy.receive(self.now, link, memoryview(packet), entries, address, port)

    def ask(self, segment, source, name, kind=A, klass=1, port=5353):
        self.hear(segment, source, query(question(name, kind, klass), ident=0 if port == 5353 else 77), port)

    def announce(self, segment, source, name, address=None, ttl=120):
        self.hear(segment, source, response(record(name, address or source, ttl)))

    def next_delay(self):
        delays = [agenda.next_delay(self.now) for agenda in (self.net.agenda, self.net.chores)]
        return min([delay for delay in delays if delay is not None], default=None)

    def do_chores(self):
        while self.net.chores.run_one(self.now):
            pass

    def wait(self, milliseconds):
        end = self.elapsed + milliseconds
        while True:
            delay = self.next_delay()
            if delay is None or self.elapsed + delay > end:
                break
            self.elapsed += delay
            self.net.agenda.run(self.now)
            self.do_chores()
        self.elapsed = end

    def queries(self, segment=None):
        return [sent for sent in self.sent if sent.is_query and segment in (None, sent.segment)]

    def answers(self, segment=None):
        return [sent for sent in self.sent if not sent.is_query and segment in (None, sent.segment)]
