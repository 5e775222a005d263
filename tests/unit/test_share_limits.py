"""Sharing's budgets and bounds. Runs on every interpreter."""

from gwagent.share import space
from tests.unit.home import WRAP, A, query, question, record, response, uuid
from tests.unit.sharing import GUEST, IPP, LAPTOP, PRINTERS, PTR, SRV, Device, House, asks, name
from tests.unit.test_proxy_limits import within

BOTH = (False, True)
TO_BOTH = PRINTERS + "list to lan\n"


def sixty(one_sender=False):
    devices = [Device("Printer %d" % n, "printer%d" % n, "10.0.1.%d" % (10 + n)) for n in range(60)]
    for device in devices:
        device.txt = (b"\xc7" + b"x" * 199) * 3
        device.at = devices[0].at if one_sender else device.at
    return devices


def listed(house, ipv6):
    records = [record for sent in house.answers("guest") if sent.ipv6 == ipv6 for record in sent.records]
    return {record.data for record in records if record.kind == PTR}


def test_one_browse_finds_sixty_devices_on_both_families():
    for one_sender in (False, True):
        house = House(TO_BOTH, families=BOTH)
        house.devices = sixty(one_sender)
        house.look()
        house.run(2000)
        for ipv6 in BOTH:
            heard = listed(house, ipv6)
            assert heard == {device.instance for device in house.devices}


def test_one_browse_finds_fifty_printers_of_three_types_each():
    house = House(families=BOTH)
    kinds = ("_ipp._tcp", "_ipps._tcp", "_printer._tcp")
    house.devices = [
        Device("p%d" % n, "p%d" % n, "10.0.1.%d" % (10 + n), kind) for n in range(50) for kind in kinds
    ]
    house.hear("guest", GUEST, query(*[asks(name(kind), PTR) for kind in kinds]))
    house.run(5000)
    for ipv6 in BOTH:
        assert len(listed(house, ipv6)) == 150


def resolves_at_once(house, number):
    house.hear("lan", LAPTOP, query(question(uuid(number))))
    house.wait(60)
    asked = any(sent.questions == [(name(uuid(number)), A)] for sent in house.queries("iot"))
    house.hear("iot", "10.0.1.200", response(record(uuid(number), "10.0.1.200")))
    house.wait(40)
    return asked and (name(uuid(number)), A, b"\x0a\0\x01\xc8") in house.crossed("lan")


def test_few_invented_questions_cross_and_candidates_resolve_meanwhile():
    house = House(TO_BOTH, WRAP - 5000, BOTH)
    for number in range(8000):
        invented = name("x%d" % number, "_sub._ipp._tcp" if number % 2 else "_ipp._tcp")
        house.look(invented, PTR if number % 2 else SRV)
        house.wait(number % 2)
        if number % 2000 == 1000:
            assert resolves_at_once(house, number)
    house.wait(10000)
    assert 50 < len([sent for sent in house.queries("iot") if b"_ipp" in sent.packet]) <= 170


def test_a_flood_of_announcements_keeps_to_the_budgets_and_its_share_of_the_table():
    house = House(TO_BOTH, WRAP - 5000, BOTH)
    for number in range(1000):
        house.announce_device(Device("x%d" % number, "h%d" % number))
        house.wait(4)
        for sent in house.sent[-20:]:
            sent.records = sent.questions = []  # only their times count, and they would fill the heap
        if number % 300 == 200:
            assert resolves_at_once(house, number)
    assert space.BYTES_PER_SENDER // 2 < house.relay.commons.space.used <= space.BYTES_PER_SENDER + 4096
    honest = Device("Honest", "honest", "10.0.1.9")
    house.announce_device(honest)
    house.run(3000)
    assert honest.instance in house.found()
    assert within(house.answers("guest"), 50, 100)
    assert within(house.queries("guest"), 20, 64)
    assert within(house.sent, 200, 400)


def test_forged_senders_cannot_outgrow_the_table_and_once_quiet_it_holds_nothing():
    house = House(families=BOTH)
    house.on_send = lambda *_: None
    for number in range(1100):
        device = Device("x%d" % number, "h%d" % number, "fd00:1::%x" % (number + 2))
        device.txt = b"\xff" + b"x" * 255
        house.announce_device(device)
        house.wait(3)
    assert space.BYTES_IN_ALL // 2 < house.relay.commons.space.used <= space.BYTES_IN_ALL
    house.wait(5000000)
    assert (house.relay.commons.space.used, house.relay.commons.space.held_by, house.offered()) == (0, {}, [])
    assert not house.relay.commons.space.names
    house.share("")
    house.wait(3600000)
    assert house.next_delay() is None


def test_a_flood_of_browses_costs_the_home_at_most_one_question_a_second():
    for sources, questions in (([GUEST, "10.0.0.6"], 4), ([GUEST], 1)):
        house = House(devices=[Device()])
        for _ in range(399):
            for source in sources:
                house.hear("guest", source, query(asks(IPP, PTR)))
            house.run(10)
        assert len(house.queries()) == questions
        assert len(house.answers()) <= 4
