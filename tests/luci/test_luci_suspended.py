"""Suspended shares: both pages say which and why, and only their owner's word sets them to work."""

import pytest

from gwagent import client
from gwagent.settings import config
from gwagent.settings.shares import MAX_SHARES
from tests.luci.page import MARKUP
from tests.luci.test_luci_sharing import HOME, PRINTERS, held, share
from tools.lab.agent import Agent

NAMELESS = PRINTERS.replace(" s\n", "\n")
FAULTS = {
    "list address ''": '"Only these devices" has an empty entry',
    "option address ' '": '"Only these devices" has an empty entry',
    "list service ''": '"What may be found" has an empty entry',
    "list to ''": '"Who may find them" has an empty entry',
    "list from ''": '"Where the devices are" takes one value',
    "list address 192.168.2.20/24": "192.168.2.20 alone for that one device",
    "list host a.b": '"a.b" is not valid under "Host names"',
    "list to gone": '"gone" is not a segment',
    "list addresses 192.168.2.20": 'option "addresses" is not understood',
    "option enabled maybe": '"maybe" is not valid under "Enabled"',
    "list enabled ''": '"Enabled" has an empty entry',
}
# What uci's rewriting of the file would erase.
ERASED = {
    "named twice": (PRINTERS + "config 'share' \"s\" # again\nlist service files\n", 'have the name "s"'),
    "from twice": (NAMELESS + "option from iot\nlist service files\n", '"from" is given twice'),
    "enabled twice": (PRINTERS + "option enabled 0\no enabled 1\n", '"enabled" is given twice'),
    "except twice": (PRINTERS + "list except cast\noption except files\n", '"except" is given twice'),
    "empty option": (NAMELESS + "option address ''\n", '"address" is empty'),
}


def in_force(router):
    return held(config.parse(router.config_text().encode(), ""))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_share_stays_suspended_through_every_way_of_saving(page, router, fault):
    page.open_settings(HOME + PRINTERS + fault)
    assert in_force(router) == []
    assert "Suspended" in page.share_row("s")
    assert FAULTS[fault] in page.share_row("s")
    before = dict(router.sections["s"])
    page.fill({"main.cache_size": "99"})
    assert page.save() == ""
    assert router.sections["s"] == before
    page.edit_share("s")
    if page.save_share():
        page.press("Dismiss", ".modal")
    page.delete_segment("lan")
    assert page.save() == ""
    assert "lan" not in router.sections["s"]["to"]
    assert in_force(router) == []


def test_a_share_is_mended_in_its_dialog(page, saved):
    page.open_settings(HOME + PRINTERS + f"list address ''\nlist to gone\nlist addresses '{MARKUP}'")
    page.edit_share("s")
    assert page.value("s.address") == ["''"]
    page.fill({"s.address": ["192.168.2.20"]})
    page.tick("s.to", "gone")
    page.tick("s._unknown", f"addresses: {MARKUP}")
    assert page.save_share() == ""
    assert held(saved()) == [share("iot", ["guest", "lan"], ["printers"], address=["192.168.2.20/32"])]
    assert "Suspended" not in page.share_row("s")


@pytest.mark.parametrize("case", ERASED)
def test_a_share_whose_fault_uci_would_erase_is_switched_off_until_it_is_enabled(page, router, saved, case):
    text, reason = ERASED[case]
    sound = "config share\noption from lan\nlist to iot\nlist host nas\n"
    sound += "option comment 'a\nconfig share s'\n# option address ''\noption name ''\n"
    page.open_settings(HOME + sound + text)
    faulty = page.share_ids()[1]
    assert reason in page.share_row(faulty)
    assert "Saving this page switches off the share" in page.text(".alert-message")
    page.press("Reset", ".cbi-page-actions")
    assert held(saved()) == [share("lan", ["iot"], host=["nas"])]
    page.fill({f"{faulty}.enabled": "1"})
    assert len(saved()["shares"]) == 2
    page.open("settings")
    assert len(saved()["shares"]) == 2


def test_a_page_that_is_older_than_the_file_saves_nothing_until_it_is_reset(page, router, saved):
    page.open_settings(HOME + PRINTERS)
    router.set_config(HOME + ERASED["named twice"][0])
    page.fill({"main.cache_size": "99"})
    assert "has changed since this page read it" in page.save()
    assert router.staged == []
    page.press("Reset", ".cbi-page-actions")
    assert saved()["shares"] == []


def test_a_page_that_is_older_than_another_tabs_save_saves_nothing(page, router):
    page.open_settings(HOME)
    del router.sections["iot"]
    router.staged.append(["remove", "iot"])
    page.fill({"lan.sees": ["iot"]})
    assert "has changed since this page read it" in page.save()
    assert "sees" not in router.sections["lan"]


def test_only_the_share_over_the_agents_limit_is_suspended(page):
    page.open_settings(HOME + PRINTERS + "option enabled 0\n" + NAMELESS * (MAX_SHARES + 1))
    *_, last_served, surplus = page.share_ids()
    assert "Suspended" not in page.share_row(last_served)
    assert f"at most {MAX_SHARES} shares" in page.share_row(surplus)


def test_both_pages_give_the_real_daemons_reasons(page, router, lab, one_target):
    lab.segment("iot")
    lab.segment("guest")
    agent = Agent(lab.router, [one_target]).configure({"iot": [], "guest": []})
    sound = "option from iot\nlist to guest\nlist service printers\n"
    text = agent.config.read_text() + f"\nconfig share\noption name '{MARKUP}'\nlist addresses a\n{sound}"
    text += f"config share paused\noption enabled 0\n{sound}config share hall\n{sound}"
    agent.config.write_text(text)
    agent.start()
    router.methods = {"status": lambda: client.call("status", {}, str(agent.state_dir)), "doctor": {}}
    router.set_config(text)
    line = text.splitlines().index("config share") + 1
    for name in ("settings", "status"):
        page.open(name)
        page.open_tab("share")
        page.wait_for_text("Suspended", "#gwagent-shares")
        assert page.text("#gwagent-shares p").splitlines() == [
            f"{MARKUP}, on line {line} of /etc/config/gwagent",
            f"Suspended line {line + 2}: unknown option 'addresses'; did you mean 'address'?",
            f"paused, on line {line + 6} of /etc/config/gwagent",
            "Off It shares nothing until it is enabled.",
            "hall: guest may find Printers on iot.",
            "Nothing is offered now.",
        ]
        assert page.count("#view img, #view b") == 0
    page.wait_for_text("No problems found")
    assert "settings are not valid" not in page.text()
