"""What a share lets cross, and how. Runs on every interpreter."""

import struct

from gwagent.base import ip
from tests.unit.home import AAAA, ANY, A, query, response, uuid
from tests.unit.sharing import (
    GUEST,
    IPP,
    LAPTOP,
    PRINTER,
    PRINTERS,
    PTR,
    SRV,
    TXT,
    Device,
    House,
    address,
    asks,
    name,
    rr,
)

ENUMERATION = name("_services._dns-sd._udp")


def alias_of(house, device):
    """The host name that its last SRV record led to."""
    target = [data for owner, kind, data in house.crossed() if (owner, kind) == (device.instance, SRV)][-1][
        6:
    ]
    assert (target, A, ip.parse(device.at)) in house.crossed()
    return target[1 : target[0] + 1].decode() + ".local"


def offering(shares=PRINTERS, **options):
    device = Device(**options)
    return House(shares, devices=[device]), device


def test_a_browse_is_asked_afresh_and_answered_with_a_whole_bundle():
    house, device = offering()
    house.hear(
        "guest", GUEST, query(asks(IPP, PTR, 0x8001), known=[rr(IPP, PTR, name("Secret", "_ipp._tcp"))])
    )
    house.run(500)
    question, bundle = house.sent
    assert (question.segment, question.packet) == ("iot", query(asks(IPP, PTR)))
    assert (bundle.segment, bundle.to) == ("guest", None)
    assert [(each.kind, each.flush, each.ttl) for each in bundle.records] == [
        (PTR, False, 4500),
        (SRV, True, 120),
        (TXT, True, 4500),
        (A, True, 120),
    ]
    assert bundle.packet[11] == 1  # an NSEC record denies the other family
    assert house.found() == {device.instance}


def test_a_device_that_has_gone_is_not_answered_for():
    house, _ = offering()
    house.devices = []
    house.look()
    house.run(3000)
    assert not house.answers()


def test_nothing_else_crosses_in_either_direction():
    house, device = offering()
    house.announce_device(Device("TV", "tv", "10.0.1.6", "_googlecast._tcp"))
    house.announce_device(Device("Mine", "mine", GUEST, segment="guest"))
    house.announce_device(Device("Stray", "stray", LAPTOP))
    house.devices = []
    for owner, kind in ((name("_googlecast._tcp"), PTR), (name("tv"), A), (name("stray"), 13), (IPP, TXT)):
        house.look(owner, kind)
    house.look(segment="lan", source=LAPTOP)
    house.look(segment="iot", source=PRINTER)
    probe = query(asks(name("New", "_ipp._tcp"), ANY), authority=[rr(name("New", "_ipp._tcp"), TXT, b"\0")])
    house.hear("guest", GUEST, probe)
    house.hear("iot", PRINTER, query(asks(device.instance, ANY), authority=[device.records()[1][2]]))
    house.run(5000)
    assert {(sent.segment, sent.is_query) for sent in house.sent} == {("iot", True)}
    assert {owner for sent in house.sent for owner, _ in sent.questions} == {
        name("stray"),
        name("Stray", "_ipp._tcp"),
    }


def test_only_usable_addresses_of_the_home_cross_and_all_in_one_packet():
    house = House()
    device = Device()
    device.addresses += ["fe80::5", "169.254.1.1", LAPTOP, "fd00:1::5"]
    house.announce_device(device)
    house.run(1000)
    (bundle,) = house.answers()
    assert [ip.text(each.data) for each in bundle.records[3:]] == [PRINTER, "fd00:1::5"]
    assert bundle.packet[11] == 0


def test_an_address_list_admits_only_those_devices_whoever_sends_their_records():
    house = House(PRINTERS + "list address 10.0.1.4/31\n")
    allowed, other = Device(), Device("Other", "other", "10.0.1.6")
    house.hear("iot", other.at, allowed.bundle())
    house.hear("iot", allowed.at, other.bundle())
    house.run(1000)
    house.look(name("other"), A)
    assert house.found() == {allowed.instance}
    assert not house.queries("iot")


def test_records_in_separate_packets_in_any_order_arrive_whole():
    for gap in (10, 300):
        for order in ((0, 1, 2, 3), (3, 2, 1, 0), (2, 0, 3, 1)):
            house, device = House(), Device("Büro v2.0")
            device.txt = b""
            for index in order:
                house.hear("iot", PRINTER, response(device.records()[index][2]))
                house.run(gap)
            house.run(500)
            bundle = house.answers()[0]
            assert {each.kind: each.data for each in bundle.records if each.kind in (PTR, TXT)} == {
                PTR: device.instance,
                TXT: b"\0",
            }
            assert len(bundle.records) == 4
            assert house.offered()[0]["name"] == "Büro v2.0"


def test_a_missing_part_is_asked_for_but_not_for_ever():
    device = Device()
    device.answers_whole = False
    house = House(devices=[device])
    assert [each["port"] for each in house.offered()] == [631]
    house = House()
    house.devices, device.addresses = [device], ["fe80::5"]
    house.announce_device(device)
    house.run(10000)
    assert 1 < len(house.queries("iot")) < 6
    house.run(3600000)
    assert len(house.queries("iot")) < 60  # most of them renew its SRV record
    assert not house.answers()


def test_a_change_and_a_goodbye_cross_within_two_seconds():
    house, device = offering()
    house.announce_device(device)
    house.run(100)
    house.sent.clear()
    device.port, device.txt, device.addresses = 632, b"\x03new", ["10.0.1.7"]
    house.hear("iot", PRINTER, response(address("printer", PRINTER, 0)))
    house.announce_device(device)
    house.run(1900)
    assert (device.instance, TXT, b"\x03new") in house.crossed()
    assert (name("printer"), A, ip.parse("10.0.1.7")) in house.crossed()
    assert not house.crossed(goodbyes=True)
    assert [(each["port"], each["addresses"]) for each in house.offered()] == [(632, ["10.0.1.7"])]
    house.sent.clear()
    house.hear(
        "iot", PRINTER, response(rr(IPP, PTR, device.instance, 0), rr(IPP, PTR, name("x", "_ipp._tcp"), 0))
    )
    house.run(100)
    assert sorted([kind for _, kind, _ in house.crossed(goodbyes=True)]) == [A, PTR, TXT, SRV]
    assert not house.offered()


def test_ending_or_narrowing_a_share_says_goodbye():
    for shares in ("", PRINTERS.replace("printers", "cast"), PRINTERS + "list address 10.0.1.9\n"):
        house, device = offering()
        house.share(shares)
        assert sorted([kind for _, kind, _ in house.crossed(goodbyes=True)]) == [A, PTR, TXT, SRV]
        house.announce_device(device)
        house.run(3000)
        assert not house.crossed()


def test_a_target_and_a_listed_host_resolve_by_name_long_after_their_ttl():
    camera = Device("Camera", "camera", "10.0.1.9", "_rtsp._tcp")
    house = House(PRINTERS + "list host Camera.local\n", devices=[Device(), camera])
    house.run(600000)
    for host, at in (("printer", PRINTER), ("camera", camera.at)):
        house.sent.clear()
        house.look(name(host), A)
        house.run(500)
        assert house.crossed() == [(name(host), A, ip.parse(at))]
    assert [(each["type"], each["host"]) for each in house.offered()] == [
        ("", "camera.local"),
        ("_ipp._tcp", "printer.local"),
    ]


def test_subtypes_and_the_list_of_types_cross_for_shared_types_only():
    house, device = offering()
    universal = name("_universal._sub._ipp._tcp")
    house.look(universal)
    house.look(ENUMERATION)
    assert [sent.questions for sent in house.queries()] == [[(universal, PTR)], [(ENUMERATION, PTR)]]
    listings = [rr(ENUMERATION, PTR, kind) for kind in (IPP, name("_ssh._tcp"))]
    house.hear("iot", PRINTER, response(rr(universal, PTR, device.instance), *listings))
    house.run(500)
    pointers = {(owner, data) for owner, kind, data in house.crossed() if kind == PTR}
    assert pointers == {(universal, device.instance), (IPP, device.instance), (ENUMERATION, IPP)}


def test_legacy_askers_get_unicast_even_a_moment_after_one_another():
    house, device = offering()
    for port in (4000, 4001):
        house.look(port=port)
        house.run(200)
    house.look(source="10.9.9.9", port=4002)
    house.run(3000)
    replies = [sent for sent in house.answers() if sent.to]
    assert [sent.to for sent in replies] == [(GUEST, 4000), (GUEST, 4001)]
    for reply in replies:
        assert reply.packet.startswith(struct.pack(">6H", 77, 0x8400, 1, 1, 0, 3) + asks(IPP, PTR))
        assert {(each.flush, each.ttl) for each in reply.records} == {(False, 10)}
        assert reply.records[0].data == device.instance


def test_a_second_browse_within_a_second_is_answered_when_the_second_is_over():
    house, _ = offering()
    house.look()
    house.run(500)
    house.look(source="10.0.0.6")
    house.run(5000)
    assert len(house.queries()) == 1
    first, second = house.answers()
    assert 1000 <= second.at - first.at <= 1200


def test_a_service_whose_name_is_in_use_away_does_not_cross_until_that_host_has_gone():
    house = House(devices=[Device("Office", "own", GUEST, segment="guest"), Device()])
    house.announce_device(Device())
    house.run(5000)
    assert not house.answers()
    assert house.withheld() == [("Office", "name-taken")]
    del house.devices[0]
    house.run(36000)
    assert house.found() == {Device().instance}


def test_a_host_that_probes_away_gets_its_name_and_hears_no_rival():
    house, device = offering()
    house.hear("guest", GUEST, query(asks(name("printer"), ANY), authority=[address("printer", GUEST)]))
    house.devices.append(Device("Other", "printer", GUEST, "_ssh._tcp", "guest"))
    house.announce_device(device)
    house.look()
    house.run(9000)
    assert name("printer") not in {owner for owner, _, _ in house.crossed() + house.crossed(goodbyes=True)}
    assert [each["host"] for each in house.offered()] == [alias_of(house, device)]


def test_of_two_homes_with_one_name_the_first_heard_keeps_it():
    house = House(PRINTERS + PRINTERS.replace("iot", "lan"))
    house.announce_device(Device())
    house.run(100)
    house.announce_device(Device(at=LAPTOP, segment="lan"))
    house.run(3000)
    assert {ip.text(data) for _, kind, data in house.crossed() if kind == A} == {PRINTER}


def test_a_target_that_looks_like_a_candidate_has_one_proxy_and_is_in_no_status():
    house, _ = offering(PRINTERS + "list to lan\n", host=uuid(1))
    house.run(200000)
    house.sent.clear()
    house.look(name(uuid(1)), A, "lan", LAPTOP)
    (reply,) = house.sent  # the proxy's
    assert (reply.segment, [each.kind for each in reply.records]) == ("lan", [A])
    house.sent.clear()
    house.look(name(uuid(1)), A)
    assert [sent.questions for sent in house.sent] == [[(name(uuid(1)), A), (name(uuid(1)), AAAA)]]
    assert [(each["host"], each["to"]) for each in house.offered()] == [("", ["guest", "lan"])]


def test_a_name_that_is_not_text_is_made_safe_for_the_status():
    for label, shown in ((b"a\xff\x1bb", "a??b"), (b"\xed\xa0\x80", "???"), (b"\xc0\x80", "??")):
        house, device = House(), Device()
        device.instance = bytes([len(label)]) + label + IPP
        house.announce_device(device)
        house.run(500)
        assert house.found() == {device.instance}
        assert house.offered()[0]["name"] == shown


def test_two_gateways_that_share_both_ways_serve_the_device_and_fall_silent():
    shares = PRINTERS + "config share\noption from guest\nlist to iot\nlist service printers\n"
    houses = [House(shares, families=(False, True)) for _ in range(2)]
    device, found, last = Device(), [], 0
    for house in houses:
        house.devices = [device]
        house.look()
    for step in range(600):
        for number, house in enumerate(houses):
            house.run(50)
            found += [number] if house.found() else []
            packets, house.sent = house.sent, []
            for sent in packets:
                last = step
                houses[1 - number].hear(sent.segment, "fe80::1" if sent.ipv6 else "10.9.9.1", sent.packet)
    assert set(found) == {0, 1}
    assert last < 80
    assert not houses[0].withheld()
