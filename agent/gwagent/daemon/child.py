"""Does long work in a short-lived child, so that the daemon goes on answering and keeps no garbage."""

import asyncio

from gwagent.errors import Failure
from gwagent.rpc import channel
from gwagent.system import descriptors, errno, faults, process, sockets
from gwagent.system.loop import Loop
from gwagent.system.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.rpc.channel import Message

_NAME = "gwagent-text"
_SECONDS = 100
_GARBAGE = 512 * 1024  # bytes between collections, each of which also visits all that the daemon holds


def _be_child(work: "Callable[[], Message]", ours: int, parents: int) -> None:
    descriptors.close(parents)
    process.set_name(_NAME)
    process.end_after(_SECONDS)
    process.give_way()
    process.set_garbage_threshold(_GARBAGE)
    try:
        reply = channel.wrap(work())
    except Failure as failure:
        reply = channel.wrap(failure)
    except Exception as error:
        reply = {"fault": faults.describe(error, _NAME)}
    channel.Channel(ours).send(reply)


async def in_child(loop: Loop, work: "Callable[[], Message]") -> "Message":
    """What the work returns, or its Failure. Whatever else it changes is lost with the child."""
    ours, childs = sockets.pair()
    try:
        child = process.spawn(lambda: _be_child(work, childs, ours), lambda _: None)
    except OSError as error:
        descriptors.close(ours)
        raise Failure("cannot start a process for the text: " + errno.reason(error))
    finally:
        descriptors.close(childs)
    replies: list[Message] = []
    ended = asyncio.Event()

    def consume(stream: Stream) -> int:
        size = channel.size(stream.received)
        if size:
            replies.append(channel.decode(stream.received))  # in place, as it may be long
        return size

    Stream(loop, ours, consume, lambda _: ended.set())
    await ended.wait()
    process.kill(child)  # in case it was our end that closed
    process.wait(child)
    if not replies:
        raise Failure("the work on the text was killed, or took more than %d s" % _SECONDS)
    if "fault" in replies[0]:
        faults.record(replies[0]["fault"])
        raise Failure("internal error; see the log")
    return channel.unwrap(replies.pop())
