"""No private address of the router's gets through conceal, in any form. Runs on every interpreter."""

import json

from tests.unit.home import uuid
from tests.unit.test_ice_text import CONCEALED, LOCAL, NAMES, conceal, error_of, revealed

LINE = "candidate:%s 1 udp 2 %s 5000 typ %s"
NAME = NAMES["192.168.1.1"]
SPELLINGS = [
    "192.168.1.1",
    "192.168.001.001",
    "192-168-1-1",
    "c0a80101",
    "C0A80101",
    "3232235777",
    "::ffff:192.168.1.1",
    "::FFFF:C0A8:101",
    "100.64.0.9",
    "64400009",
    "fe80::1",
    "FE80::1",
    "fe80:0:0:0:0:0:0:1",
    "fe80:0000:0000:0000:0000:0000:0000:0001",
]
TYPES = ("host", "HOST", "prflx", "srflx", "relay", "host\\r\\n", 'host"', "host\u00a0", "srflx,", "new")
TEMPLATES = (
    "a=candidate:H$ 1 udp 2 $ 5000 typ ?",
    "candidate:$ 1 udp 2 [$] 5000 typ ? raddr $ rport 1",
    "a=candidate:1 1 udp 2 203.0.113.7 5000 typ ? raddr $ rport 1 base $",
    "a=candidate:1 1 udp 2 $%br-lan 5000 typ ?",
    "o=- 1 2 IN IP4 $",
    "c=IN\tIP6 $",
    "a=rtcp:5001 IN IP4 $",
    "a=ssrc:1 cname:cam@$",
    "a=remote-candidates:1 $ 4000",
    "u=http://[$]:80/",
)


def test_no_mixture_of_lines_types_spellings_and_forms_leaks():
    state = [13]

    def pick(choices):
        state[0] = state[0] * 48271 % 2147483647
        return choices[state[0] % len(choices)]

    for _ in range(200):
        lines = [pick(TEMPLATES).replace("$", pick(SPELLINGS)).replace("?", pick(TYPES)) for _ in range(4)]
        text = pick(("\n", "\r\n", " \n\t")).join(["v=0"] + lines)
        text = pick((text, json.dumps({"sdp": text, "address": pick(SPELLINGS)})))
        concealed = conceal(text)[0]
        assert not [word for word in SPELLINGS if word in concealed], text


def test_any_type_but_a_servers_is_concealed():
    for kind in TYPES:
        assert conceal(LINE % (1, "192.168.1.1", kind)) == (LINE % (1, NAME, kind), 0)
        other = LINE % (1, "10.9.9.9", kind)
        assert conceal(other) == ((other, 0) if kind in ("srflx", "relay") else ("", 1))


def test_foundations_that_may_come_from_an_address_change_and_equal_ones_stay_equal():
    given = ["Hc0a80101", "Sc0a80101", "Ha000001", "842163049", "Hc0a80101"]
    lines = [LINE % (foundation, "203.0.113.7", "srflx") for foundation in given]
    made = [line.split()[0][10:] for line in conceal("\n".join(lines))[0].split("\n")]
    assert [made.index(foundation) for foundation in made] == [0, 1, 2, 3, 0]
    assert not set(made) & set(given)


def test_indented_sdp_stays_indented():
    given, wanted = ["\t " + text.rstrip().replace("\n", "\n\t ") for text in (LOCAL, CONCEALED)]
    assert conceal(given) == (wanted, 2)


def test_json_changes_only_in_its_description():
    for form in (
        '{"type":"offer","sdp":"v=0\\r\\ns=\\ud83d\\udcf7 \\u00fc \u00fc \\"\\\\u\\r\\na=%s\\r\\n"}\n',
        '\ufeff{\n "type": "candidate", "candidate" : "%s", "sdpMid": "0", "time": 1797831234567.1234567}',
        '{"candidate": {"candidate": "%s", "sdpMLineIndex": 0}}',
    ):
        plain, named = [form % (LINE % (1, host, "host")) for host in ("192.168.1.1", NAME)]
        assert conceal(plain) == conceal(plain.replace("168.", "168\\u002e")) == (named, 0)
        assert revealed(named, "192.168.1.1")["sdp"] == plain


def test_the_end_of_candidates_passes_and_a_lost_candidate_does_not_become_it():
    for text in ('{"candidate": "", "sdpMid": "0"}', '{"candidate": null}', '{"type":"rollback","sdp":""}'):
        assert conceal(text)[0] == revealed(text)["sdp"] == text
    form = '{"candidate": "%s"}'
    assert conceal(form % (LINE % (1, "10.9.9.9", "host"))) == ("", 1)
    assert revealed(form % (LINE % (1, uuid(404) + ".local", "host")))["sdp"] == ""
    assert "JSON" in error_of(conceal, '{"type": "offer"}')


def test_a_long_description_in_json_comes_back_whole():
    form = '{"sdp":"v=0\\r\\n' + 'a=x:\\ud83d\\udcf7 \\u00fc \u20ac \\"\\\\u\\r\\n' * 2000 + 'a=%s\\r\\n"}'
    plain, named = [form % (LINE % (1, host, "host")) for host in ("192.168.1.1", NAME)]
    assert conceal(plain) == (named, 0)
    assert revealed(named, "192.168.1.1")["sdp"] == plain


def test_json_may_hold_much_beside_the_description():
    text = '{"sdp": "v=0", "extra": [%s1]}' % ("1," * 20000)
    assert conceal(text)[0] == text
    assert "JSON" in error_of(conceal, '{"sdp": "v=0\\u004"}')
