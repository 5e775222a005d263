"""Calls the running daemon over its private socket."""

from gwagent import channel
from gwagent.errors import Failure
from gwagent.system import libc, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gwagent.channel import Message

STATE_DIR = "/var/run/gwagent"


def socket_path(state_dir: str) -> str:
    return state_dir + "/control.sock"


def call(
    method: str, arguments: "Message | None" = None, state_dir: str = STATE_DIR, timeout: int = 15000
) -> "Message":
    """Raises BadInput for bad arguments, and Failure if nothing is found or no daemon runs."""
    path = socket_path(state_dir)
    fd = -1
    try:
        fd = sockets.connect_unix(path)
        daemon = channel.Channel(fd)
        daemon.send({"method": method, "arguments": arguments or {}}, timeout)
        reply = daemon.receive(timeout)
    except OSError as error:
        raise Failure("cannot reach the daemon at %s: %s; is it running?" % (path, libc.reason(error)))
    finally:
        libc.close(fd)
    if reply is None:
        raise Failure("the daemon closed the connection")
    return channel.unwrap(reply)
