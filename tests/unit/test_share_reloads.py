"""What is under way when a reload, a link change or an error comes. Runs on every interpreter."""

from gwagent.base import ip
from gwagent.mdns.writer import QUERY, Packet
from gwagent.settings import config
from gwagent.share import offers, verdicts
from gwagent.share.names import ENUMERATION
from tests.unit.air import Air, Browser, Responder, as_announced, printers
from tests.unit.home import A, query, response
from tests.unit.sharing import (
    GUEST,
    IPP,
    PRINTER,
    PRINTERS,
    PTR,
    SEGMENTS,
    SRV,
    Device,
    House,
    asks,
    name,
    rr,
)

CAST = "config share\noption from iot\nlist to guest\nlist service cast\n"
TO_LAN = PRINTERS.replace("guest", "lan")


def reload_only(house, shares):
    """The chores that follow have not had their turn yet."""
    house.relay.configure(house.now, config.parse((SEGMENTS + shares).encode(), "")["shares"], house.limits)


def starve(house, budget, seconds=2):
    budget.take(house.now, budget._size // 2000 + seconds * budget._rate)


def has_crossed(house, text):
    return any(text in sent.packet for sent in house.sent if sent.segment == "guest")


def test_a_share_that_is_back_before_its_end_has_been_worked_off_offers_all():
    air = Air(PRINTERS + TO_LAN, peers=printers(20))
    reload_only(air, TO_LAN)
    air.net.chores.run_one(air.now)
    reload_only(air, PRINTERS + TO_LAN)
    air.run(1000)
    assert [each["to"] for each in air.offered()].count(["guest"]) == 20


def test_a_new_type_is_not_listed_once_its_share_has_ended():
    house = House(PRINTERS + CAST)
    house.look(ENUMERATION)
    house.announce_device(Device())
    while not house.found():
        house.run(10)
    house.share(CAST)
    house.run(1000)
    assert (ENUMERATION, PTR, IPP) not in house.crossed()


def test_a_type_is_not_listed_for_one_who_asks_while_its_share_is_ending():
    house = House(PRINTERS + CAST, devices=[Device()])
    link, packet = house.net.segments["guest"].links[0], memoryview(query(asks(ENUMERATION, PTR)))
    house.relay.receive(house.now, link, packet, len(packet), ip.parse(GUEST), 5353)
    reload_only(house, CAST)
    house.run(1000)
    assert not house.crossed()


def test_a_name_that_waits_for_budget_is_not_asked_for_away_once_its_share_has_ended():
    house, tv = House(PRINTERS + CAST), Device("TV", "tv", "10.0.1.6", "_googlecast._tcp")
    starve(house, house.net.segments["guest"].query_budget)
    house.announce_device(Device())
    house.announce_device(tv)
    house.run(500)
    house.share(CAST)
    house.run(4000)
    assert not has_crossed(house, b"Office")
    assert house.found() == {tv.instance}


def test_a_name_of_ours_gives_no_excluded_address_while_its_service_is_withheld():
    device, phone = Responder(), Responder("Phone", at=GUEST, kind="_x._tcp", segment="guest")
    device.addresses.append("10.0.1.6")
    air = Air(peers=[device, phone])
    alias = name(air.offered()[0]["host"][:-6])
    air.join(Responder(host="other", at="10.0.0.6", segment="guest"))
    air.run(2000)
    air.share(PRINTERS + "list address %s\n" % PRINTER)
    air.sent.clear()
    air.look(alias, A)
    air.run(2000)
    assert air.withheld() == [("Office", "name-taken")]
    assert not has_crossed(air, ip.parse("10.0.1.6"))


def test_what_a_device_took_back_just_before_its_share_ended_is_forgotten():
    device = Device()
    house = House(PRINTERS + "list address 10.0.1.99\n" + CAST.replace("iot", "lan"), devices=[device])
    house.announce_device(device, 0)
    house.share(CAST.replace("iot", "lan"))
    house.run(1000)
    assert not house.relay.aways[house.net.segments["guest"]].offers.withheld


def test_what_found_no_room_among_the_names_is_offered_once_there_is_some():
    most, offers.NAMES_IN_ALL = offers.NAMES_IN_ALL, 2
    try:
        first, second = printers(2)
        air = Air(PRINTERS + "list host camera\n", peers=[first])
        air.join(second)
        air.join(Responder("Shell", "camera", kind="_ssh._tcp"))
        air.run(2000)
        assert air.withheld() == [("camera", "full"), ("p1", "full")]
        first.leave(with_goodbye=True)
        air.run(20000)
        assert len(air.withheld()) < 2
    finally:
        offers.NAMES_IN_ALL = most
    air.run(3700000)
    assert not air.withheld()
    assert air.relay.commons.space.was_full is None  # or it would be recent again when the clock wraps


def test_news_waits_for_a_device_that_cannot_be_asked_yet():
    air = Air(TO_LAN, peers=[Responder()])
    browser = air.join(Browser(pause=3600000))
    starve(air, air.net.segments["iot"].query_budget, 14)
    for number in range(8):
        air.look(name("x%d" % number, "_ipp._tcp"), SRV, "lan", "10.0.2.5")
    air.share(TO_LAN + PRINTERS)
    air.run(20000)
    assert browser.resolved() == as_announced(Responder())


def test_a_flood_of_subtypes_and_their_goodbyes_neither_piles_up_nor_silences_the_rest():
    device, honest = Device(), Device("Honest", "honest", "10.0.1.9")
    house = House(devices=[device], families=(False, True))
    for number in range(200):
        subtypes = [name("_%s%d-%d._sub._ipp._tcp" % ("x" * 50, number // 2, n)) for n in range(30)]
        house.hear("iot", PRINTER, response(*[rr(at, PTR, device.instance, ~number & 1) for at in subtypes]))
        if number == 120:
            house.announce_device(honest)
        house.run(40)
        if honest.instance in house.found():
            return
        house.sent.clear()
    raise AssertionError


def test_questions_for_missing_parts_do_not_pile_up():
    house = House()
    starve(house, house.net.segments["iot"].query_budget, 60)
    for number in range(30):
        instances = [name("%d-%d" % (number, n), "_ipp._tcp") for n in range(100)]
        for ttl in (120, 0):
            house.hear("iot", PRINTER, response(*[rr(IPP, PTR, each, ttl) for each in instances]))
            house.wait(40)
    assert len(house.relay.homes[house.net.segments["iot"]].asking.recent) == 4096


def test_changes_that_come_faster_than_they_are_judged_do_not_pile_up():
    house = House()
    link = house.net.segments["iot"].links[0]
    for number in range(45):
        instances = [name("%d-%d" % (number, n), "_ipp._tcp") for n in range(100)]
        packet = response(*[rr(IPP, PTR, each, ttl) for ttl in (120, 0) for each in instances])
        house.relay.receive(house.now, link, memoryview(packet), len(packet), ip.parse(PRINTER), 5353)
        house.do_chores()
    assert len(house.relay.homes[link.segment].table.changed) == 4100
    assert link.segment.limited == 4


def test_a_name_that_did_not_fit_a_packet_is_never_pointed_to():
    packet, last = Packet(QUERY), name("x" * 60, "_ipp._tcp")
    for _ in range(232):
        packet.ask(IPP, PTR)
    mark = packet.mark()
    packet.ask(last, SRV)
    assert not packet.fits(mark)
    packet.add(IPP, PTR, 1, 120, last)
    assert b"x" * 60 in packet.finish()


def fails_once(house, owner, attribute, milliseconds):
    """The daemon reports an error in a chore, such as a lack of memory, and goes on."""
    sound = getattr(owner, attribute)

    def fail(*_):
        setattr(owner, attribute, sound)
        raise MemoryError

    setattr(owner, attribute, fail)
    try:
        house.run(milliseconds)
    except MemoryError:
        return True
    setattr(owner, attribute, sound)
    return False


def test_an_error_while_the_offers_are_judged_anew_does_not_hold_them_for_ever():
    air = Air(peers=[Responder()])
    reload_only(air, PRINTERS + CAST)
    assert fails_once(air, verdicts, "judge", 1)
    air.look()
    air.run(2000)
    assert air.found()


def test_an_error_in_the_upkeep_does_not_end_it():
    device = Responder()
    air = Air(peers=[device])
    assert fails_once(air, air.relay.homes[air.net.segments["iot"]]._upkeep, "visit", 16000)
    device.leave()
    air.run(150000)
    assert air.withheld() == [("Office", "silent")]


def test_errors_in_sending_do_not_end_the_questions():
    air = Air()
    air.run(50000)  # our own browses are far apart by then
    for _ in range(9):
        link, packet = air.net.segments["guest"].links[0], memoryview(query(asks(IPP, PTR)))
        air.relay.receive(air.now, link, packet, len(packet), ip.parse(GUEST), 5353)
        assert fails_once(air, air.net.segments["iot"].links[0], "send", 1500)
        air.run(2000)
    air.join(Responder())
    assert fails_once(air, link, "send", 2000)
    air.run(2000)
    assert air.found()
    air.look(name("Other", "_ipp._tcp"), SRV)
    air.run(100)
    assert b"Other" in air.queries("iot")[-1].packet
