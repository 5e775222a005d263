"""Seeded mDNS packets, built by dnslib, and damage to do to them."""

import uuid

from dnslib import AAAA, PTR, QTYPE, RR, SRV, TXT, A, DNSHeader, DNSQuestion, DNSRecord

CHATTER = [
    "_googlecast._tcp.local",
    "Living Room._airplay._tcp.local",
    "_universal._sub._ipp._tcp.local",
    "printer.local",
    "5.1.168.192.in-addr.arpa",
    "a.b.c.d.e.f.g.h.ip6.arpa",
    "local",
]


def random_name(rng):
    label = str(uuid.UUID(int=rng.getrandbits(128), version=4))
    near_misses = [
        label[:14] + "1" + label[15:] + ".local",
        label[:19] + "c" + label[20:] + ".local",
        label[:5] + "g" + label[6:] + ".local",
        label + "0.local",
        label + ".local.lan",
        label + ".locale",
        label,
        "www." + label + ".local",
    ]
    return rng.choice([label + ".local", label.upper() + ".LOCAL", rng.choice(near_misses), *CHATTER])


def random_record(rng, name):
    data = rng.choice(
        [
            A(f"10.0.0.{rng.randrange(256)}"),
            AAAA(f"fd00::{rng.randrange(9999)}"),
            TXT("x" * rng.randrange(200)),
            PTR(random_name(rng)),
            SRV(0, 0, 8009, random_name(rng)),
        ]
    )
    ttl = rng.choice([0, 1, 120, 121, 256, 4500, 2**31])
    return RR(name, getattr(QTYPE, type(data).__name__), rng.choice([1, 0x8001, 0x8001, 3]), ttl, data)


def random_packet(rng):
    names = [random_name(rng) for _ in range(rng.randrange(1, 8))]
    is_response = rng.random() < 0.5
    message = DNSRecord(DNSHeader(id=0, bitmap=0x8400 if is_response else 0))
    for _ in range(rng.choice([0, 0, 0, 1] if is_response else [1, 1, 2, 5, 20])):
        kind, klass = rng.choice([1, 1, 28, 255, 12, 257]), rng.choice([1, 0x8001, 3])
        message.add_question(DNSQuestion(rng.choice(names), kind, klass))
    for add in (message.add_answer, message.add_auth, message.add_ar):
        for _ in range(rng.choice([0, 1, 2, 9] if is_response else [0, 0, 0, 1])):
            add(random_record(rng, rng.choice(names)))
    return bytes(message.pack())


def damaged(rng, packet):
    data = bytearray(packet)
    for _ in range(rng.randrange(1, 4)):
        data[rng.randrange(len(data))] = rng.choice([0, 1, 5, 12, 36, 0x40, 0xC0, 0xFF, rng.randrange(256)])
    return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.2 else data)
