"""Each bound and check of the relay, met by itself. Runs on every interpreter."""

import struct

from gwagent.base import ip
from gwagent.mdns.segment import SERVICES
from tests.unit.home import ANY, A, query, response
from tests.unit.sharing import GUEST, IPP, PRINTER, PRINTERS, PTR, SRV, Device, House, address, asks, name, rr

NOISE = query(asks(name("_x._tcp"), PTR))


def guests(count):
    return ["10.0.%d.%d" % (0 if number < 250 else 9, number % 250 + 2) for number in range(count)]


def is_heard(house, source):
    house.sent.clear()
    house.look(source=source)
    house.wait(0)
    return bool(house.queries("iot"))


def test_a_sender_may_have_only_so_many_packets_read():
    house = House()
    for _ in range(1000):
        house.hear("guest", GUEST, NOISE)
    assert not is_heard(house, GUEST)
    assert is_heard(house, "10.0.0.6")


def test_a_sender_pays_for_the_length_of_its_packets():
    house = House()
    for _ in range(130):
        house.hear("guest", GUEST, query(*[asks(name("_x._tcp"), PTR)] * 250))
    assert not is_heard(house, GUEST)


def test_a_segment_may_have_only_so_many_packets_read():
    house = House()
    for source in guests(4) * 500:
        house.hear("guest", source, NOISE)
    assert not is_heard(house, "10.0.0.99")
    house.wait(100)
    assert is_heard(house, "10.0.0.99")


def test_packets_that_wait_to_be_read_take_only_so_much_memory():
    house = House()
    link, packet = house.net.segments["guest"].links[0], memoryview(NOISE + bytes(8000))
    for _ in range(100):
        house.relay.receive(house.now, link, packet, len(packet), ip.parse(GUEST), 5353)
    assert 40 < link.segment.limited < 60


def test_senders_beyond_the_table_share_one_budget():
    house = House()
    for source in guests(300):
        house.hear("guest", source, NOISE)
    assert len(house.relay.intake.hosts.tables[house.net.segments["guest"]]) == 257


def test_idle_senders_make_way_for_a_newcomer():
    house = House()
    for source in guests(256):
        house.hear("guest", source, NOISE)
    house.wait(2000)
    house.hear("guest", "10.0.8.1", NOISE)
    assert list(house.relay.intake.hosts.tables[house.net.segments["guest"]]) == [ip.parse("10.0.8.1")]


def test_only_flooders_are_muted_only_so_many_and_never_one_of_the_crowd():
    house = House()
    hosts, link = house.relay.intake.hosts, house.net.segments["guest"].links[0]
    sources = [ip.parse(source) for source in guests(258)]
    for source in sources:
        hosts.find(house.now, link.segment, source).work.take(house.now)
    for source in sources[-1:] * 40 + sources[:10] * 31:
        hosts.strike(house.now, link, source)
    assert not link.muted[SERVICES]
    for source in sources[:10]:
        hosts.strike(house.now, link, source)
    assert link.muted[SERVICES] == sources[:8]


def asked_at_home(house):
    house.wait(900)
    return {owner for sent in house.queries("iot") for owner, _ in sent.questions}


def invent(house, source, count):
    house.hear(
        "guest", source, query(*[asks(name("%s-%d" % (source, n), "_ipp._tcp"), SRV) for n in range(count)])
    )


def test_one_sender_may_ask_for_only_so_many_unknown_names():
    house = House()
    invent(house, GUEST, 50)
    assert len(asked_at_home(house)) == 32


def test_all_senders_together_may_ask_for_only_so_many_unknown_names():
    house = House()
    for source in guests(20):
        invent(house, source, 30)
    assert 250 < len(asked_at_home(house)) <= 512


def test_only_so_many_legacy_askers_wait():
    for sources, served in (([GUEST], 16), (guests(5), 64)):
        house = House(devices=[Device()])
        for source in sources:
            for port in range(4000, 4020):
                house.look(source=source, port=port)
        house.run(3000)
        assert len({sent.to for sent in house.answers() if sent.to}) == served


def test_only_so_many_names_in_use_away_are_remembered():
    house = House()
    for number in range(400):
        house.hear("guest", GUEST, response(address("host%d" % number, GUEST)))
    assert house.names_heard_away() == 256


def test_a_response_from_another_port_and_a_legacy_question_from_off_the_link_are_ignored():
    house = House()
    house.hear("iot", PRINTER, Device().bundle(), 4000)
    house.look(source="10.9.9.9", port=4000)
    house.run(1000)
    assert not house.answers()
    assert not house.queries("iot")


def test_no_name_outside_local_crosses():
    house, device, bank = House(), Device(), b"\x04bank\x07example\0"
    records = [record for _, kind, record in device.records() if kind not in (SRV, A)]
    records += [
        rr(device.instance, SRV, struct.pack(">3H", 0, 0, 631) + bank),
        rr(bank, A, ip.parse(PRINTER)),
    ]
    house.hear("iot", PRINTER, response(*records))
    house.hear("iot", PRINTER, Device("Other").bundle().replace(b"_tcp\x05local", b"_tcp\x05locum"))
    house.look(bank, ANY)
    house.run(3000)
    assert not [sent for sent in house.sent if sent.segment == "guest" and b"\x04bank" in sent.packet]
    assert not [sent for sent in house.sent if b"locum" in sent.packet]


def test_names_are_checked_again_when_a_link_has_changed():
    house = House(devices=[Device()])
    house.devices.append(Device(at=GUEST, segment="guest"))
    guest = house.net.segments["guest"]
    guest.attach(guest.prefixes, [house._link(guest, False)])
    house.share(PRINTERS)
    house.run(1000)
    house.sent.clear()
    house.look(IPP)
    house.run(3000)
    assert not house.crossed()
