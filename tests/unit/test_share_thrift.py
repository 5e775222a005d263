"""Work, packets and memory that the relay spares itself. Runs on every interpreter."""

from gwagent.base import ip
from gwagent.mdns import reader
from gwagent.share import packets
from gwagent.share.names import ENUMERATION
from tests.unit.air import Air, Responder, printers
from tests.unit.home import A, query, response, uuid
from tests.unit.sharing import GUEST, IPP, PRINTER, PRINTERS, PTR, SRV, TXT, Device, House, asks, name, rr
from tests.unit.test_share_guards import NOISE, guests, invent, is_heard
from tests.unit.test_share_reloads import CAST, starve


def home_of(house):
    return house.relay.homes[house.net.segments["iot"]]


def away_of(house):
    return house.relay.aways[house.net.segments["guest"]]


def arrive(house, segment, source, packet):
    """It waits to be read."""
    link = house.net.segments[segment].links[0]
    house.relay.receive(house.now, link, memoryview(packet), len(packet), ip.parse(source), 5353)


def asked(house, segment="iot"):
    return [question for sent in house.queries(segment) for question in sent.questions]


def truncated(packet):
    return packet[:2] + b"\x02" + packet[3:]


def reads_in(house):
    """How many packets the chores that are due have to read."""
    read, given = reader.read, []
    house.on_send, reader.read = lambda *_: None, lambda packet: given.append(packet) or read(packet)
    try:
        house.do_chores()
    finally:
        reader.read = read
    return len(given)


def test_a_response_that_is_its_senders_last_is_neither_queued_nor_read():
    house = House(devices=[Device()])
    house.announce_device(Device())
    arrive(house, "iot", PRINTER, Device().bundle())
    assert not house.relay.intake._waiting
    arrive(house, "guest", GUEST, NOISE)
    arrive(house, "iot", PRINTER, Device().bundle())
    assert reads_in(house) == 1


def test_only_short_responses_of_so_many_senders_are_remembered():
    house, long = House(), Device()
    long.txt = (b"\xff" + b"x" * 255) * 5 + b"\x64" + b"x" * 100
    house.announce_device(long)
    assert not home_of(house)._repeats
    for number in range(260):
        house.announce_device(Device("x%d" % number, "h%d" % number, "10.1.%d.%d" % divmod(number, 200)))
    assert len(home_of(house)._repeats) == 256


def test_a_repeated_response_restores_what_another_sender_took_back():
    house = House(devices=[Device()])
    house.announce_device(Device())
    house.hear("iot", "10.0.1.6", Device().bundle(0))
    house.announce_device(Device())
    assert home_of(house).table.services


def test_a_query_that_comes_again_is_read_once_and_few_are_remembered():
    house = House()
    for number in (0, 0, 1, 2, 3, 4):
        arrive(house, "guest", GUEST, query(asks(name("_x%d._tcp" % number), PTR)))
    assert (reads_in(house), len(house.relay._last_queries)) == (5, 3)


def test_queries_at_home_and_other_operations_cost_nothing():
    house = House()
    arrive(house, "iot", PRINTER, query(asks(IPP, PTR)))
    arrive(house, "guest", GUEST, b"\0\0\x28" + query(asks(IPP, PTR))[3:])
    assert not reads_in(house)


def test_a_packet_that_cannot_be_read_is_counted():
    house = House()
    arrive(house, "guest", GUEST, query(asks(IPP, PTR))[:-1])
    house.do_chores()
    assert house.net.segments["guest"].malformed == 1


def test_the_budgets_for_reading_refill_only_so_fast():
    for sources, count in (([GUEST], 1000), (guests(4), 500)):
        house = House()
        for source in sources * count:
            house.hear("guest", source, NOISE)
        house.wait(20)
        for source in sources * 3:
            house.hear("guest", source, NOISE)
        assert not is_heard(house, sources[0])


def test_browses_that_keep_wanting_another_device_are_hurried_only_once_a_second():
    devices = printers(8)
    air = Air(peers=devices)
    for wanted in devices:
        known = [rr(IPP, PTR, each.instance, 4400) for each in devices if each is not wanted]
        air.hear("guest", GUEST, query(asks(IPP, PTR), known=known))
        air.run(100)
    assert asked(air) == [(IPP, PTR)] * 2


def test_a_browse_that_has_not_left_yet_is_not_asked_twice():
    air = Air(peers=[Responder()])
    air.relay.begin_anew(air.now)
    air.relay.begin_anew(air.now)
    air.run(500)
    assert asked(air).count((IPP, PTR)) == 1


def test_questions_gather_while_they_wait_for_their_budget():
    house = House()
    starve(house, house.net.segments["iot"].query_budget)
    for number in range(30):
        house.look(name("x%d" % number, "_ipp._tcp"), SRV)
    house.run(6000)
    assert (len(house.queries("iot")), len(asked(house))) == (9, 60)


def test_many_questions_are_spread_over_packets():
    house = House()
    house.hear("guest", GUEST, query(*[asks(name("%060d" % n, "_ipp._tcp"), SRV) for n in range(30)]))
    house.run(500)
    assert [len(sent.questions) for sent in house.queries("iot")] == [38, 22]


def test_known_answers_take_only_so_many_packets():
    house = House("config share\noption from iot\nlist to guest\nlist service _ipp._tcp\n")
    away_of(house).offers.judge_soon = lambda *_: None
    for number in range(330):
        house.announce_device(Device("%060d" % number))
    house.look()
    assert len(house.queries("iot")) == 16


def test_a_device_that_said_goodbye_is_no_longer_asked():
    device = Responder()
    air = Air(peers=[device])
    air.look()
    device.leave(with_goodbye=True)
    air.run(8000)
    assert asked(air) == [(IPP, PTR)]
    assert not away_of(air).offers.withheld


def test_a_part_that_a_service_can_do_without_is_asked_for_three_times():
    house = House()
    house.hear("iot", PRINTER, response(*[record for _, kind, record in Device().records() if kind != TXT]))
    house.run(40000)
    assert asked(house).count((Device().instance, TXT)) == 3


def test_settings_and_links_that_are_as_before_cause_no_packet():
    house = House(devices=[Device()])
    house.share(PRINTERS)
    house.run(10000)
    assert not house.sent


def test_of_several_new_beginnings_only_the_last_goes_on():
    air = Air(peers=[Responder()])
    air.relay.begin_anew(air.now)
    air.run(2000)
    air.relay.begin_anew(air.now)
    air.run(2500)
    assert not air.answers()
    air.run(10000)
    air.sent.clear()
    air.run(20000)
    assert asked(air).count((IPP, PTR)) == 1


def test_a_candidates_name_is_asked_for_alone_since_browsers_answer_nothing_else():
    house = House(PRINTERS + "list host camera\n")
    first, second = Device("A", uuid(1)), Device("B", uuid(2), "10.0.1.6")
    house.announce_device(first)
    house.announce_device(second)
    house.run(1000)
    lone = [sent.questions for sent in house.queries("guest") if b"-abcd-" in sent.packet]
    assert sorted(lone) == [[(name(uuid(1)), A)], [(name(uuid(2)), A)]]


def test_a_host_that_keeps_its_name_is_asked_ever_more_rarely():
    air = Air(peers=[Responder(), Responder(host="other", at=GUEST, segment="guest")])
    air.run(128000)
    assert 3 <= asked(air, "guest").count((Responder().instance, SRV)) <= 5


def test_no_record_is_multicast_twice_in_a_second():
    house = House(devices=[Device()])
    for _ in range(9):
        house.look(name("printer"), A)
        house.run(100)
    assert len(house.answers()) == 1


def test_what_the_table_can_vouch_for_is_not_asked_at_home():
    house = House(devices=[Device()])
    house.announce_device(Device())
    house.look(Device().instance, SRV)
    house.run(500)
    assert (len(house.answers()), asked(house)) == (1, [])


def test_a_repeated_browse_costs_no_scan_and_is_answered_by_what_has_been_said_since():
    air = Air(peers=printers(1))
    air.look()
    arrive(air, "guest", GUEST, query(asks(IPP, PTR)))
    questions, steps = away_of(air).questions, []
    serve = questions._serve_browse
    questions._serve_browse = lambda *arguments: steps.append(1) or serve(*arguments)
    air.run(500)
    assert not steps
    air.run(3000)
    assert len(air.answers()) == 1


def test_a_legacy_browse_is_answered_once():
    house = House(devices=[Device()])
    house.look(port=4000)
    assert not away_of(house).questions._seconds
    house.run(3000)
    assert len(house.answers()) == 1


def test_a_legacy_asker_that_is_turned_away_causes_nothing():
    house = House()
    for number in range(17):
        house.look(name("x%d" % number, "_ipp._tcp"), SRV, port=4000)
    house.run(500)
    assert len({owner for owner, _ in asked(house)}) == 16


def test_known_names_are_served_to_a_host_that_has_spent_its_budget():
    device = Responder("Den", "Android")
    air = Air(peers=[device, Responder("Phone", "Android", "10.0.0.9", "_x._tcp", "guest")])
    alias, other = name(air.offered()[0]["host"][:-6]), name("Other", "_ipp._tcp")
    air.look(other, SRV, source="10.0.0.6")
    invent(air, GUEST, 32)
    for owner, kind in ((ENUMERATION, PTR), (alias, A), (device.instance, TXT), (other, SRV)):
        air.look(owner, kind)
    assert not air.net.segments["guest"].limited


def test_only_so_many_queries_may_await_only_so_many_known_answers():
    house = House()
    for source in guests(10):
        house.hear("guest", source, truncated(query(asks(IPP, PTR))))
    for _ in range(7):
        house.hear("guest", guests(1)[0], truncated(query(known=[rr(IPP, PTR, Device().instance)] * 100)))
    assert sorted([len(each[2]) for each in away_of(house).questions._continued.values()]) == [0] * 7 + [640]


def test_only_so_many_legacy_replies_wait_for_their_devices_or_their_budget():
    for pause, most in ((4000, 1024), (0, 512)):
        house = House()
        for number in range(20):
            house.announce_device(Device("x%d" % number))
        house.run(2500 + pause)
        starve(house, house.net.segments["guest"].answer_budget)
        for source in guests(64):
            house.look(source=source, port=4000)
        assert len(away_of(house).wants.waiting) + len(away_of(house).voice._whole) == most


def test_a_service_has_only_so_many_records_and_senders():
    house, device = House(), Device()
    records = [rr(name("_%d._sub._ipp._tcp" % n), PTR, device.instance) for n in range(40)]
    records += [rr(device.instance, TXT, b"\x02%02d" % n) for n in range(20)]
    device.addresses = ["10.0.1.%d" % (10 + n) for n in range(20)]
    for number in range(6):
        house.hear("iot", "10.0.1.%d" % (2 + number), device.bundle())
    house.hear("iot", PRINTER, response(*records))
    service, host = home_of(house).table.entries()
    assert [len(service.of_kind(PTR)), len(service.of_kind(TXT)), len(host.records)] == [33, 8, 16]
    assert len(service.senders) == 4


def test_a_record_in_another_case_is_no_news():
    device = Device()
    house = House(devices=[device])
    house.hear("iot", PRINTER, device.bundle().replace(b"printer", b"PRINTER").replace(b"Office", b"OFFICE"))
    house.run(3000)
    assert not house.sent


def test_what_is_not_shared_is_never_asked_for_nor_kept_as_withheld():
    house = House(CAST)
    house.announce_device(Device())
    house.run(1000)
    assert not away_of(house).offers.withheld
    house.run(140000)
    assert not [sent for sent in house.sent if b"Office" in sent.packet or b"printer" in sent.packet]


def test_a_want_whose_asker_has_long_given_up_is_dropped():
    house = House(devices=[Device()])
    house.devices = []
    starve(house, house.net.segments["iot"].query_budget, 30)
    for number in range(8):
        house.look(name("x%d" % number, "_ipp._tcp"), SRV)
    house.look()
    assert away_of(house).wants.waiting
    house.run(9000)
    assert away_of(house).offers.by_type
    assert not away_of(house).wants.waiting


def test_repeated_lookups_wait_as_one():
    house = House(devices=[Device()])
    for _ in range(5):
        house.look(name("printer"), A)
    assert len(away_of(house).wants.waiting) == 1


def test_a_browse_of_many_services_is_worked_off_in_several_chores():
    house = House()
    for number in range(60):
        house.announce_device(Device("x%d" % number))
    house.run(5000)
    arrive(house, "guest", GUEST, query(asks(IPP, PTR)))
    house.net.chores.run_one(house.now)
    assert len(away_of(house).wants.waiting) == 24
    house.do_chores()
    assert len(away_of(house).wants.waiting) == 60
    assert not house.queries("iot")[-1].known


def test_a_new_beginning_owes_nothing_for_a_service_that_is_withheld():
    air = Air(peers=[Responder(), Responder(host="other", at=GUEST, segment="guest")])
    assert [offer.debts for offer in away_of(air).offers.each()] == [(), ()]


def test_only_a_few_subtypes_get_goodbyes_at_once():
    devices = printers(10)
    house = House(devices=devices)
    subtypes = [name("_%d._sub._ipp._tcp" % number) for number in range(10)]
    for ttl in (120, 0):
        for device in devices:
            house.hear("iot", device.at, response(*[rr(at, PTR, device.instance, ttl) for at in subtypes]))
        house.run(3000)
    assert 2 * 10 <= len(house.crossed(goodbyes=True)) <= 2 * 30


def test_what_is_asked_for_beside_a_copy_is_written_once():
    device = Device()
    house = House(devices=[device], families=(False, True))
    house.announce_device(device)
    starve(house, house.net.segments["guest"].answer_budget, 1)
    for source in (GUEST, "fd00::5"):
        house.look(device.instance, SRV, source=source)
    while not house.answers():
        house.wait(1)
    house.look(Device().instance, TXT, source="fd00::5")
    house.run(500)
    assert [kind for _, kind, _ in house.crossed()].count(TXT) == 1


def test_a_reload_may_leave_the_voice_nothing_to_say():
    house = House(devices=[Device()], families=(False, True))
    house.announce_device(Device())
    starve(house, house.net.segments["guest"].answer_budget, 1)
    house.look(Device().instance, SRV)
    voice = away_of(house).voice
    voice._copy, voice._turns = (house.net.segments["guest"].links[1], Device().bundle()), []
    house.share(PRINTERS + CAST)
    house.run(2000)
    assert not house.answers()


def test_a_full_packet_is_not_offered_to_every_other_type():
    kinds = ["_t%d._tcp" % number for number in range(30)]
    house = House(PRINTERS + "".join(["list service %s\n" % kind for kind in kinds]))
    starve(house, house.net.segments["guest"].answer_budget, 1)
    for kind in kinds:
        device = Device(kind=kind)
        device.txt = b"\xff" + b"x" * 255
        house.announce_device(device)
    rows, tries = packets.rows, []
    packets.rows = lambda *arguments: tries.append(1) or rows(*arguments)
    try:
        house.run(5000)
    finally:
        packets.rows = rows
    assert len([kind for _, kind, _ in house.crossed() if kind == PTR]) == 2 * 30
    assert len(tries) <= 2 * 30 + len(house.answers())
