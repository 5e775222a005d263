"""Names, URIs, DHCP and the outer address, by the RFCs' examples. Runs on every interpreter."""

import struct

from gwagent.base import ip, names
from gwagent.errors import Failure
from gwagent.lis import dhcp, outer, upnp, xml
from tests.unit.lis_network import Network, failure_of, ok

EXAMPLE = bytes.fromhex("076578616d706c6503636f6d00")
TRANSACTION, HARDWARE = b"\x01\x02\x03\x04", b"\x02\0\0\0\0\x01"
GATEWAY, OWN, OUTER = ip.parse("192.168.0.1"), ip.parse("192.168.0.2"), ip.parse("192.0.2.1")
STUN_TRANSACTION = bytes.fromhex("b7e7a701bc34d686fa87dfae")


def ack(options, file=b"", sname=b"", kind=b"\x05"):
    fixed = b"\x02\x01\x06\0" + TRANSACTION + bytes(36) + (sname + bytes(64))[:64] + (file + bytes(128))[:128]
    return b"\x45" + bytes(27) + fixed + b"\x63\x82\x53\x63\x35\x01" + kind + options + b"\xff"


def reply6(options):
    return bytes(48) + b"\x07" + TRANSACTION[:3] + options


def stun(value, kind=b"\x01\x01"):
    attributes = (
        b"\x80\x22\0\x0btest vector " + struct.pack(">HH", 0x20, len(value) // 2) + bytes.fromhex(value)
    )
    return kind + struct.pack(">H", len(attributes)) + b"\x21\x12\xa4\x42" + STUN_TRANSACTION + attributes


def sums_to_ones(data):
    return sum([byte << (0 if at & 1 else 8) for at, byte in enumerate(data)]) % 0xFFFF == 0


def test_the_access_domain_of_rfc_5986():
    assert names.to_wire("example.com") == EXAMPLE
    assert names.from_wire(dhcp.options4(ack(b"\xd5\x0d" + EXAMPLE), TRANSACTION)[213]) == "example.com"
    options = dhcp.options6(reply6(b"\0\x02\0\x01x\0\x39\0\x0d" + EXAMPLE), TRANSACTION)
    assert names.from_wire(options[57]) == "example.com"


def test_an_access_domain_in_any_other_form_is_rejected():
    forms = [EXAMPLE[:-1], EXAMPLE + b"\0", EXAMPLE + b"x", b"\x03lis\xc0\0", b"example.com", b"", b"\0"]
    forms += [
        b"\x03a.b\0",
        b"\x03a\nb\0",
        b"\x02\xff\xfe\0",
        b"\x40" + b"a" * 64 + b"\0",
        b"\x01a" * 128 + b"\0",
    ]
    for data in forms:
        assert names.from_wire(data) == "", data
    assert len(names.from_wire(b"\x01a" * 127 + b"\0")) == 253


def test_split_options_are_joined_as_in_rfc_3396():
    assert dhcp.options4(ack(b"\x43\x07/diskle\0\x43\x06ss/foo"), TRANSACTION)[67] == b"/diskless/foo"
    parts = b"\x34\x01\x03\xd5\x04" + EXAMPLE[:4], b"\xd5\x04" + EXAMPLE[4:8], b"\xd5\x05" + EXAMPLE[8:]
    assert dhcp.options4(ack(*parts), TRANSACTION)[213] == EXAMPLE
    assert 213 not in dhcp.options4(ack(b"", parts[1], parts[2]), TRANSACTION)


def test_only_the_reply_to_our_dhcp_request_counts():
    assert dhcp.options4(ack(b""), b"else") is None
    assert dhcp.options4(ack(b"", kind=b"\x06"), TRANSACTION) is None
    assert dhcp.options6(reply6(b"\0\x02\0\x01x"), b"else") is None
    assert dhcp.options6(reply6(b"\0\x39\0\x0d" + EXAMPLE), TRANSACTION) is None  # no server identifier


def test_a_dhcp_reply_cut_anywhere_gives_no_part_of_an_option():
    packet4, packet6 = ack(b"\xd5\x0d" + EXAMPLE)[:-1], reply6(b"\0\x02\0\x01x\0\x39\0\x0d" + EXAMPLE)
    for parse, packet, code in ((dhcp.options4, packet4, 213), (dhcp.options6, packet6, 57)):
        for size in range(len(packet)):
            assert code not in (parse(packet[:size], TRANSACTION) or {})


def test_dhcp_requests_ask_for_the_domain_and_have_good_checksums():
    packet = dhcp.inform(OWN, HARDWARE, TRANSACTION)
    assert b"\x35\x01\x08\x37\x03\xd5\x0f\x06" in packet[268:]
    assert sums_to_ones(packet[:20])
    assert sums_to_ones(packet[12:20] + b"\0\x11" + packet[24:26] + packet[20:])
    for hardware in (HARDWARE, b""):
        packet = dhcp.information_request(ip.parse("fe80::1"), hardware, TRANSACTION)
        options = dhcp.split_options6(packet[52:])
        assert (packet[48], options[6][:2], 1 in options) == (11, b"\0\x39", bool(hardware))
        assert sums_to_ones(packet[8:40] + b"\0\x11" + packet[44:46] + packet[40:])


def test_the_reverse_names_of_rfc_7216():
    expected = [name + ".in-addr.arpa" for name in ("75.2.0.192", "2.0.192", "0.192")]
    assert names.reverse_names(ip.parse("192.0.2.75")) == expected
    starts = ["5.b.f.d.9.2.4.4.3.9.a.3.4.e.8.2." + "0." * 8, "0." * 8, "0." * 6, "0." * 4, ""]
    expected = [start + "8.b.d.0.1.0.0.2.ip6.arpa" for start in starts]
    assert names.reverse_names(ip.parse("2001:DB8::28e4:3a93:4429:dfb5")) == expected


def test_which_reverse_names_are_private():
    private = "10.1.2.3 100.64.0.1 100.127.0.1 172.31.0.1 192.168.1.1 169.254.1.1 fd00::1 fe80::1"
    public = "100.63.0.1 100.128.0.1 172.32.0.1 192.0.2.1 2001:db8::1"
    for text in private.split() + public.split():
        for name in names.reverse_names(ip.parse(text)):
            assert names.is_private_name(name) == (text in private.split()), name


def test_the_parts_of_a_uri():
    for text, parts in (
        ("https://LIS.example.org:4802/?c=ex", ("https", "lis.example.org", 4802, "/?c=ex")),
        ("HTTP://a.example?b#c", ("http", "a.example", 80, "/?b")),
        ("https://[2001:db8::1]", ("https", "2001:db8::1", 443, "/")),
    ):
        uri = names.Uri(text)
        assert (uri.scheme, uri.host, uri.port, uri.path) == parts


def test_unsafe_uris_are_refused():
    texts = [
        "https://a.example/x%sy" % text for text in ('"', "'", "\n", "\0", " ", "\\", "`", "<", "$(", "é")
    ]
    texts += ["https://" + rest for rest in ("", "u@a.example/", "a,b/", "a:0/", "a:65536/", "a:x/", "[::1/")]
    for text in texts + ["sip:a.example", "ftp://a.example/", "https://\u212a.example/"]:  # lower() gives k
        assert failure_of(names.Uri, text, kind=ValueError)


def test_a_regexp_holds_250_octets_of_uri():
    assert len(names.Uri("https://a/" + "x" * 240).regexp()) == 255
    assert names.Uri("https://a/" + "x" * 241).regexp() == names.Uri("https://a/!" + "x" * 239).regexp() == ""


def test_the_stun_replies_of_rfc_5769():
    assert outer.stun_reply(stun("0001a147e112a643"), STUN_TRANSACTION) == OUTER
    found = outer.stun_reply(stun("0002a1470113a9faa5d3f179bc25f4b5bed2b9d9"), STUN_TRANSACTION)
    assert ip.text(found) == "2001:db8:1234:5678:11:2233:4455:6677"


def test_other_stun_replies_give_no_address():
    good = stun("0001a147e112a643")
    assert outer.stun_reply(good, bytes(12)) is None
    for reply in [stun("0001a147e112a643", b"\x01\x11")] + [good[:size] for size in range(20, len(good))]:
        assert "no address" in failure_of(outer.stun_reply, reply, STUN_TRANSACTION)


def test_the_nat_pmp_exchange_of_rfc_6886():
    network = Network()
    network.gateway[5351] = {b"\0\0": bytes.fromhex("0080000000000001c0000201")}.get
    assert outer.by_nat_pmp(network, GATEWAY, OWN) == OUTER
    assert "code 3" in failure_of(outer.nat_pmp_reply, bytes.fromhex("0080000300000001c0000201"))
    assert outer.nat_pmp_reply(b"\0\x80") is None


def test_pcp_maps_briefly_and_then_deletes_its_mapping():
    requests = []

    def answer(request):
        requests.append(request)
        return b"\x02\x81" + bytes(22) + request[24:56] + OUTER

    network = Network()
    network.gateway[5351] = answer
    assert outer.by_pcp(network, GATEWAY, OWN) == OUTER
    assert [(len(sent), sent[7], sent[20:24]) for sent in requests] == [(60, 10, OWN), (60, 0, OWN)]
    assert requests[0][24:] == requests[1][24:]
    assert outer.pcp_reply(answer(requests[0]), b"other nonce!") is None
    assert "does not speak" in failure_of(outer.pcp_reply, b"\0\x81\0\x01" + bytes(4), bytes(12))


def test_upnp_talks_to_the_gateway_alone():
    def gateway(location, control):
        kind = "<serviceType>urn:schemas-upnp-org:service:WANIPConnection:1</serviceType>"
        description = "<root><service>%s<controlURL>%s</controlURL></service></root>" % (kind, control)
        answer = "<s:Body><NewExternalIPAddress>192.0.2.1</NewExternalIPAddress></s:Body>"
        network = Network(pages={"/root.xml": ok(description), "/control": ok(answer)})
        network.gateway[1900] = lambda _: (
            "HTTP/1.1 200 OK\r\nLOCATION: %s/root.xml\r\n\r\n" % location
        ).encode()
        return network

    home, away = "http://192.168.0.1:5000", "http://192.0.2.9"
    assert upnp.by_upnp(gateway(home, "control"), GATEWAY, OWN) == OUTER
    for network in (gateway(away, "control"), gateway(home, away + "/control"), gateway(home, "a b")):
        assert failure_of(upnp.by_upnp, network, GATEWAY, OWN, kind=Failure)
        assert all(connection[0] == "192.168.0.1" for connection in network.connections)


def test_xml_gives_up_on_a_tag_with_endless_attributes():
    assert list(xml.elements(b"<a b='>' c = \"&amp;\">d</a>")) == [("a", {"b": ">", "c": "&"}, "d")]
    assert list(xml.elements(b"<a" + b' b=""' * 12000 + b">")) == []
