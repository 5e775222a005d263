"""The tar and gzip that both formats are made of. The same entries always give the same bytes."""

import hashlib
import os
import tarfile
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Literal

import zopfli.gzip

from tools.package.model import File

Entries = Mapping[str, File | None]  # By path. None is a directory.
TAR_END = bytes(2 * tarfile.BLOCKSIZE)


def with_directories(files: Mapping[str, File]) -> dict[str, File | None]:
    """Neither opkg nor apk creates a missing parent, so each goes ahead of what it holds. The top is ""."""
    parents = {"/".join(parent.parts) for path in files for parent in PurePosixPath(path).parents}
    return {path: files.get(path) for path in sorted({*parents, *files}, key=lambda path: path.split("/"))}


def tar(entries: Entries, dialect: Literal[0, 1, 2], checksum_record: str = "") -> bytes:
    """The entries, without TAR_END. Each file gets its SHA-1 in the pax record named, if any."""
    blocks = b""
    for path, file in entries.items():
        header = tarfile.TarInfo(path)
        header.mtime = int(os.environ.get("SOURCE_DATE_EPOCH", "0"))
        header.uname = header.gname = "root"
        if file is None:
            header.type, header.mode = tarfile.DIRTYPE, 0o755
            blocks += header.tobuf(dialect)
        else:
            header.size, header.mode = len(file.content), file.mode
            if checksum_record:
                header.pax_headers = {checksum_record: hashlib.sha1(file.content).hexdigest()}
            blocks += header.tobuf(dialect) + file.content + bytes(-header.size % tarfile.BLOCKSIZE)
    return blocks


def compress(content: bytes) -> bytes:
    """Plain gzip to any reader, and 3% smaller than level 9."""
    return bytes(zopfli.gzip.compress(content))
