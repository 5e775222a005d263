"""Real browsers call the worked example, docs/examples/echo_peer.py, on the gateway."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tools.lab import Agent, Chromium, Firefox, candidate_addresses, wait_for
from tools.lab.agent import ROOT

EXAMPLE = ["env", f"PYTHONPATH={ROOT / 'agent'}", sys.executable, ROOT / "docs/examples/echo_peer.py"]
DROP_RESPONSES = """
add table inet deaf
add chain inet deaf input { type filter hook input priority 0; }
add rule inet deaf input udp dport 5353 @th,80,1 1 drop
"""


@contextmanager
def deaf(namespace):
    """It hears mDNS questions but no answers, so it can resolve no name."""
    namespace.run("nft", DROP_RESPONSES)
    yield
    namespace.run("nft", "delete table inet deaf")


class Example:
    def __init__(self, agent, role):
        self._router = agent.namespace
        command = ["ip", "netns", "exec", self._router.name, *EXAMPLE, role, agent.state_dir]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def tell(self, sdp):
        assert {address[36:] for address in candidate_addresses(sdp)} == {".local"}
        print(json.dumps(sdp), file=self._process.stdin, flush=True)

    def description(self):
        sdp = json.loads(self._process.stdout.readline())
        assert [address[36:] for address in candidate_addresses(sdp)] == [".local"] * 2
        assert not re.search(r"192\.168\.|fd00:|fe80:", sdp)
        return sdp

    def assert_echoes_without_mdns(self, browser):
        assert wait_for(browser.received, "the echo", 40) == ["echo: hello"]
        sockets = self._router.run("ss", "-Huanp").stdout.splitlines()
        its_own = [line.split()[3] for line in sockets if f"pid={self._process.pid}," in line]
        assert its_own
        assert not [address for address in its_own if address.endswith(":5353")]

    def hang_up(self):
        self._process.communicate(timeout=30)
        assert self._process.returncode == 0


@pytest.mark.parametrize(
    ("browser_type", "one_target"), [(Chromium, "mipsel"), (Firefox, "host")], indirect=["one_target"]
)
def test_a_browser_connects_through_either_half_alone(lab, browser_type, one_target):
    laptop = lab.segment("lan").host("laptop")
    browser = browser_type(laptop)
    agent = Agent(lab.router, [one_target]).configure({"lan": []}).start()

    # reveal finds nothing, so the browser must resolve the names that conceal made.
    with deaf(lab.router):
        example = Example(agent, "answer")
        example.tell(browser.offer())
        browser.accept(example.description())
        example.assert_echoes_without_mdns(browser)
        assert agent.segment("lan")["cached"] == 0
        example.hang_up()

    # The browser resolves nothing, so the checks must start from the gateway, at an address from reveal.
    with deaf(laptop.namespace):
        example = Example(agent, "offer")
        example.tell(browser.answer(example.description()))
        example.assert_echoes_without_mdns(browser)
        example.hang_up()
