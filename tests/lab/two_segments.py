"""The network that most tests use."""

from functools import cached_property

from tests.lab.mdns_packets import new_name, query
from tests.lab.mdns_peers import Peer
from tools.lab import Agent, wait_for

LAN_SEES_IOT = {"lan": ["iot"], "iot": []}
BOTH_SEE = {"lan": ["iot"], "iot": ["lan"]}


class Home:
    """A laptop on lan, a camera on iot, and an agent, not yet started, that lets lan see iot."""

    def __init__(self, lab, program):
        self.lab = lab
        self.lan = lab.segment("lan")
        self.iot = lab.segment("iot")
        self.laptop = Peer(self.lan.host("laptop"))
        self.camera = Peer(self.iot.host("camera"))
        self.agent = Agent(lab.router, program).configure(LAN_SEES_IOT)

    @cached_property
    def phone(self):
        """A second host on lan."""
        return Peer(self.lan.host("phone"))

    def assert_resolves(self, family=4):
        name = self.camera.own()
        assert self.laptop.resolve_eventually(name, family).address == self.camera.host.ipv4

    def settle(self):
        """Wait until the agent has sent all that earlier packets will make it send.

        A lookup started now is retried after every earlier one, so its last try marks the end.
        Returns its name.
        """
        marker = new_name()
        self.laptop.send(query(marker))
        wait_for(lambda: len(self.camera.questions(marker)) >= 4, "both tries over both families")
        return marker
