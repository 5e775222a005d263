"""The format of opkg, for OpenWrt 23.05 and 24.10."""

import io
import os
import tarfile
from pathlib import PurePosixPath

import zopfli.gzip

from tools.package.model import File, Package


def file_name(package: Package) -> str:
    return f"{package.name}_{package.version}_all.ipk"


def encode(package: Package) -> bytes:
    control = {
        "control": File(_control(package)),
        "conffiles": File("".join(f"{path}\n" for path in package.conffiles).encode()),
        "postinst": _script("default_postinst"),
        "prerm": _script("default_prerm"),
    }
    return _archive(
        {
            "debian-binary": File(b"2.0\n"),
            "data.tar.gz": File(_archive(_with_directories(package.files))),
            "control.tar.gz": File(_archive(_with_directories(control))),
        }
    )


def _control(package: Package) -> bytes:
    fields = {
        "Package": package.name,
        "Version": package.version,
        "Depends": ", ".join(package.depends),
        "License": package.license,
        "Section": package.section,
        "Require-User": package.account and f"{package.account}:{package.account}",
        "Maintainer": package.maintainer,
        "Architecture": "all",
        "Installed-Size": package.installed_size,
        "Description": package.description,
    }
    return "".join(f"{name}: {value}\n" for name, value in fields.items() if value).encode()


def _script(action: str) -> File:
    """OpenWrt's own functions make the account, run uci-defaults, and start or stop the service."""
    return File(f'#!/bin/sh\n. "$IPKG_INSTROOT/lib/functions.sh"\n{action} "$0" "$@"\n'.encode(), 0o755)


def _with_directories(files: dict[str, File]) -> dict[str, File | None]:
    """opkg creates no missing parent, so each is an entry (None), ahead of what it holds."""
    parents = {"/".join(parent.parts) for path in files for parent in PurePosixPath(path).parents}
    return {path: files.get(path) for path in sorted({*parents, *files})}


def _archive(entries: dict[str, File | None]) -> bytes:
    tar = io.BytesIO()
    # opkg does not understand the pax headers that tarfile writes by default.
    with tarfile.open(fileobj=tar, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for path, file in entries.items():
            header = tarfile.TarInfo(f"./{path}")
            header.mtime = int(os.environ.get("SOURCE_DATE_EPOCH", "0"))
            if file is None:
                header.type, header.mode = tarfile.DIRTYPE, 0o755
                archive.addfile(header)
            else:
                header.size, header.mode = len(file.content), file.mode
                archive.addfile(header, io.BytesIO(file.content))
    # Plain gzip to opkg, and 3% smaller than level 9.
    return bytes(zopfli.gzip.compress(tar.getvalue()))
