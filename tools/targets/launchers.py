"""The scripts in build/<target>/."""

import shlex
import shutil
from pathlib import Path

from tools.layout import OPENWRT, replace_file

ROUTER_LAUNCHER = OPENWRT / "gwagent/files/usr/bin/gwagent"


def write_launchers(directory: Path, interpreter: list[str], lib: Path) -> None:
    # An absolute path, so that the launchers work whatever PATH is.
    program = shutil.which(interpreter[0])
    if program is None:
        raise SystemExit(f"{interpreter[0]} is not an executable")
    command = shlex.join([str(Path(program).absolute()), *interpreter[1:]])
    quoted_lib = shlex.quote(str(lib))

    # Derived from the router's launcher, so that tests run with its heap size and import path.
    agent = ROUTER_LAUNCHER.read_text()
    agent = agent.replace("/usr/lib/gwagent", quoted_lib).replace("/usr/bin/micropython", command)
    replace_file(directory / "gwagent", agent.encode(), 0o755)

    bare = f'#!/bin/sh\nexport MICROPYPATH=.frozen:{quoted_lib}\nexec {command} "$@"\n'
    replace_file(directory / "micropython", bare.encode(), 0o755)
