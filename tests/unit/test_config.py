"""UCI against recordings of the real uci, and what the options mean."""

import json
from pathlib import Path

import pytest

from gwagent.errors import BadInput
from gwagent.openwrt import uci
from gwagent.settings import config

CASES = json.loads((Path(__file__).parents[1] / "captures/uci.json").read_text())["cases"]
LAN = "config segment 'lan'\n\toption device 'br-lan'\n"


def sections(data):
    return [
        {
            "type": section.kind,
            "name": section.name,
            "options": {
                name: [each.text for each in values] if name in section.lists else values[0].text
                for name, values in section.values.items()
            },
        }
        for section in uci.parse(data, "file")
    ]


def load(text):
    return config.parse(text.encode(), "file")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_it_reads_what_uci_reads(case):
    data = case["text"].encode()
    if case["name"].startswith("byte_order_mark"):
        assert sections(data) == [{"type": "segment", "name": "lan", "options": {"device": "br-lan"}}]
    elif "error" in case:
        with pytest.raises(BadInput, match=r"^file: line \d+: [^\n]+$"):
            sections(data)
    else:
        assert sections(data) == case["sections"]


@pytest.mark.parametrize("start", ["", "# a comment\n"])
def test_lines_that_end_in_cr_alone_are_not_taken_for_an_empty_config(start):
    with pytest.raises(BadInput, match="line 1: its lines end in CR alone"):
        load((start + LAN).replace("\n", "\r"))


def test_the_default_limits():
    main = load("")["main"]
    rates = [(main[f"{name}_rate"], main[f"{name}_burst"]) for name in ("lookup", "query", "answer", "total")]
    assert rates == [(5, 32), (20, 64), (50, 100), (200, 400)]
    assert (main["cache_size"], main["cache_per_source"]) == (1024, 128)


def test_a_list_may_be_one_spaced_option_and_may_name_a_later_segment():
    settings = load(LAN + "\toption sees 'iot lan iot'\nconfig segment iot\n\toption network iot\n")
    assert settings["segments"]["lan"]["sees"] == ["iot", "lan"]
    assert settings["segments"]["iot"]["sees"] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAN + "\tlist sees lan\n\tlist sees lna\n", "line 4: sees names 'lna'.*did you mean 'lan'"),
        ("config gwagent main\n\n\toption query_rate 0\n", "line 3: query_rate must be a whole number"),
        ("config gwagent main\n\toption query_rate 1_0\n", "line 2: query_rate must be"),
        ("config gwagent main\n\toption log_level loud\n", "line 2: log_level must be one of debug"),
        ("config gwagent a\nconfig gwagent b\n", "line 2: there can be only one"),
        ("config segment lan\n", "line 1: segment 'lan' needs either"),
        (LAN + "\toption network lan\n", "line 1: segment 'lan' needs either"),
        ("config segment\n\toption device eth0\n", "line 1: a segment needs a name"),
        (LAN + "config segment two\n\toption device br-lan\n", "line 3: .* are both on br-lan"),
        (LAN + "\tlist device eth0\n", "line 3: device takes one value"),
        ("config segment lan\n\toption device \u2018br-lan\u2019\n", "line 2: device must be"),
        ("config segment lan\n\toption device 'br-lan\n\tlist sees lan'\n", "line 2: device must be"),
        ("config segment lan\n\toption network \u212a\n", "line 2: network must be"),  # lower() gives k
        ("config lis\n\tlist publish \x1b[2J\n", r"line 2: publish names '\?\[2J'"),
        (LAN + "config segment lan\n\toption network guest\n", "needs either.*line 3 uses its name again"),
        (LAN + "\tlist sees cameras\n", "'cameras', which is no segment$"),
        ("config lis\n\tlist stun_server stuns:example.net:5349\n", "line 2: stun_server must be"),
        ("c\0o\0n\0", "line 1: .*UTF-16"),
    ],
)
def test_a_bad_value_is_an_error_with_its_line(text, message):
    with pytest.raises(BadInput, match=message):
        load(text)


def test_unknown_names_are_warnings_with_the_nearest_known_one():
    assert load(LAN + "\tlist see lan\nconfig segmnet x\n")["warnings"] == [
        "file: line 3: unknown option 'see' is ignored; did you mean 'sees'?",
        "file: line 4: unknown section type 'segmnet' is ignored; did you mean 'segment'?",
    ]


@pytest.mark.parametrize(
    ("word", "meant"),
    [("stun", "stun_server"), ("cafile", "ca_file"), ("DOMAINS", "domain"), ("colour", ""), ("x", "")],
)
def test_a_name_is_suggested_only_if_it_is_near(word, meant):
    hint = f"; did you mean '{meant}'?" if meant else ""
    warnings = load(f"config lis\n\toption {word} 1\n")["warnings"]
    assert warnings == [f"file: line 2: unknown option '{word}' is ignored{hint}"]


def test_a_section_name_used_twice_is_a_warning():
    settings = load(LAN + "config segment lan\n\toption device br-guest\n")
    assert settings["segments"]["lan"]["device"] == "br-guest"
    assert settings["warnings"] == [
        "file: line 3: the name 'lan' is already used on line 1, so the two sections are read as one",
        "file: line 4: option device is given again, and replaces what came before",
    ]


@pytest.mark.parametrize("first", ["option", "list"])
def test_an_option_that_replaces_a_value_is_a_warning_but_a_list_that_adds_one_is_not(first):
    start = LAN + f"\t{first} sees auto\n"
    assert load(start + "\toption sees lan\n")["warnings"] == [
        "file: line 4: option sees is given again, and replaces what came before; "
        "to add to it, write: list sees"
    ]
    assert load(start + "\tlist sees lan\n")["warnings"] == []


@pytest.mark.parametrize(
    ("word", "server"),
    [
        ("stun:example.net:19302", ["example.net", 19302]),
        ("STUN:example.net", ["example.net", 3478]),
        ("stun:[2001:db8::1]:9", ["2001:db8::1", 9]),
        ("stun:3479", ["stun", 3479]),
    ],
)
def test_a_stun_server_may_be_a_uri(word, server):
    assert load(f"config lis\n\tlist stun_server {word}\n")["lis"]["stun_server"] == [server]


def test_segments_beyond_the_limit_are_reported_and_the_others_served():
    segments = [f"config segment s{n}\n\toption device eth{n}\n" for n in range(201)]
    assert len(load("".join(segments[:-1]))["segments"]) == 200
    segments[0] += "\toption sees 's1 s200'\n"
    others = "config gwagent\n\tlist dns_sees s200\nconfig lis\n\toption publish 's0 s200'\n"
    settings = load("".join(segments) + others + "config share\noption from s200\nlist to s0\nlist host a\n")
    assert set(settings["segments"]) == {f"s{n}" for n in range(200)}
    assert "file: line 402: only the first 200 segments are served, and not s200" in settings["warnings"]
    assert (settings["segments"]["s0"]["sees"], settings["lis"]["publish"]) == (["s1"], ["s0"])
    assert settings["main"]["dns_sees"] == settings["shares"] == []


def test_a_config_of_format_1_opens_whole():
    path = Path(__file__).parents[1] / "configs/format-1.conf"
    settings = config.load(str(path))
    assert (settings["warnings"], settings["main"]["enabled"]) == ([], True)
    loaded = dict(settings["segments"], main=settings["main"], lis=settings["lis"])
    stored_sections = sections(path.read_bytes())
    stored_sections[-1]["options"].update(
        dns_server=[["192.0.2.53", 53], ["2001:db8::53", 5353]], stun_server=[["stun.example.net", 3478]]
    )
    for section in stored_sections:
        for name, stored in section["options"].items():
            value = loaded[section["name"]][name]
            assert stored == (str(int(value)) if isinstance(value, int) else value), name


def test_a_config_of_format_2_opens_whole():
    path = Path(__file__).parents[1] / "configs/format-2.conf"
    settings = config.load(str(path))
    assert settings["warnings"] == settings["idle_shares"] == []
    stored = [section["options"] for section in sections(path.read_bytes()) if section["type"] == "share"]
    assert [{name: share[name] for name in each} for share, each in zip(settings["shares"], stored)] == stored
