"""UCI files through to the settings, and ubus messages."""

import json

from gwagent.errors import BadInput
from gwagent.openwrt import blob, ubus_wire
from gwagent.openwrt import uci as uci_file
from gwagent.settings import config
from tests.fuzz import captures
from tests.fuzz.properties import assert_domain, is_one_line


def _assert_names_a_line(message, data):
    assert is_one_line(message), message
    assert message.startswith("file: line "), message
    assert 1 <= int(message.split(":")[1][6:]) <= data.count(b"\n") + 1, message


def _contents(sections):
    return [
        (each.kind, each.name, {name: [value.text for value in each.values[name]] for name in each.values})
        for each in sections
    ]


def _written(contents):
    def quoted(word):
        return "'%s'" % word.replace("'", "'\\''")

    lines = []
    for kind, name, options in contents:
        lines.append("config %s %s" % (quoted(kind), name or ""))
        lines += ["list %s %s" % (option, quoted(value)) for option in options for value in options[option]]
    return "\n".join(lines).encode()


def uci(data):
    try:
        contents = _contents(uci_file.parse(data, "file"))
    except BadInput as error:
        _assert_names_a_line(str(error), data)
        return False
    assert _contents(uci_file.parse(_written(contents), "file")) == contents
    try:
        settings = config.parse(data, "file")
    except BadInput as error:
        _assert_names_a_line(str(error), data)
        return False
    assert json.loads(json.dumps(settings)) == settings  # the way that they reach the daemon
    for warning in settings["warnings"]:
        _assert_names_a_line(warning, data)
    for domain in settings["lis"]["domain"]:
        assert_domain(domain)
    for segment in settings["segments"].values():
        assert all(seen == "auto" or seen in settings["segments"] for seen in segment["sees"])
        assert all("!" <= character <= "~" for character in segment["device"] + segment["network"])
    return True


def uci_seeds():
    every_option = b"""config gwagent main
option log_level debug
option cache_size 64
list dns_sees lan
config segment lan
option network lan
list sees 'auto iot'
config segment iot
option device br-iot
config lis
option allow_http 1
list network wan
list publish lan
list domain Example.NET.
list dns_server [2001:db8::1]:53
list stun_server stun.example.net:3478
list trusted_host ::ffff:192.0.2.1
"""
    return [every_option] + [case["text"].encode() for case in captures.load("uci")["cases"]]


def ubus(data):
    try:
        size = ubus_wire.size(bytearray(data))
        if not size:
            return False
        kind, sequence, peer, attributes = ubus_wire.unpack(memoryview(data)[:size])
    except ValueError:
        return False
    assert 12 <= size <= len(data)
    assert ubus_wire.size(bytearray(data[: size - 1])) == 0
    attributes.pop(ubus_wire.NO_REPLY, None)  # read, but never sent
    if attributes.get(ubus_wire.BODY) is None:
        attributes[ubus_wire.BODY] = {}
    # Bytes are compared, since NaN equals nothing.
    packed = ubus_wire.pack(kind, sequence, peer, attributes)
    assert ubus_wire.size(bytearray(packed)) == len(packed)
    assert ubus_wire.pack(*ubus_wire.unpack(memoryview(packed))) == packed
    return True


def ubus_seeds():
    nested = {"all": [None, True, -1, 1 << 40, 1.5, "\xe9", {"": []}]}
    for _ in range(13):
        nested = {"in": nested}
    call = ubus_wire.invocation(blob.TABLE, "status", nested)
    frames = {frame["hex"] for case in captures.load("ubus")["cases"] for frame in case["frames"]}
    return [ubus_wire.pack(ubus_wire.INVOKE, 1, 2, call)] + [bytes.fromhex(frame) for frame in sorted(frames)]
