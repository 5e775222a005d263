"""DNS messages as the simulated devices and browsers read and write them."""

import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from dnslib import PTR, QTYPE, RR, DNSBuffer, DNSQuestion, DNSRecord

MAX_SIZE = 1452  # fits an Ethernet frame over either family
TRUNCATED = 0x200

Question = tuple[str, int]  # a name in lower case with its last dot, and a type


class Record(NamedTuple):
    name: str
    type: int
    data: str  # of a PTR or an SRV record, the name that it leads to


class Message(NamedTuple):
    truncated: bool
    questions: list[Question]
    ttls: dict[Record, int]


def record(rr: RR) -> Record:
    data = rr.rdata.target if rr.rtype == QTYPE.SRV else rr.rdata
    return Record(str(rr.rname).lower(), rr.rtype, str(data).lower())


@lru_cache(4096)  # most packets are repeats, and time spent here delays the other hosts
def read(packet: bytes) -> Message:
    message = DNSRecord.parse(packet)
    return Message(
        bool(message.header.tc),
        [(str(question.qname).lower(), question.qtype) for question in message.questions],
        {record(rr): rr.ttl for rr in message.rr + message.ar},
    )


def queries(questions: Sequence[Question], known: dict[Record, int]) -> Iterator[bytes]:
    """As many packets as it takes. One that more known PTR records follow has TC (RFC 6762 §7.2)."""
    items = [DNSQuestion(*question) for question in questions]
    items += [RR(each.name, QTYPE.PTR, ttl=ttl, rdata=PTR(each.data)) for each, ttl in known.items()]
    while items:
        buffer, counts, flags, end = DNSBuffer(), [0, 0], 0, 0
        buffer.append(bytes(12))
        for item in items:
            item.pack(buffer)
            if len(buffer.data) > MAX_SIZE:
                flags = TRUNCATED if isinstance(item, RR) else 0
                break
            counts[isinstance(item, RR)] += 1
            end = len(buffer.data)
        yield struct.pack(">6H", 0, flags, *counts, 0, 0) + bytes(buffer.data[12:end])
        del items[: sum(counts)]
