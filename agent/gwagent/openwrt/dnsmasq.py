"""Puts lines into dnsmasq's drop-in directories. One bad line there would end the LAN's DNS and DHCP."""

import time

from gwagent.errors import Failure
from gwagent.system import files, libc, process

_GENERATED = "/var/etc"
LIS_FILE, BRIDGE_FILE = "/gwagent.conf", "/gwagent-dns.conf"
# The script's own stop forgets which networks have no other DHCP server. Its start would then probe each for
# seconds, with DNS down, and give up any on which a stray server answers. So have procd stop it.
_RESTART = (
    """verb=restart; ubus call service delete '{"name":"dnsmasq"}' && verb=start; /etc/init.d/dnsmasq $verb"""
)
_IN_MEMORY = ("/tmp/", "/var/", "/run/")


class Rejected(Failure):
    """Trying the same lines again would only stop dnsmasq again."""


class Instance:
    """One dnsmasq, known by the config file that OpenWrt generates for it, and one file of ours for it."""

    def __init__(self, path: str, file: str) -> None:
        self.path = path
        self._settings: dict[bytes, list[bytes]] = {}
        for line in files.read(path, b"").split(b"\n"):
            name, _, value = line.strip().partition(b"=")
            if name in (b"conf-dir", b"domain", b"interface", b"except-interface") and max(line) < 128:
                self._settings.setdefault(name, []).append(value)
        self.directory = self._first(b"conf-dir").rstrip("/")
        self.file = self.directory + file
        # dnsmasq skips names that begin with a dot. A draft that is left over means that a restart is owed.
        self.draft = self.directory + "/." + file[1:]
        self.domain = self._first(b"domain")

    def _first(self, name: bytes) -> str:
        return self._settings.get(name, [b""])[0].split(b",")[0].decode()

    def serves(self, device: str) -> bool:
        name = device.encode()
        return name in self._settings.get(b"interface", [name]) and name not in self._settings.get(
            b"except-interface", []
        )

    def problem(self) -> str:
        """Why it cannot take our lines, if it cannot."""
        place = files.real_path(self.directory)
        if not place:
            return "dnsmasq has no drop-in directory; see confdir in /etc/config/dhcp"
        if not any((place + "/").startswith(start) for start in _IN_MEMORY):
            return (
                "dnsmasq's confdir %s is on flash, where gwagent does not write; move it to /tmp"
                % self.directory
            )
        return ""

    def installed(self) -> str:
        return files.read(self.file, b"").decode() if self.directory else ""

    def processes(self) -> list[str]:
        return process.running("dnsmasq", self.path)


def instances(file: str = LIS_FILE) -> list[Instance]:
    paths = [name for name in files.names(_GENERATED) if name.startswith("dnsmasq.conf")]
    paths = [name for name in paths if name.count(".") < 3]  # the others are the init script's drafts
    return [Instance(_GENERATED + "/" + name, file) for name in paths]


def _restart(running: list[Instance]) -> bool:
    """True if each instance is back, as a new process that lasts a second."""
    if not running:  # someone stopped it, and it is not ours to start
        return True
    old = [pid for instance in running for pid in instance.processes()]
    process.run("sh", "-c", _RESTART)
    seen: list[set[str]] = [set() for _ in running]
    for _ in range(10):
        before, seen = seen, [set(instance.processes()) - set(old) for instance in running]
        if all(earlier & later for earlier, later in zip(before, seen)):
            return True
        time.sleep(1)
    return False


def _write(instance: Instance, lines: str) -> None:
    draft = instance.draft
    try:
        files.write_new(draft, lines.encode())
        if not process.run("dnsmasq", "--test", "-C", draft):
            raise Failure("dnsmasq --test refuses our lines")
        libc.call("rename", draft, instance.file)
    except OSError as error:
        raise Failure("cannot write to %s: %s" % (instance.directory, libc.reason(error)))
    finally:
        files.remove(draft)


def _remove(everyone: list[Instance]) -> bool:
    """True if there was anything to remove."""
    stale = [instance for instance in everyone if instance.installed()]
    for instance in stale:
        libc.attempt("rename", instance.file, instance.draft)
    return bool(stale)


def install(everyone: list[Instance], lines: dict[str, str]) -> None:
    """Makes each directory hold its lines, or none. If dnsmasq does not take them, none are left anywhere."""
    changed = [
        instance
        for instance in everyone
        if instance.installed() != lines.get(instance.directory, "") or files.exists(instance.draft)
    ]
    running = [instance for instance in changed if instance.processes()]
    touched = False
    try:
        for instance in changed:
            if instance.directory in lines:
                _write(instance, lines[instance.directory])
            else:
                _remove([instance])
            touched = True
        if not _restart(running):
            raise Rejected("dnsmasq did not come back after a restart, so our lines were rolled back")
    except Failure:
        # What was there before is no longer vouched for, so the way back is to nothing.
        if _remove(everyone) | touched and lines:
            _restart(running)
        raise
    finally:
        for instance in everyone:
            files.remove(instance.draft)
