"""Usage, exit codes and one-line errors, on every target."""

import shlex
import subprocess

import pytest

from gwagent import __version__
from gwagent.cli import admin, devices, grammar, ice, usage
from gwagent.cli.commands import COMMANDS, COMMON
from gwagent.doctor import platform
from tools.lab.agent import Agent


def run(target, *words):
    return subprocess.run([target, *map(str, words)], capture_output=True, text=True, check=False, timeout=60)


def test_help_and_version(target):
    assert run(target, "--version").stdout == f"gwagent {__version__}\n"
    assert all(word in run(target, "--help").stdout for word in ("run", "status", "check", "--state-dir"))
    assert "--ubus SOCKET" in run(target, "run", "--help").stdout


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("", 2, "no command"),
        ("stats", 2, "unknown command 'stats'"),
        ("status --jsno", 2, "does not take '--jsno'"),
        ("check --config", 2, "--config needs a value"),
        ("status --json=1", 2, "does not take"),
        ("release", 2, "release needs --scope NAME"),
        ("resolve", 2, "resolve needs a NAME"),
        ("check --config=/nonexistent", 2, "cannot read /nonexistent: No such file"),
        ("run --config /", 2, "cannot read /: Is a directory"),
        ("run --config /dev/null --state-dir /dev/null/x", 2, "cannot use the state directory"),
        ("status --state-dir /nonexistent", 1, "is it running?"),
        ("reload --state-dir /nonexistent", 1, "is it running?"),
        ("rediscover --state-dir /nonexistent", 1, "is it running?"),
    ],
)
def test_an_error_is_one_line(target, words, status, cause):
    done = run(target, *words.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert cause in done.stderr


def test_check_forgives_a_byte_order_mark_and_latin_1_and_names_the_line_at_fault(target, tmp_path):
    path = tmp_path / "gwagent"
    good = (
        b"\xef\xbb\xbf# K\xfcche\r\nconfig segment lan\r\n\toption device eth0\r\n\toption note K\xfcche\r\n"
    )
    path.write_bytes(good)
    done = run(target, "check", "--config", path)
    assert (done.returncode, "line 4: unknown option 'note'" in done.stderr) == (0, True)
    path.write_bytes(good + b"\tlist sees iot\r\n")
    done = run(target, "check", "--config", path)
    assert (done.returncode, "line 5: sees names 'iot'" in done.stderr) == (2, True)


@pytest.mark.every_cpu
def test_every_command_has_a_handler_and_help_for_each_option(target):
    assert {command.name for command in COMMANDS} == {
        "run",
        "lis",
        *admin.HANDLERS,
        *devices.HANDLERS,
        *ice.HANDLERS,
    }
    shown = run(target, "conceal", "--help").stdout
    assert "[--scope NAME] [--lifetime SECONDS]" in shown
    assert "how long the names last; default " in shown
    assert "Example:\n  gwagent conceal --scope" in shown
    assert "  release --scope NAME\n" in run(target, "--help").stdout


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_help_explains_each_option_and_its_example_parses(command):
    shown = usage.of(command)
    assert all(option.purpose in shown for option in command.options + COMMON)
    example = shown.split("Example:\n")[1].splitlines()[0]
    program, name, *words = shlex.split(example.split("&&")[-1].split("<")[0])
    assert (program, name) == ("gwagent", command.name)
    grammar.parse(command, COMMON, words)


def test_reload_rediscover_and_the_dns_bridge_in_the_status(lab, target):
    agent = Agent(lab.router, [target]).configure({"lan": []}).start(absent=["lan"])
    assert "DNS bridge: off\n" in agent.command("status").stdout
    refused = agent.command("rediscover", check=False)
    assert (refused.returncode, "turned off" in refused.stderr) == (1, True)

    agent.configure({"lan": []}, "config lis 'lis'\n", dns_sees="lan")
    assert agent.command("reload").stdout == "Reloaded.\n"
    assert "DNS bridge: 127.0.0.1 port 5356\n  queries 0, answers 0" in agent.command("status").stdout
    assert "new search" in agent.command("rediscover").stdout

    agent.configure({"lan": ["nowhere"]})
    refused = agent.command("reload", check=False)
    assert (refused.returncode, "sees names 'nowhere'" in refused.stderr) == (2, True)
    assert agent.status()["dns"]["port"] == 5356


def test_setup_says_why_it_does_nothing_without_openwrt(target, tmp_path):
    path = tmp_path / "gwagent"
    path.write_text("config gwagent main\n\toption setup 1\n")
    done = run(target, "setup", "--config", path)
    assert (done.returncode, "setup writes nothing here" in done.stderr) == (0, True)
    assert path.read_text() == "config gwagent main\n\toption setup 1\n"


@pytest.mark.parametrize(
    ("present", "words"),
    [
        ("/etc/rc.common", "/etc/init.d/gwagent start, and see logread"),
        ("/run/systemd/system", "systemctl start gwagent, and see journalctl"),
        ("", "gwagent run"),
    ],
)
def test_the_cure_for_a_stopped_daemon_suits_the_system(monkeypatch, present, words):
    monkeypatch.setattr(platform.files, "exists", lambda path: path == present)
    assert words in platform.how_to_start()
