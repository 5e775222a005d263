"""Runs the test modules that need no pytest against the shipped bytecode."""

import subprocess
from pathlib import Path

import pytest

from tests.packaging.test_layers import bottom_up

HERE = Path(__file__).parent
MODULES = sorted(
    path.stem
    for path in HERE.glob("test_*.py")
    if "Runs on every interpreter" in path.read_text().split('"""')[1].replace("\n", " ")
)
SLOW_AND_PORTABLE = (
    "test_access_guards",
    "test_access_plan",
    "test_firewall",
    "test_layouts",
    "test_proxy_calls",
    "test_proxy_limits",
    "test_share_limits",
    "test_share_reloads",
    "test_share_thrift",
)
SLOW = ("test_share_crowds", "test_share_listed", "test_share_settling", "test_share_upheaval")
PRELOADED = bottom_up("settings", "proxy", "share", "access")
RUNNER = """
import gc, sys
gc.threshold(256 * 1024)  # as in the daemon, or the heap would be too fragmented for a large table
sys.path.append(%r)
for name in %r:
    __import__(name)
module = __import__("tests.unit.%s", None, None, ["*"])
for name in dir(module):
    if name.startswith("test_"):
        getattr(module, name)()
        print(name)
"""


def cpus_for(module):
    if module in SLOW_AND_PORTABLE:
        return ()
    return pytest.mark.every_cpu("host", "mips") if module in SLOW else pytest.mark.every_cpu


@pytest.mark.parametrize("module", [pytest.param(name, marks=cpus_for(name)) for name in MODULES])
def test_module_passes(target, module):
    script = RUNNER % (str(HERE.parent.parent), PRELOADED, module)
    command = [target.with_name("micropython"), "-X", "heapsize=8M", "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(done.stdout.split()) == (HERE / f"{module}.py").read_text().count("\ndef test_")
