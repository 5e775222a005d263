"""The order in which a plan's files are written, what stops it, and what the command prints."""

import pytest

from gwagent.access import applying
from gwagent.cli import devices
from gwagent.errors import Failure

SHARE = {"config": "gwagent", "section": "ours", "type": "share", "options": {"from": "iot"}}


@pytest.mark.parametrize("opens", [True, False])
def test_a_path_is_opened_last_and_shut_first(monkeypatch, opens):
    monkeypatch.setattr(applying, "_read", lambda _: b"config old ours\n")
    order = ["dhcp", "gwagent", "firewall"]
    changes = [dict(SHARE if opens else {"section": "ours"}, config=name) for name in sorted(order)]
    edits = applying.edits({"changes": changes}, "own")
    assert [applying.package_of(edit) for edit in edits] == (order if opens else order[::-1])


def test_what_the_owner_has_saved_in_the_meantime_is_not_overwritten(tmp_path):
    path = tmp_path / "gwagent"
    path.write_text("")
    edits = applying.edits({"changes": [SHARE]}, str(path))
    path.write_text("config segment 'new'\n")
    with pytest.raises(Failure, match="has just been changed"):
        applying.apply(edits)
    assert path.read_text() == "config segment 'new'\n"


def test_the_command_does_not_trust_the_daemon_with_the_terminal(monkeypatch, capsys):
    seen = {"segments": {"iot": {"problem": "\x1b[2J"}}, "devices": []}
    monkeypatch.setattr(devices, "_look", lambda *_: seen)
    devices.browse({"SEGMENT": "", "--json": False})
    assert capsys.readouterr().out == "iot: ?[2J\n"
