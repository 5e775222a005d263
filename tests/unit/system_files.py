"""Puts texts in place of OpenWrt's config files and the kernel's tables. It runs on MicroPython too."""

from gwagent.openwrt import uci
from gwagent.system import files, sockets


class system_files:  # noqa: N801
    def __init__(self, tables=None, **packages):
        self.tables, self.packages = tables or {}, packages

    def __enter__(self):
        self.saved = uci.read_system, files.table, sockets.nudge
        uci.read_system = lambda name: uci.File(name, self.packages.get(name, "").encode())
        files.table = lambda path: [
            row.split() for row in self.tables.get(path, "").encode().split(b"\n") if row
        ]
        sockets.nudge = lambda _: None

    def __exit__(self, *_):
        uci.read_system, files.table, sockets.nudge = self.saved
