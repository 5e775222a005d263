"""A router that has booted as far as procd: BusyBox, ubusd and OpenWrt's shell libraries, real or doubles.

The real ones are used when OPENWRT_ROOT names a tree of OpenWrt's own files; its programs come from PATH.
"""

import os
import shlex
import shutil
import sys
from pathlib import Path

from tests.doubles.ubus_client import UbusClient
from tools.lab import wait_for
from tools.lab.namespace import execute
from tools.lab.openwrt import write_double, write_script
from tools.layout import BUILD, ROOT

OPENWRT_ROOT = os.environ.get("OPENWRT_ROOT")
SYSTEMS = ["doubles", "real"] if OPENWRT_ROOT else ["doubles"]
REAL_FILES = ("etc/rc.common", "lib", "usr/share/libubox")
REAL_PROGRAMS = ("apk", "jshn", "jsonfilter", "netifd", "opkg", "procd", "ubus", "ubusd", "uci")
DOUBLES = {"procd": "procd", "ubus": "ubus_command", "ubusd": "ubusd"}
BASE_FILES = {
    "etc/passwd": "root:x:0:0:root:/root:/bin/sh\nnobody:x:65534:65534::/var:/bin/false\n",
    "etc/group": "root:x:0:\nnogroup:x:65534:\ndip:x:30:\n",
    "etc/shadow": "",
    "etc/resolv.conf": "nameserver 127.0.0.1\n",
}


class Router:
    def __init__(self, namespace, system, target):
        self.namespace = namespace
        self.is_real = system == "real"
        self._files = namespace.make_directory()
        self._shared = {ROOT, Path(sys.base_prefix), (BUILD / "venv").resolve().parent}
        for path in ("etc/config", "etc/init.d", "sbin", "usr/bin", "usr/share/acl.d"):
            (self._files / path).mkdir(parents=True)
        for path, text in BASE_FILES.items():
            (self._files / path).write_text(text)
        self._add_interpreter(target)
        if self.is_real:
            self._add_real_system()
        else:
            self._add_doubles()
        if shutil.which("umdns"):
            self._add_program("umdns")
        self._boot()

    def path(self, path):
        """Where the test finds one of the router's files. Absolute links would lead out: there are none."""
        return Path(f"/proc/{self._init}/root{path}")

    def write(self, path, text):
        self.path(path).parent.mkdir(parents=True, exist_ok=True)
        self.path(path).write_text(text)
        self.path(path).chmod(0o755 if text.startswith("#!") else 0o644)

    def run(self, script, check=True):
        result = execute([*self._enter, script], check=check)
        print("#", script, "\n" + result.stdout + result.stderr)
        return result

    def spawn(self, script):
        return self.namespace.spawn(*self._enter, script)

    def log(self):
        return execute([*self._enter, "logread"]).stdout

    def instance(self, service):
        """What procd says of the service's one instance; empty if it has none."""
        listed = self.bus.call("service", "list", {"name": service})
        return listed.get(service, {}).get("instances", {}).get("instance1", {})

    def config_changed(self, package):
        """What reload_config and LuCI do after a commit."""
        self.bus.call("service", "event", {"type": "config.change", "data": {"package": package}})

    def _add_interpreter(self, target):
        """The target's bare launcher, without the line that puts build/lib on its import path."""
        command = target.with_name("micropython").read_text().splitlines()[-1]
        write_script(self._files / "usr/bin/micropython", f"#!/bin/sh\n{command}\n")
        self._shared |= {Path(word).resolve().parents[1] for word in shlex.split(command) if word[0] == "/"}

    def _add_program(self, name):
        assert shutil.which(name), f"OPENWRT_ROOT is set, but {name} is not on PATH"
        program = Path(shutil.which(name)).resolve()
        shutil.copy(program, self._files / "sbin" / name)
        self._shared.add(program.parents[1])  # for its libraries

    def _add_real_system(self):
        for path in REAL_FILES:
            (self._files / path).parent.mkdir(parents=True, exist_ok=True)
            execute(["cp", "-R", Path(OPENWRT_ROOT, path), self._files / path])
        for name in REAL_PROGRAMS:
            self._add_program(name)
        preloaded = Path(shutil.which("procd")).resolve().parents[1] / "lib/libsetlbf.so"
        shutil.copy(preloaded, self._files / "lib")  # procd gives it to every service that logs

    def _add_doubles(self):
        shutil.copytree(ROOT / "tests/doubles/openwrt", self._files, dirs_exist_ok=True)
        for name, module in DOUBLES.items():
            write_double(self._files / "sbin" / name, module)

    def _boot(self):
        shared = sorted(path for path in self._shared if path.parts[1:2] not in ((), ("usr",)))
        private = ["unshare", "--mount", "--pid", "--uts", "--ipc", "--kill-child"]
        arguments = [self._files, self.namespace.make_directory(), *shared]
        process = self.namespace.spawn(*private, "sh", Path(__file__).with_name("boot.sh"), *arguments)
        process.wait_until(lambda: "booted" in process.output(), "the router to boot")
        self._init = int(execute(["pgrep", "--parent", str(process.pid)]).stdout)
        environment = ["/bin/env", "-i", "PATH=/usr/sbin:/usr/bin:/sbin:/bin"]
        spaces = ["--mount", "--net", "--pid", "--uts", "--ipc"]
        self._enter = ["nsenter", f"--target={self._init}", *spaces, *environment, "sh", "-c"]
        self.ubus_socket = self.path("/var/run/ubus/ubus.sock")
        self.bus = self.namespace.cleanup.enter_context(UbusClient(self.ubus_socket, timeout=30))
        wait_for(lambda: self.bus.list_objects("service"), "procd")
