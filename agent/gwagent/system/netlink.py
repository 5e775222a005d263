"""The kernel's devices and addresses, and word of their changes."""

import struct

from gwagent.ip import Prefix
from gwagent.system import libc, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_GETLINK, _GETADDR = 18, 22
_ERROR, _DONE = 2, 3
_DUMP_REQUEST = 0x301
_LINKS_AND_ADDRESSES = 0x1 | 0x10 | 0x100
_IFLA_IFNAME, _IFA_ADDRESS, _IFA_LOCAL = 3, 1, 2
_IFF_UP = 1
_ETIMEDOUT = 145 if libc.MIPS else 110


class Device:
    def __init__(self, name: str, index: int, up: bool) -> None:
        self.name = name
        self.index = index
        self.up = up
        self.prefixes: list[Prefix] = []


def _attributes(data: bytes, at: int) -> dict[int, bytes]:
    found = {}
    while at + 4 <= len(data):
        length, kind = struct.unpack_from("HH", data, at)
        found[kind] = data[at + 4 : at + length]
        at += max(4, length + 3 & ~3)
    return found


def _dump(kind: int) -> "Iterator[bytes]":
    fd = sockets.create(sockets.NETLINK, sockets.RAW)
    try:
        libc.call("send", fd, struct.pack("IHHII", 32, kind, _DUMP_REQUEST, 1, 0) + bytes(16), 32, 0)
        buffer = memoryview(bytearray(8192))
        while sockets.wait(fd, 2000):
            at, size = 0, libc.call("recv", fd, buffer, len(buffer), 0)
            while at < size:
                length, reply = struct.unpack_from("IH", buffer, at)
                if reply == _DONE:
                    return
                if reply == _ERROR:
                    raise OSError(-struct.unpack_from("i", buffer, at + 16)[0])
                yield bytes(buffer[at + 16 : at + length])
                at += length + 3 & ~3
        raise OSError(_ETIMEDOUT)
    finally:
        libc.close(fd)


def devices() -> dict[str, Device]:
    by_index = {}
    for message in _dump(_GETLINK):
        index, flags = struct.unpack_from("iI", message, 4)
        name = _attributes(message, 16)[_IFLA_IFNAME].rstrip(b"\0")
        if max(name) < 128:
            by_index[index] = Device(name.decode(), index, bool(flags & _IFF_UP))
    for message in _dump(_GETADDR):
        device = by_index.get(struct.unpack_from("i", message, 4)[0])
        if device and message[0] in (sockets.INET, sockets.INET6):
            found = _attributes(message, 8)
            device.prefixes.append(Prefix(found.get(_IFA_LOCAL) or found[_IFA_ADDRESS], message[1]))
    return {device.name: device for device in by_index.values()}


def subscribe() -> int:
    """A descriptor that becomes readable when devices() may have changed."""
    fd = sockets.create(sockets.NETLINK, sockets.RAW)
    sockets.bind(fd, struct.pack("HHII", sockets.NETLINK, 0, 0, _LINKS_AND_ADDRESSES))
    return fd
