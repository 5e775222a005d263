"""The daemon's table of methods, and the private socket that serves it to the command line."""

import asyncio

from gwagent.errors import BadInput, Failure, require_utf8
from gwagent.rpc import channel
from gwagent.system import faults, sockets
from gwagent.system.loop import Loop
from gwagent.system.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from gwagent.rpc.channel import Message

    Handler = Callable[[Message], Awaitable[Message]]
    Reply = Callable[[Message | Failure], object]

_MAX_CALLS = 32
_MAX_CONNECTIONS = 2 * _MAX_CALLS  # a client may be back before we see that it closed its last one
_LONGEST_LINE = 64 * 1024
_MOST_UNREAD = 640 * 1024  # on all connections; one text may take 512 KiB in UTF-8
_KINDS = {str: "a string", int: "a whole number", bool: "true or false", dict: "a table", list: "an array"}


class UnknownMethod(BadInput):
    ubus_status = 3


class Forbidden(BadInput):
    ubus_status = 6


class Methods:
    """Each method's handler and the types of its arguments, and the calls that are under way."""

    def __init__(self) -> None:
        self.table: dict[str, tuple[Handler, dict[str, type]]] = {}
        self._calls: dict[object, asyncio.Task[None]] = {}

    def add(self, method: str, handler: "Handler", **arguments: type) -> None:
        self.table[method] = (handler, arguments)

    def add_local(self, method: str, handler: "Handler", **arguments: type) -> None:
        """A method that no web session may call, whatever rpcd's ACLs grant it."""

        async def guarded(given: "Message") -> "Message":
            if "ubus_rpc_session" in given:  # uhttpd adds it to every call
                raise Forbidden(method + " is for programs on the router only")
            return await handler(given)

        self.add(method, guarded, **arguments)

    def call(self, name: object, arguments: object, reply: "Reply") -> None:
        """Runs a method, and replies exactly once with its result or its Failure."""
        if len(self._calls) >= _MAX_CALLS:
            reply(Failure("too many calls are under way; try again"))
        else:
            self._calls[reply] = asyncio.create_task(self._run(name, arguments, reply))

    async def _run(self, name: object, arguments: object, reply: "Reply") -> None:
        try:
            if not isinstance(name, str) or name not in self.table:
                raise UnknownMethod("no such method")
            if not isinstance(arguments, dict):
                raise BadInput("the arguments are malformed, or hold over 8192 values or a text over 256 KiB")
            handler, kinds = self.table[name]
            for argument, kind in kinds.items():
                if argument in arguments and type(arguments[argument]) is not kind:
                    raise BadInput("%s must be %s" % (argument, _KINDS[kind]))
                if kind is str:
                    require_utf8(arguments.get(argument, ""), argument)
            reply(await handler(arguments))
        except Failure as failure:
            reply(failure)
        except Exception as error:
            faults.report(error)
            reply(Failure("internal error; see the log"))
        finally:
            del self._calls[reply]


class ControlSocket:
    """Takes connections, and replies to each line of JSON with one."""

    def __init__(self, loop: Loop, listener: int, methods: Methods) -> None:
        self._loop = loop
        self._listener = listener
        self._methods = methods
        self._connections: list[Stream] = []
        self._waiting: list[Stream] = []  # a connection for each call that is under way
        loop.watch(listener, self._accept)

    def _accept(self) -> None:
        fd = sockets.accept(self._listener)
        if fd >= 0:
            if len(self._connections) >= _MAX_CONNECTIONS:  # idle clients must not lock out new ones
                next(stream for stream in self._connections if stream not in self._waiting).close()
            self._connections.append(Stream(self._loop, fd, self._consume, self._connections.remove))

    def _consume(self, stream: Stream) -> int:
        size = channel.size(stream.received)
        if (size or len(stream.received)) - channel.line_start(stream.received) > _LONGEST_LINE:
            self._turn_away(stream, BadInput("the arguments beside the text are larger than 64 KiB"))
        elif size:
            self._serve(stream, stream.received if size == len(stream.received) else stream.received[:size])
        elif sum([len(each.received) for each in self._connections]) > _MOST_UNREAD:
            self._turn_away(stream, Failure("more than 640 KiB of calls are arriving at once; try again"))
        return size

    def _turn_away(self, stream: Stream, failure: Failure) -> None:
        stream.send(channel.encode(channel.wrap(failure)))
        stream.close()

    def _serve(self, stream: Stream, line: bytearray) -> None:
        def reply(outcome: "Message | Failure") -> None:
            stream.send(channel.encode(channel.wrap(outcome)))
            self._waiting.remove(stream)

        self._waiting.append(stream)
        try:
            request = channel.decode(line)
            self._methods.call(request.get("method"), request.get("arguments", {}), reply)
        except BadInput as failure:
            reply(failure)
