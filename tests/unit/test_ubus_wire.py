"""The ubus codec against recordings of the real ubusd and libubus."""

import json
from pathlib import Path

import pytest

from gwagent.openwrt import blob
from gwagent.openwrt import ubus_wire as wire

CASES = json.loads((Path(__file__).parents[1] / "captures/ubus.json").read_text())["cases"]
FRAMES = [frame for case in CASES for frame in case["frames"] if isinstance(frame["means"].get("type"), str)]
TAGS = {"status": 1, "objpath": 2, "objid": 3, "method": 4, "data": 7, "target": 8, "no_reply": 10}


def test_every_recorded_frame_is_read_as_it_was_meant():
    assert len(FRAMES) > 100
    for frame in FRAMES:
        data, means = bytearray.fromhex(frame["hex"]), frame["means"]
        assert (wire.size(data), wire.size(data[:-1])) == (len(data), 0)
        _, sequence, peer, attributes = wire.unpack(memoryview(data))
        assert (sequence, peer) == (means["seq"], means["peer"])
        assert attributes == {TAGS[name]: value for name, value in means["attrs"].items() if name in TAGS}


def test_what_libubus_sent_is_sent_byte_for_byte():
    compared = 0
    for frame in FRAMES:
        means = frame["means"]
        body = means["attrs"].get("data", {})
        in_our_order = json.dumps(body) == json.dumps(body, sort_keys=True)
        known = set(means["attrs"]) <= set(TAGS) - {"no_reply"} and "version" not in means
        if frame["from"] == "agent" and in_our_order and known and hasattr(wire, means["type"]):
            attributes = {TAGS[name]: value for name, value in means["attrs"].items()}
            assert (
                wire.pack(getattr(wire, means["type"]), means["seq"], means["peer"], attributes).hex()
                == frame["hex"]
            )
            compared += 1
    assert compared > 30


def test_every_type_survives_and_a_large_counter_stays_positive():
    table = {"": None, "a": [1, "é", [True, {}]], "ab": 2**31, "abc": -5, "abcd": {"x": 1.5, "y": ""}}
    assert blob.unpack_table(memoryview(b"".join(blob.table_parts(table)))) == table


@pytest.mark.parametrize(
    "data", ["83000003", "830000ff", "83000006ffff", "8300000a000161006162", "8500000900016100ff"]
)
def test_malformed_members_raise_value_error(data):
    with pytest.raises(ValueError, match=r"bad|without"):
        blob.unpack_table(memoryview(bytes.fromhex(data)))
