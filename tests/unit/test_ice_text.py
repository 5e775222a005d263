"""SDP and statistics through conceal, reveal and redact. Runs on every interpreter."""

import json

from gwagent.base import ip
from gwagent.errors import BadInput
from gwagent.ice import reveal
from gwagent.ice.conceal import Concealment
from gwagent.ice.sdp import MAX_LINES
from gwagent.ice.stats import redact
from tests.unit.home import uuid

NAMES = {"192.168.1.1": uuid(1) + ".local", "2001:db8:1::1": uuid(2) + ".local"}
OWN = [ip.parse(word) for word in list(NAMES) + ["127.0.0.1", "::1", "100.64.0.9", "fe80::1"]]
with open(__file__.rsplit("/", 2)[0] + "/captures/browsers.json") as file:
    RECORDED = [browser[kind] for browser in json.load(file) for kind in ("offer", "answer")]

LOCAL = """v=0
o=- 1 2 IN IP4 192.168.1.1
s=K\u00fcche
c=IN IP4 192.168.1.1
t=0 0
m=audio 5000 UDP/TLS/RTP/SAVPF 111
a=rtcp:5001
a=ssrc:1 cname:cam@192.168.1.1 not 192.168.1.10
a=candidate:1 1 UDP 2 192.168.1.1 5000 typ host  generation 0
a=candidate:2 1 TCP 2 2001:DB8:1:0::1 9 typ host tcptype active
a=candidate:3 1 UDP 2 100.64.0.9 5000 typ host
a=candidate:4 1 UDP 2 fe80::1%br-lan 5000 typ host
a=candidate:5 1 UDP 1 203.0.113.7 6000 typ srflx raddr 100.64.0.9 rport 5000
a=remote-candidates:1 192.168.2.11 4000
m=video 6000 UDP/TLS/RTP/SAVPF 96
c=IN IP4 203.0.113.7
a=rtcp:5003 IN IP6 2001:db8:1::1
a=candidate:6 1 UDP 1 2001:db8:9::9 7000 typ relay raddr 2001:db8:1::1 rport 0 network-id 1
m=video 0 UDP/TLS/RTP/SAVPF 96
c=IN IP6 2001:db8:1::1
"""
CONCEALED = """v=0
o=- 1 2 IN IP4 0.0.0.0
s=K\u00fcche
c=IN IP4 0.0.0.0
t=0 0
m=audio 9 UDP/TLS/RTP/SAVPF 111
a=rtcp:9
a=ssrc:1 cname:cam@0.0.0.0 not 192.168.1.10
a=candidate:1 1 UDP 2 %s.local 5000 typ host  generation 0
a=candidate:2 1 TCP 2 %s.local 9 typ host tcptype active
a=candidate:5 1 UDP 1 203.0.113.7 6000 typ srflx raddr 0.0.0.0 rport 9
m=video 6000 UDP/TLS/RTP/SAVPF 96
c=IN IP4 203.0.113.7
a=rtcp:9 IN IP6 ::
a=candidate:6 1 UDP 1 2001:db8:9::9 7000 typ relay raddr :: rport 9 network-id 1
m=video 0 UDP/TLS/RTP/SAVPF 96
c=IN IP6 ::
""" % (uuid(1), uuid(2))


def conceal(text, salt=b"a"):
    concealment = Concealment(text, OWN, salt)
    result = concealment.conceal({each: NAMES.get(ip.text(each), "") for each in concealment.to_name})
    return result["sdp"], result["omitted"]


def revealed(text, address="192.168.2.11"):
    known = [name for name in reveal.names_in(text) if uuid(404).encode() not in name]
    return reveal.reveal(text, {name.lower(): ip.parse(address) for name in known})


def forms(text):
    lf = text.replace("\r\n", "\n")
    return [lf, lf.replace("\n", "\r\n"), lf.rstrip(), "\ufeff" + lf, lf + "\n"]


def error_of(action, text):
    try:
        action(text)
    except BadInput as error:
        return str(error)
    return ""


def test_conceal_gives_nothing_away_and_keeps_the_form():
    for given, expected in zip(forms(LOCAL), forms(CONCEALED)):
        assert conceal(given) == (expected, 2)


def test_conceal_leaves_what_is_concealed_already():
    for text in RECORDED + [CONCEALED]:
        assert conceal(text) == (text, 0)


def test_bare_candidates_with_or_without_their_prefix():
    for prefix in ("", "a=", "  "):
        line = prefix + "candidate:1 1 udp 2 %s 5000 typ host"
        assert conceal(line % "192.168.1.1") == (line % NAMES["192.168.1.1"], 0)
        assert conceal(line % "192.168.1.1" + "\r\n" + line % "10.9.9.9") == (line % NAMES["192.168.1.1"], 1)
        assert revealed(line % (uuid(7).upper() + ".LOCAL"), "fd00::7")["sdp"] == line % "fd00::7"


def test_a_foundation_that_is_a_digest_is_replaced_alike_within_a_scope():
    line = "candidate:%s 1 udp 2 192.168.1.1 5000 typ host"
    cases = (("0" * 32, b"a"), ("0" * 32, b"a"), ("0" * 32, b"b"), ("1" * 32, b"a"))
    foundations = [conceal(line % given, salt)[0].split()[0][10:] for given, salt in cases]
    assert foundations[0] == foundations[1]
    assert [len(foundation) for foundation in set(foundations)] == [8, 8, 8]


def test_a_reflexive_candidate_stays_even_with_the_hosts_address():
    line = "candidate:1 1 udp 2 2001:db8:1::1 5000 typ srflx raddr %s rport %d"
    assert conceal(line % ("2001:db8:1::1", 5000))[0] == line % ("::", 9)


def test_an_address_that_only_begins_like_the_routers_is_kept():
    text = "v=0\na=x\na=y:[%s]:5\na=candidate:1 1 udp 2 2001:db8:1::1:5 5000 typ relay\n"
    assert conceal(text % "2001:db8:1::1") == (text % "::", 0)


def test_reveal_changes_only_the_names_in_what_browsers_wrote():
    for text in [form for recorded in RECORDED for form in forms(recorded)]:
        name = text[text.index(".local") - 36 : text.index(".local") + 6]
        result = revealed(text)
        assert (result["sdp"], result["omitted"]) == (text.replace(name, "192.168.2.11"), 0)
        assert result["no_relay"] == [line for line in result["sdp"].splitlines() if "candidate:" in line]


def test_reveal_drops_what_does_not_resolve_and_keeps_what_is_not_mdns():
    line = "a=candidate:1 1 udp 2 %s 5000 typ host\r\n"
    kept = "".join([line % host for host in ("192.0.2.1", "camera.example.net", "a.b.local")])
    gone = "".join(
        [line % (host + ".local") for host in (uuid(404), "printer", uuid(1).replace("4def", "1def"))]
    )
    assert revealed(gone + kept) == {"sdp": kept, "omitted": 3, "no_relay": []}


def test_what_is_not_sdp_is_refused_with_its_line():
    candidate = "a=candidate:1 1 udp 2 192.168.1.1 5000 typ host"
    for text, words in [
        ("", "neither"),
        ("x=1\n", "neither"),
        ('{"sdp": "hello"}', "line 1"),
        ('{"sdp": "v=0"', "JSON"),
        ('{"sdp": 7}', "JSON"),
        ('{"sdp": "v=0", "candidate": ""}', "JSON"),
        ("v=0" + "\n" * (MAX_LINES + 1), "16384 lines"),
        (candidate + " x" * 1024, "line 1 is longer"),
        ("v=0\r\nhello\r\n", "line 2"),
        ("v=0\r" + candidate, "line 1"),
        ("v=0\na=candidate:1 1 udp 192.168.1.1\n", "line 2"),
        ("v=0\n" + candidate.replace(" ", "\t"), "line 2"),
        ("v=0\n" + "s=" + "x" * 262144, "256 KiB"),
    ]:
        assert words in error_of(conceal, text)


def stat(side, kind, address, more=""):
    return '{"type": "%s-candidate", "candidateType":"%s", "address" : "%s"%s}' % (side, kind, address, more)


def test_redact_hides_what_the_draft_says_and_keeps_every_other_byte():
    rows = [
        ("local", "host", "192.168.1.1", True),
        ("local", "host", "203.0.113.7", True),
        ("local", "host", "192.168.1\\u002e1", True),
        ("local", "host", uuid(1) + ".local", False),
        ("local", "srflx", "203.0.113.7", False),
        ("local", "prflx", "192.168.1.1", True),
        ("remote", "host", "192.168.2.11", True),
        ("remote", "host", "2001:db8:1::11", True),
        ("remote", "host", uuid(2) + ".local", True),
        ("remote", "prflx", "192.168.2.11", True),
        ("remote", "prflx", "198.51.100.1", True),
        ("remote", "prflx", "198.51.100.2", False),
        ("remote", "srflx", "198.51.100.2", False),
        ("remote", "host", "198.51.100.3", False),
    ]
    other = '{"type": "x", "timestamp": 1797831234567.1234567, "label": "\\"ip\\": \\\\", "v": "1.2.3"}'
    for frame, joint in (("[%s]", ",\n "), ('{"report": {"a": %s}}', ', "b%d": ')):
        texts = []
        for after in (False, True):
            items = [
                stat(side, kind, "0.0.0.0" if after and hidden else address)
                for side, kind, address, hidden in rows
            ]
            related = ', "relatedAddress": "%s"' % ("0.0.0.0" if after else "192.168.1.1")
            items += [stat("local", "relay", "192.0.2.9", related), other]
            texts.append(
                frame
                % (
                    items[0]
                    + "".join([joint.replace("%d", str(n)) + item for n, item in enumerate(items[1:])])
                )
            )
        assert redact(texts[0], [ip.Prefix(ip.parse("2001:db8:1::1"), 64)]) == texts[1]


def test_redact_refuses_what_is_not_statistics():
    for text in ("", "7", "v=0", '{"a": ', '[{"type": "local-candidate", "\\u0069p": "10.0.0.1"}]'):
        assert error_of(lambda text: redact(text, []), text)


def test_an_escaped_name_cannot_point_redact_at_other_text():
    for value in ("1", "999", "\u00b2"):
        text = '{"type": "remote-candidate", "\\u0069p": "%s"}' % value
        assert "escapes" in error_of(lambda text: redact(text, []), text)


def test_no_address_hides_from_redact_behind_a_repeated_name():
    host = stat("local", "host", "10.0.0.1")
    assert "twice" in error_of(lambda text: redact(text, []), host[:-1] + ', "address": ""}')
    assert "10.0.0.1" not in redact('{"a": %s, "a": 1}' % host, [])
    assert "10.0.0.1" not in redact('{"a\\\\": %s, "ab": 1}' % host, [])


def test_deeply_nested_statistics_do_not_exhaust_the_stack():
    text = '{"type": %s}' % ("[" * 20000 + "]" * 20000)
    assert "64 deep" in error_of(lambda text: redact(text, []), text)
