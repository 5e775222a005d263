"""A busy home's days, through the real decision code. Run by MicroPython: year.py ROOT DAYS CALLS_A_DAY.

At each wrap of the ticks it floods and calls across the wrap, lets the home go quiet, and prints a line of
JSON with the size of the heap and of every table.
"""

import gc
import json
import os
import random
import sys

sys.path.append(sys.argv[1])

from gwagent.base import ip
from gwagent.ice.registry import Registry
from gwagent.lis.lifecycle import Lifecycle
from gwagent.proxy.local import LocalResolver
from tests.unit.home import AAAA, WRAP, Home, uuid, wire

DAY = 86400000
SEGMENTS = ("guest", "iot", "lan")
LIS = {"uri": "https://lis.example.net/", "domain": "example.net", "ttl": 3600}


class BusyHome(Home):
    def __init__(self):
        super().__init__({"guest": ["guest"], "iot": ["iot"], "lan": ["iot", "lan"]})
        self.registry = Registry(self.proxy, os.urandom)
        self.resolver = LocalResolver(self.proxy, self.net.router)
        self.life = Lifecycle(lambda span: random.randint(0, span))
        self.names = self.calls = self.answered = 0
        self.awaited = None

    def on_send(self, segment, ipv6, packet, to):
        if self.awaited and packet[2] & 0x80 and segment == "lan" and self.awaited in packet:
            self.awaited = None
            self.answered += 1

    def name(self):
        self.names += 1
        return uuid(self.names)

    def call(self):
        name, camera, laptop = (
            self.name(),
            "10.0.1.%d" % random.randint(2, 250),
            "10.0.2.%d" % random.randint(2, 250),
        )
        self.calls += 1
        self.awaited = wire(name)
        kind = random.randint(0, 3)
        if kind == 0:
            self.announce("iot", camera, name)
        self.ask("lan", laptop, name, port=4000 if kind == 1 else 5353)
        self.ask("lan", "fe80::%x" % random.randint(2, 60000), name, AAAA)
        self.ask("lan", laptop, self.name())
        self.resolver.ask(self.now, wire(name), lambda record: None)
        self.registry.name_for(self.now, name, ip.parse("10.0.2.1"), 600)
        self.wait(random.randint(1, 1500))
        self.announce("iot", camera, name)
        self.wait(3000)
        if kind == 2:
            self.announce("iot", camera, name, ttl=0)
        self.registry.expire(self.now)

    def flood(self, count):
        for number in range(count):
            self.ask("guest", "10.0.0.66", self.name())
            self.ask("guest", "fd00::%x" % random.randint(2, 60000), self.name())
            self.announce("guest", "fd00::%x" % (number % 16 + 2), self.name())
            self.wait(2)

    def discover(self):
        seconds = self.elapsed // 1000
        found = LIS if random.randint(0, 9) else None
        self.life.observe(seconds, {"outer": ["192.0.2.%d" % (self.elapsed // DAY % 250)]})
        self.life.expire(seconds)
        self.life.begin(seconds)
        outcome = {
            "found": found,
            "outage": True,
            "retry": not found,
            "clock_unset": False,
            "steps": ["a step"],
        }
        self.life.finish(seconds, dict(outcome, not_locatable=self.life.not_locatable + [self.name()]))

    def tables(self):
        proxy = self.proxy
        segments = list(self.net.segments.values()) + [self.net.router]
        links = [link for segment in segments for link in segment.links]
        return {
            "cache": proxy.cache.size,
            "lookups": proxy.lookups.count + len(proxy.lookups.open),
            "sources": len(proxy.hosts.tables),
            "links": sum([len(link.asked) + len(link.answered) + len(link.muted[0]) for link in links]),
            "queues": proxy.pacer.waiting(),
            "agenda": int(self.next_delay() is not None),
            "own names": int(self.registry.expire(self.now) is not None),
        }

    def cross_the_wrap(self):
        self.wait(max(0, WRAP - 1000 - self.now))
        self.flood(400)
        self.call()
        self.wait(700000)
        self.registry.expire(self.now)
        self.wait(5000)
        tables = self.tables()
        gc.collect()
        print(
            json.dumps(
                {
                    "heap": gc.mem_alloc(),
                    "tables": tables,
                    "missed": self.calls - self.answered,
                    "calls": self.calls,
                }
            )
        )


def main(days, calls_a_day):
    random.seed(1)
    gc.threshold(65536)
    home = BusyHome()
    gap = DAY // calls_a_day
    while home.elapsed < days * DAY:
        if WRAP - home.now < gap + 60000:
            home.cross_the_wrap()
        home.wait(gap)
        home.call()
        home.discover()
        if not random.randint(0, 2 * calls_a_day):
            home.flood(100)


main(int(sys.argv[2]), int(sys.argv[3]))
