"""What resolves on one segment resolves across two. Runs on every interpreter."""

import random

from tests.unit.clients import Air, Host
from tests.unit.home import AAAA, A, query, question, record, uuid

POLICY = {"iot": ["iot"], "lan": ["iot", "lan"]}
NAME = uuid(1)
IPV4, IPV6, BOTH = (False,), (True,), (False, True)
CHROMIUM_WAITS = 3000


def test_chromium_finds_a_firefox_that_is_mute_until_its_answer_arrives():
    for delay in (0, 300, 1500, 2400):
        air = Air(POLICY)
        chromium, firefox = Host(air, "lan", 5), Host(air, "iot", 5, IPV4)
        firefox.owned[NAME], firefox.mute_until = [firefox.ipv4], delay
        chromium.ask_as_chromium(NAME)
        air.run(CHROMIUM_WAITS - 300)
        assert set(chromium.heard[NAME]) == {firefox.ipv4}


def test_one_chromium_finds_both_names_of_forty_peers():
    for families in (BOTH, IPV4):
        air = Air(POLICY)
        chromium, peers = Host(air, "lan", 5, families), Host(air, "iot", 5)
        for number in range(80):
            peers.owned[uuid(number)] = [(peers.ipv6 if number % 2 else peers.ipv4)[:-1] + str(10 + number)]
            chromium.ask_as_chromium(uuid(number))
        air.run(CHROMIUM_WAITS - 500)
        assert {name: heard[:1] for name, heard in chromium.heard.items()} == peers.owned
        assert air.net.segments["lan"].limited == 0


def test_an_asker_with_one_family_gets_that_family_from_pion():
    for families in (IPV4, IPV6):
        air = Air(POLICY)
        chromium, pion = Host(air, "lan", 5, families), Host(air, "iot", 5)
        pion.owned[NAME], pion.only_asked_family = [pion.ipv4, pion.ipv6], True
        chromium.ask_as_chromium(NAME)
        air.run(100)
        assert chromium.heard[NAME] == [pion.ipv6 if families == IPV6 else pion.ipv4]
        assert air.answers()[0].denies == (families == IPV4)


def test_neighbours_whose_multicast_is_lost_between_them_resolve():
    air = Air(POLICY)
    air.between_hosts = False
    chromium, neighbour = Host(air, "lan", 5), Host(air, "lan", 6)
    neighbour.owned[NAME] = [neighbour.ipv4]
    chromium.ask_as_chromium(NAME)
    air.run(300)
    assert set(chromium.heard[NAME]) == {neighbour.ipv4}


def resolved_of_200(policy, owners_segment, families, one_packet):
    random.seed(1)
    air = Air(policy, 0.3)
    asker, owner = Host(air, "lan", 5, families), Host(air, owners_segment, 6, families)
    resolved = 0
    for batch in range(0, 200, 5):
        names = [uuid(batch + number) for number in range(5)]
        for name in names:
            owner.owned[name] = [owner.ipv4]
            if one_packet:
                asker.send(query(question(name)), False)
            else:
                asker.ask_as_chromium(name)
        air.run(CHROMIUM_WAITS)
        resolved += len([name for name in names if name in asker.heard])
    return resolved


def test_with_30_percent_of_multicast_lost_it_does_as_well_as_one_segment():
    noise = 18  # two standard deviations of the difference where it is closest: 200 tries each, at 73%
    for families, one_packet in ((BOTH, False), (IPV4, False), (IPV4, True)):
        one_segment = resolved_of_200({"iot": [], "lan": []}, "lan", families, one_packet)
        assert 80 < one_segment < 200
        assert resolved_of_200(POLICY, "iot", families, one_packet) >= one_segment - noise


def air_with_pion():
    air = Air(POLICY)
    pion = Host(air, "iot", 5)
    pion.owned[NAME], pion.only_asked_family = [pion.ipv4, pion.ipv6], True
    return air, pion


def test_an_ipv4_only_asker_gets_ipv4_though_its_aaaa_question_comes_first():
    for cached in (False, True):
        air, pion = air_with_pion()
        chromium = Host(air, "lan", 5, IPV4)
        for address in pion.owned[NAME] if cached else ():
            air.announce("iot", address, NAME)
        for kind in (AAAA, A):
            chromium.send(query(question(NAME, kind)), False)
        air.run(CHROMIUM_WAITS)
        assert set(chromium.heard[NAME]) == {pion.ipv4}


def test_an_ipv6_only_asker_is_not_taken_for_the_host_that_was_just_given_ipv4():
    for later in (500, 1500, 2500):
        air, pion = air_with_pion()
        first, second = Host(air, "lan", 5, IPV4), Host(air, "lan", 6, IPV6)
        first.ask_as_chromium(NAME)
        air.run(later)
        second.ask_as_chromium(NAME)
        air.run(300)
        assert second.heard[NAME] == [pion.ipv6]


def test_an_owner_that_missed_the_question_for_ipv6_is_asked_again_for_a_later_asker():
    air, pion = air_with_pion()
    air.announce("iot", pion.ipv4, NAME)
    pion.mute_until = 1000
    Host(air, "lan", 5, IPV6).ask_as_chromium(NAME)
    air.run(6000)
    second = Host(air, "lan", 6, IPV6)
    second.ask_as_chromium(NAME)
    air.run(300)
    assert second.heard[NAME] == [pion.ipv6]


def test_a_host_that_knows_the_answer_does_not_cancel_the_reply_owed_to_another():
    air, pion = air_with_pion()
    air.announce("iot", pion.ipv4, NAME)
    air.ask("lan", "10.0.1.5", NAME)
    air.wait(300)
    air.ask("lan", "10.0.1.6", NAME)
    air.hear("lan", "10.0.1.7", query(question(NAME), known=[record(NAME, pion.ipv4)]))
    air.wait(700)
    assert [sent.at for sent in air.answers()] == [0, 1000]


def test_an_ipv4_only_asker_is_not_left_with_an_ipv6_address_that_was_learnt_later():
    air, pion = air_with_pion()
    air.announce("iot", pion.ipv4, NAME)
    air.wait(60000)
    Host(air, "lan", 5, IPV6).ask_as_chromium(NAME)
    air.run(3000)
    air.wait(60000)
    second = Host(air, "lan", 6, IPV4)
    second.ask_as_chromium(NAME)
    air.run(300)
    assert second.heard[NAME] == [pion.ipv4]
