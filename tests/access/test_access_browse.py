"""`browse` with the real daemon, behind zones that reject input."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.access.house import CAST, PRINTER, listen, names, repeating
from tests.doubles.ubus_wire import UbusError
from tests.lab.dnssd_devices import Devices, Service
from tests.lab.mdns_packets import new_name, query
from tests.lab.mdns_peers import Peer
from tests.share.house import from_router, share
from tests.unit.test_layouts import section
from tools.lab import wait_for

DROP = section("rule", src="iot", proto="udp", dest_port=5353, target="DROP")


def is_tapping(house):
    return len(house.router.namespace.run("cat", "/proc/net/packet").stdout.splitlines()) > 1


def test_it_hears_both_families_lists_no_candidate_asks_nowhere_else_and_then_costs_nothing(house):
    away, devices = Peer(house.visitor), Devices(house.iot.host("things"))
    television = devices.add("Chromecast-9f3c", CAST, text=("id=9f3c", "md=Chromecast", "fn=Living room"))
    devices.add("001122334455@Kitchen", "_raop._tcp", port=5000, text=("md=0,1,2", "am=Speaker"))
    old, new = (
        Service(name, "_elg._tcp", f"{name}.local", (address,))
        for name, address in (("Four", devices.host.ipv4), ("Six", devices.host.ipv6))
    )
    candidate = new_name()

    def announce():
        devices.send(old.announcement(), 4)
        devices.send(new.announcement(), 6)
        devices.announce("192.168.2.77", candidate)
        devices.announce("192.168.2.78", "camera.local")

    house.agent.start()
    with repeating(announce):
        seen = house.call("browse", segment="iot")
    assert seen["segments"] == {"iot": {"problem": ""}}
    assert names(seen) == ["Four", "Kitchen", "Living room", "Six", "camera"]
    assert candidate[:36] not in str(seen)
    by_name = {device["name"]: device for device in seen["devices"]}
    assert [by_name[name]["model"] for name in ("Living room", "Kitchen")] == ["Chromecast", "Speaker"]
    assert by_name["Living room"]["addresses"] == list(television.addresses)
    (service,) = by_name["Living room"]["services"]
    assert (service["type"], service["port"], service["purpose"]) == (CAST, 8009, "Google Cast")
    assert {packet.family for packet in from_router(devices)} == {4, 6}

    wait_for(lambda: not is_tapping(house), "the tap to close")
    house.router.namespace.run("nft", "flush", "ruleset")  # so that only our own filter is in the way
    asked, filtered = len(from_router(devices)), house.agent.segment("iot")["filtered"]
    devices.send(old.announcement())
    wait_for(lambda: house.agent.segment("iot")["filtered"] > filtered, "the kernel to drop it")
    time.sleep(1.5)  # a share would ask again at 3 s
    assert len(from_router(devices)) == asked
    assert not from_router(away)


def test_the_tap_passes_only_responses_to_the_group_and_from_its_port(house):
    devices = Devices(house.iot.host("things"))
    stranger, gateway = Peer(devices.host, port=0), house.iot.gateway

    def announcement(name):
        return Service(name, PRINTER, "host.local", (devices.host.ipv4,)).announcement()

    def announce():
        for family, address in ((4, gateway.ipv4), (6, gateway.ipv6)):
            devices.send(announcement("Right"), family)
            devices.send(announcement("Cut")[:-3], family)
            devices.send(b"\0\0\x84", family)
            devices.send_to(announcement("Unicast"), address)
            stranger.send(announcement("Port"), family)

    house.agent.start()
    with repeating(announce):
        (device,) = house.browse("iot")["devices"]
    assert [service["name"] for service in device["services"]] == ["Right"]
    assert house.agent.segment("iot")["malformed"] == 0
    assert "error" not in house.agent.process.output()


def test_it_says_why_if_it_may_not_listen_past_the_zone(house):
    house.iot.host("things")
    house.agent.start(wrapper=["setpriv", "--bounding-set=-net_raw"])
    assert "we cannot listen past that" in house.browse("iot")["segments"]["iot"]["problem"]


def test_a_hostile_name_stays_text_in_the_terminal_in_uci_and_in_nftables(house):
    devices = Devices(house.iot.host("things"))
    name = "a\x1b[2J\n\x9b\u202e'\";$(x) \\"
    address = devices.add(name, PRINTER, port=631, text=("ty=\x1b]0;x\x07",)).addresses[0]
    devices.add("Other", "_a\x1b[2J._tcp")
    listen(devices.host, 631)
    house.agent.start()
    shown = house.agent.command("browse").stdout + house.allow(address, "--apply").stdout
    assert shown.count("$(x)") >= 3
    assert shown.replace("\n", "").isprintable()
    assert house.reaches(address, 631)
    (device,) = [each for each in house.browse("iot")["devices"] if each["address"] == address]
    assert device["allowed"] == device["services"][0]["found_by"] == ["guest"]


def test_a_segment_that_is_empty_down_or_dropped_by_the_owner_says_so(house):
    devices = Devices(house.iot.host("things"))
    devices.add("Hall", PRINTER)
    house.add("firewall", DROP)
    house.router.reload_firewall()
    house.agent.start()
    assert house.agent.command("browse").stdout.splitlines() == [
        "guest: no devices",
        "",
        "iot: a rule of yours drops UDP 5353 from it, so its devices cannot be heard",
    ]
    assert not from_router(devices)
    house.guest.down()
    wait_for(lambda: not house.agent.segment("guest")["up"], "the segment to go down")
    down = house.agent.command("browse", "guest", check=False)
    assert (down.returncode, down.stdout) == (1, "guest: br-guest is down\n")
    assert "there are: guest, iot" in house.agent.command("browse", "attic", check=False).stderr


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("output 'ACCEPT'", "output 'REJECT'", "rejects output"),
        ("name 'iot'", "name 'wan2'\n\tlist network 'wan'", "cannot be opened"),
    ],
    ids=["output", "shared"],
)
def test_a_zone_that_keeps_us_from_a_shares_devices_is_named(house, old, new, problem):
    house.iot.host("things")
    house.add("network", "config interface 'wan'\n\toption device 'eth9'\n\toption proto 'dhcp'\n")
    house.add("gwagent", share("printers"))
    firewall = house.router.config / "firewall"
    firewall.write_text(firewall.read_text().replace(old, new))
    house.agent.start()
    assert problem in house.browse("iot")["segments"]["iot"]["problem"]


def test_a_shares_home_is_heard_while_our_firewall_rule_is_still_to_come(house):
    Devices(house.iot.host("things")).add("Hall", PRINTER)
    house.add("gwagent", share("cast"))
    house.agent.start()
    assert names(house.browse("iot")) == ["Hall"]


def test_looking_makes_nothing_cross_that_a_firewall_we_do_not_know_keeps_out(house):
    away = Peer(house.visitor)
    Devices(house.iot.host("things")).add("Hall", PRINTER)
    house.add("gwagent", share("printers"))
    (house.router.config / "firewall").unlink()  # its rules stay loaded
    house.agent.start()
    assert names(house.browse("iot")) == []
    assert not away.answers("Hall")


def test_it_says_so_when_gwagent_is_turned_off(house):
    house.agent.start().configure({"iot": []}, enabled=0).command("reload")
    assert "turned off" in house.agent.command("browse", check=False).stderr


def test_a_reload_a_second_call_and_a_tap_that_dies_leave_it_working(house):
    away, devices = Peer(house.visitor), Devices(house.iot.host("things"))
    devices.add("Hall", PRINTER)
    house.agent.start()
    with ThreadPoolExecutor() as pool:
        first = pool.submit(house.browse, "iot")
        wait_for(lambda: is_tapping(house), "the look to begin")
        second = pool.submit(house.browse)
        house.agent.command("reload")
        away.send(query(PRINTER + ".local", types=["PTR"]))
        assert names(first.result()) == names(second.result()) == ["Hall"]
        assert not away.answers("Hall")

        wait_for(lambda: not is_tapping(house), "the tap to close")
        third = pool.submit(house.browse, "iot")
        os.kill(wait_for(house.tap, "the tap"), signal.SIGKILL)
        assert "iot" in third.result()["segments"]
    assert names(house.browse("iot")) == ["Hall"]


def test_the_method_plan_looks_for_itself_and_writes_nothing(house):
    devices = Devices(house.iot.host("things"))
    address = devices.add("Hall", PRINTER, port=8631).addresses[0]
    house.agent.start()
    before = house.files()
    plan = house.call("plan", device="hall", allow=["guest"])
    written = {change["config"]: change["options"] for change in plan["changes"] if "type" in change}
    assert sorted(written) == ["dhcp", "firewall", "gwagent"]
    assert (written["firewall"]["dest_ip"], written["firewall"]["dest_port"]) == ([address], "8631")
    assert "port 8631 is unusual" in plan["cautions"][0]
    undoing = house.call("plan", device=address, revoke=["guest"])["changes"]
    assert {each["section"] for each in undoing} == {each["section"] for each in plan["changes"]}
    assert house.files() == before
    with pytest.raises(UbusError, match="must hold strings"):
        house.call("plan", device="hall", allow=[1])
