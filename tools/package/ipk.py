"""The format of opkg, for OpenWrt 24.10."""

import tarfile

from tools.package.archive import TAR_END, Entries, compress, tar, with_directories
from tools.package.model import COMMIT_NOTHING, LOAD_FUNCTIONS, UNLESS_DEFERRED, File, Package, script


def file_name(package: Package) -> str:
    return f"{package.name}_{package.version}_all.ipk"


def encode(package: Package) -> bytes:
    control = {
        "control": File(_control(package)),
        "conffiles": File("".join(f"{path}\n" for path in package.conffiles).encode()),
        # OpenWrt's own functions make the account, run uci-defaults, and start or stop the service.
        "postinst": script(UNLESS_DEFERRED, LOAD_FUNCTIONS, COMMIT_NOTHING, 'default_postinst "$0" "$@"'),
        # Never deferred, since nothing would run it later.
        "prerm": script(LOAD_FUNCTIONS, 'default_prerm "$0" "$@"'),
    }
    own_scripts = {
        "preinst": package.before_install,
        "postinst-pkg": package.after_install,
        "postrm": package.after_removal,
    }
    control |= {name: script(commands) for name, commands in own_scripts.items() if commands}
    return _archive(
        {
            "debian-binary": File(b"2.0\n"),
            "data.tar.gz": File(_archive(with_directories(package.files))),
            "control.tar.gz": File(_archive(with_directories(control))),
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


def _archive(entries: Entries) -> bytes:
    # opkg does not understand the pax headers that tarfile writes by default.
    return compress(tar({f"./{path}": file for path, file in entries.items()}, tarfile.GNU_FORMAT) + TAR_END)
