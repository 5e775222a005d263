"""The Sharing tab, and what both pages show of the running shares."""

import pytest

from gwagent import client
from gwagent.settings import config
from gwagent.settings.presets import PRESETS
from tests.lab.dnssd_devices import Devices
from tests.luci.page import MARKUP
from tests.luci.router import TIMEOUT
from tools.lab.agent import Agent

SEGMENTS = "".join(f"config segment {name}\noption network {name}\n" for name in ("lan", "iot", "guest"))
HOME = "config gwagent main\nconfig lis lis\n" + SEGMENTS
PRINTERS = "config share s\noption from iot\nlist to guest\nlist to lan\nlist service printers\n"
TITLES = ["Name", "Type", "Host", "Port", "Addresses", "Offered to"]


def share(home, to, service=(), host=(), address=()):
    return {"from": home, "to": to, "service": list(service), "host": list(host), "address": list(address)}


def held(settings):
    """What each share in force holds."""
    return [{option: each[option] for option in share("", [])} for each in settings["shares"]]


def offer(name, kind, host, port):
    addresses = ["192.168.2.20", "fd00::20"]
    return {"name": name, "type": kind, "host": host, "port": port, "addresses": addresses, "to": ["guest"]}


@pytest.fixture
def running(router):
    """The one share in the daemon's status."""
    running = {"from": "iot", "to": ["guest", "lan"], "services": ["printers", "_http._tcp"]}
    running.update(hosts=["camera"], addresses=[], offered=[])
    status = {"version": "1", "uptime": 1, "segments": {}, "shares": [running], "lis": {"state": "disabled"}}
    router.methods = {"status": status, "doctor": {}}
    return running


def show(page, name):
    page.router.set_config(HOME + PRINTERS)
    page.open(name)
    page.open_tab("share")
    page.wait_for_text("may find", "#gwagent-shares")


def test_an_owner_ticks_that_guests_may_find_printers_on_iot(page, router, saved):
    page.open_settings(HOME)
    new = page.add_share()
    page.tick(f"{new}.to", "guest")
    page.tick(f"{new}.service", "Printers")
    page.fill({f"{new}.from": "iot"})
    assert "config share" not in router.config_text()
    assert page.save_share() == ""
    assert "config share" in router.config_text()
    assert "Share 1guest may find Printers on iot." in page.share_row(page.share_ids()[0])
    assert held(saved()) == [share("iot", ["guest"], ["printers"])]


def test_there_is_a_box_for_each_of_the_agents_presets(page, saved):
    page.open_settings(HOME + PRINTERS)
    page.edit_share("s")
    page.browser.run(
        """() => document.querySelectorAll('[id="cbid.gwagent.s.service"] input:not(:checked)')
            .forEach(box => box.click())"""
    )
    assert page.save_share() == ""
    assert sorted(saved()["shares"][0]["service"]) == sorted([*PRESETS, "all"])


def test_everything_is_shared_but_what_is_left_out(page, saved):
    page.open_settings(HOME + PRINTERS)
    page.edit_share("s")
    page.tick("s.service", "Printers", "Everything")
    page.fill({"s.except": ["files", "_ssh._tcp"], "s.host": ["*"]})
    assert page.save_share() == ""
    (found,) = saved()["shares"]
    assert (found["service"], found["except"], found["host"]) == (["all"], ["files", "_ssh._tcp"], ["*"])
    row = page.share_row("s")
    assert "may find everything, every host name on iot. Left out: File servers, _ssh._tcp." in row
    assert "Suspended" not in row


def test_a_share_with_firewall_rules_is_not_deleted_without_them(page, saved):
    name = "gwagent_share_192_168_2_20_guest"
    page.open_settings(HOME + f"config share {name}\noption from iot\nlist to guest\nlist service printers")
    assert "Its firewall rules stay" in page.share_row(name)
    for section in (name, "guest", "iot"):
        page.press("Delete", f"[data-section-id={section}]")
        assert "would stay open" in page.objection()
    assert held(saved()) == [share("iot", ["guest"], ["printers"])]


def test_boxes_and_other_types_share_one_list(page, saved):
    def services():
        assert page.save_share() == ""
        found = sorted(saved()["shares"][0]["service"])
        page.edit_share("s")
        return found

    page.open_settings(HOME + PRINTERS + "list service _http._tcp")
    page.edit_share("s")
    assert (page.value("s.service"), page.value("s.other_service")) == (["printers"], ["_http._tcp"])
    page.tick("s.service", "Google Cast")
    assert services() == ["_http._tcp", "cast", "printers"]
    page.fill({"s.other_service": ["_ssh._tcp", "sonos"]})
    page.tick("s.service", "Printers")
    assert services() == ["_ssh._tcp", "cast", "sonos"]
    page.tick("s.service", "Google Cast", "Sonos")
    assert services() == ["_ssh._tcp"]
    page.fill({"s.other_service": [], "s.host": ["camera.local"], "s.address": ["192.168.2.20", "fd00::/64"]})
    assert services() == []
    assert held(saved()) == [
        share("iot", ["guest", "lan"], host=["camera"], address=["192.168.2.20/32", "fd00::/64"])
    ]


def test_saving_keeps_the_meaning_and_labels_of_hand_written_shares(page, router, saved):
    text = HOME + PRINTERS + "config share\nlist from lan\noption to 'guest iot'\n"
    text += "option service 'files _HTTP._tcp.local Cast.'\noption host 'nas tv'\n"
    labels = f"option name '{MARKUP}'\noption comment 'for  Ann'\nlist description 'a'\n"
    page.open_settings(text + labels)
    second = page.share_ids()[1]
    assert page.share_row(second).startswith(MARKUP + "guest, iot may find")
    page.edit_share(second)
    assert page.value(f"{second}.service") == ["cast", "files"]
    assert page.save_share() == ""
    assert held(saved()) == held(config.parse(text.encode(), ""))
    assert labels in router.config_text()
    assert page.count(".injected, b") == 0


def test_a_share_is_switched_off_and_on(page, saved):
    page.open_settings(HOME + PRINTERS + "option enabled yes")
    assert page.value("s.enabled") == "1"
    page.fill({"s.enabled": "0"})
    assert saved()["shares"] == []
    page.edit_share("s")
    assert page.save_share() == ""
    assert saved()["shares"] == []
    page.fill({"s.enabled": "1"})
    assert held(saved()) == [share("iot", ["guest", "lan"], ["printers"])]


def test_adding_and_deleting_shares_keeps_other_edits(page, saved):
    page.open_settings(HOME + PRINTERS)
    page.add_segment("wan6")
    page.fill({"main.cache_size": "99"})
    page.add_share()
    page.press("Dismiss", ".modal")
    page.fill({"main.total_rate": "9"})
    kept = page.add_share()
    page.tick(f"{kept}.to", "wan6")
    page.fill({f"{kept}.from": "lan", f"{kept}.host": ["nas"]})
    assert page.save_share() == ""
    page.delete_share("s")
    settings = saved()
    assert held(settings) == [share("lan", ["wan6"], host=["nas"])]
    assert (settings["main"]["cache_size"], settings["main"]["total_rate"]) == (99, 9)


def test_the_dialog_does_not_store_a_segment_that_is_incomplete(page, router):
    page.open_settings(HOME + PRINTERS)
    page.add_segment("cameras")
    page.edit_share("s")
    page.press("Save", ".modal")
    assert '"cameras" needs either' in page.objection()
    assert "cameras" not in router.sections


def test_the_second_click_of_a_double_click_deletes_nothing(page):
    page.open_settings(HOME + PRINTERS)
    page.browser.run(
        """() => [ ...document.querySelectorAll('[data-section-id=s] button') ].at(-1)
            .dispatchEvent(new MouseEvent('click', { detail: 2 }))"""
    )
    assert page.share_ids() == ["s"]


def test_a_share_that_the_agent_would_suspend_is_not_saved(page, saved):
    page.open_settings(HOME + PRINTERS)
    for edits, objection in [
        ({"s.from": ""}, "needs the segment where its devices are"),
        ({"s.to": []}, "needs a segment that may find"),
        ({"s.from": "lan"}, 'from and to the same segment, "lan"'),
        ({"s.service": []}, "needs a service or a host"),
        ({"s.other_service": ["ipp"]}, "a type such as _ipp._tcp"),
        ({"s.other_service": ["_sleep-proxy._udp"]}, "can work across segments"),
        ({"s.host": ["a.b"]}, "a host name such as camera"),
        ({"s.address": ["192.168.2.0/33"]}, "address or prefix"),
        ({"s.address": ["192.168.2.20/24"]}, "192.168.2.20 alone for that one device"),
    ]:
        page.edit_share("s")
        page.fill(edits)
        assert objection in page.save_share()
        page.press("Dismiss", ".modal")
    assert held(saved()) == [share("iot", ["guest", "lan"], ["printers"])]


def test_deleting_a_segment_names_the_shares_that_lose_by_it(page, saved):
    files = "config share\noption name Files\noption from lan\nlist to guest\nlist service files\n"
    page.open_settings(HOME + PRINTERS + "list address 192.168.2.20\n" + files)
    assert page.delete_segment("guest")[1:] == [
        'The share "s" is no longer offered to guest.',
        'The share "Files" is deleted, because it is only for guest.',
    ]
    assert held(saved()) == [share("iot", ["lan"], ["printers"], address=["192.168.2.20/32"])]
    assert page.delete_segment("iot")[1:] == ['The share "s" is deleted, because its devices are on iot.']
    assert (saved()["shares"], page.share_ids()) == ([], [])


def test_a_reader_cannot_tick(page, router):
    router.writable = False
    page.open_settings(HOME + PRINTERS)
    page.edit_share("s")
    page.tick("s.service", "Printers", "Sonos")
    assert page.value("s.service") == ["printers"]


@pytest.mark.parametrize("name", ["settings", "status"])
def test_what_is_offered_is_shown_as_it_changes(page, running, name):
    show(page, name)
    assert page.text("#gwagent-shares") == (
        "guest, lan may find Printers, _http._tcp, camera.local on iot.Nothing is offered now."
    )
    running["addresses"] = ["192.168.2.16/28"]
    running["offered"] = [offer("camera", "", "camera.local", 0), offer("büro v2.0", "_ipp._tcp", "", 631)]
    page.wait_for_text("on iot, only at 192.168.2.16/28.")
    page.wait_for_text("büro")
    assert page.rows("gwagent-offered-1") == [
        TITLES,
        ["büro v2.0", "_ipp._tcp", "-", "631", "192.168.2.20, fd00::20", "guest"],
        ["camera", "Host name", "camera.local", "-", "192.168.2.20, fd00::20", "guest"],
    ]
    page.router.methods["status"]["shares"] = []
    page.poll()
    assert page.count("#gwagent-shares") == 0


@pytest.mark.parametrize("name", ["settings", "status"])
def test_what_is_withheld_is_shown_with_its_reason(page, running, name):
    running["withheld"] = [{**offer(MARKUP, "_ipp._tcp", "", 631), "reason": "silent", "explanation": MARKUP}]
    running["omitted"] = 7
    show(page, name)
    assert page.rows("gwagent-withheld-1") == [
        ["Name", "Type", "Addresses", "Withheld from", "Why"],
        [MARKUP, "_ipp._tcp", "192.168.2.20, fd00::20", "guest", MARKUP],
    ]
    assert "7 more are listed under an earlier share" in page.text()


def test_status_shows_that_sharing_is_at_work_and_when_its_table_is_full(page, router, running):
    counters = {"heard": 1, "asked": 2, "questions": 3, "answers": 4, "goodbyes": 5, "table_bytes": 5210}
    router.methods["status"]["sharing"] = sharing = {**counters, "table_full": False}
    show(page, "status")
    assert page.rows("gwagent-relay")[1] == ["All shares", "1", "2", "3", "4", "5", "6 KiB"]
    assert "has been full" not in page.text()
    sharing["table_full"] = True
    page.wait_for_text("has been full")


@pytest.mark.parametrize("name", ["settings", "status"])
def test_names_from_devices_stay_text(page, running, name):
    running["offered"] = [offer(MARKUP, MARKUP, MARKUP, 1)]
    running.update({"from": MARKUP, "hosts": [MARKUP]})
    show(page, name)
    assert page.rows("gwagent-offered-1")[1][:3] == [MARKUP] * 3
    assert page.text().count(MARKUP) == 5
    assert page.count("#view img, #view b") == 0


def test_the_form_outlasts_polls_and_a_daemon_that_hangs(page, router, running, saved):
    running["offered"] = [offer("Laser", "_ipp._tcp", "laser.local", 631)]
    show(page, "settings")
    page.edit_share("s")
    page.tick("s.service", "Scanners")
    status, router.methods["status"] = router.methods["status"], TIMEOUT
    page.wait_for_text("not running or does not answer")
    assert "Laser" not in page.text()
    assert page.save_share() == ""
    assert saved()["shares"][0]["service"] == ["printers", "scanners"]
    router.methods["status"] = status
    page.wait_for_text("Laser")


def test_a_ticked_share_has_the_real_daemon_offer_a_printer(page, router, lab, one_target):
    devices = Devices(lab.segment("iot").host("devices"))
    printer = devices.add(f"Büro v2.0 {MARKUP}", "_ipp._tcp", port=631)
    devices.add("Television", "_googlecast._tcp")
    lab.segment("guest")
    agent = Agent(lab.router, [one_target]).configure({"iot": [], "guest": []}).start()
    router.methods = {"status": lambda: client.call("status", {}, str(agent.state_dir)), "doctor": {}}
    page.open_settings(agent.config.read_text())
    page.open_tab("share")
    new = page.add_share()
    page.tick(f"{new}.to", "guest")
    page.tick(f"{new}.service", "Printers")
    page.fill({f"{new}.from": "iot"})
    assert page.save_share() == ""

    agent.config.write_text(router.config_text())
    agent.reload()
    page.wait_for_text(printer.name)
    expected = [
        TITLES,
        [printer.name, "_ipp._tcp", printer.target, "631", ", ".join(printer.addresses), "guest"],
    ]
    assert page.rows("gwagent-offered-1") == expected
    page.open("status")
    assert "guest may find Printers on iot." in page.text()
    assert page.rows("gwagent-offered-1") == expected
    assert page.count("#view img, #view b") == 0
