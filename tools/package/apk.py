"""The format of apk, for OpenWrt 25.12: version 2, unsigned, which apk 3 still installs."""

import hashlib
import tarfile

from tools.package.archive import TAR_END, compress, tar, with_directories
from tools.package.model import COMMIT_NOTHING, LOAD_FUNCTIONS, UNLESS_DEFERRED, File, Package, script


def file_name(package: Package) -> str:
    return f"{package.name}-{package.version}.apk"


def encode(package: Package) -> bytes:
    """Two gzip members that together are one tar, so only the second has its end."""
    entries = with_directories(package.files | _records(package))
    entries.pop("", None)
    data = compress(tar(entries, tarfile.PAX_FORMAT, "APK-TOOLS.checksum.SHA1") + TAR_END)
    control = {".PKGINFO": _info(package, data)} | _scripts(package)
    return compress(tar(control, tarfile.USTAR_FORMAT)) + data


def _info(package: Package, data: bytes) -> File:
    fields = [
        ("pkgname", package.name),
        ("pkgver", package.version),
        ("pkgdesc", package.description),
        ("size", package.installed_size),
        ("license", package.license),
        ("maintainer", package.maintainer),
        ("arch", "noarch"),
        *(("depend", name) for name in package.depends),
        ("datahash", hashlib.sha256(data).hexdigest()),
    ]
    return File("".join(f"{name} = {value}\n" for name, value in fields).encode())


def _records(package: Package) -> dict[str, File]:
    """What OpenWrt's functions and sysupgrade read in place of opkg's database."""
    records = {
        "list": sorted(f"/{path}" for path in package.files),
        "rusers": [f"{package.account}:{package.account}"] if package.account else [],
        "conffiles": package.conffiles,
        "conffiles_static": [
            f"{path} {hashlib.sha256(package.files[path[1:]].content).hexdigest()}"
            for path in package.conffiles
        ],
    }
    return {
        f"lib/apk/packages/{package.name}.{kind}": File("".join(f"{line}\n" for line in lines).encode())
        for kind, lines in records.items()
        if lines
    }


def _scripts(package: Package) -> dict[str, File]:
    load = (LOAD_FUNCTIONS, f'export root="$IPKG_INSTROOT" pkgname={package.name}')
    install = (
        UNLESS_DEFERRED,
        *load,
        "add_group_and_user",
        COMMIT_NOTHING,
        "default_postinst",
        package.after_install,
    )
    scripts = {
        ".post-install": script(*install),
        ".post-upgrade": script("export PKG_UPGRADE=1", *install),
        ".pre-deinstall": script(*load, "default_prerm"),
    }
    if package.after_removal:
        scripts[".post-deinstall"] = script(package.after_removal)
    return scripts
