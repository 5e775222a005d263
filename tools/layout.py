"""Where things are in the checkout, and how to write there while tests are reading."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
AGENT = ROOT / "agent"
OPENWRT = ROOT / "openwrt"
BUILD = ROOT / "build"
LIB = BUILD / "lib"
DIST = ROOT / "dist"


def replace_file(path: Path, content: bytes, mode: int = 0o644) -> None:
    """A reader finds the old content or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_bytes(content)
    draft.chmod(mode)
    draft.replace(path)
