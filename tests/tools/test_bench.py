"""The benchmark's harness works. What it measures is not judged here."""

import math
import time

import pytest
from dnslib import QTYPE

from tools.bench import browsing, busy, calls, latency, many_types, messages, packets, sharing
from tools.bench.air import Air, Loop
from tools.bench.call_table import call_table, is_worse
from tools.bench.calls import BASE, Case, iot, lan
from tools.bench.contenders import BESIDE, CHECKOUTS
from tools.bench.devices import CAST, Device, Devices
from tools.bench.page import BEGIN, CALLS_BEGIN, CALLS_END, END, write_calls, write_page
from tools.bench.plot import PANELS
from tools.bench.results import tables
from tools.bench.rig import running
from tools.bench.stacks import AIORTC, CHROMIUM, CONCEALING_PION
from tools.bench.station import Station
from tools.lab import launcher

ASKER = 20


def test_lookups_are_measured_and_written_to_the_page(lab, tmp_path, monkeypatch):
    monkeypatch.setattr(latency, "LOOKUPS", 3)
    monkeypatch.setattr(latency, "PATIENCE", 10)
    monkeypatch.setattr("tools.bench.rig.SETTLING_SECONDS", 0)
    results = {}
    for row, column, value in latency.lookup(["gwagent", "avahi"], 1):
        results.setdefault(row, {})[column] = [value]
    assert all(math.isfinite(results["unannounced"][name][0]) for name in ("gwagent", "avahi"))

    page = tmp_path / "benchmark.md"
    page.write_text(f"before\n{BEGIN}\nstale\n{END}\nafter\n")
    made_up = {"gwagent": [3, 4, 9], "avahi": [2], "umdns": [math.inf]}
    write_page(results | dict.fromkeys(PANELS, made_up), "a caption", page)
    text = " ".join(page.read_text().split())
    assert text.startswith(f"before {BEGIN} a caption")
    assert text.endswith(f"{END} after")
    assert "| 4 (3-9) | 2 | never | 1.5x avahi: **missed** |" in text
    assert ">never<" in page.with_suffix(".svg").read_text()


def test_calls_connect_unless_all_multicast_is_lost(lab, monkeypatch):
    monkeypatch.setattr(calls, "PATIENCE_SECONDS", 6)
    browser, pion = lan(CHROMIUM), iot(CONCEALING_PION)
    expected = {
        Case(browser, pion, calls=1): 1,
        Case(pion, browser, calls=1, delay=0.2): 1,
        Case(lan(AIORTC), iot(AIORTC), calls=1): 1,
        Case(browser, pion, calls=2, room=True): 2,
        Case(browser, pion, calls=1, loss=100): 0,
    }
    assert {case: count for case, _, count in calls.measure(["gwagent"], list(expected))} == expected


def test_a_shortfall_is_marked_only_beyond_chance():
    assert [ours for ours in range(11) if is_worse(ours, 10, 10)] == [0, 1, 2, 3, 4, 5, 6]
    assert not is_worse(0, 0, 10)
    assert not is_worse(10, 0, 10)


def test_the_calls_are_written_without_touching_the_other_results(tmp_path):
    page = tmp_path / "benchmark.md"
    page.write_text(f"{BEGIN}\nkept\n{END}\n{CALLS_BEGIN}\nstale\n{CALLS_END}\nafter\n")
    counts = {
        Case(*BASE, delay=1.5): {"gwagent": 2, "avahi": 1, "one segment": 10},
        Case(*BASE, loss=30): {"gwagent": 8, "avahi": 7, "one segment": 9},
    }
    write_calls(call_table(counts), "a caption", page)
    text = " ".join(page.read_text().split())
    assert text.startswith(f"{BEGIN} kept {END} {CALLS_BEGIN} a caption")
    assert "| Chromium, `lan` | Chromium, `iot` | 1.5 s delay | 10 | **2** | 1 | 10 |" in text
    assert text.endswith(f"| 30% loss | 10 | 8 | 7 | 9 | {CALLS_END} after")


@pytest.fixture
def air(lab):
    air = Air(Loop(), Station(lab.segment("iot").host("devices")))
    air.plug_in(ASKER)
    return air


def switch_on(air, count):
    """Returns the devices, once they may repeat what they announced."""
    devices = [Device(air, number) for number in range(count)]
    Devices(air).switch_on(devices)
    air.loop.run(3)
    air.loop.run(1.1)
    return devices


def responses_to(air, family, queries):
    heard = []
    air.listeners.append(heard.append)
    for packet in queries:
        air.send(ASKER, family, packet)
    air.loop.run(2)
    return [frame for frame in heard if packets.is_response(frame.packet)]


def test_devices_honour_known_answers_that_take_several_packets(air):
    *known, stale, unknown = switch_on(air, 40)
    ttls = {device.bundle[0]: 2250 for device in known} | {stale.bundle[0]: 2249}
    queries = list(messages.queries([(CAST, QTYPE.PTR)], ttls))
    assert [messages.read(packet).truncated for packet in queries] == [True, False]
    heard = responses_to(air, 6, queries)
    assert sorted(frame.source for frame in heard) == [air.source(each.host, 6) for each in (stale, unknown)]


def test_a_device_answers_once_a_second_on_the_family_that_asked(air):
    (device,) = switch_on(air, 1)
    _, _, srv, *addresses = device.bundle
    (query,) = messages.queries([(srv.name, QTYPE.SRV)], {})
    air.send(ASKER, 6, query)
    heard = responses_to(air, 4, [query, query])
    assert sorted(frame.family for frame in heard) == [4, 6]
    assert all(list(messages.read(frame.packet).ttls) == [srv, *addresses] for frame in heard)


def test_a_browser_asks_for_the_parts_that_an_answer_leaves_out(air, monkeypatch):
    monkeypatch.setattr(Device, "_additional", lambda *_: [])
    switch_on(air, 3)
    browse = browsing.Browse(air, ASKER, CAST)
    began = time.time()
    browse.start()
    air.loop.run(browsing.SECONDS, until=lambda: len(browse.found) == 3)
    assert 0 < browse.seconds_to_find(3) <= time.time() - began
    assert browse.seconds_to_find(4) == math.inf


def figures(samples):
    return {(row, column): value for row, column, value in samples}


def test_the_house_is_measured_through_a_share_and_a_reflector(lab, monkeypatch):
    for name, value in {"DEVICES": 3, "DEVICES_FOR_MEMORY": 4, "CYCLES": 1}.items():
        monkeypatch.setattr(sharing, name, value)
    got = figures(sharing.measure(["gwagent", "avahi"], 1))
    for name in ("gwagent", "avahi"):
        assert (got["share found", name], got["share Rss found", name]) == (3, 4)
        assert 0 < got["share bytes 4", name] < got["share bytes", name]
        assert sum(got[row, name] for row in sharing.TURNS.values()) == pytest.approx(
            got["share bytes", name]
        )
        assert got["share CPU", name] > 0


def test_lookups_are_measured_beside_a_guest_and_beside_status(lab, monkeypatch):
    for name, value in {"SERVICES": 3, "SECONDS": 2, "SETTLING_SECONDS": 3, "PATIENCE": 10}.items():
        monkeypatch.setattr(busy, name, value)
    got = figures([*busy.beside_guest("gwagent", "host"), *busy.beside_status("gwagent", "host")])
    assert (got["guest found", "gwagent"], got["guest host answered", "gwagent"]) == (3, 100)
    assert math.isfinite(got["status host", "gwagent"])
    assert got["status host failed", "gwagent"] == 0


def test_zeroconf_is_timed_until_it_has_every_type(lab, monkeypatch):
    monkeypatch.setattr(many_types, "TYPES", many_types.TYPES[:3])
    monkeypatch.setattr(many_types, "QUIET_SECONDS", 3)
    got = figures(many_types.measure(["gwagent"], 1))
    assert got["types found", "gwagent"] == 3
    assert 0 < got["types", "gwagent"] < math.inf


def test_another_checkout_runs_from_its_own_launcher(lab, tmp_path, monkeypatch):
    other = tmp_path / "build/host/gwagent"
    other.parent.mkdir(parents=True)
    other.write_text(f'#!/bin/sh\necho "$1" >>{tmp_path}/commands\nexec {launcher("host")} "$@"\n')
    other.chmod(0o755)
    monkeypatch.setitem(CHECKOUTS, BESIDE, tmp_path)
    with running([BESIDE], settle=False):
        assert "run" in (tmp_path / "commands").read_text().split()


@pytest.mark.parametrize(
    ("ours", "verdict"), [([9, 10, 20], "met"), ([11, 12, 13], "within noise"), ([12, 12, 13], "**missed**")]
)
def test_a_miss_beside_another_checkout_is_noise_while_the_rounds_overlap(ours, verdict):
    lines = tables({"Pss": {"gwagent": ours, BESIDE: [9, 10, 11]}}).splitlines()
    (line,) = (line for line in lines if f"1x {BESIDE}:" in line)
    assert line.split("|")[-2].strip().endswith(f"1x {BESIDE}: {verdict}")


def test_calls_that_another_checkout_connects_more_often_are_marked():
    counts = {Case(*BASE): {"gwagent": 2, BESIDE: 10}, Case(*BASE, loss=30): {"gwagent": 9, BESIDE: 10}}
    assert call_table(counts).count("worse than beside") == 1
