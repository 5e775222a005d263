"""A short, seeded run of each parser's check, on the source and on the shipped bytecode."""

import subprocess
from pathlib import Path

import pytest

from tests.fuzz import replay
from tests.fuzz.parsers import PARSERS
from tests.packaging.test_layers import bottom_up

ROOT = Path(__file__).parents[2]
RUNNER = """
for name in %r:
    __import__(name)
from tests.fuzz import replay
for name in replay.PARSERS:
    print(name, replay.mutate(name, %d)[0] > 0)
"""


@pytest.mark.parametrize("name", PARSERS)
def test_damaged_input_breaks_no_property(name):
    seeds, mutants = replay.mutate(name, 300)
    assert seeds > 0
    assert 0 < mutants < 300  # both outcomes are reached


@pytest.mark.every_cpu
def test_nor_does_it_on_micropython(target):
    count = 300 if target.parent.name == "host" else 20
    preloaded = bottom_up("settings", "proxy", "share", "access", "router", "doctor")
    command = [target.with_name("micropython"), "-X", "heapsize=8M", "-c", RUNNER % (preloaded, count)]
    command[-1] = f"import sys; sys.path.append({str(ROOT)!r})" + command[-1]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    assert sorted(done.stdout.splitlines()) == sorted(f"{name} True" for name in PARSERS), done.stderr
