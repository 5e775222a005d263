"""The kernel's devices, addresses and default routes, and word of their changes."""

import struct

from gwagent.base import bpf
from gwagent.base.ip import Prefix
from gwagent.system import descriptors, files, libc, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    Routes = list[tuple[int, "Route"]]  # each with the index of its device

_GETLINK, _GETADDR, _NEWROUTE, _DELROUTE, _GETROUTE = 18, 22, 24, 25, 26
_SOL_NETLINK, _GET_STRICT_CHK = 270, 12
_ERROR, _DONE = 2, 3
_DUMP_REQUEST = 0x301
LINKS_ADDRESSES_AND_ROUTES, NEIGHBOURS = 0x1 | 0x10 | 0x40 | 0x100 | 0x400, 0x4
_IFLA_ADDRESS, _IFLA_IFNAME, _IFLA_LINKINFO, _IFLA_CARRIER_CHANGES, _IFLA_INFO_KIND = 1, 3, 18, 35, 1
_IFA_ADDRESS, _IFA_LOCAL = 1, 2
_RTA_DST, _RTA_OIF, _RTA_GATEWAY, _RTA_PRIORITY = 1, 4, 5, 6
_RTM_F_CLONED = 0x200
_MAIN_TABLE, _UNICAST, _AF_BRIDGE = 254, 1, 7
_IFF_UP, _IFF_LOWER_UP = 1, 0x10000
_ETIMEDOUT = 145 if libc.MIPS else 110


class Route:
    """A default route. Its gateway is b"" on a point-to-point link."""

    def __init__(self, *, ipv6: bool, metric: int, gateway: bytes) -> None:
        self.ipv6 = ipv6
        self.metric = metric
        self.gateway = gateway


class Device:
    """A network device as the kernel had it when asked, with its addresses and default routes."""

    def __init__(self, name: str, index: int, flags: int, attributes: dict[int, bytes]) -> None:
        self.name = name
        self.index = index
        self.up = bool(flags & _IFF_UP)
        self.carrier = bool(flags & _IFF_LOWER_UP)
        self.flaps = attributes.get(_IFLA_CARRIER_CHANGES, b"")
        self.hardware = attributes.get(_IFLA_ADDRESS, b"")
        self.kind = (
            _attributes(attributes.get(_IFLA_LINKINFO, b""), 0).get(_IFLA_INFO_KIND, b"").rstrip(b"\0")
        )
        self.routes: list[Route] = []
        self.prefixes: list[Prefix] = []


def _attributes(data: bytes, at: int) -> dict[int, bytes]:
    found = {}
    while at + 4 <= len(data):
        length, kind = struct.unpack_from("HH", data, at)
        found[kind & 0x3FFF] = data[at + 4 : at + length]
        at += max(4, length + 3 & ~3)
    return found


def _datagrams(kind: int, selector: bytes) -> "Generator[list[bytes], None, None]":
    """The messages of a dump, a datagram at a time. Whoever stops early must close it."""
    fd = sockets.create(sockets.NETLINK, sockets.RAW)
    try:
        if kind == _GETROUTE:  # makes Linux 4.20 and later leave out the tables that were not asked for
            libc.attempt("setsockopt", fd, _SOL_NETLINK, _GET_STRICT_CHK, struct.pack("i", 1), 4)
        sockets.send(fd, struct.pack("IHHII", 16 + len(selector), kind, _DUMP_REQUEST, 1, 0) + selector)
        buffer = memoryview(bytearray(8192))
        while sockets.wait(fd, 2000):
            messages: list[bytes] = []
            at, size = 0, libc.call("recv", fd, buffer, len(buffer), 0)
            while at < size:
                length, reply = struct.unpack_from("IH", buffer, at)
                if reply == _DONE:
                    yield messages
                    return
                if reply == _ERROR:
                    raise OSError(-struct.unpack_from("i", buffer, at + 16)[0])
                messages.append(bytes(buffer[at + 16 : at + length]))
                at += length + 3 & ~3
            yield messages
        raise OSError(_ETIMEDOUT)
    finally:
        descriptors.close(fd)


def _dump(kind: int) -> list[bytes]:
    return [message for messages in _datagrams(kind, bytes(16)) for message in messages]


def _links() -> dict[int, Device]:
    by_index = {}
    for message in _dump(_GETLINK):
        index, flags = struct.unpack_from("iI", message, 4)
        found = _attributes(message, 16)
        name = found[_IFLA_IFNAME].rstrip(b"\0")
        if max(name) < 128:
            by_index[index] = Device(name.decode(), index, flags, found)
    return by_index


def _add_addresses(by_index: dict[int, Device]) -> None:
    for message in _dump(_GETADDR):
        device = by_index.get(struct.unpack_from("i", message, 4)[0])
        if device and message[0] in (sockets.INET, sockets.INET6):
            found = _attributes(message, 8)
            device.prefixes.append(Prefix(found.get(_IFA_LOCAL) or found[_IFA_ADDRESS], message[1]))


def _is_past_ipv4_defaults(message: bytes) -> bool:
    """The kernel lists an IPv4 table by rising destination, so its defaults come first. IPv6's come last."""
    if message[0] != sockets.INET or struct.unpack_from("I", message, 8)[0] & _RTM_F_CLONED:
        return False
    return any(_attributes(message, 12).get(_RTA_DST, b""))


def _default_route(message: bytes) -> tuple[int, Route]:
    found = _attributes(message, 12)
    index = struct.unpack("i", found.get(_RTA_OIF, bytes(4)))[0]
    metric = struct.unpack("I", found.get(_RTA_PRIORITY, bytes(4)))[0]
    return index, Route(ipv6=message[0] == sockets.INET6, metric=metric, gateway=found.get(_RTA_GATEWAY, b""))


def _default_routes_of(family: int) -> "Iterator[Routes]":
    datagrams = _datagrams(_GETROUTE, bytes([family, 0, 0, 0, _MAIN_TABLE]) + bytes(7))
    try:
        for messages in datagrams:
            # struct rtmsg has the prefix's length at 1, the table at 4 and the type at 7.
            main = [each for each in messages if each[4] == _MAIN_TABLE]
            yield [
                _default_route(each)
                for each in main
                if each[0] == family and each[1] == 0 and each[7] == _UNICAST
            ]
            if main and _is_past_ipv4_defaults(main[-1]):
                return
    finally:
        datagrams.close()


def default_routes_in_steps() -> "Iterator[Routes]":
    """The main table's default routes. Each step is short, and holds little, however big the tables are."""
    yield from _default_routes_of(sockets.INET)
    yield from _default_routes_of(sockets.INET6)


def default_routes() -> "Routes":
    return [route for step in default_routes_in_steps() for route in step]


def devices(routes: "Routes | None" = None) -> dict[str, Device]:
    """Without `routes` it reads them, which takes long if the main IPv6 table is big."""
    by_index = _links()
    _add_addresses(by_index)
    for index, route in default_routes() if routes is None else routes:
        if index in by_index:
            by_index[index].routes.append(route)
    return {device.name: device for device in by_index.values()}


def prefixes() -> list[Prefix]:
    return [prefix for device in devices([]).values() for prefix in device.prefixes]


def hardware_address(device: str, neighbour: str) -> str:
    """An IPv4 neighbour's, in hex; "" if it is not known. Not from netlink, where qemu-user lacks it."""
    for row in files.table("/proc/net/arp"):
        if row[0] == neighbour.encode() and row[-1] == device.encode() and row[2] != b"0x0":
            return row[3].decode().replace(":", "")
    return ""


def neighbour_filter(index: int, neighbour: bytes, known: bytes) -> bytes:
    """Passes only the news that an IPv4 neighbour has a hardware address other than the known one."""
    lines = bpf.compare(20, struct.pack("i", index), "drop")
    lines += bpf.compare(28, struct.pack("HH", 8, 1) + neighbour + struct.pack("HH", 10, 2), "drop")
    return bpf.block(lines + bpf.compare(40, known or bytes(6), "pass") + [(bpf.RET, 0)]) + bpf.PASS


def _news_filter() -> bytes:
    """Drops what would wake us for nothing: news of a bridge's ports, and of routes that we do not read."""
    # fmt: off
    return bpf.block([
        (bpf.LD_BYTE, 16), (bpf.JEQ, _AF_BRIDGE, "drop", ""),
        # The message's type, in either byte order: one of its two bytes is 0.
        (bpf.LD_BYTE, 4), (bpf.TAX, 0), (bpf.LD_BYTE, 5), (bpf.ADD_X, 0),
        (bpf.JEQ, _NEWROUTE, "route", ""), (bpf.JEQ, _DELROUTE, "route", "pass"),
        "route",
        (bpf.LD_BYTE, 17), (bpf.JEQ, 0, "", "drop"),
        (bpf.LD_BYTE, 20), (bpf.JEQ, _MAIN_TABLE, "pass", "drop"),
    ]) + bpf.PASS
    # fmt: on


def subscribe(groups: int) -> int:
    """A descriptor that becomes readable when something in those groups changes."""
    fd = sockets.create(sockets.NETLINK, sockets.RAW)
    sockets.attach_filter(fd, _news_filter())
    sockets.bind(fd, struct.pack("HHII", sockets.NETLINK, 0, 0, groups))
    return fd
