"""A house whose firewall lets nothing from guest to iot, nor from either to the router."""

import json
import socket
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.doubles.ubus_client import UbusClient
from tools.lab.walled import WalledRouter

PRINTER, CAST = "_ipp._tcp", "_googlecast._tcp"


class House:
    def __init__(self, lab, program):
        self.guest, self.iot = lab.segment("guest"), lab.segment("iot")
        self.visitor = self.guest.host("visitor")
        self.router = WalledRouter([self.guest, self.iot], [program])
        self.agent = self.router.gwagent

    def add(self, package, text):
        with (self.router.config / package).open("a") as file:
            file.write(text)

    def files(self):
        return {path.name: path.read_bytes() for path in self.router.config.iterdir()}

    def browse(self, *segment):
        return json.loads(self.agent.command("browse", "--json", *segment, check=False).stdout)

    def call(self, method, **arguments):
        with UbusClient(self.router.ubus_socket, timeout=60) as bus:
            return bus.call("gwagent", method, arguments)

    def allow(self, device, *more, check=True):
        return self.agent.command("allow", device, "--to", "guest", *more, check=check)

    def revoke(self, device, check=True):
        return self.agent.command("revoke", device, "--to", "guest", "--apply", check=check)

    def tap(self):
        """The process that listens past the firewall, while there is one."""
        for pid in self.router.namespace.pids():
            with suppress(OSError):
                if Path(f"/proc/{pid}/comm").read_text() == "gwagent-tap\n":
                    return pid
        return None

    def reaches(self, address, port):
        """From the guest."""
        sock = self.visitor.namespace.open_socket(family_of(address), socket.SOCK_STREAM)
        sock.settimeout(5)
        with sock:
            return sock.connect_ex((address, port)) == 0


def family_of(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def listen(host, *ports):
    """Over both families."""
    for port in ports:
        sock = host.namespace.open_socket(socket.AF_INET6, socket.SOCK_STREAM)
        sock.bind(("", port))
        sock.listen(16)


def names(seen):
    return sorted(device["name"] for device in seen["devices"])


@contextmanager
def repeating(send):
    """Twice a second, for a device that answers no question."""
    ended = threading.Event()

    def repeat():
        while not ended.wait(0.5):
            send()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
