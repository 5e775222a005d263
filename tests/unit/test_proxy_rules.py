"""Whom the proxy asks and answers, and what it believes. Runs on every interpreter."""

from gwagent.base import ip
from tests.unit.home import AAAA, ANY, QU, A, Home, query, question, record, response, uuid

NAME = uuid(1)
GUEST, CAMERA, OTHER_CAMERA, LAPTOP, PHONE = "10.0.0.5", "10.0.1.5", "10.0.1.6", "10.0.2.5", "10.0.2.6"
POLICY = {"guest": [], "iot": ["iot"], "lan": ["iot", "lan"]}


def home_with_camera():
    home = Home(POLICY)
    home.announce("iot", CAMERA, NAME)
    return home


def resolves(home, name=NAME):
    home.sent.clear()
    home.ask("lan", LAPTOP, name, port=4000)
    return home.answers()[0].address if home.answers() else None


def test_an_announcement_is_not_pushed_but_answers_a_question_at_once():
    home = home_with_camera()
    home.wait(30000)
    assert not home.sent
    home.ask("lan", LAPTOP, NAME)
    assert [(s.segment, s.address, s.ttl, s.to) for s in home.sent] == [("lan", CAMERA, 90, None)]


def ask_as_chromium(home, name=NAME):
    for kind in (A, AAAA):
        for source in (LAPTOP, "fe80::5"):
            home.ask("lan", source, name, kind)


def test_an_unknown_name_is_asked_for_throughout_chromiums_three_seconds():
    home = Home(POLICY)
    ask_as_chromium(home)
    home.wait(60000)
    assert [(s.at, s.ipv6, s.kind) for s in home.queries("iot")] == [
        (0, False, A),
        (200, True, A),
        (1000, False, A),
        (1200, True, AAAA),
        (2500, False, A),
    ]
    assert [s.at for s in home.queries("lan") if not s.ipv6] == [200, 1200, 2500]
    assert home.sent[0].packet == query(question(NAME))


def test_a_lone_question_may_be_werifts_and_is_asked_for_throughout_its_ten_seconds():
    home = Home(POLICY, families=(False,))
    home.ask("lan", LAPTOP, NAME)
    home.wait(60000)
    assert [s.at for s in home.queries("iot")] == [0, 1000, 2500, 5500, 8500]


def test_an_answer_is_passed_on_while_its_asker_waits_and_no_later():
    for kinds, delay, passed_on in (
        ([A, AAAA], 3999, 1),
        ([A, AAAA], 4100, 0),
        ([A], 9999, 1),
        ([A], 10100, 0),
    ):
        home = Home(POLICY)
        for kind in kinds:
            home.ask("lan", LAPTOP, NAME, kind)
        home.wait(delay)
        home.announce("iot", CAMERA, NAME)
        assert len(home.answers("lan")) == passed_on


def test_chromiums_four_copies_are_one_lookup_answered_twice_on_each_family():
    home = Home(POLICY)
    ask_as_chromium(home)
    home.announce("iot", CAMERA, NAME)
    home.wait(5000)
    assert len(home.queries()) == home.net.segments["lan"].lookups == 1
    assert [(s.at, s.ipv6) for s in home.answers()] == [(0, False), (0, True), (1000, False), (1000, True)]
    assert all(s.denies for s in home.answers())


def test_a_second_asker_within_a_second_is_answered_when_the_second_is_over():
    home = home_with_camera()
    home.ask("lan", LAPTOP, NAME)
    home.ask("lan", LAPTOP, NAME, AAAA)
    home.wait(3000)
    assert [s.at for s in home.sent] == [0, 1000, 2000]
    for _ in range(10):
        home.ask("lan", PHONE, NAME)
        home.wait(50)
    home.wait(3000)
    assert [s.at for s in home.sent] == [0, 1000, 2000, 3000, 4000, 5000, 6000]


def test_a_segment_that_may_not_see_gets_nothing_and_causes_nothing():
    home = home_with_camera()
    home.announce("lan", LAPTOP, uuid(2))
    for name in (NAME, uuid(2), uuid(3)):
        home.ask("guest", GUEST, name)
        home.ask("guest", GUEST, name, port=4000)
    home.wait(5000)
    assert not home.sent
    home.ask("iot", CAMERA, uuid(2))
    home.wait(15000)
    assert home.sent == home.queries("iot")


def test_a_reload_that_takes_sight_away_stops_what_was_under_way():
    home = Home(POLICY)
    home.ask("lan", LAPTOP, NAME)
    home.configure({"guest": [], "iot": [], "lan": []})
    home.wait(2000)
    home.announce("iot", CAMERA, NAME)
    assert len(home.sent) == 1


def test_the_askers_spelling_is_kept_and_the_cache_ignores_case():
    home = home_with_camera()
    home.ask("lan", LAPTOP, NAME.upper())
    home.ask("lan", LAPTOP, uuid(2).upper())
    assert [s.name for s in home.sent] == [NAME.upper(), uuid(2).upper()]


def test_a_legacy_asker_gets_unicast_and_an_empty_reply_for_the_wrong_family():
    home = home_with_camera()
    for kind in (A, ANY, AAAA):
        home.ask("lan", LAPTOP, NAME, kind, port=4000)
    home.wait(250)
    assert [(s.kind, s.address, s.ttl) for s in home.answers()] == [
        (A, CAMERA, 10),
        (ANY, CAMERA, 10),
        (AAAA, None, None),
    ]
    assert all(s.to == (LAPTOP, 4000) and s.packet[:6] == b"\0\x4d\x84\0\0\x01" for s in home.answers())


def test_pion_asks_for_both_families_and_gets_one_reply_with_the_question_that_was_answered():
    home = Home(POLICY)
    home.announce("iot", CAMERA, NAME, "fd00:1::5")
    home.hear("lan", LAPTOP, query(question(NAME, A, QU), question(NAME, AAAA, QU)), 4000)
    assert [(s.kind, s.address) for s in home.sent] == [(AAAA, "fd00:1::5")]


def test_no_unicast_goes_to_a_source_off_the_link():
    home = home_with_camera()
    home.ask("lan", GUEST, NAME, port=4000)
    home.ask("lan", LAPTOP, NAME, port=0)
    assert not home.sent


def test_probes_and_known_answers_are_neither_answered_nor_learnt_from():
    home = home_with_camera()
    home.hear("lan", LAPTOP, query(question(NAME, ANY), authority=[record(NAME, LAPTOP)]))
    home.hear("lan", LAPTOP, query(question(NAME), known=[record(NAME, CAMERA)]))
    home.hear("iot", CAMERA, query(question(uuid(2)), known=[record(uuid(3), CAMERA)]))
    assert not home.answers()
    assert home.proxy.cache.size == 1


def test_a_question_beside_a_probe_for_another_name_is_answered():
    for probed in ("printer", uuid(2)):
        home = home_with_camera()
        home.hear(
            "lan", LAPTOP, query(question(probed, ANY), question(NAME), authority=[record(probed, LAPTOP)])
        )
        assert [(s.name, s.address) for s in home.sent] == [(NAME, CAMERA)]


def test_a_known_answer_that_is_wrong_or_old_is_put_right():
    for known in (record(NAME, OTHER_CAMERA), record(NAME, "fd00:1::5"), record(NAME, CAMERA, ttl=59)):
        home = home_with_camera()
        home.hear("lan", LAPTOP, query(question(NAME), known=[known]))
        assert [s.address for s in home.sent] == [CAMERA]


def test_a_known_answer_for_a_name_that_is_not_cached_is_checked_with_the_owner():
    for known, answers in ((OTHER_CAMERA, [CAMERA]), (CAMERA, [])):
        home = Home(POLICY)
        home.hear("lan", LAPTOP, query(question(NAME), known=[record(NAME, known)]))
        home.announce("iot", CAMERA, NAME)
        assert [s.address for s in home.answers()] == answers


def test_on_the_owners_segment_it_is_silent_when_the_owner_answers_the_asker():
    for announced in (False, True):
        home = Home({"lan": ["lan"]})
        if announced:
            home.announce("lan", "10.0.0.6", NAME)
        home.ask("lan", "10.0.0.5", NAME)
        home.wait(20)
        home.announce("lan", "10.0.0.6", NAME)
        home.ask("lan", "10.0.0.5", NAME, AAAA)
        home.ask("lan", "fe80::5", NAME)
        home.wait(15000)
        assert not home.sent


def test_a_neighbour_that_answers_us_and_not_the_asker_is_repeated_exactly():
    for announced in (False, True):
        for klass in (1, QU):
            home = Home({"lan": ["lan"]}, families=(False,))
            if announced:
                home.announce("lan", "10.0.0.6", NAME)
            home.ask("lan", "10.0.0.5", NAME, klass=klass)
            home.wait(205)
            assert [s.packet for s in home.sent] == [query(question(NAME))]
            home.announce("lan", "10.0.0.6", NAME)
            home.wait(15000)
            assert [s.at for s in home.answers()] == [205, 1205, 2205]
            assert record(NAME, "10.0.0.6") in home.answers()[0].packet


def test_a_neighbour_that_has_left_is_not_spoken_for():
    home = Home({"lan": ["lan"]})
    home.announce("lan", "10.0.0.6", NAME)
    home.ask("lan", "10.0.0.5", NAME)
    home.wait(15000)
    assert home.queries()
    assert not home.answers()


def test_a_segment_that_does_not_see_itself_gets_no_help():
    home = Home({"guest": ["iot"], "iot": []})
    home.announce("guest", GUEST, NAME)
    home.ask("guest", "10.0.0.6", NAME)
    home.ask("guest", "10.0.0.6", NAME, port=4000)
    home.wait(15000)
    assert not home.sent


def test_a_name_with_both_families_gives_each_asker_its_own_and_denies_neither():
    home = home_with_camera()
    home.announce("iot", "fe80::c", NAME, "fd00:1::5")
    ask_as_chromium(home)
    assert [(s.ipv6, s.address, s.denies) for s in home.sent] == [
        (False, CAMERA, False),
        (True, "fd00:1::5", False),
    ]
    home.sent.clear()
    for source in (LAPTOP, "fd00:2::5"):
        for kind in (A, AAAA):
            home.ask("lan", source, NAME, kind, port=4000)
        home.hear("lan", source, query(question(NAME, A, QU), question(NAME, AAAA, QU)), 4000)
    assert [s.address for s in home.sent] == [CAMERA, "fd00:1::5", CAMERA, CAMERA, "fd00:1::5", "fd00:1::5"]


def test_the_other_family_is_withdrawn_alone_and_no_known_stranger_can_add_it():
    home = home_with_camera()
    home.announce("iot", OTHER_CAMERA, NAME, "fd00:1::6")
    home.announce("iot", CAMERA, NAME, "fd00:1::5")
    home.ask("lan", "fd00:2::5", NAME, AAAA, port=4000)
    home.announce("iot", CAMERA, NAME, "fd00:1::5", ttl=0)
    home.ask("lan", LAPTOP, NAME)
    assert [(s.address, s.denies) for s in home.sent] == [("fd00:1::5", False), (CAMERA, True)]


def test_an_ipv6_only_asker_gets_the_ipv4_address_only_once_the_owner_has_shown_no_other():
    home = home_with_camera()
    for kind in (A, AAAA):
        home.ask("lan", "fe80::5", NAME, kind)
    home.wait(900)
    assert [(s.at, s.segment, s.kind, s.address) for s in home.sent] == [
        (0, "iot", AAAA, None),
        (250, "lan", A, CAMERA),
    ]


def test_an_owner_next_door_is_never_contradicted():
    home = home_with_camera()
    home.announce("lan", PHONE, NAME)
    home.ask("lan", LAPTOP, NAME)
    assert not home.sent
    assert resolves(home) == PHONE


def test_a_hidden_segment_cannot_squat_on_a_name():
    home = Home(POLICY)
    home.announce("guest", GUEST, NAME)
    home.announce("iot", CAMERA, NAME)
    assert resolves(home) == CAMERA


def test_only_addresses_of_the_segment_count_and_a_bad_record_spoils_no_other():
    home = Home(POLICY)
    bad = ["10.0.2.9", "0.0.0.0", "::", "169.254.1.1", "fe80::1", "fd00:2::1"]
    home.hear(
        "iot", CAMERA, response(*[record(uuid(n + 2), a) for n, a in enumerate(bad)] + [record(NAME, CAMERA)])
    )
    assert [resolves(home, uuid(n + 1)) for n in range(7)] == [CAMERA] + [None] * 6


def test_responses_from_other_ports_or_with_an_error_code_are_ignored():
    home = Home(POLICY)
    home.hear("iot", CAMERA, response(record(NAME, CAMERA)), 4000)
    home.hear("iot", CAMERA, response(record(NAME, CAMERA), flags=0x8403))
    assert (home.proxy.cache.size, home.net.segments["iot"].rejected) == (0, 2)


def test_only_the_owner_can_replace_shorten_or_withdraw_a_record():
    home = home_with_camera()
    home.announce("iot", OTHER_CAMERA, NAME)
    home.announce("iot", OTHER_CAMERA, NAME, CAMERA, ttl=1)
    home.announce("iot", OTHER_CAMERA, NAME, CAMERA, ttl=0)
    home.wait(5000)
    assert resolves(home) == CAMERA
    home.announce("iot", CAMERA, NAME, "10.0.1.7")
    assert resolves(home) == "10.0.1.7"
    home.announce("iot", CAMERA, NAME, "10.0.1.7", ttl=0)
    assert resolves(home) is None


def test_a_goodbye_cancels_a_reply_that_was_put_off():
    home = home_with_camera()
    home.ask("lan", LAPTOP, NAME)
    home.ask("lan", PHONE, NAME)
    home.announce("iot", CAMERA, NAME, ttl=0)
    home.wait(5000)
    assert len(home.answers()) == 1


def test_safaris_ttl_is_capped():
    home = Home(POLICY)
    home.announce("iot", CAMERA, NAME, ttl=4500)
    home.wait(119999)
    assert resolves(home) == CAMERA
    home.wait(1)
    assert resolves(home) is None


def test_renumbering_withdraws_the_old_addresses():
    home = home_with_camera()
    iot = home.net.segments["iot"]
    assert iot.attach([ip.Prefix(ip.parse("10.9.9.1"), 24)], iot.links)
    home.proxy.cache.sweep(home.now, renumbered=True)
    assert (resolves(home), iot.cached) == (None, 0)


def test_firefox_asking_again_after_three_seconds_is_asked_for_again():
    home = Home(POLICY, families=(False,))
    home.ask("lan", LAPTOP, NAME)
    home.wait(3000)
    home.ask("lan", LAPTOP, NAME)
    home.wait(3500)
    home.announce("iot", CAMERA, NAME)
    assert [s.at for s in home.queries("iot")] == [0, 1000, 2500, 4000, 5500]
    assert len(home.answers()) == 1


def test_a_second_host_that_asks_after_the_retry_is_asked_for_too():
    home = Home(POLICY, families=(False,))
    home.ask("lan", LAPTOP, NAME)
    home.wait(2100)
    home.ask("lan", PHONE, NAME)
    assert [s.at for s in home.queries("iot")] == [0, 1000, 2100]


def test_agents_that_hear_each_other_fall_silent_whatever_their_phase():
    everyone = ["a", "b", "c"]
    for lag in (0, 300, 900, 1700, 2500, 3900):
        homes = [Home(dict.fromkeys(everyone, everyone)) for _ in range(3)]
        homes[0].ask("a", "10.0.0.5", NAME, klass=QU)
        homes[0].wait(lag)
        homes[0].sent.clear()
        homes[1].ask("b", "10.0.1.5", NAME, klass=QU)
        last = 0
        for step in range(300):
            for number, home in enumerate(homes):
                packets, home.sent = home.sent, []
                for sent in packets:
                    last = step
                    for other in homes:
                        if other is not home:
                            other.hear(
                                sent.segment, ("fe80::%d" if sent.ipv6 else "10.9.9.%d") % number, sent.packet
                            )
                home.wait(100)
        assert 0 < last < 150
