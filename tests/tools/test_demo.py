"""`python -m tools.demo`, as `make demo` runs it."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DEMO = [sys.executable, "-m", "tools.demo"]


def words(*command):
    return subprocess.check_output(command, text=True).split()


@contextmanager
def demo_that_leaves_nothing(*arguments):
    """Yields the demo's process once its browsers run; afterwards checks that its lab is gone."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*DEMO, *arguments], cwd=ROOT, start_new_session=True, **pipes) as demo:
        try:
            assert any("hides behind" in line for line in demo.stdout), demo.stderr.read()
            browser = words("pgrep", "--oldest", "--parent", str(demo.pid))[0]
            lab = words("ip", "netns", "identify", browser)[0].rpartition("-")[0]
            namespaces = list(Path("/run/netns").glob(f"{lab}-*"))
            pids = [pid for namespace in namespaces for pid in words("ip", "netns", "pids", namespace.name)]
            assert browser in pids
            assert Path("/tmp", lab).exists()
            yield demo
        finally:
            demo.terminate()
    traces = [Path("/tmp", lab), *namespaces, *(Path("/proc", pid) for pid in pids)]
    assert [trace for trace in traces if trace.exists()] == []


def test_it_shows_a_call_then_the_lis_then_a_guest_who_prints_each_failing_first(one_target):
    with demo_that_leaves_nothing("--target", one_target.parent.name) as demo:
        output = demo.stdout.read()
        assert (demo.wait(), demo.stderr.read()) == (0, "")
    assert output.index("Failed") < output.index("Connected") < output.index("gwagent status")
    assert "br-iot" in output.split("gwagent status")[1]
    before, after = output.split("Second act")[1].split("The phone asks again")
    assert "option 213: none" in before
    assert "option 213: 2.0.192.in-addr.arpa" in after
    assert "https://lis.isp.example/held" in after
    before, after = output.split("Third act")[1].split("The guest looks again")
    assert before.index("finds nothing") < before.index("Living room") < before.index("TCP port 9100")
    assert after.index("Found Hall") < after.index("Hall prints: Boarding pass")
    assert after.count("stays out of reach") == 2
    assert len(output.splitlines()) < 120, "too long for a newcomer to read"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_it_cleans_up_when_interrupted_twice(one_target, ending):
    with demo_that_leaves_nothing("--target", one_target.parent.name) as demo:
        os.killpg(demo.pid, ending)
        time.sleep(0.05)  # to land in the clean-up; any other moment must do no harm either
        os.killpg(demo.pid, ending)
        assert (demo.wait(60), demo.stderr.read().strip()) == (130, "demo: interrupted; the lab is removed")


def test_without_privilege_it_says_so_at_once():
    powerless = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
    result = subprocess.run([*powerless, *DEMO], cwd=ROOT, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout) == (1, "")
    (message,) = result.stderr.splitlines()
    assert "need root" in message
