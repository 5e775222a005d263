"""Does work that needs much memory in a child process: a heap that has once been used stays resident."""

from gwagent.errors import Failure
from gwagent.router import layout
from gwagent.rpc import channel
from gwagent.system import descriptors, errno, faults, process, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.rpc.channel import Message


def call(work: "Callable[[], Message]", name: str) -> "Message":
    """An error that `work` lets out is logged as a fault of the process of that name."""
    ours, theirs = sockets.pair()
    try:
        try:
            child = process.spawn(
                lambda: channel.Channel(theirs).send(work()), lambda error: faults.report(error, name)
            )
        except OSError as error:  # out of memory, say, which is no fault of ours
            raise Failure("cannot read the router's config: " + errno.reason(error))
        finally:
            descriptors.close(theirs)
        try:
            result = channel.Channel(ours).receive()
        finally:
            process.wait(child)
    finally:
        descriptors.close(ours)
    if result is None:
        raise Failure("cannot read the router's config: the process that was to do it has failed")
    return result


def abridged_layout() -> "Message":
    """For a child to call."""
    from gwagent.router.abridged import abridge

    return dict(abridge(layout.read()))
