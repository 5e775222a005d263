"""The Status page."""

import pytest

from gwagent import client
from gwagent.settings import config
from tests.luci.page import MARKUP
from tests.luci.router import TIMEOUT
from tools.lab import wait_for
from tools.lab.agent import Agent

URI = "https://lis.example.net/held?a=1&b=2"
NO_LIS = {"uri": None, "domain": None, "source": None, "published": False}


def segment(device, *sees, **values):
    counters = {"queries": 1, "answers": 2, "lookups": 3, "cached": 4, "limited": 5}
    return {"device": device, "up": True, "sees": sees, **counters, **values}


@pytest.fixture
def status(router):
    lis = {"state": "found", "uri": URI, "domain": "example.net", "source": "dhcp4", "steps": ["one", "two"]}
    lis.update(stale=False, published=True, problem="")
    segments = {"lan": segment("br-lan", "lan", "iot"), "iot": segment("", up=False)}
    status = {"version": "1.2.3", "uptime": 3700, "segments": segments, "lis": lis}
    router.methods = {"status": status, "doctor": {"findings": []}, "rediscover": lis}
    return status


def test_it_shows_sight_counters_and_the_lis(page, status):
    page.open("status")
    assert page.rows("gwagent-sight") == [
        ["Segment", "sees iot", "sees lan"],
        ["iot", "No", "No"],
        ["lan", "Yes", "Yes"],
    ]
    assert page.rows("gwagent-counters") == [
        ["Segment", "Interface", "State", "Queries", "Answers", "Lookups", "Cached", "Limited"],
        ["iot", "-", "Down", "1", "2", "3", "4", "5"],
        ["lan", "br-lan", "Up", "1", "2", "3", "4", "5"],
    ]
    assert dict(page.rows("gwagent-lis")) == {
        "State": "Verified",
        "URI": f"{URI} Copy",
        "Domain": "example.net, from DHCPv4 option 213",
        "Published": "Yes",
        "Steps": "onetwo",
    }
    page.wait_for_text("No problems found")
    assert "Version 1.2.3, running for 1h 1m 40s" in page.text()


def test_it_understands_the_real_daemon(page, router, lab, one_target):
    lab.segment("lan")
    lab.segment("iot")
    agent = Agent(lab.router, [one_target]).configure({"lan": ["iot"], "iot": []}).start()
    router.methods = {"status": lambda: client.call("status", {}, str(agent.state_dir)), "doctor": {}}
    page.open("status")
    assert page.rows("gwagent-sight")[1:] == [["iot", "No", "No"], ["lan", "Yes", "No"]]
    assert page.rows("gwagent-counters")[2] == ["lan", "br-lan", "Up", "0", "0", "0", "0", "0"]
    assert "Disabled" in page.text("#gwagent-lis")
    assert "Discover again" not in page.text()


def test_it_polls_by_itself_and_shows_rate_limiting_while_it_lasts(page, status):
    page.open("status")
    assert "Nothing is being rate-limited" in page.text()
    status["segments"]["lan"]["limited"] = 77
    page.wait_for_text("Rate-limited123477", "#gwagent-counters")
    page.poll(seconds_later=10)
    assert "A device on lan is asking faster" in page.text()
    page.poll(seconds_later=30)
    assert "Nothing is being rate-limited" in page.text()
    status["segments"]["lan"]["limited"] = 0  # a restart
    page.poll()
    assert "Nothing is being rate-limited" in page.text()


def test_each_state_of_the_lis(page, status):
    page.open("status")
    for change, expected in [
        ({"stale": True}, "Unconfirmed"),
        ({"published": False, "problem": "no dnsmasq"}, "PublishedNoProblemno dnsmasq"),
        ({"state": "searching", **NO_LIS}, "Searching"),
        ({"state": "none", "problem": None}, "Not found"),
    ]:
        status["lis"].update(change)
        page.poll()
        assert expected in page.text("#gwagent-lis")
    assert list(dict(page.rows("gwagent-lis"))) == ["State", "Steps"]


def test_the_doctor_is_asked_once_a_minute(page, router, status):
    page.open("status")
    page.wait_for_text("No problems found")
    findings = [{"id": "x", "severity": kind, "cause": kind, "cure": "!"} for kind in ("error", "warning")]
    router.methods["doctor"] = {"findings": findings}
    page.poll()
    page.poll(seconds_later=20)
    assert router.calls.count("gwagent.doctor") == 1
    page.poll(seconds_later=40)
    page.wait_for_text("error!", ".alert-message.error")
    assert page.text(".alert-message.warning") == "warning!"

    router.methods["doctor"] = TIMEOUT
    page.poll(seconds_later=60)
    page.wait_for_text("The check for problems failed")
    assert "br-lan" in page.text()


def test_findings_do_not_outlast_their_cause(page, router, status):
    def report(cause):
        finding = {"id": "x", "severity": "error", "cause": cause, "cure": "!"}
        router.methods["doctor"] = {"findings": [finding] if cause else []}

    report("iot is down")
    page.open("status")
    page.wait_for_text("iot is down")
    report("the firewall blocks it")
    status["segments"]["iot"]["up"] = True
    page.poll()
    page.wait_for_text("the firewall blocks it")
    assert router.calls.count("gwagent.doctor") == 2
    report("")
    page.poll(seconds_later=10)
    page.wait_for_text("No problems found")
    assert router.calls.count("gwagent.doctor") == 3


def test_the_doctors_notes_are_shown_and_are_no_problem(page, router, status):
    router.methods["doctor"]["notes"] = [MARKUP]
    page.open("status")
    page.wait_for_text(f"No problems found.Note {MARKUP}")


@pytest.fixture
def new_network(router, status):
    finding = {"id": "no-segment", "severity": "warning", "cause": "?", "cure": "uci set", "network": "kids"}
    router.methods["doctor"] = {"findings": [finding]}
    router.set_config("config gwagent main\noption setup 1\nconfig segment kids\noption network lan")


def add_kids(page):
    page.open("status")
    page.wait_for_text("Add kids")
    page.press("Add kids")


def test_one_click_makes_a_segment_of_a_new_network(page, router, new_network):
    add_kids(page)
    wait_for(lambda: router.applied, "the change to be applied")
    settings = config.parse(router.config_text().encode(), "")
    assert settings["segments"]["kids"]["network"] == "lan"
    assert settings["segments"]["kids_net"] == {"network": "kids", "device": "", "sees": ["auto"]}
    assert not settings["main"]["setup"]


def test_that_click_applies_nothing_while_the_owner_has_edits_staged(page, router, new_network):
    router.changes["firewall"].append(["remove", "mine"])
    for _ in range(2):
        add_kids(page)
        page.wait_for_text("Changes", ".modal")
    assert (router.applied, list(router.sections)) == (0, ["main", "kids", "kids_net"])


def test_a_reader_is_given_the_commands_in_place_of_that_button(page, router, new_network):
    router.writable = False
    page.open("status")
    page.wait_for_text("uci set")
    assert "Add kids" not in page.text()


def test_copy_works_over_plain_http_and_a_poll_keeps_the_selection(page, status):
    page.open("status")
    assert page.browser.run("() => navigator.clipboard === undefined")
    page.press("Copy")
    status["uptime"] += 1
    page.poll()
    assert page.browser.run("() => String(getSelection())") == URI
    page.browser.run("() => document.body.appendChild(E('textarea')).focus()")
    page.browser.send("Input.dispatchKeyEvent", type="keyDown", commands=["paste"])
    assert page.browser.wait("() => document.querySelector('textarea').value") == URI


def test_discover_again_shows_its_effect_or_its_failure(page, router, status):
    router.methods["rediscover"] = lambda: status["lis"].update(state="searching", **NO_LIS) or status["lis"]
    page.open("status")
    page.press("Discover again")
    assert "Searching" in page.text("#gwagent-lis")
    router.methods["rediscover"] = TIMEOUT
    page.press("Discover again")
    assert "Discovery could not be started" in page.text()


def test_a_reader_sees_everything_but_discover_again(page, router, status):
    router.writable = False
    page.open("status")
    page.wait_for_text("No problems found")
    assert URI in page.text()
    assert "Discover again" not in page.text()


def test_a_daemon_that_is_stopped_starts_and_hangs(page, router, status):
    methods, router.methods = router.methods, {}
    page.open("status")
    assert "gwagent is not running" in page.text()
    router.methods = methods
    page.poll()
    page.wait_for_text("No problems found")
    assert "not running" not in page.text()
    methods["status"] = TIMEOUT
    page.poll()
    assert "gwagent does not answer" in page.text()
    assert URI not in page.text()


@pytest.mark.parametrize(
    ("config", "expected"),
    [("config segment lan", 'Segment "lan" needs either'), ("config 'open", 'Run "gwagent check"')],
)
def test_a_bad_config_is_named_as_the_cause(page, router, config, expected):
    router.set_config(config)
    page.open("status")
    page.wait_for_text("The settings are not valid")
    assert expected in page.text()


def test_it_says_why_a_segment_is_down(page, status):
    status["segments"]["iot"]["problem"] = "there is no device " + MARKUP
    page.open("status")
    assert "iot: there is no device " + MARKUP in page.text()


def test_a_daemon_that_is_turned_off_is_no_outage(page, router):
    router.set_config("config gwagent main\noption enabled 0")
    page.open("status")
    page.wait_for_text("gwagent is turned off")
    assert "not running" not in page.text()


def test_markup_stays_text(page, router, status):
    status.update(version=MARKUP, segments={MARKUP: segment(MARKUP, MARKUP)})
    status["lis"].update(uri=MARKUP, domain=MARKUP, source=MARKUP, problem=MARKUP, steps=[MARKUP])
    router.methods["doctor"] = {"findings": [dict.fromkeys(("id", "severity", "cause", "cure"), MARKUP)]}
    router.set_config(f"config lis lis\nlist publish '{MARKUP.replace(' ', '/')}'")
    page.open("status")
    status["segments"][MARKUP]["limited"] += 1
    page.poll()
    page.wait_for_text(MARKUP * 2, ".alert-message.warning")
    assert page.text().count(MARKUP) == 13
    assert page.count("#view img, #view b") == 0
    router.methods = {}
    page.wait_for_text(MARKUP.replace(" ", "/"), ".alert-message.error")
    assert page.count("#view img, #view b") == 0
