"""The address that the world sees, from behind another NAT: PCP, NAT-PMP and STUN (RFC 7216 §4.1).

Each function returns an address or raises Failure.
"""

import os
import struct

from gwagent.errors import Failure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.system.transport import Network

_PCP_PORT = 5351
_NEARBY, _FAR = (250, 500, 750), (500, 1000, 2000)  # far shorter than the RFCs' waits: discovery is repeated
_MAPPED = bytes(10) + b"\xff\xff"
_STUN_COOKIE = b"\x21\x12\xa4\x42"


def pcp_reply(reply: bytes, nonce: bytes) -> bytes | None:
    if len(reply) >= 4 and reply[0] != 2 and reply[3] == 1:
        raise Failure("the gateway does not speak it")
    if len(reply) < 60 or reply[:2] != b"\x02\x81" or reply[24:36] != nonce:
        return None
    if reply[3] or reply[44:56] != _MAPPED:
        raise Failure("refused with code %d" % reply[3])
    return reply[56:60]


def by_pcp(network: "Network", gateway: bytes, own: bytes) -> bytes:
    """PCP tells the address only with a mapping (RFC 6887 §11.6), so briefly map an idle port."""
    nonce = os.urandom(12)
    mapping = nonce + struct.pack(">BBHHH", 17, 0, 0, 0xF000 | nonce[0], 0) + _MAPPED + bytes(4)

    def request(lifetime: int, waits: tuple[int, ...]) -> bytes:
        packet = struct.pack(">BBHI", 2, 1, 0, lifetime) + _MAPPED + own + mapping
        return network.exchange(gateway, _PCP_PORT, packet, lambda reply: pcp_reply(reply, nonce), waits)

    address = request(10, _NEARBY)
    try:
        request(0, _NEARBY[:1])
    except Failure:
        pass  # it lapses by itself
    return address


def nat_pmp_reply(reply: bytes) -> bytes | None:
    if len(reply) < 4 or reply[1] != 0x80:
        return None
    if reply[0] or reply[2:4] != b"\0\0" or len(reply) < 12:
        raise Failure("refused with code %d" % reply[3])
    return reply[8:12]


def by_nat_pmp(network: "Network", gateway: bytes, _: bytes) -> bytes:
    return network.exchange(gateway, _PCP_PORT, b"\0\0", nat_pmp_reply, _NEARBY)


def stun_reply(reply: bytes, transaction: bytes) -> bytes | None:
    """The XOR-MAPPED-ADDRESS of a Binding response (RFC 8489 §14.2)."""
    mask = _STUN_COOKIE + transaction
    if reply[4:20] != mask or reply[:2] not in (b"\x01\x01", b"\x01\x11"):
        return None
    at = 20
    while reply[1] == 1 and at + 4 <= len(reply):
        kind, size = struct.unpack_from(">HH", reply, at)
        value = reply[at + 4 : at + 4 + size]
        if kind == 0x20 and (value[1:2], len(value)) in ((b"\x01", 8), (b"\x02", 20)):
            return bytes([byte ^ key for byte, key in zip(value[4:], mask)])
        at += 4 + (size + 3 & ~3)
    raise Failure("its reply holds no address")


def by_stun(network: "Network", server: bytes, port: int) -> bytes:
    transaction = os.urandom(12)
    request = b"\0\x01\0\0" + _STUN_COOKIE + transaction
    return network.exchange(server, port, request, lambda reply: stun_reply(reply, transaction), _FAR)
