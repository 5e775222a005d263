"""The agent's bytecode in a checkout: compiled with the venv's tools, and installed in build/lib."""

import fcntl
import sysconfig
from pathlib import Path

import mpy_cross

from tools.compiler import compile_with
from tools.layout import replace_file

MPY_CROSS: str = mpy_cross.mpy_cross
DNSLIB = Path(sysconfig.get_path("purelib"))  # The venv has it, so building needs no download of its own.


def compile_tree(sources: Path) -> dict[str, bytes]:
    return compile_with(MPY_CROSS, sources, DNSLIB)


def install_tree(tree: dict[str, bytes], lib: Path) -> None:
    """Makes `lib` hold exactly `tree`, without disturbing programs that run from it."""
    lib.mkdir(parents=True, exist_ok=True)
    with lib.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for name, content in tree.items():
            replace_file(lib / name, content)
        # Children first. An empty directory must go too: it would hide a module of the same name.
        for path in sorted(lib.rglob("*"), reverse=True):
            if path.is_dir():
                if not any(path.iterdir()):
                    path.rmdir()
            elif str(path.relative_to(lib)) not in tree:
                path.unlink()
