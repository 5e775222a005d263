"""Text that waits in an input, with neither Enter nor "+" pressed, is saved or refused and never dropped."""

from tests.luci.test_luci_sharing import HOME, PRINTERS

# For each list: text that is valid, and texts that are not.
LIS_LISTS = {
    "network": ("modem", ["my modem", "a-b"]),
    "device": ("eth9", ["eth 9", "a/b"]),
    "domain": ("example.net", ["example net", "a..b"]),
    "trusted_host": ("lis.example.net", ["Hall Printer", "192.168.2.1555"]),
    "dns_server": ("192.0.2.53", ["192.168.2.1555"]),
    "stun_server": ("stun.example.net", ["a:0"]),
}
SHARE_LISTS = {
    "other_service": ("_http._tcp", ["http"]),
    "except": ("_ssh._tcp", ["all", "secure shell"]),
    "host": ("camera", ["Hall Printer", "a.b"]),
    "address": ("192.168.2.20", ["Hall Printer", "192.168.2.1555", "192.168.2.20/24"]),
}


def test_each_list_of_the_location_server_refuses_invalid_text_and_keeps_valid_text(page, router):
    page.open_settings(HOME)
    assert page.count(".cbi-dynlist") == len(LIS_LISTS)
    for option, (valid, invalid) in LIS_LISTS.items():
        for text in invalid:
            page.type(f"lis.{option}", text)
            assert f'"{text}": Expecting' in page.save()
            assert page.typed(f"lis.{option}") == text
        page.type(f"lis.{option}", valid)
    assert router.staged == []
    assert page.save() == ""
    assert {option: router.sections["lis"].get(option) for option in LIS_LISTS} == {
        option: [valid] for option, (valid, _) in LIS_LISTS.items()
    }


def test_each_list_of_a_share_refuses_invalid_text_and_keeps_valid_text(page, router, saved):
    page.open_settings(HOME + PRINTERS + "list host nas")
    page.edit_share("s")
    assert page.count(".modal .cbi-dynlist") == len(SHARE_LISTS)
    for option, (valid, invalid) in SHARE_LISTS.items():
        for text in invalid:
            page.type(f"s.{option}", text)
            assert f'"{text}": Expecting' in page.save_share()
        page.type(f"s.{option}", valid)
    assert router.staged == []
    assert page.save_share() == ""
    (share,) = saved()["shares"]
    assert (share["service"], share["host"]) == (["printers", "_http._tcp"], ["nas", "camera"])
    assert share["except"] == ["_ssh._tcp"]
    assert share["address"] == ["192.168.2.20/32"]


def test_a_dialog_that_is_refused_and_dismissed_changes_nothing(page, saved):
    page.open_settings(HOME + PRINTERS)
    before = saved()
    page.edit_share("s")
    page.tick("s.service", "File servers")
    page.type("s.address", "Hall Printer")
    assert "Only these devices" in page.save_share()
    page.press("Dismiss", ".modal")
    assert saved() == before


def test_text_that_was_pasted_over_invalid_text_is_judged_anew(page, saved):
    page.open_settings(HOME)
    page.type("lis.domain", "a..b")
    page.browser.run("() => { document.getElementById('widget.cbid.gwagent.lis.domain').value = 'a.b' }")
    assert saved()["lis"]["domain"] == ["a.b"]


def test_no_button_redraws_the_page_over_invalid_text(page):
    page.open_settings(HOME + PRINTERS)
    page.type("lis.trusted_host", "Hall Printer")
    for action in (
        lambda: page.add_segment("wan6"),
        lambda: page.press("Delete", "[data-section-id=guest]"),
        page.add_share,
        lambda: page.edit_share("s"),
        lambda: page.delete_share("s"),
    ):
        action()
        assert "Trusted hosts" in page.objection()
        assert (page.typed("lis.trusted_host"), page.share_ids()) == ("Hall Printer", ["s"])


def test_a_network_typed_for_a_segment_is_kept_unless_another_is_then_chosen(page, saved):
    page.open_settings(HOME)
    page.type("iot.network", "a-b")
    assert '"a-b": Expecting' in page.save()
    page.type("iot.network", "things")
    page.type("guest.network", "visitors")
    page.fill({"guest.network": "wan6"})
    assert [segment["network"] for segment in saved()["segments"].values()] == ["lan", "things", "wan6"]


def test_the_name_of_a_segment_that_is_not_added_yet_outlasts_a_redraw_and_stops_a_save(page, saved):
    page.open_settings(HOME + PRINTERS)
    page.name_segment("wan6")
    page.delete_share("s")
    assert 'The segment "wan6" is not added yet' in page.save()
    page.press("Add segment")
    assert "wan6" in saved()["segments"]
