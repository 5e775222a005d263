"""Changing dnsmasq's lines under procd costs the house nothing else."""

import pytest

from tests.openwrt.house import PATIENCE
from tools.lab import wait_for
from tools.layout import BUILD

PORTS = {"main": 5301, "other": 5302}
GOOD = "txt-record=ours.lan,here"
FATAL = "listen-address=192.0.2.99"  # passes dnsmasq --test, but the router has no such address
INIT_SCRIPT = """#!/bin/sh /etc/rc.common
USE_PROCD=1
start_service() {
    echo >>/tmp/runs
    for name in main other; do
        procd_open_instance $name
        procd_set_param command /usr/sbin/dnsmasq -C /var/etc/dnsmasq.conf.$name -k
        procd_set_param file /var/etc/dnsmasq.conf.$name
        procd_set_param respawn 3600 1 5
        procd_close_instance
    done
}
service_triggers() { procd_add_interface_trigger "interface.*" lan /etc/init.d/dnsmasq reload; }
"""
# Gives `main` its lines. With a number, it is killed straight after that many requests to procd.
INSTALL = """
import sys
sys.path.insert(0, "/tmp/lib")
from gwagent.openwrt import dnsmasq
from gwagent.openwrt import ubus_call
from gwagent.system import libc

call, methods = ubus_call.call, []

def call_and_die(*arguments):
    reply = call(*arguments)
    methods.append(arguments[2])
    if sys.argv[2:] == [methods[-1], str(methods.count(methods[-1]))]:
        libc.call("kill", libc.call("getpid"), 9)
    return reply

ubus_call.call = call_and_die
lines = {"/tmp/main.d": sys.argv[1] + "\\n"} if sys.argv[1] else {}
dnsmasq.install("/var/run/ubus/ubus.sock", dnsmasq.instances(), lines)
"""


class TwoInstances:
    def __init__(self, router):
        self.router = router
        for name, port in PORTS.items():
            lines = f"port={port} conf-dir=/tmp/{name}.d no-resolv pid-file"
            lines += " listen-address=127.0.0.1 bind-interfaces"
            router.write(f"/var/etc/dnsmasq.conf.{name}", lines.replace(" ", "\n") + "\n")
        router.write("/etc/init.d/dnsmasq", INIT_SCRIPT)
        router.write("/tmp/install.py", INSTALL)
        router.namespace.run("cp", "-RL", BUILD / "lib", router.path("/tmp/lib"))
        router.run("mkdir /tmp/main.d /tmp/other.d && /etc/init.d/dnsmasq start")
        wait_for(lambda: all(self.record(name) == "" for name in PORTS), "dnsmasq", PATIENCE)

    def install(self, lines, killed_after=""):
        return self.router.run(f"micropython /tmp/install.py '{lines}' {killed_after}", check=False)

    def service(self):
        return self.router.bus.call("service", "list", {"name": "dnsmasq", "verbose": True})["dnsmasq"]

    def pid(self, name="main"):
        return self.service()["instances"].get(name, {}).get("pid")

    def record(self, name="main"):
        """None if it does not answer."""
        question = ["@127.0.0.1", "-p", str(PORTS[name]), "+short", "+tries=1", "+time=1", "ours.lan", "TXT"]
        done = self.router.namespace.run("dig", *question, check=False)
        return None if done.returncode else done.stdout.strip('"\n')

    def crash(self, name="main"):
        pid = wait_for(lambda: self.pid(name), "dnsmasq to run", PATIENCE)
        self.router.run(f"kill -KILL {pid}")
        wait_for(lambda: self.pid(name) != pid, "procd to notice", PATIENCE)

    def assert_survives_a_crash(self, record):
        self.crash()
        wait_for(lambda: self.record() == record, "procd to respawn dnsmasq", PATIENCE)


@pytest.fixture
def pair(router):
    return TwoInstances(router)


def test_only_the_instance_whose_lines_changed_restarts_and_it_stays_as_it_was_defined(pair):
    expected = pair.service()
    assert pair.install(GOOD).returncode == 0
    expected["instances"]["main"]["pid"] = pair.pid()
    assert (pair.record(), pair.service()) == ("here", expected)
    pair.router.run("/etc/init.d/dnsmasq reload")
    assert pair.service() == expected


def test_the_init_script_which_would_apply_staged_edits_runs_only_for_its_trigger(pair):
    runs = pair.router.path("/tmp/runs")
    pair.install(GOOD)
    assert runs.read_text() == "\n"
    pair.router.bus.call("service", "event", {"type": "interface.up", "data": {"interface": "lan"}})
    wait_for(lambda: runs.read_text() == "\n\n", "the trigger", PATIENCE)


def test_a_withdrawal_does_not_wait_for_an_init_script_that_keeps_its_lock(pair):
    pair.install(GOOD)
    holder = pair.router.spawn("exec 9>/var/lock/procd_dnsmasq.lock; flock 9; echo held; exec sleep 100")
    holder.wait_until(lambda: "held" in holder.output(), "the lock")
    assert (pair.install("").returncode, pair.record(), holder.poll()) == (0, "", None)


def test_a_reloads_early_sighup_is_not_blamed_on_our_lines(pair):
    jail = '#!/bin/sh\nrm /tmp/hang-up && kill -HUP $$\nexec "$@"\n'
    pair.router.write("/usr/bin/jail", jail)
    pair.router.write("/etc/init.d/dnsmasq", INIT_SCRIPT.replace("command", "command /usr/bin/jail"))
    unjailed = pair.pid()
    pair.router.run("/etc/init.d/dnsmasq start")
    wait_for(lambda: pair.pid() != unjailed and pair.record() == "", "dnsmasq in its jail", PATIENCE)
    pair.router.write("/tmp/hang-up", "")
    assert (pair.install(GOOD).returncode, pair.record()) == (0, "here")
    assert not pair.router.path("/tmp/hang-up").exists()


def test_a_stopped_instance_is_not_started(pair):
    pair.router.bus.call("service", "delete", {"name": "dnsmasq", "instance": "main"})
    assert (pair.install(GOOD).returncode, pair.pid()) == (0, None)


def test_procd_gives_up_at_the_sixth_crash_and_we_do_not_start_that_instance(pair):
    for _ in range(6):
        pair.crash()
    assert "respawn" not in pair.service()["instances"]["main"]
    assert (pair.install(GOOD).returncode, pair.pid()) == (0, None)


def test_no_change_counts_as_a_crash(pair):
    for lines in [GOOD, ""] * 3 + [GOOD]:
        assert pair.install(lines).returncode == 0
    pair.assert_survives_a_crash("here")


def test_no_rollback_counts_as_a_crash(pair):
    before = pair.service()["instances"]["main"]["respawn"]
    for _ in range(6):
        done = pair.install(FATAL)
        assert ("Rejected" in done.stdout + done.stderr, pair.record()) == (True, "")
    assert pair.service()["instances"]["main"]["respawn"] == before
    pair.assert_survives_a_crash("")


@pytest.mark.parametrize(("lines", "record"), [(GOOD, "here"), ("", "")])
def test_a_restart_that_a_killed_run_owed_is_made_by_the_next(pair, lines, record):
    pair.install("txt-record=ours.lan,old")
    pair.install(lines, killed_after="list 1")
    assert pair.record() == "old"
    pair.install(lines)
    assert pair.record() == record


def test_killed_straight_after_asking_for_a_restart_it_leaves_dnsmasq_to_come_back(pair):
    assert pair.install(GOOD, killed_after="add 1").returncode
    wait_for(lambda: pair.record() == "here", "dnsmasq", PATIENCE)
    pair.assert_survives_a_crash("here")


def test_the_next_run_revives_a_dnsmasq_that_a_killed_runs_lines_stopped_for_good(pair):
    pair.install(FATAL, killed_after="add 1")

    def given_up():
        return not {"pid", "respawn"} & pair.service()["instances"]["main"].keys()

    wait_for(given_up, "procd to give up", PATIENCE)
    pair.install("")
    assert pair.record() == ""
    pair.assert_survives_a_crash("")
