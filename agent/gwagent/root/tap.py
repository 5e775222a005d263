"""Lets `browse` hear a segment whose firewall zone rejects input, without opening that zone.

A short-lived child copies the mDNS responses that arrive there to the daemon. It reads nothing of them.
"""

import struct

from gwagent.base import bpf, defaults
from gwagent.errors import Failure
from gwagent.system import descriptors, errno, faults, process, sockets
from gwagent.system.clock import since, ticks

_NAME = "gwagent-tap"
_UDP, _PORT, _LONGEST = 17, 5353, 9000
_MOST_DEVICES = 200


def _responses(ipv6: bool) -> bytes:
    """Whole ones, to the group."""
    lines: list[bpf.Line] = [(bpf.LD_BYTE, 6 if ipv6 else 9), (bpf.JEQ, _UDP, "", "drop")]
    if ipv6:
        lines += bpf.compare(24, b"\xff\x02" + bytes(13) + b"\xfb", "drop") + [(bpf.LDX, 40)]
    else:
        lines += bpf.compare(16, b"\xe0\0\0\xfb", "drop")
        lines += [(bpf.LD_HALF, 6), (bpf.JSET, 0x3FFF, "drop", ""), (bpf.LDX_IP_HEADER, 0)]
    lines += [(bpf.LD_WORD_X, 0), (bpf.JEQ, _PORT << 16 | _PORT, "", "drop")]
    return bpf.block(lines + [(bpf.LD_BYTE_X, 10), (bpf.JSET, 0x80, "", "drop")]) + bpf.PASS


def _copy(taps: dict[int, int], daemon: int, private_fds: list[int]) -> None:
    """Each datagram is a device's index and an IP packet. The first, which says that we listen, is empty."""
    for fd in private_fds:
        descriptors.close(fd)
    process.set_name(_NAME)
    process.drop_privileges()
    process.end_after(10)
    sockets.send(daemon, b"")
    began = ticks()
    while since(began) < defaults.LOOK:
        for fd in sockets.readable(list(taps), max(0, defaults.LOOK - since(began))):
            packet = sockets.receive_from(fd, _LONGEST)[0]
            if packet:
                sockets.send(daemon, struct.pack("i", taps[fd]) + packet)


def run(indexes: list[int], daemon: int, private_fds: list[int]) -> None:
    """Returns when the look is over."""
    taps = {}
    try:
        for index in indexes[:_MOST_DEVICES]:
            for ipv6 in (False, True):
                taps[sockets.open_packets(index, ipv6, _responses(ipv6))] = index
        process.wait(
            process.spawn(lambda: _copy(taps, daemon, private_fds), lambda error: faults.report(error, _NAME))
        )
    except OSError as error:
        raise Failure(errno.reason(error))
    finally:
        for fd in taps:
            descriptors.close(fd)
