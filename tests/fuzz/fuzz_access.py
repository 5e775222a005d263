"""A segment's packets through `browse` and `allow`, into the three config files and out again."""

from gwagent.errors import Failure, printable
from gwagent.mdns.scanner import scan
from gwagent.share import looking
from tests.fuzz.fuzz_share import NEXT
from tests.unit.sharing import Device, House
from tests.unit.test_access_plan import Router
from tests.unit.test_firewall import DUAL_STACK


def _browse(packets):
    house = House("")
    segment = house.net.segments["iot"]
    house.relay.looked_at = [segment]
    house.share("")
    for packet in packets:
        if scan(memoryview(packet), len(packet)) is not None:
            house.hear("iot", "10.0.1.9", packet)
    listing = looking.Listing(house.relay, house.relay.homes[segment])
    for entry in listing.entries():
        listing.add(house.now, entry)
    return listing.devices()


def _allow_and_revoke(device):
    router = Router(
        network=DUAL_STACK.replace("192.168.3.", "10.0.1.").replace("fd00:3:", "fd00:1:"), dhcp=""
    )
    before = dict(router.files)
    try:
        router.carry_out(device["address"], [device], ["lan"], [])
    except Failure:
        return False
    assert all(command == printable(command) for command in router.commands)
    assert not router.topology().settings["warnings"]
    for role, rule in router.ours("firewall").items():
        opened = rule["src_ip" if role.startswith("back") else "dest_ip"].split()
        assert opened
        assert set(opened) <= set(device["addresses"])
        assert rule["dest_port"]
    router.revoke(device["address"])
    assert router.files == before
    return True


def allow(data):
    """Only a device's own addresses are opened, its text stays text, and revoking restores every byte."""
    devices = _browse(data.split(NEXT)[:8])
    assert all(each["name"] + each["model"] == printable(each["name"] + each["model"]) for each in devices)
    return any([_allow_and_revoke(device) for device in devices[:2] if device["address"]])  # noqa: C419


def allow_seeds():
    printer, speaker = Device("Büro's v2.0"), Device("AB@Den", "den", "10.0.1.6", "_raop._tcp")
    television, lamp = Device("5a", "tv", kind="_googlecast._tcp"), Device("9F", "lamp", kind="_matter._tcp")
    television.txt = b"\x0cfn=Living 'x\x06md=Box"
    lamp.addresses.append("fd00:1::5")
    stories = [[printer], [speaker, printer], [television], [lamp]]
    return [NEXT.join([device.bundle() for device in story]) for story in stories]
