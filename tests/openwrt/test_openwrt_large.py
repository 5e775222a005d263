"""A router whose network, DHCP and firewall files each pass 400 KiB."""

import json
import re

import pytest

from tests.openwrt import large_files
from tests.openwrt.house import DROP_IN, PATIENCE, firewall
from tests.openwrt.installers import installer
from tests.openwrt.test_openwrt_service import publish_lis, rules_for
from tools.lab import wait_for

COUNT = 2100


def private_kib(router, name):
    """The oldest process of that name: a child bears its parent's."""
    pid = min(map(int, router.run(f"pidof {name}").stdout.split()))
    return int(re.search(r"RssAnon:\s*(\d+)", router.path(f"/proc/{pid}/status").read_text())[1])


@pytest.fixture
def house(house, router, package):
    for name, text in [
        ("network", large_files.routes(3200)),
        ("dhcp", large_files.leases(COUNT)),
        ("firewall", large_files.rules(COUNT)),
    ]:
        path = router.path(f"/etc/config/{name}")
        path.write_text(path.read_text() + text)
        assert path.stat().st_size > 400 * 1024
    installer(router, "ipk").install("gwagent", package("gwagent", "ipk"))
    house.wait_for_status()
    return house


@pytest.mark.parametrize("one_target", ["mips"], indirect=True)
def test_it_installs_and_serves_and_the_doctor_reads_every_file(house, router):
    sees = {name: segment["sees"] for name, segment in house.wait_for_status()["segments"].items()}
    assert sees == {"lan": ["iot", "lan"], "iot": ["iot"], "guest": ["guest"]}
    assert house.rules() == rules_for("things")
    house.assert_resolves(house.camera)
    findings = json.loads(router.run("gwagent doctor --json", check=False).stdout)["findings"]
    assert not {finding["id"] for finding in findings} & {"system-config", "firewall", "internal-error"}


def test_it_follows_the_firewall_and_publishes_and_stays_small(house, router, one_target):
    router.write("/etc/config/firewall", firewall(("lan", "guest")) + large_files.rules(COUNT))
    wait_for(lambda: house.rules() == rules_for("guest"), "the new rules", PATIENCE)
    assert "system-config" not in [each["id"] for each in router.bus.call("gwagent", "doctor")["findings"]]
    if one_target.parent.name == "host":  # qemu's own memory would count
        # Reading one such file in either would add more than 1,000 KiB.
        assert max(private_kib(router, name) for name in ("gwagent", "gwagent-root")) < 1200

    publish_lis(house, [f"dhcp-host={large_files.mac(n)},{large_files.host_name(n)}" for n in range(COUNT)])
    assert f"naptr-record={large_files.host_name(COUNT - 1)}.lan," in router.path(DROP_IN).read_text()
    assert house.wait_for_status()["faults"] == []
