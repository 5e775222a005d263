"""Restarts, stops and what the owner is told, with the real daemon."""

import json

import pytest

from tests.lab.dnssd_devices import Devices, Service
from tests.lab.mdns_packets import query
from tests.lab.mdns_peers import Peer
from tests.lab.zeroconf_host import ZeroconfHost
from tests.share.house import CAST, GUEST_SEES_IOT, PRINTER, share
from tools.lab import wait_for

SHUT = """
add table inet late
add chain inet late input { type filter hook input priority 0; }
add chain inet late output { type filter hook output priority 0; }
add rule inet late input udp dport 5353 drop
add rule inet late output udp dport 5353 drop
"""


@pytest.mark.every_cpu
def test_a_running_browser_has_all_back_after_a_restart_behind_a_late_firewall(house):
    phone, devices = ZeroconfHost(house.guest.host("phone")), Devices(house.iot.host("devices"))
    for number in range(10):
        devices.add(f"Speaker {number}", CAST)
    house.start(share("cast"))
    phone.browse(CAST)
    wait_for(lambda: len(phone.listed) == 10, "all ten")
    assert house.agent.stop() == 0
    wait_for(lambda: not phone.listed, "the goodbyes")

    # From here on no question of the browser's can be heard.
    phone.host.namespace.run("nft", SHUT.replace("add rule inet late input udp dport 5353 drop", ""))
    house.lab.router.run("nft", SHUT)
    house.agent.start()
    wait_for(lambda: house.agent.status()["sharing"]["asked"] > 2, "the first browses")
    house.lab.router.run("nft", "delete table inet late")
    wait_for(lambda: len(phone.listed) == 10, "all ten again", timeout=40)
    assert len(house.agent.status()["shares"][0]["offered"]) == 10


def test_turning_it_off_just_after_a_browse_says_goodbye_to_a_hundred_services(house):
    phone, devices = ZeroconfHost(house.guest.host("phone")), Devices(house.iot.host("devices"))
    for number in range(100):
        devices.add(f"Speaker {number}", CAST, text=("fn=" + "n" * 200,))
    house.start(share("cast"))
    phone.browse(CAST)
    wait_for(lambda: len(phone.listed) == 100, "all")
    for family in (4, 6):
        house.away.send(query(f"{CAST}.local", types=["PTR"]), family)
    house.agent.configure(
        GUEST_SEES_IOT, share("cast") + "config gwagent main\n\toption enabled 0\n"
    ).reload()
    wait_for(lambda: not phone.listed, "the goodbyes")


def test_status_and_the_doctor_name_what_is_withheld_and_why(house):
    devices = Devices(house.iot.host("devices"))
    hall, attic = devices.add("Hall", PRINTER), devices.add("Attic", PRINTER)
    house.start(share("printers") + f"\tlist address {hall.addresses[0]}\n")
    house.home.send(Service("Far\x1b[2J", PRINTER, "far.local", ("fe80::5",)).announcement())

    def reasons():
        return {each["name"]: each["reason"] for each in house.agent.status()["shares"][0]["withheld"]}

    wait_for(lambda: reasons() == {"Attic": "excluded", "Far?[2J": "unreachable"}, "the verdicts", timeout=20)
    text = house.agent.command("status").stdout
    assert f"withheld from guest: Attic ({PRINTER}, {attic.addresses[0]}" in text
    assert "Sharing: heard " in text
    assert all(house.agent.status()["sharing"][each] for each in ("heard", "asked", "answers", "table_bytes"))
    report = json.loads(house.agent.command("doctor", "--json").stdout)
    (finding,) = [each for each in report["findings"] if each["id"] == "share-withheld"]
    assert "Far?[2J" in finding["cause"]
    assert "link-local" in finding["cause"]
    assert ["Attic" in note and "not among the share's" in note for note in report["notes"]] == [True]


def test_the_doctor_says_when_the_table_is_full(house):
    house.start(share("printers"))
    numbers = iter(range(2000))

    def is_full():
        for _, number in zip(range(40), numbers):
            text = ("x" * 250,) * 5
            house.home.send(Service(f"n{number}", PRINTER, "h.local", ("fe80::5",), text=text).announcement())
        return house.agent.status()["sharing"]["table_full"]

    wait_for(is_full, "a full table", timeout=60)
    assert "the table of shared services has been full" in house.agent.command("doctor").stdout
    assert "the table is full" in house.agent.command("status").stdout


def test_a_port_that_gains_carrier_long_after_the_start_gets_the_offers_unasked(house):
    Devices(house.iot.host("devices")).add("Laser", PRINTER)
    late = Peer(house.guest.host("late"))
    late.host.namespace.ip(f"link set {late.host.device} down")
    house.start(share("printers"))
    wait_for(lambda: house.away.answers("Laser"), "the printer")
    house.wait_for_silence(7, timeout=40)  # the last announcement comes 6 s after the one before
    late.host.namespace.ip(f"link set {late.host.device} up")
    wait_for(lambda: late.answers("Laser"), "an announcement")
