"""Crowds, floods and loops."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import Timer

import pytest

from tests.lab.avahi_daemon import start_avahi
from tests.lab.dnssd_devices import Devices, Service
from tests.lab.mdns_packets import query
from tests.lab.mdns_peers import Peer
from tests.lab.zeroconf_host import ZeroconfHost
from tests.proxy.test_proxy_coexistence import QUIET_SECONDS
from tests.proxy.test_proxy_floods import send_evenly
from tests.share.house import CAST, GUEST_SEES_IOT, PRINTER, from_router, share, timed
from tools.lab import Agent, poll, wait_for

ANSWER_RATE, ANSWER_BURST = 50, 100  # the defaults
QUERY_RATE, QUERY_BURST = 20, 64


def test_one_browse_finds_sixty_devices_and_stopping_withdraws_them(house):
    phones = [ZeroconfHost(house.guest.host(f"phone{family}"), family) for family in (4, 6)]
    devices = Devices(house.iot.host("devices"))
    house.start(share("cast"))
    house.wait_for_silence(1.1)  # so that the agent's own first browse finds nothing
    text = ("id=" + "5a" * 16, "md=" + "m" * 100, "fn=" + "n" * 100)
    services = [devices.add(f"Speaker {number}", CAST, text=text) for number in range(60)]

    def look_up():
        return [phone.cached(service.name, CAST) for phone in phones for service in services]

    house.away.send(query(f"{CAST}.local", types=["PTR"]))  # one question, never repeated
    timed(lambda: all(look_up()), "all 60 found over both families")
    assert [set(info.parsed_addresses()) for info in look_up()] == [
        set(each.addresses) for each in services
    ] * 2

    stopped = time.monotonic()
    assert house.agent.stop() == 0
    timed(lambda: not any(look_up()), "all 60 withdrawn", stopped)


def resolve_candidates_during_flood(house, flooder, packets):
    delays = []
    with ThreadPoolExecutor(1) as thread:
        flood = thread.submit(send_evenly, flooder, packets, seconds=4)
        while not flood.done():
            asked = time.monotonic()
            reply = house.away.resolve(house.home.own())
            assert reply, f"no answer after {delays}"
            delays.append(reply.time - asked)
            poll(flood.done, 0.4)
        flood.result()
    print(f"slowest of {len(delays)} candidates: {max(delays):.3f} s")


def test_few_of_8000_invented_questions_cross(house):
    flooder = Peer(house.guest.host("flooder"))
    forms = [("{}." + PRINTER, "SRV"), ("_{}._sub." + PRINTER, "PTR"), ("_{}._tcp", "PTR"), ("{}", "A")]
    invented = [
        query(form.format(f"x{number}") + ".local", types=[kind])
        for number in range(2000)
        for form, kind in forms
    ]
    house.start(share("printers"))
    resolve_candidates_during_flood(house, flooder, invented)
    house.wait_for_silence(1.5)

    print(f"{len(house.home.heard)} packets crossed")
    assert len(house.home.heard) <= 170
    for packet in house.home.questions("x"):
        names = [str(question.qname) for question in packet.message.questions]
        assert all(name.endswith(f"{PRINTER}.local.") for name in names if name.startswith(("x", "_x")))


def assert_within_budget(packets, rate, burst):
    seconds = packets[-1].time - packets[0].time
    print(f"{len(packets)} packets in {seconds:.1f} s")
    assert len(packets) <= burst + rate * (seconds + 0.5)  # the listener may have heard the first one late


def test_a_flood_of_announcements_stays_within_the_budgets(house):
    flooder = Peer(house.iot.host("flooder"))
    addresses = (flooder.host.ipv4, flooder.host.ipv6)
    invented = [Service(f"x{n}", PRINTER, f"x{n}.local", addresses).announcement() for n in range(4000)]
    house.start(share("printers"))
    newcomer = Service("Laser", PRINTER, "office.local", (house.home.host.ipv4,)).announcement()
    for seconds in (2, 3):  # twice, as RFC 6762 §8.3 asks
        timer = Timer(seconds, house.home.send, [newcomer])
        house.lab.cleanup.callback(timer.cancel)
        timer.start()
    resolve_candidates_during_flood(house, flooder, invented)
    wait_for(lambda: house.away.answers("Laser"), "the service that another device announced meanwhile")

    crossed = from_router(house.away)
    assert_within_budget([packet for packet in crossed if packet.is_response], ANSWER_RATE, ANSWER_BURST)
    assert_within_budget([packet for packet in crossed if not packet.is_response], QUERY_RATE, QUERY_BURST)


@pytest.mark.parametrize("other", ["agent", "reflector"])
def test_beside_another_gateway_it_falls_silent(house, other):
    both_ways = share("printers") + share("printers", source="guest", to="iot")
    second = house.lab.namespace("second")
    for segment in (house.guest, house.iot):
        segment.attach(second, segment.device)
    if other == "agent":
        Agent(second, house.agent.program).configure(GUEST_SEES_IOT, both_ways).start()
    else:
        start_avahi(second, reflector=True, devices="br-guest,br-iot")
    devices = Devices(house.iot.host("printer"))
    house.start(both_ways)
    printer = devices.add("Laser", PRINTER)
    devices.send_as(printer, printer.announcement())
    for family in (4, 6):
        house.away.send(query(f"{PRINTER}.local", f"Absent.{PRINTER}.local", types=["ANY"]), family)

    wait_for(lambda: house.away.answers("Laser"), "the printer")
    house.wait_for_silence(QUIET_SECONDS, timeout=40)
    traffic = [packet for packet in house.away.heard + house.home.heard if packet.mentions(PRINTER)]
    print(f"{len(traffic)} packets")
    assert len(traffic) <= 200  # two gateways browse both segments at 0, 1, 3 and 9 s, on both families
    records = [record for packet in house.away.answers("Laser") for record in packet.message.rr]
    assert all(record.ttl for record in records), "the printer was withdrawn"


def test_calls_go_on_beside_200_services_32_shares_a_busy_guest_and_a_polled_status(house):
    guest = Peer(house.guest.host("browser"))
    house.start(*[share("printers")] * 32)
    for number in range(200):
        address = str(house.iot.prefix4[20 + number])
        house.home.send(Service(f"p{number}", PRINTER, f"p{number}.local", (address,)).announcement())
        time.sleep(0.01)

    def offered():
        return len(house.agent.status()["shares"][0]["offered"])

    wait_for(lambda: offered() > 100, "the services")
    browse = query(f"{PRINTER}.local", *[f"_{n}._sub.{PRINTER}.local" for n in range(4)], types=["PTR"])
    with ThreadPoolExecutor(1) as thread:
        polls = thread.submit(lambda: [offered() for _ in range(5)])
        resolve_candidates_during_flood(house, guest, [browse] * 320)
        assert polls.result()[0] > 100
    assert house.agent.status()["faults"] == []
