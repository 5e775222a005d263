"""What is there stays listed, and what has gone goes. Runs on every interpreter."""

from gwagent.base import ip
from gwagent.share.relay import Relay
from tests.unit.air import Air, Browser, Responder, as_announced, printers
from tests.unit.home import AAAA, NSEC, A, query, response
from tests.unit.sharing import GUEST, IPP, PRINTER, PRINTERS, PTR, SRV, TXT, address, asks, name, rr

HOURLY = 3600000


def watched(*devices, shares=PRINTERS, **options):
    """With a browser away that has been running for so long that it no longer asks."""
    air = Air(shares, peers=devices, **options)
    browser = air.join(Browser(pause=HOURLY))
    air.run(2000)
    air.sent.clear()
    return air, browser


def test_after_a_restart_all_are_back_unasked_though_a_port_or_a_rule_comes_late():
    for late in (["iot"], ["guest"], ["iot", "guest"]):
        for lateness in (1000, 2500, 8000):
            air, browser = watched(*printers(10))
            assert len(browser.listed()) == 10
            air.share("")
            air.run(3000)
            assert not browser.listed()
            air.relay, air.cut_off = Relay(air.net), late
            air.share(PRINTERS)
            air.run(lateness)
            air.cut_off = []
            air.run(15000 - lateness)
            assert len(browser.listed()) == len(air.offered()) == 10, (late, lateness)


def test_a_firewall_rule_of_ours_that_comes_much_later_starts_it_all_again():
    air = Air("", peers=printers(3))
    browser = air.join(Browser(pause=HOURLY))
    air.cut_off = ["guest"]
    air.share(PRINTERS)
    air.run(600000)
    air.cut_off = []
    air.relay.begin_anew(air.now)
    air.run(5000)
    assert len(browser.listed()) == 3


def test_a_host_resolves_for_as_long_as_its_device_lives_though_nobody_browses():
    nas = Responder("Files", "nas", kind="_ipp._tcp")
    air = Air(peers=[nas])
    air.run(3 * HOURLY)
    assert not air.answers()
    air.look(name("nas"), A)
    air.run(300)
    assert air.crossed() == [(name("nas"), A, ip.parse(PRINTER))]
    nas.leave()
    air.run(150000)
    assert air.withheld() == [("Files", "silent")]
    assert (IPP, PTR, nas.instance) in air.crossed(goodbyes=True)
    air.run(HOURLY)
    assert not air.withheld()


def test_a_device_whose_answers_were_lost_comes_back_unasked():
    air, browser = watched(Responder())
    air.cut_off = ["iot"]
    air.run(200000)
    assert not browser.listed()
    air.cut_off = []
    air.run(130000)
    assert browser.resolved() == as_announced(Responder())


def test_a_device_with_a_new_lease_stays_listed_and_gets_no_goodbye():
    for says_goodbye, announces in ((True, True), (False, True), (False, False)):
        device = Responder()
        air, browser = watched(device)
        device.addresses = []
        if says_goodbye:
            air.say(device, response(address("printer", PRINTER, 0)))
            air.run(2000)
        device.at, device.addresses = "10.0.1.7", ["10.0.1.7"]
        air.say(device, device.bundle() if announces else response(address("printer", device.at)))
        air.run(6000)
        assert browser.resolved() == as_announced(device)
        assert browser.held(device.instance, SRV)[0][6:] == name("printer")
        assert not browser.goodbyes


def test_a_new_prefix_costs_no_service():
    for ipv4 in ([PRINTER], []):
        device = Responder()
        device.addresses = ipv4 + ["fd00:1::5"]
        air, browser = watched(device)
        iot = air.net.segments["iot"]
        iot.attach([iot.prefixes[0], ip.Prefix(ip.parse("fd00:9::1"), 64)], iot.links)
        air.share(PRINTERS)
        air.run(2000)
        device.addresses[-1] = "fd00:9::5"
        air.say(device, device.bundle())
        air.run(4000)
        assert browser.resolved() == as_announced(device)
        assert not browser.goodbyes


def test_two_interfaces_of_one_host_that_answer_apart_are_both_kept():
    wired, wireless = Responder(), Responder(at="10.0.1.6")
    air, browser = watched(wired, wireless)
    for _ in range(5):
        air.say(wired, wired.bundle())
        air.run(150)
        air.say(wireless, wireless.bundle())
        air.run(4000)
    assert not air.answers()
    assert browser.resolved()[wired.instance][2] == [PRINTER, "10.0.1.6"]
    wireless.leave()
    air.say(wired, wired.bundle())
    air.run(6000)
    assert browser.resolved() == as_announced(wired)


def denials(air):
    """The TTL and the bitmap of each NSEC record, which is the last of its packet."""
    found = []
    for sent in air.answers():
        at = sent.packet.rfind(bytes([0, NSEC, 0x80, 1]))
        found += [(sent.packet[at + 7], sent.packet[at + 14 :])] if sent.packet[11] else []
    return found


def test_a_family_that_comes_late_is_denied_only_briefly_and_the_denial_is_taken_back():
    device = Responder()
    air, browser = watched(device)
    air.look(name("printer"), AAAA)
    air.run(2000)
    assert denials(air) == [(30, b"\x40")]
    air.sent.clear()
    device.addresses.append("fd00:1::5")
    air.say(device, response(address("printer", "fd00:1::5")))
    air.run(2000)
    assert set(denials(air)) == {(30, b"\x40\0\0\x08")}
    assert browser.resolved() == as_announced(device)


def test_very_many_addresses_of_one_family_do_not_crowd_out_the_other():
    for ipv4_first in (True, False):
        device = Responder()
        many = ["fd00:1::%x" % (0x100 + n) for n in range(60)]
        device.addresses = [PRINTER] + many if ipv4_first else many + [PRINTER]
        air, browser = watched(device)
        addresses = browser.resolved()[device.instance][2]
        assert (addresses[0], len(addresses)) == (PRINTER, 17)
        air.look(name("printer"), A)
        air.run(2000)
        assert air.answers()
        assert not denials(air)


def test_the_subtype_that_is_asked_for_crosses_however_many_there_are_and_however_long_the_text():
    for count, text in ((9, 1), (60, 1), (1, 1100), (30, 1380)):
        device = Responder()
        device.subtypes = [name("_universal._sub._ipp._tcp")]
        device.subtypes += [name("_%s%d._sub._ipp._tcp" % ("F" * 40, n)) for n in range(count)]
        device.txt = (b"\x13" + b"x" * 19) * (text // 20) or b"\0"
        air = Air(peers=[device])
        device.begin()
        air.run(5000)
        for subtype in (device.subtypes[0], device.subtypes[-1]):
            browser = air.join(Browser(kinds=[subtype], pause=HOURLY))
            air.look(subtype, port=4000)
            air.run(1500)
            assert browser.resolved() == as_announced(device)
            reply = [sent for sent in air.answers() if sent.to][-1]
            assert [each.kind for each in reply.records if each.kind in (SRV, A)] == [SRV, A]
            assert (reply.records[0].name, reply.records[0].data) == (subtype, device.instance)
        assert not air.crossed(goodbyes=True)


def test_a_subtype_that_the_device_gives_up_gets_a_goodbye_alone():
    device, subtype = Responder(), name("_color._sub._ipp._tcp")
    air, browser = watched(device)
    air.say(device, response(rr(subtype, PTR, device.instance)))
    air.run(2000)
    air.say(device, response(rr(subtype, PTR, device.instance, 0)))
    air.run(2000)
    assert browser.goodbyes == [(subtype, PTR, device.instance)] * 2


def test_no_goodbye_is_lost_beside_a_guest_who_keeps_browsing():
    devices = printers(60)
    for device in devices:
        device.txt = (b"\xc7" + b"x" * 199) * 4
    air = Air(peers=devices, families=(False, True))
    for number in range(40):
        air.look()
        air.look(source="fd00::5")
        air.run(250)
        if 20 <= number < 30:
            devices[number].leave(with_goodbye=True)
            air.run(100)
            assert (IPP, PTR, devices[number].instance) in air.crossed(goodbyes=True)
    for device in devices[20:30]:
        about = [each for sent in air.answers() for each in sent.records if each.data == device.instance]
        assert [each.ttl for each in about[-4:]] == [0] * 4  # twice on each link, and nothing after


def test_ending_just_after_a_browse_says_goodbye_to_a_hundred_services_twice():
    devices = printers(100)
    for device in devices:
        device.txt = b"\xff" + b"x" * 255
    air = Air(peers=devices, families=(False, True))
    air.look()
    air.look(source="fd00::5")
    air.run(400)
    air.share("")
    air.run(1000)
    assert len([kind for _, kind, _ in air.crossed(goodbyes=True) if kind == PTR]) == 4 * 100
    air.run(2900)
    assert air.relay.has_left()


def test_a_goodbye_is_not_repeated_for_a_device_that_is_back():
    device = Responder()
    air, browser = watched(device)
    air.say(device, device.bundle(0))
    air.run(31)
    air.say(device, device.bundle())
    air.run(3000)
    assert browser.resolved() == as_announced(device)


def test_a_fresh_browse_leaves_out_a_device_that_has_lost_power_and_the_status_follows():
    alive, dead = printers(2)
    air, running = watched(alive, dead)
    dead.leave()
    air.run(3000)
    fresh = air.join(Browser(at="10.0.0.6"))
    air.run(2500)
    assert fresh.listed() == {alive.instance}
    assert ([each["name"] for each in air.offered()], air.withheld()) == (["p0"], [("p1", "silent")])
    air.run(6000)
    assert running.listed() == fresh.listed() == {alive.instance}


def test_what_the_asker_knows_is_not_repeated_and_its_device_is_spared():
    known, unknown = printers(2)
    air = Air(peers=[known, unknown])
    secret = rr(IPP, PTR, name("Secret", "_ipp._tcp"), 4500)
    air.hear("guest", GUEST, query(asks(IPP, PTR), known=[rr(IPP, PTR, known.instance, 4000), secret]))
    air.run(2000)
    assert [[each.data for each in sent.known] for sent in air.queries("iot")] == [[known.instance]]
    assert air.found() == {unknown.instance}
    air.hear("guest", GUEST, query(asks(IPP, PTR), known=[rr(IPP, PTR, known.instance, 2000)]))
    air.run(500)
    assert known.instance in air.found()


def test_a_known_answer_spares_a_lookup_too():
    device = Responder()
    air = Air(peers=[device])
    for owner, kind, record in device.records()[1:]:
        air.hear("guest", GUEST, query(asks(owner, kind), known=[record]))
    air.run(2000)
    assert not air.sent


def test_known_answers_may_go_on_in_further_packets_both_ways():
    devices = printers(150)
    air = Air(peers=devices)
    known = [rr(IPP, PTR, each.instance, 4400) for each in devices[1:]]
    first = query(asks(IPP, PTR), known=known[:70])
    air.hear("guest", GUEST, first[:2] + b"\x02" + first[3:])
    air.run(100)
    air.hear("guest", GUEST, query(known=known[70:]))
    air.run(1000)
    assert [bool(sent.packet[2] & 2) for sent in air.queries("iot")] == [True, False]
    assert sum([len(sent.known) for sent in air.queries("iot")]) == 149
    assert air.found() == {devices[0].instance}


def test_ipv6_is_not_asked_while_a_device_may_still_be_waiting_for_more_known_answers():
    devices = printers(100)
    air = Air(peers=devices, families=(False, True))
    air.hear(
        "guest", GUEST, query(asks(IPP, PTR), known=[rr(IPP, PTR, at.instance, 4400) for at in devices[1:]])
    )
    air.run(1000)
    assert sum([len(sent.known) for sent in air.queries("iot") if sent.ipv6]) == 100


def test_a_guest_that_nags_is_answered_rarely_and_delays_no_other():
    for others, fewest, most in (([], 2, 2), (["10.0.0.6"], 9, 10)):
        air = Air(peers=[Responder()])
        for _ in range(19):
            for source in [GUEST] * 10 + others:
                air.look(source=source)
            air.run(500)
        assert fewest <= len(air.answers()) <= most


def test_a_fresh_browse_just_after_one_that_knew_all_does_not_wait():
    device = Responder()
    air = Air(peers=[device])
    air.hear("guest", GUEST, query(asks(IPP, PTR), known=[rr(IPP, PTR, device.instance, 4400)]))
    air.run(100)
    air.look(source="10.0.0.6")
    air.run(200)
    assert air.found() == {device.instance}


def test_what_a_hub_at_home_hears_does_not_cross_and_news_crosses_twice():
    device = Responder()
    air = Air(peers=[device])
    air.join(Browser("iot", "10.0.1.2"))
    air.run(10000)
    assert not air.answers()
    device.txt = b"\x03new"
    air.say(device, device.bundle())
    air.run(5000)
    assert air.crossed() == [(device.instance, TXT, b"\x03new")] * 2


def test_one_type_to_a_packet_and_only_the_askers_family():
    air = Air(peers=printers(4) + printers(4, 4, kind="_ipps._tcp"), families=(False, True))
    air.hear("guest", GUEST, query(asks(IPP, PTR), asks(name("_ipps._tcp"), PTR)))
    air.run(1000)
    assert len(air.found()) == 8
    assert len(air.answers()) < 8
    for sent in air.answers():
        assert not sent.ipv6
        assert len({each.name for each in sent.records if each.kind == PTR}) == 1
