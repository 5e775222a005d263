"""What the WAN's neighbours reply: DHCP, STUN, PCP, NAT-PMP and UPnP."""

from gwagent.base import ip, names
from gwagent.errors import Failure
from gwagent.lis import dhcp as dhcp_codec
from gwagent.lis import outer
from gwagent.lis.upnp import by_upnp
from tests.fuzz.properties import assert_domain, is_one_line
from tests.unit import test_lis_codecs as examples
from tests.unit.lis_network import Connection, Network
from tests.unit.test_lis_codecs import EXAMPLE, GATEWAY, OUTER, OWN, STUN_TRANSACTION, TRANSACTION

NONCE = b"twelve bytes"
NEXT = b"\n--\n"


def dhcp(data):
    options4, options6 = dhcp_codec.options4(data, TRANSACTION), dhcp_codec.options6(data, TRANSACTION)
    assert not options4 or TRANSACTION in data
    assert not options6 or data[49:52] == TRANSACTION[:3]
    for options in (options4 or {}, options6 or {}, dhcp_codec.split_options6(data)):
        assert sum([len(value) for value in options.values()]) <= len(data)
    for value in (data, (options4 or {}).get(213, b""), (options6 or {}).get(57, b"")):
        name = names.from_wire(value)
        if name:
            assert_domain(name)
            assert names.to_wire(name) == value.lower(), value
            assert names.is_private_name(name) in (False, name.endswith(".arpa"))
    name = names.domain(names.ascii_text((options4 or {}).get(15, b"")))
    if name:
        assert_domain(name)
    return bool(options4 or options6)


def dhcp_seeds():
    split = b"\x34\x01\x03\xd5\x04" + EXAMPLE[:4], b"\xd5\x04" + EXAMPLE[4:8], b"\xd5\x05" + EXAMPLE[8:]
    return [
        examples.ack(b"\x0f\x0bexample.net\x06\x04" + GATEWAY + b"\xd5\x0d" + EXAMPLE),
        examples.ack(*split),
        examples.reply6(b"\0\x02\0\x01x\0\x39\0\x0d" + EXAMPLE),
        dhcp_codec.inform(OWN, examples.HARDWARE, TRANSACTION),
    ] + [names.to_wire(names.reverse_names(ip.parse(text))[1]) for text in ("10.1.2.3", "fd00::1")]


def _address(read, *arguments):
    try:
        return read(*arguments)
    except Failure as failure:
        message = str(failure)
    assert is_one_line(message), message
    return None


def stun(data):
    address = _address(outer.stun_reply, data, STUN_TRANSACTION)
    if address is not None:
        assert (data[:2], data[8:20]) == (b"\x01\x01", STUN_TRANSACTION)
        assert len(address) in (4, 16)
        assert bytes([byte ^ key for byte, key in zip(address, data[4:20])]) in data[28:]
        assert ip.parse(ip.text(address)) == address
    return bool(address)


def stun_seeds():
    values = ("0001a147e112a643", "0002a1470113a9faa5d3f179bc25f4b5bed2b9d9")
    return [examples.stun(value, kind) for value in values for kind in (b"\x01\x01", b"\x01\x11")]


def pcp(data):
    address = _address(outer.pcp_reply, data, NONCE)
    if address is not None:
        assert (data[:2], data[3], data[24:36]) == (b"\x02\x81", 0, NONCE)
        assert (len(address), address) == (4, data[56:60])
    return bool(address)


def pcp_seeds():
    return [b"\x02\x81" + bytes(22) + NONCE + bytes(18) + b"\xff\xff" + OUTER, b"\0\x81\0\x01" + bytes(4)]


def nat_pmp(data):
    address = _address(outer.nat_pmp_reply, data)
    if address is not None:
        assert (data[:4], len(address), address) == (b"\0\x80\0\0", 4, data[8:12])
    return bool(address)


def nat_pmp_seeds():
    return [b"\0\x80\0" + bytes([code]) + bytes(4) + OUTER for code in (0, 3)]


class ScriptedNetwork(Network):
    """Answers each HTTP request with the next reply, and with the last one from then on."""

    def __init__(self, replies):
        super().__init__()
        self._replies = replies

    def _http(self, request):
        lines = request.decode().split("\r\n")
        assert all(is_one_line(line) for line in lines), request
        assert len(lines[0].split()) == 3, request
        assert lines.count("") == (2 if lines[0].startswith("GET") else 1), request
        self.requests.append(request)
        return self._replies[min(len(self.requests), len(self._replies)) - 1]

    def connect(self, server, port, milliseconds, host="", bound=True):
        assert 0 < port < 65536
        self.connections.append((ip.text(server), port, host))
        return Connection(self._http)


def upnp(data):
    """The reply to the search, then the body of each HTTP reply."""
    parts = data.split(NEXT)
    network = ScriptedNetwork([b"HTTP/1.1 200 OK\r\n\r\n" + body for body in parts[1:] or [b""]])
    network.gateway[1900] = lambda _: parts[0]
    address = _address(by_upnp, network, GATEWAY, OWN)
    assert len(network.connections) <= 4
    assert all(connection[0] == ip.text(GATEWAY) for connection in network.connections)
    assert address is None or (len(address) in (4, 16) and any(address))
    return bool(address)


def upnp_seeds():
    found = b"HTTP/1.1 200 OK\r\nST: upnp:rootdevice\r\nLOCATION: http://192.168.0.1:5000/root.xml\r\n\r\n"
    service = (
        "<service><serviceType>urn:schemas-upnp-org:service:WANIPConnection:1</serviceType>"
        "<controlURL>%s</controlURL></service>"
    )
    answer = b"<s:Body><NewExternalIPAddress>192.0.2.1</NewExternalIPAddress></s:Body>"
    controls = ("control", "/ctl?a=1&amp;b", "//192.168.0.1:80/c", "http://192.0.2.9/c")
    return [NEXT.join([found, (service % control).encode() * 2, b"<fault/>", answer]) for control in controls]
