"""Stands in for procd's `service` object: instances, respawning and its crash count, logs, data and triggers.

tests/openwrt/test_openwrt_doubles.py holds it to the real one. Jails and users are only listed.
"""

import os
import signal
import subprocess
import syslog
import threading
import time
from fnmatch import fnmatch
from pathlib import Path

from tests.doubles.ubus_client import UbusClient
from tests.doubles.ubus_command import SOCKET
from tests.doubles.ubus_wire import Status, UbusError, split_members, unpack_table

TERM_TIMEOUT = 5
RESPAWN = {"threshold": 3600, "timeout": 5, "retry": 5}
COMPARED = ("command", "env", "netdev", "user")
LOCK = threading.RLock()


def in_background(function, *arguments, after=0):
    threading.Timer(after, function, arguments).start()


def log(stream, tag, priority):
    for line in stream:
        with LOCK:
            syslog.openlog(tag, facility=syslog.LOG_DAEMON)
            syslog.syslog(priority, line.rstrip("\n"))


def essence(settings):
    """What procd compares, to decide on a restart. New data alone is none of it."""
    watched = {path: Path(path).exists() and Path(path).read_bytes() for path in settings.get("file", ())}
    jail = {key: value for key, value in settings.get("jail", {}).items() if value}
    return [watched, jail, respawn_limits(settings), *map(settings.get, COMPARED)]


def respawn_limits(settings):
    return "respawn" in settings and RESPAWN | dict(zip(RESPAWN, map(int, settings["respawn"]), strict=False))


class Instance:
    def __init__(self):
        self.settings = {}
        self.process = None
        self.wanted = False
        self._essence = None
        self._respawn = False
        self._crashes = self._exit_code = 0
        self._started = 0
        self._stopping = False

    def update(self, settings):
        """Turns respawning back on, but leaves the count of crashes."""
        if essence(settings) != self._essence:
            self.stop()
        self.settings, self.wanted = settings, True
        self._essence, self._respawn = essence(settings), respawn_limits(settings)
        self.start()

    def stop(self):
        self.wanted = self._respawn = False
        if self.process and not self._stopping:
            self._stopping = True
            self.process.terminate()
            in_background(self.process.kill, after=TERM_TIMEOUT)

    def describe(self):
        shown = {key: self.settings[key] for key in (*COMPARED, "data") if key in self.settings}
        if self._respawn:
            shown["respawn"] = self._respawn
        if "jail" in self.settings:
            shown["jail"] = dict(self.settings["jail"])
            shown["mount"] = shown["jail"].pop("mount", {})
        if self.process:
            return shown | {"running": True, "pid": self.process.pid}
        return shown | {"running": False, "exit_code": self._exit_code}

    def start(self):
        with LOCK:
            if self.process or not self.wanted:
                return
            self._started = time.monotonic()
            command = self.settings["command"]
            priorities = {"stdout": syslog.LOG_INFO, "stderr": syslog.LOG_ERR}
            streams = {
                name: subprocess.PIPE if self.settings.get(name) else subprocess.DEVNULL
                for name in priorities
            }
            environment = os.environ | self.settings.get("env", {})
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, env=environment, text=True, **streams
            )
            for name, priority in priorities.items():
                tag = f"{Path(command[0]).name}[{self.process.pid}]"
                in_background(log, getattr(self.process, name) or (), tag, priority)
            in_background(self._supervise)

    def _supervise(self):
        status = self.process.wait()
        with LOCK:
            self.process, self._exit_code = None, status if status >= 0 else 128 - status
            if self._stopping:
                self._stopping = False
                self.start()
            elif self._respawn:
                self._count_crash()

    def _count_crash(self):
        lasted = time.monotonic() - self._started >= self._respawn["threshold"]
        self._crashes = 0 if lasted else self._crashes + 1
        if self._crashes > self._respawn["retry"] > 0:
            self._respawn = False
        else:
            in_background(self._start_again, self._started, after=self._respawn["timeout"])

    def _start_again(self, crashed_run):
        if crashed_run == self._started:
            self.start()


class TriggeredCommands:
    """They run one at a time. Events that come while a command waits out its delay share that run."""

    def __init__(self):
        self._waiting = set()
        self._turn = threading.Lock()

    def add(self, command, delay):
        if command not in self._waiting:
            self._waiting.add(command)
            in_background(self._run, command, after=delay)

    def _run(self, command):
        with self._turn:
            self._waiting.remove(command)
            subprocess.call(command)


class Services:
    """Each public method is one of the object's, and takes its arguments. `instances` come as pairs."""

    def __init__(self):
        self._instances = {}
        self._triggers = {}
        self._commands = TriggeredCommands()

    def set(self, name, instances, triggers=None):
        known = self._instances.get(name, {})
        for gone in known.keys() - dict(instances).keys():
            self._announce_data(known[gone].settings if known[gone].wanted else {})
            known[gone].stop()
        self.add(name, instances, triggers)

    def add(self, name, instances, triggers=None):
        self._triggers[name] = self._triggers.get(name, []) if triggers is None else triggers
        known = self._instances.setdefault(name, {})
        for key, settings in instances:
            if key not in self._present(name):
                known[key] = Instance()
            self._announce_data(known[key].settings, settings)
            known[key].update(settings)

    def delete(self, name, instance=None):
        for each in self._select(name, instance):
            self._announce_data(each.settings)
            each.stop()
        if not instance:
            del self._triggers[name]

    def signal(self, name, instance=None, signal=signal.SIGHUP):
        for each in self._select(name, instance):
            if each.process:
                each.process.send_signal(signal)

    def list(self, name, verbose=False):
        service = {}
        if present := self._present(name):
            service["instances"] = {key: each.describe() for key, each in present.items()}
        if verbose and name in self._triggers:
            service["triggers"] = self._triggers[name]
        return {name: service} if service or name in self._triggers else {}

    def event(self, type, data):  # noqa: A002
        for triggers in self._triggers.values():
            for pattern, (_, (_, key, value), (_, *command)), delay in triggers:
                if fnmatch(type, pattern) and data.get(key) == value:
                    self._commands.add(tuple(command), delay / 1000)

    def _announce_data(self, *statements):
        """procd does so for each statement of an instance that it takes or drops, changed or not."""
        for name in {name for settings in statements for name in settings.get("data", ())}:
            self.event("service.data.update", {"name": name})

    def _present(self, name):
        return {
            key: each for key, each in self._instances.get(name, {}).items() if each.wanted or each.process
        }

    def _select(self, name, instance):
        if name not in self._triggers:
            raise UbusError(Status.NOT_FOUND)
        return [each for key, each in self._present(name).items() if instance in (key, None)]


def arguments(call):
    """procd takes each statement of an instance in turn, even under a name that it has just seen."""
    found = dict(call.data)
    for name, _, encoded in split_members(call.encoded):
        if name == "instances":
            found[name] = [(key, unpack_table(settings)) for key, _, settings in split_members(encoded)]
    return found


def main():
    services = Services()

    def dispatch(call):
        with LOCK:
            return getattr(services, call.name)(**arguments(call))

    with UbusClient(SOCKET) as bus:
        bus.publish("service", dict.fromkeys(("set", "add", "delete", "signal", "list", "event"), dispatch))
        print("ready", flush=True)
        threading.Event().wait()
