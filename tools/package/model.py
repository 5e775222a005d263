"""What a package is, in any format."""

from dataclasses import dataclass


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
    section: str = "net"
    license: str = "MIT"
    maintainer: str = "The gwagent authors"

    @property
    def conffiles(self) -> list[str]:
        return sorted(f"/{path}" for path in self.files if is_config(path))

    @property
    def installed_size(self) -> int:
        return sum(len(file.content) for file in self.files.values())


def is_config(path: str) -> bool:
    return path.startswith("etc/config/")
