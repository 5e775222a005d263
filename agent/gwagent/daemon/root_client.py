"""The daemon's end of its conversation with the root side."""

import asyncio

from gwagent.rpc import channel
from gwagent.system import faults, log
from gwagent.system.loop import Loop
from gwagent.system.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.rpc.channel import Message


class RootClient:
    """Asks one thing at a time, and ends the daemon if the root side has gone."""

    def __init__(self, loop: Loop, fd: int) -> None:
        self.alive = True
        self._loop = loop
        self._stream = Stream(loop, fd, channel.lines(self._receive), self._lost)
        self._turn = asyncio.Lock()
        self._replied = asyncio.Event()
        self._reply: Message = {}

    def _receive(self, _: Stream, line: bytes) -> None:
        self._reply = channel.decode(line)
        self._replied.set()

    def _lost(self, _: Stream) -> None:
        log.error("the root side has gone; exiting, to be started afresh")
        self.alive = False
        self._loop.stop()

    async def ask(self, verb: str, **arguments: object) -> "Message":
        async with self._turn:
            self._replied.clear()
            self._stream.send(channel.encode(dict(arguments, verb=verb)))
            await self._replied.wait()
            reply, self._reply = self._reply, {}
            if "fault" in reply:
                faults.record(reply["fault"])
            return channel.unwrap(reply)
