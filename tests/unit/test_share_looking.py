"""What a look at a segment lists. Runs on every interpreter."""

from gwagent.share import looking
from tests.unit.home import response, uuid
from tests.unit.sharing import IPP, PRINTER, PTR, Device, House, name, rr


def look(house):
    segment = house.net.segments["iot"]
    house.relay.looked_at = [segment]
    house.share("config share\noption from iot\nlist to guest\nlist service printers\n")
    home = house.relay.homes[segment]
    for is_first in (True, False):
        looking.ask(house.now, home, is_first)
        house.run(1250)
    listing = looking.Listing(house.relay, home)
    for entry in listing.entries():
        listing.add(house.now, entry)
    return listing.devices()


def test_a_device_that_has_lost_power_and_a_name_with_no_port_are_not_listed():
    house = House(devices=[Device(kind="_hue._tcp")])
    assert [each["name"] for each in look(house)] == ["Office"]
    house.devices.clear()
    house.run(5000)
    house.hear("iot", PRINTER, response(rr(IPP, PTR, name("Bare", "_ipp._tcp"))))
    assert look(house) == []
    house.run(10000)
    assert look(house) == []


def test_a_device_that_no_other_segment_could_reach_has_no_address_and_says_why_it_is_withheld():
    device = Device()
    device.addresses = ["169.254.1.5"]
    (found,) = look(House(devices=[device]))
    assert (found["address"], found["addresses"]) == ("", ["169.254.1.5"])
    assert [each["to"] for each in found["services"][0]["withheld"]] == ["guest"]


def test_one_device_has_its_best_name_and_a_host_like_a_candidate_is_not_shown():
    devices = [Device("9F3C", uuid(1), kind="_matter._tcp"), Device("Lamp", uuid(1), kind="_hue._tcp")]
    (found,) = look(House(devices=devices))
    assert (found["name"], [each["withheld"] for each in found["services"]]) == ("Lamp", [[], []])
    assert uuid(1) not in str(found)
