"""Two homes, with reloads, link flaps, namesakes and plain hosts. Runs on every interpreter.

No packet carries what is not shared at that moment, and once things settle, away finds all that is.
"""

import sys

from gwagent.base import ip
from gwagent.mdns.reader import parent
from gwagent.settings import config
from tests.unit.air import Air, Browser, Responder, as_announced
from tests.unit.home import AAAA, WRAP, A, response
from tests.unit.sharing import PTR, SEGMENTS, SRV, address, name

KINDS = ("_ipp._tcp", "_ipps._tcp", "_ssh._tcp")
BROWSED = [name(kind) for kind in KINDS]
TYPES = name("_services._dns-sd._udp")
SEEDS = 2 if sys.implementation.name == "micropython" else 24
# The types, whether plain hosts are shared, and whether only the lower half of the addresses is.
SHARES = (None, (KINDS[:2], True, False), (KINDS[:1], False, False), (KINDS[:2], True, True))


class Gadget(Responder):
    """Without a type, it is a plain host."""

    life = None

    def records(self, ttl=None):
        records = super().records(self.life if ttl is None else ttl)
        return records if self.port else records[3:]


class Upheaval(Air):
    def __init__(self, seed):
        self.shares, self.present, self.leases = {"iot": SHARES[1], "lan": SHARES[1]}, {}, 10
        super().__init__(self.text(), seed, start=WRAP - 100000, families=(False, True))
        self.prefixes = {each: segment.prefixes for each, segment in self.net.segments.items()}
        self.browser = self.join(Browser(kinds=BROWSED))
        self.look(TYPES)

    def text(self):
        text = "config share\noption from iot\nlist to lan\nlist service _x._tcp\n"  # iot's table lives on
        for number, home in ((1, "iot"), (2, "lan")):
            if self.shares[home]:
                kinds, has_hosts, is_narrow = self.shares[home]
                text += "config share\noption from %s\nlist to guest\n" % home
                text += "".join(["list service %s\n" % kind for kind in kinds]) + "list host *\n" * has_hosts
                text += "list address 10.0.%d.0/25\n" % number * is_narrow
        return text

    def reload(self):
        """Without the chores, which may not get their turn before the next reload."""
        shares = config.parse((SEGMENTS + self.text()).encode(), "")["shares"]
        self.relay.configure(self.now, shares, self.limits)

    def admits(self, text):
        share = self.shares["iot" if text.startswith(("10.0.1.", "fd00:1:")) else "lan"]
        return share and not (share[2] and (":" in text or ip.parse(text)[3] >= 128))

    def on_send(self, segment, ipv6, packet, to):
        super().on_send(segment, ipv6, packet, to)
        sent = self.sent.pop()
        types = [name(kind) for share in self.shares.values() if share for kind in share[0]]
        for owner, kind in sent.questions if segment == "guest" else ():
            assert kind != SRV or parent(owner) in types
        for record in sent.records:
            assert segment == "guest"
            if record.ttl and record.kind in (A, AAAA):
                assert self.admits(ip.text(record.data))
            elif record.ttl:
                named = record.key if record.kind == PTR else parent(record.key)
                assert (record.data if record.key == TYPES else named) in types

    def lease(self, device):
        self.leases += 1
        home, last = 1 + (device.segment == "lan"), self.leases + 128 * (not self.dice.below(4))
        device.at = "10.0.%d.%d" % (home, last)
        device.addresses = [device.at] + ["fd00:%d::%x" % (home, last)] * device.has_ipv6

    def change_a_device(self):
        dice = self.dice
        number = dice.below(8)
        device, event = self.present.get(number), dice.below(5)
        if not device:
            host = "twin" if number < 3 else "h%d" % number
            device = Gadget("d%d" % number, host, kind=KINDS[number % 3], segment=dice.pick(("iot", "lan")))
            device.port, device.life, device.has_ipv6 = (
                631 * (number < 6),
                dice.pick((None, None, 40, 8)),
                number % 2,
            )
            self.lease(device)
            self.present[number] = self.join(device)
        elif event < 2:
            self.present.pop(number).leave(with_goodbye=event)
        else:
            if event == 2:
                self.say(device, response(address(device.host, device.at, 0)))
            if event < 4:
                self.lease(device)
            device.txt = b"\x03v=%d" % dice.below(10)
            device.begin()

    def flap(self, which):
        segment = self.net.segments[which]
        segment.attach([], [])
        self.cut_off = [which]
        self.reload()
        self.run(self.dice.pick((0, 100, 2000, 20000)))
        segment.attach(self.prefixes[which], [self._link(segment, ipv6) for ipv6 in (False, True)])
        self.cut_off = []
        self.reload()

    def step(self):
        dice = self.dice
        event = dice.below(8)
        if event < 2:
            for _ in range(1 + dice.below(3)):
                self.shares[dice.pick(("iot", "lan"))] = dice.pick(SHARES)
                self.reload()
                for _ in range(dice.below(3)):
                    self.net.chores.run_one(self.now)
        elif event == 2:
            self.flap(dice.pick(("guest", "iot", "lan")))
        else:
            self.change_a_device()
        self.run(dice.pick((0, 40, 300, 1500, 5000, 30000)))

    def check(self):
        services, hosts = [], []
        for device in self.present.values():
            share = self.shares[device.segment]
            if self.admits(device.at) and device.port and device.type in map(name, share[0]):
                services.append(device)
            elif self.admits(device.at) and not device.port and share[1]:
                hosts.append(device)
        assert sorted([each["name"] for each in self.offered() if each["type"]]) == sorted(
            [each.instance[1:3].decode() for each in services]
        )
        fresh = Browser(at="10.0.0.6", kinds=BROWSED)
        fresh.air = self
        self.peers.append(fresh)
        for kind in BROWSED:
            self.look(kind)
        for device in hosts:
            self.look(name(device.host), A)
        self.run(2500)
        self.peers.remove(fresh)
        expected = as_announced(*services)
        for instance, (port, texts, addresses) in expected.items():
            expected[instance] = (port, texts, [each for each in addresses if self.admits(each)])
        assert fresh.resolved() == expected, (fresh.resolved(), expected)
        lasting = {
            each.instance for each in services if not each.life
        }  # its browser is too slow for the others
        assert self.browser.listed() >= lasting
        assert {key: self.browser.resolved()[key][:2] for key in lasting} == {
            key: expected[key][:2] for key in lasting
        }
        for device in hosts:
            assert fresh.held(name(device.host), A) == [ip.parse(device.at)]

    def end(self):
        away = self.relay.aways.get(self.net.segments["guest"])
        self.shares = {"iot": None, "lan": None}
        self.reload()
        self.run(4000)
        assert self.relay.has_left()
        assert not self.relay.commons.space.names
        assert not (away and (away.offers.withheld or away.offers.by_type or away.wants.waiting))


def live_through(seed):
    air = Upheaval(seed)
    for _ in range(2):
        air.loss = seed % 3 * 10
        for _ in range(25):
            air.step()
        air.loss = 0
        if seed % 3:
            air.relay.begin_anew(air.now)
        air.run(220000)
        air.check()
    air.end()


def test_nothing_unshared_crosses_and_all_that_is_shared_is_found_in_the_end():
    for seed in range(SEEDS):
        live_through(seed)
