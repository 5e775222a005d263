"""A host's mDNS sockets, with the kernel's timestamps."""

import select
import socket
import struct
import time
from collections.abc import Iterator
from contextlib import suppress

from tools.bench import packets
from tools.lab import Host

GROUP4, GROUP6, PORT = "224.0.0.251", "ff02::fb", 5353
SO_RCVBUFFORCE, SO_TIMESTAMPING, IP_PKTINFO = 33, 37, 8
STAMP_RECEIPT, REPORT_STAMPS, STAMP_SENDING, STAMP_ONLY = 1 << 3, 1 << 4, 1 << 8, 1 << 11

Ancillary = list[tuple[int, int, bytes]]


class Station:
    """Alone on its segment and deaf to itself, so all that it hears comes from the router."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.index = host.namespace.inside(lambda: socket.if_nametoindex(host.device))
        self.socket = host.namespace.open_socket()
        membership = socket.inet_aton(GROUP4) + socket.inet_aton(host.ipv4)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 255)
        self.socket6 = host.namespace.open_socket(socket.AF_INET6)
        membership = socket.inet_pton(socket.AF_INET6, GROUP6) + struct.pack("I", self.index)
        self.socket6.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, membership)
        self.socket6.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        self.socket6.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
        for each in (self.socket, self.socket6):
            each.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPING, STAMP_RECEIPT | REPORT_STAMPS | STAMP_ONLY)
            each.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)  # a whole flood, counted afterwards
            each.setblocking(False)
            each.bind(("", PORT))

    def send(self, packet: bytes) -> None:
        self.socket.sendto(packet, (GROUP4, PORT))

    def send_stamped(self, packet: bytes) -> float:
        """Returns the time at which the packet went to the device."""
        stamp = [(socket.SOL_SOCKET, SO_TIMESTAMPING, struct.pack("I", STAMP_SENDING))]
        self.socket.sendmsg([packet], stamp, 0, (GROUP4, PORT))
        return time_in(self.socket.recvmsg(0, 256, socket.MSG_ERRQUEUE)[1])

    def announce(self, name: bytes, source: str = "") -> None:
        source = source or self.host.ipv4
        self.send_from(source, packets.answer(name, source))

    def send_from(self, source: str, packet: bytes) -> None:
        origin = [(socket.IPPROTO_IP, IP_PKTINFO, struct.pack("I4s4x", 0, socket.inet_aton(source)))]
        self.socket.sendmsg([packet], origin, 0, (GROUP4, PORT))

    def heard(self) -> Iterator[tuple[bytes, float]]:
        """The IPv4 packets that are waiting, and when each arrived."""
        with suppress(BlockingIOError):
            while True:
                packet, ancillary, _, _ = self.socket.recvmsg(9000, 256)
                yield packet, time_in(ancillary)

    def drain(self) -> int:
        """Discards the waiting packets of both families, and returns their number."""
        count = 0
        for each in (self.socket, self.socket6):
            with suppress(BlockingIOError):
                while each.recv(1):
                    count += 1
        return count


def await_answer(asker: Station, owner: Station, name: bytes, timeout: float) -> tuple[float, float] | None:
    """Plays the owner until the asker has the address: when that was, and how long the owner took."""
    reply = packets.answer(name, owner.host.ipv4)
    label, address = name[:37], reply[-4:]
    deadline, asked, replied = time.monotonic() + timeout, 0.0, 0.0
    while (left := deadline - time.monotonic()) > 0:
        ready = select.select([asker.socket, owner.socket], [], [], left)[0]
        for packet, arrived in owner.heard() if owner.socket in ready else ():
            if label in packet and not packets.is_response(packet):
                asked, replied = arrived, owner.send_stamped(reply)
        for packet, arrived in asker.heard() if asker.socket in ready else ():
            if label in packet and address in packet and packets.is_response(packet):
                # avahi answers from its cache and asks the owner as well.
                return arrived, replied - asked if replied < arrived else 0
    return None


def time_in(ancillary: Ancillary) -> float:
    stamp = next(
        data for level, kind, data in ancillary if (level, kind) == (socket.SOL_SOCKET, SO_TIMESTAMPING)
    )
    seconds, nanoseconds = struct.unpack_from("ll", stamp)
    return float(seconds + nanoseconds / 1e9)
