"""Straight after a reload, the doctor waits for the firewall rules that are on their way."""

from gwagent.doctor import settling


def looks_until_settled(monkeypatch, answers):
    looks = []
    monkeypatch.setattr(settling.time, "sleep", lambda _: None)
    monkeypatch.setattr(settling.survey, "opened_zones", lambda _: looks.append(1) or answers(len(looks)))
    return settling.settled_zones("", ["iot"]), len(looks)


def test_rules_that_come_after_three_seconds_count(monkeypatch):
    assert looks_until_settled(monkeypatch, lambda look: ["iot"] * (look > 12)) == (["iot"], 13)


def test_it_waits_neither_for_ever_nor_without_procd(monkeypatch):
    assert looks_until_settled(monkeypatch, lambda _: []) == ([], 24)
    assert looks_until_settled(monkeypatch, lambda _: None) == ([], 1)
