"""What a first install makes of the usual routers. Runs on every interpreter."""

from gwagent.base import ip
from gwagent.openwrt import uci
from gwagent.router import first_config, layout
from gwagent.router.networks import Networks
from gwagent.router.topology import Topology
from gwagent.settings import config
from gwagent.system.netlink import Device, Route


def section(kind, name="", **options):
    lines = ["config %s '%s'" % (kind, name)] + ["\toption %s '%s'" % pair for pair in options.items()]
    return "\n".join(lines) + "\n"


def interface(name, device, proto="static", **options):
    return section("interface", name, device=device, proto=proto, **options)


def zone(called, network, policy="REJECT", more=""):
    text = section("zone", network=network, input=policy, output="ACCEPT", forward=policy)
    return text + "\toption name '%s'\n%s\n" % (called, more)


def forwarding(source, destination, **options):
    return section("forwarding", src=source, dest=destination, **options)


DEFAULTS = section("defaults", input="REJECT", output="ACCEPT", forward="REJECT")
LAN = interface("loopback", "lo") + section("globals", "globals") + interface("lan", "br-lan")
WAN = interface("wan", "eth1", "dhcp") + interface("wan6", "eth1", "dhcpv6")
STOCK = DEFAULTS + zone("lan", "lan", "ACCEPT") + zone("wan", "wan wan6 wanb", more="option masq 1")
STOCK += forwarding("lan", "wan")
GUEST = zone("guest", "guest") + forwarding("guest", "wan")


def read(*texts):
    return layout.summarise(*[uci.File("file", text.encode()) for text in texts])


def running(network, firewall, name, proto, address, routed=False):
    """The networks, once netifd has brought one of them up on eth2."""
    device = Device("eth2", 1, 1, {})
    device.prefixes = ip.prefixes(address)
    device.routes = [Route(ipv6=False, metric=0, gateway=b"")] if routed else []
    interfaces = {name: {"device": "eth2", "proto": proto, "zone": ""}}
    return Networks(read(network, firewall, ""), interfaces, {"eth2": device})


def install(network, firewall, text=None, dhcp=None):
    """Unless told otherwise, the router serves DHCP on each of its bridges."""
    if dhcp is None:
        configured = read(network, "", "")["networks"]
        bridges = [name for name, each in configured.items() if each["device"].startswith("br-")]
        dhcp = "".join([section("dhcp", interface=name) for name in bridges])
    summary = read(network, firewall, dhcp)
    networks = Networks(summary, {}, {})
    settings = config.parse((text or first_config.text(networks)).encode(), "gwagent")
    assert not settings["warnings"]
    interfaces = {
        name: {"device": place.device, "proto": summary["networks"][name]["proto"], "zone": ""}
        for name, place in networks.places.items()
    }
    devices = {each["device"]: Device(each["device"], 1, 1, {}) for each in interfaces.values()}
    return Topology(settings, devices, interfaces, summary)


def listing(*names, **sees):
    return "".join([section("segment", name, network=name, sees=sees.get(name, "auto")) for name in names])


def lis(router):
    return [router.settings["lis"][name] for name in ("enabled", "network", "publish")]


def test_the_stock_config():
    router = install(LAN + WAN, STOCK)
    assert (router.policy(), router.zones_to_open()) == ({"lan": ["lan"]}, [])
    assert lis(router) == [True, ["wan", "wan6"], ["lan"]]


def test_the_guest_recipe_stays_isolated_and_gets_no_rule():
    router = install(LAN + WAN + interface("guest", "br-guest"), STOCK + GUEST)
    assert (router.policy(), router.zones_to_open()) == ({"lan": ["lan"], "guest": ["guest"]}, [])
    assert lis(router)[2] == ["lan"]


def test_vlans_on_a_dsa_bridge_follow_the_forwardings_one_way():
    vlans = {"lan": 1, "office": 2, "iot": 20, "guest": 30}
    network = "".join([interface(name, "br-lan.%d" % tag) for name, tag in vlans.items()]) + WAN
    network += interface("trunk", "br-lan.99", "none") + interface("old", "br-lan.5", disabled="1")
    firewall = DEFAULTS + zone("lan", "lan office", "ACCEPT") + zone("things", "iot") + GUEST
    router = install(
        network, firewall + forwarding("lan", "things") + forwarding("guest", "lan", enabled="0")
    )
    trusted = ["iot", "lan", "office"]
    assert router.policy() == {"lan": trusted, "office": trusted, "iot": ["iot"], "guest": ["guest"]}
    assert router.zones_to_open() == ["things"]


def test_a_pppoe_wan_and_its_modems_management_network():
    network = LAN + interface("wan", "eth1", "pppoe") + interface("wan6", "@wan", "dhcpv6")
    router = install(network + interface("modem", "eth1"), STOCK)
    assert (list(router.policy()), lis(router)) == (["lan"], [True, ["wan", "wan6"], ["lan"]])


def test_two_wans_and_a_vpn():
    network = LAN + WAN + interface("wanb", "eth2", gateway="10.0.0.1") + interface("lte", "wwan0", "qmi")
    network += interface("vpn", "wg0", "wireguard") + interface("fibre", "eth3", "dhcp")
    router = install(network, STOCK + zone("isp", "fibre vpn", more="option masq 1"))
    assert (list(router.policy()), lis(router)[1]) == (["lan"], ["fibre", "lte", "wan", "wan6", "wanb"])


def test_an_access_point_has_no_upstream():
    network = interface("lan", "br-lan", "dhcp") + interface("lan6", "@lan", "dhcpv6")
    for firewall in (STOCK, ""):
        router = install(network, firewall)
        assert (router.policy(), lis(router)[:2]) == ({"lan": ["lan"]}, [False, []])


def test_guests_of_an_access_point_who_go_out_through_its_lan_do_not_see_it():
    network = interface("lan", "br-lan", "dhcp") + interface("guest", "br-guest")
    firewall = DEFAULTS + zone("lan", "lan", "ACCEPT", "option masq 1") + zone("guest", "guest")
    assert install(network, firewall + forwarding("guest", "lan")).policy()["guest"] == ["guest"]


def test_a_masqueraded_iot_network_is_still_a_segment():
    firewall = STOCK + zone("iot", "", more="option masq 1\nlist device 'br-io+'") + forwarding("lan", "*")
    router = install(LAN + WAN + interface("iot", "br-iot"), firewall)
    assert (router.policy()["lan"], router.zones_to_open()) == (["iot", "lan"], ["iot"])


def test_networks_of_one_zone_that_does_not_forward_do_not_see_each_other():
    network = LAN + interface("main", "br-a") + interface("lis", "br-b")
    assert install(network, STOCK + zone("rooms", "main lis")).policy()["main"] == ["main"]


def test_an_upstream_is_never_served_or_opened_even_when_asked():
    text = section("segment", "lan", network="lan", sees="out") + section("segment", "out", device="eth1")
    router = install(LAN + WAN, STOCK, text)
    assert (list(router.placed), router.zones_to_open()) == (["lan"], [])


def test_a_routed_uplink_and_an_isps_television_vlan_are_upstreams_without_masquerading():
    network = LAN + interface("uplink", "eth1", "dhcp") + interface("iptv", "eth1.4", "dhcp")
    router = install(
        network, STOCK + zone("internet", "uplink") + zone("tv", "iptv") + forwarding("lan", "*")
    )
    assert (router.policy(), router.zones_to_open()) == ({"lan": ["lan"]}, [])


def test_an_access_points_gateway_may_be_a_route_and_its_masquerading_a_nat_rule():
    network = LAN + section("route", interface="lan", target="0.0.0.0/0") + interface("guest", "br-guest")
    firewall = DEFAULTS + zone("lan", "lan", "ACCEPT") + zone("guest", "guest") + forwarding("guest", "lan")
    router = install(network, firewall + section("nat", src="lan", target="MASQUERADE"))
    assert (router.policy()["guest"], router.zones_to_open()) == (["guest"], [])


def test_an_access_points_own_network_is_no_upstream_whatever_the_names():
    assert list(install(LAN + interface("wan6", "br-lan", "dhcpv6"), STOCK).placed) == ["lan"]
    firewall = DEFAULTS + zone("home", "home", "ACCEPT", "option masq 1")
    assert list(install(interface("home", "br-lan", "dhcp"), firewall, listing("home")).placed) == ["home"]


HOME = interface("lan", "br-lan", ipaddr="192.168.1.1", netmask="255.255.255.0") + WAN
TO_IOT = STOCK + zone("iot", "iot") + forwarding("lan", "iot")
SERVED = section("dhcp", "iot", interface="iot")


def test_a_gateway_that_leads_nowhere_is_no_other_router():
    for gateway in ("192.168.1.1", "192.168.1.254", "192.168.3.1"):
        router = install(HOME + interface("iot", "br-iot", ipaddr="192.168.3.1/24", gateway=gateway), TO_IOT)
        assert (router.policy()["lan"], router.zones_to_open()) == (["iot", "lan"], ["iot"]), gateway


def test_a_network_with_another_router_is_served_only_once_it_is_listed():
    for options in [
        {"ipaddr": "192.168.3.1/24", "gateway": "192.168.3.254"},
        {"ipaddr": "192.168.3.1/24", "gateway": "192.168.3.254", "defaultroute": "0"},
        {"proto": "dhcp", "defaultroute": "0"},
        {"proto": "dhcp"},
    ]:
        network = HOME + interface("iot", "br-iot", **options)
        first = install(network, TO_IOT)
        assert (list(first.placed), lis(first)[1]) == (["lan"], ["wan", "wan6"]), options
        router = install(network, TO_IOT, listing("lan", "iot"))
        assert (router.policy()["lan"], router.zones_to_open()) == (["iot", "lan"], ["iot"]), options


def test_without_dhcp_only_a_bridge_that_is_routed_to_a_wan_is_clearly_a_lan():
    routed = TO_IOT + forwarding("iot", "wan")
    ignored = section("dhcp", interface="iot", ignore="1")
    for device, firewall, dhcp, taken in [
        ("br-iot", routed, "", True),
        ("br-iot", TO_IOT, "", False),
        ("br-iot", STOCK + forwarding("*", "wan"), "", False),
        ("eth2", routed, "", False),
        ("eth2", routed, ignored, False),
        ("eth2", TO_IOT, SERVED, True),
        ("tap0", routed, SERVED, False),
    ]:
        router = install(HOME + interface("iot", device), firewall, dhcp=dhcp)
        assert ("iot" in router.placed) == taken, (device, dhcp)


def test_a_real_wan_is_not_served_whatever_it_resembles():
    text = section("segment", "lan", network="lan", sees="out") + section("segment", "out", device="eth1")
    internet = DEFAULTS + zone("lan", "lan", "ACCEPT") + zone("internet", "uplink", more="option masq 1")
    static = {"ipaddr": "10.0.0.2/24", "gateway": "10.0.0.1"}
    for network, firewall, dhcp in [
        (interface("wan", "eth1", "dhcp", defaultroute="0"), STOCK, ""),
        (interface("wan", "eth1", **static), STOCK, section("dhcp", interface="wan")),
        (interface("wan", "eth1", "dhcp"), "", ""),
        (interface("second", "eth1", "dhcp"), DEFAULTS + zone("wan", "second", "ACCEPT"), ""),
        (interface("uplink", "eth1", "dhcp"), internet, ""),
        (interface("uplink", "eth1", **static), internet, section("dhcp", interface="uplink")),
        (interface("uplink", "eth1", ipaddr="198.51.100.7", gateway="203.0.113.1"), internet, ""),
    ]:
        router = install(LAN + network, firewall, text, dhcp)
        assert (list(router.placed), router.zones_to_open()) == (["lan"], []), network
        assert "WAN side" in router.problems["out"]


def test_a_name_makes_no_wan_of_a_network_that_the_router_serves():
    network = HOME + interface("wanda", "br-wanda") + interface("iot", "br-iot")
    router = install(network, DEFAULTS + zone("wan", "wan iot") + zone("wanda", "wanda"))
    assert sorted(router.placed) == ["iot", "lan", "wanda"]
    network = HOME + interface("wanda", "eth2", "dhcp")
    router = install(network, STOCK + zone("wanda", "wanda"), listing("lan", "wanda", lan="wanda"))
    assert (sorted(router.placed), router.zones_to_open()) == (["lan", "wanda"], ["wanda"])


def test_no_zone_is_opened_that_holds_what_may_be_a_wan():
    network = HOME + interface("iot", "br-iot")
    text = listing("lan", "iot", lan="iot")
    named = text + section("lis", "lis", device="eth9")
    for more, firewall, settings, opened in [
        ("", STOCK + zone("out", "iot"), text, ["out"]),
        (interface("uplink", "eth2", "dhcp"), STOCK + zone("out", "iot uplink"), text, []),
        (interface("uplink", "eth2", "pppoe"), STOCK + zone("out", "iot uplink"), text, []),
        ("", STOCK + zone("out", "iot", more="list device eth9"), named, []),
        ("", zone("lan", "lan", "ACCEPT") + zone("wan", "iot", more="list device ppp+"), text, []),
    ]:
        assert install(network + more, firewall, settings).zones_to_open() == opened, (more, firewall)


def test_a_protocol_that_we_do_not_know_dials_out_if_it_has_a_modem():
    network = LAN + interface("cell", "/dev/ttyUSB2", "atc") + interface("vpn", "awg0", "amneziawg")
    router = install(network, STOCK)
    assert (list(router.policy()), lis(router)) == (["lan"], [True, ["cell"], ["lan"]])


def test_a_television_uplink_is_no_segment():
    for iptv, more in [
        (interface("iptv", "eth2", "dhcp"), ""),
        (interface("iptv", "eth2", "dhcp", defaultroute="0"), ""),
        (interface("iptv", "eth1.4", ipaddr="10.0.0.1/32"), ""),
        (interface("iptv", "eth1.4", "dhcp", defaultroute="0"), zone("tv", "iptv", more="option masq 1")),
    ]:
        assert list(install(HOME + iptv, STOCK + more).policy()) == ["lan"], iptv


def test_without_a_network_named_lan_the_trusted_ones_are_told_of_the_lis():
    network = interface("home", "br-home") + interface("guest", "br-guest") + WAN
    wan = DEFAULTS + zone("wan", "wan wan6", more="option masq 1") + GUEST
    for name in ("lan", "family"):
        assert lis(install(network, wan + zone(name, "home", "ACCEPT")))[2] == ["home"]


def test_a_damaged_network_file_never_shows_an_access_points_lan_to_its_guests():
    firewall = zone("lan", "lan", "ACCEPT", "option masq 1") + zone("guest", "guest", "ACCEPT")
    text = "".join([section("segment", name, network=name, sees="auto") for name in ("lan", "guest")])
    for line in ("option gateway 192.168.1.254\noption dns 1.1.1.1 8.8.8.8", "optoin gateway 192.168.1.254"):
        network = interface("lan", "br-lan") + line + "\n" + interface("guest", "br-guest")
        router = install(network, firewall + forwarding("guest", "lan"), text)
        assert (sorted(router.placed), router.policy()["guest"]) == (["guest", "lan"], ["guest"])
        assert len(router.file_problems) == 1
    for network in ("", "config 'open", "c\0o\0"):
        assert install(network, firewall + forwarding("guest", "lan"), text).policy()["guest"] == ["guest"]


def test_a_bad_line_is_skipped_as_netifd_skips_it():
    text = b"option early 1\nconfig a x\nnonsense here\noption b-c 1\noption dns 1 2\noption last 'yes'"
    file = uci.File("network", text)
    first = file.sections()[0]
    assert [problem.split(": ")[1] for problem in file.problems] == ["line 1", "line 3", "line 4", "line 5"]
    assert {name: first.get(name) for name in first.values} == {
        "dns": "1",
        "last": "yes",
    }


def test_the_daemon_is_given_no_password_of_the_network_file():
    network = uci.File("network", interface("wan", "eth1", "pppoe", password="secret").encode())
    assert "secret" not in repr(layout.summarise(network, uci.File("file", b""), uci.File("file", b"")))


def test_a_masqueraded_client_without_a_default_route_is_certainly_a_wan_only_with_a_public_address():
    network = HOME + interface("backup", "eth2", "dhcp", defaultroute="0")
    firewall = STOCK + zone("second", "backup", more="option masq 1")
    for address, side in (("10.200.0.7/16", ""), ("198.51.100.7/24", "wan")):
        assert running(network, firewall, "backup", "dhcp", address).side("backup") == side, address


def test_a_damaged_file_does_not_turn_the_uplink_into_a_segment():
    firewall = DEFAULTS + zone("lan", "lan", "ACCEPT") + zone("internet", "uplink", more="option masq 1")
    router = install(LAN + interface("uplink", "eth1", "dhcp"), firewall + "option name too many")
    assert (list(router.policy()), lis(router)[:2]) == (["lan"], [True, []])
    assert running("c\0o\0", firewall, "uplink", "static", "10.0.0.2/24", routed=True).side("uplink") == "wan"


def test_an_access_points_vlan_is_served_when_it_is_listed():
    network = interface("lan", "br-lan.1", "dhcp") + interface("iot", "br-lan.20", "dhcp")
    for firewall in (STOCK, TO_IOT, ""):
        first = install(network, firewall)
        assert (list(first.placed), lis(first)[:2]) == (["lan"], [False, []])
        assert sorted(install(network, firewall, listing("lan", "iot")).placed) == ["iot", "lan"]


def test_an_access_points_nat_rule_may_name_any_zone():
    network = interface("lan", "br-lan", "dhcp") + interface("guest", "br-guest", ipaddr="192.168.3.1/24")
    firewall = DEFAULTS + zone("lan", "lan", "ACCEPT") + zone("guest", "guest") + forwarding("guest", "lan")
    for where in ({"src": "*"}, {"device": "br-lan"}):
        router = install(network, firewall + section("nat", src_ip="192.168.3.0/24", **where))
        assert router.policy() == {"lan": ["lan"], "guest": ["guest"]}, where


def test_an_interface_is_disabled_in_either_of_netifds_spellings():
    for word, segments in (("1", ["lan"]), ("true", ["lan"]), ("yes", ["iot", "lan"])):
        assert sorted(install(HOME + interface("iot", "br-iot", disabled=word), TO_IOT).placed) == segments


def test_a_router_with_one_port_that_dials_over_lan_still_has_that_segment():
    network = LAN + interface("wan", "br-lan", "pppoe")
    assert running(network, STOCK, "wan", "pppoe", "198.51.100.7/32").on_side("lan") == ["lan"]


def test_the_port_beneath_pppoe_is_not_served():
    summary = read(LAN + interface("wan", "eth1", "pppoe"), STOCK, "")
    settings = config.parse(section("segment", "out", device="eth1").encode(), "gwagent")
    interfaces = {"wan": {"device": "pppoe-wan", "proto": "pppoe", "zone": ""}}
    router = Topology(settings, {"eth1": Device("eth1", 1, 1, {})}, interfaces, summary)
    assert not router.placed
    assert "WAN side" in router.problems["out"]


def test_only_a_route_that_leads_everywhere_shows_another_router():
    for route, left_out in [
        ({"target": "0.0.0.0/0"}, True),
        ({"target": "0.0.0.0", "netmask": "0.0.0.0"}, True),
        ({"target": "0.0.0.0", "netmask": "0"}, True),
        ({"target": "0.0.0.0"}, False),  # netifd makes it a /32
        ({"target": "0.0.0.0/0", "table": "100"}, False),
        ({"target": "0.0.0.0/0", "type": "unreachable"}, False),
    ]:
        network = HOME + interface("iot", "br-iot") + section("route", interface="iot", **route)
        assert ("iot" not in install(network, TO_IOT).placed) == left_out, route


def test_an_interface_named_as_an_earlier_device_section_replaces_it_as_in_netifd():
    network = section("device", "iot", mtu="1400") + HOME + interface("iot", "br-iot")
    router = install(network, TO_IOT)
    assert (router.policy()["lan"], router.networks.places["wan6"].device) == (["iot", "lan"], "eth1")
    assert ["already a section of type device" in each for each in router.file_problems] == [True]


def test_a_wan_that_was_moved_to_lans_zone_or_device_is_no_wan():
    moved = DEFAULTS + zone("lan", "lan wan", "ACCEPT")
    assert list(install(LAN + interface("wan", "eth1", "dhcp"), moved, listing("wan")).placed) == ["wan"]
    assert list(install(LAN + interface("wan6", "br-lan", "dhcpv6"), "").placed) == ["lan"]


def test_public_addresses_make_no_wan_of_a_network_without_another_router():
    network = HOME + interface("lab", "eth2", ipaddr="198.51.100.1/24")
    firewall = STOCK + zone("lab", "lab", more="option masq 1")
    assert list(install(network, firewall, listing("lab")).placed) == ["lab"]
