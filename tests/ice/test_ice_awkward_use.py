"""Other encodings, closed pipes and many callers at once, on MicroPython and on CPython."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gwagent import cli, client
from gwagent.cli import ice
from gwagent.errors import BadInput
from gwagent.ice import json_text
from gwagent.system import descriptors, process, sockets
from tests.ice.gateway import LIMIT, Gateway, assert_refused, candidate

ENVIRONMENT = {"PATH": os.environ["PATH"], "PYTHONPATH": str(Path(__file__).parents[2] / "agent")}


@pytest.fixture(params=["micropython", "cpython"])
def run(request, one_target):
    program = [one_target] if request.param == "micropython" else [sys.executable, "-m", "gwagent"]

    def run(*words, stdin=b"", stdout=subprocess.PIPE, stderr=subprocess.PIPE):
        streams = {"input": stdin, "stdout": stdout, "stderr": stderr}
        return subprocess.run([*program, *words], env=ENVIRONMENT, timeout=60, check=False, **streams)

    return run


def test_utf16_is_named(run):
    for command, text in (("conceal", "v=0\n"), ("reveal", "\ufeffv=0\n"), ("redact", "\ufeff[]")):
        for encoding in ("utf-16-le", "utf-16-be"):
            assert_refused(run(command, stdin=text.encode(encoding)), 2, "UTF-16")


def test_a_byte_order_mark_comes_back_even_before_latin_1(run, one_gateway):
    where = ("--state-dir", one_gateway.agent.state_dir)
    sdp = b"v=0\ns=K\xfcche\n"
    for command, text in (("conceal", sdp), ("reveal", sdp), ("redact", b'["\xfc"]'), ("redact", b"[]")):
        assert run(command, *where, stdin=b"\xef\xbb\xbf" + text).stdout == b"\xef\xbb\xbf" + text


def test_an_argument_that_is_not_utf8_gets_one_line(run):
    for words in ([b"\xff"], ["resolve", b"\xfc.local"], ["check", "--config", b"/\xc3"]):
        assert_refused(run(*words), 2, f"argument {len(words)} is not valid UTF-8")
    assert_refused(run(b"\xed\xa0\x80"), 2, "gwagent: ")


def test_a_lone_surrogate_is_bad_input_to_the_client():
    for call in (client.conceal, client.reveal):
        with pytest.raises(BadInput, match="UTF-8"):
            call("v=0\ns=\ud800\n", state_dir="/nonexistent")
    with pytest.raises(BadInput, match="UTF-8"):
        client.release("a", state_dir="/\ud800")
    assert client.redact('["\ud800"]') == '["\\ud800"]'


def test_a_lone_surrogate_does_not_trouble_the_daemon(one_gateway):
    with pytest.raises(BadInput):
        client.resolve("\ud800.local", str(one_gateway.agent.state_dir))


def test_a_daemon_on_cpython_refuses_a_lone_surrogate(lab):
    gateway = Gateway(
        lab, ["env", "PYTHONPATH=" + ENVIRONMENT["PYTHONPATH"], sys.executable, "-m", "gwagent"]
    )
    with pytest.raises(BadInput, match="scope is not valid UTF-8"):
        client.release("\ud800", str(gateway.agent.state_dir))


def test_many_lines_that_are_not_json_are_named_as_such(run):
    assert_refused(run("redact", stdin=b"x\n" * (LIMIT // 2)), 2, "JSON")


def test_a_reader_that_has_gone_is_no_cause_for_words(run, one_gateway):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        for words in (["--help"], ["redact"], ["status", "--state-dir", one_gateway.agent.state_dir]):
            done = run(*words, stdin=b"[]", stdout=pipe)
            assert (done.returncode, done.stderr) == (141, b"")
        assert run("nonsense", stdout=pipe, stderr=pipe).returncode == 2


def test_a_command_gives_up_root_before_it_reads_a_text(monkeypatch):
    events = []
    monkeypatch.setattr(process, "drop_privileges", lambda: events.append("dropped"))
    monkeypatch.setattr(descriptors, "read_all", lambda *_: b"[]")
    monkeypatch.setattr(json_text, "values", lambda _: events.append("read") or [])
    monkeypatch.setattr(ice, "Document", lambda _: events.append("read"))
    for command in ("redact", "conceal", "reveal"):
        cli.main([command, "--state-dir", "/nonexistent"])
    assert events == ["dropped", "read"] * 3


def test_32_callers_can_wait_for_a_busy_daemon(tmp_path):
    path = str(tmp_path / "socket")
    fds = [sockets.listen_unix(path)] + [sockets.connect_unix(path) for _ in range(32)]
    accepted = [sockets.accept(fds[0]) for _ in range(32)]
    for fd in fds + accepted:
        descriptors.close(fd)
    assert min(accepted) >= 0


def test_32_parallel_callers_all_succeed(one_gateway):
    text, state_dir = candidate("203.0.113.9"), str(one_gateway.agent.state_dir)
    with ThreadPoolExecutor(32) as pool:
        replies = list(pool.map(lambda _: client.reveal(text, state_dir)["sdp"], range(320)))
    assert replies == [text] * 320
