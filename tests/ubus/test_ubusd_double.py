"""Holds the double, and the real ubusd when there is one, to recordings of the real ubusd."""

import grp
import json
import os
import pwd
import signal
import socket
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.doubles import ubus_wire as wire
from tests.doubles.ubus_client import Call, UbusClient
from tests.doubles.ubus_wire import Kind, Status, UbusError
from tests.doubles.ubusd_process import AVAILABLE, running_ubusd
from tools.lab import wait_for

CASES = json.loads((Path(__file__).parents[1] / "captures/ubus.json").read_text())["cases"]
FRAMES = [frame for case in CASES for frame in case["frames"] if "raw" not in frame["means"]]
RECORDED_IDS = {
    number.to_bytes(4)
    for means in (frame["means"] for frame in FRAMES)
    for number in (means["peer"], means["attrs"].get("objid", 0), means["attrs"].get("objtype", 0))
    if number >= wire.FIRST_CLIENT_OBJECT
}
LAN = "network.interface.lan"
LAN_STATUS = {"up": True, "l3_device": "br-lan", "ipv4-address": [{"address": "192.168.1.1", "mask": 24}]}
NOBODY = pwd.getpwnam("nobody")


@pytest.fixture(params=AVAILABLE)
def ubusd(request, ubus_socket):
    with running_ubusd(ubus_socket, AVAILABLE[request.param]) as process:
        yield process


@contextmanager
def as_nobody():
    """ubusd takes a client's identity from its effective ids at the time it connects."""
    os.setegid(NOBODY.pw_gid)
    os.seteuid(NOBODY.pw_uid)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)


def words(frame):
    return [frame[start : start + 4] for start in range(0, len(frame), 4)]


def leave(connection):
    """Returns once ubusd has forgotten the client."""
    connection.shutdown(socket.SHUT_WR)
    while wire.read_frame(connection):
        pass


class Replay:
    """Sends the recorded client's bytes, expects ubusd's, and plays the parties that were not recorded."""

    def __init__(self, path, cleanup):
        self.path, self.cleanup = path, cleanup
        self.live_ids = {}  # ids are random, so each is learnt where it first appears
        self.callers = {}
        self.netifd = self.other = self.heard = None

    def connect(self, greeted=True):
        connection = self.cleanup.enter_context(socket.socket(socket.AF_UNIX))
        connection.connect(str(self.path))
        connection.settimeout(10)
        if greeted:
            assert wire.unpack_message(wire.read_frame(connection)).kind == Kind.HELLO
        return connection

    def client(self):
        return self.cleanup.enter_context(UbusClient(self.path))

    def live(self, recorded):
        return b"".join(self.live_ids.get(word, word) for word in words(recorded))

    def expect(self, connection, recorded):
        received = wire.read_frame(connection)
        for recorded_word, live_word in zip(words(recorded), words(received), strict=False):
            if recorded_word in RECORDED_IDS:
                self.live_ids.setdefault(recorded_word, live_word)
        assert received.hex(" ", -4) == self.live(recorded).hex(" ", -4)

    def play(self, case, connection):
        for index, frame in enumerate(case["frames"]):
            recorded = bytes.fromhex(frame["hex"])
            self.cue(case["name"], index, frame["means"])
            if frame["from"] == "agent":
                connection.sendall(self.live(recorded) + bytes(frame.get("then_zero_bytes", 0)))
                self.check_caller_gets(recorded, frame["means"])
            else:
                self.expect(connection, recorded)
        if case.get("disconnected"):
            assert wire.read_frame(connection) == b""
        else:
            for each in (connection, *self.callers.values()):
                self.check_nothing_else_came(each)
        self.callers.clear()

    def cue(self, case_name, index, means):
        """Does what someone else did just before this frame."""
        attributes = means.get("attrs", {})
        match case_name, index:
            case "lookup_existing" | "object_returns", 0:
                self.netifd = netifd = self.client()
                netifd.publish(LAN, {"status": lambda _: LAN_STATUS, "renew": lambda _: netifd.close()})
            case "send_event", 0:
                self.other = self.client()
                self.heard = self.other.listen("gwagent.*")
            case "send_event", 1:
                assert self.heard.get(timeout=10).data == {"segment": "iot", "name": "Küche", "up": True}
            case "receive_event", 0:
                self.other.send_event(attributes["method"], attributes["data"])
            case "receive_notification" | "receive_notification_wanting_reply", 0:
                self.netifd.notify(LAN, attributes["method"], attributes["data"], "no_reply" in attributes)
            case "being_subscribed_to", 0:
                self.heard = self.other.subscribe("gwagent")
            case "being_subscribed_to", 2:
                assert self.heard.get(timeout=10) == Call("changed", {"segment": "lan"}, "root", "root")
                self.other.close()
            case "deferred_reply_too_late", 1:
                leave(self.callers.pop(means["peer"]))
            case "split_message", 1:
                time.sleep(0.2)
            case _ if "user" in attributes:
                self.call(means["seq"], means["peer"], attributes)

    def call(self, seq, recorded_peer, attributes):
        callee = int.from_bytes(self.live(attributes["objid"].to_bytes(4)))
        request = {
            "objid": callee,
            "method": attributes["method"],
            "data": wire.pack_table(attributes["data"]),
        }
        self.callers[recorded_peer] = self.connect()
        self.callers[recorded_peer].sendall(wire.pack_message(Kind.INVOKE, seq, callee, **request))

    def check_caller_gets(self, reply, means):
        if means.get("peer") in self.callers and "objid" in means["attrs"]:
            self.expect(
                self.callers[means["peer"]], reply[:4] + means["attrs"]["objid"].to_bytes(4) + reply[8:]
            )

    def check_nothing_else_came(self, connection):
        connection.sendall(wire.pack_message(Kind.PING, 999, 0))
        self.expect(connection, wire.pack_message(Kind.DATA, 999, 0))
        self.expect(connection, wire.pack_message(Kind.STATUS, 999, 0, status=0))


def test_recordings_replay_byte_for_byte(ubusd, ubus_socket):
    """One test, because the cases share connections, objects and sequence numbers."""
    last_case = {case["connection"]: case for case in CASES}
    with ExitStack() as cleanup:
        replay, connections = Replay(ubus_socket, cleanup), {}
        for case in CASES:
            print(case["name"])  # the last one shown is the one that failed
            number = case["connection"]
            if number not in connections:
                with as_nobody() if case["name"].startswith("non_root") else ExitStack():
                    connections[number] = replay.connect(greeted=case["name"] != "hello")
            replay.play(case, connections[number])
            if case is last_case[number] and not case.get("disconnected"):
                leave(connections[number])


def test_codec_reads_every_recorded_table():
    for frame in FRAMES:
        attributes = wire.unpack_message(bytes.fromhex(frame["hex"])).attributes
        for name in attributes.keys() & {"data", "signature"}:
            attributes[name] = wire.unpack_table(attributes[name])
        assert attributes == frame["means"]["attrs"]


def test_a_method_may_use_the_bus_and_refuse_with_data(ubusd, ubus_socket):
    with UbusClient(ubus_socket) as owner, UbusClient(ubus_socket) as caller:

        def renew(call):
            owner.send_event("network.interface", call.data)
            raise UbusError(Status.NOT_FOUND, {"error": "no lease"})

        owner.publish(LAN, {"renew": renew})
        events = caller.listen("network.*")
        with pytest.raises(UbusError) as refusal:
            caller.call(LAN, "renew", {"action": "ifup"})
        assert (refusal.value.status, refusal.value.data) == (Status.NOT_FOUND, {"error": "no lease"})
        assert events.get(timeout=10) == Call("network.interface", {"action": "ifup"})

        assert caller.list_objects() == {LAN: {"renew": {}}}
        owner.unpublish(LAN)
        assert caller.list_objects("network.*") == {}


def test_an_acl_admits_a_non_root_caller_under_its_own_name(ubusd, ubus_socket):
    with as_nobody():
        guest = UbusClient(ubus_socket)
    with guest, UbusClient(ubus_socket) as owner:
        owner.publish(LAN, {"whoami": lambda call: {"user": call.user, "group": call.group}, "down": print})
        assert guest.list_objects() == {}

        acl = ubus_socket.with_name("guest.json")
        acl.write_text(json.dumps({"user": "nobody", "access": {"network.*": {"methods": ["whoami"]}}}))
        acl.chmod(0o644)
        ubusd.send_signal(signal.SIGHUP)
        assert wait_for(guest.list_objects, "the ACL to load") == {LAN: {"whoami": {}}}

        assert guest.call(LAN, "whoami") == {"user": "nobody", "group": grp.getgrgid(NOBODY.pw_gid).gr_name}
        with pytest.raises(UbusError) as refusal:
            guest.call(LAN, "down")
        assert refusal.value.status == Status.PERMISSION_DENIED
