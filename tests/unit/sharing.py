"""A Home with the relay, and devices that answer as RFC 6762 says. It runs on MicroPython too."""

import struct

from gwagent.base import ip
from gwagent.mdns import reader
from gwagent.mdns.scanner import scan
from gwagent.mdns.segment import SERVICES
from gwagent.settings import config
from gwagent.share.relay import Relay
from gwagent.share.report import Report
from tests.unit.home import AAAA, ANY, A, Home, query, response

PTR, TXT, SRV = 12, 16, 33
GUEST, PRINTER, LAPTOP = "10.0.0.5", "10.0.1.5", "10.0.2.5"
SEGMENTS = "".join(
    ["config segment %s\noption device %s\n" % (name, name) for name in ("guest", "iot", "lan")]
)
SETTLED = 32000  # our own browse at 27 s is over by then, and the next comes at 81 s
PRINTERS = "config share\noption from iot\nlist to guest\nlist service printers\n"


def name(*labels):
    """Each label as it is; one that begins with _ may stand for several."""
    parts = []
    for label in labels:
        parts += label.split(".") if label.startswith("_") else [label]
    return b"".join([bytes([len(part.encode())]) + part.encode() for part in parts]) + b"\x05local\0"


IPP = name("_ipp._tcp")


def rr(owner, kind, data, ttl=120):
    return owner + struct.pack(">HHIH", kind, 1 if kind == PTR else 0x8001, ttl, len(data)) + data


def address(host, text, ttl=120):
    return rr(name(host), AAAA if ":" in text else A, ip.parse(text), ttl)


def asks(owner, kind, klass=1):
    return owner + struct.pack(">HH", kind, klass)


class Packet:
    def __init__(self, at, segment, ipv6, packet, to):
        self.at, self.segment, self.ipv6, self.packet, self.to = at, segment, ipv6, packet, to
        self.is_query = not packet[2] & 0x80
        message = reader.read(packet)
        self.questions = [(each.name, each.kind) for each in message.questions]
        self.records, self.known = message.records, message.known


class Device:
    def __init__(self, label="Office", host="printer", at=PRINTER, kind="_ipp._tcp", segment="iot"):
        self.instance, self.type, self.host, self.at = name(label, kind), name(kind), host, at
        self.segment, self.port, self.txt, self.addresses = segment, 631, b"\x06rp=ipp", [at]
        self.answers_whole = True

    def records(self, ttl=None):
        srv = struct.pack(">HHH", 0, 0, self.port) + name(self.host)
        long, short = (4500, 120) if ttl is None else (ttl, ttl)
        return [
            (self.type, PTR, rr(self.type, PTR, self.instance, long)),
            (self.instance, SRV, rr(self.instance, SRV, srv, short)),
            (self.instance, TXT, rr(self.instance, TXT, self.txt, long)),
        ] + [
            (name(self.host), AAAA if ":" in at else A, address(self.host, at, short))
            for at in self.addresses
        ]

    def bundle(self, ttl=None):
        return response(*[record for _, _, record in self.records(ttl)])

    def reply(self, questions, known=()):
        if any((each.name, each.data) == (self.type, self.instance) for each in known):
            questions = [each for each in questions if each != (self.type, PTR)]
        asked = [record for owner, kind, record in self.records() if (owner, kind) in questions]
        asked += [record for owner, _, record in self.records() if (owner, ANY) in questions]
        if not asked:
            return None
        return self.bundle() if self.answers_whole and (self.type, PTR) in questions else response(*asked)


class House(Home):
    """guest is 10.0.0.0/24, iot 10.0.1.0/24 and lan 10.0.2.0/24."""

    def __init__(self, shares=PRINTERS, start=0, families=(False,), devices=()):
        super().__init__({"guest": [], "iot": [], "lan": ["iot"]}, start, families)
        self.relay, self.devices, self.unanswered = Relay(self.net), list(devices), []
        self.share(shares)
        self.run(SETTLED)
        self.sent.clear()

    def share(self, shares):
        self.relay.configure(self.now, config.parse((SEGMENTS + shares).encode(), "")["shares"], self.limits)
        self.do_chores()

    def on_send(self, segment, ipv6, packet, to):
        self.sent.append(Packet(self.elapsed, segment, ipv6, packet, to))
        if self.sent[-1].is_query and not ipv6:
            self.unanswered.append(self.sent[-1])

    def hear(self, segment, source, packet, port=5353):
        sender = ip.parse(source)
        super().hear(segment, source, packet, port)
        link = next(link for link in self.net.segments[segment].links if link.ipv6 == (len(sender) == 16))
        if sender not in link.muted[SERVICES] and scan(memoryview(packet), len(packet)) is not None:
            self.relay.receive(self.now, link, memoryview(packet), len(packet), sender, port)
            self.do_chores()

    def announce_device(self, device, ttl=None):
        self.hear(device.segment, device.at, device.bundle(ttl))

    def look(self, owner=IPP, kind=PTR, segment="guest", source=GUEST, port=5353):
        self.hear(segment, source, query(asks(owner, kind), ident=0 if port == 5353 else 77), port)

    def run(self, milliseconds):
        """Lets time pass, with the devices answering."""
        end = self.elapsed + milliseconds
        while self.elapsed < end:
            questions, self.unanswered = self.unanswered, []
            for sent in questions:
                known = [
                    record for each in questions if each.segment == sent.segment for record in each.known
                ]
                for device in self.devices:
                    reply = device.segment == sent.segment and device.reply(sent.questions, known)
                    if reply:
                        self.hear(device.segment, device.at, reply)
            delay = 1 if self.unanswered else self.next_delay()
            self.wait(min(end - self.elapsed, end if delay is None else max(delay, 1)))

    def crossed(self, segment="guest", goodbyes=False):
        """The owner, type and data of each record that was sent there."""
        records = [record for sent in self.answers(segment) for record in sent.records]
        return [(each.name, each.kind, each.data) for each in records if goodbyes == (not each.ttl)]

    def found(self, segment="guest"):
        return {data for _, kind, data in self.crossed(segment) if kind == PTR}

    def report(self):
        report = Report(self.relay)
        for home, entry in report.entries():
            report.add(home, entry)
        return report

    def offered(self):
        offered = [each for offered in self.report().offered.values() for each in offered]
        return sorted(offered, key=lambda each: (each["type"], each["name"]))

    def withheld(self):
        """The name of each, with the reason."""
        return sorted(
            [(each["name"], each["reason"]) for rows in self.report().withheld.values() for each in rows]
        )

    def names_heard_away(self):
        return sum([len(away.offers.claims.heard) for away in self.relay.aways.values()])
