"""Large houses, and devices that would fill the table. Runs on every interpreter."""

import sys

from gwagent.settings import config
from gwagent.share import space
from tests.unit.air import Air, Responder, printers
from tests.unit.home import WRAP
from tests.unit.sharing import PRINTERS, PTR, Device, House


def test_five_hundred_services_cross_even_from_one_address():
    house = House()
    for number in range(500):
        device = Device("Printer %d" % number, "printer%d" % number)
        device.txt, device.addresses = b"\xff" + b"x" * 255, ["10.0.1.%d" % (2 + number % 250), "fd00:1::5"]
        house.announce_device(device)
    house.run(6000)
    assert len(house.found()) == len(house.offered()) == 500
    assert house.relay.commons.space.was_full is None


def test_one_share_to_ten_segments_crosses_whole_to_each():
    air, names = Air(""), ["away%d" % number for number in range(10)]
    air.configure({each: [] for each in names + ["iot"]})
    for each in names:
        air.net.segments[each].attach([], [air._link(air.net.segments[each], False)])
    text = "".join(["config segment %s\noption device %s\n" % (each, each) for each in names + ["iot"]])
    text += PRINTERS.replace("guest", "'%s'" % " ".join(names))
    air.peers = printers(100 if sys.implementation.name == "micropython" else 200)
    for peer in air.peers:
        peer.air = air
    air.relay.configure(air.now, config.parse(text.encode(), "")["shares"], air.limits)
    air.run(2900)
    assert {len(air.found(each)) for each in names} == {len(air.peers)}


def test_a_device_that_keeps_renaming_itself_crowds_out_only_its_own_old_names():
    air = Air(peers=printers(3), start=WRAP - 5000)
    for number in range(520):
        renamed = Device("Name %d" % number, "host%d" % number, "10.0.1.9")
        renamed.txt = (b"\xff" + b"x" * 255) * 5
        air.announce_device(renamed)
        air.run(100)
        air.sent.clear()
    honest = air.join(Responder("Honest", "honest"))
    air.run(2000)
    assert {honest.instance, renamed.instance} <= air.found()
    assert {"p0", "p1", "p2"} < {each["name"] for each in air.offered()}
    assert air.relay.commons.space.was_full is not None
    assert max(air.relay.commons.space.held_by.values()) <= space.BYTES_PER_SENDER


def test_when_all_is_full_the_greediest_makes_room_for_a_newcomer():
    house = House()
    for number in range(700):
        device = Device("Name %d" % number, "host%d" % number, "10.0.1.%d" % (8 + number % 2))
        device.txt = (b"\xff" + b"x" * 255) * 5
        house.announce_device(device)
    assert house.relay.commons.space.used > space.BYTES_IN_ALL - 3000
    honest = Device("Honest", "honest")
    honest.txt = device.txt
    house.announce_device(honest)
    assert honest.instance.lower() in house.relay.homes[house.net.segments["iot"]].table.services
    assert house.relay.commons.space.used <= space.BYTES_IN_ALL


def test_what_is_not_shared_takes_only_a_small_part_of_the_table():
    house = House()
    for number in range(400):
        house.announce_device(Device("x%d" % number, "h%d" % number, kind="_ssh._tcp"))
    assert 200 * 1024 < house.relay.commons.space.used <= 256 * 1024
    house.announce_device(Device())
    house.run(1000)
    assert [kind for _, kind, _ in house.crossed()][:1] == [PTR]
    assert house.relay.commons.space.was_full is None
