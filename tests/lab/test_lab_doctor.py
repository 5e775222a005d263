"""The doctor on a healthy router, and with one thing broken at a time."""

import json
import shutil

import pytest

from tests.unit.test_layouts import LAN, STOCK, WAN, forwarding, interface, section, zone
from tools.lab import CPYTHON, wait_for
from tools.lab.openwrt import OpenWrt

FILES = {
    "network": LAN + WAN + interface("iot", "br-iot"),
    "firewall": STOCK + zone("iot", "iot", "ACCEPT") + forwarding("lan", "iot"),
}
SHUT = STOCK + zone("iot", "iot") + forwarding("lan", "iot")
LIS = "config lis lis\n\tlist device eth1\n\tlist publish lan\n"


class Router:
    def __init__(self, lab, program, wan="198.51.100.0/24"):
        self.system = OpenWrt([lab.segment("lan"), lab.segment("iot")])
        lab.segment("wan", lab.namespace("isp"), wan).attach(lab.router, "eth1").set_default_routes()
        self.write(**FILES)
        self.agent = self.system.agent(program).configure({"lan": ["iot"], "iot": []}, LIS).start()

    def write(self, **files):
        for name, text in files.items():
            (self.system.root / "etc/config" / name).write_text(text)

    def findings(self, *options):
        done = self.agent.command("doctor", "--json", "--ubus", self.agent.ubus_socket, *options, check=False)
        findings = json.loads(done.stdout)["findings"]
        assert done.returncode == any(finding["severity"] == "error" for finding in findings)
        assert all(finding["cause"] and finding["cure"] for finding in findings)
        return {each["id"]: each["cause"] for each in findings}


def test_each_fault_in_the_config_files_is_named_alone(lab, target):
    router = Router(lab, [target])
    assert router.findings() == {}
    mdns = {"src": "iot", "proto": "udp", "dest_port": "5353"}
    for files, expected in [
        ({"firewall": SHUT}, {"firewall": "zone iot"}),
        ({"firewall": SHUT + section("rule", target="ACCEPT", **mdns)}, {}),
        ({"firewall": FILES["firewall"] + section("rule", target="DROP", **mdns)}, {"firewall": "UDP 5353"}),
        ({"firewall": FILES["firewall"] + section("rule", target="DROP", src_mac="2:0:0:0:0:1", **mdns)}, {}),
        ({"firewall": FILES["firewall"] + section("rule", target="MARK", **mdns)}, {}),
        ({"firewall": STOCK + zone("iot", "iot", "ACCEPT")}, {"no-path": "lan may resolve iot"}),
        ({"network": FILES["network"] + interface("kids", "br-kids")}, {"no-segment": "kids"}),
        (
            {"wireless": section("wifi-iface", network="iot", ssid="Things", isolate=1)},
            {"isolation": "Things"},
        ),
        ({"dhcp": section("odhcpd", maindhcp=1)}, {"dnsmasq": "maindhcp"}),
    ]:
        router.write(**FILES | {"wireless": "", "dhcp": ""} | files)
        found = router.findings()
        assert set(found) == set(expected)
        assert all(words in found[name] for name, words in expected.items())


def test_faults_of_the_running_system(lab, target):
    router = Router(lab, [target], wan="10.9.0.0/24")
    router.agent.configure({"lan": ["iot"], "iot": []}, LIS + "\toption ca_file /nonexistent\n")
    (router.system.root / "run/dnsmasq.d").rename(router.system.root / "run/elsewhere")
    reflector = shutil.copy(shutil.which("sleep"), router.system.root / "mdns-repeater")
    router.agent.stop()
    process = lab.router.spawn(reflector, "60")
    found = process.wait_until(lambda: (now := router.findings()).get("reflector") and now, "the reflector")
    assert set(found) == {"stopped", "ca-bundle", "private-wan", "dnsmasq", "reflector"}
    assert "cure: install ca-bundle" in router.agent.command("doctor", check=False).stdout


def test_auto_follows_a_firewall_that_is_committed_without_a_reload(lab, target):
    router = Router(lab, [target])
    router.agent.configure({"lan": ["auto"], "iot": []}).reload()
    wait_for(lambda: router.agent.segment("lan")["sees"] == ["iot", "lan"], "the forwarding to count")
    router.write(firewall=STOCK + zone("iot", "iot"))
    wait_for(lambda: router.agent.segment("lan")["sees"] == ["lan"], "the forwarding to go")


@pytest.mark.parametrize(("date", "unset"), [("1970-01-02", True), ("2030-01-01", False)])
def test_an_unset_clock(lab, date, unset):
    router = Router(lab, CPYTHON)
    router.agent.program = [*router.system.enter, "faketime", date, *CPYTHON]
    assert ("clock" in router.findings()) == unset
