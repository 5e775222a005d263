"""Blocking exchanges with servers, for discovery's worker. Each has a deadline, and so has their sum."""

from gwagent.base import ip
from gwagent.errors import Failure, NoReply
from gwagent.system import descriptors, errno, libc, sockets
from gwagent.system.clock import since, ticks
from gwagent.system.secure import Authorities, Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    T = TypeVar("T")
    # Returns what it makes of a datagram, or None to go on waiting.
    Accept = Callable[[bytes], T | None]

_EINPROGRESS, _EISCONN = (150, 133) if libc.MIPS else (115, 106)


class Deadline:
    """A span of time that began when this was made."""

    def __init__(self, milliseconds: int) -> None:
        self._start = ticks()
        self._span = milliseconds

    def left(self) -> int:
        return max(0, self._span - since(self._start))


class Connection:
    """A TCP or TLS stream that blocks, but never beyond its deadline."""

    def __init__(self, fd: int, stream: Stream, deadline: Deadline) -> None:
        self._fd = fd
        self._stream = stream
        self._deadline = deadline

    def _persist(self, action: "Callable[[], T | None]") -> "T":
        while self._deadline.left():
            try:
                result = action()
            except (OSError, ValueError) as error:
                raise self._stream.explain(error)
            if result is not None:
                return result
            sockets.wait(self._fd, min(100, self._deadline.left()))  # TLS may hold data that poll cannot see
        raise Failure("it took too long")

    def _send_some(self, data: bytes) -> int:
        return self._persist(lambda: self._stream.write(data))

    def send(self, data: bytes) -> None:
        """Sends the request, after the TLS handshake if there is one."""
        while data:
            data = data[self._send_some(data) :]

    def receive(self) -> bytes:
        """Some bytes, or none at the end."""
        return self._persist(lambda: self._stream.read(2048))

    def close(self) -> None:
        self._stream.close()


class PacketSocket:
    """Whole IP packets, beside the real DHCP client, whose port it must not take. Needs root."""

    def __init__(self, index: int, ipv6: bool, program: bytes) -> None:
        self.peer = sockets.link_endpoint(index, ipv6, b"\x33\x33\0\x01\0\x02" if ipv6 else b"\xff" * 6)
        self.fd = sockets.open_packets(index, ipv6, program)


class Network:
    """The way out through one upstream device, or wherever routing leads if none is given."""

    def __init__(self, device: str, index: int, authorities: Authorities, seconds: int) -> None:
        self.deadline = Deadline(seconds * 1000)
        self._device = device
        self._index = index
        self._authorities = authorities

    def _within(self, milliseconds: int) -> Deadline:
        return Deadline(min(milliseconds, self.deadline.left()))

    def _open(self, address: bytes, kind: int, bound: bool) -> int:
        fd = sockets.create(sockets.INET if len(address) == 4 else sockets.INET6, kind)
        if self._device and (bound or ip.is_link_local(address)):
            sockets.bind_to_device(fd, self._device)
        return fd

    def _converse(
        self,
        fd: int,
        peers: list[bytes],
        request: bytes,
        accept: "Accept[T]",
        waits: tuple[int, ...],
        sender: bytes = b"",
    ) -> "T":
        for wait in waits:
            deadline = self._within(wait)
            for peer in peers:
                libc.call("sendto", fd, request, len(request), 0, peer, len(peer))
            while deadline.left() and sockets.wait(fd, deadline.left()):
                data, name = sockets.receive_from(fd, 4096)
                if data and name[4:8].startswith(sender):
                    result = accept(data)
                    if result is not None:
                        return result
        raise NoReply("no reply")

    def exchange(
        self,
        address: bytes,
        port: int,
        request: bytes,
        accept: "Accept[T]",
        waits: tuple[int, ...],
        bound: bool = True,
        group: bytes = b"",
    ) -> "T":
        """Sends a datagram, from a fresh random port and again after each wait, until a reply is accepted.

        With an IPv4 group the request goes there too, and the server may reply from any port.
        """
        fd = -1
        try:
            fd = self._open(address, sockets.DGRAM, bound)
            peer = sockets.endpoint(address, port, self._index)
            if group:
                return self._converse(
                    fd, [peer, sockets.endpoint(group, port)], request, accept, waits, address
                )
            libc.call("connect", fd, peer, len(peer))
            return self._converse(fd, [peer], request, accept, waits)
        except OSError as error:
            raise Failure(errno.reason(error))
        finally:
            descriptors.close(fd)

    def broadcast(
        self, socket: PacketSocket, packet: bytes, accept: "Accept[T]", waits: tuple[int, ...]
    ) -> "T":
        try:
            return self._converse(socket.fd, [socket.peer], packet, accept, waits)
        except OSError as error:
            raise Failure(errno.reason(error))

    def _establish(self, fd: int, peer: bytes, milliseconds: int) -> None:
        if libc.attempt("connect", fd, peer, len(peer)) < 0:
            if libc.errno() != _EINPROGRESS:
                raise OSError(libc.errno())
            if not sockets.wait(fd, milliseconds, True):
                descriptors.close(fd)
                raise NoReply("no reply")
            if libc.attempt("connect", fd, peer, len(peer)) < 0 and libc.errno() != _EISCONN:
                raise OSError(libc.errno())

    def connect(
        self, address: bytes, port: int, milliseconds: int, host: str = "", bound: bool = True
    ) -> Connection:
        """TCP, to be done with in the time given; with a host, TLS that must prove that host."""
        deadline = self._within(milliseconds)
        context = self._authorities.context() if host else None
        fd = -1
        try:
            fd = self._open(address, sockets.STREAM, bound)
            peer = sockets.endpoint(address, port, self._index)
            self._establish(fd, peer, min(deadline.left(), milliseconds // 2))
            return Connection(fd, Stream(fd, context, host), deadline)
        except OSError as error:
            descriptors.close(fd)
            raise Failure(errno.reason(error))

    def pause(self, seconds: int) -> None:
        sockets.wait(-1, self._within(seconds * 1000).left())
