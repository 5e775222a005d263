"""What the worker says when it cannot ask DHCP."""

from types import SimpleNamespace

from gwagent.base import ip
from gwagent.root import worker
from tests.unit.lis_network import Network, failure_of


def test_on_pppoe_the_dhcpv6_step_does_not_blame_dhcpv4():
    client = worker._DhcpClient(SimpleNamespace(hardware=b"", prefixes=ip.prefixes("192.0.2.2/32")))
    assert failure_of(client.ask, Network(), False) == "not sent: a link such as PPPoE has no DHCPv4"
    assert failure_of(client.ask, Network(), True) == "not sent: there is no address to send it from"
