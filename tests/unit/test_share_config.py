"""`config share`: what it means, what is refused, and the firewall rule that it brings."""

import re
from pathlib import Path

import pytest

from gwagent.cli import main
from gwagent.settings import config
from gwagent.settings.presets import PRESETS, types_of
from tests.unit.test_config import load
from tests.unit.test_firewall import NETWORK, ZONES, rule
from tests.unit.test_layouts import install, section

SEGMENTS = "".join(section("segment", name, network=name) for name in ("lan", "iot", "guest"))
SHARE = "config share\n\toption from iot\n\tlist to lan\n"  # lines 7 to 9
PRINTERS = SHARE + "\tlist service printers\n"
CONFIGS = Path(__file__).parents[1] / "configs"


def suspension(settings):
    (share,) = settings["idle_shares"]
    assert settings["shares"] == []
    assert len(settings["warnings"]) == 1
    return share["problem"]


def test_nothing_is_shared_by_default_or_with_the_main_switch_off():
    assert load(SEGMENTS)["shares"] == []
    settings = load(SEGMENTS + PRINTERS + section("gwagent", "main", enabled=0))
    assert (len(settings["shares"]), config.in_effect(settings)["shares"]) == (1, [])


def test_values_are_brought_to_one_form_and_a_share_may_precede_its_segments():
    share = SHARE + "\tlist to 'guest lan'\n\toption service 'Cast _IPP._tcp.local. _ipp._tcp _a_b._udp'\n"
    share += "\tlist host Camera.local\n\toption address '192.168.3.20 192.168.3.16/28 FD00:0::5'\n"
    assert load(share + SEGMENTS)["shares"] == [
        {
            "from": "iot",
            "to": ["lan", "guest"],
            "service": ["cast", "_ipp._tcp", "_a_b._udp"],
            "except": [],
            "host": ["camera"],
            "address": ["192.168.3.20/32", "192.168.3.16/28", "fd00::5/128"],
            "enabled": True,
            "section": "",
            "label": "",
            "line": 1,
            "problem": "",
        }
    ]


def test_presets_stand_for_types_that_could_be_written_out():
    assert types_of(["airplay", "_raop._tcp", "_x._udp"]) == ["_airplay._tcp", "_raop._tcp", "_x._udp"]
    types = types_of(list(PRESETS))
    assert load(f"{SEGMENTS}{SHARE}\toption service '{' '.join(types)}'\n")["shares"][0]["service"] == types


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("service", "printer _ipp ipp._tcp _ipp._sctp _._tcp _a._sub._ipp._tcp _büro._tcp *"),
        ("service", f"_sleep-proxy._udp _services._dns-sd._udp _dns-sd._udp _{'a' * 63}._tcp"),
        ("host", f"camera.lan a.b.local .local büro a* {'a' * 64}"),
        ("address", "camera 192.168.3 192.168.3.256 192.168.3.0/ 192.168.3.0/33 10.0.0.0/-1 fd00::/129 /8"),
        ("to", "iot.1"),
    ],
)
def test_a_bad_word_is_an_error_with_its_line(option, values):
    for value in values.split():
        settings = load(f"{SEGMENTS}{PRINTERS}\tlist {option} '{value}'\n")
        assert suspension(settings).startswith(f"line 11: {option} must be ")
        assert settings["errors"] == settings["warnings"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHARE, "line 7: a share needs a service or a host"),
        (SHARE + "\tlist address 10.0.0.1\n", "line 7: a share needs a service or a host"),
        (section("share", to="lan", host="a"), "line 7: a share needs both from and to"),
        (section("share", host="a", **{"from": "iot"}), "line 7: a share needs both from and to"),
        (PRINTERS + "\tlist to iot\n", "line 11: a share cannot be from and to the same segment"),
        (PRINTERS + "\tlist to geust\n", "line 11: to names 'geust'.*did you mean 'guest'"),
        (PRINTERS + "\tlist to auto\n", "line 11: to names 'auto', which is no segment"),
        (PRINTERS.replace("from iot", "from wan"), "line 8: from names 'wan', which is no segment"),
        (PRINTERS + "\tlist from guest\n", "line 11: from takes one value"),
        (PRINTERS * 33, "line 135: there can be at most 32 shares"),
    ],
)
def test_a_share_that_makes_no_sense_is_an_error_with_its_line(text, message):
    settings = load(SEGMENTS + text)
    assert re.match(message, settings["idle_shares"][0]["problem"])
    assert settings["errors"] == settings["warnings"] != []


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ("list adress 10.0.0.1", "unknown option 'adress'; did you mean 'address'?"),
        ("option disabled 1", "unknown option 'disabled'"),
        ("list address ''", "address is empty"),
        ("option address ''", "address is empty"),
        ("list address ' '", "address is empty"),
        ("option enabled perhaps", "enabled must be 1 or 0"),
        ("list address 192.168.2.20/24", "write 192.168.2.20 for one device, or 192.168.2.0/24 for all"),
        ("list address fd00::20/64", "write fd00::20 for one device"),
        ("option from guest", "option from is given twice"),
    ],
)
def test_a_share_that_is_not_understood_is_suspended_and_the_file_stays_valid(lines, problem):
    settings = load(f"{SEGMENTS}{PRINTERS}\t{lines}\n")
    assert suspension(settings).startswith("line 11: ")
    assert problem in suspension(settings)
    assert settings["errors"] == []
    beside = load(f"{SEGMENTS}{PRINTERS}\t{lines}\n{SHARE}\tlist service cast\n")
    assert [share["service"] for share in beside["shares"]] == [["cast"]]


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("addresses", "line 14: the share on line 10 is suspended: unknown option 'addresses'"),
        ("same-name", "line 15: share 'p' is suspended: its name is used on line 10 too"),
        ("enabled-0", ""),
    ],
)
def test_check_says_which_share_is_suspended_and_why(case, said, capsys):
    path = str(CONFIGS / f"share-{case}.conf")
    assert config.load(path)["shares"] == []
    assert main(["check", "--config", path]) == 0
    complaint = capsys.readouterr().err
    assert said in complaint
    assert bool(said) == bool(complaint)


def test_check_still_fails_for_a_bad_value(tmp_path, capsys):
    (tmp_path / "gwagent").write_text(SEGMENTS + PRINTERS + "list address 192.168.2.1555\n")
    assert main(["check", "--config", str(tmp_path / "gwagent")]) == 2
    assert "line 11: the share on line 7 is suspended: address must be" in capsys.readouterr().err


@pytest.mark.parametrize("label", ["name", "comment", "description"])
def test_a_label_is_harmless(label):
    settings = load(f"{SEGMENTS}{PRINTERS}\toption {label} 'Hall \x1b printer'\n")
    assert (settings["shares"][0]["label"], settings["warnings"]) == ("Hall ? printer", [])


def test_the_zones_that_take_part_are_opened_and_nobody_sees_more():
    assert install(NETWORK, ZONES, SEGMENTS).zones_to_open() == []
    assert install(NETWORK, ZONES, SEGMENTS + PRINTERS).zones_to_open() == ["iot"]
    router = install(NETWORK, ZONES, SEGMENTS + PRINTERS + "\tlist to guest\n")
    assert router.zones_to_open() == ["guest", "iot"]
    assert router.policy() == {"lan": [], "iot": [], "guest": []}


def test_a_share_opens_neither_the_wan_nor_a_zone_against_the_owners_rule():
    text = SEGMENTS + section("segment", "out", network="wan") + PRINTERS + "\tlist to 'guest out'\n"
    assert install(NETWORK, ZONES + rule("DROP", src="guest", dest_port=5353), text).zones_to_open() == [
        "iot"
    ]


@pytest.mark.parametrize(
    "lines", ["option except files\noption except homekit", "list except homkit", "list except all"]
)
def test_an_except_that_is_not_understood_suspends_its_share_and_the_file_stays_valid(lines):
    settings = load(f"{SEGMENTS}{SHARE}list service all\n{lines}\n")
    assert "except" in suspension(settings)
    assert settings["errors"] == []
