"""Shares in `gwagent status` and in the doctor's findings. Runs on every interpreter."""

from gwagent.access import plan
from gwagent.base import ip
from gwagent.cli import status_text
from gwagent.doctor import firewall, reflectors, segments
from gwagent.openwrt.uci_edit import text_of
from gwagent.router.topology import Topology
from tests.unit.system_files import system_files
from tests.unit.test_firewall import DUAL_STACK, FORWARDED, NETWORK, ZONES, rule, to_iot
from tests.unit.test_layouts import forwarding, install, read, section

SEGMENTS = "".join([section("segment", name, network=name, sees="auto") for name in ("lan", "iot")])


def offer(name="Office", kind="_ipp._tcp", port=631, addresses="192.168.3.20", to="lan"):
    return {
        "name": name,
        "type": kind,
        "host": "printer.local",
        "port": port,
        "addresses": addresses.split(),
        "to": to.split(),
    }


def status(offered, services="printers", hosts="", addresses="", to="lan"):
    lists = {"to": to, "services": services, "hosts": hosts, "addresses": addresses}
    share = {name: words.split() for name, words in lists.items()}
    share.update({"from": "iot", "offered": offered})
    return {
        "version": "1",
        "uptime": 5,
        "enabled": True,
        "segments": {},
        "shares": [share],
        "lis": {"state": "disabled", "uri": None, "stale": False, "steps": []},
        "dns": {"port": 0},
    }


def router(rules, service="printers", network=NETWORK):
    share = section("share", to="lan", service=service) + "option from iot\n" if service else ""
    bare = install(network, rules, SEGMENTS + share)
    for name in ("lan", "iot"):
        bare.devices["br-" + name].up = True
        bare.devices["br-" + name].prefixes = [
            ip.Prefix(first, 24 if len(first) == 4 else 64)
            for first, _ in bare.places[name].spans(4) + bare.places[name].spans(6)
        ]
    topology = Topology(bare.settings, bare.devices, bare.interfaces, read(network, rules, ""))
    topology.text = rules
    return topology


def findings(rules, offered, service="printers", network=NETWORK):
    return list(firewall.examine(router(rules, service, network), ["iot"], status(offered, service)))


def allowing(topology, *offered):
    """The firewall rules that `allow` writes for the device with these offers."""
    addresses = offered[0]["addresses"]
    device = {"segment": "iot", "name": offered[0]["name"], "address": addresses[0], "addresses": addresses}
    with system_files(firewall=topology.text):
        made = plan.make(topology, addresses[0], [dict(device, services=offered)], ["lan"], [], [])
    return "".join([text_of(each) + "\n" for each in made["changes"] if each.get("type") == "rule"])


def test_status_lists_each_share_and_what_it_offers():
    offered = [offer("B\x1b[2J\n", to="guest lan"), offer("camera", "", 0, "192.168.3.9 fd00:3::9")]
    lines = status_text.text(status(offered, "printers cast", "camera", "192.168.3.0/27", "lan guest"))
    assert lines.split("\n\n")[2].split("\n") == [
        "Share from iot to lan, guest: printers, cast, camera.local (only 192.168.3.0/27)",
        "  name    type       port  addresses              to",
        "  camera  host       -     192.168.3.9,fd00:3::9  lan",
        "  B?[2J?  _ipp._tcp  631   192.168.3.20           guest,lan",
    ]


def test_status_says_when_nothing_is_offered_and_bears_with_an_older_daemon():
    now = status([])
    assert "Share from iot to lan: printers\n  nothing is offered now\n" in status_text.text(now)
    del now["shares"]
    assert "Share" not in status_text.text(now)
    assert not list(firewall.examine(router(ZONES + FORWARDED), ["iot"], now))


def test_a_blocked_port_is_named_with_a_command_that_cures_it():
    offered = [
        offer(),
        offer(kind="_printer._tcp", port=515),
        offer("Attic", addresses="192.168.3.21 fd00:3::2"),
    ]
    office, attic = findings(ZONES, offered)
    assert office["id"] == "share-blocked"
    assert "'Office' on iot, but the firewall blocks TCP port 515 631" in office["cause"]
    assert office["cure"].endswith(": gwagent allow 192.168.3.20 --to lan --service printers")
    assert attic["cure"].endswith(": gwagent allow 192.168.3.21 --to lan --service printers")
    rules = allowing(router(ZONES), *offered[:2]) + allowing(router(ZONES), offered[2])
    assert findings(ZONES + rules, offered) == []  # `auto` does not complain
    assert findings(ZONES + FORWARDED, offered) == []


def test_each_device_port_and_protocol_is_judged_by_itself():
    for opening in (to_iot(dest_port=80), to_iot(dest_ip="192.168.3.21"), to_iot(proto="udp", dest_port=631)):
        assert len(findings(ZONES + opening, [offer()])) == 1, opening
    assert len(findings(ZONES + FORWARDED + to_iot("REJECT", dest_ip="192.168.3.20"), [offer()])) == 1
    assert findings(ZONES + to_iot(dest_port=631, src_ip="192.168.1.7"), [offer()]) == []
    (found,) = findings(ZONES + to_iot(proto="tcp"), [offer(kind="_x._udp")], "_x._udp")
    assert "UDP port 631" in found["cause"]
    assert findings(ZONES, [offer(kind="_adisk._tcp", port=0)], "files") == []


def test_matters_port_is_udp():
    there, back = findings(ZONES, [offer(kind="_matter._tcp", port=5540)], "matter")
    assert "UDP port 5540" in there["cause"]
    assert "Matter's reports" in back["cause"]


def test_every_address_that_the_looking_segment_can_use_must_be_open():
    both = [offer(addresses="192.168.3.20 fd00:3::2")]
    ipv4_only = to_iot(dest_ip="192.168.3.20", dest_port=631)
    assert findings(ZONES + ipv4_only, both) == []
    (found,) = findings(ZONES + ipv4_only, both, network=DUAL_STACK)
    assert found["cause"].endswith("at fd00:3::2")
    rules = allowing(router(ZONES + ipv4_only, network=DUAL_STACK), *both)
    assert findings(ZONES + ipv4_only + rules, both, network=DUAL_STACK) == []
    assert len(findings(ZONES + to_iot(family="ipv6", dest_port=631), both)) == 1


def test_no_rule_is_given_without_an_address_and_a_port_and_any_opening_will_do():
    for offered in ([offer("camera", "", 0)], []):
        (found,) = findings(ZONES, offered)
        assert found["id"] == "share-blocked"
        assert "gwagent allow" not in found["cure"]
        assert findings(ZONES + to_iot(dest_port=554), offered) == []


def test_a_host_that_has_a_service_is_judged_by_that_services_port():
    (found,) = findings(ZONES, [offer(), offer("printer", "", 0)], "all'\nlist host '*")
    assert "TCP port 631" in found["cause"]


def test_a_devices_name_stays_text_in_the_commands():
    (found,) = findings(ZONES, [offer("a'; reboot; `x` $(y)\n", "_$(y)._tcp")], "all")
    assert found["cure"].endswith(": gwagent allow 192.168.3.20 --to lan")


def test_a_rule_that_a_share_left_behind_is_called_that():
    printing = allowing(router(ZONES), offer())
    timing = allowing(router(ZONES + FORWARDED), offer(kind="_raop._tcp", port=7000))
    unnamed = to_iot(proto="tcp", dest_ip="192.168.3.20", dest_port=631)
    for left in (printing, timing, unnamed):
        assert [each["id"] for each in findings(ZONES + left, [], "")] == ["share-leftover"]
    narrowed = "printers'\nlist address '192.168.3.21"
    assert findings(ZONES + printing, [], narrowed)[0]["id"] == "share-leftover"


def test_a_rule_for_tcp_alone_is_no_reason_to_suggest_sees():
    assert findings(ZONES + to_iot(proto="tcp", dest_port=22), [], "") == []
    assert findings(ZONES + to_iot(proto="udp", dest_port=22), [], "")[0]["id"] == "narrow-rule"


def test_an_address_outside_the_home_is_reported():
    for address, expected in (("192.168.1.11", True), ("192.168.3.11", False), ("192.168.0.0/16", False)):
        found = findings(ZONES + FORWARDED, [], "printers'\nlist address '" + address)
        assert [each["id"] for each in found] == ["share-address"] * expected


def test_status_says_that_a_share_is_suspended_or_off():
    now = status([])
    now["shares"][0].update({"enabled": False, "problem": ""})
    assert "printers\n  turned off\n" in status_text.text(now)
    now["shares"][0]["problem"] = "line 4: address is empty"
    assert "printers\n  suspended: line 4: address is empty\n" in status_text.text(now)


def test_airplay_needs_more_than_its_announced_port():
    rules = to_iot(proto="tcp", dest_port=7000) + forwarding("iot", "lan")
    (found,) = findings(ZONES + rules, [offer(kind="_raop._tcp", port=7000)], "airplay")
    assert "blocks UDP port 6001-6010" in found["cause"]


def test_airplay_and_sonos_need_a_way_back():
    offered = [offer(kind="_raop._tcp", port=7000), offer(kind="_sonos._tcp", port=1443)]
    sonos, airplay = findings(ZONES + FORWARDED, offered, "sonos")
    assert airplay["id"] == sonos["id"] == "share-way-back"
    timing = allowing(router(ZONES + FORWARDED), offered[0])
    assert findings(ZONES + FORWARDED + timing, offered, "sonos") == [sonos]
    assert findings(ZONES + FORWARDED + allowing(router(ZONES + FORWARDED), *offered), offered, "sonos") == []
    (unheard,) = findings(ZONES + FORWARDED, [], "airplay")
    assert "gwagent allow" not in unheard["cure"]
    assert findings(ZONES + FORWARDED + forwarding("iot", "lan"), [], "airplay") == []


def test_a_narrow_rule_that_no_share_explains_is_still_reported():
    (found,) = findings(ZONES + FORWARDED + rule(src="iot", dest="lan", dest_port=80), [offer()])
    assert found["id"] == "narrow-rule"


def test_a_segment_that_a_share_leads_to_is_not_expected_to_have_a_filter():
    now = {"segments": {"lan": {"up": True, "problem": "", "filter_depth": 0}}}
    for service, expected in (("printers", False), ("", True)):
        found = [each["id"] for each in segments.examine(router(ZONES, service), now)]
        assert ("shallow-filter" in found) == expected


def test_the_shares_that_replace_a_reflector_follow_its_filters_and_the_firewall():
    services = reflectors.services_in(b"_ipp._tcp.local,_raop._tcp,_ipps._tcp,_x._udp.local,Kitchen,\xff,")
    assert services == ["_x._udp", "airplay", "printers"]
    cure = reflectors.replacement(router(ZONES + FORWARDED, ""), services)
    assert cure.endswith(": config share with from 'iot', to 'lan', service '_x._udp airplay printers'")
    assert reflectors.replacement(router(ZONES, ""), []).endswith("with service 'all', host '*'")
    assert "once your shares" in reflectors.replacement(router(ZONES + FORWARDED), [])
