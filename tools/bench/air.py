"""A segment as a shared medium: simulated hosts speak from addresses of their own, and all hear all."""

import heapq
import itertools
import select
import socket
import struct
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from tools.bench.station import GROUP6, PORT, Station, time_in

FAMILIES = (4, 6)
HEADERS = {4: 14 + 20 + 8, 6: 14 + 40 + 8}  # Ethernet, IP and UDP


class Frame(NamedTuple):
    packet: bytes
    family: int
    source: str
    arrived: float


class Loop:
    """Runs the simulated hosts of any number of labs in one thread, by the clock of the kernel's stamps."""

    def __init__(self) -> None:
        self.readers: dict[socket.socket, Callable[[], None]] = {}
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def at(self, when: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (when, next(self._order), action))

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        self.at(time.time() + seconds, action)

    def run(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        end = time.time() + seconds
        while (now := time.time()) < end and not until():
            due = min(end, now + 0.1, self._agenda[0][0] if self._agenda else end)
            for ready in select.select(list(self.readers), [], [], max(0, due - now))[0]:
                self.readers[ready]()
            if self._agenda and self._agenda[0][0] <= time.time():
                heapq.heappop(self._agenda)[2]()


class Air:
    """Takes over a station. A simulated host is a number, the last part of its addresses."""

    def __init__(self, loop: Loop, station: Station) -> None:
        self.loop = loop
        self.station = station
        self.listeners: list[Callable[[Frame], None]] = []
        self.sizes: Counter[tuple[int, str]] = Counter()  # bytes so far, by family and source
        station.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 1)
        loop.readers[station.socket] = lambda: self._read(4, station.socket)
        loop.readers[station.socket6] = lambda: self._read(6, station.socket6)

    def ipv4(self, host: int) -> str:
        return str(self.station.host.segment.prefix4[host])

    def ipv6(self, host: int) -> str:
        return str(self.station.host.segment.prefix6[host])

    def source(self, host: int, family: int) -> str:
        return self.ipv4(host) if family == 4 else f"fe80::{host:x}"

    def plug_in(self, *hosts: int) -> None:
        added = [f"{self.source(host, 4)}/24" for host in hosts]
        added += [f"{self.source(host, 6)}/64 nodad" for host in hosts]
        self.station.host.namespace.ip(*(f"address add {each} dev eth0" for each in added))

    def send(self, host: int, family: int, packet: bytes) -> None:
        source = self.source(host, family)
        if family == 4:
            self.station.send_from(source, packet)
            return
        origin = socket.inet_pton(socket.AF_INET6, source) + struct.pack("I", self.station.index)
        ancillary = [(socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, origin)]
        self.station.socket6.sendmsg([packet], ancillary, 0, (GROUP6, PORT, 0, self.station.index))

    def _read(self, family: int, receiver: socket.socket) -> None:
        with suppress(BlockingIOError):
            while True:
                packet, ancillary, _, sender = receiver.recvmsg(9000, 256)
                frame = Frame(packet, family, sender[0], time_in(ancillary))
                self.sizes[family, frame.source] += HEADERS[family] + len(packet)
                for listener in self.listeners:
                    listener(frame)
