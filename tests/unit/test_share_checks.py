"""What the relay checks before it holds or says something. Runs on every interpreter."""

from gwagent.base import ip
from gwagent.share import names, space
from gwagent.share.entries import Entry
from gwagent.share.report import verdict_on
from tests.unit.air import Air, Browser, Responder, as_announced, printers
from tests.unit.home import AAAA, A, response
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
    name,
    rr,
)
from tests.unit.test_share_reloads import CAST, has_crossed, reload_only
from tests.unit.test_share_thrift import arrive, asked, away_of, home_of

FROM_LAN = PRINTERS.replace("iot", "lan")
CAMERA = "list host camera\n"


def camera(at=PRINTER, segment="iot"):
    return Responder("Shell", "camera", at, "_ssh._tcp", segment)


def test_a_pointer_of_one_type_to_a_service_of_another_is_ignored():
    house = House(devices=[Device()])
    house.hear("iot", PRINTER, response(rr(name("_ssh._tcp"), PTR, Device().instance)))
    house.run(2000)
    assert not house.sent


def test_a_goodbye_for_the_only_txt_waits_for_the_next():
    device = Device()
    house = House(devices=[device])
    house.devices = []
    house.hear("iot", PRINTER, response(rr(device.instance, TXT, device.txt, 0)))
    house.run(3000)
    assert not house.sent


def test_an_echo_of_another_homes_device_is_no_device_of_this_one():
    house = House(PRINTERS + PRINTERS.replace("guest", "lan").replace("iot", "guest"))
    house.hear("guest", "10.0.0.2", Device().bundle())
    house.run(8000)
    assert not house.withheld()


def test_no_goodbye_is_repeated_once_its_service_has_been_announced_again():
    device = Responder()
    air = Air(peers=[device])
    air.say(device, device.bundle(0))
    air.run(31)
    air.say(device, device.bundle())
    air.run(3000)
    said = [each.ttl for sent in air.answers() for each in sent.records if each.kind == PTR]
    assert [bool(ttl) for ttl in said] == [False, True, True]


def test_a_new_beginning_announces_nothing_that_has_not_been_heard_of_late():
    air = Air(peers=[Responder()])
    air.cut_off = ["iot"]
    air.relay.begin_anew(air.now)
    air.run(10000)
    assert not air.crossed()


def test_a_name_is_not_free_while_it_could_not_be_asked_for():
    house = House()
    guest = house.net.segments["guest"]
    links, guest.links = guest.links, []
    house.share(PRINTERS)
    house.announce_device(Device())
    house.run(2000)
    assert house.withheld() == [("Office", "down")]
    assert not away_of(house).offers.by_type
    guest.links = links
    house.share(PRINTERS)
    house.run(1000)
    assert house.found()


def test_nothing_is_said_until_a_narrowed_share_has_been_worked_through():
    devices = printers(40)
    air = Air(peers=devices)
    for device in devices:
        air.announce_device(device)
    arrive(air, "guest", GUEST, b"\0\0\0\0\0\x01\0\0\0\0\0\0" + IPP + b"\0\x0c\0\x01")
    air.net.chores.run_one(air.now)
    reload_only(air, CAST)
    air.run(1000)
    assert not air.crossed()


def test_a_plain_host_is_checked_withheld_and_offered_as_a_service_is():
    rival = camera(GUEST, "guest")
    air = Air(PRINTERS + CAMERA + FROM_LAN + CAMERA, peers=[camera(), rival])
    air.join(camera(LAPTOP, "lan"))
    air.run(3000)
    assert (air.withheld(), air.crossed()) == ([("camera", "name-taken"), ("camera", "other-home")], [])
    rival.leave()
    air.run(40000)
    assert set(air.crossed()) == {(name("camera"), A, ip.parse(PRINTER))}


def test_a_plain_host_that_was_never_heard_is_asked_for_when_someone_wants_it():
    air = Air(PRINTERS + CAMERA)
    air.look(name("camera"), A)
    air.run(100)
    assert (name("camera"), A) in asked(air)


def test_a_plain_host_outlives_its_service():
    device = Responder(host="camera")
    air = Air(PRINTERS + CAMERA, peers=[device])
    air.say(device, response(rr(IPP, PTR, device.instance, 0)))
    air.run(2000)
    assert {kind for _, kind, _ in air.crossed(goodbyes=True)} == {PTR, SRV, TXT}


def test_a_host_that_is_left_without_a_usable_address_gets_a_goodbye_for_its_last():
    device = Responder()
    device.addresses.append("fe80::5")
    air = Air(peers=[device])
    device.addresses = ["fe80::5"]
    air.say(device, response(address("printer", PRINTER, 0)))
    air.run(10000)
    assert (name("printer"), A, ip.parse(PRINTER)) in air.crossed(goodbyes=True)


def test_a_namesake_that_could_not_cross_anyway_keeps_its_own_reason():
    far = Responder(at=LAPTOP, segment="lan")
    far.addresses = ["fe80::5"]
    air = Air(PRINTERS + FROM_LAN, peers=[Responder(), far])
    assert air.withheld() == [("Office", "unreachable")]


def test_a_namesake_that_is_not_shared_is_not_called_offered():
    air = Air(
        PRINTERS + FROM_LAN.replace("guest", "iot"), peers=[Responder(), Responder(at=LAPTOP, segment="lan")]
    )
    (lan,) = [home for segment, home in air.relay.homes.items() if segment.name == "lan"]
    assert verdict_on(away_of(air), lan, lan.table.services[Responder().instance.lower()]) == "unshared"


def test_a_host_at_home_that_has_a_name_of_ours_lends_no_address_to_our_service():
    den, phone = Responder("Den", "Android"), Responder("Phone", "Android", GUEST, "_x._tcp", "guest")
    alias = names.alias(den.instance.lower(), name("android"))
    other = Responder("Other", alias[1 : alias[0] + 1].decode(), "10.0.1.66")
    air = Air(peers=[den, phone])
    browser = air.join(Browser())
    air.join(other)
    air.run(5000)
    assert browser.resolved() == as_announced(den, other)


def test_a_service_whose_name_of_ours_is_anothers_is_withheld_and_the_status_says_so():
    den, phone = Responder("Den", "Android"), Responder("Phone", "Android", GUEST, "_x._tcp", "guest")
    alias = names.alias(den.instance.lower(), name("android"))
    air = Air(peers=[Responder("Other", alias[1 : alias[0] + 1].decode(), "10.0.1.66"), phone])
    air.join(den)
    air.run(10000)
    assert not has_crossed(air, ip.parse(PRINTER))
    assert air.withheld() == [("Den", "name-taken")]


def test_a_device_that_moves_is_not_taken_for_two():
    device = Responder()
    air = Air(peers=[device])
    device.at, device.addresses = "10.0.1.7", ["10.0.1.7"]
    air.say(device, response(address("printer", device.at)))
    air.run(8000)
    assert has_crossed(air, ip.parse(device.at))
    assert not has_crossed(air, b"printer-")


def test_a_service_is_never_led_to_the_address_of_its_hosts_namesake():
    den, loft = Responder("Den", "Android", "10.0.1.30"), Responder("Loft", "Android", "10.0.1.31")
    air = Air(peers=[den, loft])
    den.addresses = []
    air.say(den, response(address("Android", den.at, 0)))
    air.run(10000)
    assert air.withheld() == [("Den", "no-address")]


def test_a_service_that_is_being_checked_is_not_answered_for():
    house = House(devices=[Device()])
    house.devices = []
    house.hear("iot", PRINTER, response(address("printer", PRINTER, 0)))
    house.run(100)
    house.look(Device().instance, TXT)
    assert not away_of(house).wants.waiting


def test_what_is_not_shared_makes_way_when_shares_need_the_room():
    house = House()
    house.announce_device(Device("Brief", "brief", kind="_ssh._tcp"), 1)
    house.announce_device(Device("Lasting", "lasting", kind="_ssh._tcp"))
    home_of(house).table.unshared_bytes = lambda: -1
    house.run(16000)
    assert not house.relay.commons.space.used


def filled(room, payers, count, size):
    gone = []

    def remove(entry):
        gone.append(entry)
        room.release(entry, remove)

    entries = [Entry(0, b"", b"", b"%d" % (number % payers)) for number in range(count)]
    for entry in entries:
        room.add(entry, remove)
        room.charge(entry, size)
    return entries, gone


def test_modest_senders_are_never_pushed_out():
    room = space.Space()
    _, gone = filled(room, 128, 128, 16384)
    assert not room.make_room(60000, Entry(60000, b"", b"", b"new"), 100)
    assert not gone


def test_a_sender_at_its_limit_loses_only_stale_entries_and_never_the_one_that_grows():
    room = space.Space()
    entries, gone = filled(room, 1, 96, 16384)
    assert not room.make_room(60000, entries[0], 100)
    assert not room.make_room(5000, entries[0], 100)
    assert room.make_room(60000, entries[0], 100)
    assert gone == [entries[2]]


def test_only_so_many_names_are_on_offer():
    house = House()
    house.relay.commons.space.names = 6144
    house.announce_device(Device())
    house.run(1000)
    assert house.withheld() == [("Office", "full")]


def test_an_old_address_is_renewed_before_it_is_given_out():
    device = Device()
    house = House(devices=[device])
    house.run(40000)
    house.hear("iot", PRINTER, response(rr(device.instance, TXT, device.txt)))
    house.look(device.instance, SRV)
    house.run(900)
    assert [each.ttl for sent in house.answers() for each in sent.records] == [120, 120]


def test_a_plain_host_whose_newest_address_is_old_is_asked_first():
    house = House(PRINTERS + CAMERA)
    house.hear("iot", PRINTER, response(address("camera", PRINTER)))
    house.run(20000)
    house.hear("iot", PRINTER, response(address("camera", "fd00:1::5", 4)))
    house.run(2500)
    house.sent.clear()
    house.look(name("camera"), A)
    assert not house.answers()
    assert (name("camera"), AAAA) in asked(house)


def test_a_name_that_was_taken_is_not_asked_for_once_its_device_has_gone():
    device = Responder()
    air = Air(peers=[device, Responder(host="other", at=GUEST, segment="guest")])
    device.leave(with_goodbye=True)
    air.run(60000)
    assert not air.queries("guest")


def test_every_plain_host_means_none_outside_local_and_no_deeper_name():
    house = House(PRINTERS + "list host *\n")
    for owner in (b"\x04bank\x07example\0", name("bank", "example")):
        house.hear("iot", PRINTER, response(rr(owner, A, ip.parse(PRINTER))))
        house.look(owner, A)
    house.run(2000)
    assert not house.sent


def test_no_goodbye_hits_a_name_that_a_host_away_has_just_taken():
    house = House(PRINTERS + CAST, devices=[Device()])
    arrive(house, "guest", GUEST, Device(at=GUEST).bundle().replace(b"\x02\x77", b"\x02\x78"))
    reload_only(house, CAST)
    house.run(2000)
    assert not house.answers()


def test_a_link_local_address_does_not_cross_though_the_segment_has_that_prefix():
    device = Device()
    device.addresses.append("fe80::5")
    house = House()
    house.net.segments["iot"].prefixes.append(ip.Prefix(ip.parse("fe80::1"), 64))
    house.announce_device(device)
    house.run(1000)
    assert house.found()
    assert not has_crossed(house, ip.parse("fe80::5"))
