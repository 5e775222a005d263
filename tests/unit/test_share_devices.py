"""Unusual devices cross, or the status says why not. Runs on every interpreter."""

import struct

from gwagent.base import ip
from tests.unit.air import Air, Browser, Responder, as_announced
from tests.unit.home import A, response, uuid
from tests.unit.sharing import GUEST, IPP, LAPTOP, PRINTER, PRINTERS, PTR, SRV, TXT, address, name, rr

FROM_LAN = PRINTERS.replace("iot", "lan")


class Odd(Responder):
    """Any name as its host's, and any number of TXT records."""

    target = name("printer")
    texts = (b"\x06rp=ipp",)

    def records(self, ttl=None):
        srv = struct.pack(">3H", 0, 0, self.port) + self.target
        found = [(self.type, PTR, self.instance), (self.instance, SRV, srv)]
        found += [(self.instance, TXT, text) for text in self.texts] + [(self.target, A, ip.parse(self.at))]
        return [
            (owner, kind, rr(owner, kind, data, 120 if ttl is None else ttl)) for owner, kind, data in found
        ]


def seen_by_a_guest(*peers, shares=PRINTERS):
    air = Air(shares, peers=peers)
    browser = air.join(Browser())
    air.run(2000)
    return air, browser


def target_of(browser, device):
    (srv,) = browser.held(device.instance, SRV)
    return srv[6:]


def test_any_host_name_under_local_crosses_as_it_is_and_is_never_denied():
    for target in (Odd().instance, name("meter", "config")):
        device = Odd()
        device.target = target
        air, browser = seen_by_a_guest(device)
        assert browser.resolved() == as_announced(device)
        assert target_of(browser, device) == target
        assert not any(sent.packet[11] for sent in air.answers())


def test_any_other_host_name_is_replaced_by_a_stable_one_that_resolves():
    for target in (b"\x08workshop\0", b"\x04bank\x07example\0", b"\x05local\0", b"\x02\xff.\0"):
        device = Odd()
        device.target = target
        air, browser = seen_by_a_guest(device)
        alias = target_of(browser, device)
        assert browser.resolved() == as_announced(device)
        assert alias[alias[0] + 1 :] == b"\x05local\0"
        twin = Odd()
        twin.target = target
        assert alias == target_of(seen_by_a_guest(twin)[1], twin)
        air.run(400000)
        assert browser.resolved() == as_announced(device)
        assert not [sent for sent in air.queries("iot") if alias[: alias[0]] in sent.packet]


def test_a_missing_odd_or_oversized_txt_costs_only_the_txt():
    for texts, is_remarked in (((), False), ((b"\x09abc",), True), ((b"\xff" + b"x" * 255) * 6, True)):
        device = Odd()
        device.texts = (texts,) if isinstance(texts, bytes) else texts
        air, browser = seen_by_a_guest(device)
        assert browser.resolved() == {device.instance: (631, [b"\0"], [PRINTER])}
        assert air.withheld() == [("Office", "odd-text")] * is_remarked


def test_several_txt_records_all_cross():
    device = Odd()
    device.texts = (b"\x04rp=a", b"\x04rp=b")
    assert seen_by_a_guest(device)[1].held(device.instance, TXT) == list(device.texts)


def test_a_host_name_in_use_away_is_replaced_and_the_phone_keeps_it():
    den, phone = Responder("Den", "Android"), Responder("Phone", "Android", GUEST, "_x._tcp", "guest")
    air, browser = seen_by_a_guest(den, phone)
    assert browser.resolved() == as_announced(den)
    assert name("android") not in [owner.lower() for owner, _, _ in air.crossed()]
    phone.leave()
    air.run(45000)
    assert (browser.resolved(), target_of(browser, den)) == (as_announced(den), name("Android"))
    assert not browser.goodbyes


def test_two_devices_with_one_host_name_each_lead_to_their_own_address():
    for only_den in (False, True):
        den, loft = Responder("Den", "Android", "10.0.1.30"), Responder("Loft", "Android", "10.0.1.31")
        air, browser = seen_by_a_guest(den, shares=PRINTERS + "list address 10.0.1.30\n" * only_den)
        air.join(loft)
        for _ in range(4):
            air.run(100000)
            assert browser.resolved() == (as_announced(den) if only_den else as_announced(den, loft))
        assert not browser.goodbyes
        assert (ip.parse(loft.at) in [data for _, _, data in air.crossed()]) != only_den
        assert air.withheld() == [("Loft", "excluded")] * only_den


def test_a_service_that_one_host_advertises_for_another_is_found():
    advertiser, nas = Responder("Files", "nas", "10.0.1.8"), Responder("Shell", "nas", kind="_ssh._tcp")
    advertiser.addresses = []
    assert seen_by_a_guest(advertiser, nas)[1].resolved()[advertiser.instance][2] == [PRINTER]


def test_a_quiet_device_is_asked_and_keeps_its_names_against_a_newcomer_on_another_home():
    hall, newcomer = Responder("Hall"), Responder("Hall", at=LAPTOP, segment="lan")
    air = Air(PRINTERS + FROM_LAN, peers=[hall])
    air.run(125000)
    air.join(newcomer)
    browser = air.join(Browser())
    air.run(20000)
    assert browser.resolved() == as_announced(hall)
    assert air.withheld() == [("Hall", "other-home")]
    hall.leave()
    air.run(150000)
    assert browser.resolved() == as_announced(newcomer)


def test_of_namesakes_on_two_homes_the_earlier_shares_wins_at_every_start():
    for seed in range(6):
        first, second = Responder("Hall"), Responder("Hall", "other", LAPTOP, segment="lan")
        air = Air(PRINTERS + FROM_LAN, seed, peers=[first, second])
        assert [each["addresses"] for each in air.offered()] == [[PRINTER]]


def test_a_device_that_moves_between_homes_follows_within_seconds():
    device = Responder()
    air, browser = seen_by_a_guest(device, shares=PRINTERS + FROM_LAN)
    device.leave()
    moved = air.join(Responder(at=LAPTOP, segment="lan"))
    air.run(10000)
    assert browser.resolved() == as_announced(moved)


def test_equal_host_names_on_two_homes_both_cross():
    first, second = Responder("A", "pi"), Responder("B", "pi", LAPTOP, segment="lan")
    assert seen_by_a_guest(first, second, shares=PRINTERS + FROM_LAN)[1].resolved() == as_announced(
        first, second
    )


def test_a_lamp_that_was_away_a_minute_ago_is_found_once_nobody_there_answers_for_it():
    air = Air()
    lamp = air.join(Responder("Lamp", "lamp", GUEST, segment="guest"))
    air.run(60000)
    lamp.leave()
    lamp = air.join(Responder("Lamp", "lamp"))
    air.run(6000)
    browser = air.join(Browser(at="10.0.0.6"))
    air.run(1500)
    assert (browser.resolved(), target_of(browser, lamp)) == (as_announced(lamp), name("lamp"))


def test_whatever_is_heard_and_does_not_cross_has_a_reason():
    far, mute, portless = (
        Responder("Far", "far"),
        Responder("Mute", "mute", "10.0.1.6"),
        Responder("Portless"),
    )
    far.addresses, mute.addresses = ["fe80::5", "10.9.9.9"], []
    air = Air(PRINTERS + "list host camera\n", peers=[far, mute])
    air.say(portless, response(rr(IPP, PTR, portless.instance), address("camera", "169.254.1.1")))
    air.run(10000)
    reasons = [
        ("Far", "unreachable"),
        ("Mute", "no-address"),
        ("Portless", "no-port"),
        ("camera", "unreachable"),
    ]
    assert (air.withheld(), air.answers()) == (reasons, [])
    (far,) = [each for rows in air.report().withheld.values() for each in rows if each["name"] == "Far"]
    assert (far["addresses"], far["to"], far["type"]) == (["10.9.9.9", "fe80::5"], ["guest"], "_ipp._tcp")


def test_what_is_not_shared_is_learnt_but_no_candidate_is():
    device = Responder("Shell", uuid(1), kind="_ssh._tcp")
    air = Air()
    air.say(device, response(address(uuid(2), PRINTER), address("laptop", PRINTER)))
    air.say(device, device.bundle())
    (table,) = [home.table for home in air.relay.homes.values()]
    assert (list(table.services), sorted(table.hosts)) == (
        [device.instance.lower()],
        [name("laptop"), name(uuid(1))],
    )
    air.say(device, response(rr(device.type, PTR, device.instance, 0)))
    air.run(1000)
    assert (list(table.hosts), air.sent) == ([name("laptop")], [])
