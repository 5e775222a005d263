"""Files and directories."""

import os

from gwagent.system import libc

_MAX_FILE = 1 << 20


def exists(path: str) -> bool:
    return libc.attempt("access", path, 0) == 0


def read(path: str, default: bytes | None = None) -> bytes:
    """A file's bytes. With a default, an unreadable file is no error."""
    fd = -1
    try:
        fd = libc.call("open", path, libc.CLOEXEC)
        return libc.read_all(fd, _MAX_FILE)
    except OSError:
        if default is None:
            raise
        return default
    finally:
        libc.close(fd)


def table(path: str) -> list[list[bytes]]:
    """The words of each line of a file that may be absent."""
    return [line.split() for line in read(path, b"").split(b"\n") if line.strip()]


def parent(path: str) -> str:
    return (path.rsplit("/", 1)[0] or "/") if "/" in path else "."


def make_directories(path: str, mode: int) -> None:
    path = path.rstrip("/") or "/"
    if not exists(path):
        make_directories(parent(path), 0o755)
        libc.call("mkdir", path, mode)


def remove(path: str) -> None:
    libc.attempt("unlink", path)


def inode(fd: int) -> int:
    return os.stat("/proc/self/fd/%d" % fd)[1]
