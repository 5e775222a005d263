"""Owners and askers that behave as real ones do, on a Home whose multicast can be lost."""

import random

from gwagent.base import ip
from gwagent.mdns.scanner import scan
from tests.unit.home import AAAA, A, Home, query, question, record, response

STEP = 10  # milliseconds; a packet takes one


class Host:
    def __init__(self, air, segment, number, families=(False, True)):
        place = sorted(air.net.segments).index(segment)
        self.air, self.segment, self.families = air, segment, families
        self.ipv4, self.ipv6 = (
            "10.0.%d.%d" % (place, number),
            ip.text(ip.parse("fd00:%d::%d" % (place, number))),
        )
        self.owned, self.heard = {}, {}
        self.mute_until = 0
        self.only_asked_family = False  # as pion
        air.hosts.append(self)

    def send(self, packet, ipv6):
        self.air.flying.append((self, self.segment, ipv6, packet))

    def ask_as_chromium(self, name):
        for kind in (A, AAAA):
            for ipv6 in self.families:
                self.send(query(question(name, kind)), ipv6)

    def receive(self, packet, ipv6):
        entry = scan(memoryview(packet), len(packet))[0]
        name = entry.name[1:37].decode()
        if entry.address:
            self.heard.setdefault(name, []).append(ip.text(entry.address))
        elif self.air.elapsed >= self.mute_until:
            for address in self.owned.get(name, ()):
                if not self.only_asked_family or (":" in address) == (entry.kind == AAAA):
                    self.send(response(record(name, address)), ipv6)


class Air(Home):
    """Each receiver, the router included, misses each multicast with the same probability."""

    def __init__(self, policy, loss=0):
        self.hosts, self.flying, self.loss = [], [], loss
        self.between_hosts = True
        super().__init__(policy)

    def on_send(self, segment, ipv6, packet, to):
        super().on_send(segment, ipv6, packet, to)
        self.flying.append((None, segment, ipv6, packet))

    def arrives(self):
        return not self.loss or random.random() >= self.loss

    def run(self, milliseconds):
        for _ in range(milliseconds // STEP):
            packets, self.flying = self.flying, []
            for sender, segment, ipv6, packet in packets:
                if sender and self.arrives():
                    self.hear(segment, sender.ipv6 if ipv6 else sender.ipv4, packet)
                for host in self.hosts if self.between_hosts or not sender else ():
                    if (
                        host is not sender
                        and host.segment == segment
                        and ipv6 in host.families
                        and self.arrives()
                    ):
                        host.receive(packet, ipv6)
            self.wait(STEP)
