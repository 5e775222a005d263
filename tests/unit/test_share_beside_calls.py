"""Nothing that sharing does may cost a call. Runs on every interpreter."""

import os

from gwagent.base import ip
from gwagent.ice.registry import Registry
from gwagent.mdns.segment import CANDIDATES, SERVICES
from tests.unit.home import A, query, uuid
from tests.unit.sharing import IPP, LAPTOP, PRINTERS, PTR, Device, House, asks, name

TO_LAN = PRINTERS.replace("guest", "lan")


def crowd(count, shares=TO_LAN):
    house = House(shares, families=(False, True))
    house.devices = [Device("p%d" % n, "p%d" % n, "10.0.1.%d" % (10 + n)) for n in range(count)]
    for device in house.devices:
        device.txt = b"\xff" + b"x" * 255
    house.look(segment="lan", source=LAPTOP)
    return house


def resolves_without_waiting(house, number):
    house.ask("lan", LAPTOP, uuid(number))
    house.announce("iot", "10.0.1.250", uuid(number))
    return house.crossed("lan")[-1:] == [(name(uuid(number)), A, ip.parse("10.0.1.250"))]


def muted(house, traffic):
    return [
        each
        for segment in house.net.segments.values()
        for link in segment.links
        for each in link.muted[traffic]
    ]


def test_ending_a_share_just_after_a_browse_mutes_nobody_and_delays_no_call():
    house = crowd(100)
    house.run(600)
    house.share("")
    assert not muted(house, CANDIDATES) + muted(house, SERVICES)
    assert all(resolves_without_waiting(house, number) for number in range(20))


def test_the_routers_own_names_mute_nobody():
    house = House()
    registry = Registry(house.proxy, os.urandom)
    for scope in range(256):
        registry.name_for(house.now, str(scope), ip.parse("10.0.2.1"), 60)
        registry.release(house.now, str(scope))
        assert not muted(house, CANDIDATES)
    assert not house.proxy.hosts.tables


def test_a_guest_that_keeps_browsing_pays_for_the_table_and_can_still_call():
    house = crowd(200)
    house.run(8000)
    browse = query(asks(IPP, PTR), *[asks(name("_%d._sub._ipp._tcp" % n), PTR) for n in range(4)])
    house.devices = []
    for number in range(240):
        house.hear("lan", LAPTOP, browse)
        house.wait(12)
        if number % 40 == 0:
            house.sent.clear()
            assert resolves_without_waiting(house, number)
    assert not muted(house, CANDIDATES)


def test_the_relay_does_nothing_in_the_callback_that_takes_a_packet():
    house = House(devices=[Device()])
    link, packet = house.net.segments["guest"].links[0], memoryview(query(asks(IPP, PTR)))
    house.relay.receive(house.now, link, packet, len(packet), ip.parse("10.0.0.5"), 5353)
    house.net.agenda.run(house.now)
    assert not house.sent
    house.wait(0)
    assert house.queries("iot")


def test_overlapping_shares_list_every_service_but_not_without_bound():
    house = crowd(60, TO_LAN * 32)
    house.run(5000)
    report = house.report()
    lines = sorted(report.offered)
    assert len(report.offered[lines[0]]) == 60
    assert sum(map(len, report.offered.values())) == 60 + 256
    assert {len(report.offered[line]) + report.omitted.get(line, 0) for line in lines} == {60}
