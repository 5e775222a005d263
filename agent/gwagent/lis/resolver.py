"""A stub resolver on dnslib."""

import os
import struct

from dnslib import DNSHeader, DNSLabel, DNSQuestion, DNSRecord

from gwagent.base import ip, names
from gwagent.errors import Failure, NoReply
from gwagent.lis.http import Reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from gwagent.system.transport import Network

A, CNAME, AAAA, NAPTR = 1, 5, 28, 35
_NXDOMAIN = 3
_TRUNCATED = 0x200
_CONCLUSIVE = 0x48F  # AA, RA or an error code; an empty reply with none is a referral (RFC 2308 §2.2)
_MAX_ALIASES = 8
_MAX_SERVERS = _MAX_ADDRESSES = 3


class Withheld(Failure):
    """A name for private address space, and no resolver that may hear it."""


class DnsServer:
    """A resolver, and whether it must be reached through the upstream."""

    def __init__(self, address: bytes, port: int = 53, *, via_upstream: bool = False) -> None:
        self.address = address
        self.port = port
        self.via_upstream = via_upstream

    def is_same(self, other: "DnsServer") -> bool:
        return (self.address, self.port, self.via_upstream) == (other.address, other.port, other.via_upstream)


def _name_of(label: "Any") -> str:
    return ".".join([names.ascii_text(part).replace(".", '"') for part in label.label]).lower()


def _zone_string(data: bytes) -> str:
    """A string as a zone file has it (RFC 1035 §5.1), which is also safe for a terminal."""
    text = "".join(
        [chr(byte) if 32 <= byte < 127 else "\\%03d" % byte for byte in data.replace(b"\\", b"\\\\")]
    )
    return '"%s"' % text.replace('"', '\\"')


def _line(record: "Any", kind: str, data: str) -> str:
    """As dig prints it."""
    return "%s. %d IN %s %s" % (_name_of(record.rname), record.ttl, kind, data)


class Naptr:
    """A NAPTR record's fields (RFC 3403 §4.1), from dnslib's form of it."""

    def __init__(self, record: "Any") -> None:
        data = record.rdata
        self.order: int = data.order
        self.preference: int = data.preference
        self.flags = bytes(data.flags).lower()
        self.service = names.ascii_text(data.service).lower()
        self.regexp = bytes(data.regexp)
        self.replacement = _name_of(data.replacement)
        self._record = record

    def line(self) -> str:
        data = self._record.rdata
        strings = " ".join([_zone_string(bytes(each)) for each in (data.flags, data.service, data.regexp)])
        fields = "%d %d %s %s." % (self.order, self.preference, strings, self.replacement)
        return _line(self._record, "NAPTR", fields)


class Reply:
    """A server's reply. A truncated one is not parsed, and holds no records."""

    def __init__(self, data: bytes) -> None:
        flags: int = struct.unpack_from(">H", data, 2)[0]
        self.truncated = bool(flags & _TRUNCATED)
        self.code = flags & 15
        self._records: list[Any] = [] if self.truncated else DNSRecord.parse(data).rr
        self.is_referral = not (self._records or flags & _CONCLUSIVE)

    def records(self, name: str, kind: int) -> "list[Any]":
        return [
            record
            for record in self._records
            if record.rtype == kind and record.rclass == 1 and record.rdata and _name_of(record.rname) == name
        ]


class Answer:
    """What a query led to: dnslib's records, their least TTL and, in words, any alias and why none came."""

    def __init__(self, records: "list[Any]", ttl: int, story: str, aliases: list[str]) -> None:
        self.records = records
        self.aliases = aliases  # the CNAMEs that were followed, as dig prints them
        self.ttl = ttl
        self.story = story


def matching_reply(data: bytes, request: bytes) -> Reply | None:
    """The reply, if it is sound and answers the request (RFC 5452 §9.1)."""
    if len(data) < len(request):
        return None
    is_response = data[2] & 0xF8 == 0x80
    same_id = data[:2] == request[:2]
    same_question = data[4:6] == b"\0\x01" and data[12 : len(request)].lower() == request[12:].lower()
    if not (is_response and same_id and same_question):
        return None
    try:
        return Reply(data)
    except Exception:  # dnslib has no one type for damage
        return None


class Resolver:
    """Asks the servers in turn, the last good one first, and loses patience when all stay silent."""

    def __init__(self, network: "Network", servers: "Callable[[bool], list[DnsServer]]") -> None:
        """`servers` gives the servers for ordinary names or, given true, for those of private space."""
        self._network = network
        self._servers = servers
        self._last_good: DnsServer | None = None
        self._silences = 0

    def _over_tcp(self, server: DnsServer, request: bytes) -> Reply:
        connection = self._network.connect(server.address, server.port, 5000, bound=server.via_upstream)
        try:
            connection.send(struct.pack(">H", len(request)) + request)
            reader = Reader(connection, 65537)
            reply = matching_reply(reader.take(struct.unpack(">H", reader.take(2))[0]), request)
        finally:
            connection.close()
        if reply is None or reply.truncated:
            raise Failure("a bad reply over TCP")
        return reply

    def _ask_one(self, server: DnsServer, name: str, kind: int, wait: int) -> Reply:
        header = DNSHeader(id=struct.unpack("H", os.urandom(2))[0], rd=1)
        question = DNSQuestion(DNSLabel(tuple([label.encode() for label in name.split(".")])), kind)
        request = bytes(DNSRecord(header, q=question).pack())
        reply = self._network.exchange(
            server.address,
            server.port,
            request,
            lambda data: matching_reply(data, request),
            (wait,),
            server.via_upstream,
        )
        if reply.truncated:
            reply = self._over_tcp(server, request)
        if reply.code not in (0, _NXDOMAIN):
            raise Failure({2: "SERVFAIL", 5: "REFUSED"}.get(reply.code, "an error"))
        if reply.is_referral:
            raise Failure("it does not recurse")
        return reply

    def _ask(self, name: str, kind: int) -> Reply:
        private = names.is_private_name(name)
        servers = self._servers(private)[:_MAX_SERVERS]
        if not servers and private:  # RFC 6598 §4, RFC 7216 §6
            raise Withheld("not asked: private address space is only for the ISP's own resolver")
        last_good = self._last_good
        if last_good:
            others = [server for server in servers if not server.is_same(last_good)]
            if len(others) < len(servers):
                servers = [last_good] + others
        problem, silent = "there is no DNS server to ask", False
        for wait in (1500, 3000) if self._silences < 2 else (1500,):
            for server in servers:
                try:
                    reply = self._ask_one(server, name, kind, wait)
                    self._last_good, self._silences = server, 0
                    return reply
                except Failure as failure:
                    problem = "DNS server %s: %s" % (ip.text(server.address), failure)
                    silent = isinstance(failure, NoReply)
        if silent:
            self._silences += 1
        raise Failure(problem)

    def query(self, name: str, kind: int) -> Answer:
        """Follows aliases within a reply, and asks again where a reply leaves off."""
        ttl, story, aliases = 86400, "", [name]
        followed: list[str] = []
        asked, reply = name, self._ask(name, kind)
        while True:
            found = reply.records(name, kind)
            if found:
                return Answer(found, min([ttl] + [record.ttl for record in found]), story, followed)
            cnames = reply.records(name, CNAME)
            if cnames:
                name, ttl = _name_of(cnames[0].rdata.label), min(ttl, cnames[0].ttl)
                followed.append(_line(cnames[0], "CNAME", name + "."))
                is_valid = names.domain(name.replace("/", "-"))  # RFC 2317 §4 puts slashes in names
                if name in aliases or len(aliases) > _MAX_ALIASES or not is_valid:
                    return Answer([], ttl, "its CNAMEs loop, run too long or lead to no valid name", followed)
                aliases.append(name)
                story = "an alias of %s; " % name
            elif reply.code == _NXDOMAIN:
                return Answer([], ttl, story + "no such name (NXDOMAIN)", followed)
            elif name == asked:
                return Answer([], ttl, story + "no records of that type", followed)
            else:
                asked, reply = name, self._ask(name, kind)

    def addresses(self, host: str) -> "Iterator[bytes]":
        literal = ip.parse("127.0.0.1" if host == "localhost" else host)  # RFC 6761 §6.3
        if literal:
            yield literal
            return
        failure, found = None, False
        for kind in (A, AAAA):
            try:
                records = self.query(host, kind).records
            except Failure as error:
                failure, records = error, []
            for record in records[:_MAX_ADDRESSES]:
                found = True
                yield bytes(record.rdata.data)
        if failure and not found:
            raise failure
