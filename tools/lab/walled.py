"""An OpenWrt router whose firewall rejects all input and all forwarding, with gwagent's config on it."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from tools.lab.agent import CPYTHON, ROOT
from tools.lab.namespace import Command
from tools.lab.network import Segment
from tools.lab.openwrt import OpenWrt, write_double, write_script

SECTIONS = {
    "network": """
config interface '{0.name}'
	option device '{0.device}'
	option proto 'static'
	option ipaddr '{0.gateway.ipv4}/24'
""",
    "firewall": """
config zone
	option name '{0.name}'
	list network '{0.name}'
	option input 'REJECT'
	option output 'ACCEPT'
	option forward 'REJECT'
""",
    "dhcp": """
config dhcp '{0.name}'
	option interface '{0.name}'
	option start '10'
	option limit '200'
""",
}
# A /tmp of its own, for uci's staged edits, which keeps the paths given; and room for /sbin/fw4.
MOUNTS = """
set -e
mkdir /run/tmp "$0/layers/sbin" "$0/layers/sbin.work"
mount -t overlay overlay -o "lowerdir=/sbin,upperdir=$0/layers/sbin,workdir=$0/layers/sbin.work" /sbin
cp "$0/doubles/fw4" /sbin/fw4
mount -t tmpfs tmpfs /run/tmp
mkdir /run/tmp/.uci
for path; do
    mkdir -p "/run$path"
    mount --bind "$path" "/run$path"
done
mount --rbind /run/tmp /tmp
"""


class WalledRouter(OpenWrt):
    """`gwagent` is configured with the segments, none of which sees another, and is not yet started."""

    def __init__(self, segments: Sequence[Segment], program: Command) -> None:
        super().__init__(segments)
        self.config = self.root / "etc/config"
        for package, text in SECTIONS.items():
            (self.config / package).write_text("".join(map(text.format, segments)))
        self.gwagent = self.agent(program)
        self.gwagent.config = self.config / "gwagent"
        self.gwagent.configure({segment.name: [] for segment in segments})

        double = self.root / "doubles/firewall"
        write_double(double, "firewall")
        zones = f"$({shlex.join(CPYTHON)} firewall)"  # as the init script tells procd
        write_script(self.root / "etc/init.d/firewall", f'#!/bin/sh\nexec {double} "$1" {zones}\n')
        write_script(self.root / "doubles/fw4", f'#!/bin/sh\nexec {double} "$1"\n')
        needed = [self.namespace.directory, ROOT, (ROOT / "build/venv").resolve().parent]
        self.run("sh", "-c", MOUNTS, self.root, *[path for path in needed if path.is_relative_to("/tmp")])
        self.reload_firewall()

    def run(self, *command: str | Path) -> str:
        return self.namespace.run(*self.enter, *command).stdout

    def reload_firewall(self) -> None:
        self.run("/sbin/fw4", "check")
        self.run("/etc/init.d/firewall", "reload")
