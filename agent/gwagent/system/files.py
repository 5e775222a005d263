"""Files and directories."""

import os

from gwagent.system import descriptors, errno, libc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_MAX_FILE = 1 << 20
_MODE, _INODE, _SIZE = 0, 1, 6  # in what os.stat gives
_LOCK_WITHOUT_WAITING = 6  # LOCK_EX | LOCK_NB
_CREATE_FOR_WRITING = 0x501 if libc.MIPS else 0xC1  # O_WRONLY | O_CREAT | O_EXCL


def exists(path: str) -> bool:
    return libc.attempt("access", path, 0) == 0


def readable(path: str) -> bool:
    return libc.attempt("access", path, 4) == 0


def _stat(path: str, field: int) -> int:
    try:
        return int(os.stat(path)[field])
    except OSError:
        return 0


def is_pipe(path: str) -> bool:
    return _stat(path, _MODE) & 0o170000 == 0o010000  # S_IFMT, S_IFIFO


def read(path: str, default: bytes | None = None) -> bytes:
    """A file's bytes. With a default, an unreadable file is no error."""
    fd = -1
    try:
        fd = libc.call("open", path, libc.CLOEXEC)
        return descriptors.read_all(fd, _MAX_FILE)
    except OSError:
        if default is None:
            raise
        return default
    finally:
        descriptors.close(fd)


def size(path: str) -> int:
    """0 if it does not exist."""
    return _stat(path, _SIZE)


def read_large(path: str) -> bytes:
    """A regular file's bytes, in half the memory that `read` takes."""
    with open(path, "rb") as file:
        length = file.seek(0, 2)
        if length > _MAX_FILE:
            raise OSError(errno.EFBIG)
        file.seek(0)
        return file.read(length)


def lines(path: str) -> "Iterator[bytes]":
    """Of a file that may be absent, and of any size. The caller must take them all."""
    fd = libc.attempt("open", path, libc.CLOEXEC)
    rest = b""
    try:
        while True:
            piece = descriptors.read(fd, 4096)
            if not piece:
                break
            whole = (rest + piece).split(b"\n")
            rest = whole.pop()
            yield from whole
        yield rest
    except OSError:
        return
    finally:
        descriptors.close(fd)


def table(path: str) -> list[list[bytes]]:
    """The words of each line of a file that may be absent."""
    return [line.split() for line in read(path, b"").split(b"\n") if line.strip()]


def parent(path: str) -> str:
    return (path.rsplit("/", 1)[0] or "/") if "/" in path else "."


def make_directories(path: str, mode: int) -> None:
    missing = [path.rstrip("/") or "/"]
    while not exists(missing[-1]):
        missing.append(parent(missing[-1]))
    for directory in reversed(missing[:-1]):
        libc.call("mkdir", directory, mode if directory == missing[0] else 0o755)


def names(directory: str) -> list[str]:
    try:
        return sorted(os.listdir(directory))
    except (OSError, UnicodeError):
        return []


def real_path(path: str) -> str:
    """With every link resolved; "" if it does not exist."""
    buffer = bytearray(4096)
    if not libc.function("realpath", "pp", "l")(path.encode(), buffer):
        return ""
    return bytes(buffer).split(b"\0")[0].decode()


def write_new(path: str, data: bytes, mode: int = 0o644) -> None:
    """Writes a whole file, or leaves none."""
    remove(path)
    fd = libc.call("open", path, _CREATE_FOR_WRITING | libc.CLOEXEC, mode)
    try:
        libc.call("fchmod", fd, mode)
        descriptors.write_all(fd, data)
        libc.call("fsync", fd)
    except OSError:
        remove(path)
        raise
    finally:
        descriptors.close(fd)


def replace(path: str, data: bytes) -> None:
    """All at once, with the mode that it had, and through a link."""
    path = real_path(path) or path
    draft = "%s/.%s.new" % (parent(path), path.split("/")[-1])
    write_new(draft, data, _stat(path, _MODE) & 0o777 or 0o600)
    try:
        rename(draft, path)
    finally:
        remove(draft)


def open_lock(path: str) -> int:
    """A descriptor for try_lock, or -1 if there is no such file. Closing it lets the lock go."""
    return libc.attempt("open", path, libc.CLOEXEC)


def try_lock(fd: int) -> bool:
    """False if someone else holds it."""
    return fd < 0 or libc.attempt("flock", fd, _LOCK_WITHOUT_WAITING) == 0


def rename(path: str, new_path: str) -> None:
    libc.call("rename", path, new_path)


def open_directory(path: str) -> int:
    return libc.call("open", path, libc.CLOEXEC)


def share_with_group(path: str, group: int) -> None:
    libc.call("chown", path, 0, group)
    libc.call("chmod", path, 0o660)


def remove(path: str) -> None:
    libc.attempt("unlink", path)


def identity(path: str) -> int:
    """Its inode number; 0 if it does not exist."""
    return _stat(path, _INODE)
