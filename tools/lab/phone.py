"""A device on the LAN that looks for the LIS with real clients."""

from tools.lab.network import Host
from tools.lab.openwrt import write_script
from tools.lab.waiting import wait_for

# Its leases and sockets go to private directories.
DHCPCD = 'mount -t tmpfs tmpfs /run && mount -t tmpfs tmpfs /var/lib/dhcpcd && exec dhcpcd "$@"'


class Phone:
    """The host keeps the address that it has, whatever it is leased."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self._script = host.namespace.make_directory() / "report"
        write_script(self._script, '#!/bin/sh\nprintf %s "$opt213$new_access_domain"\n')

    def option_213(self) -> bytes:
        """The payload that udhcpc gets with a lease."""
        once = ["-f", "-q", "-n", "-t", "15", "-T", "1", "-i", self.host.device]
        result = self.host.namespace.run("busybox", "udhcpc", *once, "-O", "213", "-s", self._script)
        return bytes.fromhex(result.stdout)

    def access_domain(self) -> str:
        """Option 213 as dhcpcd decodes it."""
        once = [
            "-4",
            "--oneshot",
            "--nobackground",
            "--noarp",
            "--nodelay",
            "-t",
            "20",
            "-f",
            "/dev/null",
            "-c",
            str(self._script),
        ]
        alone = ["unshare", "--pid", "--kill-child"]  # or its helper processes would outlive it
        command = [*alone, "sh", "-c", DHCPCD, "dhcpcd", *once, "-o", "access_domain", self.host.device]
        return self.host.namespace.run(*command).stdout

    def dig(self, name: str, kind: str = "NAPTR") -> str:
        """The router's answer, which may take a few tries while its dnsmasq restarts."""
        command = ["dig", "-r", "+short", "+tries=1", f"@{self.host.segment.gateway.ipv4}", name, kind]

        def ask() -> list[str]:
            result = self.host.namespace.run(*command, check=False)
            return [] if result.returncode else [result.stdout.strip()]

        return wait_for(ask, "the router's dnsmasq to answer")[0]
