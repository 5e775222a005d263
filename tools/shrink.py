"""Makes a module's bytecode smaller and faster without changing what it does.

MicroPython keeps every name in memory, and looks every constant up at run time. So before it compiles a
module, the typing imports go, private integer constants are written in place, and private names and
parameters are shortened. Like vendor.py, this needs only the standard library.
"""

import ast
import itertools
import string
from collections import Counter
from collections.abc import Iterator

INTERFACE = "The Python interface"  # a module whose docstring starts so keeps its parameters' names


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name != "_"


def _at_run_time(statement: ast.stmt) -> list[ast.stmt]:
    if isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING":
        return statement.orelse
    return [] if ast.unparse(statement) == "TYPE_CHECKING = False" else [statement]


def _integer_constants(statement: ast.stmt) -> dict[str, int]:
    """What a statement such as `_A, _B = 1, 2` defines; nothing, if it does anything else."""
    if not isinstance(statement, ast.Assign) or len(statement.targets) > 1:
        return {}
    target, value = statement.targets[0], statement.value
    both_tuples = isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)
    pairs = list(zip(target.elts, value.elts)) if both_tuples else [(target, value)]  # type: ignore[attr-defined]
    constants = {
        name.id: number.value
        for name, number in pairs
        if isinstance(name, ast.Name) and _is_private(name.id)
        if isinstance(number, ast.Constant) and type(number.value) is int
    }
    return constants if len(constants) == len(pairs) else {}


class _Inliner(ast.NodeTransformer):
    def __init__(self, constants: dict[str, int]) -> None:
        self.constants = constants

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id not in self.constants:
            return node
        if not isinstance(node.ctx, ast.Load):
            raise SystemExit(f"the constant {node.id} is assigned twice")
        return ast.Constant(self.constants[node.id])


def _short_names() -> Iterator[str]:
    for length in itertools.count(1):
        yield from (
            "_" + "".join(letters) for letters in itertools.product(string.ascii_letters, repeat=length)
        )


def _shorten_private_names(module: ast.Module) -> None:
    fields = {
        ast.Name: "id",
        ast.Attribute: "attr",
        ast.FunctionDef: "name",
        ast.AsyncFunctionDef: "name",
        ast.ClassDef: "name",
    }
    places = [(node, fields[type(node)]) for node in ast.walk(module) if type(node) in fields]
    defined = {
        getattr(node, field) for node, field in places if not isinstance(getattr(node, "ctx", None), ast.Load)
    }
    uses = Counter(getattr(node, field) for node, field in places)
    short = dict(
        zip([name for name, _ in uses.most_common() if name in defined and _is_private(name)], _short_names())
    )
    for node, field in places:
        setattr(node, field, short.get(getattr(node, field), getattr(node, field)))


def _shorten_parameters(function: ast.FunctionDef | ast.AsyncFunctionDef, keywords: set[str | None]) -> None:
    """Bytecode names each parameter, in case a caller does. Between modules, the agent passes by position."""
    inner = {
        node.arg for statement in function.body for node in ast.walk(statement) if isinstance(node, ast.arg)
    }
    short = {}
    for number, parameter in enumerate(function.args.args):
        if parameter.arg not in keywords | inner | {"self"}:
            short[parameter.arg] = f"a{number}"
            parameter.arg = f"a{number}"
    for statement in function.body:
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                node.id = short.get(node.id, node.id)


def shrink(source: str) -> str:
    module = ast.parse(source)
    constants = {
        name: value for statement in module.body for name, value in _integer_constants(statement).items()
    }
    module.body = [
        kept for each in module.body if not _integer_constants(each) for kept in _at_run_time(each)
    ]
    module = _Inliner(constants).visit(module)
    keywords = {node.arg for node in ast.walk(module) if isinstance(node, ast.keyword)}
    members = [member for each in module.body if isinstance(each, ast.ClassDef) for member in each.body]
    for node in [] if (ast.get_docstring(module) or "").startswith(INTERFACE) else module.body + members:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            _shorten_parameters(node, keywords)
    _shorten_private_names(module)
    return ast.unparse(module)
