"""DHCPINFORM (RFC 2131 §3.4) and Information-Request (RFC 8415 §18.2.6): asking that touches no lease.

Requests and replies are whole IP packets.
"""

import struct

from gwagent.base import bpf

DNS4, DOMAIN4, ACCESS_DOMAIN4 = 6, 15, 213
DNS6, ACCESS_DOMAIN6 = 23, 57
_COOKIE = b"\x63\x82\x53\x63"
_MESSAGE_TYPE, _OVERLOAD, _ACK, _REPLY = 53, 52, b"\x05", b"\x07"
_ALL_SERVERS = b"\xff\x02" + bytes(11) + b"\x01\0\x02"
_UDP = 17


def _checksum(data: bytes) -> bytes:
    total = sum(struct.unpack(">%dH" % ((len(data) + 1) // 2), data + bytes(len(data) & 1)))
    return struct.pack(">H", 0xFFFF - total % 0xFFFF)


def _udp(source: bytes, destination: bytes, port: int, payload: bytes) -> bytes:
    size = 8 + len(payload)
    header = struct.pack(">HHH", port, 67 if port == 68 else 547, size)
    return (
        header + _checksum(source + destination + struct.pack(">HH", _UDP, size) + header + payload) + payload
    )


def inform(address: bytes, hardware: bytes, transaction: bytes) -> bytes:
    message = b"\x01\x01\x06\0" + transaction + bytes(4) + address + bytes(12) + (hardware + bytes(208))[:208]
    message += _COOKIE + bytes((_MESSAGE_TYPE, 1, 8, 55, 3, ACCESS_DOMAIN4, DOMAIN4, DNS4, 57, 2, 5, 0, 255))
    datagram = _udp(address, b"\xff" * 4, 68, message + bytes(300 - len(message)))
    header = struct.pack(">BBHIBB", 0x45, 0, 20 + len(datagram), 0, 64, _UDP)
    return header + _checksum(header + address + b"\xff" * 4) + address + b"\xff" * 4 + datagram


def information_request(link_local: bytes, hardware: bytes, transaction: bytes) -> bytes:
    message = b"\x0b" + transaction[:3] + struct.pack(">9H", 8, 2, 0, 6, 8, ACCESS_DOMAIN6, DNS6, 32, 83)
    if len(hardware) == 6:  # PPP has no address to make an identifier from
        message += struct.pack(">4H", 1, 10, 3, 1) + hardware
    datagram = _udp(link_local, _ALL_SERVERS, 546, message)
    return struct.pack(">BBHHBB", 0x60, 0, 0, len(datagram), _UDP, 1) + link_local + _ALL_SERVERS + datagram


def reply_filter(ipv6: bool, transaction: bytes) -> bytes:
    """Passes the replies to one request, so the worker sees nothing else of the WAN's traffic."""
    lines: list[bpf.Line] = [(bpf.LD_BYTE, 6 if ipv6 else 9), (bpf.JEQ, _UDP, "", "drop")]
    lines += [(bpf.LDX, 40) if ipv6 else (bpf.LDX_IP_HEADER, 0)]
    lines += [(bpf.LD_HALF_X, 2), (bpf.JEQ, 546 if ipv6 else 68, "", "drop")]
    word = struct.unpack(">I", _REPLY + transaction[:3] if ipv6 else transaction)[0]
    return bpf.block(lines + [(bpf.LD_WORD_X, 8 if ipv6 else 12), (bpf.JEQ, word, "", "drop")]) + bpf.PASS


def _add_options4(options: dict[int, bytes], data: bytes) -> None:
    at = 0
    while at + 1 < len(data) and data[at] != 255:
        if data[at]:
            end = at + 2 + data[at + 1]
            if end <= len(data):
                options[data[at]] = options.get(data[at], b"") + data[at + 2 : end]  # RFC 3396 §7
            at = end
        else:
            at += 1


def options4(packet: bytes, transaction: bytes) -> dict[int, bytes] | None:
    """The options of the DHCPACK to our request, or None for any other packet."""
    message = packet[(packet[0] & 15) * 4 + 8 :] if packet else b""
    if message[:1] != b"\x02" or message[4:8] != transaction or message[236:240] != _COOKIE:
        return None
    options: dict[int, bytes] = {}
    _add_options4(options, message[240:])
    overload = (options.get(_OVERLOAD) or b"\0")[0]
    if overload & 1:
        _add_options4(options, message[108:236])
    if overload & 2:
        _add_options4(options, message[44:108])
    return options if options.get(_MESSAGE_TYPE) == _ACK else None


def split_options6(data: bytes) -> dict[int, bytes]:
    options: dict[int, bytes] = {}
    while len(data) >= 4:
        code, size = struct.unpack_from(">HH", data)
        if size + 4 <= len(data):
            options.setdefault(code, data[4 : 4 + size])
        data = data[4 + size :]
    return options


def options6(packet: bytes, transaction: bytes) -> dict[int, bytes] | None:
    """The options of the Reply to our request, or None for any other packet."""
    options = split_options6(packet[52:])
    return options if packet[48:52] == _REPLY + transaction[:3] and 2 in options else None  # 2: server id
