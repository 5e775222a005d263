"""One column of the table of calls: a network, what serves it, and a host for each stack on each side."""

from collections.abc import Iterable
from typing import NamedTuple

from tools.bench import stacks
from tools.bench.contenders import CHECKOUTS, agent_launcher, start_peer
from tools.bench.rig import NO_LIS
from tools.lab import Agent, Lab

ONE_SEGMENT = "one segment"
SEES = {"lan": ["iot"], "iot": []}
FIREWALL = """
add table inet firewall
add chain inet firewall forward { type filter hook forward priority 0; }
add rule inet firewall forward iifname br-iot oifname br-lan ct state != { established, related } drop
"""
LOSS = """
add table inet loss
add chain inet loss input { type filter hook input priority 0; }
flush chain inet loss input
add rule inet loss input ip daddr 224.0.0.251 numgen random mod 100 offset 1 <= PERCENT drop
add rule inet loss input ip6 daddr ff02::fb numgen random mod 100 offset 1 <= PERCENT drop
"""


class End(NamedTuple):
    stack: str
    side: str


class House:
    def __init__(self, lab: Lab, column: str, ends: Iterable[End]) -> None:
        self.column = column
        self.router = lab.router
        lan = lab.segment("lan")
        segments = {"lan": lan, "iot": lan if column == ONE_SEGMENT else lab.segment("iot")}
        self.hosts = {
            end: segments[end.side].host(f"{end.side}-{end.stack.replace(' ', '-')}") for end in ends
        }
        self.router.run("nft", FIREWALL)
        if column in CHECKOUTS:
            self.agent = Agent(self.router, [agent_launcher(column)]).configure(SEES, NO_LIS).start()
        elif column != ONE_SEGMENT:
            start_peer(column, self.router)
        self.stacks = {end: stacks.start(end.stack, host) for end, host in self.hosts.items()}

    def lose_multicast(self, percent: int) -> None:
        """Each receiver draws for itself, as on Wi-Fi."""
        for namespace in (self.router, *(host.namespace for host in self.hosts.values())):
            namespace.run("nft", LOSS.replace("PERCENT", str(percent)))
