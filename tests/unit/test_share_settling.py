"""Devices come, go, move and lose packets. Once things settle, away lists what home does.

Runs on every interpreter.
"""

import sys

from tests.unit.air import Air, Browser, Responder, as_announced
from tests.unit.home import WRAP, response
from tests.unit.sharing import IPP, PRINTERS, address, name

KINDS = ("_ipp._tcp", "_ipps._tcp", "_ssh._tcp")
BROWSED = [name(kind) for kind in KINDS]
SEEDS = 4 if sys.implementation.name == "micropython" else 40


class Story:
    def __init__(self, seed):
        self.air = Air(PRINTERS, seed, start=WRAP - 200000)
        self.home = self.air.join(Browser("iot", "10.0.1.2", BROWSED))
        self.away = self.air.join(Browser(kinds=BROWSED))
        self.present, self.leases = {}, 10

    def lease(self):
        self.leases += 1
        return "10.0.1.%d" % self.leases

    def step(self):
        air, dice = self.air, self.air.dice
        number = dice.below(6)
        device, event = self.present.get(number), dice.below(6)
        if not device:
            device = Responder("d%d" % number, "h%d" % number, self.lease(), KINDS[number % 3])
            self.present[number] = air.join(device)
        elif event < 2:
            self.present.pop(number).leave(with_goodbye=event)
        elif event < 4:
            if event == 2:
                air.say(device, response(address(device.host, device.at, 0)))
            device.at = self.lease()
            device.addresses = [device.at]
            device.begin()
        else:
            device.txt, device.port = b"\x03v=%d" % dice.below(10), device.port + event - 4
            device.begin()
        air.run(dice.pick((0, 40, 300, 1500, 5000, 40000)))

    def check(self, seed):
        shared = [each for each in self.present.values() if each.type != BROWSED[2]]
        at_home = {key: each for key, each in self.home.resolved().items() if not key.endswith(BROWSED[2])}
        assert self.away.resolved() == as_announced(*shared), seed
        assert self.away.listed() == set(at_home), seed
        assert len(self.air.offered()) == len(shared), seed
        assert not [
            each for each in self.away.cache if b"_ssh" in each[0] or each[0] in (name("h2"), name("h5"))
        ]


def test_without_loss_both_agree_within_minutes():
    for seed in range(SEEDS):
        story = Story(seed)
        for _ in range(3):
            for _ in range(15):
                story.step()
            story.air.run(200000)
            story.check(seed)
            story.air.sent.clear()


def test_after_heavy_loss_both_agree_once_their_caches_have_turned_over():
    for seed in range(SEEDS // 4):
        story = Story(seed)
        story.air.loss = 30
        for _ in range(40):
            story.step()
        story.air.loss = 0
        story.air.run(4700000)
        story.check(seed)
        assert story.home.held(IPP, 12) == story.away.held(IPP, 12)
