"""Writes a run into docs/benchmark.md, with what it ran on."""

import hashlib
import os
import platform
import re
import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path

from tools.bench.contenders import AVAHI, CHECKOUTS, agent_launcher
from tools.bench.plot import plot
from tools.bench.results import Results, tables
from tools.lab.namespace import SEARCH_PATH, execute
from tools.layout import ROOT

PAGE = ROOT / "docs/benchmark.md"
BEGIN, END = "<!-- results -->", "<!-- end of results -->"
CALLS_BEGIN, CALLS_END = "<!-- calls -->", "<!-- end of calls -->"


def conditions(contenders: Sequence[str], details: str) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return textwrap.fill(
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, Linux {platform.release()}. "
        f"Load average at the start: {os.getloadavg()[0]:.1f}. {details}. "
        f"{'; '.join(map(_version, contenders))}.",
        110,
        break_on_hyphens=False,
    )


def write_page(results: Results, caption: str, page: Path = PAGE) -> None:
    _replace(page, BEGIN, END, f"{caption}\n\n{tables(results)}")
    page.with_suffix(".svg").write_text(plot(results))


def write_calls(table: str, caption: str, page: Path = PAGE) -> None:
    _replace(page, CALLS_BEGIN, CALLS_END, f"{caption}\n\n{table}")


def _replace(page: Path, begin: str, end: str, content: str) -> None:
    text = page.read_text()
    head, tail = text[: text.index(begin)], text[text.index(end) :]
    page.write_text(f"{head}{begin}\n\n{content}\n\n{tail}")


def _version(contender: str) -> str:
    if contender in CHECKOUTS:
        describe = ("describe", "--always", "--dirty")
        commit = execute(["git", "-C", CHECKOUTS[contender], *describe], check=False).stdout.strip()
        script = "import sys; print('%d.%d.%d' % sys.implementation.version[:3])"
        interpreter = execute([agent_launcher(contender).with_name("micropython"), "-c", script]).stdout
        return f"{contender} {commit} on MicroPython {interpreter.strip()}"
    if contender == AVAHI:
        return execute(["avahi-daemon", "--version"]).stdout.strip()
    program = Path(shutil.which(contender, path=SEARCH_PATH) or contender)  # not all can tell their version
    return f"{contender} with SHA-256 {hashlib.sha256(program.read_bytes()).hexdigest()[:8]}"
