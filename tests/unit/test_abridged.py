"""The firewall that the daemon holds is small, and tells it what the whole one would."""

import json
import random

from gwagent.router.abridged import abridge
from gwagent.router.topology import Topology
from gwagent.settings import config
from tests.openwrt import large_files
from tests.unit.test_layouts import STOCK, forwarding, interface, read, section, zone

NAMES = ("lan", "iot", "guest")
NETWORK = interface("wan", "eth1", "dhcp") + "".join(
    interface(name, f"br-{name}", ipaddr=f"192.168.{n}.1/24", ip6addr=f"fd00:{n}::1/64")
    for n, name in enumerate(NAMES, 1)
)
ZONES = STOCK + zone("iot", "iot") + zone("guest", "guest")
SETTINGS = "".join(section("segment", name, network=name, sees="auto") for name in NAMES)
ADDRESSES = [
    "192.168.2.7",
    "192.168.2.0/24",
    "192.168.3.0/25",
    "10.0.0.0/8",
    "!192.168.2.7",
    "iot",
    "fd00:2::7",
]
ADDRESSES += ["fd00::/16", "224.0.0.251", "ff02::fb", "nonsense", "192.168.3.9 192.168.1.9"]
PORTS = ["5353", "53", "1-65535", "5000-6000", "!5353", "!80", "x"]
RARE = {
    "proto": ["udp", "tcp", "all", "icmp"],
    "src_ip": ADDRESSES,
    "dest_ip": ADDRESSES,
    "src_port": PORTS,
    "dest_port": PORTS,
    "family": ["ipv4", "ipv6"],
    "src_mac": ["02:00:00:00:00:01"],
    "enabled": ["0"],
}


def answers(layout):
    router = Topology(config.parse(SETTINGS.encode(), "gwagent"), {}, {}, layout)
    mdns = [(router.lets_mdns_in(name), router.lets_mdns_out(name)) for name in NAMES]
    return router.policy(), router.zones_to_open(), mdns


def random_rule(choices):
    options = {name: choices.choice(values) for name, values in RARE.items() if choices.random() < 0.2}
    sides = {side: choices.choice([*NAMES, "*", "", ""]) for side in ("src", "dest")}
    return section("rule", target=choices.choice(["ACCEPT", "DROP", "REJECT", "MARK"]), **sides, **options)


def test_random_firewalls_give_the_same_answers_abridged():
    choices = random.Random(1)
    seen = set()
    for _ in range(400):
        text = ZONES + "".join(random_rule(choices) for _ in range(8)) + forwarding("lan", "iot")
        layout = read(NETWORK, text, "")
        assert answers(abridge(layout)) == answers(layout), text
        seen.add(repr(answers(layout)))
    assert len(seen) > 50


def test_a_drop_is_not_merged_into_one_that_stands_before_an_accept():
    def rule(target, **options):
        return section("rule", src="iot", dest="lan", target=target, **options)

    rules = rule("DROP", src_ip="10.0.0.0/8") + rule("ACCEPT") + rule("DROP", src_ip="192.168.2.0/24")
    assert answers(abridge(read(NETWORK, ZONES + rules, "")))[0]["iot"] == ["iot", "lan"]


def test_each_host_of_a_block_list_still_counts():
    hosts = ("10.0.0.1", "192.168.2.7", "10.0.0.2")
    rules = "".join(section("rule", src="iot", src_ip=host, target="DROP") for host in hosts)
    for text, zones in (("", ["iot"]), (rules, [])):
        assert answers(abridge(read(NETWORK, ZONES + forwarding("lan", "iot") + text, "")))[1] == zones


def test_a_thousand_rules_about_hosts_and_ports_leave_one():
    short = abridge(read(NETWORK, ZONES + large_files.rules(1000, NAMES), ""))
    assert len(short["firewall"]) == len(read(NETWORK, ZONES, "")["firewall"]) + 1
    assert len(json.dumps(short)) < 6000
