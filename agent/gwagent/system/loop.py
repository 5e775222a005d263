"""Callbacks for descriptors and timers, on asyncio.

One task waits on one epoll descriptor, so a packet costs no task, and the same however many
sockets are open.
"""

import array
import asyncio

from gwagent import log
from gwagent.system import files, libc, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

READ, WRITE = 1, 4
_ADD, _REMOVE, _MODIFY = 1, 2, 3
_IN_ATTRIB_MOVE_CREATE_DELETE_SELF = 0x4 | 0x80 | 0x100 | 0x400
_scratch = memoryview(bytearray(4096))


def report(error: Exception) -> None:
    log.error("carrying on after an internal error: " + log.describe(error))


class Loop:
    def __init__(self) -> None:
        self._epoll = libc.call("epoll_create1", libc.CLOEXEC)
        self._callbacks: dict[int, Callable[[], object]] = {}
        self._epoll_wait = libc.function("epoll_wait", "ipii")
        self._event = array.array("i", (0, 0, 0, 0))
        self._running = True

    def watch(self, fd: int, callback: "Callable[[], object]", events: int = READ) -> None:
        # struct epoll_event is packed on x86 and padded elsewhere; its third word is data on all.
        event = array.array("i", (events, fd, fd, fd))
        libc.call("epoll_ctl", self._epoll, _MODIFY if fd in self._callbacks else _ADD, fd, event)
        self._callbacks[fd] = callback

    def close(self, fd: int) -> None:
        del self._callbacks[fd]
        libc.attempt("epoll_ctl", self._epoll, _REMOVE, fd, self._event)
        libc.close(fd)

    def watch_events(self, fd: int, callback: "Callable[[], object]") -> None:
        """For a descriptor whose messages mean only "look again"."""

        def discard_and_call() -> None:
            libc.attempt("read", fd, _scratch, len(_scratch))
            callback()

        self.watch(fd, discard_and_call)

    def watch_path(self, path: str, callback: "Callable[[], object]") -> int:
        """Calls back when the path, or a missing directory above it, may have appeared."""
        directory = files.parent(path)
        while not files.exists(directory):
            directory = files.parent(directory)
        fd = libc.call("inotify_init1", libc.CLOEXEC | libc.NONBLOCK)
        if libc.attempt("inotify_add_watch", fd, directory, _IN_ATTRIB_MOVE_CREATE_DELETE_SELF) < 0:
            error = OSError(libc.errno())
            libc.close(fd)
            raise error
        self.watch_events(fd, callback)
        return fd

    def _dispatch(self) -> None:
        # One event at a time: epoll takes ready descriptors in turn, so a flood on one starves no other.
        if self._epoll_wait(self._epoll, self._event, 1, 0) == 1:
            try:
                self._callbacks[self._event[2]]()
            except Exception as error:
                report(error)

    def _serve_micropython(self) -> "Iterator[None]":
        queue_read = asyncio.core._io_queue.queue_read  # type: ignore[attr-defined]
        while self._running:
            yield queue_read(self._epoll)
            self._dispatch()

    async def serve(self) -> None:
        """Runs the callbacks until one of them calls stop."""
        if libc.MICROPYTHON:
            await self._serve_micropython()  # type: ignore[misc]
            return
        ready = asyncio.Event()
        asyncio.get_running_loop().add_reader(self._epoll, ready.set)
        while self._running:
            await ready.wait()
            ready.clear()
            self._dispatch()

    def stop(self) -> None:
        self._running = False


class Timer:
    def __init__(self, callback: "Callable[[], object]") -> None:
        self._callback = callback
        self.task: asyncio.Task[None] | None = None

    def start(self, milliseconds: int) -> None:
        self.stop()
        self.task = asyncio.create_task(self._fire(milliseconds))

    def start_unless_running(self, milliseconds: int) -> None:
        if not self.task:
            self.start(milliseconds)

    def stop(self) -> None:
        if self.task:
            self.task.cancel()
            self.task = None

    async def _fire(self, milliseconds: int) -> None:
        await asyncio.sleep(milliseconds / 1000)
        self.task = None
        try:
            self._callback()
        except Exception as error:
            report(error)


class Stream:
    """A connection that never blocks, and is closed if its peer sends or leaves unread too much."""

    LIMIT = (1 << 20) + 4096

    def __init__(
        self, loop: Loop, fd: int, consume: "Callable[[Stream], int]", on_close: "Callable[[Stream], object]"
    ) -> None:
        """`consume` handles the first message in `received` and returns its size, or 0 to wait for more."""
        self.fd = fd
        self.received = bytearray()
        self._unsent = b""
        self._loop = loop
        self._consume = consume
        self._on_close = on_close
        loop.watch(fd, self._ready)

    def send(self, data: bytes) -> None:
        if self.fd < 0:
            return
        self._unsent += data
        flags = sockets.MSG_NOSIGNAL | sockets.MSG_DONTWAIT
        sent = libc.attempt("send", self.fd, self._unsent, len(self._unsent), flags)
        self._unsent = self._unsent[max(sent, 0) :]
        if len(self._unsent) > self.LIMIT:
            self.close()
        else:
            self._loop.watch(self.fd, self._ready, READ | WRITE if self._unsent else READ)

    def _ready(self) -> None:
        if self._unsent:
            self.send(b"")
        size = libc.attempt("recv", self.fd, _scratch, len(_scratch), sockets.MSG_DONTWAIT)
        if size < 0 and libc.errno() == libc.EAGAIN:
            return
        if size <= 0 or len(self.received) > self.LIMIT:
            self.close()
            return
        try:
            self.received.extend(_scratch[:size])
            while self.received and self.fd >= 0:
                used = self._consume(self)
                if not used:
                    break
                self.received = self.received[used:]
        except Exception:
            self.close()
            raise

    def close(self) -> None:
        if self.fd >= 0:
            self._loop.close(self.fd)
            self.fd = -1
            self.received, self._unsent = bytearray(), b""
            self._on_close(self)
