"""A stand-in for transport.Network, with DNS and HELD servers behind it, that sends nothing anywhere."""

import struct

from gwagent.base import ip
from gwagent.errors import Failure, NoReply
from gwagent.lis.discovery import Discovery
from gwagent.lis.resolver import DnsServer, Resolver

URI = "https://lis.example.org:4802/?c=ex"
RESOLVER, SECOND_RESOLVER, LIS_ADDRESS = "192.0.2.53", "192.0.2.54", "192.0.2.80"
SILENT, SERVFAIL, REFERRAL, TRUNCATED = None, 0x8182, 0x8100, 0x8380
XMLNS = 'xmlns="urn:ietf:params:xml:ns:geopriv:held"'
LOCATION = (
    '<?xml version="1.0"?><locationResponse %s><presence xmlns="urn:ietf:params:xml:ns:pidf">'
    "<Point><pos>-34.407 150.88001</pos></Point></presence></locationResponse>" % XMLNS
)
NOT_LOCATABLE = '<error %s code="notLocatable"/>' % XMLNS


def failure_of(action, *arguments, kind=Failure):
    try:
        action(*arguments)
    except kind as error:
        return str(error)
    raise AssertionError("no failure for %r" % (arguments,))


def counted(text):
    return bytes([len(text.encode())]) + text.encode()


def wire(name):
    return b"".join([counted(label) for label in name.split(".") if label]) + b"\0"


def naptr(order, preference, flags, service, regexp, replacement, ttl=3600):
    fields = counted(flags) + counted(service) + counted(regexp) + wire(replacement)
    return 35, ttl, struct.pack(">HH", order, preference) + fields


def terminal(uri=URI, order=100, preference=10, ttl=3600):
    return naptr(order, preference, "u", "LIS:HELD", "!.*!%s!" % uri, "", ttl)


def delegation(target, order=100, ttl=3600):
    return naptr(order, 10, "", "LIS:HELD", "", target, ttl)


def cname(target, ttl=3600):
    return 5, ttl, wire(target)


def address(text=LIS_ADDRESS):
    return 28 if ":" in text else 1, 3600, ip.parse(text)


def dns_reply(request, records, flags=0x8180):
    """`records` are pairs of a name and a record."""
    body = [
        wire(name) + struct.pack(">HHIH", kind, 1, ttl, len(data)) + data
        for name, (kind, ttl, data) in records
    ]
    return request[:2] + struct.pack(">5H", flags, 1, len(body), 0, 0) + request[12:] + b"".join(body)


def ok(body):
    return ("HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)).encode()


class Connection:
    def __init__(self, answer, piece=2048):
        self.closed = False
        self._answer, self._piece, self._data = answer, piece, b""

    def send(self, data):
        self._data = self._answer(data)

    def receive(self):
        piece, self._data = self._data[: self._piece], self._data[self._piece :]
        return piece

    def close(self):
        self.closed = True


class Network:
    """`zone` maps a name to its records, or to a fault. `pages` maps a path to a reply, or to a Failure."""

    def __init__(self, zone=None, pages=None):
        self.zone = {"lis.example.org": [address()]}
        self.zone.update(zone or {})
        self.pages = pages or {}
        self.faults = {}  # by DNS server
        self.gateway = {}  # by port: a function from a request to its reply
        self.queries, self.connections, self.requests, self.pauses = [], [], [], []
        self.deadline = self
        self.most_queries = 1000

    def left(self):
        return len(self.queries) < self.most_queries

    def asked(self):
        return [name for _, name, kind in self.queries if kind == 35]

    def paths(self):
        return [request.split()[1] for request in self.requests]

    def _dns(self, server, request, over_tcp=False):
        labels, rest = [], request[12:]
        while rest[0]:
            labels.append(rest[1 : 1 + rest[0]].decode())
            rest = rest[1 + rest[0] :]
        name, kind = ".".join(labels), rest[2]
        self.queries.append((server, name, kind))
        records = self.zone.get(name, 0x8183)
        if server in self.faults and not over_tcp:
            records = self.faults[server]
        if not isinstance(records, list):
            return records and dns_reply(request, [], records)
        return dns_reply(request, [(name, record) for record in records if record[0] in (kind, 5)])

    def exchange(self, server, port, request, accept, waits, bound=True, group=b""):
        reply = (
            self._dns(ip.text(server), request)
            if port == 53
            else self.gateway.get(port, lambda _: b"")(request)
        )
        result = accept(reply) if reply else None
        if result is None:
            raise NoReply("no reply")
        return result

    def _http(self, request):
        self.requests.append(request.decode())
        page = self.pages.get(self.paths()[-1], ok(LOCATION))
        if isinstance(page, Failure):
            raise page
        return page

    def connect(self, server, port, milliseconds, host="", bound=True):
        def dns(request):
            reply = self._dns(ip.text(server), request[2:], True)
            return struct.pack(">H", len(reply)) + reply

        self.connections.append((ip.text(server), port, host))
        return Connection(dns if port == 53 else self._http)

    def pause(self, seconds):
        self.pauses.append(seconds)


def resolver(network):
    return Resolver(
        network,
        lambda _: [DnsServer(ip.parse(text), via_upstream=True) for text in (RESOLVER, SECOND_RESOLVER)],
    )


def upstream(own="192.0.2.75", **changes):
    fields = {
        "device": "wan",
        "ipv4": [] if ":" in own else [own],
        "ipv6": [own] if ":" in own else [],
        "delegated": [],
        "gateway4": "",
        "lengths": [24],
        "resolvers": [RESOLVER],
    }
    return dict(fields, **changes)


def discover(network, dhcp4=(), dhcp6=(), **changes):
    def ask_dhcp(ipv6):
        options = dhcp6 if ipv6 else dhcp4
        if options is SILENT:
            raise NoReply("no reply")
        return dict(options)

    lists = "domains addresses not_locatable dns_servers system_resolvers stun_servers trusted_hosts"
    job = {name: [] for name in lists.split()}
    job.update(upstream=upstream(), current=None, lease4={}, lease6={}, allow_http=False)
    job.update(chosen_servers=[], detailed=False)
    return Discovery(network, dict(job, **changes), ask_dhcp).run()
