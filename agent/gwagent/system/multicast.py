"""The mDNS socket of one device and address family."""

import socket
import struct

from gwagent.system import descriptors, files, libc, sockets

_PORT = 5353
_GROUP4 = b"\xe0\0\0\xfb"
_GROUP6 = b"\xff\x02" + bytes(13) + b"\xfb"
_IP, _IP_TTL, _IP_MULTICAST_TTL, _IP_MULTICAST_LOOP, _IP_ADD_MEMBERSHIP = 0, 2, 33, 34, 35
_IPV6, _IPV6_UNICAST_HOPS, _IPV6_MULTICAST_HOPS, _IPV6_MULTICAST_LOOP, _IPV6_JOIN_GROUP = 41, 16, 18, 19, 20

# Every socket receives into these, so that receiving allocates nothing.
_CAPACITY = 9000
packet = memoryview(bytearray(_CAPACITY))
_sender = memoryview(bytearray(28))
_sender4, _sender6 = _sender[4:8], _sender[8:24]

_recvfrom = libc.function("recvfrom", "iplipp")
_sendto = libc.function("sendto", "iplipi")


class MulticastSocket:
    """Bound to the group, not the wildcard, so that it takes no unicast from umdns or avahi."""

    def __init__(self, device: str, index: int, ipv6: bool) -> None:
        self.index = index
        self._ipv6 = ipv6
        self._group = sockets.endpoint(_GROUP6 if ipv6 else _GROUP4, _PORT, index)
        self._sender_size = bytearray(struct.pack("i", len(self._group)))
        if ipv6:
            level, options = _IPV6, (_IPV6_UNICAST_HOPS, _IPV6_MULTICAST_HOPS, _IPV6_MULTICAST_LOOP)
        else:
            level, options = _IP, (_IP_TTL, _IP_MULTICAST_TTL, _IP_MULTICAST_LOOP)
        self.fd = sockets.create(sockets.INET6 if ipv6 else sockets.INET, sockets.DGRAM)
        try:
            sockets.set_option(self.fd, sockets.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            sockets.bind_to_device(self.fd, device)
            sockets.bind(self.fd, self._group)
            for option, value in zip(options, (255, 255, 0)):  # 255: RFC 6762 §11
                sockets.set_option(self.fd, level, option, value)
            self._join()
        except OSError:
            descriptors.close(self.fd)
            raise

    def _join(self) -> None:
        index = struct.pack("i", self.index)
        if self._ipv6:
            sockets.set_option(self.fd, _IPV6, _IPV6_JOIN_GROUP, _GROUP6 + index)
            return
        # Linux takes an ip_mreqn with or without padding. Unpadded, qemu-user 7.2 loses the index
        # on 64-bit CPUs and may report success, so the form that is refused outright goes first.
        request = _GROUP4 + bytes(4) + index
        try:
            sockets.set_option(self.fd, _IP, _IP_ADD_MEMBERSHIP, request + bytes(4))
        except OSError:
            sockets.set_option(self.fd, _IP, _IP_ADD_MEMBERSHIP, request)

    def make_room(self) -> None:
        """For the answers of hundreds of devices at once, and a call's among them. The kernel caps it."""
        sockets.set_option(self.fd, sockets.SOL_SOCKET, 0x1002 if libc.MIPS else 8, 512 * 1024)  # SO_RCVBUF

    def receive(self) -> int:
        """Reads one datagram into `packet` and returns its size, or -1 if there is none."""
        return _recvfrom(self.fd, packet, _CAPACITY, 0, _sender, self._sender_size)  # type: ignore[no-any-return]

    def sender(self) -> tuple[bytes, int]:
        """The address and port of the last datagram."""
        return bytes(_sender6 if self._ipv6 else _sender4), _sender[2] << 8 | _sender[3]

    def send(self, data: bytes, address: bytes | None = None, port: int = 0) -> bool:
        """Sends to the group, or to one host."""
        name = sockets.endpoint(address, port, self.index) if address else self._group
        return _sendto(self.fd, data, len(data), 0, name, len(name)) > 0  # type: ignore[no-any-return]

    def inode(self) -> int:
        return files.identity("/proc/self/fd/%d" % self.fd)


def kernel_drops() -> dict[int, int]:
    """For each UDP socket's inode, how many datagrams its filter, or a full buffer, kept from us."""
    rows = files.table("/proc/net/udp")[1:] + files.table("/proc/net/udp6")[1:]
    return {int(row[9]): int(row[-1]) for row in rows}
