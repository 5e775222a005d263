"""What the first install leaves out of some awkward routers, and what the doctor then says."""

import subprocess

import pytest

from gwagent.doctor import location, networks, segments
from gwagent.openwrt import uci
from gwagent.router.topology import Topology
from gwagent.settings import config
from tests.unit.lis_router import device
from tests.unit.test_layouts import (
    HOME,
    STOCK,
    forwarding,
    install,
    interface,
    lis,
    listing,
    read,
    section,
    zone,
)

MASQ = "option masq 1"
TELEVISION = (
    interface("lan", "br-lan", ipaddr="192.168.1.1/24")
    + interface("wan", "wan.6", "pppoe")
    + interface("iptv", "wan.2", ipaddr="10.130.4.5/9", gateway="10.128.0.1", defaultroute="0")
)
TO_TELEVISION = STOCK + zone("iptv", "iptv", more=MASQ) + forwarding("lan", "iptv")
VPN = HOME + section("interface", "wgclient1", proto="wgclient")
REPEATER = (
    interface("lan", "br-lan", ipaddr="192.168.1.1/24")
    + section("interface", "wwan", proto="static", ipaddr="192.168.0.4/24", gateway="192.168.0.1")
    + section("interface", "repeater", proto="relay", network="lan wwan")
)


@pytest.fixture(autouse=True)
def system_files(monkeypatch):
    texts = {}
    monkeypatch.setattr(uci, "read_system", lambda name: uci.File(name, texts.get(name, b"")))
    return texts


def test_an_isps_static_television_network_is_left_out_and_offered_with_a_caution():
    router = install(TELEVISION, TO_TELEVISION)
    assert (router.policy(), router.zones_to_open(), lis(router)[1]) == ({"lan": ["lan"]}, [], ["wan"])
    (found,) = networks.examine(router)
    assert found["id"] == "taken-for-wan"
    assert "network" not in found  # or LuCI would offer it with one click
    assert found["cure"].startswith("only if the network is your own, run: uci set gwagent.iptv=segment;")


def test_the_television_segment_that_an_older_install_wrote_neither_sees_nor_is_seen():
    router = install(TELEVISION, TO_TELEVISION + forwarding("iptv", "lan"), listing("lan", "iptv"))
    assert (router.policy(), router.zones_to_open()) == ({"lan": ["lan"], "iptv": ["iptv"]}, [])
    (found,) = networks.examine(router)
    assert "segment iptv may be the ISP's" in found["cause"]


def test_the_owner_who_names_such_a_segment_is_obeyed():
    router = install(TELEVISION, TO_TELEVISION, listing("lan", "iptv", lan="iptv"))
    assert (router.policy()["lan"], router.zones_to_open()) == (["iptv"], ["iptv"])
    assert not list(networks.examine(router))


def test_a_mesh_link_and_a_tunnel_are_neither_taken_nor_offered():
    network = HOME + interface("meshlink", "wlan0-mesh_13", ipaddr="169.254.7.7/32")
    network += interface("ipsec_server", "ipsec0", ipaddr="192.168.100.1/24")
    network += interface("site", "office0", ipaddr="10.9.0.1/24")
    router = install(network, STOCK + zone("vpn", "ipsec_server", "ACCEPT") + forwarding("vpn", "wan"))
    router.devices["office0"].kind = b"xfrm"
    assert (list(router.policy()), list(networks.examine(router))) == (["lan"], [])


def test_a_network_that_is_named_as_an_upstream_is_not_offered():
    text = listing("lan") + section("lis", "lis", network="iptv")
    assert not list(networks.examine(install(TELEVISION, TO_TELEVISION, text)))


def test_a_listed_wan_is_refused_with_a_way_to_insist():
    router = install(HOME, STOCK, listing("wan"))
    (found,) = segments.examine(router, None)
    assert "a zone that is not wan" in found["cure"]


def pasted(finding):
    """The arguments of each uci command in a cure, as a shell reads them."""
    commands = finding["cure"].split("run: ")[1].replace("/etc/init.d/gwagent", "echo")
    script = 'uci() { echo "$@"; }; ' + commands
    return subprocess.run(
        ["sh", "-ec", script], capture_output=True, text=True, check=True
    ).stdout.splitlines()


def test_the_offered_commands_add_a_segment_and_overwrite_no_section(system_files):
    system_files["gwagent"] = section("share", "kids").encode()
    network = HOME + interface("kids", "eth2") + interface("main", "eth3")
    router = install(network, STOCK, section("gwagent", "main", setup="1") + listing("lan"))
    kids, main = networks.examine(router)
    assert kids["network"] == "kids"
    assert pasted(kids) == [
        "delete gwagent.@gwagent[0].setup",
        "set gwagent.kids_net=segment",
        "set gwagent.kids_net.network=kids",
        "add_list gwagent.kids_net.sees=auto",
        "commit gwagent",
        "reload",
    ]
    assert "set gwagent.main_net.network=main" in pasted(main)


@pytest.mark.parametrize(
    "firewall",
    [STOCK + zone("vpn", "wgclient1", "DROP", MASQ), zone("wan", "wan wan6 wgclient1", more=MASQ)],
)
def test_a_vpn_client_is_not_the_way_to_the_lis(firewall):
    router = install(VPN, firewall)
    assert (list(router.policy()), lis(router)[1]) == (["lan"], ["wan", "wan6"])


def with_vpn_up(upstreams, kind=b"wireguard"):
    text = listing("lan") + "config lis\n" + "".join(f"list network {name}\n" for name in upstreams)
    devices = {"eth1": device("eth1", "192.0.2.2", 10), "vpn0": device("vpn0", "10.9.0.2", 0, kind)}
    interfaces = {
        "wan": {"device": "eth1", "proto": "dhcp", "zone": "", "up": False},
        "wgclient1": {"device": "vpn0", "proto": "wgclient", "zone": "", "up": False},
    }
    return Topology(config.parse(text.encode(), "gwagent"), devices, interfaces, read(VPN, STOCK, ""))


@pytest.mark.parametrize("kind", [b"wireguard", b"amneziawg", b"tun"])
def test_a_vpns_default_route_does_not_draw_the_search_to_it(kind):
    assert with_vpn_up(["wan"], kind).upstream()["device"] == "eth1"


def test_a_vpn_that_an_older_install_named_as_an_upstream_is_reported():
    def tunnels(*upstreams):
        return [each for each in location.examine(with_vpn_up(upstreams), None) if each["id"] == "lis-tunnel"]

    (found,) = tunnels("wan", "wgclient1")
    assert pasted(found)[0] == "del_list gwagent.@lis[0].network=wgclient1"
    assert tunnels("wan") == tunnels("wgclient1") == []


def test_behind_relayd_the_doctor_says_what_will_not_work():
    router = install(REPEATER, STOCK, dhcp=section("dhcp", interface="lan", ignore="1"))
    assert (list(router.policy()), list(networks.examine(router))) == (["lan"], [])
    (found,) = [each for each in segments.examine(router, None) if each["id"] == "relayd"]
    assert "relayd joins lan and wwan, so hosts on segment lan" in found["cause"]
    stopped = install(REPEATER + "option disabled 1\n", STOCK)
    assert "relayd" not in [each["id"] for each in segments.examine(stopped, None)]


def test_a_network_whose_device_is_a_segment_or_an_upstream_is_not_offered():
    network = HOME + interface("kids", "eth2") + interface("kids6", "eth2") + interface("isp", "eth3", "dhcp")
    text = listing("lan", "kids6") + section("lis", "lis", device="eth3")
    assert not list(networks.examine(install(network, STOCK, text)))
