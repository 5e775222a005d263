"""Stands in for procd's `service` object: instances, respawning, logs, data and config triggers.

tests/openwrt/test_openwrt_doubles.py holds it to the real one. Left out: jails, users, watched files, and
giving up on a service that keeps crashing.
"""

import signal
import subprocess
import syslog
import threading
from pathlib import Path

from tests.doubles.ubus_client import UbusClient
from tests.doubles.ubus_command import SOCKET
from tests.doubles.ubus_wire import Status, UbusError

TERM_TIMEOUT = 5
LOCK = threading.RLock()


def in_background(function, *arguments, after=0):
    threading.Timer(after, function, arguments).start()


def log(stream, tag, priority):
    for line in stream:
        with LOCK:
            syslog.openlog(tag, facility=syslog.LOG_DAEMON)
            syslog.syslog(priority, line.rstrip("\n"))


class Instance:
    def __init__(self):
        self.settings = {}
        self.process = None
        self.wanted = False
        self._stopping = False

    def update(self, settings):
        """New data alone does not restart it."""
        if {**settings, "data": None} != {**self.settings, "data": None}:
            self.stop()
        self.settings, self.wanted = settings, True
        self._start()

    def stop(self):
        self.wanted = False
        if self.process:
            self._stopping = True
            self.process.terminate()
            in_background(self.process.kill, after=TERM_TIMEOUT)

    def describe(self):
        shown = {key: self.settings[key] for key in ("command", "data") if key in self.settings}
        return shown | ({"running": True, "pid": self.process.pid} if self.process else {"running": False})

    def _start(self):
        with LOCK:
            if self.process or not self.wanted:
                return
            command = self.settings["command"]
            priorities = {"stdout": syslog.LOG_INFO, "stderr": syslog.LOG_ERR}
            streams = {
                name: subprocess.PIPE if self.settings.get(name) else subprocess.DEVNULL
                for name in priorities
            }
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, text=True, **streams)
            for name, priority in priorities.items():
                tag = f"{Path(command[0]).name}[{self.process.pid}]"
                in_background(log, getattr(self.process, name) or (), tag, priority)
            in_background(self._supervise)

    def _supervise(self):
        self.process.wait()
        with LOCK:
            self.process = None
            if self._stopping:
                self._stopping = False
                self._start()
            elif "respawn" in self.settings:
                in_background(self._start, after=int(self.settings["respawn"][1]))


class Services:
    """Each public method is one of the object's, and takes its arguments."""

    def __init__(self):
        self._instances = {}
        self._triggers = {}

    def set(self, name, instances, triggers):
        self._triggers[name] = triggers
        known = self._instances.setdefault(name, {})
        for gone in known.keys() - instances.keys():
            known[gone].stop()
        for key, settings in instances.items():
            known.setdefault(key, Instance()).update(settings)

    def delete(self, name):
        self._require(name)
        self.set(name, {}, [])
        del self._triggers[name]

    def signal(self, name):
        self._require(name)
        for instance in self._instances[name].values():
            if instance.process:
                instance.process.send_signal(signal.SIGHUP)

    def list(self, name):
        known = self._instances.get(name, {})
        shown = {key: each.describe() for key, each in known.items() if each.wanted or each.process}
        if shown:
            return {name: {"instances": shown}}
        return {name: {}} if name in self._triggers else {}

    def event(self, type, data):  # noqa: A002
        for triggers in self._triggers.values():
            for event, (_, (_, key, value), (_, *command)), delay in triggers:
                if event == type and data.get(key) == value:
                    in_background(subprocess.call, command, after=delay / 1000)

    def _require(self, name):
        if name not in self._triggers:
            raise UbusError(Status.NOT_FOUND)


def main():
    services = Services()

    def dispatch(call):
        with LOCK:
            return getattr(services, call.name)(**call.data)

    with UbusClient(SOCKET) as bus:
        bus.publish("service", dict.fromkeys(("set", "delete", "signal", "list", "event"), dispatch))
        threading.Event().wait()
