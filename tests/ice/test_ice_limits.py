"""Within the limits a text fits in the heap, whatever its shape. Beyond them the refusal names the limit."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gwagent import client
from gwagent.errors import Failure
from tests.doubles.ubus_client import UbusClient
from tests.doubles.ubus_wire import Status, UbusError
from tests.doubles.ubusd_process import running_ubusd
from tests.ice.gateway import LIMIT, assert_refused, candidate
from tests.lab.dnssd_devices import Devices
from tests.lab.mdns_packets import query
from tests.share.house import CAST, House, share
from tools.lab import wait_for

SERVICES = 400


def filled(form, unit):
    """As long as may be. A unit with %d differs each time."""
    count = (LIMIT - len(form)) // len(unit.replace("%d", "00000"))
    return form.replace("@", "".join(unit.replace("%d", str(10000 + number)) for number in range(count)))


def assert_same(made, wanted):
    same = made == wanted  # a diff of this size would take pytest minutes
    assert same


@pytest.mark.parametrize(
    "unit",
    ["0,", "{},", '"10.0.0.1",', '{"candidateType":"","ip":"10.0.0.1"},', '"\\n",'],
    ids=["numbers", "objects", "addresses", "candidates", "escapes"],
)
def test_redact_takes_any_number_of_tiny_values(gateway, unit):
    text = filled("[@0]", unit)
    assert_same(gateway.output("redact", stdin=text), text.replace("10.0.0.1", "0.0.0.0"))


@pytest.mark.parametrize("form", ["10.0.%d.%d", "stun:[2001:db8::%x:%x]"])
def test_redact_takes_4096_addresses_and_names_that_limit(one_gateway, form):
    addresses = [form % divmod(number, 256) for number in range(4097)]
    assert "10.0." not in one_gateway.output("redact", stdin=json.dumps(addresses[:-1]))
    assert_refused(one_gateway.run("redact", stdin=json.dumps(addresses)), 2, "4096")


def test_the_largest_texts_pass_beside_hundreds_of_shared_services(lab, target):
    house = House(lab, target)
    agent, state_dir, address = house.agent, str(house.agent.state_dir), house.guest.gateway.ipv4
    crowds = [Devices(house.iot.host(f"devices{number}")) for number in range(SERVICES // 50)]
    for number in range(SERVICES):
        crowds[number // 50].add(f"Speaker {number}", CAST, text=("md=" + "m" * 100, "fn=" + "n" * 100))
    house.start(share("cast"))

    def has_learnt_them():
        house.away.send(query(f"{CAST}.local", types=["PTR"]))
        time.sleep(1)
        count = json.dumps(client.call("status", state_dir=state_dir)["shares"]).count("Speaker ")
        return count >= 300

    wait_for(has_learnt_them, "the services", timeout=30)
    name = client.conceal(candidate(address), state_dir=state_dir)["sdp"].split()[4]
    shortest = f"candidate:1 1 u 2 {address} 5 typ h\n"
    with running_ubusd(agent.ubus_socket), UbusClient(agent.ubus_socket, 100) as bus:
        wait_for(lambda: bus.list_objects("gwagent"), "the object gwagent")
        for method, member, text, before, after in (
            ("conceal", "sdp", filled("@", shortest), address, name),
            ("conceal", "sdp", filled('{"sdp":"@"}', json.dumps(candidate(address))[1:-1]), address, name),
            ("conceal", "sdp", filled("v=0\ns=@", "ü"), address, name),
            ("reveal", "sdp", filled("@", candidate(name)), name, address),
            ("redact", "stats", filled("[@0]", '{"ip":"10.0.0.1"},'), "10.0.0.1", "0.0.0.0"),
        ):
            started = time.monotonic()
            wanted = text.replace(before, after)
            assert_same(client.call(method, {member: text}, state_dir, 100000)[member], wanted)
            print(f"{method}: {time.monotonic() - started:.2f} s")
            if target.parent.name == "host":  # its heap is the fullest, and emulation is slow
                assert_same(bus.call("gwagent", method, {member: text})[member], wanted)
    made = client.conceal(filled("@", "candidate:f%d 1 u 2 fd00::1:1 5 typ h\n"), state_dir=state_dir)
    assert made["omitted"] > 6000
    assert client.call("status", state_dir=state_dir)["faults"] == []


def test_a_scope_of_128_characters_works_and_a_longer_one_is_refused(gateway):
    scope = "📷" * 128
    name = gateway.name_for(gateway.lan.gateway.ipv4, "--scope", scope)
    assert name.endswith(".local")
    assert client.release(scope, str(gateway.agent.state_dir)) == 1
    assert b"128 characters" in gateway.run("release", "--scope", scope + "x").stderr


def test_long_names_and_oversized_calls_harm_neither_socket(gateway):
    long, state_dir, path = "k" * 300, str(gateway.agent.state_dir), gateway.agent.ubus_socket
    assert client.call("release", {"scope": "a", long: {long: long}}, state_dir) == {"released": 0}
    for method, arguments, words in (
        (long, {}, "no such method"),
        ("release", {"more": [0] * 100000}, "64 KiB"),
        ("redact", {"stats": "x" * (LIMIT + 1)}, "256 KiB"),
        ("redact", {"stats": "x" * (8 * LIMIT)}, "640 KiB"),
    ):
        with pytest.raises(Failure, match=words):
            client.call(method, arguments, state_dir)
    with running_ubusd(path), UbusClient(path) as bus:
        wait_for(lambda: bus.list_objects("gwagent"), "the object gwagent")
        for arguments in ({"more": [""] * 40000}, {"more": "x" * 1000000}):
            with pytest.raises(UbusError) as raised:
                bus.call("gwagent", "release", {"scope": "a"} | arguments)
            assert raised.value.status == Status.INVALID_ARGUMENT
        assert bus.call("gwagent", "release", {"scope": "a", long: {long: long}}) == {"released": 0}


def children(gateway):
    pid = gateway.agent.process.pid
    pids = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    try:
        return [int(each) for each in pids if Path(f"/proc/{each}/comm").read_text() == "gwagent-text\n"]
    except OSError:
        return []


def test_a_stuck_child_holds_up_no_lookup_and_its_death_costs_one_call(one_gateway):
    gateway, state_dir = one_gateway, str(one_gateway.agent.state_dir)
    text = filled("[@0]", "0,")
    with ThreadPoolExecutor() as pool:
        call = pool.submit(client.call, "redact", {"stats": text}, state_dir)
        (child,) = wait_for(lambda: children(gateway), "the child")
        os.kill(child, signal.SIGSTOP)
        try:
            assert gateway.laptop.resolve(gateway.camera.own())
            with pytest.raises(Failure, match="512 KiB"):
                client.call("redact", {"stats": "ü" * (LIMIT - 1)}, state_dir)
        finally:
            os.kill(child, signal.SIGKILL)
        with pytest.raises(Failure, match="killed"):
            call.result()
    assert client.call("redact", {"stats": "[]"}, state_dir) == {"stats": "[]"}
    assert not children(gateway)
