"""Callbacks for descriptors and timers, on asyncio.

One task waits on one epoll descriptor, so a packet costs no task, and the same however many
sockets are open.
"""

import array
import asyncio

from gwagent.system import descriptors, files, libc
from gwagent.system.clock import since, ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

READ, WRITE = 1, 4
_ONCE = 1 << 30  # EPOLLONESHOT with no events: not even a hang-up is reported twice
_ADD, _REMOVE, _MODIFY = 1, 2, 3
_IN_ANY_CHANGE = 0x4 | 0x8 | 0x80 | 0x100 | 0x400
# A callback that fails after this many milliseconds rests for several times as long, so that one which
# keeps failing cannot take all the loop's time.
_SLOW, _REST_FACTOR = 10, 4
_MOST_TURNS = 16
scratch = memoryview(bytearray(4096))
_running_timers: "list[Timer]" = []
if libc.MICROPYTHON:
    _ready_task = asyncio.core._task_queue.peek  # type: ignore[attr-defined]
else:
    _woken = asyncio.Event()


class Loop:
    """Calls back for descriptors and timers, and carries on when a callback raises."""

    def __init__(self, report: "Callable[[Exception], object]") -> None:
        self.report = report
        self._tasks: dict[object, asyncio.Task[None]] = {}
        self._watched_for: dict[int, int] = {}
        self._epoll = libc.call("epoll_create1", libc.CLOEXEC)
        self._callbacks: dict[int, Callable[[], object]] = {}
        self._epoll_wait = libc.function("epoll_wait", "ipii")
        self._event = array.array("i", (0, 0, 0, 0))
        self._running = True

    def watch(self, fd: int, callback: "Callable[[], object]", events: int = READ) -> None:
        self._control(_MODIFY if fd in self._callbacks else _ADD, fd, events)
        self._callbacks[fd], self._watched_for[fd] = callback, events

    def _control(self, operation: int, fd: int, events: int) -> None:
        # struct epoll_event is packed on x86 and padded elsewhere; its third word is data on all.
        libc.call("epoll_ctl", self._epoll, operation, fd, array.array("i", (events, fd, fd, fd)))

    def start(self, errand: "Awaitable[object]") -> None:
        """Runs a coroutine that nobody waits for. asyncio would print its error, values and all."""

        async def run() -> None:
            try:
                await errand
            except Exception as error:
                self.report(error)
            finally:
                del self._tasks[run]

        self._tasks[run] = asyncio.create_task(run())

    def close(self, fd: int) -> None:
        del self._callbacks[fd], self._watched_for[fd]
        libc.attempt("epoll_ctl", self._epoll, _REMOVE, fd, self._event)
        descriptors.close(fd)

    def watch_events(self, fd: int, callback: "Callable[[], object]") -> None:
        """For a descriptor whose messages mean only "look again"."""

        def discard_and_call() -> None:
            libc.attempt("read", fd, scratch, len(scratch))
            callback()

        self.watch(fd, discard_and_call)

    def watch_path(self, path: str, callback: "Callable[[], object]") -> int:
        """Calls back when the path, or a missing directory above it, may have appeared or changed."""
        directory = files.parent(path)
        while not files.exists(directory):
            directory = files.parent(directory)
        fd = libc.call("inotify_init1", libc.CLOEXEC | libc.NONBLOCK)
        if libc.attempt("inotify_add_watch", fd, directory, _IN_ANY_CHANGE) < 0:
            error = OSError(libc.errno())
            descriptors.close(fd)
            raise error
        self.watch_events(fd, callback)
        return fd

    def has_events(self) -> bool:
        """Whether a descriptor is waiting for its callback."""
        return self._epoll_wait(self._epoll, self._event, 1, 0) == 1  # type: ignore[no-any-return]

    async def give_way(self) -> None:
        """Between the pieces of a long task: lets waiting packets go first, but not a flood for ever."""
        for _ in range(_MOST_TURNS):
            await sleep(0)
            if not self.has_events():
                return

    def _run_timers(self) -> int:
        """Fires a timer that is due; returns the milliseconds until the next is, or -1 if none runs."""
        wait = -1
        now = ticks()
        for timer in _running_timers:
            left = timer.delay - (now - timer.since & 0x3FFFFFFF)
            if left <= 0:
                self._fire(timer, now)
                return 0
            if wait < 0 or left < wait:
                wait = left
        return wait

    def _fire(self, timer: "Timer", now: int) -> None:
        timer.stop()
        try:
            timer.callback()
        except Exception as error:
            self.report(error)
            if since(now) >= _SLOW:
                timer.rest(_REST_FACTOR * since(now))

    def _rest(self, fd: int, milliseconds: int) -> None:
        def resume() -> None:
            if fd in self._callbacks:
                self._control(_MODIFY, fd, self._watched_for[fd])

        if fd in self._callbacks:
            self._control(_MODIFY, fd, _ONCE)
            Timer(resume).start(milliseconds)

    async def serve(self) -> None:
        """Runs the callbacks until one of them calls stop."""
        event, callbacks, epoll_wait = self._event, self._callbacks, self._epoll_wait
        has_failed = False
        while self._running:
            wait = self._run_timers()
            if not libc.MICROPYTHON:
                await self._readable(wait)
                wait = 0
            elif _ready_task():
                await asyncio.sleep(0)
                wait = 0
            # MicroPython blocks here, not in asyncio's poll, to spare each packet a trip through its
            # scheduler. No task waits for time or I/O, only for what a callback sets.
            # One event at a time: epoll takes ready descriptors in turn, so a flood starves no other.
            if epoll_wait(self._epoll, event, 1, wait) == 1:
                fd = event[2]
                began = ticks() if has_failed else None  # a healthy daemon spares each packet the clock
                try:
                    callbacks[fd]()
                except Exception as error:
                    self.report(error)
                    has_failed = True
                    if began is not None and since(began) >= _SLOW:
                        self._rest(fd, _REST_FACTOR * since(began))

    async def _readable(self, wait: int) -> None:
        asyncio.get_running_loop().add_reader(self._epoll, _woken.set)
        try:
            await asyncio.wait_for(_woken.wait(), None if wait < 0 else wait / 1000)
        except asyncio.TimeoutError:
            pass
        _woken.clear()

    def stop(self) -> None:
        self._running = False


class Timer:
    """Calls back once, some time after it was last started."""

    _resting_since = _rest = 0

    def __init__(self, callback: "Callable[[], object]") -> None:
        self.callback = callback
        self.since = self.delay = 0

    def start(self, milliseconds: int) -> None:
        if self._rest and since(self._resting_since) >= self._rest:
            self._rest = 0
        if self._rest:
            milliseconds = max(milliseconds, self._rest - since(self._resting_since))
        self.since, self.delay = ticks(), milliseconds
        if self not in _running_timers:
            _running_timers.append(self)
        if not libc.MICROPYTHON:
            _woken.set()

    def rest(self, milliseconds: int) -> None:
        """It will not fire within that time, however it is started."""
        self._resting_since, self._rest = ticks(), milliseconds
        if self in _running_timers:
            self.start(self.delay)

    def is_running(self) -> bool:
        return self in _running_timers

    def start_unless_running(self, milliseconds: int) -> None:
        if self not in _running_timers:
            self.start(milliseconds)

    def stop(self) -> None:
        if self in _running_timers:
            _running_timers.remove(self)


async def sleep(milliseconds: int) -> None:
    """In place of asyncio.sleep, which the loop would not wake for."""
    over = asyncio.Event()
    Timer(over.set).start(milliseconds)
    await over.wait()
