"""From DNS to the LAN: NAPTR replies, URIs through to dnsmasq's lines, HTTP and HELD."""

from gwagent.base import ip, names
from gwagent.errors import BadInput, Failure
from gwagent.lis import held as held_client
from gwagent.lis import http as http_client
from gwagent.lis import xml
from gwagent.lis.naptr import Walk
from gwagent.lis.publication import Publication
from tests.fuzz.fuzz_upstream import NEXT, ScriptedNetwork
from tests.fuzz.properties import as_text, assert_domain, is_one_line
from tests.unit import lis_network as fake
from tests.unit.test_lis_held import CHUNKED, OK, START, redirect

TRUSTED = ["lis.example.org", "192.0.2.80"]


def _reply(data, piece):
    connection = fake.Connection(lambda _: data, piece)
    try:
        reply = http_client.request(connection, names.Uri(START), "", "")
        return reply.status, reply.headers, reply.body
    except Failure:
        return None
    finally:
        assert connection.closed


def http(data):
    reply = _reply(data, 2048)
    assert len(data) > http_client.MAX_REPLY or reply == _reply(data, 7)
    if reply:
        status, headers, body = reply
        assert status == 200 or (status > 200 and not body)
        assert len(headers) <= 100
        assert all(is_one_line(name + value) for name, value in headers.items())
        assert len(body) <= min(len(data), http_client.MAX_REPLY)
    return bool(reply)


def http_seeds():
    return [
        fake.ok("hello"),
        b"HTTP/1.0 200\n\nhello",
        CHUNKED + b"2;x=y\r\nhe\r\n03\r\nllo\r\n0\r\n\r\n",
        b"HTTP/1.1 100 Continue\r\n\r\n" + OK + b"X: y\r\n\r\nhello",
        redirect("/b"),
    ]


class _Resolver:
    def addresses(self, host):
        yield ip.parse(fake.LIS_ADDRESS)


def held(data):
    """The HTTP replies to a HELD request and to its redirects."""
    for name, attributes, text in xml.elements(data):
        assert len(attributes) <= 64
        for word in [name, text] + list(attributes) + list(attributes.values()):
            assert len(word) <= 512
            assert is_one_line(word)
    network, message = ScriptedNetwork(data.split(NEXT)), ""
    try:
        held_client.verify(network, _Resolver(), names.Uri(START), lambda uri: uri.objection(True, TRUSTED))
    except Failure as failure:
        message = str(failure)
    assert is_one_line(message), message
    assert message or b"urn:ietf:params:xml:ns:geopriv:held" in data
    assert len(network.connections) <= 5
    assert all(host in TRUSTED for _, _, host in network.connections)  # and so, never without TLS
    assert all(0 <= pause <= 10 for pause in network.pauses)
    return not message


def held_seeds():
    prefixed = '<!DOCTYPE a><!-- b --><h:error %s code="h:timeout"><![CDATA[c]]></h:error>'
    documents = [fake.LOCATION, fake.NOT_LOCATABLE, prefixed % fake.XMLNS.replace("=", ":h=")]
    replies = [OK + b"\r\n" + document.encode() for document in documents]
    targets = ("c?d", "?e", "//192.0.2.80:8443/f", "http://lis.example.org/", "https://other.example/")
    return replies + [redirect(target, 307, "1") + NEXT + replies[0] for target in targets]


def uri(data):
    """A domain, a space and a URI, as a daemon that was taken over might hand them to the root side."""
    domain, _, text = as_text(data).partition(" ")
    try:
        publication = Publication({"uri": text, "domain": domain, "private": True}, False, [])
    except BadInput:
        return False
    written = publication.dnsmasq_lines("lan", {"br-lan": [ip.Prefix(ip.parse("192.168.1.1"), 32)]})
    option, *rest = written[:-1].split("\n")
    assert all("!" <= character <= "~" for character in written.replace("\n", "")), written
    assert option.startswith("dhcp-option=tag:br-lan,213,")
    value = bytes.fromhex(option.split(",", 2)[2].replace(":", ""))
    assert_domain(names.from_wire(value))
    assert bytes.fromhex(publication.option57("lan")) == bytes([0, 57, 0, len(value)]) + value
    zones = sorted({"lan", "1.168.192.in-addr.arpa", "192.168.1.1", names.from_wire(value)})
    rebind = rest[len(zones) :]
    for index, zone in enumerate(zones):
        line = rest[index]
        head, regexp, tail = line.split('"')
        assert (head, tail) == ("naptr-record=%s,100,10,u,LIS:HELD," % zone, "")
        assert regexp.replace("\\\\!", "!") == "!.*!%s!" % text
        assert len(regexp.replace("\\\\", "\\")) <= 255
    assert text.lower().startswith("https://")
    assert not any(character in text for character in "\\'`")
    assert len(rebind) <= 1
    for line in rebind:
        head, host, tail = line.split("/")
        assert (head, tail) == ("rebind-domain-ok=", "")
        assert_domain(host)
        assert text.lower().startswith("https://" + host)
    return True


def uri_seeds():
    uris = (fake.URI, "HTTPS://Link.Example./a!b,c#d", "https://[2001:db8::1]:443", "https://192.0.2.1/%41")
    return [(domain + " " + text).encode() for domain in ("example.net", "10.in-addr.arpa") for text in uris]


class _Zone(fake.Network):
    def __init__(self, data):
        super().__init__()
        self._data = data

    def _dns(self, server, request, over_tcp=False):
        self.queries.append(request)
        return request[:2] + self._data[:2] + request[4:6] + self._data[2:8] + request[12:] + self._data[8:]


def naptr(data):
    """The reply to every DNS question, less its ID and the question, which are copied from the request."""
    network, notes = _Zone(data), []
    uris = list(Walk(fake.resolver(network), notes.append).uris("example.net"))
    assert len(uris) <= 16 * 8
    assert all(is_one_line(text) for text in uris + notes), notes
    try:
        addresses = list(fake.resolver(network).addresses("example.net"))
    except Failure:
        addresses = []
    assert len(addresses) <= 6
    assert all(len(address) in (4, 16) for address in addresses)
    return bool(uris or addresses)


def naptr_seeds():
    name, other = "example.net", "other.example"
    zones = [
        [(name, fake.terminal()), (name, fake.delegation(other)), (other, fake.terminal(order=1))],
        [(name, fake.cname(other)), (other, fake.terminal()), (other, fake.address())],
        [(name, fake.address()), (name, fake.address("2001:db8::1"))],
    ]
    replies = [fake.dns_reply(bytes(12), records) for records in zones]
    replies += [reply.replace(fake.wire(name), b"\xc0\x0c") for reply in replies]
    return [reply[2:4] + reply[6:] for reply in replies]
