"""Debian's DNS, DHCP and STUN servers, each run in a namespace from a config file of its own."""

import os
import signal
from collections.abc import Iterable
from contextlib import suppress

from tools.lab.namespace import Command, Namespace, Process
from tools.lab.waiting import wait_for

NSD_PORT = 5300
NSD_CONFIG = """\
server:
    ip-address: 127.0.0.1@{port}
    username: ""
    database: ""
    pidfile: ""
    xfrdfile: ""
    zonelistfile: ""
    xfrdir: {directory}
    round-robin: yes
    rrl-ratelimit: 0
remote-control:
    control-enable: no
zone:
    name: .
    zonefile: {directory}/zone
"""
ZONE_HEAD = ["$TTL 600", ". SOA ns. admin. 1 3600 600 86400 600", ". NS ns."]
DNSMASQ_BASICS = ["no-resolv", "no-hosts", "no-ping", "leasefile-ro", "pid-file", "log-facility=-"]


def is_listening(namespace: Namespace, port: int) -> bool:
    return bool(namespace.run("ss", "-Huln", "sport", str(port)).stdout)


class Server:
    def __init__(self, namespace: Namespace, port: int) -> None:
        self.namespace = namespace
        self.directory = namespace.make_directory()
        self.process: Process | None = None
        self._port = port

    def stop(self) -> None:
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGTERM)
            self.process.wait(20)
            self.process = None
            wait_for(lambda: not is_listening(self.namespace, self._port), f"port {self._port} to be free")

    def log(self) -> str:
        return self.process.output() if self.process else ""

    def restart(self, command: Command, config: Iterable[str], ready: str = "") -> None:
        """Run `command` with the config's path as its last word, until its log says `ready`."""
        self.stop()
        path = self.directory / "config"
        path.write_text("\n".join([*config, ""]))
        self.process = self.namespace.spawn(*command, path)
        self.process.wait_until(
            lambda: ready in self.log() and is_listening(self.namespace, self._port), f"{command[0]} to start"
        )


class Nsd(Server):
    """Serves the root zone, so that one server can hold any name and none is asked for elsewhere."""

    def __init__(self, namespace: Namespace) -> None:
        super().__init__(namespace, NSD_PORT)

    def serve(self, records: Iterable[str]) -> None:
        zone = self.directory / "zone"
        zone.write_text("\n".join([*ZONE_HEAD, *records, ""]))
        self.namespace.run("nsd-checkzone", ".", zone)  # nsd itself would start without the zone
        config = NSD_CONFIG.format(port=NSD_PORT, directory=self.directory)
        self.restart(["nsd", "-d", "-c"], [config], "nsd started")


class Dnsmasq(Server):
    """A resolver without a cache, and a DHCP server."""

    def __init__(self, namespace: Namespace) -> None:
        super().__init__(namespace, 53)

    def serve(self, lines: Iterable[str]) -> None:
        config = [*DNSMASQ_BASICS, "cache-size=0", "log-queries", *lines]
        self.restart(["dnsmasq", "-k", "-C"], config, "started")

    def naptr_questions(self) -> list[str]:
        """The names asked for since it started, in order and without repeats."""
        lines = self.log().splitlines()
        return list(dict.fromkeys(line.split()[-3].lower() for line in lines if "query[NAPTR]" in line))


def start_coturn(namespace: Namespace, address: str) -> None:
    server = Server(namespace, 3478)
    files = [f"pidfile={server.directory}/pid", f"userdb={server.directory}/users", "log-file=stdout"]
    modes = ["stun-only", "no-cli", "no-tcp", "no-tls", "no-dtls", "relay-threads=0"]
    server.restart(["turnserver", "-c"], [f"listening-ip={address}", *modes, *files])
