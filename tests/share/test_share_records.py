"""Odd devices, legacy askers, and names that are already in use."""

from dnslib import QTYPE

from tests.lab.avahi_host import AvahiHost
from tests.lab.dnssd_devices import Devices, Service
from tests.lab.mdns_packets import IN, query, response
from tests.lab.mdns_peers import Peer
from tests.lab.zeroconf_host import ZeroconfHost
from tests.share.house import CAST, GUEST_SEES_IOT, PRINTER, from_router, share
from tools.lab import wait_for


def test_odd_services_arrive_whole(house):
    phone = ZeroconfHost(house.guest.host("phone"))
    house.start(share("printers"))
    addresses = (house.home.host.ipv4, house.home.host.ipv6)
    in_pieces = Service("Pieces", PRINTER, "pieces.local", addresses)
    without_text = Service("Blank", PRINTER, "blank.local", addresses, text=())
    accented = Service("Büro v2.0", PRINTER, "buero.local", addresses)
    for record in in_pieces.records():
        house.home.send(response(record))
    house.home.send(without_text.announcement())
    house.home.send(accented.announcement(), family=6)

    for service, text in ((in_pieces, b"\x03v=1"), (without_text, b"\0"), (accented, b"\x03v=1")):

        def is_whole(service=service):
            info = phone.cached(service.name, PRINTER)
            return info and set(info.parsed_addresses()) == set(addresses) and info

        info = wait_for(is_whole, service.name, timeout=10)
        assert (info.server, info.port, info.text) == (service.target + ".", service.port, text)
    assert any(b"\x0aB\xc3\xbcro v2.0" in packet.data for packet in house.away.heard)  # still one label


def test_a_share_reaches_only_its_segments_and_is_not_passed_on(house):
    bystander = Peer(house.lab.segment("lan").host("bystander"))
    printer = Devices(house.iot.host("printer")).add("Laser", PRINTER)
    shares = share("printers") + share("printers", source="guest", to="lan")
    house.agent.configure({"guest": [], "iot": [], "lan": []}, shares).start()
    for peer in (bystander, house.away):
        peer.send(query(f"{PRINTER}.local", printer.target, types=["ANY"]))
    wait_for(lambda: house.away.answers("Laser"), "the printer")
    house.away.send(Service("Portable", PRINTER, "laptop.local", (house.away.host.ipv4,)).announcement())
    wait_for(lambda: bystander.answers("Portable"), "the guest's own service")

    assert not [packet for packet in bystander.heard if packet.mentions("Laser")]
    assert not [packet for packet in house.home.heard if packet.mentions("Portable")]


def test_a_legacy_asker_is_served_over_each_family(house):
    printer = Devices(house.iot.host("printer")).add("Laser", PRINTER)
    house.start(share("printers"))
    asker = Peer(house.away.host, port=0)
    for family in (4, 6):
        asker.send(query(f"{PRINTER}.local", types=["PTR"], ident=family), family)
        replies = wait_for(lambda over=family: [p for p in asker.heard if p.family == over], "a reply")
        reply = replies[0].message
        assert (reply.header.id, str(reply.q.qname)) == (family, f"{PRINTER}.local.")
        assert reply.rr[0].rdata.label == printer.instance
        records = reply.rr + reply.ar
        assert {QTYPE.SRV, QTYPE.TXT} <= {record.rtype for record in records}
        assert set(printer.addresses) <= {str(record.rdata) for record in records}
        assert all(record.rclass == IN and 0 < record.ttl <= 10 for record in records)  # RFC 6762 §6.7


def test_a_name_in_use_away_is_not_taken_and_avahi_keeps_it(house):
    laptop = AvahiHost(house.guest.host("laptop"), "laptop")
    house.start(share("printers", hosts=["laptop"]))
    publisher = laptop.wait_until_ready().publish("Portable", PRINTER, 631)
    addresses = (house.home.host.ipv4, house.home.host.ipv6)
    same_host = Service("Borrower", PRINTER, "laptop.local", addresses)
    same_instance = Service("Portable", PRINTER, "twin.local", addresses)
    harmless = Service("Laser", PRINTER, "office.local", addresses)

    # First while avahi is still announcing its names, then once it has fallen quiet.
    for _ in range(2):
        for service in (same_host, same_instance, harmless):
            house.home.send(service.announcement())
        house.away.send(query("laptop.local"))
        house.wait_for_silence(2.2)

    crossed = [packet for packet in from_router(house.away) if packet.is_response]
    names = {str(record.rname) for packet in crossed for record in packet.message.rr + packet.message.ar}
    assert {"office.local.", f"Laser.{PRINTER}.local."} <= names
    assert f"Borrower.{PRINTER}.local." in names  # under a host name of ours
    assert not {"laptop.local.", f"Portable.{PRINTER}.local."} & names
    assert laptop.names_taken() == ["laptop.local"]
    assert "conflict" not in laptop.daemon.output().lower()
    assert "collision" not in publisher.output().lower()


def test_a_suspended_share_shares_nothing_and_reload_status_and_the_doctor_say_why(house):
    devices = Devices(house.iot.host("devices"))
    devices.add("Laser", PRINTER)
    devices.add("Television", CAST)
    house.start()
    house.agent.configure(GUEST_SEES_IOT, share("printers") + "\tlist addresses 10.0.0.1\n" + share("cast"))
    said = [house.agent.command(command) for command in ("reload", "status", "doctor")]
    for done in said:
        assert "suspended: " in done.stdout + done.stderr
        assert "unknown option 'addresses'" in done.stdout + done.stderr
    house.away.send(query(f"{PRINTER}.local", f"{CAST}.local", types=["PTR"]))
    wait_for(lambda: house.away.answers("Television"), "the other share")
    assert not house.away.answers("Laser")
