"""Sockets, as plain descriptors."""

import socket
import struct

from gwagent.system import descriptors, errno, files, libc

UNIX, INET, INET6, NETLINK, PACKET = 1, 2, 10, 16, 17
STREAM, DGRAM, RAW = int(socket.SOCK_STREAM), int(socket.SOCK_DGRAM), 3
SOL_SOCKET = socket.SOL_SOCKET
MSG_DONTWAIT, MSG_NOSIGNAL = 0x40, 0x4000
_SO_BINDTODEVICE, _SO_ATTACH_FILTER, _SO_DETACH_FILTER = 25, 26, 27
_MAX_UNIX_PATH = 107
_BACKLOG = 128  # well above the calls allowed at once: beyond it, connect fails and does not wait
_SHUT_WR = 1
_POLLIN, _POLLOUT = 1, 4


def create(family: int, kind: int, protocol: int = 0) -> int:
    return libc.call("socket", family, kind | libc.CLOEXEC | libc.NONBLOCK, protocol)


def pair(kind: int = STREAM) -> tuple[int, int]:
    """Two connected, blocking ends."""
    ends = bytearray(8)
    libc.call("socketpair", UNIX, kind | libc.CLOEXEC, 0, ends)
    one, other = struct.unpack("ii", ends)
    return one, other


def endpoint(address: bytes, port: int, scope: int = 0) -> bytes:
    """A struct sockaddr_in or sockaddr_in6."""
    if len(address) == 4:
        return struct.pack("H", INET) + struct.pack(">H", port) + address + bytes(8)
    return struct.pack("H", INET6) + struct.pack(">HI", port, 0) + address + struct.pack("I", scope)


def bind(fd: int, name: bytes) -> None:
    libc.call("bind", fd, name, len(name))


def set_option(fd: int, level: int, option: int, value: int | bytes) -> None:
    data = struct.pack("i", value) if isinstance(value, int) else value
    libc.call("setsockopt", fd, level, option, data, len(data))


def bind_to_device(fd: int, device: str) -> None:
    set_option(fd, SOL_SOCKET, _SO_BINDTODEVICE, device.encode() + b"\0")


def attach_filter(fd: int, program: bytes) -> None:
    code = bytearray(program)
    set_option(fd, SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(code) // 8, libc.address_of(code)))


def detach_filter(fd: int) -> None:
    libc.attempt("setsockopt", fd, SOL_SOCKET, _SO_DETACH_FILTER, bytes(4), 4)


def link_endpoint(index: int, ipv6: bool, hardware: bytes = bytes(6)) -> bytes:
    """A struct sockaddr_ll."""
    protocol = b"\x86\xdd" if ipv6 else b"\x08\0"
    return struct.pack("H", PACKET) + protocol + struct.pack("iHBB", index, 0, 0, 6) + hardware + bytes(2)


def open_packets(index: int, ipv6: bool, program: bytes) -> int:
    """For the whole IP packets on a device that a filter passes, before the firewall. Needs root."""
    fd = create(PACKET, DGRAM)
    try:
        attach_filter(fd, program)  # before bind, which starts the flow
        bind(fd, link_endpoint(index, ipv6))
    except OSError:
        descriptors.close(fd)
        raise
    return fd


def nudge(address: bytes) -> None:
    """Sends an empty datagram to an IPv4 host's discard port."""
    fd = create(INET, DGRAM)
    reply_to(fd, b"", endpoint(address, 9))
    descriptors.close(fd)


def _open_unix(path: str, action: str) -> int:
    fd = create(UNIX, STREAM)
    directory = -1
    try:
        if len(path.encode()) > _MAX_UNIX_PATH:
            directory = libc.call("open", files.parent(path), libc.CLOEXEC)
            path = "/proc/self/fd/%d/%s" % (directory, path.split("/")[-1])
        name = struct.pack("H", UNIX) + path.encode() + b"\0"
        libc.call(action, fd, name, len(name))
    except OSError:
        descriptors.close(fd)
        raise
    finally:
        descriptors.close(directory)
    return fd


def connect_unix(path: str) -> int:
    return _open_unix(path, "connect")


def listen_unix(path: str) -> int:
    """Only its owner may connect."""
    mask = libc.attempt("umask", 0o177)
    try:
        fd = _open_unix(path, "bind")
    finally:
        libc.attempt("umask", mask)
    libc.call("listen", fd, _BACKLOG)
    return fd


def accept(listener: int) -> int:
    """A blocking connection, or -1 if its client has gone."""
    return libc.attempt("accept4", listener, None, None, libc.CLOEXEC)


def send(fd: int, data: bytes) -> int:
    """Returns how much was sent. A peer that has gone raises OSError, not SIGPIPE."""
    return libc.call("send", fd, data, len(data), MSG_NOSIGNAL)


def end_sending(fd: int) -> None:
    libc.attempt("shutdown", fd, _SHUT_WR)


def reply_to(fd: int, data: bytes, sender: bytes) -> None:
    """Sends a datagram to a sender that receive_from gave, or loses it."""
    libc.attempt("sendto", fd, data, len(data), 0, sender, len(sender))


def receive_from(fd: int, limit: int) -> tuple[bytes, bytes]:
    """A datagram and its sender's sockaddr; both empty if none has come."""
    buffer, sender = bytearray(limit), bytearray(28)
    size = libc.attempt("recvfrom", fd, buffer, limit, 0, sender, bytearray(struct.pack("i", 28)))
    if size < 0 and libc.errno() != errno.EAGAIN:
        raise OSError(libc.errno())
    return (bytes(memoryview(buffer)[:size]), bytes(sender)) if size >= 0 else (b"", b"")


def wait(fd: int, milliseconds: int, writing: bool = False) -> bool:
    """Blocks until a descriptor is ready; false if the time runs out first."""
    request = bytearray(struct.pack("ihh", fd, _POLLOUT if writing else _POLLIN, 0))
    return libc.attempt("poll", request, 1, milliseconds) > 0


def readable(fds: list[int], milliseconds: int = -1) -> list[int]:
    """Blocks until some of the descriptors can be read or have ended, or the time runs out."""
    requests = bytearray(b"".join([struct.pack("ihh", fd, _POLLIN, 0) for fd in fds]))
    libc.attempt("poll", requests, len(fds), milliseconds)
    return [fd for at, fd in enumerate(fds) if struct.unpack_from("ihh", requests, 8 * at)[2]]
