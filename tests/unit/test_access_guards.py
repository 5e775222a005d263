"""`allow`, `revoke` and the doctor's word on shares, in the less usual house. Runs on every interpreter."""

from gwagent.access import sections
from gwagent.access.leases import Leases
from gwagent.base import ip
from gwagent.doctor import reflectors, shares
from gwagent.openwrt.uci_edit import Edit
from gwagent.settings import config
from gwagent.system import process, sockets
from tests.unit.system_files import system_files
from tests.unit.test_access_plan import AT, MAC, POOL, Router, device, refusal
from tests.unit.test_firewall import DUAL_STACK, FORWARDED, ZONES, rule, to_iot
from tests.unit.test_layouts import interface, section
from tests.unit.test_shares_shown import offer, status

OTHER = "192.168.3.121"
GUEST = section("segment", "guest", network="guest")
ABSENT = section("segment", "guest", device="absent")
NARROW = ZONES + to_iot(dest_ip="192.168.3.99")


def share(source="iot", to="lan", **options):
    return section("share", to=to, **options) + "option from %s\n" % source


def with_prefixes(router, segment, prefixes):
    topology = router.topology()
    topology.placed[segment].prefixes += ip.prefixes(prefixes)
    router.topology = lambda: topology
    return router


def test_one_device_is_revoked_by_any_name_and_another_keeps_all_it_has():
    for wanted, found in (("Hall", []), ("hall.local", [device()]), ("fd00:3::5", [device()]), (AT, [])):
        router = Router()
        router.carry_out("Attic", [device(name="Attic", addresses=OTHER)], ["lan"], [])
        before = dict(router.files)
        router.allow()
        router.carry_out(wanted, found, [], ["lan"])
        assert router.files == before, wanted


def test_an_allowed_address_is_revoked_though_another_host_lists_it():
    router = Router()
    router.allow()
    router.carry_out(AT, [device(addresses=OTHER + " " + AT)], [], ["lan"])
    assert not router.ours("firewall")
    assert "no device" in refusal(lambda: router.carry_out(AT, [], ["lan"], []))


def test_what_was_allowed_for_a_segment_that_is_gone_can_be_revoked():
    router = Router(shares=GUEST)
    router.carry_out(AT, [device()], ["guest"], [])
    router.files["gwagent"] = router.files["gwagent"].replace(GUEST, "")
    router.topology = lambda: with_warnings(router)
    router.carry_out(AT, [], [], ["guest"])
    assert not router.ours("firewall")


def with_warnings(router):
    topology = Router().topology()
    topology.settings = config.parse(router.files["gwagent"].encode(), "")
    return topology


def test_a_web_page_is_usual_no_port_is_not_unusual_and_no_odd_type_is_shared():
    router = Router()
    odd = device(("_http._tcp", 80), ("_elg._tcp", 0), ("_a'b._tcp", 9000), ("_sleep-proxy._udp", 9000))
    assert router.allow(odd)["cautions"] == []
    assert router.ours("gwagent")["share"]["service"] == "_elg._tcp _http._tcp"
    assert [each["dest_port"] for each in router.ours("firewall").values()] == ["80"]


def test_matter_takes_its_steady_ipv6_addresses_once_and_no_second_ipv4():
    for addresses, opened, cautions in (
        (AT + " 2001:db8::5 fd00:3::5", AT + " fd00:3::5", 0),
        (AT + " " + OTHER + " 2001:db8::5", AT + " 2001:db8::5", 1),
        ("fd00:3::5", "fd00:3::5", 0),
    ):
        router = with_prefixes(Router(), "iot", "2001:db8::1/64")
        made = router.carry_out("Hall", [device(("_matter._tcp", 5540), addresses=addresses)], ["lan"], [])
        assert (router.ours("firewall")["udp"]["dest_ip"], len(made["cautions"])) == (opened, cautions)


def test_only_a_share_of_the_whole_type_between_the_two_segments_adds_ipv6():
    for other, kind, added in (
        (share(service="all"), "_matter._tcp", True),
        (share("guest", service="all"), "_ipp._tcp", False),
        (share(to="guest", service="all"), "_ipp._tcp", False),
        (share(service="all", address=OTHER), "_ipp._tcp", False),
    ):
        router = Router(shares=GUEST + other)
        made = router.allow(device((kind, 5540), addresses=AT + " fd00:3::5"))
        assert " of %s%s, for" % (AT, ", fd00:3::5" * added) in made["openings"][1], other


def test_without_zones_nothing_is_said_to_be_let_through_or_blocked():
    made = Router(firewall="").allow()
    assert [each[:18] for each in made["cautions"]] == ["there are no zones"]
    assert not any("already" in note for note in made["notes"])


def test_the_hosts_of_a_shared_zone_are_told_by_routed_addresses_or_not_at_all():
    zones = ZONES.replace("network 'lan'", "network 'lan vpn'")
    router = Router(zones, network=DUAL_STACK + interface("vpn", "eth5", ipaddr="10.8.0.1/24"))
    with_prefixes(router, "lan", "fe80::1/64").allow(
        device(("_matter._tcp", 5540), addresses=AT + " fd00:3::5")
    )
    assert router.ours("firewall")["udp"]["src_ip"] == "192.168.1.0/24 fd00:1::/64"
    router.topology().placed["lan"].prefixes = []
    assert "shares its zone" in refusal(router.allow)


def test_a_second_network_on_the_same_link_is_no_other_and_a_segment_needs_a_zone():
    router = Router(
        ZONES.replace("network 'lan'", "network 'lan b'"), network=DUAL_STACK + interface("b", "br-lan")
    )
    router.allow()
    assert "src_ip" not in router.ours("firewall")["tcp"]
    assert "firewall zones" in refusal(Router(ZONES.replace("network 'lan'", "network 'x'")).allow)


def test_a_way_back_that_is_open_for_this_device_gets_no_rule():
    router = Router(ZONES + rule(src="iot", dest="lan", src_ip=AT))
    router.allow(device(("_raop._tcp", 5000)))
    assert sorted(router.ours("firewall")) == ["tcp", "udp"]


def test_only_the_segments_own_pool_can_change_an_address():
    elsewhere = section("dhcp", "lan", interface="lan", start=100, limit=150)
    for dhcp, address, expected in (
        (POOL, AT, True),
        (POOL.replace("'150'", "'many'"), AT, True),
        (elsewhere + POOL.replace("100", "130"), AT, False),
        (POOL + "option dynamicdhcp 0\n", AT, False),
        (POOL + "option ignore 1\n", AT, False),
        (POOL, "fd00:3::78", False),
        (POOL.replace("'150'", "'999'"), "192.168.4.120", False),
    ):
        with system_files(dhcp=dhcp):
            assert Leases(Router(dhcp=dhcp).topology()).may_change("iot", address) == expected, dhcp


def test_the_hardware_address_is_that_of_its_own_row_once_the_kernel_has_asked():
    tables = {"/tmp/dhcp.leases": "duid 00:01\n1 02:00:00:00:00:79 %s attic *" % OTHER}
    with system_files(tables):
        sockets.nudge = lambda _: tables.update({"/proc/net/arp": "%s 0x1 0x2 %s * br-iot" % (AT, MAC)})
        assert Leases(Router().topology()).hardware_of(AT) == MAC
    with system_files({"/etc/ethers": "#%s %s" % (MAC, AT)}, dhcp=POOL):
        assert Leases(Router().topology()).may_change("iot", AT)


def test_a_devices_own_name_or_address_comes_before_what_another_lists():
    hall, other = device(), device(name="", addresses=OTHER + " " + AT)
    other["services"][0].update(name="Hall", host="")
    for wanted, found in ((AT, [hall]), ("hall", [hall]), ("", []), ("attic", [])):
        assert sections.matching([hall, other], wanted) == found


def test_only_the_blank_line_before_a_section_goes_with_it():
    gone, changed = [{"section": "b"}], [{"section": "b", "type": "y", "options": {}}]
    assert Edit("", b"config x a\nconfig x b", gone).new() == b"config x a\n"
    assert Edit("", b"config x a\n\nconfig x b\n", changed).new() == b"config x a\n\nconfig y 'b'\n"
    assert "cannot edit" in refusal(Edit("", b"config x b\nconfig x b\n", gone).new)


def test_only_removing_a_section_from_before_a_nameless_one_renumbers():
    gone, changed = [{"section": "b"}], [{"section": "b", "type": "y", "options": {}}]
    assert Edit("", b"config x b\nconfig x\n", gone).renumbers()
    assert not Edit("", b"config x b\nconfig x\n", changed).renumbers()
    assert not Edit("", b"config x\nconfig x b\nconfig x c\n", gone).renumbers()


def blocked(written, offered, firewall=NARROW):
    return [
        each["cause"] for each in shares.examine(Router(firewall, shares=written).topology(), status(offered))
    ]


def test_the_doctor_judges_only_what_that_share_offers_to_that_segment_and_says_it_once():
    printers, camera = share(service="printers"), offer("Camera", "", 0)
    for written, offered, count in (
        (printers * 2, offer(), 1),
        (share(service="cast"), offer(), 0),
        (share(service="printers", address=OTHER), offer(), 0),
        (printers, offer(to="guest"), 0),
        (share(host="*"), camera, 1),
        (share(host="camera"), camera, 1),
        (share(host="other"), camera, 0),
        (ABSENT + share("guest", service="cast") + share(to="guest", service="cast"), offer(), 0),
    ):
        assert len(blocked(written, [offered])) == count, written
    assert blocked(share(host="*"), [camera], ZONES + to_iot(proto="tcp", dest_port=554)) == []
    assert len(blocked(printers, [offer(addresses="fd00:3::2")], ZONES + to_iot(dest_ip="fd00:3::9"))) == 1


def test_no_way_back_is_missed_for_a_kind_that_the_shared_device_turns_out_not_to_be():
    both, narrow = (
        share(service="printers airplay"),
        share(service="printers airplay", address="192.168.3.20"),
    )
    for written, offered, count in ((narrow, [offer()], 0), (narrow, [], 1), (both, [offer()], 1)):
        assert len(blocked(written, offered, ZONES + FORWARDED)) == count


def test_only_an_opening_of_ours_that_no_share_needs_is_left_behind():
    ours, back = "option name 'gwagent: Hall for lan'\n", "option name 'gwagent: Hall back to lan'\n"
    printing, cast = to_iot(dest_ip=AT, dest_port=631), share(service="cast")
    timing = rule(src="iot", dest="lan", src_ip=AT, dest_port="319-320 32768-65535")
    for firewall, written, count in (
        (to_iot(dest_ip=AT, dest_port=80) + ours, "", 1),
        (printing + "option name mine\n", "", 0),
        (to_iot(dest_ip=AT) + to_iot(dest_ip=AT, dest_port=80) + timing.replace("src_ip", "x"), "", 0),
        (printing.replace("ACCEPT", "DROP") + printing.replace(" src ", " x "), "", 0),
        (printing.replace(" dest ", " x "), "", 0),
        (timing, "", 1),
        (timing, cast, 0),
        (timing + back + "option dest_ip 192.168.1.0/24\n", cast, 0),
        (printing, share("guest", service="cast"), 1),
        (printing, share(to="guest", service="cast"), 1),
        (printing, share(service="cast", address=AT), 0),
    ):
        left = shares.left_behind(Router(ZONES + firewall, shares=GUEST + written).topology())
        assert len(left) == count, (firewall, written)
        assert all(("Hall" if ours in firewall else AT) in shares.leftover(each)["cause"] for each in left)


def test_a_share_explains_a_path_only_between_its_own_segments():
    topology = Router(shares=GUEST + share(service="airplay")).topology()
    names = ("guest", "iot", "lan")
    needed = [(one, other) for one in names for other in names if shares.needs_path(topology, one, other)]
    assert needed == [("iot", "lan"), ("lan", "iot")]


def test_a_prefix_or_a_home_that_is_down_is_no_finding():
    router = Router(
        shares=ABSENT + share(service="cast", address=AT + "/31") + share("guest", service="cast", address=AT)
    )
    with system_files(**router.files):
        topology = router.topology()
        assert list(shares.unleased_addresses(topology)) + list(shares.misplaced_addresses(topology)) == []


def test_avahi_is_a_reflector_only_while_it_runs_as_one():
    topology, saved = Router().topology(), process.running
    try:
        for setting, running, count in (
            ("yes", "avahi-daemon", 1),
            ("no", "avahi-daemon", 0),
            ("yes", "", 0),
        ):
            process.running = lambda name, running=running: name == running
            with system_files({"/etc/avahi/avahi-daemon.conf": "enable-reflector=" + setting}):
                assert len(list(reflectors.examine(topology))) == count
    finally:
        process.running = saved


def test_a_share_from_elsewhere_does_not_replace_a_reflector():
    router = Router(ZONES + FORWARDED, shares=GUEST + share("guest", service="cast"))
    assert "from 'iot', to 'lan'" in reflectors.replacement(router.topology(), [])


def test_another_devices_share_does_not_keep_the_lease():
    router = Router(shares=GUEST)
    router.carry_out(OTHER, [device(addresses=OTHER)], ["guest"], [])
    router.allow()
    router.revoke()
    assert not router.ours("dhcp")


def test_the_owner_is_told_why_there_is_no_rule():
    assert "through already" in Router(ZONES + FORWARDED).allow()["notes"][-1]
