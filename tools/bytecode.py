"""Compiles the agent into the tree that a router has as /usr/lib/gwagent."""

import fcntl
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import mpy_cross

from tools.layout import replace_file
from tools.shrink import shrink
from tools.vendor import vendor

MPY_CROSS: str = mpy_cross.mpy_cross
DNSLIB = Path(sysconfig.get_path("purelib"))  # The venv has it, so building needs no download of its own.
MAIN = b"import sys\nfrom gwagent.cli import main\nsys.exit(main(sys.argv[1:]))\n"


def compile_tree(sources: Path) -> dict[str, bytes]:
    """Returns each file's content by its path in the tree."""
    tree = {"main.py": MAIN} | vendor(DNSLIB, MPY_CROSS)
    with tempfile.TemporaryDirectory() as scratch:
        shrunk, output = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        for source in sorted(sources.glob("gwagent/**/*.py")):
            # The bytecode records the name it is given, so that must not depend on the checkout's place.
            name = source.relative_to(sources)
            shrunk.write_text(shrink(source.read_text()))
            if subprocess.call([MPY_CROSS, "-O3", "-s", name.name, "-o", output, shrunk]):
                raise SystemExit(f"MicroPython cannot compile {source}")
            tree[str(name.with_suffix(".mpy"))] = output.read_bytes()
    return tree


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
