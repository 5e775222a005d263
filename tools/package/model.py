"""What a package is, in any format."""

from dataclasses import dataclass

# An image's build unpacks every package with this set, and runs the install scripts once all are there.
UNLESS_DEFERRED = '[ "$IPKG_NO_SCRIPT" = 1 ] && exit 0'
# A root that is being put together may lack base-files, and a failing script would fail the package.
LOAD_FUNCTIONS = '[ -s "$IPKG_INSTROOT/lib/functions.sh" ] || exit 0\n. "$IPKG_INSTROOT/lib/functions.sh"'
# After a package's uci-defaults, default_postinst commits whatever is staged. Ours stage nothing.
COMMIT_NOTHING = 'uci() { [ "$*" = commit ] || command uci "$@"; }'


@dataclass(frozen=True)
class File:
    content: bytes
    mode: int = 0o644


@dataclass(frozen=True)
class Package:
    name: str
    version: str
    description: str
    depends: tuple[str, ...]
    files: dict[str, File]  # By path, without the leading slash.
    account: str | None = None  # The user and group that installing creates.
    before_install: str = ""  # Shell commands for opkg alone, also run before an upgrade.
    after_install: str = ""  # Shell commands, also run after an upgrade.
    after_removal: str = ""  # Shell commands. opkg also runs them in an upgrade, with PKG_UPGRADE=1.
    section: str = "net"
    license: str = "MIT"
    maintainer: str = "The gwagent authors"

    @property
    def conffiles(self) -> list[str]:
        return sorted(f"/{path}" for path in self.files if is_config(path))

    @property
    def installed_size(self) -> int:
        return sum(len(file.content) for file in self.files.values())


def script(*commands: str) -> File:
    return File("".join(f"{line}\n" for line in ("#!/bin/sh", *commands) if line).encode(), 0o755)


def is_config(path: str) -> bool:
    return path.startswith("etc/config/")
