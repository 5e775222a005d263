"""OpenWrt's files and its dnsmasq on the lab's router, in a mount namespace: the machine's are untouched."""

import os
from collections.abc import Sequence
from pathlib import Path

from tools.lab.agent import Agent
from tools.lab.isp import RESOLVER
from tools.lab.namespace import Command
from tools.lab.network import Segment
from tools.lab.servers import DNSMASQ_BASICS

LOCAL_DOMAIN = "lan"
# Makes the mounts, then does procd's part: dnsmasq is its child, and restarts after the init script returns.
SUPERVISOR = """
set -e
cd "$0"
mount -t tmpfs tmpfs layers
for top in etc var; do
    mkdir layers/$top layers/$top.work
    mount -t overlay overlay -o "lowerdir=/$top,upperdir=layers/$top,workdir=layers/$top.work" /$top
done
for path in etc/config etc/init.d var/etc run; do
    mkdir -p /$path
    mount -n --bind $path /$path
done
rm -f /etc/resolv.conf
echo nameserver 127.0.0.1 >/etc/resolv.conf
exec 3<>/run/procd
set +e
while true; do
    env PATH="$0/bin:$PATH" dnsmasq -C "$1" -k 3<&- &
    read -r _ <&3
    kill $!
    wait $!
done
"""
INIT_SCRIPT = '#!/bin/sh\necho "$1" >>/run/dnsmasq.calls\necho >/run/procd\n'


def write_script(path: Path, text: str) -> None:
    path.write_text(text)
    path.chmod(0o755)


class OpenWrt:
    """`root` holds the router's /etc/config, /etc/init.d, /var/etc and /run, and a `bin` that leads PATH."""

    def __init__(self, segments: Sequence[Segment], resolver: str = RESOLVER) -> None:
        self.namespace = segments[0].router
        self.root = self.namespace.make_directory()
        for path in ("bin", "etc/config", "etc/init.d", "layers", "run/dnsmasq.d", "var/etc"):
            (self.root / path).mkdir(parents=True)
        self.drop_in = self.root / "run/dnsmasq.d/gwagent.conf"
        os.mkfifo(self.root / "run/procd")
        (self.root / "run/dnsmasq.calls").touch()
        (self.root / "etc/config/dhcp").touch()
        write_script(self.root / "etc/init.d/dnsmasq", INIT_SCRIPT)

        # The agent knows its dnsmasq by this path, and sees those of other labs too.
        config = f"var/etc/dnsmasq.conf.{self.namespace.name}"
        lines = [*DNSMASQ_BASICS, "conf-dir=/run/dnsmasq.d", f"server={resolver}", "dhcp-authoritative"]
        lines += [f"domain={LOCAL_DOMAIN}", f"local=/{LOCAL_DOMAIN}/", "stop-dns-rebind", "bogus-priv"]
        for segment in segments:
            pool = f"{segment.prefix4[100]},{segment.prefix4[199]}"
            lines += [f"interface={segment.device}", f"dhcp-range=set:{segment.name},{pool},12h"]
        (self.root / config).write_text("\n".join([*lines, ""]))

        self._supervisor = self.namespace.spawn("sh", "-c", SUPERVISOR, self.root, f"/{config}")
        self._supervisor.wait_until(self.starts, "the router's dnsmasq")
        path = f"PATH={self.root}/bin:/usr/sbin:/usr/bin:/sbin:/bin"
        self.enter: Command = ["nsenter", "--mount", f"--target={self._supervisor.pid}", "env", path]

    def agent(self, program: Command) -> Agent:
        agent = Agent(self.namespace, [*self.enter, *program])
        agent.state_dir = self.root / "run/gwagent"  # /var/run/gwagent, where the udhcpc hook writes
        return agent

    def starts(self) -> int:
        """How often dnsmasq has come up."""
        return self._supervisor.output().count("started, version")

    def restarts(self) -> int:
        """How often its init script has been called."""
        return len((self.root / "run/dnsmasq.calls").read_text().split())

    def published(self) -> str:
        try:
            return self.drop_in.read_text()
        except FileNotFoundError:
            return ""
