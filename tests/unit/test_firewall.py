"""Zones and rules, judged as firewall4 judges them. Runs on every interpreter."""

from tests.unit.test_layouts import (
    DEFAULTS,
    HOME,
    SERVED,
    STOCK,
    forwarding,
    install,
    interface,
    section,
    zone,
)

NETWORK = HOME + interface("iot", "br-iot", ipaddr="192.168.3.1/24") + interface("guest", "br-guest")
DUAL_STACK = NETWORK + section("interface", "lan", ip6addr="fd00:1::1/64")
DUAL_STACK += section("interface", "iot", ip6addr="fd00:3::1/64")
LAN_SEES_IOT = section("segment", "lan", network="lan", sees="iot") + section("segment", "iot", network="iot")
ZONES = STOCK + zone("iot", "iot") + zone("guest", "guest")
FORWARDED = forwarding("lan", "iot")


def rule(target="ACCEPT", **options):
    return section("rule", target=target, **options)


def to_iot(target="ACCEPT", **options):
    return rule(target, src="lan", dest="iot", **options)


def sight(firewall, network=DUAL_STACK):
    """Whether lan sees iot: "all", or "some" if only a narrower rule leads there."""
    router = install(network, firewall)
    if "iot" in router.policy()["lan"]:
        return "all"
    return "some" if router.firewall.forwards_any(router.places["lan"], router.places["iot"]) else "none"


def test_a_rule_for_all_hosts_and_all_udp_counts_as_a_forwarding():
    for wide in [
        to_iot(),
        to_iot(proto="all", dest_port="80"),  # firewall4 drops the ports of such a rule
        to_iot("acc", proto="tcp 17"),
        to_iot(dest_port="1-65535"),
        to_iot(src_ip="192.168.1.0/24", dest_ip="192.168.0.0/255.255.0.0"),
        to_iot(dest_ip="iot"),
        to_iot(dest_ip="!10.0.0.0/8"),
        to_iot(family="ipv6"),
        rule(src="*", dest="iot"),
        rule(src="lan", dest="*"),
    ]:
        assert sight(ZONES + wide) == "all", wide
    assert install(NETWORK, ZONES + to_iot()).policy()["iot"] == ["iot"]


def test_a_narrower_rule_gives_no_sight_but_is_noticed():
    for narrow in [
        to_iot(dest_ip="192.168.3.20"),
        to_iot(dest_ip="192.168.3.20-192.168.3.30"),
        to_iot(dest_ip="! 192.168.3.20"),
        to_iot(dest_ip="::20/-64"),
        to_iot(dest_port="50000:60000"),
        to_iot(proto="tcp"),
        to_iot(proto="!tcp"),  # firewall4 reads the "!" and then forgets it
        to_iot(src_mac="02:00:00:00:00:01"),
        to_iot(weekdays="Mon"),
    ]:
        assert sight(ZONES + narrow) == "some", narrow


def test_a_rule_that_firewall4_skips_or_that_leads_elsewhere_counts_for_nothing():
    for idle in [
        to_iot(enabled="0"),
        to_iot(enabled="enabled"),
        to_iot(proto="icmp"),
        to_iot(dest_ip="192.168.4.0/24"),
        to_iot(dest_ip="nowhere"),
        to_iot(dest_port="70000"),
        to_iot(device="br-guest"),
        to_iot("MARK"),
        rule(src="lan"),
        rule(src="lan", dest="things"),
        rule(src="lan", dest="*", dest_port="443"),
        section("rule", src="lan", dest="iot"),
    ]:
        assert sight(ZONES + idle) == "none", idle


def test_a_rule_that_rejects_all_cancels_a_forwarding_wherever_it_stands():
    for cancelling in [
        to_iot("REJECT"),
        to_iot("DROP", proto="all"),
        to_iot("REJECT", dest_ip="192.168.3.0/24"),
        rule("REJECT", src="*", dest="iot"),
        rule("DROP", src="lan", dest="*", dest_ip="192.168.0.0/16"),
    ]:
        assert "iot" not in install(NETWORK, ZONES + FORWARDED + cancelling).policy()["lan"], cancelling
    for narrow in (
        to_iot("REJECT", dest_port="53"),
        to_iot("REJECT", proto="tcp"),
        to_iot("DROP", family="ipv6"),
    ):
        assert sight(ZONES + FORWARDED + narrow) == "all", narrow


def test_the_first_rule_decides():
    assert sight(ZONES + to_iot() + to_iot("REJECT")) == "all"
    assert sight(ZONES + to_iot("REJECT") + to_iot()) == "none"


def test_a_zone_may_be_given_by_subnet():
    def by_subnet(subnet, network=""):
        return STOCK + zone("iot", network, more="list subnet '%s'" % subnet) + FORWARDED

    assert sight(by_subnet("192.168.3.0/24")) == sight(by_subnet("192.168.2.0/23", "iot")) == "all"
    assert install(NETWORK, by_subnet("192.168.3.0/24")).zones_to_open() == ["iot"]
    assert sight(by_subnet("192.168.3.128/25")) == "some"
    assert sight(by_subnet("192.168.3.0/24", "guest")) == sight(by_subnet("192.168.3/24")) == "none"


def test_a_zone_may_leave_out_a_device():
    assert sight(STOCK + zone("iot", "", more="option device 'br-+ !br-lan'") + FORWARDED) == "all"
    assert sight(STOCK + zone("iot", "", more="option device 'br-+ !br-iot'") + FORWARDED) == "none"


def test_a_network_in_two_zones_has_the_forwardings_of_both_and_the_input_of_the_first():
    two = zone("things", "iot") + zone("cameras", "iot", "ACCEPT")
    for name in ("things", "cameras"):
        router = install(NETWORK, STOCK + two + forwarding("lan", name))
        assert (router.policy()["lan"], router.zones_to_open()) == (["iot", "lan"], ["things"])
        assert install(NETWORK, STOCK + two + forwarding(name, "lan")).policy()["iot"] == ["iot", "lan"]


def test_a_zones_own_reject_comes_before_a_later_zones_forwarding():
    firewall = DEFAULTS + zone("all", "lan iot") + zone("lan", "lan") + zone("iot", "iot") + FORWARDED
    assert sight(firewall) == "none"


def test_a_firewall_file_with_a_bad_line_forwards_nothing():
    assert sight(ZONES + FORWARDED + "option name too many") == "none"


def test_no_zone_is_opened_against_the_owners_rule():
    for dropping in [
        rule("DROP", src="iot", proto="udp", dest_port="5353"),
        rule("REJECT", src="iot", proto="all"),
        rule("DROP", src="iot", dest_port="5000-6000", family="ipv6"),
        rule("DROP", src="iot", dest_ip="224.0.0.0/4"),
        rule("DROP", src="iot", src_ip="192.168.3.66"),
        rule("DROP", src="iot", src_port="5353"),
        rule("DROP", src="*", dest_port="5353"),
    ]:
        assert install(NETWORK, ZONES + FORWARDED + dropping).zones_to_open() == [], dropping
    for harmless in [
        rule("DROP", src="iot", dest_port="22 80 443"),
        rule("DROP", src="iot", dest_port="!5353"),
        rule("DROP", src="iot", dest_ip="192.168.3.1"),
        rule("DROP", src="iot", dest="wan", dest_port="5353"),
        rule("DROP", src="iot", dest_port="5353", enabled="0"),
        rule("DROP", src="guest", dest_port="5353"),
    ]:
        assert install(NETWORK, ZONES + FORWARDED + harmless).zones_to_open() == ["iot"], harmless


def test_a_rule_against_link_local_senders_or_another_network_of_the_zone_keeps_it_shut():
    link_local = rule("DROP", src="iot", src_ip="fe80::/10", dest_port="5353")
    assert install(DUAL_STACK, ZONES + FORWARDED + link_local).zones_to_open() == []
    network = NETWORK + interface("cameras", "br-cam", ipaddr="192.168.4.1/24")
    firewall = STOCK + zone("iot", "iot cameras") + FORWARDED
    assert install(network, firewall, LAN_SEES_IOT).zones_to_open() == ["iot"]
    firewall += rule("DROP", src="iot", src_ip="192.168.4.0/24")
    assert install(network, firewall, LAN_SEES_IOT).zones_to_open() == []


def test_a_zone_that_holds_a_wan_is_never_opened():
    for name in ("wan", "untrusted"):
        firewall = DEFAULTS + zone("lan", "lan", "ACCEPT") + zone(name, "wan wan6 iot")
        router = install(NETWORK, firewall, LAN_SEES_IOT, SERVED)
        assert (sorted(router.placed), router.zones_to_open()) == (["iot", "lan"], [])


def test_the_zone_of_a_whole_network_is_opened_and_not_that_of_a_few_hosts():
    cameras = zone("cameras", "", more="list subnet '192.168.3.64/28'")
    assert install(NETWORK, cameras + ZONES + FORWARDED).zones_to_open() == ["iot"]


def test_ipv6_is_no_path_between_networks_that_have_none():
    ipv6_only = ZONES + forwarding("lan", "iot", family="ipv6")
    blocked = ZONES + FORWARDED + to_iot("REJECT", dest_ip="192.168.3.0/24", proto="all")
    assert (sight(ipv6_only), sight(blocked)) == ("all", "some")
    assert (sight(ipv6_only, NETWORK), sight(blocked, NETWORK)) == ("none", "none")


def test_a_section_with_a_list_where_one_value_belongs_is_skipped():
    assert sight(ZONES + section("forwarding", src="lan") + "list dest 'iot'") == "none"
    assert sight(ZONES + to_iot() + "list proto 'udp'") == "all"
