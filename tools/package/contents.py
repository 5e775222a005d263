"""The project's packages, and what goes into each."""

import runpy
from pathlib import Path

from tools.bytecode import compile_tree
from tools.layout import AGENT, OPENWRT
from tools.package.model import File, Package, is_config

RELEASE = 1


def all_packages() -> list[Package]:
    version = runpy.run_path(str(AGENT / "gwagent/__init__.py"))["__version__"]
    return [agent_package(f"{version}-r{RELEASE}")]


def agent_package(version: str) -> Package:
    bytecode = {f"usr/lib/gwagent/{name}": File(content) for name, content in compile_tree(AGENT).items()}
    return Package(
        name="gwagent",
        version=version,
        description="Lets local WebRTC cross network segments",
        depends=("micropython-mbedtls",),
        files=read_tree(OPENWRT / "gwagent/files") | bytecode,
        account="gwagent",
        license="MIT AND BSD-2-Clause",  # The second is dnslib's.
    )


def read_tree(root: Path) -> dict[str, File]:
    files = {}
    for source in root.rglob("*"):
        if source.is_file():
            path, content = str(source.relative_to(root)), source.read_bytes()
            files[path] = File(content, installed_mode(path, content))
    return files


def installed_mode(path: str, content: bytes) -> int:
    """The checkout's own modes are no guide: they follow the umask, and git cannot keep 0600."""
    if is_config(path):
        return 0o600
    return 0o755 if content.startswith(b"#!") else 0o644
