"""An internal error can be found from the log, and stops nothing else. Each test breaks the real bytecode."""

import re
import time

import pytest

from tests.lab.mdns_packets import new_name, query
from tests.lis.customer import Customer
from tools.lab import wait_for
from tools.layout import AGENT

SECRET = "a-value-that-no-log-may-hold"
PROGRAM = """
import sys, time
def fail(*_):
    raise KeyError(%r)
def fail_slowly(*_):
    time.sleep(0.3)
    fail()
if sys.argv[1] == "run":
    %s
from gwagent.cli import main
sys.exit(main(sys.argv[1:]))
"""


def break_agent(agent, target, *lines):
    script = agent.config.with_name("broken.py")
    script.write_text(PROGRAM % (SECRET, "\n    ".join(lines)))
    agent.program = [target.with_name("micropython"), "-X", "heapsize=4M", script]
    return agent


def logged(agent):
    output = agent.process.output()
    assert SECRET not in output
    return [line for line in output.splitlines() if "internal error in" in line]


def source_at(frame):
    file, line = re.match(r"(\S+):(\d+) ", frame).groups()
    return (AGENT / "gwagent" / file).read_text().splitlines()[int(line) - 1]


def test_a_fault_on_every_packet_is_logged_by_place_and_count(home, target):
    lines = ("from gwagent.proxy.cache import Cache", "Cache.find = fail")
    agent = break_agent(home.agent, target, *lines).start()
    name = new_name()
    for _ in range(25):
        home.laptop.send(query(name))
    wait_for(lambda: [fault["count"] for fault in agent.status()["faults"]] == [25], "25 faults")

    (fault,) = agent.status()["faults"]
    assert (fault["process"], fault["error"]) == ("gwagent", "KeyError")
    assert re.fullmatch(r"proxy/proxy.py:\d+ _on_question", fault["frames"][-2])
    assert "self.cache.find(" in source_at(fault["frames"][-2])
    first, tenth = logged(agent)
    assert "gwagent, once: KeyError at" in first
    assert "gwagent, 10 times: KeyError at" in tenth
    assert fault["frames"][-2] in first
    assert name[:36] not in agent.process.output()
    assert fault["frames"][-2] in agent.command("doctor", check=False).stdout


def test_a_fault_on_the_root_side_is_logged_and_counted_by_the_daemon(home, target):
    agent = break_agent(
        home.agent, target, "from gwagent.root.main import Root", "Root._withdraw = fail"
    ).start()
    for _ in range(2):
        agent.command("withdraw", "--ubus", agent.ubus_socket)
    (fault,) = agent.status()["faults"]
    assert (fault["process"], fault["error"], fault["count"]) == ("gwagent-root", "KeyError", 2)
    assert len(logged(agent)) == 1
    home.assert_resolves()


@pytest.mark.parametrize(
    ("process", "lines"),
    [
        ("gwagent-root", ("from gwagent.root.main import Root", "Root.serve = fail")),
        ("gwagent", ("from gwagent.daemon import main", "main.run = fail")),
    ],
)
def test_a_process_that_cannot_start_says_where(home, target, process, lines):
    agent = break_agent(home.agent, target, *lines)
    paths = ("--config", agent.config, "--state-dir", agent.state_dir, "--ubus", agent.ubus_socket)
    agent.process = agent.namespace.spawn(*agent.program, "run", *paths)
    assert agent.process.wait(20) == 1
    (line,) = logged(agent)
    assert f"{process}, once: KeyError at" in line
    assert "cli/start.py:" in line


@pytest.mark.parametrize(
    ("lines", "error", "step"),
    [
        (["sys.modules['gwagent.lis.discovery'] = sys"], "ImportError", "ImportError"),
        (
            [
                "from gwagent.system import libc, process",
                "process.end_after = lambda _: libc.call('kill', libc.call('getpid'), 11)",
            ],
            "signal 11",
            "its worker crashed (signal 11)",
        ),
    ],
    ids=["import", "crash"],
)
def test_a_worker_that_breaks_is_named_in_the_steps(lab, one_target, lines, error, step):
    customer = Customer(lab, one_target)
    agent = break_agent(customer.agent, one_target, *lines).start()
    customer.rediscover()
    customer.wait_for_lis(steps=["discovery failed: " + step])
    (fault,) = agent.status()["faults"]
    assert (fault["process"], fault["error"]) == ("gwagent-lis", error)
    assert f"gwagent-lis, once: {error}" in logged(agent)[0]


@pytest.mark.parametrize(
    "culprit",
    [
        "timer = loop.Timer(lambda: (timer.start(0), fail_slowly())); timer.start(0)",
        "ends = sockets.pair(); sockets.send(ends[0], b'x'); self.watch(ends[1], fail_slowly)",
    ],
    ids=["timer", "descriptor"],
)
def test_a_callback_that_keeps_failing_slowly_starves_neither_packets_nor_sigterm(home, target, culprit):
    lines = (
        "from gwagent.system import loop, sockets",
        "serve = loop.Loop.serve",
        "def serve_with_culprit(self):",
        "    " + culprit,
        "    return serve(self)",
        "loop.Loop.serve = serve_with_culprit",
    )
    agent = break_agent(home.agent, target, *lines).start()
    began = time.monotonic()
    for _ in range(20):
        home.assert_resolves()
    (fault,) = agent.status()["faults"]
    # It rests for four times the 0.3 s that it takes, however many packets come meanwhile.
    assert 1 <= fault["count"] <= 5 + (time.monotonic() - began) / 1.5
    assert agent.stop() == 0


@pytest.mark.parametrize("module", ["ice.sdp", "daemon.child", "proxy.unicast", "share.relay"])
def test_the_daemon_serves_without_loading_what_is_not_in_use(home, target, module):
    agent = break_agent(home.agent, target, f"sys.modules['gwagent.{module}'] = sys").start()
    home.assert_resolves()
    assert not agent.status()["faults"]
