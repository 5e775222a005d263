"""How often the Publisher lets dnsmasq's lines change."""

import pytest

from gwagent.errors import Failure
from gwagent.openwrt import dnsmasq, odhcpd, procd
from gwagent.root import publisher
from gwagent.router import survey
from tests.unit.lis_router import topology

FIRST, SECOND = ({"uri": f"https://{name}.example/", "domain": name} for name in ("first", "second"))


class Router:
    """A Publisher, and the one dnsmasq that it serves."""

    directory, domain = "drop-in", "lan"
    running = answers_dns = has_ranges = procd_answers = True

    def __init__(self):
        self.lines, self.options, self.restarts, self.rejecting = "", {}, 0, False
        self.topology = topology([])
        self._publisher = publisher.Publisher("")

    def serves(self, _):
        return True

    def offers_dhcp(self, _):
        return self.has_ranges

    def fixed_hosts(self):
        return []

    def problem(self):
        return ""

    def installed(self):
        return self.lines

    def processes(self):
        return self.running

    def install(self, _ubus, _instances, lines):
        if not self.procd_answers:
            raise procd.Unreachable("no answer")
        wanted = lines.get(self.directory, "")
        self.restarts += wanted != self.lines
        if wanted and self.rejecting:
            raise dnsmasq.Rejected("it did not come back")
        self.lines = wanted

    def publish(self, now, found, disowned=False):
        self.topology.interfaces = {"lan": {"device": "br-lan"}}
        self.reply = self._publisher.publish(now, self.topology.settings, found, disowned)
        return self.reply["published"], self.reply["wait"]


@pytest.fixture
def router(monkeypatch):
    router = Router()
    monkeypatch.setattr(publisher, "_topology", lambda *_: router.topology)
    monkeypatch.setattr(survey, "interfaces", lambda _: {})
    monkeypatch.setattr(dnsmasq, "instances", lambda *_: [router])
    monkeypatch.setattr(dnsmasq, "install", router.install)
    monkeypatch.setattr(odhcpd, "set_option57", lambda *arguments: setattr(router, "options", arguments[-1]))
    return router


def test_the_same_result_restarts_nothing(router):
    assert {router.publish(now, FIRST) for now in (0, 1, 299, 300, 9000)} == {(True, 0)}
    assert (router.restarts, router.options) == (1, {"lan": "0039000705" + b"first\0".hex()})


def test_a_successor_replaces_its_predecessor_in_one_restart(router):
    router.publish(0, FIRST)
    assert (router.publish(10, SECOND), router.restarts) == ((True, 0), 2)
    assert SECOND["uri"] in router.lines


def test_a_replacement_that_procd_did_not_hear_is_no_withdrawal(router):
    router.publish(0, FIRST)
    router.procd_answers = False
    router.publish(10, SECOND)
    router.procd_answers = True
    assert (router.publish(15, SECOND), router.restarts) == ((True, 0), 2)


def test_a_further_successor_waits_its_5_minutes_and_the_lan_keeps_what_it_has(router):
    router.publish(0, FIRST)
    router.publish(10, SECOND)
    before = (router.lines, router.options)
    assert [router.publish(now, FIRST) for now in (20, 309)] == [(False, 290), (False, 1)]
    assert (router.reply["reason"], router.lines, router.options) == ("waiting", *before)
    assert (router.publish(310, FIRST), router.restarts) == ((True, 0), 3)
    assert FIRST["uri"] in router.lines


def test_a_disowned_lis_does_not_stay_while_its_successor_waits(router):
    router.publish(0, FIRST)
    assert router.publish(10, SECOND, disowned=True) == (True, 0)
    assert router.publish(20, FIRST, disowned=True) == (False, 290)
    assert (router.lines, router.options) == ("", {})


def test_a_segment_that_is_no_longer_listed_does_not_keep_the_lis_while_a_change_waits(router):
    router.publish(0, FIRST)
    router.publish(10, SECOND)
    router.topology.settings["lis"]["publish"] = ["guest"]
    router.publish(20, SECOND)
    assert (router.lines, router.options) == ("", {})


def test_another_domain_for_the_same_lis_waits_its_turn_and_stays_published(router):
    renamed = dict(FIRST, domain="other")
    router.publish(0, FIRST)
    assert (router.publish(10, renamed), router.reply["problem"], router.restarts) == ((True, 290), "", 1)
    assert (router.publish(300, renamed), router.restarts) == ((True, 0), 2)
    assert router.options == {"lan": "0039000705" + b"other\0".hex()}


def test_a_withdrawal_never_waits(router):
    router.publish(0, FIRST)
    assert router.publish(1, None) == (False, 0)
    assert (router.lines, router.options) == ("", {})


@pytest.mark.parametrize(("results", "most"), [((FIRST, SECOND), 2), ((FIRST, SECOND, None), 3)])
def test_a_flapping_result_costs_few_restarts_in_5_minutes(router, results, most):
    for step, now in enumerate(range(0, 3600, 10)):
        found = results[step % len(results)]
        router.publish(now, found)
        assert router.lines or None in results
        assert found or not router.lines
    assert 12 <= router.restarts <= 12 * most


def test_a_renumbered_lan_keeps_the_old_lines_until_its_turn(router):
    router.publish(0, FIRST)
    router.topology = topology([], lan="192.168.7.1")
    assert (router.publish(100, FIRST), router.restarts) == ((True, 200), 1)
    assert router.publish(300, FIRST) == (True, 0)
    assert "7.168.192" in router.lines


def test_lines_that_stopped_dnsmasq_are_not_tried_again(router):
    router.rejecting = True
    assert {router.publish(now, FIRST) for now in (0, 300, 9000)} == {(False, 300)}
    assert router.restarts == 1
    router.rejecting = False
    assert router.publish(9001, SECOND) == (True, 0)


def test_lines_that_a_stopped_dnsmasq_does_not_serve_are_not_called_published(router):
    router.running = False
    assert router.publish(0, FIRST) == (False, 60)
    router.running = True
    assert router.publish(60, FIRST) == (True, 0)


def test_lines_that_were_rolled_back_get_another_try_after_a_day(router):
    router.rejecting = True
    router.publish(0, FIRST)
    router.rejecting = False
    assert [router.publish(now, FIRST)[0] for now in (86399, 86400)] == [False, True]


def test_an_empty_publish_list_withdraws_and_asks_for_no_retry(router):
    router.publish(0, FIRST)
    router.topology.settings["lis"]["publish"] = []
    assert router.publish(1, FIRST) == (False, 0)
    assert (router.reply["reason"], router.reply["problem"], router.lines) == ("unlisted", "", "")


def test_a_dnsmasq_without_ranges_serves_only_the_records_and_is_looked_at_again(router):
    router.has_ranges = False
    assert (router.publish(0, FIRST), router.reply["served"]) == ((True, 60), ["dns"])
    router.has_ranges = True
    assert (router.publish(60, FIRST), router.reply["served"]) == ((True, 0), ["dhcp", "dns"])


def test_without_dnsmasq_odhcpd_still_serves_its_option(router, monkeypatch):
    monkeypatch.setattr(dnsmasq, "instances", list)
    monkeypatch.setattr(odhcpd, "serves_any", lambda networks: networks == ["lan"])
    assert router.publish(0, FIRST) == (False, 300)
    assert (router.reply["served"], router.reply["reason"]) == (["dhcpv6"], "no-dnsmasq")


@pytest.mark.parametrize("found", [FIRST, None])
def test_what_procd_did_not_hear_is_tried_again_soon(router, found):
    router.procd_answers = False
    assert (router.publish(0, found), router.reply["reason"]) == ((False, 5), "no-procd")
    router.procd_answers = True
    assert router.publish(5, found) == (bool(found), 0)


@pytest.mark.parametrize("found", [FIRST, None])
def test_an_option_57_that_was_put_off_is_tried_again_and_not_called_served(router, monkeypatch, found):
    monkeypatch.setattr(odhcpd, "set_option57", lambda *_: True)
    monkeypatch.setattr(odhcpd, "serves_any", lambda _: True)
    assert router.publish(0, found) == (bool(found), 60)
    assert "dhcpv6" not in router.reply["served"]


def test_a_dnsmasq_with_port_0_does_not_count_as_forwarding_to_the_bridge(router):
    router.answers_dns = False
    with pytest.raises(Failure, match="answers DNS"):
        publisher.forward_local("", 5356)
    assert router.lines == ""
