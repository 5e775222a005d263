"""Which records go into the relay's packets."""

from gwagent.mdns.reader import Record, remaining
from gwagent.mdns.scanner import AAAA, IN, PTR, A
from gwagent.mdns.segment import Asker
from gwagent.mdns.writer import FLUSH, LEGACY_TTL, NSEC, ONLY_A, ONLY_AAAA, QUERY, RESPONSE, Packet


def bundle(now: int, records: list[Record]) -> bytes:
    """A multicast response. Its addresses are all of one host's, so an NSEC denies a family that it lacks."""
    packet = Packet(RESPONSE)
    for record in records:  # many hosts have a PTR of one name, so it never flushes (RFC 6762 §10.2)
        packet.add(
            record.name, record.kind, IN if record.kind == PTR else FLUSH, remaining(now, record), record.data
        )
    families = {record.kind: record for record in records if record.kind in (A, AAAA)}
    for only in families.values() if len(families) == 1 else ():
        packet.add(
            only.name, NSEC, FLUSH, remaining(now, only), ONLY_A if only.kind == A else ONLY_AAAA, True
        )
    return packet.finish()


def legacy_bundle(now: int, asker: Asker, records: list[Record]) -> bytes:
    """A unicast reply, with the asker's ID and question, no flush and short TTLs (RFC 6762 §6.7)."""
    packet = Packet(RESPONSE, asker.ident)
    packet.ask(asker.name, asker.kind, asker.klass)
    named = [record for record in records if record.key == asker.key]
    answers = [record for record in named if record.kind == asker.kind] or named
    for record in answers + [record for record in records if record not in answers]:
        ttl = min(remaining(now, record), LEGACY_TTL)
        packet.add(record.name, record.kind, IN, ttl, record.data, record not in answers)
    return packet.finish()


def goodbyes(records: list[Record]) -> list[bytes]:
    """As few packets as hold them. Without flush, which would remove a host's other addresses too."""
    packets = [Packet(RESPONSE)]
    for record in records:
        mark = packets[-1].mark()
        packets[-1].add(record.name, record.kind, IN, 0, record.data)
        if not packets[-1].fits(mark):
            packets.append(Packet(RESPONSE))
            packets[-1].add(record.name, record.kind, IN, 0, record.data)
    return [packet.finish() for packet in packets if packet.answers]


def queries(questions: list[tuple[bytes, int]]) -> list[bytes]:
    """For each name and type. They ask for multicast replies, since our sockets hear no others."""
    packets = [Packet(QUERY)]
    for name, kind in questions:
        mark = packets[-1].mark()
        packets[-1].ask(name, kind)
        if not packets[-1].fits(mark):
            packets.append(Packet(QUERY))
            packets[-1].ask(name, kind)
    return [packet.finish() for packet in packets if packet.questions]
