"""The connection to ubusd: serves the table of methods, and comes back whenever ubusd does."""

from gwagent.errors import Failure
from gwagent.openwrt import blob
from gwagent.openwrt import ubus_wire as wire
from gwagent.rpc.control import Methods, UnknownMethod
from gwagent.system import errno, files, log, sockets
from gwagent.system.loop import Loop, Timer
from gwagent.system.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gwagent.openwrt.ubus_wire import Attributes

    # Gets the attributes of a request's DATA messages; none, if it failed.
    Done = Callable[[Attributes], object]

_NAME = "gwagent"
_TYPES = {str: blob.STRING, int: blob.INT32, bool: blob.BOOLEAN, dict: blob.TABLE, list: blob.ARRAY}
_EVENTS = 1  # ubusd's own object
_FIRST_RETRY, _LAST_RETRY = 250, 300000


class Ubus:
    """Our end of the socket, the ids that ubusd gave our two objects, and the requests under way."""

    def __init__(self, loop: Loop, path: str, methods: Methods) -> None:
        self._loop = loop
        self._path = path
        self._methods = methods
        self._stream: Stream | None = None
        self._watch = -1
        self._timer = Timer(self._try)
        self._retry = _FIRST_RETRY
        self._sequence = 0
        self._requests: dict[int, tuple[Done, Attributes]] = {}  # each with what its DATA has brought
        self._refused = False
        self.object = self.listener = 0
        self.on_ready: Callable[[], object] = lambda: None
        self.on_event: Callable[[str, dict[str, Any]], object] = lambda event, data: None
        self._try()

    def _try_later(self) -> None:
        self._timer.start(self._retry)
        self._retry = min(self._retry * 2, _LAST_RETRY)

    def _path_changed(self) -> None:
        self._retry = _FIRST_RETRY
        self._timer.start(50)

    def _try(self) -> None:
        """Takes the next step towards being published."""
        if self._stream:
            self._publish()
            return
        self._stop_watching()
        try:
            self._watch = self._loop.watch_path(self._path, self._path_changed)
        except OSError as error:
            log.debug("cannot watch for ubusd: " + errno.reason(error))
        try:
            self._stream = Stream(self._loop, sockets.connect_unix(self._path), self._consume, self._lost)
        except OSError:
            if self._watch < 0:
                self._timer.start(4000)
            elif files.exists(self._path):  # bound but not listening yet, or left by a ubusd that died
                self._try_later()
            return
        self._stop_watching()

    def _stop_watching(self) -> None:
        if self._watch >= 0:
            self._loop.close(self._watch)
            self._watch = -1

    def _lost(self, _: Stream) -> None:
        if self.object:
            log.warn("lost ubusd; waiting for it to return")
        self._stream, self.object, self.listener, self._requests = None, 0, 0, {}
        self._retry = min(self._retry, 2000)
        self._try_later()

    def _publish(self) -> None:
        signature = {
            name: {argument: _TYPES[kind] for argument, kind in arguments.items()}
            for name, (_, arguments) in self._methods.table.items()
        }
        self.request(wire.ADD_OBJECT, 0, {wire.PATH: _NAME, wire.SIGNATURE: signature}, self._published)

    def _published(self, reply: "Attributes") -> None:
        if wire.OBJECT in reply:
            self.object, self._retry = reply[wire.OBJECT], _FIRST_RETRY
            log.info("published on ubus")
            self.request(wire.ADD_OBJECT, 0, {}, self._listening)
            return
        if not self._refused:
            log.warn("ubusd refuses the name gwagent: it is taken, or ubusd has not loaded our ACL")
        self._refused = True
        self._timer.start(4000)  # nothing announces a newly loaded ACL

    def _listening(self, reply: "Attributes") -> None:
        self.listener = reply.get(wire.OBJECT, 0)
        self.on_ready()

    def listen(self, pattern: str) -> None:
        as_int32 = (self.listener ^ 1 << 31) - (1 << 31)
        self.request(
            wire.INVOKE,
            _EVENTS,
            wire.invocation(_EVENTS, "register", {"object": as_int32, "pattern": pattern}),
        )

    def send_event(self, name: str, data: "dict[str, Any]") -> None:
        self.request(wire.INVOKE, _EVENTS, wire.invocation(_EVENTS, "send", {"id": name, "data": data}))

    def request(self, kind: int, peer: int, attributes: "Attributes", done: "Done" = lambda _: None) -> None:
        if self._stream:
            # A call whose callee died never ends, but is overwritten.
            self._sequence = self._sequence % 255 + 1
            self._requests[self._sequence] = (done, {})
            self._stream.send(wire.pack(kind, self._sequence, peer, attributes))

    def _consume(self, stream: Stream) -> int:
        try:
            size = wire.size(stream.received)
            if not size:
                return 0
            kind, sequence, peer, attributes = wire.unpack(memoryview(stream.received)[:size])
        except ValueError:
            log.warn("ubusd sent a malformed message; reconnecting")
            stream.close()
            return 0
        if kind == wire.HELLO:
            self._publish()
        elif kind == wire.INVOKE:
            self._serve(stream, sequence, peer, attributes)
        elif kind == wire.DATA and sequence in self._requests:
            self._requests[sequence][1].update(attributes)
        elif kind == wire.STATUS and sequence in self._requests:
            done, reply = self._requests.pop(sequence)
            done(reply if attributes.get(wire.CODE) == wire.OK else {})
        return size

    def _serve(self, stream: Stream, sequence: int, peer: int, call: "Attributes") -> None:
        target, silent = call.get(wire.OBJECT, 0), call.get(wire.NO_REPLY)

        def reply(result: "dict[str, Any] | Failure") -> None:
            code = wire.OK
            if isinstance(result, Failure):
                code = result.ubus_status
                result = {} if isinstance(result, UnknownMethod) else {"error": str(result)}
            if not silent:
                if result:
                    stream.send(
                        wire.pack(wire.DATA, sequence, peer, {wire.OBJECT: target, wire.BODY: result})
                    )
                stream.send(wire.pack(wire.STATUS, sequence, peer, {wire.CODE: code, wire.OBJECT: target}))

        if target == self.listener:
            reply({})
            self.on_event(call.get(wire.METHOD, ""), call.get(wire.BODY) or {})
        else:
            self._methods.call(call.get(wire.METHOD, ""), call.get(wire.BODY, {}), reply)
