"""MicroPython cannot take an argument of 256 bytes, so the launcher hands long ones over another way."""

import subprocess

import pytest

from gwagent.cli.commands import COMMANDS, COMMON


def run(launcher, *words):
    return subprocess.run([launcher, *words], input=b"v=0\n", capture_output=True, timeout=60, check=False)


@pytest.mark.every_cpu
def test_a_long_path_is_used_whole(target, tmp_path):
    config = tmp_path / ("📷" * 60) / "a 'b' \"c\" $d *\n" / ("x" * 200)
    config.parent.mkdir(parents=True)
    config.write_text("config gwagent 'main'\n\toption log_level 'loud'\n")
    for words in (["--config", config], [f"--config={config}"]):
        assert b"log_level" in run(target, "check", *words).stderr


@pytest.mark.parametrize("word", ["x" * 256, "📷" * 64, "7" * 4096, "a/" * 2000], ids=len)
def test_no_long_argument_crashes_a_command(lab, one_target, tmp_path, word):
    safe = ["--config", tmp_path / "none", "--state-dir", tmp_path, "--ubus", tmp_path / "none"]
    calls = [[word], ["resolve", word, *safe], ["status", word], ["status", "--" + word[2:]]]
    for command in COMMANDS:
        flags = [option.flag for option in command.options if option.value_name]
        flags += [option.flag for option in COMMON if command.name in ("status", "check")]
        calls += [[command.name, *safe, flag, word] for flag in flags]
    for words in calls:
        done = run("ip", "netns", "exec", lab.router.name, one_target, *words)
        assert done.returncode in (0, 1, 2)
        assert all(line.startswith(b"gwagent: ") for line in done.stderr.splitlines()), words


def test_beyond_the_limit_or_not_in_utf8_an_argument_is_refused_in_one_line(target):
    for word, problem in ((b"x" * 100000, b"longer than 4096 bytes"), (b"\xff" * 300, b"not valid UTF-8")):
        done = run(target, "resolve", word)
        assert (done.returncode, done.stderr) == (2, b"gwagent: argument 2 is " + problem + b"\n")
