"""reveal and resolve, against owners on the segments."""

import json
import time

from tests.ice.gateway import assert_refused, candidate
from tests.lab.mdns_packets import address_record, new_name, response
from tools.lab import wait_for


def test_thirty_names_at_once_within_three_seconds(gateway):
    owners = [gateway.laptop, gateway.camera]
    known = {}
    for number in range(24):
        owner = owners[number % 2]
        address = owner.host.ipv6 if number % 3 == 0 else owner.host.ipv4
        known[owner.own(address)] = address
    unknown = [new_name() for _ in range(6)]

    sdp = gateway.output("reveal", stdin="".join(map(candidate, [*unknown, *known])))
    finished = time.monotonic()
    assert sdp == "".join(map(candidate, known.values()))
    # From the first question, since starting an emulator on a busy machine can take any time.
    seconds = finished - gateway.camera.questions(unknown[0])[0].time
    print(f"revealed in {seconds:.2f} s")
    assert seconds < 3
    assert all(owner.questions(name) for owner in owners for name in unknown)


def test_json_lists_what_must_not_meet_a_relay_and_doubtful_names_are_dropped(one_gateway):
    gateway = one_gateway
    laptop, camera = gateway.laptop, gateway.camera
    two_addresses, two_families, two_segments = new_name(), new_name(), new_name()
    for name, other in ((two_addresses, "192.168.2.99"), (two_families, camera.host.ipv6)):
        camera.send(response(address_record(name, camera.host.ipv4), address_record(name, other)))
    camera.announce(name=two_segments)
    laptop.announce(name=two_segments)
    wait_for(lambda: gateway.agent.segment("lan")["cached"], "the laptop's announcement")
    good, not_version_4 = gateway.announced(), camera.own(name="0f4712db-ea17-1bcf-a596-105139dfd8bf.local")

    dropped = [two_addresses, two_families, two_segments, not_version_4, "printer.local"]
    kept = candidate("198.51.100.7") + candidate("turn.example.net")
    sdp = "".join(map(candidate, [*dropped, good])) + kept
    assert json.loads(gateway.output("reveal", "--json", stdin=sdp)) == {
        "sdp": candidate(camera.host.ipv4) + kept,
        "omitted": 5,
        "no_relay": [candidate(camera.host.ipv4).strip()],
    }
    assert not camera.questions(not_version_4)
    assert not camera.questions("printer.local")
    assert_refused(gateway.run("resolve", two_addresses), 1, "exactly one address")


def test_resolve_prints_the_address_or_fails(one_gateway):
    camera = one_gateway.camera
    name = camera.own(camera.host.ipv6, families=(6,))
    for spelling in (name, name.upper() + "."):
        assert one_gateway.output("resolve", spelling, stdin="") == camera.host.ipv6 + "\n"
    assert_refused(one_gateway.run("resolve", new_name()), 1, "does not resolve")
