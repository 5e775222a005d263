"""A long text travels beside its line of JSON. Runs on every interpreter."""

from gwagent.errors import BadInput
from gwagent.rpc import channel

TEXT = 'a\r\n"\\\0\u00fc\U0001f600' * 400


def test_a_long_text_is_not_escaped_and_comes_back_whole():
    for message in ({"method": "m", "arguments": {"sdp": TEXT, "n": [1]}}, {"result": {"stats": TEXT}}):
        data = channel.encode(message)
        assert TEXT.encode() in data
        assert channel.decode(data) == message
        assert channel.size(data + data) == len(data)
        assert not any(channel.size(data[:end]) for end in (1, 5, 9, 20, len(data) - 1))


def test_a_text_that_is_attached_to_nothing_is_refused():
    for rest in (b"a{}", b"a[]", b'a{"attached": 1}', b'a{"attached": ["x", "y"]}', b"", b"a7"):
        try:
            channel.decode(b"#00000001" + rest + b"\n")
        except BadInput:
            continue
        raise AssertionError(rest)
