"""Scripted owners and askers of candidate names, on real sockets."""

import select
import socket
import struct
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from dnslib import NSEC, QTYPE, RR, DNSRecord

from tests.lab.mdns_packets import IN, IN_FLUSH, address_record, new_name, query, response
from tools.lab import poll, wait_for

PORT = 5353
GROUPS = {4: "224.0.0.251", 6: "ff02::fb"}
SO_RCVBUFFORCE = 33


@dataclass
class Heard:
    time: float
    family: int
    source: str
    data: bytes

    @cached_property
    def message(self):
        return DNSRecord.parse(self.data)

    @property
    def is_response(self):
        return bool(self.data[2] & 0x80)

    @property
    def address(self):
        """The address in the answer section, if there is one."""
        addresses = (str(record.rdata) for record in self.message.rr if record.rtype in (QTYPE.A, QTYPE.AAAA))
        return next(addresses, None)

    def mentions(self, name):
        return name.split(".")[0].lower().encode() in self.data.lower()


class Peer:
    """Sends to the mDNS groups and records all that it hears. On port 0 it hears only unicast."""

    def __init__(self, host, port=PORT):
        self.host = host
        self.heard = []
        self._owned = {}
        self._sockets = {family: self._open(family, port) for family in GROUPS}
        self._closing = False
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        host.namespace.cleanup.callback(self._close)

    def send(self, data, family=4):
        self._sockets[family].sendto(data, (GROUPS[family], PORT))

    def send_to(self, data, address):
        self._sockets[6 if ":" in address else 4].sendto(data, (address, PORT))

    def own(self, address=None, name=None, families=(4, 6)):
        """Answer for a name, over these families, as Chromium does. Announces nothing."""
        name = name or new_name()
        self._owned[name] = (address or self.host.ipv4, families)
        return name

    def announce(self, address=None, name=None, ttl=120, family=4):
        """Announce a name and answer no question for it, so that only a cache can."""
        name = name or new_name()
        self.send(response(address_record(name, address or self.host.ipv4, ttl)), family)
        return name

    def questions(self, name):
        return [packet for packet in self.heard if not packet.is_response and packet.mentions(name)]

    def answers(self, name):
        return [packet for packet in self.heard if packet.is_response and packet.mentions(name)]

    def resolve(self, name, family=4, timeout=3, **form):
        """Ask once, as Chromium and Android do; the first response that follows, or None."""
        known = len(self.answers(name))
        self.send(query(name, **form), family)
        fresh = poll(lambda: self.answers(name)[known:], timeout)
        return fresh[0] if fresh else None

    def resolve_eventually(self, name, family=4):
        """Keep asking, as pion does, for when the agent is still catching up with a change."""
        return wait_for(lambda: self.resolve(name, family, timeout=0.5), "an answer")

    def _open(self, family, port):
        namespace = self.host.namespace
        sock = namespace.open_socket(socket.AF_INET if family == 4 else socket.AF_INET6)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, self.host.device.encode())
        with suppress(PermissionError):  # room for a whole flood, where the kernel allows it
            sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 23)
        index = struct.pack("I", namespace.inside(lambda: socket.if_nametoindex(self.host.device)))
        group = socket.inet_pton(sock.family, GROUPS[family])
        if family == 4:
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group + bytes(4) + index)
        else:
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_LOOP, 0)
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group + index)
        sock.bind(("", port))
        return sock

    def _listen(self):
        while not self._closing:
            for sock in select.select(self._sockets.values(), [], [], 0.02)[0]:
                data, source = sock.recvfrom(65535)
                packet = Heard(time.monotonic(), 4 if sock.family == socket.AF_INET else 6, source[0], data)
                self.heard.append(packet)
                if not packet.is_response:
                    self._reply(packet)

    def _reply(self, packet):
        """Chromium's rules: one QM question, in the exact spelling; a multicast reply with NSEC."""
        for name, (address, families) in list(self._owned.items()):
            if packet.family in families and packet.mentions(name):
                question, *others = packet.message.questions
                if others or question.qclass != IN or str(question.qname) != name + ".":
                    return
                record = address_record(name, address)
                denial = RR(name, QTYPE.NSEC, IN_FLUSH, 120, NSEC(name, [QTYPE[record.rtype]]))
                answer, extra = (record, denial) if question.qtype == record.rtype else (denial, record)
                self.send(response(answer, additional=[extra]), packet.family)

    def _close(self):
        self._closing = True
        self._listener.join()
