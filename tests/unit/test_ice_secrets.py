"""What redact or conceal hides in one place stays in no other. Runs on every interpreter."""

import json

from gwagent.base import ip
from gwagent.ice.stats import redact
from tests.unit.home import uuid
from tests.unit.test_ice_text import NAMES, conceal, error_of, stat

LINE = "candidate:%s 1 udp 2 %s 5000 typ %s"
# Each with @ for an address, as browsers and the libraries that collect statistics write them.
PLACES = (
    json.dumps({"sdp": "v=0\r\nc=IN IP4 @\r\na=" + LINE % (1, "@", "host") + "\r\n"}),
    json.dumps({"I1-address": {"statsType": "local-candidate", "values": json.dumps(["@", "@"])}}),
    json.dumps(["getstats", "PC_0", {"I1": {"ip": "@"}}]),
    json.dumps({"log": "sent " + json.dumps({"text": "to\n@\tfrom \u2018@\u2019."}), "@": "a name"}),
    json.dumps({"url": "wss://[@]:3000/", "label": "address:@", "zone": "@%eth0", "prefix": "@/24"}),
)


def redacted(text):
    return redact(text, [ip.Prefix(ip.parse("2001:db8:1::1"), 64)])


def test_an_address_that_no_candidate_signals_stays_nowhere():
    for place in PLACES:
        for address in ("192.168.2.11", "203.0.113.7", uuid(3) + ".local", "fd00::b", "2001:db8:7::b"):
            blank = "::" if ":" in address else "0.0.0.0"
            assert redacted(place.replace("@", address)) == place.replace("@", blank)


def test_an_address_that_a_candidate_signals_stays_everywhere():
    for place in PLACES:
        for proof, address in (
            (stat("local", "srflx", "@"), "203.0.113.7"),
            (stat("remote", "host", "@"), "2001:db8:7::b"),
            (stat("local", "host", "@"), uuid(3) + ".local"),
            (json.dumps(LINE % (1, "@", "relay")), "203.0.113.7"),
            ('{"url": "turn:@:3478?transport=udp"}', "203.0.113.7"),
        ):
            text = ("[%s, %s]" % (place, proof)).replace("@", address)
            assert redacted(text) == text


def test_no_claim_saves_an_address_that_is_private_or_hidden_elsewhere():
    for first, second, address in (
        (stat("local", "srflx", "@"), json.dumps(LINE % (1, "@", "srflx")), "10.0.0.7"),
        (stat("local", "host", "@"), stat("remote", "host", "@"), "203.0.113.7"),
        (stat("remote", "host", "@"), stat("local", "host", "@"), "203.0.113.7"),
        (stat("remote", "host", "@"), '"@"', "camera.example.net"),
    ):
        text = "[%s, %s]" % (first, second)
        assert redacted(text.replace("@", address)) == text.replace("@", "0.0.0.0")


def test_other_spellings_of_a_hidden_address_go_and_the_json_stays_whole():
    for given, wanted in (
        ('"H64400009"', '"H0"'),
        ("64400009", "0"),
        ("1681915913", "0"),
        ('"ip-100-64-0-9.example"', '"ip-0-0-0-0.example"'),
        ('"::ffff:6440:9"', '"::"'),
        ('"fd00:0:0:0:0:0:0:b:5000"', '":::5000"'),
        ('"hostFD00::B"', '"host::"'),
    ):
        assert redacted('[%s, "100.64.0.9 fd00::b"]' % given) == '[%s, "0.0.0.0 ::"]' % wanted


def test_a_private_address_goes_even_when_it_is_joined_to_letters():
    form = '["\\u001b[32m%s", "host%s"]'
    assert redacted(form % ("fd00::b", "10.0.0.7")) == form % ("::", "0.0.0.0")


def test_what_only_looks_like_an_address_stays():
    fingerprint = ":".join(["AB"] * 32)
    text = '["Chrome/117.0.0.0", "96.0.4664.110", "2026-06-03T09:09:02Z", "std::string", "%s"]' % fingerprint
    assert redacted(text) == text


def test_a_form_that_is_not_understood_is_refused():
    for text, words in (
        ('["192.168.2\\u002e11"]', "escapes"),
        (json.dumps(['["192.168.2\\u002e11"]']), "escapes"),
        ('["%s"]' % ("1." * 300), "256 parts"),
    ):
        assert words in error_of(redacted, text)
    for text in ("[1 2]", "[1,]", '{"a" 1}', '{"a": 1]', "{1: 2}", "[x]", "[]]", "[],", '["a]', '""'):
        assert "JSON" in error_of(redacted, text), text
    assert "escapes" in error_of(conceal, '{"sdp": "v=0", "address": "192.168.1\\u002e1"}')
    assert "one object" in error_of(conceal, '{"sdp": "v=0"} {"address": "10.0.0.1"}')


def test_a_foundation_changes_alike_wherever_it_stands():
    for foundation, member in (
        ("123456789", '"foundation": "@"'),
        ("123456789", '"foundation": @'),
        ("1a-b", '"foundation": "@"'),
        ("Hc0a80101", '"parsed": ["@"]'),
        ("ab+cd/ef", '"id": "host @"'),
    ):
        form = '{"candidate": "%s", %s}' % (LINE % ("@", "$", "host"), member)
        text = conceal(form.replace("@", foundation).replace("$", "192.168.1.1"))[0]
        made = json.loads(text)["candidate"].split()[0][10:]
        assert made != foundation
        assert text == form.replace("@", made).replace("$", NAMES["192.168.1.1"])


def test_conceal_hides_everywhere_an_address_that_is_not_the_routers():
    for line in (
        "a=" + LINE % (1, "10.9.9.9", "host"),
        "a=" + LINE % (1, "203.0.113.7", "srflx raddr 10.9.9.9 rport 1"),
        "c=IN IP4 10.9.9.9",
        "a=remote-candidates:1 10.1.1.1 1 2 10.9.9.9 2",
    ):
        text = json.dumps({"relatedAddress": "10.9.9.9", "sdp": "v=0\na=ssrc:1 cname:@10.9.9.9\n" + line})
        assert "10.9.9.9" not in conceal(text)[0]
