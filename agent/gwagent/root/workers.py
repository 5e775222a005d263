"""Starts the process that does one discovery, and tells the daemon if it ends badly."""

from gwagent.errors import Failure
from gwagent.rpc import channel
from gwagent.system import descriptors, errno, faults, log, process, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.base.status import Fault
    from gwagent.lis.records import WorkerNews

NAME = "gwagent-lis"


class Workers:
    """At most one worker runs. What it tells the daemon carries the number of its task."""

    def __init__(self, results: int, private_fds: list[int]) -> None:
        """A worker gives up privilege, so it must not inherit `private_fds`."""
        self.lifeline = -1  # ends when the worker does
        self._results = channel.Channel(results)
        self._private_fds = private_fds
        self._child = self._number = 0

    def start(self, number: int, work: "Callable[[Callable[[WorkerNews], None]], object]") -> None:
        self.stop()
        self._number = number
        try:
            self._spawn(work)
        except OSError as error:  # out of memory, say; untold, the daemon would wait for the worker
            reason = "cannot start its worker: " + errno.reason(error)
            log.warn("LIS discovery " + reason)
            self._tell_failure(reason, None)

    def _spawn(self, work: "Callable[[Callable[[WorkerNews], None]], object]") -> None:
        self.lifeline, held_by_child = sockets.pair()
        try:
            self._child = process.spawn(
                lambda: self._be_worker(work), lambda error: faults.report(error, NAME)
            )
        finally:
            descriptors.close(held_by_child)

    def stop(self) -> None:
        if self._child:
            process.kill(self._child)
        self._reap()

    def ended(self) -> None:
        """Call when the lifeline is readable."""
        signal = self._reap()
        if signal == process.SIGALRM:
            self._tell_failure("its worker ran out of time", None)
        elif signal:
            fault: Fault = {"process": NAME, "error": "signal %d" % signal, "frames": [], "count": 1}
            self._tell_failure("its worker crashed (signal %d)" % signal, fault)

    def _reap(self) -> int:
        child, self._child = self._child, 0
        descriptors.close(self.lifeline)
        self.lifeline = -1
        return process.wait(child).signal if child else 0

    def _be_worker(self, work: "Callable[[Callable[[WorkerNews], None]], object]") -> None:
        for fd in self._private_fds:
            descriptors.close(fd)
        process.set_name(NAME)
        try:
            work(self._tell)
        except Failure as failure:
            self._tell_failure(str(failure), None)
        except Exception as error:
            self._tell_failure(log.describe(error), faults.describe(error, NAME))

    def _tell(self, message: "WorkerNews") -> None:
        descriptors.write_all(self._results.fd, b"\n")  # the last worker may have been killed in mid-line
        self._results.send(dict(message, number=self._number))

    def _tell_failure(self, reason: str, fault: "Fault | None") -> None:
        self._tell({"error": reason, "fault": fault} if fault else {"error": reason})
