"""The installed service: its reloads, its firewall rules, netifd, and other users of port 5353."""

import re
import shutil

import pytest

from tests.lab.avahi_daemon import start_avahi
from tests.openwrt.house import DNSMASQ_INIT, PATIENCE, firewall, plug_in, section
from tests.openwrt.installers import installer
from tools.lab import wait_for
from tools.lab.isp import ACCESS_DOMAIN
from tools.lab.servers import is_listening

CONFIG = "/etc/config/gwagent"


@pytest.fixture
def house(house, package):
    installer(house.router, "ipk").install("gwagent", package("gwagent", "ipk"))
    house.wait_for_status()
    return house


def rules_for(*zones):
    mdns = {"type": "rule", "proto": "udp", "dest_port": "5353", "target": "ACCEPT"}
    return [mdns | {"src": zone, "dest_ip": group} for zone in zones for group in ("224.0.0.251", "ff02::fb")]


def test_auto_and_the_rules_follow_the_firewall_without_a_restart(house, router):
    pid = router.instance("gwagent")["pid"]
    assert house.rules() == rules_for("things")
    house.assert_resolves(house.camera)
    assert house.laptop.resolve(house.visitor.own(), timeout=0.5) is None

    router.write("/etc/config/firewall", firewall(("lan", "guest")))
    router.config_changed("firewall")
    house.wait_for_status(lambda status: status["segments"]["lan"]["sees"] == ["guest", "lan"])
    wait_for(lambda: house.rules() == rules_for("guest"), "the new rules")
    house.assert_resolves(house.visitor)
    assert house.laptop.resolve(house.camera.own(), timeout=0.5) is None

    for package in ("gwagent", "network", "dhcp"):
        count = router.log().count("reloaded")
        router.config_changed(package)
        wait_for(lambda count=count: router.log().count("reloaded") > count, f"a reload for {package}")
    assert router.instance("gwagent")["pid"] == pid

    router.run("/etc/init.d/gwagent stop")
    wait_for(lambda: not house.rules(), "the rules to go")


def test_the_rules_follow_a_commit_that_fires_no_trigger_and_yield_to_the_owners(house, router):
    router.write("/etc/config/firewall", firewall(("lan", "guest")))
    wait_for(lambda: house.rules() == rules_for("guest"), "the new rules", PATIENCE)

    drop = section("rule", src="guest", proto="udp", dest_port=5353, target="DROP")
    router.write("/etc/config/firewall", firewall(("lan", "guest"), ("lan", "things")) + drop)
    wait_for(lambda: house.rules() == rules_for("things"), "the owner's rule to count", PATIENCE)
    findings = router.bus.call("gwagent", "doctor")["findings"]
    assert ["a rule of yours" in each["cause"] for each in findings if each["id"] == "firewall"] == [True]


def test_the_main_switch_stops_and_starts_the_service(house, router):
    on = router.path(CONFIG).read_text()
    router.path(CONFIG).write_text(on.replace("option log_level", "option enabled '0'\noption log_level"))
    router.config_changed("gwagent")
    wait_for(lambda: not router.instance("gwagent"), "the daemon and its rules to go", PATIENCE)
    router.run("/etc/init.d/gwagent restart && ! /etc/init.d/gwagent running")

    router.path(CONFIG).write_text(on)
    router.config_changed("gwagent")
    house.assert_resolves(house.camera)
    assert house.rules() == rules_for("things")


def publish_lis(house, dnsmasq_lines=()):
    house.offer_lis(dnsmasq_lines)
    house.router.run(f"sed -i '/^config lis/a list domain {ACCESS_DOMAIN}' {CONFIG}")
    house.router.run("/etc/init.d/gwagent reload")
    house.wait_for_status(lambda status: status["lis"]["served"] == ["dhcp", "dns"])


def test_the_status_follows_the_config_that_dnsmasqs_own_reload_generates(house, router):
    publish_lis(house)
    reloading = """service_triggers() { procd_add_reload_trigger dhcp; }
reload_service() { sleep 1; echo port=0 >>/var/etc/dnsmasq.conf.cfg01411c; }
"""
    router.write("/etc/init.d/dnsmasq", DNSMASQ_INIT + reloading)
    router.run("/etc/init.d/dnsmasq start && /etc/init.d/gwagent start")
    router.config_changed("dhcp")
    house.wait_for_status(lambda status: status["lis"]["reason"] == "no-dns")


def test_a_bad_config_spares_a_running_daemon_and_mending_it_starts_a_stopped_one(house, router):
    good, before = router.path(CONFIG).read_text(), router.instance("gwagent")
    router.path(CONFIG).write_text(good + "option 'unfinished\n")
    for action in ("reload", "start"):
        result = router.run(f"/etc/init.d/gwagent {action}", check=False)
        assert result.returncode
        assert CONFIG in result.stderr
    wait_for(lambda: "keeping the old settings" in router.log(), "the daemon's complaint")
    assert router.instance("gwagent") == before
    house.assert_resolves(house.camera)

    router.run("/etc/init.d/gwagent restart", check=False)
    wait_for(lambda: not router.instance("gwagent"), "the daemon to end")
    assert f"daemon.err gwagent: gwagent: {CONFIG}" in router.log()
    router.path(CONFIG).write_text(good)
    router.config_changed("gwagent")
    house.assert_resolves(house.camera)
    assert house.rules() == rules_for("things")


def test_a_warning_is_logged_as_one(house, router):
    router.run(f"echo 'option colour blue' >>{CONFIG}; /etc/init.d/gwagent reload")
    wait_for(lambda: re.search(r"daemon.warn gwagent\[\d+\]: warn: .*colour", router.log()), "the warning")
    assert "daemon.err" not in router.log()


def test_a_stop_returns_only_once_the_daemon_has_ended(house, router):
    slow = "trap 'sleep 2; touch /tmp/ended; exit' TERM; touch /tmp/began; while :; do usleep 50000; done"
    router.write("/usr/bin/gwagent", f'#!/bin/sh\n[ "$1" = run ] || exit 0\n{slow}\n')
    router.run("/etc/init.d/gwagent restart")
    wait_for(router.path("/tmp/began").exists, "a daemon that is slow to end", PATIENCE)
    router.run("/etc/init.d/gwagent stop")
    assert router.path("/tmp/ended").exists()


def test_it_survives_an_early_reload_and_comes_back_from_a_crash(house, router):
    # An interpreter that is slow to start, as on a real router
    interpreter = router.path("/usr/bin/micropython").read_text()
    pause = 'case "$*" in *run) touch /tmp/starting; until [ -e /tmp/go ]; do usleep 20000; done; esac\nexec'
    router.write("/usr/bin/micropython", interpreter.replace("exec", pause, 1))
    router.run(f"kill -KILL {router.instance('gwagent')['pid']}")
    wait_for(router.path("/tmp/starting").exists, "procd to respawn it", PATIENCE)

    pid = router.instance("gwagent")["pid"]
    router.run("/etc/init.d/gwagent reload && touch /tmp/go")
    house.assert_resolves(house.camera)
    assert router.instance("gwagent")["pid"] == pid


def test_segments_follow_netifd_through_a_restart(lab, house, router):
    pid, first = router.instance("gwagent")["pid"], house.networks["iot"]
    moved = plug_in(lab, "vlan")

    house.networks["iot"] = moved.host.segment.gateway
    house.reload_netifd()
    house.wait_for_status(lambda status: status["segments"]["iot"]["device"] == "br-vlan")
    house.assert_resolves(moved)

    house.stop_netifd()
    house.networks["iot"] = first
    house.start_netifd()
    house.wait_for_status(lambda status: status["segments"]["iot"]["device"] == "br-iot")
    house.assert_resolves(house.camera)

    house.networks["iot"] = moved.host.segment.gateway  # only a new subscription can tell of this
    house.reload_netifd()
    house.wait_for_status(lambda status: status["segments"]["iot"]["device"] == "br-vlan")
    assert router.instance("gwagent")["pid"] == pid


def start_umdns(router):
    router.spawn("exec umdns -i br-lan -i br-iot")
    wait_for(lambda: router.bus.list_objects("umdns") and is_listening(router.namespace, 5353), "umdns")


RESPONDERS = {"avahi": lambda router: start_avahi(router.namespace)}
if shutil.which("umdns"):
    RESPONDERS["umdns"] = start_umdns


@pytest.mark.parametrize("responder", RESPONDERS)
def test_it_runs_beside_another_responder_whichever_starts_first(house, router, responder):
    def assert_both_answer():
        for family in (4, 6):
            house.assert_resolves(house.camera, family)
        assert house.laptop.resolve_eventually("router.local").address

    RESPONDERS[responder](router)
    assert_both_answer()
    pid = router.instance("gwagent")["pid"]
    router.run("/etc/init.d/gwagent restart")
    wait_for(lambda: router.instance("gwagent").get("pid") not in (pid, None), "a new daemon")
    assert_both_answer()
