"""SDP through conceal and reveal, and statistics through redact."""

import json

from gwagent.base import ip
from gwagent.errors import BadInput
from gwagent.ice import stats
from gwagent.ice.sdp import Document
from tests.fuzz.properties import as_text
from tests.unit import test_ice_text as examples
from tests.unit.home import uuid

SECRETS = [ip.parse(word) for word in ("192.168.1.1", "100.64.0.9", "fe80::1")]
SPACE = " \t\r\x0b\x0c"
PEER = "192.168.2.11"


def _words(line):
    return [word for word in line.strip(SPACE).split(" ") if word]


def _is_candidate(line):
    return line.lstrip("\ufeff").lstrip(SPACE).lower().startswith(("a=candidate:", "candidate:"))


def _address(word):
    return ip.parse(word.split("%")[0].split("/")[0])


def conceal(data):
    text = as_text(data)
    try:
        concealed, _ = examples.conceal(text)
    except BadInput:
        return False
    assert concealed.count("\n") <= text.count("\n")
    for line in concealed.split("\n"):
        words = _words(line.rstrip("\r"))
        if _is_candidate(line) and words[7].lower() not in ("srflx", "relay"):
            assert words[4].lower().endswith(".local"), line
        for word in words:
            assert not any(word == ip.text(address) for address in SECRETS), line
        if line.startswith("c=") and len(words) > 2:
            assert _address(words[2]) not in SECRETS, line
    return True


def reveal(data):
    text = as_text(data)
    try:
        document = Document(text)
    except BadInput:
        return False
    result = examples.revealed(text, PEER)
    if document._envelope:
        return True
    given, lines = [
        [line.strip(SPACE) for line in each.lstrip("\ufeff").split("\n")] for each in (text, result["sdp"])
    ]
    expected, named = [], 0
    for line in given:
        host = _words(line)[4].lower() if _is_candidate(line) else ""
        if host.endswith(".local") and host.count(".") == 1:
            named += 1
        elif line:
            expected.append(line)
    assert named == len(result["no_relay"]) + result["omitted"]
    assert named or result["sdp"] == text
    for line in result["no_relay"]:
        lines.remove(line)
        assert _words(line)[4] == PEER
        assert any(_words(line)[5:] == _words(other)[5:] for other in given)
    assert sorted([line for line in lines if line]) == sorted(expected)
    return True


def sdp_seeds():
    bare = "candidate:1 1 udp 2 %s 5000 typ host"
    texts = [examples.LOCAL, examples.CONCEALED, bare % "192.168.1.1", bare % (uuid(404) + ".local")]
    texts += [json.dumps({"type": "offer", "sdp": examples.LOCAL}), json.dumps({"candidate": texts[2]})]
    return [text.encode() for text in texts + examples.RECORDED] + [b"\xffv=0\r\nc=IN IP6 fe80::1\r\n"]


def _assert_redacted(before, after):
    if isinstance(before, dict) and set(before) == set(after):  # a name may be an address too
        for key in before:
            _assert_redacted(before[key], after[key])
    elif isinstance(before, (dict, list)):
        assert (type(before), len(before)) == (type(after), len(after))
        for pair in zip(before, after) if isinstance(before, list) else ():
            _assert_redacted(*pair)
    elif isinstance(before, str):
        assert PEER not in after.replace(":", " ").replace('"', " ").split()
        assert after in (before, "0.0.0.0") or "0" in after or "::" in after
    else:
        assert repr(before) == repr(after) or "0" in repr(after)


def _reports(text):
    text = text[1:] if text.startswith("\ufeff") else text
    try:
        return [json.loads(text)]
    except ValueError:
        return [json.loads(line) for line in text.split("\n") if line.strip()]


def redact(data):
    text = as_text(data)
    try:
        redacted = stats.redact(text, [ip.Prefix(ip.parse("2001:db8:1::1"), 64)])
    except BadInput:
        return False
    if text.count("[") + text.count("{") < 30:  # the check recurses
        try:
            given = _reports(text)
        except ValueError:  # redact is not strict about numbers, control characters or line breaks
            return False
        _assert_redacted(given, _reports(redacted))
    return True


def redact_seeds():
    entry = '{"type": "%s-candidate", "candidateType": "%s", "address": "%s", "relatedAddress": "%s"}'
    entries = [
        entry % (side, kind, address, PEER)
        for side in ("local", "remote")
        for kind, address in (("host", PEER), ("srflx", "203.0.113.7"), ("prflx", "[2001:db8:1::9]"))
    ]
    texts = entries + ['{"a\\"\\\\": [1.50, null, "\\u00e9"], "b": [%s]}' % ", ".join(entries)]
    texts += ['{"type": "remote-candidate", "\\u0069p": "7", "ip": "%s"}' % PEER]
    texts += [json.dumps({"sdp": examples.LOCAL, "values": json.dumps([PEER, "fd00::1"]), "all": entries})]
    return [text.encode() for text in texts]
