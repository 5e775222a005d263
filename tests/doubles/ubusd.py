"""Stands in for OpenWrt's ubusd, which no Debian suite has: python ubusd.py -s SOCKET [-A ACL_DIRECTORY]

It is held to recordings of the real one. Left out: monitoring, passing descriptors, the ACL query object
and supplementary groups.
"""

import argparse
import grp
import itertools
import json
import os
import pwd
import queue
import random
import signal
import socket
import struct
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

if not __package__:  # run as a script
    sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.doubles import ubus_wire as wire
from tests.doubles.ubus_wire import Kind, Message, Status, UbusError


def new_id() -> int:
    return random.randrange(wire.FIRST_CLIENT_OBJECT, 2**32)


def matches(pattern: str, name: str) -> bool:
    return name.startswith(pattern[:-1]) if pattern.endswith("*") else name == pattern


def require(condition: object, status: Status) -> None:
    if not condition:
        raise UbusError(status)


def required(message: Message, *names: str) -> list[Any]:
    require(all(name in message.attributes for name in names), Status.INVALID_ARGUMENT)
    return [message.attributes[name] for name in names]


def typed_arguments(message: Message, **types: int) -> list[bytes]:
    """The named members of a call's data, still encoded. One of another type counts as missing."""
    (data,) = required(message, "data")
    found = {name: value for name, tag, value in wire.split_members(data) if types.get(name) == tag}
    require(len(found) == len(types), Status.INVALID_ARGUMENT)
    return [found[name] for name in types]


class Client:
    def __init__(self, connection: socket.socket) -> None:
        self.id = new_id()
        _, self.uid, gid = struct.unpack(
            "iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        )
        self.user, self.group = pwd.getpwuid(self.uid).pw_name, grp.getgrgid(gid).gr_name
        # Queued, so that a client that stops reading holds up nobody else.
        self.outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._write, args=(connection,), daemon=True).start()

    def send(self, kind: int, seq: int, peer: int, **attributes: Any) -> None:
        self.outbox.put(wire.pack_message(kind, seq, peer, **attributes))

    def close(self) -> None:
        self.outbox.put(b"")

    def _write(self, connection: socket.socket) -> None:
        with connection:
            while frame := self.outbox.get():
                with suppress(OSError):
                    connection.sendall(frame)


@dataclass(eq=False)
class Object:
    owner: Client
    path: str | None
    signature: bytes | None
    type_id: int | None
    id: int = field(default_factory=new_id)
    patterns: list[str] = field(default_factory=list)
    subscribers: list["Object"] = field(default_factory=list)
    seq: int = 0

    def tell_owner(self, kind: Kind, **attributes: Any) -> None:
        self.seq += 1
        self.owner.send(kind, self.seq, 0, objid=self.id, **attributes)

    def drop_subscriber(self, subscriber: "Object") -> None:
        self.subscribers.remove(subscriber)
        if not self.subscribers:
            self.tell_owner(Kind.NOTIFY, active=False)


class Acl:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.load()

    def load(self) -> None:
        trusted = [path for path in self.directory.glob("*.json") if not path.stat().st_mode & 0o023]
        self.files = [json.loads(path.read_text()) for path in trusted]

    def allows(self, client: Client, right: str, name: str | None, method: str = "") -> bool:
        if client.uid == 0 or name is None:
            return True
        return any(
            matches(pattern, name)
            and (right != "access" or {method, "*"} & {*acl[right][pattern]["methods"]})
            for acl in self.files
            if acl.get("user") == client.user or acl.get("group") == client.group
            for pattern in acl.get(right, ())
        )


class Bus:
    """Each handler returns the status to send, or None where ubusd sends none."""

    def __init__(self, acl: Acl) -> None:
        self.acl = acl
        self.lock = threading.Lock()
        self.clients: dict[int, Client] = {}
        self.objects: dict[int, Object] = {}
        self.event_seq = itertools.count(1)

    def serve(self, connection: socket.socket) -> None:
        client = Client(connection)
        self.clients[client.id] = client
        client.send(Kind.HELLO, 0, client.id)
        try:
            while frame := wire.read_frame(connection):
                with self.lock:
                    self.dispatch(client, wire.unpack_message(frame))
        finally:
            with self.lock:
                del self.clients[client.id]
                for owned in [each for each in self.objects.values() if each.owner is client]:
                    self.discard(owned)
            client.close()

    def dispatch(self, client: Client, message: Message) -> None:
        handlers: dict[int, Any] = {
            Kind.PING: self.ping,
            Kind.LOOKUP: self.lookup,
            Kind.INVOKE: self.invoke,
            Kind.DATA: self.forward_reply,
            Kind.STATUS: self.forward_reply,
            Kind.ADD_OBJECT: self.add_object,
            Kind.REMOVE_OBJECT: self.remove_object,
            Kind.SUBSCRIBE: self.subscribe,
            Kind.UNSUBSCRIBE: self.unsubscribe,
            Kind.NOTIFY: self.notify,
        }
        try:
            require(message.kind in handlers, Status.INVALID_COMMAND)
            status = handlers[message.kind](client, message)
        except UbusError as refusal:
            status = refusal.status
        if status is not None:
            client.send(Kind.STATUS, message.seq, message.peer, status=status)

    def find(self, object_id: int) -> Object:
        require(object_id in self.objects, Status.NOT_FOUND)
        return self.objects[object_id]

    def find_own(self, client: Client, object_id: int, refusal: Status = Status.PERMISSION_DENIED) -> Object:
        found = self.find(object_id)
        require(found.owner is client, refusal)
        return found

    def ping(self, client: Client, message: Message) -> Status:
        client.send(Kind.DATA, message.seq, message.peer, **message.attributes)
        return Status.OK

    def lookup(self, client: Client, message: Message) -> Status:
        pattern = message.attributes.get("objpath", "*")
        require(pattern, Status.INVALID_ARGUMENT)
        named = {
            each.path: each for each in self.objects.values() if each.path and matches(pattern, each.path)
        }
        for path, found in sorted(named.items()):
            if found.signature is None:
                continue
            visible = {
                method: arguments
                for method, arguments in wire.unpack_table(found.signature).items()
                if self.acl.allows(client, "access", path, method)
            }
            if visible or not found.signature:
                entry = {"objpath": path, "objid": found.id, "objtype": found.type_id}
                client.send(Kind.DATA, message.seq, message.peer, **entry, signature=wire.pack_table(visible))
        return Status.OK if named or "objpath" not in message.attributes else Status.NOT_FOUND

    def add_object(self, client: Client, message: Message) -> Status:
        path, signature = message.attributes.get("objpath"), message.attributes.get("signature")
        new_type = None if signature is None else new_id()
        added = Object(client, path, signature, message.attributes.get("objtype", new_type))
        if signature is None:
            added.signature = next(
                (o.signature for o in self.objects.values() if o.type_id == added.type_id), None
            )
        if path is not None:
            taken = any(each.path == path for each in self.objects.values())
            require(not taken and self.acl.allows(client, "publish", path), Status.INVALID_ARGUMENT)
        self.announce("ubus.object.add", added)
        self.objects[added.id] = added
        client.send(Kind.DATA, message.seq, message.peer, objid=added.id, objtype=new_type)
        return Status.OK

    def remove_object(self, client: Client, message: Message) -> Status:
        removed = self.find_own(client, *required(message, "objid"))
        type_lives_on = sum(each.type_id == removed.type_id for each in self.objects.values()) > 1
        freed_type = None if type_lives_on else removed.type_id
        client.send(Kind.DATA, message.seq, message.peer, objid=removed.id, objtype=freed_type)
        self.discard(removed)
        return Status.OK

    def discard(self, gone: Object) -> None:
        del self.objects[gone.id]
        for target in self.objects.values():
            while gone in target.subscribers:
                target.drop_subscriber(gone)
        for subscriber in list(gone.subscribers):
            subscriber.tell_owner(Kind.UNSUBSCRIBE, target=gone.id)
            gone.drop_subscriber(subscriber)
        self.announce("ubus.object.remove", gone)

    def invoke(self, client: Client, message: Message) -> Status | None:
        object_id, method = required(message, "objid", "method")
        if object_id == wire.EVENT_OBJECT:
            require(method in ("send", "register"), Status.INVALID_COMMAND)
            return self.send_event(client, message) if method == "send" else self.listen(client, message)
        callee = self.find(object_id)
        require(self.acl.allows(client, "access", callee.path, method), Status.PERMISSION_DENIED)
        self.forward_call(client, message, callee)
        return None

    def forward_call(self, caller: Client, message: Message, callee: Object, no_reply: bool = False) -> None:
        callee.owner.send(
            Kind.INVOKE,
            message.seq,
            caller.id,
            no_reply=no_reply or None,
            objid=callee.id,
            method=message.attributes["method"],
            user=caller.user,
            group=caller.group,
            data=message.attributes.get("data"),
        )

    def forward_reply(self, client: Client, message: Message) -> None:
        with suppress(UbusError):  # a reply that cannot be delivered is dropped without a word
            object_id, _ = required(message, "objid", "data" if message.kind == Kind.DATA else "status")
            self.find_own(client, object_id)
            if caller := self.clients.get(message.peer):
                caller.send(message.kind, message.seq, object_id, **message.attributes)

    def subscribe(self, client: Client, message: Message) -> Status:
        object_id, target_id = required(message, "objid", "target")
        subscriber, target = self.find_own(client, object_id, Status.INVALID_ARGUMENT), self.find(target_id)
        require(target.owner is not client, Status.INVALID_ARGUMENT)
        require(self.acl.allows(client, "subscribe", target.path), Status.NOT_FOUND)
        target.subscribers.insert(0, subscriber)
        if len(target.subscribers) == 1:
            target.tell_owner(Kind.NOTIFY, active=True)
        return Status.OK

    def unsubscribe(self, client: Client, message: Message) -> Status:
        object_id, target_id = required(message, "objid", "target")
        subscriber, target = self.find_own(client, object_id, Status.INVALID_ARGUMENT), self.find(target_id)
        require(subscriber in target.subscribers, Status.NOT_FOUND)
        target.drop_subscriber(subscriber)
        return Status.OK

    def notify(self, client: Client, message: Message) -> None:
        object_id, _ = required(message, "objid", "method")
        subscribers = self.find_own(client, object_id).subscribers
        no_reply = message.attributes.get("no_reply", False)
        if not no_reply:
            ids = b"".join(wire.blob(0, each.id.to_bytes(4)) for each in subscribers)
            client.send(Kind.STATUS, message.seq, message.peer, objid=object_id, subscribers=ids, status=0)
        for subscriber in subscribers:
            self.forward_call(client, message, subscriber, no_reply)

    def listen(self, client: Client, message: Message) -> Status:
        object_id, encoded = typed_arguments(message, object=wire.INT32, pattern=wire.STRING)
        listener, pattern = (
            self.find_own(client, int.from_bytes(object_id)),
            wire.unpack_value(wire.STRING, encoded),
        )
        require(
            pattern and self.acl.allows(client, "listen", pattern.removesuffix("*")), Status.PERMISSION_DENIED
        )
        listener.patterns.append(pattern)
        return Status.OK

    def send_event(self, client: Client, message: Message) -> Status:
        encoded, data = typed_arguments(message, id=wire.STRING, data=wire.TABLE)
        name = wire.unpack_value(wire.STRING, encoded)
        require(
            not name.startswith("ubus.") and self.acl.allows(client, "send", name), Status.PERMISSION_DENIED
        )
        self.broadcast(name, data, client)
        return Status.OK

    def announce(self, event: str, subject: Object) -> None:
        if subject.path is not None:
            self.broadcast(event, wire.pack_table({"id": wire.as_int32(subject.id), "path": subject.path}))

    def broadcast(self, event: str, data: bytes, sender: Client | None = None) -> None:
        for each in self.objects.values():
            if each.owner is not sender and any(matches(pattern, event) for pattern in each.patterns):
                each.owner.send(Kind.INVOKE, next(self.event_seq), 0, objid=each.id, method=event, data=data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-s", dest="socket", type=Path, required=True)
    parser.add_argument("-A", dest="acl_directory", type=Path, default=Path("/usr/share/acl.d"))
    options = parser.parse_args()
    bus = Bus(Acl(options.acl_directory))
    signal.signal(signal.SIGHUP, lambda *_: bus.acl.load())
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())

    options.socket.unlink(missing_ok=True)
    os.umask(0o111)
    with socket.create_server(str(options.socket), family=socket.AF_UNIX) as server:
        try:
            while True:
                threading.Thread(target=bus.serve, args=(server.accept()[0],), daemon=True).start()
        finally:
            options.socket.unlink(missing_ok=True)


if __name__ == "__main__":
    main()
