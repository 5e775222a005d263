"""What shrinking changes, and what it must leave alone. Every test on a target runs the shrunk agent too."""

import ast
import re

import pytest

from tools.layout import AGENT
from tools.shrink import shrink

SOURCE = """
import queue
TYPE_CHECKING = False
if TYPE_CHECKING:
    import nowhere
_STEP, _LIMIT = 2, 7
PUBLIC = _ALSO = 3
_ONE = _SAME = 1

def _scale(value, factor=1):
    return [value * factor + _STEP for _ in range(1)][0]

class Counter:
    def __init__(self, start):
        self._total = _scale(start, factor=_ALSO * _SAME)

    def total(self):
        return min(self._total, _LIMIT), queue.Queue()._qsize()
"""


def test_it_behaves_as_before_with_only_public_and_foreign_names_left():
    shrunk, names = shrink(SOURCE), {}
    exec(shrunk, names)
    assert names["Counter"](start=1).total() == (5, 0)
    assert names["PUBLIC"] == 3
    assert not [word for word in ("nowhere", "_STEP", "_scale", "_total", "value") if word in shrunk]


def test_no_module_of_the_agent_loses_a_private_name_that_it_uses():
    for path in AGENT.glob("gwagent/**/*.py"):
        names = [node for node in ast.walk(ast.parse(shrink(path.read_text()))) if isinstance(node, ast.Name)]
        assert not [node.id for node in names if re.match(r"_[A-Za-z_]{3,}(?<!__)$", node.id)], path


def test_a_constant_that_is_not_one_stops_the_build():
    with pytest.raises(SystemExit, match="_COUNT"):
        shrink("_COUNT = 0\n_COUNT += 1\n")
