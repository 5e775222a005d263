"""The Devices page. Most plans here are imitated: the page must carry out whatever they hold."""

import pytest

from gwagent import client
from tests.lab.dnssd_devices import Devices
from tests.luci.page import MARKUP
from tests.luci.router import NOT_FOUND, TIMEOUT
from tests.luci.test_luci_sharing import HOME
from tools.lab.agent import Agent

HALL, TV = "192.168.2.20", "fd00::21"
KEYS = {HALL: "192_168_2_20", TV: "fd00" + "0" * 26 + "21"}
FIREWALL = "config rule first\noption src 'lan'\nconfig rule \noption src 'iot'\n"
CONFIGS = ("gwagent", "firewall", "dhcp")


def service(name, kind, port, purpose, preset=""):
    found = {"name": name, "type": kind, "port": port, "purpose": purpose, "preset": preset}
    return {**found, "found_by": [], "withheld": []}


def device(name, address, *services):
    found = {"segment": "iot", "name": name, "model": "", "address": address, "addresses": [address]}
    return {**found, "heard": 1, "allowed": [], "services": services}


def sections_for(address, to, services=("printers",)):
    share = {"name": "Its name", "from": "iot", "to": [to], "service": list(services), "address": [address]}
    rule = {"src": to, "dest_ip": [address]}
    return [
        {
            "config": "gwagent",
            "section": f"gwagent_share_{KEYS[address]}_{to}",
            "type": "share",
            "options": share,
        },
        {"config": "firewall", "section": f"gwagent_{KEYS[address]}_{to}", "type": "rule", "options": rule},
    ]


def plan(device, allow, revoke, services=("printers",)):
    lease = {"config": "dhcp", "section": "gwagent_lease_" + KEYS[device]}
    changes = [change for to in allow for change in sections_for(device, to, services)]
    changes += [{**lease, "type": "host", "options": {"ip": device}} if allow else lease]
    for to in revoke:
        changes += [
            {"config": each["config"], "section": each["section"]} for each in sections_for(device, to)
        ]
    openings = [f"{to} reaches {' '.join(services)}" for to in allow]
    return {"changes": changes, "openings": openings, "way_back": [], "cautions": [], "notes": []}


@pytest.fixture
def found(router):
    hall = [
        service("Hall", "_ipp._tcp", 631, "printing", "printers"),
        service("Setup", "_http._tcp", 80, "web page"),
    ]
    devices = [device("TV", TV, service("TV", "_airplay._tcp", 7000, "AirPlay")), device("Hall", HALL, *hall)]
    segments = {name: {"problem": ""} for name in ("lan", "iot", "guest")}
    router.methods = {"browse": {"segments": segments, "devices": devices}, "plan": plan}
    router.set_config(HOME)
    router.set_config(FIREWALL, "firewall")
    return router.methods["browse"]


def show(page):
    page.open("devices")
    page.browser.wait("() => !document.querySelector('#view .spinning')")


def click(page, address, segment):
    """Returns the dialog's text, or nothing if none opens."""
    page.click_box(f'[data-address="{address}"]', segment)
    return page.text(".modal") if page.count(".modal-overlay-active") else ""


def change(page, address, segment, answer="Allow"):
    assert click(page, address, segment)
    page.press(answer, ".modal")


def ticks(page, address):
    selector = f'[data-address="{address}"] :checked'
    return page.browser.run("s => [ ...document.querySelectorAll(s) ].map(b => b.nextSibling.data)", selector)


def files(router):
    return {config: router.config_text(config) for config in CONFIGS}


def allow_and_apply(page, address, segment):
    show(page)
    change(page, address, segment)
    assert page.save() == ""
    for config, text in files(page.router).items():
        page.router.set_config(text, config)


def test_it_lists_each_segments_devices_with_a_tick_for_each_other_segment(page, found):
    found["segments"]["guest"]["problem"] = "it is down"
    tv, hall = found["devices"]
    tv.update(address="", addresses=["fe80::1"], heard=3700)
    hall["model"] = "Laser 9"
    hall["services"][0].update(found_by=["lan"], withheld=[{"to": "guest", "explanation": "name in use"}])
    hall["services"][1].update(found_by=["lan"], withheld=[{"to": "guest", "reason": "excluded"}])
    show(page)
    assert page.rows("gwagent-on-iot")[1:] == [
        [
            f"HallLaser 9{HALL}",
            "printing _ipp._tcp, port 631web page _http._tcp, port 80, Setup"
            "Can be found from lan (printing, web page)Withheld from guest: name in use (printing)",
            "guestlan",
        ],
        [
            "TVfe80::1Heard 1h 1m 40s ago",
            "AirPlay _airplay._tcp, port 7000",
            "It has no address that another segment could reach.",
        ],
    ]
    assert "On guestit is down" in page.text()
    assert "On lanNo device answered." in page.text()


def test_it_browses_on_load_and_on_the_button_alone_and_keeps_unsaved_ticks(page, router, found):
    show(page)
    change(page, HALL, "guest")
    page.poll(seconds_later=600)
    assert router.calls.count("gwagent.browse") == 1
    found["devices"][0]["name"] = "Telly"
    page.press("Look again")
    assert "Telly" in page.text()
    assert ticks(page, HALL) == ["guest"]


def test_a_device_that_falls_silent_with_an_unsaved_tick_stays_in_view(page, found):
    show(page)
    change(page, HALL, "guest")
    found["devices"] = []
    page.press("Look again")
    assert ticks(page, HALL) == ["guest"]


def test_a_tick_shows_the_way_back_first_and_a_double_click_is_no_consent(page, router, found):
    words = {"way_back": ["BACK"], "cautions": ["CAUTION"], "notes": ["NOTE"]}
    router.methods["plan"] = lambda **wanted: {**plan(**wanted), **words}
    show(page)
    text = click(page, TV, "guest")
    assert text.startswith("Let guest use TV?")
    assert text.index("BACK") < text.index("CAUTION") < text.index("guest reaches") < text.index("NOTE")
    page.browser.run(
        """() => [ ...document.querySelectorAll('.modal button') ].at(-1)
            .dispatchEvent(new MouseEvent('click', { detail: 2 }))"""
    )
    page.press("Cancel", ".modal")
    assert page.save() == ""
    assert (ticks(page, TV), any(router.changes.values())) == ([], False)


@pytest.mark.parametrize("address", [HALL, TV])
def test_save_stages_a_tick_and_an_untick_takes_it_all_back(page, router, found, address):
    router.configs["firewall"]["first"]["src"] = "the owner's staged edit"
    before = files(router)
    show(page)
    change(page, address, "guest")
    assert files(router) == before
    assert page.save() == ""
    after = files(router)
    assert all(after[config].startswith(before[config].strip()) for config in CONFIGS)
    assert all(address in after[config] for config in CONFIGS)
    show(page)
    assert ticks(page, address) == ["guest"]
    assert "guestNot applied" in page.text()
    assert len(page.rows("gwagent-on-iot")) == 3
    change(page, address, "guest", "Stop")
    assert page.save() == ""
    assert files(router) == before


def test_the_agent_is_told_all_that_differs_from_the_committed_files(page, router, found):
    found["segments"]["kids"] = {"problem": ""}
    allow_and_apply(page, HALL, "guest")
    asked = []
    router.methods["plan"] = lambda **wanted: (
        asked.append((wanted["allow"], wanted["revoke"])) or plan(**wanted)
    )
    show(page)
    change(page, HALL, "lan")
    assert page.save() == ""
    router.staged.append(["set", f"gwagent_share_{KEYS[HALL]}_guest", "name", "the owner's staged edit"])
    show(page)
    change(page, HALL, "kids")
    change(page, HALL, "guest", "Stop")
    assert asked == [(["lan"], ["kids"]), (["lan", "kids"], []), (["lan", "kids"], ["guest"])]


def test_no_tick_counts_on_a_lease_whose_removal_is_staged(page, router, found):
    def without_lease(**wanted):
        made = plan(**wanted)
        return {**made, "changes": [each for each in made["changes"] if each["config"] != "dhcp"]}

    allow_and_apply(page, HALL, "guest")
    show(page)
    change(page, HALL, "guest", "Stop")
    assert page.save() == ""
    router.methods["plan"] = without_lease
    click(page, HALL, "lan")
    assert "static lease is about to be removed" in page.objection()
    assert ticks(page, HALL) == []


def test_a_section_that_exists_is_replaced_whole_where_it_is(page, router, found):
    name = f"gwagent_{KEYS[HALL]}_guest"
    router.set_config(f"config rule {name}\noption src wan\noption enabled 0\n{FIREWALL}", "firewall")
    router.set_config(f"config domain gwagent_lease_{KEYS[HALL]}\noption name old", "dhcp")
    allow_and_apply(page, HALL, "guest")
    assert (
        files(router)["firewall"]
        == f"config rule {name}\noption src 'guest'\nlist dest_ip '{HALL}'\n{FIREWALL}"
    )
    assert files(router)["dhcp"] == f"config host gwagent_lease_{KEYS[HALL]}\noption ip '{HALL}'\n"


def test_reset_and_a_second_click_each_undo_a_tick(page, router, found):
    show(page)
    change(page, HALL, "guest")
    page.press("Reset", ".cbi-page-actions")
    change(page, TV, "guest")
    assert click(page, TV, "guest") == ""
    assert page.save() == ""
    assert (page.count("#view :checked"), any(router.changes.values())) == (0, False)


def test_the_services_of_a_tick_can_be_chosen_and_outlast_the_next_tick(page, router, found):
    show(page)
    click(page, HALL, "guest")
    page.click_box(".modal", "web page (_http._tcp)")
    assert "guest reaches printers _http._tcp" in page.text(".modal")
    page.click_box(".modal", "Printers")
    assert "guest reaches _http._tcp" in page.text(".modal")
    assert page.count(".modal :checked:disabled") == 1
    page.press("Allow", ".modal")
    assert page.save() == ""
    change(page, HALL, "lan")
    assert page.save() == ""
    assert files(router)["gwagent"].count("list service '_http._tcp'") == 2


@pytest.mark.parametrize("address", [HALL, TV])
def test_a_device_that_is_switched_off_can_be_unticked(page, router, found, address):
    before = files(router)
    allow_and_apply(page, address, "guest")
    found["devices"] = []
    show(page)
    assert page.rows("gwagent-on-iot")[1:] == [[f"Its name{address}Not heard now", "", "guestlan"]]
    assert click(page, address, "lan") == ""
    change(page, address, "guest", "Stop")
    assert page.save() == ""
    assert files(router) == before


def test_a_plan_that_fails_says_why_and_ticks_nothing(page, router, found):
    show(page)
    for reply, reason in [((NOT_FOUND, {"error": MARKUP}), MARKUP), (TIMEOUT, "does not answer")]:
        router.methods["plan"] = reply
        click(page, HALL, "guest")
        assert reason in page.objection()
        assert ticks(page, HALL) == []


def test_a_missing_config_stops_an_allow_before_its_first_write_but_no_revoke(page, router, found):
    allow_and_apply(page, HALL, "guest")
    del router.configs["dhcp"]
    show(page)
    change(page, TV, "guest")
    assert "code 4" in page.save()
    assert not any(router.changes.values())
    page.press("Reset", ".cbi-page-actions")
    change(page, HALL, "guest", "Stop")
    assert page.save() == ""
    assert router.config_text("firewall") == FIREWALL


def test_a_stale_page_saves_nothing(page, router, found):
    show(page)
    change(page, HALL, "guest")
    router.set_config(HOME + "list sees lan")
    assert "has changed since this page read it" in page.save()
    assert not any(router.changes.values())


def test_saving_sets_no_suspended_share_to_work_and_outlasts_an_upgrade(page, router, found):
    text = HOME.replace("main\n", "main\noption setup 1\n")
    router.set_config(text + "config share s\noption from iot\nlist to lan\nlist host a\noption address ''")
    allow_and_apply(page, HALL, "guest")
    assert 'switches off the share "s"' in page.text()
    assert router.sections["s"]["enabled"] == "0"
    assert "setup" not in router.sections["main"]


@pytest.mark.parametrize("right", ["writable", "has_devices_acl"])
def test_a_user_who_may_not_change_the_firewall_sees_the_ticks_and_cannot_move_them(
    page, router, found, right
):
    allow_and_apply(page, HALL, "guest")
    setattr(router, right, False)
    show(page)
    assert ticks(page, HALL) == ["guest"]
    assert page.count("[data-address] :enabled") == 0


def test_without_the_daemon_it_says_so_and_lists_what_is_allowed(page, router, found):
    allow_and_apply(page, HALL, "guest")
    router.methods = {}
    show(page)
    assert "could not look for devices" in page.text()
    assert ticks(page, HALL) == ["guest"]


def test_names_from_devices_stay_text(page, router, found):
    hall = found["devices"][1]
    hall.update(name=MARKUP, model=MARKUP)
    hall["services"][0].update(name=MARKUP + "2", type=MARKUP, purpose=MARKUP, preset="")
    hall["services"][0]["withheld"] = [{"to": "lan", "explanation": MARKUP}]
    words = {key: [MARKUP] for key in ("openings", "way_back", "cautions", "notes")}
    router.methods["plan"] = lambda **wanted: {**plan(**wanted), **words}
    show(page)
    assert page.text("#view").count(MARKUP) == 7
    assert click(page, HALL, "guest").count(MARKUP) == 7
    assert page.count(".injected, b") == 0


def test_a_tick_has_the_real_daemon_offer_that_printer_alone(page, router, lab, one_target):
    devices = Devices(lab.segment("iot").host("devices"))
    hall = devices.add(f"Büro's {MARKUP}", "_ipp._tcp", port=631)
    devices.add("Attic", "_ipp._tcp", port=631)
    lab.segment("guest")
    agent = Agent(lab.router, [one_target]).configure({"iot": [], "guest": []}).start()

    def relayed(method):
        return lambda **arguments: client.call(method, arguments, str(agent.state_dir))

    def apply():
        assert page.save() == ""
        router.set_config(router.config_text())
        agent.config.write_text(router.file)
        agent.reload()

    router.methods = {method: relayed(method) for method in ("browse", "plan", "status")}
    router.set_config(agent.config.read_text())
    before = files(router)
    show(page)
    assert "Attic" in page.text("#gwagent-on-iot")
    assert "Hosts on guest may reach TCP port 631" in click(page, hall.addresses[0], "guest")
    page.press("Allow", ".modal")
    apply()
    show(page)
    page.press("Look again")
    assert [("Can be found from guest" in row[1]) for row in page.rows("gwagent-on-iot")[1:]] == [False, True]
    assert hall.name in page.text("#gwagent-on-iot")
    assert page.count(".injected, b") == 0
    change(page, hall.addresses[0], "guest", "Stop")
    apply()
    assert files(router) == before
