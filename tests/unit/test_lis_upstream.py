"""Which upstream a LIS is looked for on."""

import pytest

from tests.unit.lis_router import device, topology

WAN, LTE = device("wan", "192.0.2.2", 10), device("lte", "198.51.100.2", 20)
VPN = device("wg0", "10.9.0.2", 0, b"wireguard")


@pytest.mark.parametrize(
    ("devices", "named", "chosen"),
    [
        ([LTE, WAN], [], "wan"),
        ([LTE, device("wan", "192.0.2.2")], ["wan", "lte"], "lte"),
        ([device("wan6", "2001:db8::2", 0), LTE], [], "lte"),
        ([device("wan6", "2001:db8::2", 0)], [], "wan6"),
        ([VPN, device("l2tp-vpn", "10.8.0.2", 0), WAN], [], "wan"),
        ([VPN, WAN], ["wg0", "wan"], "wg0"),
        ([device("wan", "192.0.2.2")], ["wan"], "wan"),
    ],
)
def test_the_default_route_decides(devices, named, chosen):
    assert topology(devices, named).upstream()["device"] == chosen


@pytest.mark.parametrize(
    ("devices", "named", "reason"),
    [
        ([VPN], [], "no upstream has a default route"),
        ([WAN, LTE], ["lte"], "on wan, which is not one of the upstreams"),
        ([device("br-lan", "192.168.1.1", 0)], [], "on br-lan, which is not one of the upstreams"),
        ([device("wan", "169.254.1.1", 0)], [], "has no address"),
    ],
)
def test_why_there_is_none(devices, named, reason):
    assert reason in topology(devices, named).upstream()


def test_its_address_and_gateway():
    upstream = topology([WAN]).upstream()
    assert (upstream["ipv4"], upstream["lengths"], upstream["gateway4"]) == (
        ["192.0.2.2"],
        [24],
        "192.0.2.254",
    )
