"""A router with the agent running, as the programs on it see it."""

import subprocess

from tests.lab.two_segments import Home
from tools.lab import wait_for

LIMIT = 256 * 1024


def candidate(address, port=5000):
    return f"a=candidate:1 1 udp 2122262783 {address} {port} typ host\r\n"


def goodbyes(peer, name):
    return [packet for packet in peer.answers(name) if all(record.ttl == 0 for record in packet.message.rr)]


def await_goodbye(peer, name):
    wait_for(lambda: {packet.family for packet in goodbyes(peer, name)} == {4, 6}, "a goodbye in each family")


def assert_refused(result, status, words):
    assert (result.returncode, result.stdout) == (status, b"")
    assert result.stderr.count(b"\n") == 1
    assert words in result.stderr.decode()


class Gateway(Home):
    """lan sees iot. The log is at its most talkative."""

    def __init__(self, lab, program):
        super().__init__(lab, program)
        self.agent.configure({"lan": ["iot"], "iot": []}, log_level="debug").start()

    def run(self, command, *arguments, stdin=b""):
        """In bytes, since text mode would hide what happens to line endings."""
        agent = self.agent
        words = [*agent.program, command, "--config", agent.config, "--state-dir", agent.state_dir]
        return subprocess.run(
            ["ip", "netns", "exec", agent.namespace.name, *words, *arguments],
            input=stdin.encode() if isinstance(stdin, str) else stdin,
            capture_output=True,
            timeout=90,
            check=False,
        )

    def output(self, command, *arguments, stdin=b""):
        result = self.run(command, *arguments, stdin=stdin)
        assert result.returncode == 0, result.stderr
        return result.stdout.decode() if isinstance(stdin, str) else result.stdout

    def name_for(self, address, *arguments):
        return self.output("conceal", *arguments, stdin=candidate(address)).split()[4]

    def announced(self, address=None):
        """A name of the camera's that the agent holds, so that no lookup's deadline matters."""
        name = self.camera.announce(address)
        wait_for(lambda: self.run("resolve", name).returncode == 0, "the name to be cached")
        return name
