"""`service 'all'`, `except` and `host '*'`. Runs on every interpreter."""

from gwagent.settings import presets
from tests.unit.home import A, response, uuid
from tests.unit.sharing import GUEST, PRINTER, PTR, Device, House, address, name

EVERYTHING = "config share\noption from iot\nlist to guest\nlist service all\nlist host '*'\n"


def after_asking(shares, devices):
    house = House(shares, devices=devices)
    for device in devices:
        house.announce_device(device)
        house.look(device.type, PTR, source=GUEST if device.segment == "iot" else PRINTER)
        house.run(1500)
    return house


def test_all_is_every_type_but_a_sleep_proxy_and_those_excepted():
    kinds = ["_elg._tcp", "_hue._tcp", "_sleep-proxy._udp", "_ssh._tcp", "_ipp._tcp"]
    devices = [Device("Thing", "host%d" % at, "10.0.1.%d" % (at + 5), kind) for at, kind in enumerate(kinds)]
    house = after_asking(EVERYTHING + "list except _ssh._tcp\nlist except printers\n", devices)
    assert {each for each in house.found() if b"Thing" in each} == {each.instance for each in devices[:2]}
    assert not any(b"_sleep-proxy" in sent.packet for sent in house.answers("guest"))
    assert not house.answers("iot") + house.answers("lan")
    assert [presets.covers(["all"], ["printers"], kind) for kind in kinds] == [True, True, False, True, False]


def test_everything_is_still_one_way():
    house = House(EVERYTHING)
    house.announce_device(Device("Phone", "phone", GUEST, segment="guest"))
    house.look(segment="iot", source=PRINTER)
    house.run(1500)
    assert not house.answers("iot")


def test_any_host_is_never_a_candidate():
    candidate = uuid(1)
    house = House(EVERYTHING)
    for host in ("camera", candidate):
        house.hear("iot", "10.0.1.9", response(address(host, "10.0.1.9")))
        house.look(name(host), A)
        house.run(1500)
    assert name("camera") in [owner for owner, _, _ in house.crossed()]
    assert not any(candidate.encode() in sent.packet for sent in house.answers("guest"))
    assert candidate not in str(house.offered() + house.withheld())
