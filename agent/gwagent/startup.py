"""Starts the daemon: claims the state directory, splits off the root side, and gives up privilege."""

import time

from gwagent import config
from gwagent.client import socket_path
from gwagent.errors import BadInput, Failure
from gwagent.root import Root
from gwagent.system import files, libc, process, sockets

_LOCK_NOW = 2 | 4  # LOCK_EX | LOCK_NB
_SHUT_WR = 1


def _lock(state_dir: str) -> int:
    """Only one daemon uses a state directory. The root side of the last one may still be tidying up."""
    lock = libc.call("open", state_dir, libc.CLOEXEC)
    for _ in range(300):
        if libc.attempt("flock", lock, _LOCK_NOW) == 0:
            return lock
        try:
            libc.close(sockets.connect_unix(socket_path(state_dir)))
            break
        except OSError:
            time.sleep(0.1)
    raise Failure("another gwagent is running on " + state_dir)


def _listen(state_dir: str) -> int:
    path = socket_path(state_dir)
    files.remove(path)
    mask = libc.attempt("umask", 0o177)
    listener = sockets.listen_unix(path)
    libc.attempt("umask", mask)
    identity = process.account()
    if identity:  # members of the group may call the daemon
        libc.call("chown", path, 0, identity[1])
        libc.call("chmod", path, 0o660)
    return listener


def run(config_path: str, state_dir: str, ubus_path: str) -> int:
    process.hold_signals()
    process.collect_garbage_every(65536)
    settings = config.load(config_path)
    try:
        files.make_directories(state_dir, 0o755)
        lock = _lock(state_dir)
        listener = _listen(state_dir)
    except OSError as error:
        raise BadInput("cannot use the state directory %s: %s" % (state_dir, libc.reason(error)))
    ours, theirs = sockets.pair()

    def be_root_side() -> None:
        libc.close(ours)
        libc.close(listener)
        Root(theirs, config_path, state_dir, settings).serve()

    root_side = process.spawn(be_root_side)
    libc.close(theirs)
    libc.close(lock)  # the root side holds it, and is the last to leave

    from gwagent import (
        daemon,
    )  # after the fork, to keep the root side small; before our files are out of reach

    process.set_name("gwagent")
    process.drop_privileges()
    try:
        return daemon.run(settings, listener, ours, ubus_path)
    finally:
        libc.close(listener)
        libc.attempt("shutdown", ours, _SHUT_WR)
        process.wait(root_side)
