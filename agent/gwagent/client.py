"""The Python interface: calls to the running daemon, over its private socket."""

from gwagent.base.defaults import LIFETIME, SCOPE, STATE_DIR, socket_path
from gwagent.errors import BadInput, Failure, NotPermitted, require_utf8
from gwagent.rpc import channel
from gwagent.system import descriptors, errno, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gwagent.ice.results import Concealed, Revealed
    from gwagent.rpc.channel import Message

FILTER_TIMEOUT = 210000  # 256 KiB takes a slow CPU a while


def call(
    method: str, arguments: "Message | None" = None, state_dir: str = STATE_DIR, timeout: int = 15000
) -> "Any":
    """The reply, as parsed JSON. Raises BadInput, or Failure if nothing is found or no daemon runs."""
    require_utf8(state_dir, "state_dir")
    path = socket_path(state_dir)
    fd = -1
    try:
        fd = sockets.connect_unix(path)
        daemon = channel.Channel(fd)
        try:
            daemon.send({"method": method, "arguments": arguments or {}}, timeout)
        except OSError as error:
            if error.args[0] != errno.EPIPE:  # a daemon that stops reading has said why
                raise
        reply = daemon.receive(timeout)
    except OSError as error:
        if error.args[0] in (errno.EACCES, errno.EPERM):
            raise NotPermitted("no permission to call the daemon at %s; run this as root" % path)
        raise Failure("cannot reach the daemon at %s: %s; is it running?" % (path, errno.reason(error)))
    finally:
        descriptors.close(fd)
    if reply is None:
        raise Failure("the daemon closed the connection")
    return channel.unwrap(reply)


def _filter(method: str, arguments: "Message", state_dir: str) -> "Any":
    from gwagent.ice.sdp import Document, encoded

    if isinstance(arguments["sdp"], str):
        require_utf8(arguments["sdp"], "sdp")
        encoded(arguments["sdp"])
    try:
        return call(method, arguments, state_dir, FILTER_TIMEOUT)
    except BadInput:
        raise
    except Failure:
        Document(arguments["sdp"])  # bad input is bad input, with or without a daemon
        raise


def conceal(
    sdp: str, scope: str = SCOPE, lifetime: int = LIFETIME, state_dir: str = STATE_DIR
) -> "Concealed":
    """Returns {"sdp", "omitted"}: the text with names for the router's addresses, and the candidates lost."""
    result: Concealed = _filter("conceal", {"sdp": sdp, "scope": scope, "lifetime": lifetime}, state_dir)
    return result


def release(scope: str, state_dir: str = STATE_DIR) -> int:
    """Ends a scope's names, and returns how many there were."""
    return int(call("release", {"scope": scope}, state_dir)["released"])


def reveal(sdp: str, state_dir: str = STATE_DIR) -> "Revealed":
    """Returns {"sdp", "omitted", "no_relay"}; the last lists the candidates not to pair with a relay."""
    result: Revealed = _filter("reveal", {"sdp": sdp}, state_dir)
    return result


def resolve(name: str, state_dir: str = STATE_DIR) -> str:
    return str(call("resolve", {"name": name}, state_dir)["address"])


def redact(stats: str) -> str:
    """WebRTC statistics, as JSON text, less what an application must not learn. Needs no daemon."""
    from gwagent.ice.stats import redact as remove
    from gwagent.system import netlink

    return remove(stats, netlink.prefixes())
