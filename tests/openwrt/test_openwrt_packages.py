"""Installing, upgrading and removing, in both formats."""

import re

import pytest

from gwagent import __version__
from tests.openwrt.house import DROP_IN, PATIENCE
from tests.openwrt.installers import FORMATS, installer
from tools.lab import wait_for
from tools.lab.isp import ACCESS_DOMAIN, LIS_URI, wire_form
from tools.lab.phone import Phone
from tools.layout import ROOT

pytestmark = pytest.mark.parametrize("kind", FORMATS)
CONFIG = "/etc/config/gwagent"
LEASE = "/var/run/gwagent/lease.wan"


def leftovers(router):
    """Files with our name in their path, other than the config and the managers' own."""
    # -xdev: the checkout is mounted in the router, and may lie under /tmp.
    places = "/etc /lib/apk /lib/upgrade /tmp /.upper /www"
    found = router.run(f"find {places} -xdev -path '*gwagent*' '(' -type f -o -type l ')'", False)
    ignored = r"/etc/config/|/tmp/lock/|/tmp/[\w-]+\.[ia]pk$"
    return [path for path in found.stdout.split() if not re.match(ignored, path)]


def assert_listeners_are_unprivileged(house):
    uid = int(house.router.run("id -u gwagent").stdout)
    pids = set(re.findall(r"pid=(\d+)", house.router.run("ss -uanp sport 5353").stdout))
    assert uid
    assert pids
    for pid in pids:
        status = house.router.path(f"/proc/{pid}/status").read_text()
        assert "Uid:" + f"\t{uid}" * 4 in status
        assert "CapPrm:\t" + "0" * 16 in status


@pytest.mark.parametrize("one_target", ["mips"], indirect=True)
def test_it_works_unedited_and_leaves_nothing_behind(house, router, package, kind):
    house.offer_lis()
    phone = Phone(house.laptop.host)
    manager = installer(router, kind)
    manager.install("gwagent", package("gwagent", kind))

    status = house.wait_for_status(lambda status: status["lis"]["published"])
    sees = {name: segment["sees"] for name, segment in status["segments"].items()}
    assert sees == {"lan": ["iot", "lan"], "iot": ["iot"], "guest": ["guest"]}
    for family in (4, 6):
        house.assert_resolves(house.camera, family)
    assert phone.option_213() == wire_form(ACCESS_DOMAIN)
    assert LIS_URI in phone.dig("lan")
    assert_listeners_are_unprivileged(house)
    assert re.search(rf"daemon.info gwagent\[\d+\]: info: gwagent {__version__} started", router.log())
    assert router.path("/etc/rc.d/S80gwagent").is_symlink()
    assert router.path(CONFIG).stat().st_mode & 0o777 == 0o600
    assert not list(router.path("/etc/uci-defaults").iterdir())
    assert house.rules()
    assert DROP_IN in leftovers(router)

    router.write(LEASE, "00\n\n")
    manager.remove("gwagent")
    wait_for(lambda: not router.bus.call("service", "list", {"name": "gwagent"}), "the service to go")
    assert router.run("pidof gwagent gwagent-root", check=False).stdout == ""
    assert leftovers(router) == []
    assert router.path(CONFIG).exists()
    assert phone.dig("lan") == ""
    assert phone.option_213() == b""
    assert "daemon.err" not in router.log()


def test_an_upgrade_runs_the_new_code_with_the_old_config_and_leases(house, router, package, kind):
    manager = installer(router, kind)
    manager.install("gwagent", package("gwagent", kind))
    house.wait_for_status()
    edited = router.path(CONFIG).read_text().replace("'info'", "'debug'") + "# mine\n"
    router.path(CONFIG).write_text(edited)
    router.run("interface=wan opt213=00 domain=; set -- bound; . /etc/udhcpc.user.d/gwagent")

    manager.install("gwagent", package("gwagent", kind, "99.0"))
    house.wait_for_status(lambda status: status["version"] == "99.0")
    house.assert_resolves(house.camera)
    assert router.path(CONFIG).read_text() == edited
    assert router.path(LEASE).read_text() == "00\n\n"
    assert router.path("/etc/rc.d/S80gwagent").is_symlink()
    assert house.rules()


def test_an_upgrade_keeps_a_config_with_shares_byte_for_byte(house, router, package, kind):
    stored = (ROOT / "tests/configs/format-2.conf").read_bytes()
    manager = installer(router, kind)
    manager.install("gwagent", package("gwagent", kind, "0.2.0"))
    house.wait_for_status(lambda status: status["version"] == "0.2.0")
    router.path(CONFIG).write_bytes(stored)

    manager.install("gwagent", package("gwagent", kind))
    status = house.wait_for_status(lambda status: status["version"] == __version__)
    assert [share["from"] for share in status["shares"]] == ["iot", "iot"]
    assert router.path(CONFIG).read_bytes() == stored


@pytest.mark.parametrize("old", ["0.2.0", "0.2.9"])
def test_an_unedited_install_upgrades_without_a_complaint(house, router, package, kind, old):
    manager = installer(router, kind)
    manager.install("gwagent", package("gwagent", kind, old))
    written = router.path(CONFIG).read_text()
    assert "config segment 'iot'" in written

    manager.install("gwagent", package("gwagent", kind))
    assert manager.complaints == ""
    assert router.path(CONFIG).read_text() == written
    assert router.run("ls /etc/config/gwagent*").stdout.split() == [CONFIG]


def test_an_edited_config_outlives_a_removal_and_a_new_install(house, router, package, kind):
    manager = installer(router, kind)
    manager.install("gwagent", package("gwagent", kind))
    router.run(f"echo '# mine' >>{CONFIG}")
    edited = router.path(CONFIG).read_text()
    manager.remove("gwagent")
    manager.install("gwagent", package("gwagent", kind))
    assert manager.complaints == ""
    assert router.path(CONFIG).read_text() == edited


def test_a_config_that_opkg_left_only_as_its_copy_is_put_back(house, router, package, kind):
    mine = "config gwagent 'mine'\n"
    router.write(f"{CONFIG}-opkg.backup", mine)
    installer(router, kind).install("gwagent", package("gwagent", kind))
    assert router.path(CONFIG).read_text() == mine


def test_reload_config_is_given_the_checksum_of_a_new_config_once(house, router, package, kind):
    sums, others = "/var/run/config.md5", f"{'0' * 32}  /var/run/config.check/dhcp\n"
    router.write(sums, others)
    manager = installer(router, kind)
    for version in (None, "99.0"):
        manager.install("gwagent", package("gwagent", kind, version))
    shown = "/var/run/config.check/gwagent"
    ours = router.run(f"mkdir /var/run/config.check; uci show gwagent >{shown}; md5sum {shown}").stdout
    assert router.path(sums).read_text() == others + ours


def test_the_luci_app_makes_luci_and_rpcd_notice_it(router, package, kind):
    router.write("/etc/init.d/rpcd", '#!/bin/sh\necho "$1" >/tmp/rpcd.call\n')
    router.write("/tmp/luci-indexcache.1234.json", "{}")
    manager = installer(router, kind)
    for name in ("gwagent", "luci-app-gwagent"):
        manager.install(name, package(name, kind))
    assert router.path("/www/luci-static/resources/view/gwagent/status.js").exists()
    assert router.path("/tmp/rpcd.call").read_text() == "reload\n"
    assert not router.path("/tmp/luci-indexcache.1234.json").exists()

    for name in ("luci-app-gwagent", "gwagent"):
        manager.remove(name)
    wait_for(lambda: not router.instance("gwagent"), "the service to go", PATIENCE)
    assert leftovers(router) == []
