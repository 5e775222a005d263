"""Which records go into sharing's responses."""

from gwagent.mdns.reader import parent
from gwagent.mdns.scanner import ANY, IN, PTR, SRV, TXT, A
from gwagent.mdns.writer import (
    BOTH,
    FLUSH,
    LEGACY_TTL,
    NSEC,
    ONLY_A,
    ONLY_AAAA,
    RESPONSE,
    Packet,
)
from gwagent.share.names import LOCAL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.mdns.segment import Asker
    from gwagent.share.offer import Offer, Parts

    Row = tuple[bytes, int, int, bytes]  # a record's name, type, TTL and data

_NSEC_SIZE, _NSEC_TTL = 20, 30  # short, since the other family may yet come


def rows(now: int, offer: "Offer", parts: "Parts") -> "list[Row]":
    """The living records of those parts, the PTR records first: Android ignores an SRV that comes before."""
    found: list[Row] = []
    srv = None
    for record in offer.records if offer.kind == SRV else ():
        if record.kind == SRV:
            srv = record
        elif record.kind == PTR and record.key in parts:
            found.append((record.name, PTR, record.remaining(now), offer.name))
    if srv and SRV in parts:
        found.append((offer.name, SRV, srv.remaining(now), offer.data_of(srv)))
    if srv and TXT in parts:  # to have none is to have an empty one (RFC 6763 §6.1)
        texts = [
            (offer.name, TXT, each.remaining(now), each.data) for each in offer.records if each.kind == TXT
        ]
        found += texts or [(offer.name, TXT, srv.remaining(now), b"\0")]
    return [row for row in found if row[2] > 0]


def address_rows(now: int, host: "Offer") -> "list[Row]":
    found = [(host.name, record.kind, record.remaining(now), record.data) for record in host.records]
    return [row for row in found if row[2] > 0]


def host_in(offer: "Offer", parts: "Parts") -> "Offer | None":
    return offer if offer.kind == A else offer.host if SRV in parts else None


class Response:
    """A multicast response, with room kept at its end for an NSEC record for each host."""

    def __init__(self) -> None:
        self.packet = Packet(RESPONSE)
        self._hosts: list[Offer] = []
        self._denied: list[Offer] = []

    def add(self, now: int, found: "list[Row]", host: "Offer | None" = None) -> bool:
        """All or nothing. A host's addresses stay together, since Android flushes both families at once."""
        packet, mark = self.packet, self.packet.mark()
        host = None if host in self._hosts else host
        for name, kind, ttl, data in found + address_rows(now, host) if host else found:
            # Many hosts have a PTR of one name, so it never flushes (RFC 6762 §10.2).
            packet.add(name, kind, IN if kind == PTR else FLUSH, ttl, data)
        denied = self._denied + [host] if host and _bitmap(host) else self._denied
        if not packet.fits(mark, _NSEC_SIZE * len(denied)):
            return False
        self._denied = denied
        if host:
            self._hosts.append(host)
            host.was_said = True
        return True

    def finish(self) -> bytes:
        for host in self._denied:
            self.packet.add(host.name, NSEC, FLUSH, _NSEC_TTL, _bitmap(host), True)
            host.was_denied = True
        return self.packet.finish()


def _bitmap(host: "Offer") -> bytes:
    """Chromium waits 3 s for a family that is not denied. Apple keeps a denial until another replaces it."""
    if parent(host.key) != LOCAL:  # it may be the service's own name, which has other records
        return b""
    first = host.records[0].kind
    for record in host.records:
        if record.kind != first:
            return BOTH if host.was_denied else b""
    return ONLY_A if first == A else ONLY_AAAA


def spread(now: int, found: "list[Row]", host: "Offer | None" = None) -> list[bytes]:
    """For records that need more than one packet."""
    responses = [Response()]
    for some, its_host in [([row], None) for row in found] + [([], host)]:
        if not responses[-1].add(now, some, its_host):
            responses.append(Response())
            responses[-1].add(now, some, its_host)
    return [response.finish() for response in responses if response.packet.answers]


def legacy_reply(asker: "Asker", found: "list[Row]") -> bytes:
    """With the asker's ID and question, no flush and short TTLs (RFC 6762 §6.7). A long TXT is left out."""
    packet = Packet(RESPONSE, asker.ident)
    packet.ask(asker.name, asker.kind, asker.klass)
    named = [row for row in found if row[0].lower() == asker.key]
    answers = [row for row in named if asker.kind in (row[1], ANY)] or named
    others = [row for row in found if row not in answers and row[1] != TXT]
    others += [row for row in found if row not in answers and row[1] == TXT]
    for row in answers + others:
        mark = packet.mark()
        packet.add(row[0], row[1], IN, min(row[2], LEGACY_TTL), row[3], row not in answers)
        if not packet.fits(mark):
            break
    return packet.finish() if packet.answers else b""
