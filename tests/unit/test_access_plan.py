"""What `allow` and `revoke` would change. Runs on every interpreter."""

from gwagent.access import plan, sections
from gwagent.base import ip
from gwagent.doctor import shares
from gwagent.errors import BadInput, Failure
from gwagent.openwrt import uci
from gwagent.openwrt.uci_edit import Edit
from gwagent.router.topology import Topology
from tests.unit.system_files import system_files
from tests.unit.test_firewall import DUAL_STACK, FORWARDED, ZONES, to_iot
from tests.unit.test_layouts import install, interface, read, section
from tests.unit.test_shares_shown import SEGMENTS

AT, MAC = "192.168.3.120", "02:00:00:00:00:78"
POOL = section("dhcp", "iot", interface="iot", start=100, limit=150)
LEASES = {"/tmp/dhcp.leases": "1 %s %s hall *" % (MAC, AT)}


def device(*services, name="Hall", addresses=AT):
    listed = [
        {"name": name, "host": "hall.local", "type": kind, "port": port, "addresses": addresses.split()}
        for kind, port in services or [("_ipp._tcp", 631)]
    ]
    found = {"segment": "iot", "name": name, "addresses": addresses.split(), "services": listed}
    return dict(found, address=addresses.split()[0])


class Router:
    """Three files, to which plans are applied as the command applies them."""

    def __init__(self, firewall=ZONES, dhcp=POOL, shares="", network=DUAL_STACK, tables=LEASES):
        self.files = {"firewall": firewall, "dhcp": dhcp, "gwagent": SEGMENTS + shares}
        self.network, self.tables = network, tables

    def topology(self):
        bare = install(self.network, self.files["firewall"], self.files["gwagent"])
        for name in ("lan", "iot"):
            spans = bare.places[name].spans(4) + bare.places[name].spans(6)
            bare.devices["br-" + name].up = True
            bare.devices["br-" + name].prefixes = [
                ip.Prefix(at, 24 if len(at) == 4 else 64) for at, _ in spans
            ]
        layout = read(self.network, self.files["firewall"], self.files["dhcp"])
        return Topology(bare.settings, bare.devices, bare.interfaces, layout)

    def carry_out(self, wanted, devices, allow, revoke, services=()):
        with system_files(self.tables, **self.files):
            made = plan.make(self.topology(), wanted, devices, allow, revoke, list(services))
        self.commands = []
        for name in self.files:
            edit = Edit(
                name, self.files[name].encode(), [each for each in made["changes"] if each["config"] == name]
            )
            self.commands += edit.commands()
            self.files[name] = edit.new().decode()
        return made

    def allow(self, found=None, *services):
        return self.carry_out(AT, [found or device()], ["lan"], [], services)

    def revoke(self, wanted=AT):
        return self.carry_out(wanted, [], [], ["lan"])

    def ours(self, name):
        """By their roles."""
        found = [
            each for each in uci.parse(self.files[name].encode(), name) if (each.name or "")[:8] == "gwagent_"
        ]
        return {
            each.name.split("_")[1]: {at: " ".join(each.words(at)) for at in each.values} for each in found
        }


def refusal(action, kind=Failure):
    try:
        action()
    except kind as failure:
        return str(failure)
    raise AssertionError("it was not refused")


def test_a_printer_gets_a_share_a_lease_and_one_rule_for_its_own_ports():
    router = Router()
    printer = device(
        ("_ipp._tcp", 631), ("_pdl-datastream._tcp", 9100), ("_http._tcp", 80), ("_ssh._tcp", 22)
    )
    made = router.allow(printer)
    assert router.ours("gwagent") == {
        "share": {"name": "Hall", "from": "iot", "to": "lan", "service": "printers", "address": AT}
    }
    assert router.ours("dhcp") == {"lease": {"mac": MAC, "ip": AT}}
    rule = {"name": "gwagent: Hall for lan", "src": "lan", "dest": "iot", "dest_ip": AT, "target": "ACCEPT"}
    assert router.ours("firewall") == {"tcp": dict(rule, proto="tcp", dest_port="631 9100")}
    assert "TCP port 631 9100 of " + AT in made["openings"][1]
    assert (made["way_back"], made["cautions"]) == ([], [])
    assert any("_http._tcp, _ssh._tcp" in note for note in made["notes"])


def test_twice_changes_nothing_and_revoking_restores_every_byte():
    router = Router(ZONES + "# mine\n", POOL + "\n")
    before = dict(router.files)
    router.allow()
    router.allow()
    assert router.commands == []
    assert sections.allowed(router.topology().settings) == [(AT, "lan", "Hall")]
    router.files["firewall"] += "\n# later\nconfig rule\n\toption name 'x'\n"
    router.revoke("hall")
    assert router.files == dict(
        before, firewall=before["firewall"] + "\n# later\nconfig rule\n\toption name 'x'\n"
    )
    router.revoke()
    assert router.commands == []


def test_airplay_gets_its_other_ports_and_the_way_back_is_shown():
    router = Router()
    made = router.allow(device(("_raop._tcp", 5000)))
    rules = router.ours("firewall")
    assert (rules["tcp"]["dest_port"], rules["udp"]["dest_port"]) == ("5000", "6001-6010")
    back = rules["backudp"]
    assert (back["src"], back["src_ip"], back["dest"], back["dest_port"]) == (
        "iot",
        AT,
        "lan",
        "319-320 32768-65535",
    )
    assert "every host on lan" in made["way_back"][0]


def test_no_port_is_named_twice():
    router = Router()
    router.allow(device(("_googlecast._tcp", 8009), ("_airplay._tcp", 49200), ("_raop._tcp", 7000)))
    rules = router.ours("firewall")
    assert rules["tcp"]["dest_port"] == "7000 8008-8009 8443 32768-65535"
    assert rules["udp"]["dest_port"] == "319-320 6001-6010 32768-65535"


def test_an_unusual_port_is_pointed_out_and_a_systems_own_stays_shut_unless_its_type_is_named():
    router, odd = Router(), device(("_ipp._tcp", 8631), ("_ipps._tcp", 22))
    assert [each.split(" is ")[0] for each in router.allow(odd)["cautions"]] == ["port 8631", "port 22"]
    assert router.ours("firewall")["tcp"]["dest_port"] == "8631"
    assert len(router.allow(odd, "_ipps._tcp")["cautions"]) == 2
    assert router.ours("firewall")["tcp"]["dest_port"] == "22 8631"


def test_a_lamp_with_no_preset_is_allowed_by_its_type_but_not_its_login():
    router = Router()
    router.allow(device(("_elg._tcp", 9123), ("_ssh._tcp", 22), ("_a'b._tcp", 9), ("_sleep-proxy._udp", 9)))
    assert router.ours("gwagent")["share"]["service"] == "_elg._tcp"
    assert [rule["dest_port"] for rule in router.ours("firewall").values()] == ["9123"]
    assert "must be named" in refusal(lambda: Router().allow(device(("_ssh._tcp", 22))))
    assert "announces no cast" in refusal(lambda: Router().allow(device(), "cast"))
    assert "'all'" in refusal(lambda: Router().allow(device(), "all"), BadInput)


def test_matter_is_allowed_at_the_ipv6_addresses_that_all_its_services_give():
    router, lamp = (
        Router(),
        device(("_matter._tcp", 5540), ("_matterc._udp", 5540), addresses=AT + " fd00:3::5"),
    )
    lamp["addresses"].append("fd00:3::66")
    lamp["services"][1]["addresses"].append("fd00:3::66")  # as a neighbour might claim
    router.allow(lamp)
    rules = router.ours("firewall")
    assert router.ours("gwagent")["share"]["address"] == rules["udp"]["dest_ip"] == AT + " fd00:3::5"
    assert sorted(rules) == ["backudp", "udp"]


def test_what_the_firewall_lets_through_whole_gets_no_rule():
    for firewall, rules in ((FORWARDED, []), (to_iot(dest_port=631, src_ip="192.168.1.7"), ["tcp"])):
        router = Router(ZONES + firewall)
        router.allow()
        assert list(router.ours("firewall")) == rules


def test_a_rule_of_the_owners_that_still_blocks_is_told_of_and_ours_stays_where_it_was_moved():
    block = to_iot("REJECT")
    router = Router(ZONES + block)
    assert "still blocks TCP port 631" in router.allow()["cautions"][0]
    router.files["firewall"] = router.files["firewall"].replace(block, "") + block
    assert router.allow(device(("_ipp._tcp", 443)))["cautions"] == []
    assert router.files["firewall"].endswith(block)


def test_another_network_in_the_same_zone_gains_nothing():
    zones = ZONES.replace("network 'lan'", "network 'lan'\n\tlist network 'vpn'")
    assert zones != ZONES
    router = Router(zones, network=DUAL_STACK + interface("vpn", "eth5", ipaddr="10.8.0.1/24"))
    assert router.allow()["cautions"] == []
    assert router.ours("firewall")["tcp"]["src_ip"] == "192.168.1.0/24"


def test_a_lease_is_written_only_if_the_address_could_change_and_it_can_do_no_harm():
    arp = {"/proc/net/arp": "%s 0x1 0x2 %s * br-iot" % (AT, MAC)}
    for dhcp, tables, is_written, is_warned in (
        (POOL, arp, True, False),
        (POOL, {}, False, True),
        (POOL.replace("100", "130"), LEASES, False, False),
        (POOL + section("host", mac=MAC, ip=AT), LEASES, False, False),
        (POOL, dict(LEASES, **{"/etc/ethers": MAC + " " + AT}), False, False),
        (POOL + section("host", mac=MAC.upper(), name="hall"), LEASES, False, True),
        ("", LEASES, False, False),
    ):
        router = Router(dhcp=dhcp, tables=tables)
        assert (bool(router.allow()["cautions"]), bool(router.ours("dhcp"))) == (is_warned, is_written), dhcp


def test_the_lease_stays_while_another_segment_is_allowed():
    router = Router(shares=section("segment", "guest", device="br-guest"), firewall="")
    router.carry_out(AT, [device()], ["lan", "guest"], [])
    router.revoke()
    assert router.ours("dhcp")
    router.carry_out(AT, [], [], ["guest"])
    assert not router.ours("dhcp")


def test_the_doctor_reports_an_address_that_dhcp_may_give_to_another_until_it_has_a_lease():
    router = Router(shares=section("share", to="lan", service="printers", address=AT) + "option from iot\n")
    for expected in (["share-lease"], []):
        with system_files(**router.files):
            assert [each["id"] for each in shares.unleased_addresses(router.topology())] == expected
        router.allow()


def test_a_devices_name_stays_text():
    name = 'a\'\n\toption target "x" $(y) \\'
    router = Router()
    router.allow(device(name=name))
    assert router.topology().settings["shares"][0]["label"] == name.replace("\n\t", "??")
    assert router.ours("firewall")["tcp"]["name"] == "gwagent: a___option target _x_ __y_ _ for lan"
    assert not any("\n" in command for command in router.commands)


def test_what_is_unclear_or_impossible_is_refused():
    twins = [device(), device(addresses="192.168.3.121")]
    assert "give the address" in refusal(lambda: Router().carry_out("Hall", twins, ["lan"], []), BadInput)
    assert "no device" in refusal(lambda: Router().carry_out("Hall", [], ["lan"], []))
    assert "no segment" in refusal(lambda: Router().carry_out(AT, [device()], ["x"], []), BadInput)
    assert "already" in refusal(lambda: Router().carry_out(AT, [device()], ["iot"], []), BadInput)
    assert "not the address" in refusal(lambda: Router().allow(device(addresses="192.168.1.9")))
    assert "no address" in refusal(lambda: Router().allow(dict(device(), address="")))
    assert "firewall zones" in refusal(lambda: Router(ZONES.replace("'iot'", "'x'")).allow())
    full = (section("share", to="lan", service="cast") + "option from iot\n") * 32
    assert "at most 32" in refusal(lambda: Router(shares=full).allow(), BadInput)


def test_a_device_is_found_by_an_address_or_any_name_that_browse_shows():
    hall = device(addresses=AT + " fd00:3::5")
    hall["services"][0]["name"] = "Laser"
    for wanted in (AT, "FD00:3:0::5", "hall", "laser", "hall.local"):
        assert sections.matching([hall], wanted) == [hall]
    assert sections.matching([hall], "") == sections.matching([hall], "192.168.3.9") == []


def test_a_file_whose_lines_are_no_guide_is_left_alone():
    router = Router()
    router.allow()
    router.files["firewall"] += "config rule mine\nconfig rule gwagent_tcp_192_168_3_120_lan\noption x y\n"
    assert "cannot edit" in refusal(router.revoke)


def test_the_address_that_is_given_is_opened_and_not_that_of_a_host_that_lists_it():
    router = Router()
    router.allow(device(addresses="192.168.3.9 " + AT))
    assert router.ours("firewall")["tcp"]["dest_ip"] == router.ours("gwagent")["share"]["address"] == AT


def test_no_address_of_the_routers_or_of_the_link_alone_is_opened():
    router = Router()
    topology = router.topology()
    topology.placed["iot"].prefixes += ip.prefixes("192.168.3.2/24 fe80::1/64")
    router.topology = lambda: topology
    for at in ("192.168.3.2", "fe80::5"):
        found = [device(addresses=at)]
        assert "not the address" in refusal(lambda: router.carry_out(at, found, ["lan"], []))  # noqa: B023
    router.allow(device(("_matter._tcp", 5540), addresses=AT + " fe80::5 fd00:9::5 fd00:3::5 192.168.3.7"))
    assert router.ours("firewall")["udp"]["dest_ip"] == AT + " fd00:3::5"


def test_a_made_up_type_does_not_open_a_systems_own_port_however_often_it_is_run():
    router, lamp = Router(), device(("_elg._tcp", 9123), ("_x._tcp", 22), ("_http._tcp", 23))
    for _ in range(2):
        assert "_http._tcp, _x._tcp" in router.allow(lamp)["notes"][-1]
        assert router.ours("firewall")["tcp"]["dest_port"] == "9123"
    assert "port 22 is unusual" in router.allow(lamp, "_x._tcp")["cautions"][0]
    assert router.ours("firewall")["tcp"]["dest_port"] == "22 9123"


def test_what_is_no_port_or_no_type_is_passed_over():
    router = Router()
    odd = [("_ipps._tcp", port) for port in (-1, 65536, "1-65535", None, 0)]
    router.allow(device(("_ipp._tcp", 631), *odd))
    assert router.ours("firewall")["tcp"]["dest_port"] == "631"
    assert "no service" in refusal(lambda: Router().allow(device(("cast", 8009))))


def test_a_type_that_only_describes_opens_no_port():
    router = Router()
    assert router.allow(device(("_smb._tcp", 445), ("_adisk._tcp", 9999)))["cautions"] == []
    assert router.ours("firewall")["tcp"]["dest_port"] == "445"
    assert "no service" in refusal(lambda: Router().allow(device(("_device-info._tcp", 9999))))


def test_a_device_or_a_subnet_in_the_same_zone_gains_nothing():
    for more in ("list device 'tun0'", "list subnet '192.168.0.0/16'"):
        router = Router(ZONES.replace("network 'lan'", "network 'lan'\n\t" + more))
        router.allow()
        assert router.ours("firewall")["tcp"]["src_ip"] == "192.168.1.0/24"


def test_no_rule_names_a_zone_that_holds_a_wan():
    zones = ZONES.replace("wan wan6 wanb", "wan wanb")
    for name in ("lan", "iot"):
        mixed = zones.replace("network '%s'" % name, "network '%s wan6'" % name)
        router = Router(mixed.replace("name 'lan'", "name 'home'"))
        assert "not in a WAN's" in refusal(router.allow)


def test_a_file_with_a_mistake_is_not_edited():
    assert "correct the firewall" in refusal(Router(ZONES + "option 'x\n").allow)
    assert "correct this" in refusal(Router(dhcp=POOL + "option 'x\n").allow)


def test_ipv6_is_opened_too_if_another_share_offers_it_and_the_isps_prefix_is_warned_of():
    router = Router(shares=section("share", to="lan", service="all") + "option from iot\n")
    topology = router.topology()
    topology.placed["iot"].prefixes += ip.prefixes("2001:db8::1/64")
    router.topology = lambda: topology
    made = router.allow(device(addresses=AT + " 2001:db8::5"))
    assert router.ours("firewall")["tcp"]["dest_ip"] == AT + " 2001:db8::5"
    assert "ISP's prefix" in made["cautions"][0]


def test_what_is_no_hardware_address_makes_no_lease():
    for hardware in ("00:00:00:00:00:00", "02:00:00:00:00:7'", MAC + ":00", "02:00:00:00:00:\u00e9"):
        router = Router(tables={"/tmp/dhcp.leases": "1 %s %s hall *" % (hardware, AT)})
        assert "hardware address is unknown" in router.allow()["cautions"][0]


def test_a_section_of_the_owners_on_a_line_of_ours_is_not_lost():
    text = "config rule ours\noption a b ; config rule mine\n"
    assert "cannot edit" in refusal(Edit("file", text.encode(), [{"section": "ours"}]).new)
