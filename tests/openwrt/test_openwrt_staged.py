"""Edits that the owner has staged with `uci` stay staged, and nothing is reloaded that would apply them."""

import time

import pytest

from tests.openwrt.house import PATIENCE, firewall, section
from tests.openwrt.installers import FORMATS, installer
from tests.openwrt.test_openwrt_service import publish_lis, rules_for
from tools.lab import wait_for
from tools.layout import OPENWRT

STAGED = "/tmp/.uci/firewall"
EDIT = "firewall.open_all='rule'\n"
APPLIED = "/tmp/applied"
# It has firewall4's triggers, and notes what each reload would have taken from the staged edits.
FIREWALL_INIT = f"""#!/bin/sh /etc/rc.common
USE_PROCD=1
start_service() {{ :; }}
service_triggers() {{ PROCD_RELOAD_DELAY=10; procd_add_reload_data_trigger firewall; }}
reload_service() {{ cat {STAGED} >>{APPLIED}; echo reload >>{APPLIED}; }}
"""
DEFAULTS = "/etc/uci-defaults/99-gwagent"


def install(house, package, kind="ipk"):
    router = house.router
    router.write("/etc/init.d/firewall", FIREWALL_INIT)
    router.write(APPLIED, "")
    router.write(STAGED, "")
    router.run("/etc/init.d/firewall start")
    manager = installer(router, kind)
    manager.install("gwagent", package("gwagent", kind))
    house.wait_for_status()
    wait_for(lambda: router.path(APPLIED).read_text(), "the firewall to take our rules")
    return manager


def assert_nothing_was_applied(router):
    time.sleep(0.5)  # for a trigger, if one was fired
    assert EDIT not in router.path(APPLIED).read_text()
    assert router.path(STAGED).read_text() == EDIT


def test_a_reload_or_a_restart_does_not_reload_the_firewall(house, router, package):
    install(house, package)
    router.write(STAGED, EDIT)
    router.config_changed("dhcp")
    wait_for(lambda: "reloaded" in router.log(), "the reload", PATIENCE)
    pid = router.instance("gwagent")["pid"]
    router.run("/etc/init.d/gwagent start && /etc/init.d/gwagent restart")
    wait_for(lambda: router.instance("gwagent").get("pid") not in (pid, None), "a new daemon", PATIENCE)
    house.assert_resolves(house.camera)
    assert house.rules() == rules_for("things")
    assert_nothing_was_applied(router)


def test_new_rules_wait_until_the_edits_are_reverted(house, router, package):
    install(house, package)
    router.write(STAGED, EDIT)
    router.write("/etc/config/firewall", firewall(("lan", "guest")))
    wait_for(lambda: "uci changes firewall" in router.log(), "the daemon to say why it waits", PATIENCE)
    assert house.rules() == rules_for("things")
    assert_nothing_was_applied(router)
    router.write(STAGED, "")  # as a revert leaves it
    wait_for(lambda: house.rules() == rules_for("guest"), "the new rules", PATIENCE)


def test_a_start_gives_no_rules_until_the_edits_are_reverted(house, router, package):
    install(house, package)
    router.run("/etc/init.d/gwagent stop")
    wait_for(lambda: router.path(APPLIED).read_text().count("reload") > 1, "the rules to go", PATIENCE)
    wait_for(lambda: not router.instance("gwagent"), "the daemon to end", PATIENCE)
    time.sleep(0.5)
    router.write(STAGED, EDIT)
    router.run("/etc/init.d/gwagent start")
    wait_for(lambda: "uci changes firewall" in router.log(), "the daemon to say why it waits", PATIENCE)
    assert_nothing_was_applied(router)
    router.write(STAGED, "")
    wait_for(lambda: house.rules() == rules_for("things"), "the rules", PATIENCE)


def test_a_start_straight_after_a_stop_is_not_lost(house, router, package):
    install(house, package)
    router.write(STAGED, EDIT)
    pid = router.instance("gwagent")["pid"]
    router.run(f"gwagent withdraw; kill -STOP {pid}")  # so that it is still listed
    router.run("""ubus call service delete '{"name":"gwagent"}'; /etc/init.d/gwagent start""")
    router.run(f"kill -CONT {pid}", check=False)
    wait_for(lambda: router.instance("gwagent").get("pid") not in (pid, None), "a new daemon", PATIENCE)


@pytest.mark.parametrize("kind", FORMATS)
def test_an_upgrade_neither_commits_nor_applies_them(house, router, package, kind):
    manager = install(house, package, kind)
    router.write(STAGED, EDIT)
    manager.install("gwagent", package("gwagent", kind, "99.0"))
    house.wait_for_status(lambda status: status["version"] == "99.0")
    assert_nothing_was_applied(router)


def test_the_defaults_script_commits_only_at_boot_when_the_edits_are_the_images_own(router):
    router.write(DEFAULTS, (OPENWRT / "gwagent/files" / DEFAULTS[1:]).read_text())
    router.write("/etc/config/firewall", section("defaults"))
    router.write(STAGED, EDIT)
    router.run(f". {DEFAULTS}", check=False)
    assert router.path(STAGED).read_text() == EDIT
    router.run(f"action=boot; . {DEFAULTS}", check=False)
    assert router.path(STAGED).read_text() == ""


def test_option_57_waits_for_any_package_but_ours(house, router, package):
    def option():
        dump = router.bus.call("network.interface", "dump")["interface"]
        return next(status["data"] for status in dump if status["interface"] == "lan").get("dhcpv6_raw")

    install(house, package)
    router.write("/tmp/.uci/gwagent", "gwagent.main.log_level='debug'\n")
    router.write(STAGED, EDIT)
    publish_lis(house)
    assert option() is None
    assert "option 57 waits for uncommitted edits to firewall\n" in router.log()
    router.write(STAGED, "")
    router.config_changed("firewall")
    wait_for(option, "option 57", PATIENCE)

    for name in ("dhcp", "firewall", "sqm"):
        router.write(f"/tmp/.uci/{name}", f"{name}.mine='edit'\n")
        router.run("gwagent withdraw")
        assert option()
        router.write(f"/tmp/.uci/{name}", "")
    router.run("gwagent withdraw")
    assert option() == ""
