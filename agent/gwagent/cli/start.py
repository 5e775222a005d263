"""Starts the daemon: claims the state directory, splits off the root side, and gives up privilege."""

import time

from gwagent.base.defaults import GARBAGE_WHILE_LOADING, Paths, socket_path
from gwagent.errors import BadInput, Failure
from gwagent.root import apart
from gwagent.settings import config
from gwagent.system import descriptors, errno, faults, files, process, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _lock(state_dir: str) -> int:
    """Only one daemon uses a state directory. The root side of the last one may still be tidying up."""
    lock = files.open_directory(state_dir)
    for _ in range(300):
        if files.try_lock(lock):
            return lock
        try:
            descriptors.close(sockets.connect_unix(socket_path(state_dir)))
            break
        except OSError:
            time.sleep(0.1)
    raise Failure("another gwagent is running on " + state_dir)


def _listen(state_dir: str) -> int:
    path = socket_path(state_dir)
    files.remove(path)
    listener = sockets.listen_unix(path)
    identity = process.account()
    if identity:  # members of the group may call the daemon
        files.share_with_group(path, identity[1])
    return listener


def run(paths: Paths) -> int:
    process.hold_signals()
    process.collect_garbage_every(65536)
    settings = config.in_effect(config.load(paths.config))
    try:
        files.make_directories(paths.state_dir, 0o755)
        lock = _lock(paths.state_dir)
        listener = _listen(paths.state_dir)
    except OSError as error:
        raise BadInput("cannot use the state directory %s: %s" % (paths.state_dir, errno.reason(error)))
    process.confine()
    requests, results, tap = sockets.pair(), sockets.pair(), sockets.pair(sockets.DGRAM)

    process.collect_garbage_every(GARBAGE_WHILE_LOADING)

    # Each side imports its code after the fork, so that neither carries the other's.
    def be_root_side() -> None:
        for fd in (listener, requests[0], results[0], tap[0]):
            descriptors.close(fd)
        from gwagent.root.main import Root

        Root(paths, settings, (requests[1], results[1], tap[1], lock)).serve()

    root_side = process.spawn(be_root_side, lambda error: faults.report(error, "gwagent-root"))
    for fd in (
        lock,
        requests[1],
        results[1],
        tap[1],
    ):  # the root side holds the lock, and is the last to leave
        descriptors.close(fd)
    try:
        from gwagent.daemon import main, sharing

        if settings["shares"]:
            import gwagent.share.relay  # noqa: F401
        process.collect_garbage_every(sharing.GARBAGE)
        router_layout: Any = apart.call(apart.abridged_layout, "gwagent")
        process.set_name("gwagent")
        process.drop_privileges()
        return main.run(settings, router_layout, paths.ubus, (listener, requests[0], results[0], tap[0]))
    except Failure:
        raise
    except Exception as error:  # the interpreter's own traceback would show values
        faults.report(error)
        return 1
    finally:
        descriptors.close(listener)
        sockets.end_sending(requests[0])
        process.wait(root_side)
