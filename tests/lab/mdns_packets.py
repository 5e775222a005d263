"""Packets as real clients build them, made with dnslib so that they owe nothing to the agent's code."""

import uuid

from dnslib import AAAA, QTYPE, RR, A, DNSHeader, DNSQuestion, DNSRecord

IN = 1
IN_FLUSH = IN_UNICAST = 0x8001  # the top bit of the class: cache flush in a record, QU in a question


def new_name():
    return f"{uuid.uuid4()}.local"


def query(*names, types=("A",), qclass=IN, ident=0):
    questions = [DNSQuestion(name, getattr(QTYPE, kind), qclass) for name in names for kind in types]
    return bytes(DNSRecord(DNSHeader(id=ident, bitmap=0), questions=questions).pack())


def address_record(name, address, ttl=120):
    kind, data = (QTYPE.AAAA, AAAA) if ":" in address else (QTYPE.A, A)
    return RR(name, kind, IN_FLUSH, ttl, data(address))


def response(*answers, additional=()):
    return bytes(DNSRecord(DNSHeader(id=0, bitmap=0x8400), rr=list(answers), ar=list(additional)).pack())
