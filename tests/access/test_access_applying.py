"""`allow --apply` does all of it or nothing, and leaves what is the owner's alone."""

import os

import pytest

from tests.access.house import PRINTER, listen
from tests.lab.dnssd_devices import Devices
from tests.openwrt import large_files
from tools.lab import Agent
from tools.lab.openwrt import write_script

OPEN_ALL = "firewall.all='forwarding'\nfirewall.all.src='guest'\nfirewall.all.dest='iot'\n"
REFUSED_BY_NFT = "\nconfig rule\n\toption src 'iot'\n\toption proto 'nonsense'\n\toption target 'ACCEPT'\n"


@pytest.fixture
def printer(house):
    devices = Devices(house.iot.host("hall"))
    listen(devices.host, 22, 631)
    house.agent.start()
    return devices.add("Hall", PRINTER, port=631).addresses[0]


def stage(house, package, text):
    house.router.run("sh", "-c", f'printf %s "$0" >/tmp/.uci/{package}', text)


def assert_refused(house, action, reason):
    before = house.files()
    result = action()
    assert result.returncode == 1
    assert reason in result.stderr
    assert house.files() == before


def test_it_only_shows_until_told_and_twice_changes_nothing(house, printer):
    before = house.files()
    assert "commit firewall\n# Nothing has been changed" in house.allow(printer).stdout
    assert house.files() == before
    house.allow(printer, "--apply")
    before, restarts = house.files(), house.router.restarts()
    assert "Nothing to change" in house.allow(printer, "--apply").stdout
    assert (house.files(), house.router.restarts()) == (before, restarts)
    assert house.agent.config.stat().st_mode & 0o777 == 0o600

    assert house.agent.stop() == 0  # revoking needs neither the daemon nor the device
    assert "warning" in house.revoke("hall").stderr
    assert not house.reaches(printer, 631)


def test_a_file_that_cannot_be_written_or_a_failing_reload_leaves_nothing_changed(house, printer):
    def allow():
        return house.allow(printer, "--apply", check=False)

    house.router.run("mount", "--bind", "-r", "/etc/config/firewall", "/etc/config/firewall")
    assert_refused(house, allow, "cannot write /etc/config/firewall")
    house.router.run("umount", "/etc/config/firewall")

    script = house.router.root / "etc/init.d/firewall"
    write_script(script, script.read_text().replace("exec ", "") + "exit 1\n")  # after loading the rules
    assert_refused(house, allow, "/etc/init.d/firewall cannot reload; nothing has been changed")
    assert not house.reaches(printer, 631)
    assert house.agent.status()["shares"] == []


def test_revoke_does_not_claim_to_have_shut_what_nftables_keeps_open(house, printer):
    house.allow(printer, "--apply")
    house.add("firewall", REFUSED_BY_NFT)
    assert_refused(house, lambda: house.revoke(printer, check=False), "firewall cannot reload")


def test_staged_edits_stay_staged_and_do_not_go_live(house, printer):
    stage(house, "firewall", OPEN_ALL)
    shown = house.allow(printer, "--apply").stdout
    assert "commit firewall" not in shown
    assert house.reaches(printer, 631)
    assert not house.reaches(printer, 22)
    assert house.router.run("cat", "/tmp/.uci/firewall") == OPEN_ALL
    assert b"forwarding" not in house.files()["firewall"]

    house.router.reload_firewall()  # as the owner might
    assert house.reaches(printer, 22)

    house.add("firewall", "\nconfig rule\n\toption src 'iot'\n\toption target 'REJECT'\n")
    for edit in ("firewall.cfg0492bd.proto='udp'", "firewall.gwagent_tcp_192_168_2_100_guest.name='x'"):
        stage(house, "firewall", edit)
        assert_refused(house, lambda: house.revoke(printer, check=False), "uci changes firewall")


def test_a_staged_lease_for_the_address_or_another_allow_under_way_stops_it(house, printer):
    stage(house, "dhcp", f"dhcp.mine.ip='{printer}'\n")
    assert_refused(house, lambda: house.allow(printer, "--apply", check=False), "uci changes dhcp")
    house.agent.program = ["flock", house.router.config, *house.agent.program]
    assert_refused(house, lambda: house.allow(printer, "--apply", check=False), "under way")


def test_files_of_400_kib_with_crlf_and_a_bom_come_back_byte_for_byte(house, printer):
    rule = "\nconfig rule\n\toption src 'iot'\n\toption dest 'guest'\n"
    rule += "\toption dest_port '%d'\n\toption target 'DROP'\n"
    house.add("firewall", "".join(rule % port for port in range(1, 4400)))
    house.add("dhcp", large_files.leases(2300))
    for name, start in (("gwagent", b"\xef\xbb\xbf"), ("dhcp", b"")):
        (house.router.config / name).write_bytes(start + house.files()[name].replace(b"\n", b"\r\n"))
    before = house.files()
    assert min(len(before["firewall"]), len(before["dhcp"])) > 400 * 1024
    write_script(house.router.root / "doubles/firewall", "#!/bin/sh\n")  # nft takes a minute over these
    house.allow(printer, "--apply")
    for name in ("firewall", "dhcp", "gwagent"):
        assert printer.encode() in house.files()[name].removeprefix(before[name])
    house.revoke(printer)
    assert house.files() == before


def test_on_plain_linux_it_writes_the_share_and_names_the_ports(lab, one_target):
    lab.segment("guest").host("visitor")
    address = Devices(lab.segment("iot").host("hall")).add("Hall", PRINTER, port=631).addresses[0]
    agent = Agent(lab.router, [one_target]).configure({"guest": [], "iot": []}).start()
    before = agent.config.read_text()
    result = agent.command("allow", "Hall", "--to", "guest", "--apply")
    assert f"TCP port 631 of {address}" in result.stdout
    assert f"# Add to {agent.config}:\nconfig share" in result.stdout
    assert "open those ports in your own firewall" in result.stderr
    assert agent.status()["shares"][0]["addresses"] == [address + "/32"]
    agent.command("revoke", "Hall", "--to", "guest", "--apply")
    assert agent.config.read_text() == before


def test_without_root_it_says_to_run_it_as_root(house):
    house.agent.program = ["setpriv", "--bounding-set=-all", "--inh-caps=-all", house.agent.program[-1]]
    os.chown(house.agent.config, 6001, 6001)
    assert "run this as root" in house.revoke("192.168.2.100", check=False).stderr
