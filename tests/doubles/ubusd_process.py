"""Runs a ubusd for a test: the real one when it is on PATH, and otherwise the double."""

import shutil
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tools.lab import wait_for

DOUBLE = [sys.executable, str(Path(__file__).with_name("ubusd.py"))]
AVAILABLE = {"double": DOUBLE} | ({"real": ["ubusd"]} if shutil.which("ubusd") else {})
PREFERRED = AVAILABLE.get("real", DOUBLE)


@contextmanager
def running_ubusd(path: Path, command: list[str] = PREFERRED) -> Iterator[subprocess.Popen[bytes]]:
    """Reads ACL files from the socket's directory. Ends by SIGKILL, which leaves the socket file behind."""
    with subprocess.Popen([*command, "-s", str(path), "-A", str(path.parent)]) as process:
        try:
            wait_for(lambda: _accepts(path), "ubusd to start")
            yield process
        finally:
            process.kill()


def _accepts(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0
