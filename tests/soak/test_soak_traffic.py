"""Everything at once, on real sockets, while one host keeps making calls."""

import os
import random
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.doubles.ubus_client import UbusClient
from tests.doubles.ubusd_process import running_ubusd
from tests.lab.mdns_peers import GROUPS, PORT, Peer
from tests.soak.scale import scaled
from tests.unit.home import query, question, record, response, uuid
from tests.unit.packets import damaged, random_packet
from tools.lab import Agent, wait_for

PACKETS_A_SECOND = 4000
IP_PKTINFO = 8
GROUP = (GROUPS[4], PORT)
POLICY = {"lan": ["iot"], "iot": [], "guest": ["iot"], "crowd": ["crowd", "lan"], "spare": ["iot"]}


class Crowd:
    """Hosts that chatter, announce, ask and send rubbish, and one that forges its source."""

    def __init__(self, lab, hosts):
        self.rng = random.Random(1)
        self.senders = []
        for number in range(hosts):
            host = lab.segments["crowd" if number % 2 else "guest"].host(f"h{number}")
            sender = host.namespace.open_socket()
            sender.bind(("", PORT))
            self.senders.append((sender, host.ipv4))
        forger = lab.segments["guest"].host("forger")
        self.forger = forger.namespace.open_socket()
        self.forger.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, forger.device.encode())
        self.forger.setsockopt(socket.IPPROTO_IP, socket.IP_TRANSPARENT, 1)
        self.forger.bind(("", PORT))
        self.stock = [random_packet(self.rng) for _ in range(300)]
        self.stock += [damaged(self.rng, packet) for packet in self.stock]

    def send_one(self, number):
        sender, address = self.rng.choice(self.senders)
        kind = number % 8
        if kind == 0:
            sender.sendto(response(record(uuid(number), address)), GROUP)
        elif kind == 1:
            sender.sendto(query(question(uuid(number - 1 - 8 * self.rng.randrange(50)))), GROUP)
        elif kind in (2, 3):
            source = struct.pack("I2B", 0, 198, 18) + self.rng.randbytes(2) + bytes(4)
            self.forger.sendmsg(
                [query(question(uuid(number)))], [(socket.IPPROTO_IP, IP_PKTINFO, source)], 0, GROUP
            )
        else:
            sender.sendto(self.rng.choice(self.stock), GROUP)

    def send(self, count):
        started = time.monotonic()
        for number in range(1000, 1000 + count):
            self.send_one(number)
            if number % 40 == 0:
                time.sleep(max(0, started + (number - 1000) / PACKETS_A_SECOND - time.monotonic()))


def resident_kib(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0])


@pytest.mark.parametrize("one_target", ["host"], indirect=True)
def test_it_keeps_answering_and_does_not_grow(lab, one_target):
    packets, hosts = scaled((60_000, 16), (1_000_000, 250))
    for name in POLICY:
        lab.segment(name)
    laptop, camera = Peer(lab.segments["lan"].host("laptop")), Peer(lab.segments["iot"].host("camera"))
    lab.segments["spare"].host("idle")
    crowd = Crowd(lab, hosts)
    agent = Agent(lab.router, [one_target]).configure(POLICY).start()
    pid = agent.process.pid
    descriptors = len(os.listdir(f"/proc/{pid}/fd"))

    traffic = lab.cleanup.enter_context(ThreadPoolExecutor(1)).submit(crowd.send, packets)
    delays, sizes = [], []
    while not traffic.done():
        with running_ubusd(agent.ubus_socket), UbusClient(agent.ubus_socket) as bus:
            lab.segments["spare"].down()
            wait_for(lambda bus=bus: bus.list_objects("gwagent"), "the object to come back")
            for _ in range(3):
                laptop.heard.clear()
                asked = time.monotonic()
                answer = laptop.resolve(camera.own())
                assert answer, "a host on a quiet segment was starved"
                delays.append(answer.time - asked)
                time.sleep(0.25)
            lab.segments["spare"].up()
        sizes.append(resident_kib(pid))
    traffic.result()

    status = agent.status()["segments"]
    print(f"{packets} packets, {hosts} hosts, {len(sizes)} flaps and ubusd restarts, {len(delays)} lookups,")
    print(
        f"slowest {max(delays):.3f} s; resident KiB half way {sizes[len(sizes) // 2]}, at the end {sizes[-1]}"
    )
    assert min(status["guest"][counter] for counter in ("limited", "malformed", "filtered", "cached")) > 0
    assert sum(segment["cached"] for segment in status.values()) <= 1024
    assert sizes[-1] <= 1.15 * sizes[len(sizes) // 2]
    wait_for(lambda: len(os.listdir(f"/proc/{pid}/fd")) == descriptors, "its descriptors to be as before")
    assert "internal error" not in agent.process.output()
    assert agent.stop() == 0
