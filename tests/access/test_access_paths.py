"""One `allow` takes real programs from nothing to a working path, and to no other."""

import shutil
import struct
import sys
import wave
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gwagent import client
from tests.access.house import PRINTER, House, listen, names, repeating
from tests.lab.avahi_host import AvahiHost
from tests.lab.dnssd_devices import Devices, Service
from tests.lab.zeroconf_host import ZeroconfHost
from tools.lab import wait_for
from tools.lab.namespace import execute
from tools.lab.openwrt import write_script

LEVEL = struct.pack("<hh", 12000, -12000)


def start_printer(computer, name):
    spool = computer.host.namespace.make_directory()
    options = ["-p", "631", "-f", "text/plain", "-k", "-d", spool, "-c", "/bin/true"]
    printer = computer.wait_until_ready().spawn("ippeveprinter", *options, name)
    printer.wait_until(lambda: computer.run("ippfind", "-T", "1", "-N", name, check=False).stdout, name)
    return spool


def test_a_guest_prints_to_that_printer_and_reaches_nothing_else_until_it_is_revoked(house):
    office, study = (AvahiHost(house.iot.host(name), name) for name in ("office", "study"))
    laptop = AvahiHost(house.visitor, "laptop")
    house.agent.start()
    spool = start_printer(office, "Laser")
    start_printer(study, "Inkjet")
    listen(office.host, 22)
    address, before = office.host.ipv4, house.files()
    assert not house.reaches(address, 631)

    assert f"TCP port 631 of {address}" in house.allow("Laser", "--apply").stdout
    found = wait_for(lambda: laptop.run("ippfind", "-T", "2", check=False).stdout, "ippfind")
    assert found == "ipp://office.local:631/ipp/print\n"
    page = laptop.host.namespace.make_directory() / "page.txt"
    page.write_text("Boarding pass\n")
    laptop.run("ipptool", "-f", page, f"ipp://{laptop.resolve('office.local')}/ipp/print", "print-job.test")
    wait_for(lambda: page.read_text() in [job.read_text() for job in spool.iterdir()], "the page")
    for shut in ((address, 22), (office.host.ipv6, 631), (study.host.ipv4, 631)):
        assert not house.reaches(*shut)
    hardware = office.host.namespace.run("cat", "/sys/class/net/eth0/address").stdout.strip()
    assert f"option ip '{address}'\n\toption mac '{hardware}'" in house.files()["dhcp"].decode()

    house.revoke("Laser")
    assert house.files() == before
    assert not house.reaches(address, 631)
    assert house.agent.status()["shares"] == []


def test_sound_arrives_at_shairport_sync(house):
    speaker = AvahiHost(house.iot.host("kitchen"), "kitchen")
    house.agent.start()
    directory = house.visitor.namespace.make_directory()
    (directory / "conf").write_text('general = { ignore_volume_control = "yes"; port = 5000; };\n')
    player = speaker.wait_until_ready().spawn(
        "shairport-sync", "-c", directory / "conf", "-a", "Kitchen", "-o", "stdout"
    )
    player.wait_until(lambda: "Kitchen" in speaker.run("avahi-browse", "-tp", "_raop._tcp").stdout, "AirPlay")
    with wave.open(str(directory / "sound.wav"), "wb") as sound:
        sound.setparams((2, 2, 44100, 0, "NONE", ""))
        sound.writeframes(LEVEL * 44100 * 2)

    assert "The way back: " in house.allow("Kitchen", "--apply").stdout
    play = Path(__file__).with_name("play.py")
    house.visitor.namespace.run(sys.executable, "-B", play, "Kitchen", directory / "sound.wav")

    def loud_frames():
        data = (player.directory / "stdout").read_bytes()
        frames = struct.iter_unpack("<hh", data[: len(data) // 4 * 4])
        return sum(left > 11000 and right < -11000 for left, right in frames)

    player.wait_until(lambda: loud_frames() > 22050, "half a second of the sound")


def test_with_all_zeroconf_finds_120_types(house):
    devices, kinds = Devices(house.iot.host("crowd")), [f"_kind-{number}._tcp" for number in range(120)]
    for kind in kinds:
        devices.add("Thing", kind)
    house.add("gwagent", "\nconfig share\n\toption from 'iot'\n\tlist to 'guest'\n\tlist service 'all'\n")
    house.router.reload_firewall()
    house.agent.start()
    hub = ZeroconfHost(house.visitor)
    hub.browse(*kinds)
    wait_for(lambda: hub.listed == {f"Thing.{kind}.local." for kind in kinds}, "all 120", 60)
    assert len(house.browse("iot")["devices"]) == 120


def is_unprivileged(pid):
    return pid and "Uid:\t6001\t6001\t6001" in Path(f"/proc/{pid}/status").read_text()


def readable_by_all(launcher, directory):
    """The daemon loads `browse` after it has dropped root, and the checkout may be in a private home."""
    lib = launcher.parents[1] / "lib"
    shutil.copytree(lib, directory / "lib")
    execute(["chmod", "-R", "a+rX", directory])
    write_script(directory / "gwagent", launcher.read_text().replace(str(lib), str(directory / "lib")))
    return directory / "gwagent"


@pytest.mark.every_cpu
def test_browse_allow_and_revoke_without_root_in_the_daemon(lab, target):
    house = House(lab, readable_by_all(target, lab.router.make_directory()))
    devices = Devices(house.iot.host("hall"))
    address = devices.add("Hall", PRINTER, port=631).addresses[0]
    listen(devices.host, 631)
    account = "echo gwagent:x:6001:6002::/:/bin/false >>/etc/passwd; echo gwagent:x:6002: >>/etc/group"
    house.router.run("sh", "-c", account)
    house.agent.start()
    assert is_unprivileged(house.agent.process.pid)
    before = house.files()

    with ThreadPoolExecutor() as pool:
        browsing = pool.submit(house.agent.command, "browse", "iot")
        wait_for(lambda: is_unprivileged(house.tap()), "the tap to drop root")
        assert "  Hall\n" in browsing.result().stdout
    house.allow("Hall", "--apply")
    assert house.reaches(address, 631)
    wanted = {"device": "Hall", "allow": ["guest"]}
    assert client.call("plan", wanted, str(house.agent.state_dir), 60000)["openings"]
    house.revoke("Hall")
    assert house.files() == before
    assert not house.reaches(address, 631)


def test_a_device_with_only_ipv6_is_allowed_at_its_steady_address(house):
    devices = Devices(house.iot.host("lamp"))
    house.router.namespace.ip("address add 2001:db8::1/64 dev br-iot nodad")
    lamp = Service("Lamp", "_elg._tcp", "lamp.local", ("2001:db8::11", devices.host.ipv6), 9123)
    listen(devices.host, 9123, 22)
    house.agent.start()
    with repeating(lambda: devices.send(lamp.announcement(), 6)):
        assert names(house.browse("iot")) == ["Lamp"]
        house.allow("Lamp", "--apply")
    assert house.reaches(devices.host.ipv6, 9123)
    assert not house.reaches(devices.host.ipv6, 22)
    assert not house.reaches(devices.host.ipv4, 9123)
