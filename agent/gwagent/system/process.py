"""Signals, accounts and child processes."""

import gc
import os
import struct

from gwagent.system import descriptors, files, libc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SIGHUP, SIGINT, SIGKILL, SIGPIPE, SIGALRM, SIGTERM = 1, 2, 9, 13, 14, 15
_FAILED = 1 << 8  # as waitpid reports an exit status of 1
_SIG_BLOCK = 1 if libc.MIPS else 0
_CLONE_NEWNS, _MS_REC_PRIVATE = 0x20000, 0x44000
_PR_SET_NAME, _PR_CAPBSET_DROP, _PR_SET_NO_NEW_PRIVS = 15, 24, 38
_CAPABILITIES_V3 = 0x20080522
# DAC_OVERRIDE for dnsmasq's directory; KILL, SETGID, SETUID and SETPCAP to end workers and to make them;
# NET_BIND_SERVICE and NET_RAW for their DHCP and packet sockets.
_ROOT_SIDE_NEEDS = 1 << 1 | 1 << 5 | 1 << 6 | 1 << 7 | 1 << 8 | 1 << 10 | 1 << 13


def _signal_set(*numbers: int) -> bytearray:
    signals = bytearray(128)
    for number in numbers:
        libc.call("sigaddset", signals, number)
    return signals


def hold_signals() -> None:
    """From here on, in children too, signals wait for signal_source instead of killing."""
    libc.call("sigprocmask", _SIG_BLOCK, _signal_set(SIGHUP, SIGINT, SIGPIPE, SIGTERM), None)


def signal_source() -> int:
    return libc.call("signalfd", -1, _signal_set(SIGHUP, SIGINT, SIGTERM), libc.CLOEXEC)


def next_signal(source: int) -> int:
    return int(struct.unpack_from("I", descriptors.read(source, 128))[0])


def set_name(name: str) -> None:
    libc.attempt("prctl", _PR_SET_NAME, name, 0, 0, 0)


def collect_garbage_every(size: int) -> None:
    """MicroPython would otherwise fill, and so make resident, its whole heap before collecting."""
    if libc.MICROPYTHON:
        gc.collect()
    set_garbage_threshold(size)


def set_garbage_threshold(size: int) -> None:
    """Like collect_garbage_every, without collecting now."""
    if libc.MICROPYTHON:
        gc.threshold(size)  # type: ignore[attr-defined]


def account() -> tuple[int, int] | None:
    """The user and group to become: those of the gwagent account, if it exists and we are root."""
    if libc.attempt("geteuid") == 0:
        for line in files.read("/etc/passwd", b"").split(b"\n"):
            if line.startswith(b"gwagent:"):
                fields = line.split(b":")
                return int(fields[2]), int(fields[3])
    return None


def _bound(kept: int) -> None:
    """No program that we run gets more privilege than we have, nor any capability but these."""
    libc.attempt("prctl", _PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    for number in range(64):
        if not kept >> number & 1:
            libc.attempt("prctl", _PR_CAPBSET_DROP, number, 0, 0, 0)


def confine() -> None:
    """Gives up for good, in children too, every capability that the root side does not need."""
    _bound(_ROOT_SIDE_NEEDS)
    header, sets = bytearray(struct.pack("II", _CAPABILITIES_V3, 0)), bytearray(24)
    libc.call("capget", header, sets)
    kept = struct.unpack_from("I", sets)[0] & _ROOT_SIDE_NEEDS
    libc.call("capset", header, struct.pack("6I", kept, kept, 0, 0, 0, 0))


def drop_privileges() -> None:
    _bound(0)
    identity = account()
    if identity:
        libc.call("setgroups", 0, None)
        libc.call("setgid", identity[1])
        libc.call("setuid", identity[0])


def end_after(seconds: int) -> None:
    """Has the kernel end this process then, whatever it is doing."""
    libc.attempt("alarm", seconds)


def give_way() -> None:
    """From here on, other processes have the CPU first."""
    libc.attempt("nice", 5)


def kill(child: int) -> None:
    libc.attempt("kill", child, SIGKILL)


def spawn(work: "Callable[[], object]", on_error: "Callable[[Exception], object]") -> int:
    """Runs a function in a forked child, and returns the child's id."""
    child = libc.call("fork") if libc.MICROPYTHON else os.fork()
    if child == 0:
        status = 1
        try:
            work()
            status = 0
        except Exception as error:
            on_error(error)
        finally:
            libc.attempt("_exit", status)
    return child


def run(*command: str, hidden: str = "") -> bool:
    """Runs a program, with no output, for ten minutes at most; true if it succeeded.

    It finds the directory `hidden` empty.
    """

    def become() -> None:
        if hidden:
            libc.call("unshare", _CLONE_NEWNS)
            libc.call("mount", "none", "/", None, _MS_REC_PRIVATE, None)
            libc.call("mount", "tmpfs", hidden, "tmpfs", 0, None)
        libc.attempt("setsid")  # our Ctrl-C must not stop it half way
        libc.attempt("sigprocmask", _SIG_BLOCK + 2, _signal_set(), None)  # SIG_SETMASK
        libc.attempt("signal", SIGPIPE, 0)
        nowhere = libc.call("open", "/dev/null", 2)
        for fd in range(3):
            libc.call("dup2", nowhere, fd)
        words = [bytearray(word.encode() + b"\0") for word in command]
        pointers = b"".join([struct.pack("P", libc.address_of(word)) for word in words]) + bytes(8)
        end_after(600)
        libc.call("execvp", command[0], pointers)

    return wait(spawn(become, lambda _: None)).succeeded


def running(name: str, argument: str = "") -> list[str]:
    """The processes of that name that have the argument if one is given. A container's are not ours."""
    network = files.identity("/proc/self/net/dev")
    found = []
    for pid in files.names("/proc"):
        if pid.isdigit() and files.read("/proc/%s/comm" % pid, b"").strip() == name.encode():
            command = files.read("/proc/%s/cmdline" % pid, b"")
            jailer = command.startswith(b"/sbin/ujail")  # it takes its inmate's name
            ours = files.identity("/proc/%s/net/dev" % pid) == network
            if ours and not jailer and argument.encode() + b"\0" in command:
                found.append(pid)
    return found


class Ending:
    """How a child ended."""

    def __init__(self, status: int) -> None:
        self.succeeded = status == 0
        self.signal = status & 0x7F  # the one that killed it, or 0


def wait(child: int) -> Ending:
    status = bytearray(4)
    if libc.attempt("waitpid", child, status, 0) != child:
        return Ending(_FAILED)
    return Ending(struct.unpack("i", status)[0])
