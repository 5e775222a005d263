"""The Settings page, held to the agent's own reading of the config."""

from gwagent.errors import BadInput
from gwagent.settings import config
from gwagent.settings.options import check_value
from tests.luci.page import MARKUP

HOME = """
config gwagent main
    option log_level info
config segment lan
    option network lan
    list sees lan
    list sees iot
config segment iot
    option device br-iot
config lis lis
    option enabled 1
    list network wan
    list publish lan
    list publish iot
"""
SECTION_OF = {"gwagent": "main", "segment": "lan", "share": "share", "lis": "lis"}
OPTIONS = [(kind, name) for kind in config.OPTIONS for name in config.OPTIONS[kind] if name != "setup"]
SPACELESS = """
    0 1 007 1023 1024 4096 4097 10000 10001 65535 65536 -1 +1 1.5 1e3 0x10 info warning yes Yes
    lan br-lan eth0.2 a/b a:b a"b é a..b .a a. . _a.example.NET 1.2.3.4 1.2.3.256 01.2.3.4 1.2.3
    1.2.3.4:53 1.2.3.4: 1.2.3.4:0 a.b:65536 a.b:000053 a:1:2 :53 [1.2.3.4]:53 [a.b] [] [::1] [::1]:53
    :: ::1 1::2::3 ::g 12345:: 1:2:3:4:5:6:7:: 1:2:3:4:5:6:7:8:9 ::ffff:1.2.3.4 ::1.2.3 ::1.2.3.4. fe80::1%lan
    stun:a.b stun:a.b:3478 STUN:[::1]:9 stun:3478 stun: stun:a:0 stun:stun:a:1 stuns:a:1 turn:a:1 stun://a
    printers Printers printers.local. printer constructor _ipp._tcp _IPP._TCP.local. _a_b-c._udp _._tcp
    ipp._tcp _ipp _ipp._sctp _ipp._tcp.. _ipp._tcp.local.local _a._sub._ipp._tcp _é._tcp _sleep-proxy._udp
    _DNS-SD._udp. camera.local camera.LOCAL.. .local local a.b.local 1.2.3.4/0 1.2.3.4/32 1.2.3.4/33
    1.2.3.4/032 1.2.3.4/0032 1.2.3.4/ /8 1.2.3.4/8/8 1.2.3.4/-1 1.2.3/8 fd00::/64 fd00::/128 fd00::/129
    ::ffff:1.2.3.4/128 1.2.3.4/30 1.2.3.4/29 0.0.0.0/0 fd00::1/64 fd00::/8 fd00::/7 ::/0 ::2/127 ::2/126
    1:2:3:4:5:6:7:8/125 1:2:3:4:5:6:7:8/124 ::ffff:1.2.3.0/120 ::ffff:1.2.3.4/120
    all ALL all.local * *.local 1.2.3.0/255.255.255.0 a.b:-0 [::1]:0 ::0 1.2.3.4:00 [1.2.3.4] stun:a..b
"""
WORDS = [*SPACELESS.split(), " 5 ", "5 6", "5\xa0", " ", "a" * 15, "a" * 16, "a" * 63, "a" * 64]
WORDS += ["_" + "a" * length + "._tcp" for length in (62, 63)]
WORDS += ["a." * 126 + end for end in ("a", "a.", "aa")]
# Odd forms, which the agent forgives in some options and a stock datatype does not.
ODD = """
    -1 . 1.5 a. 1.2.3 1.2.3.256 01.2.3.4 1.2.3.4: 1.2.3.4/032 1:2:3:4:5:6:7:: [1.2.3.4]
    [1.2.3.4]:53 [::1] stun:
"""


def test_every_option_is_there_with_the_agents_default(page):
    page.open_settings("config gwagent main\nconfig segment lan\nconfig share share\nconfig lis lis")
    page.edit_share("share")
    for kind, name in OPTIONS:
        field = f"{SECTION_OF[kind]}.{name}"
        assert page.count(f'[id="cbid.gwagent.{field}"]'), f"{field} is missing"
        default, shown = config.OPTIONS[kind][name].default, page.value(field)
        if default and not shown:
            shown = page.browser.run(
                "f => document.getElementById('widget.cbid.gwagent.' + f).placeholder", field
            )
        expected = str(int(default)) if isinstance(default, int) else default
        assert (shown or "") == (expected or ""), field
    assert page.browser.run("() => /hides who asked.*guests included/.test(document.body.textContent)")


def test_the_page_takes_no_value_that_the_agent_refuses_and_every_usual_one(page):
    def agent_accepts(kind, name, text):
        is_list = isinstance(config.OPTIONS[kind][name].default, list)
        # As bytes, because only ASCII spaces count on MicroPython.
        words = text.encode().split() if is_list else filter(None, [text.encode().strip()])
        try:
            for word in words:
                check_value(kind, name, word.decode(), name)
        except BadInput:
            return False
        return True

    def agent_uses(kind, name, text):
        if (kind, name) != ("share", "address") or not agent_accepts(kind, name, text):
            return agent_accepts(kind, name, text)
        share = f"config share\noption from iot\nlist to lan\nlist host a\nlist address '{text}'"
        return not text.strip() or bool(config.parse((HOME + share).encode(), "")["shares"])

    page.open_settings(HOME)
    cases = [(kind, name, word) for kind, name in OPTIONS for word in WORDS]
    verdicts = page.browser.run(
        "cases => L.require('gwagent.rules').then(rules => cases.map(c => rules.validate(...c) === true))",
        cases,
    )
    differing = [(case, verdict) for case, verdict in zip(cases, verdicts) if verdict != agent_uses(*case)]
    assert [case for case, verdict in differing if verdict] == []
    stricter = [case for case, _ in differing if case[2] not in [*ODD.split(), "a." * 127]]
    assert stricter == [("lis", "domain", "1.2.3.4")]


def test_edits_reach_the_agent(page, saved):
    page.open_settings(HOME)
    page.fill({"main.log_level": "debug", "main.cache_size": "99", "lan.sees": ["auto"], "iot.sees": ["lan"]})
    page.fill({"lis.allow_http": "1", "lis.dns_server": ["[2001:db8::1]:54"], "lis.publish": []})
    settings = saved()
    assert (settings["main"]["log_level"], settings["main"]["cache_size"]) == ("debug", 99)
    assert [segment["sees"] for segment in settings["segments"].values()] == [["auto"], ["lan"]]
    lis = settings["lis"]
    assert (lis["allow_http"], lis["dns_server"], lis["publish"]) == (True, [["2001:db8::1", 54]], [])


def test_the_main_switch_reaches_the_agent(page, saved):
    page.open_settings(HOME)
    for value in ("0", "1"):
        page.fill({"main.enabled": value})
        assert saved()["main"]["enabled"] == (value == "1")


def test_saving_keeps_the_meaning_of_a_hand_written_config(page, saved):
    text = """
    config gwagent
        list query_rate 7
    config segment lis
        option network not_up_yet
        option sees 'auto lis'
    config segment main
        option device eth1
        list sees 'lis main'
    config lis upstream
        option enabled yes
        option allow_http true
        option network 'wan modem'
    """
    page.open_settings(text)
    assert saved() == config.parse(text.encode(), "")


def test_saved_settings_are_no_longer_marked_for_replacement(page, saved):
    page.open_settings(HOME.replace("option log_level info", "option setup 1"))
    assert not saved()["main"]["setup"]


def test_missing_sections_leave_the_lis_off_until_it_is_enabled(page, saved):
    page.open_settings("")
    assert page.value("lis.enabled") == "0"
    page.fill({"main.total_rate": "9"})
    settings = saved()
    assert (settings["main"]["total_rate"], settings["lis"]["enabled"]) == (9, False)
    page.fill({"lis.enabled": "1"})
    assert saved()["lis"]["enabled"]


def test_segments_may_hold_the_names_of_missing_sections(page, saved):
    page.open_settings("config segment main\noption network lan\nconfig segment lis\noption network iot")
    assert list(saved()["segments"]) == ["main", "lis"]


def test_a_new_segment_is_stored_only_once_it_is_complete(page, router, saved):
    page.open_settings(HOME)
    page.fill({"main.cache_size": "99"})
    page.add_segment("guest")
    page.add_segment("cameras")
    assert '"cameras" needs either a network or a Linux interface' in page.save()
    assert "cameras" not in router.sections
    page.fill({"cameras.device": "eth0.7", "lan.sees": ["cameras"]})
    settings = saved()
    assert settings["segments"]["guest"] == {"network": "guest", "device": "", "sees": ["auto"]}
    assert (settings["segments"]["lan"]["sees"], settings["main"]["cache_size"]) == (["cameras"], 99)
    for name in ("auto", "lan", "main"):
        page.add_segment(name)
        assert f'"{name}" is already in use' in page.text()
    page.name_segment("")
    assert saved() == settings


def test_deleting_a_segment_says_what_is_lost_and_can_be_cancelled(page, router, saved):
    text = HOME.replace("option log_level info", "list dns_sees iot")
    page.open_settings(text)
    assert page.delete_segment("iot", "Cancel") == [
        "Calls between iot and other segments are no longer helped to connect.",
        "lan no longer sees iot.",
        "Phones on iot are no longer told of the location server for emergency calls.",
        "Plain DNS no longer answers for iot.",
    ]
    assert saved() == config.parse(text.encode(), "")
    page.delete_segment("iot")
    assert saved()["lis"]["publish"] == ["lan"]
    assert "iot" not in router.config_text()
    assert len(page.delete_segment("lan")) == 2
    assert saved()["segments"] == {}


def test_reset_undoes_add_and_delete(page, saved):
    page.open_settings(HOME)
    page.add_segment("guest")
    page.delete_segment("iot")
    page.press("Reset", ".cbi-page-actions")
    assert saved() == config.parse(HOME.encode(), "")


def test_what_the_agent_would_refuse_is_not_saved(page, router, saved):
    page.open_settings(HOME)
    before = router.config_text()
    for edits, objection in [
        ({"main.cache_size": "4097"}, "between 1 and 4096"),
        ({"main.dns_port": "53"}, "between 1024 and 65535"),
        ({"lis.domain": ["a..b"]}, "a domain name"),
        ({"lan.device": "br-lan"}, '"lan" needs either'),
        ({"iot.device": ""}, '"iot" needs either'),
        ({"iot.device": "", "iot.network": "lan"}, "both on lan"),
        ({"lan.network": "wan"}, "also an Internet connection"),
        ({"lis.device": ["br-iot"]}, "also an Internet connection"),
    ]:
        originals = {field: page.value(field) or "" for field in edits}
        page.fill(edits)
        assert objection in page.save()
        assert router.config_text() == before
        page.fill(originals)
    assert saved() == config.parse(HOME.encode(), "")


def test_a_segment_over_the_agents_limit_is_no_problem_and_is_named_before_it_moves_up(page):
    page.open_settings("config segment lan\noption network lan")
    add_segments = """count => Promise.all([L.require('uci'), L.require('gwagent.rules')])
        .then(([uci, rules]) => {
            for (let n = 1; n <= count; n++)
                uci.set('gwagent', uci.add('gwagent', 'segment', 's' + n), 'device', 'eth' + n);
            return rules.problems();
        })"""
    limit = config.MAX_SEGMENTS
    assert page.browser.run(add_segments, limit) == []
    assert page.delete_segment("lan", "Cancel")[1:] == [
        f"s{limit}, which was over the limit of {limit} segments, is served in its place."
    ]


def test_a_bad_config_can_be_mended(page, saved):
    page.open_settings(HOME + "list publish gone\nconfig segment\noption network guest")
    assert "needs a name" in page.save()
    page.delete_segment("cfg000004")
    assert saved() == config.parse(HOME.encode(), "")


def test_a_second_lis_section_blocks_saving(page):
    page.open_settings(HOME + "config lis other")
    assert 'more than one section of type "lis"' in page.save()


def test_an_unreadable_config_gives_advice_and_no_form(page):
    page.open_settings("config 'open")
    assert 'Run "gwagent check"' in page.text()
    assert page.count("#view button") == 0


def test_markup_stays_text(page, router):
    router.networks.append(MARKUP)
    page.open_settings(HOME + f"list domain '{MARKUP}'\nconfig segment odd\noption network '{MARKUP}'")
    assert page.value("odd.network") == MARKUP
    page.fill({"odd.network": "", "odd.device": "<b>", "iot.device": "<b>", "lis.domain": []})
    assert "both on <b>" in page.save()
    assert page.count(".injected, b") == 0
