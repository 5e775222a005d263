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
    assert names["Counter"](1).total() == (5, 0)
    assert names["PUBLIC"] == 3
    assert not [word for word in ("nowhere", "_STEP", "_scale", "_total", "value") if word in shrunk]


def test_no_module_of_the_agent_loses_a_private_name_that_it_uses():
    for path in AGENT.glob("gwagent/**/*.py"):
        names = [node for node in ast.walk(ast.parse(shrink(path.read_text()))) if isinstance(node, ast.Name)]
        assert not [node.id for node in names if re.match(r"_[A-Za-z_]{3,}(?<!__)$", node.id)], path


def test_the_python_interface_keeps_its_parameters():
    assert "def conceal(sdp: str, scope: str=" in shrink((AGENT / "gwagent/client.py").read_text())


def test_no_module_passes_by_name_what_another_takes_as_a_parameter():
    modules = [ast.parse(path.read_text()) for path in AGENT.glob("gwagent/**/*.py")]
    nodes = [node for module in modules for node in ast.walk(module)]
    takes = {}
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            function = (
                node
                if not isinstance(node, ast.ClassDef)
                else next((each for each in node.body if getattr(each, "name", "") == "__init__"), None)
            )
            takes.setdefault(node.name, set()).update(
                each.arg for each in (function.args.args if function else ())
            )
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        name = ast.unparse(call.func).split(".")[-1]
        if name != "update":  # a dictionary's
            assert not {keyword.arg for keyword in call.keywords} & takes.get(name, set()), ast.unparse(call)


def test_a_constant_that_is_not_one_stops_the_build():
    with pytest.raises(SystemExit, match="_COUNT"):
        shrink("_COUNT = 0\n_COUNT += 1\n")
