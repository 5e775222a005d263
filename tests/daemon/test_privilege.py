"""With a `gwagent` account, the process that reads the network is not root, and none can gain privilege."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from gwagent import client
from tests.lab.two_segments import BOTH_SEE
from tests.lis.customer import Customer
from tools.lab import wait_for

UID, GID = 6001, 6002
ROOT_SIDE_KEEPS = {
    "dac_override": 1,
    "kill": 5,
    "setgid": 6,
    "setuid": 7,
    "setpcap": 8,
    "bind": 10,
    "raw": 13,
}
BIND_ACCOUNTS = 'mount --bind "$0/passwd" /etc/passwd && mount --bind "$0/group" /etc/group && exec "$@"'


def with_gwagent_account(namespace):
    """A wrapper under which the account exists, in the wrapped process's own mount namespace alone."""
    directory = namespace.make_directory()
    (directory / "passwd").write_text(f"root:x:0:0::/:/bin/sh\ngwagent:x:{UID}:{GID}::/:/bin/false\n")
    (directory / "group").write_text(f"root:x:0:\ngwagent:x:{GID}:\n")
    return ["unshare", "--mount", "sh", "-c", BIND_ACCOUNTS, directory]


def assert_listeners_are_unprivileged(router):
    pids = set(re.findall(r"pid=(\d+)", router.run("ss", "-uanp", "sport", "5353").stdout))
    assert pids
    for pid in pids:
        status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
        assert status["Uid"].split() == [str(UID)] * 4
        assert status["Gid"].split() == [str(GID)] * 4
        assert set(status["Groups"].split()) <= {str(GID)}
        assert int(status["CapPrm"], 16) == 0


@pytest.mark.every_cpu
def test_the_daemon_drops_root_and_still_follows_changes(lab, home):
    agent = home.agent.start(wrapper=with_gwagent_account(lab.router))
    home.assert_resolves()
    assert_listeners_are_unprivileged(lab.router)

    home.iot.delete()
    home.iot.create()
    home.assert_resolves()
    agent.configure(BOTH_SEE).reload()  # the file is readable by root alone
    wait_for(lambda: agent.segment("iot")["sees"] == ["lan"], "the new settings")
    assert_listeners_are_unprivileged(lab.router)

    assert agent.stop() == 0
    wait_for(lambda: not lab.router.pids(), "the root side to end too")
    assert agent.process.output(["stderr"]) == ""


@pytest.mark.every_cpu
def test_the_root_side_does_not_outlive_a_killed_daemon(lab, home):
    agent = home.agent.start(wrapper=with_gwagent_account(lab.router))
    agent.process.kill()
    wait_for(lambda: not lab.router.pids(), "the root side to end")

    agent.start(wrapper=with_gwagent_account(lab.router))
    home.assert_resolves()


def catch(router, name, uid):
    """The status of a process that may be short-lived, once it has that name and user."""

    def look():
        for pid in router.pids():
            with suppress(OSError):
                lines = Path(f"/proc/{pid}/status").read_text().splitlines()
                status = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
                if status["Name"] == name and status["Uid"].split() == [str(uid)] * 4:
                    return status
        return None

    return wait_for(look, name, 30)


def assert_confined(status, kept=()):
    assert status["NoNewPrivs"] == "1"
    assert {int(status[name], 16) for name in ("CapPrm", "CapEff", "CapBnd")} == {sum(1 << n for n in kept)}
    assert {int(status[name], 16) for name in ("CapInh", "CapAmb")} == {0}


@pytest.mark.every_cpu
def test_the_root_side_keeps_seven_capabilities_and_the_daemon_and_its_helpers_none(lab, home):
    agent = home.agent.start(wrapper=with_gwagent_account(lab.router))
    assert_confined(catch(lab.router, "gwagent-root", 0), ROOT_SIDE_KEEPS.values())
    assert_confined(catch(lab.router, "gwagent", UID))
    calls = {"gwagent-tap": ("browse", {}), "gwagent-text": ("redact", {"stats": json.dumps([0] * 50000)})}
    with ThreadPoolExecutor(1) as thread:
        for name, (method, arguments) in calls.items():
            call = thread.submit(client.call, method, arguments, str(agent.state_dir), 100000)
            assert_confined(catch(lab.router, name, UID))
            call.result()


def test_the_worker_keeps_no_capability(lab, one_target):
    customer = Customer(lab, one_target)
    nobody = 65534  # ubusd, which is outside the router, must know the account too
    account = f"echo gwagent:x:{nobody}:{nobody}::/:/bin/false >>/etc/passwd"
    lab.router.run(*customer.router.enter, "sh", "-c", account)  # this router's /etc is an overlay
    customer.agent.start()
    customer.rediscover()
    assert_confined(catch(lab.router, "gwagent-lis", nobody))
