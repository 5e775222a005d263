"""Sharing where events cross each other: queues, reloads, echoes and old age. Runs on every interpreter."""

from gwagent.base import ip
from tests.unit.home import WRAP, A, query, response
from tests.unit.sharing import (
    GUEST,
    IPP,
    LAPTOP,
    PRINTER,
    PRINTERS,
    PTR,
    Device,
    House,
    address,
    asks,
    name,
    rr,
)


def spend_budget(house):
    budget = house.net.segments["guest"].answer_budget
    while budget.ready(house.now):
        budget.take(house.now)


def test_a_goodbye_for_one_address_spares_one_that_differs_as_letters_do():
    device = Device(at="10.0.1.97")  # 97 is "a", and 65 is "A"
    house = House(devices=[device])
    house.hear("iot", device.at, response(address("printer", "10.0.1.65", 0)))
    house.run(1000)
    assert not house.crossed(goodbyes=True)


def test_a_host_away_keeps_its_name_when_it_says_goodbye_to_an_old_address():
    house = House(devices=[Device()])
    house.hear("guest", GUEST, response(address("printer", GUEST), address("printer", "10.0.0.6", 0)))
    house.look()
    house.run(2000)
    assert name("printer") not in [owner for owner, _, _ in house.crossed()]


def test_a_reflected_link_local_address_is_no_rival():
    device = Device()
    device.addresses.append("fe80::5")
    house = House(devices=[device])
    house.hear("guest", "10.0.0.2", device.bundle())
    house.run(1000)
    assert not house.crossed(goodbyes=True)
    house.hear("guest", GUEST, response(address("printer", "fe80::6")))
    house.run(1000)
    assert house.offered()[0]["host"] != "printer.local"


def test_a_service_follows_its_host_out_of_the_address_list_and_back():
    device = Device()
    house = House(PRINTERS + "list address %s\n" % PRINTER, devices=[device])
    house.hear("iot", PRINTER, response(address("printer", "10.0.1.6")))
    house.run(2000)
    assert (IPP, PTR, device.instance) in house.crossed(goodbyes=True)
    house.hear("iot", PRINTER, response(address("printer", PRINTER)))
    house.run(2000)
    assert house.found() == {device.instance}


def test_what_waits_for_budget_does_not_cross_after_a_reload_has_excluded_it():
    for shares, found in (("", 0), (PRINTERS + "list address %s\n" % PRINTER, 1)):
        device = Device()
        device.addresses.append("10.0.1.6")
        house = House(devices=[device])
        house.announce_device(device)
        house.wait(49)
        spend_budget(house)
        house.wait(1)
        house.look(port=4000)
        assert not house.answers()
        house.devices = []
        house.share(shares)
        house.run(3000)
        assert (name("printer"), A, ip.parse("10.0.1.6")) not in house.crossed()
        assert len(house.found()) == found


def test_the_first_goodbyes_end_every_listing_in_case_the_budget_ends_before_the_rest():
    devices = [Device("Printer %d" % n, "printer%d" % n, "10.0.1.%d" % (10 + n)) for n in range(20)]
    house = House(devices=devices)
    house.share("")
    assert [each.kind for each in house.answers()[0].records[:20]] == [PTR] * 20


def test_a_new_subtype_displaces_the_oldest():
    device = Device()
    house = House(devices=[device])
    for number in range(30):
        subtype = name("_%d._sub._ipp._tcp" % number)
        house.hear("iot", PRINTER, response(rr(subtype, PTR, device.instance)))
        house.run(1100)
        assert (subtype, PTR, device.instance) in house.crossed()


def test_an_expired_record_does_not_return_when_the_clock_wraps():
    device = Device()
    device.addresses.append("fd00:1::5")
    house = House(devices=[device])
    device.addresses.pop()
    for _ in range(3):
        house.announce_device(device)
        house.run(2000000)
    house.elapsed = WRAP + 5000
    house.announce_device(device)
    house.sent.clear()
    house.look()
    house.run(1000)
    assert house.found()
    assert ip.parse("fd00:1::5") not in [data for _, _, data in house.crossed()]


def test_a_question_that_a_packet_repeats_counts_once():
    house = House(devices=[Device()])
    house.hear("guest", GUEST, query(*[asks(IPP, PTR)] * 50, ident=77), 4000)
    house.run(1000)
    assert len([sent for sent in house.answers() if sent.to]) == 1


def test_a_share_that_begins_just_after_a_browse_offers_what_that_found():
    device = Device()
    house = House(devices=[device])
    house.look()
    house.run(500)
    house.share(PRINTERS + "list to lan\n")
    house.run(2000)
    assert house.found("lan") == {device.instance}


def test_a_name_is_asked_for_again_if_the_question_never_got_its_budget():
    house, device = House(), Device()
    budget = house.net.segments["guest"].query_budget
    house.announce_device(device)
    for _ in range(2500):
        while budget.ready(house.now + 1):
            budget.take(house.now + 1)
        house.wait(1)
    assert not house.sent
    house.run(2000)
    assert house.found() == {device.instance}


def test_a_home_says_no_goodbye_for_a_device_that_has_moved_to_another():
    from_lan = PRINTERS.replace("iot", "lan")
    house = House(PRINTERS + from_lan, devices=[Device()])
    house.devices = []
    house.run(130000)
    house.announce_device(Device(at=LAPTOP, segment="lan"))
    house.run(1000)
    assert house.found()
    house.sent.clear()
    house.share(from_lan)
    house.run(1000)
    assert not house.crossed(goodbyes=True)
