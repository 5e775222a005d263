"""Budgets, fairness and bounds, on both sides of the tick wrap. Runs on every interpreter."""

from tests.unit.home import WRAP, Home, uuid

POLICY = {"guest": ["iot"], "iot": [], "lan": ["iot"]}
CAMERA, LAPTOP, FLOODER = "10.0.1.5", "10.0.2.5", "10.0.2.66"
STARTS = (0, WRAP - 1500)


def within(sent, rate, burst):
    times = [packet.at for packet in sent]
    return all(
        last - first + 1 <= burst + rate * (times[last] - times[first]) / 1000
        for first in range(0, len(times), 7)
        for last in range(first, len(times))
    )


def forged(number, segment=2):
    return "fd00:%d::%x" % (segment, number + 2)


def delay_of_query(home, segment, source, name):
    before = home.elapsed
    home.ask(segment, source, name)
    return lambda: next(s.at for s in home.queries() if s.name == name) - before


def test_a_flooder_starves_only_itself():
    for start in STARTS:
        home = Home(POLICY, start)
        delays = []
        for number in range(8000):
            home.ask("lan", FLOODER, uuid(number))
            if number % 800 == 400:
                delays.append(delay_of_query(home, "lan", LAPTOP, uuid(100000 + number)))
            home.wait(number % 2)
        home.wait(10000)
        assert len([s for s in home.sent if int(s.name[:8], 16) < 100000]) <= 130
        assert max(delay() for delay in delays) <= 150
        assert home.net.segments["lan"].limited > 32
        assert not any(home.muted.values())


def test_a_burst_beyond_the_budget_waits_its_turn():
    home = Home(POLICY)
    for number in range(40):
        home.ask("lan", LAPTOP, uuid(number))
    assert len(home.sent) == 32
    home.wait(2000)
    assert len({s.name for s in home.sent}) == 40
    assert not home.muted


def test_forged_sources_on_one_segment_do_not_starve_another():
    for start in STARTS:
        home = Home(POLICY, start)
        delays = []
        for number in range(2000):
            home.ask("guest", forged(number, 0), uuid(number))
            if number % 250 == 100:
                delays.append(delay_of_query(home, "lan", LAPTOP, uuid(100000 + number)))
            home.wait(2)
        guest = home.net.segments["guest"]
        assert len(home.proxy.hosts.tables[guest]) <= 257
        assert len(home.proxy.lookups.open[guest]) <= 256
        home.wait(10000)
        assert within(home.sent, 20, 64)
        assert max(delay() for delay in delays) <= 150


def test_a_flooder_with_several_addresses_does_not_lock_out_its_neighbour():
    home = Home(POLICY)
    delays = []
    for number in range(2000):
        home.ask("lan", forged(number % 6), uuid(number))
        if number % 250 == 200:
            delays.append(delay_of_query(home, "lan", LAPTOP, uuid(100000 + number)))
        home.wait(2)
    home.wait(2000)
    assert max(delay() for delay in delays) < 1000


def test_one_segment_cannot_keep_another_out_of_the_cache():
    home = Home(POLICY, cache_size=64)
    for number in range(100):
        home.announce("guest", forged(number, 0), uuid(number))
    for number in range(100):
        home.announce("iot", CAMERA, uuid(1000 + number))
    assert [home.net.segments[name].cached for name in ("guest", "iot")] == [56, 8]


def test_first_tries_go_before_retries():
    home = Home(POLICY, families=(False,), query_burst=4, query_rate=2)
    for number in range(4):
        home.ask("lan", LAPTOP, uuid(number))
    home.wait(1010)
    home.sent.clear()
    home.ask("lan", LAPTOP, uuid(9))
    home.wait(600)
    assert [s.name for s in home.sent] == [uuid(9)]


def test_legacy_questions_for_a_cached_name_cannot_drain_the_answers_of_others():
    for start in STARTS:
        home = Home(POLICY, start)
        home.announce("iot", CAMERA, uuid(1))
        for number in range(3000):
            home.ask("lan", FLOODER, uuid(1), port=2000 + number)
            if number == 2000:
                home.ask("lan", LAPTOP, uuid(1), port=4000)
            home.wait(1)
        assert within(home.sent, 50, 100)
        assert [s.at - 2000 <= 100 for s in home.sent if s.to == (LAPTOP, 4000)] == [True]


def test_all_segments_together_keep_to_the_overall_budget():
    names = ["s%02d" % number for number in range(16)]
    home = Home(dict.fromkeys(names, names), WRAP - 1000)
    for number in range(300):
        home.ask(names[number % 16], "10.0.%d.5" % (number % 16), uuid(number))
        home.wait(5)
    home.wait(10000)
    assert len(home.sent) > 800
    assert within(home.sent, 200, 400)


def test_the_cache_is_bounded_for_each_source_and_in_all_but_answers_still_flow():
    home = Home(POLICY)
    for number in range(200):
        home.announce("iot", CAMERA, uuid(number))
    assert home.proxy.cache.size == 128
    for number in range(1200):
        home.announce("iot", forged(number, 1), uuid(1000 + number))
    assert home.proxy.cache.size == home.net.segments["iot"].cached == 1024
    home.ask("lan", LAPTOP, uuid(5000))
    home.announce("iot", "10.0.1.9", uuid(5000))
    assert [s.address for s in home.answers()] == ["10.0.1.9"]


def test_records_expire_on_time_across_the_wrap():
    home = Home(POLICY, WRAP - 60000)
    home.announce("iot", CAMERA, uuid(1))
    home.wait(100000)
    home.ask("lan", LAPTOP, uuid(1))
    home.wait(20000)
    home.ask("lan", LAPTOP, uuid(1))
    assert [s.ttl for s in home.answers()] == [20, 19, 18]


def test_once_quiet_it_holds_nothing_and_plans_nothing_so_a_whole_wrap_revives_nothing():
    home = Home(POLICY)
    home.announce("iot", CAMERA, uuid(1))
    for number in range(500):
        home.ask("lan", FLOODER, uuid(number))
    home.wait(300000)
    assert home.next_delay() is None
    assert home.proxy.cache.size == home.proxy.lookups.count == 0
    assert not home.proxy.hosts.tables
    home.wait(WRAP - 300000)
    home.sent.clear()
    home.ask("lan", LAPTOP, uuid(1))
    assert [s.is_query for s in home.sent] == [True]


def test_a_host_and_an_owner_that_flood_together_keep_to_the_budgets_and_starve_nobody():
    home = Home(POLICY)
    answered, delays = 0, []
    for number in range(4000):
        home.ask("lan", FLOODER, uuid(number))
        if number % 500 == 250:
            delays.append(delay_of_query(home, "lan", LAPTOP, uuid(100000 + number)))
        while answered < len(home.sent):
            if home.sent[answered].is_query:
                home.announce("iot", CAMERA, home.sent[answered].name)
            answered += 1
        home.wait(1)
    assert len(home.queries()) > 130
    assert within(home.queries(), 20, 64)
    assert within(home.answers(), 50, 100)
    assert max(delay() for delay in delays) <= 150


def test_a_source_pays_only_for_the_lookups_that_go_unanswered():
    home = Home(POLICY, families=(False,), lookup_rate=1, lookup_burst=2)
    for number in range(10):
        home.ask("lan", LAPTOP, uuid(number))
        home.announce("iot", CAMERA, uuid(number))
    for number in range(10, 20):
        home.ask("lan", LAPTOP, uuid(number))
    assert [s.name for s in home.queries()] == [uuid(number) for number in range(12)]


def test_a_flood_of_which_a_slow_cpu_reads_little_gets_no_retries_either():
    home = Home(POLICY)
    for number in range(120):
        home.ask("lan", FLOODER, uuid(number))
        home.wait(5)
    home.wait(15000)
    assert not home.muted
    assert len(home.sent) <= 100
