"""Puts lines into dnsmasq's drop-in directories. One bad line there would end the LAN's DNS and DHCP."""

import time

from gwagent.errors import Failure
from gwagent.openwrt import procd
from gwagent.system import clock, errno, files, process

_GENERATED = "/var/etc"
LIS_FILE, BRIDGE_FILE = "/gwagent.conf", "/gwagent-dns.conf"
_HOSTS = "/tmp/hosts/dhcp."  # the init script's, by instance; odhcpd keeps its leases in another file
_SETTINGS = (
    b"conf-dir dhcp-range domain except-interface interface interface-name no-dhcp-interface port".split()
)
_PROVEN_AFTER, _GIVE_UP_AFTER = 1000, 10000  # milliseconds
_IN_MEMORY = ("/tmp/", "/var/", "/run/")


class Rejected(Failure):
    """Trying the same lines again would only stop dnsmasq again."""


def _is_host_name(field: str) -> bool:
    """Tells the name in a dhcp-host line from its addresses, tags, lease time and keywords."""
    is_number = not field.rstrip("smhdwSMHDW").strip("0123456789.") and field[:1].isdigit()
    return bool(field) and ":" not in field and not is_number and field not in ("ignore", "infinite")


class Instance:
    """One dnsmasq, known by the config file that OpenWrt generates for it, and one file of ours for it."""

    def __init__(self, path: str, file: str) -> None:
        self.path = path
        self._settings: dict[bytes, list[bytes]] = {}
        for line in files.lines(path):
            name, _, value = line.strip().partition(b"=")
            if name in _SETTINGS and max(line) < 128:
                self._settings.setdefault(name, []).append(value)
        self.directory = self._first(b"conf-dir").rstrip("/")
        self.file = self.directory + file
        self.draft = self.directory + "/." + file[1:]  # dnsmasq skips names that begin with a dot
        # Exists from before we change the lines of a running dnsmasq until it is back, in case we are killed.
        self.restart_owed = self.draft + "." + path.split(".")[-1]
        self.domain = self._first(b"domain")
        self.answers_dns = self._first(b"port") != "0"

    def _first(self, name: bytes) -> str:
        return self._settings.get(name, [b""])[0].split(b",")[0].decode()

    def serves(self, device: str) -> bool:
        name = device.encode()
        listed = name in self._settings.get(b"interface", [name])  # no list means every device
        return listed and name not in self._settings.get(b"except-interface", [])

    def offers_dhcp(self, device: str) -> bool:
        excepted = self._settings.get(b"no-dhcp-interface", [])
        return b"dhcp-range" in self._settings and device.encode() not in excepted

    def fixed_hosts(self) -> list[str]:
        """The names that the owner has configured, the router's among them. No lease changes these."""
        hosts = [value.split(b",")[0].decode() for value in self._settings.get(b"interface-name", [])]
        for line in files.lines(self.path):  # there may be thousands, so they are not kept with the settings
            name, _, value = line.strip().partition(b"=")
            if name == b"dhcp-host" and max(line) < 128:
                hosts += [field for field in value.decode().split(",") if _is_host_name(field)]
        for line in files.lines(_HOSTS + self.path.split(".")[-1]):
            hosts += [name.decode() for name in line.split(b"#")[0].split()[1:] if max(name) < 128]
        return hosts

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


def _write_draft(instance: Instance, lines: str) -> None:
    files.write_new(instance.draft, lines.encode())
    if not process.run("dnsmasq", "--test", "-C", instance.draft):
        raise Failure("dnsmasq --test refuses our lines")


def _owe_restart(instance: Instance) -> None:
    try:
        if not files.exists(instance.restart_owed):
            files.write_new(instance.restart_owed, b"")
    except OSError:  # that must not hold up a withdrawal
        pass


def _replace(everyone: list[Instance], lines: dict[str, str]) -> list[Instance]:
    """Changes the files. Returns the instances that have yet to read theirs."""
    changed = [instance for instance in everyone if instance.installed() != lines.get(instance.directory, "")]
    by_file = {instance.file: instance for instance in changed}  # instances may share a directory
    writing = [instance for instance in by_file.values() if instance.directory in lines]
    try:
        for instance in writing:
            _write_draft(instance, lines[instance.directory])
        for instance in changed:
            if instance.processes():
                _owe_restart(instance)
        for instance in by_file.values():
            if instance in writing:
                files.rename(instance.draft, instance.file)
            else:
                files.remove(instance.file)
    except OSError as error:
        raise Failure("cannot write to %s: %s" % (instance.directory, errno.reason(error)))
    finally:
        for instance in everyone:
            files.remove(instance.draft)
    return [instance for instance in everyone if instance in changed or files.exists(instance.restart_owed)]


def _come_back(service: procd.Service, old: dict[str, procd.Job]) -> bool:
    """True once each is a new process that has lasted a second, or has been stopped by its owner."""
    began = steady_since = clock.ticks()
    pids: dict[str, int] = {}
    while clock.since(began) < _GIVE_UP_AFTER:
        jobs = service.jobs(list(old))
        down = [job for job in jobs.values() if not job.pid]
        if not all(job.felled_by_reload for job in down):
            return False
        for job in down:  # our lines were not the cause
            service.restart(job)
        before, pids = pids, {path: job.pid for path, job in jobs.items()}
        if down or pids != before or any(pid == old[path].pid for path, pid in pids.items()):
            steady_since = clock.ticks()
        elif clock.since(steady_since) >= _PROVEN_AFTER:
            if all(process.running("dnsmasq", path) for path in pids):  # the pid may be only its jail's
                return True
            steady_since = clock.ticks()
        time.sleep(procd.POLL)
    return False


def _restart(service: procd.Service, due: list[Instance]) -> bool:
    """False if one does not come back. One that is not running is not ours to start."""
    if not any(instance.processes() or files.exists(instance.restart_owed) for instance in due):
        return True
    old = service.restart_running(list({instance.path for instance in due}))
    if old and not _come_back(service, old):
        return False
    _settle(due)
    return True


def _settle(everyone: list[Instance]) -> None:
    for instance in everyone:
        files.remove(instance.restart_owed)


def _roll_back(service: procd.Service, everyone: list[Instance]) -> None:
    """What was there before is no longer vouched for, so the way back is to no lines at all."""
    were_running = [instance.path for instance in everyone if files.exists(instance.restart_owed)]
    try:
        felled = {path: job for path, job in service.jobs(were_running).items() if not job.pid}
        for job in felled.values():
            service.forgive_crashes(job)
    finally:
        due = _replace(everyone, {})
    jobs = service.jobs([instance.path for instance in due])
    restarted = {path: felled.get(path, job) for path, job in jobs.items() if job.pid or path in were_running}
    for job in restarted.values():
        service.restart(job)
    _come_back(service, restarted)
    _settle(due)


def _was_left_down(instance: Instance) -> bool:
    """Whether we were killed between giving it lines that stop it and taking them back."""
    return files.exists(instance.restart_owed) and bool(instance.installed()) and not instance.processes()


def install(ubus_path: str, everyone: list[Instance], lines: dict[str, str]) -> None:
    """Makes each directory hold its lines, or none. If dnsmasq does not take them, none are left anywhere."""
    service = procd.Service(ubus_path, "dnsmasq")
    if any(_was_left_down(instance) for instance in everyone):
        _roll_back(service, everyone)
    try:
        due = _replace(everyone, lines)
    except Failure:
        _restart(service, _replace(everyone, {}))
        raise
    if not _restart(service, due):
        _roll_back(service, everyone)
        raise Rejected("dnsmasq did not come back after a restart, so our lines were rolled back")
