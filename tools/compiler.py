"""Compiles the agent and dnslib into the tree that a router has as /usr/lib/gwagent.

Needs only the standard library, so that the OpenWrt feed can run it with the SDK's mpy-cross.
"""

import argparse
import ast
import re
import subprocess
import tempfile
from pathlib import Path

from tools.layout import AGENT, replace_file
from tools.vendor import vendor

MAIN = b"import sys\nfrom gwagent.cli import main\nsys.exit(main(sys.argv[1:]))\n"
FOR_THE_TYPE_CHECKER = re.compile("^from typing import", re.MULTILINE)  # MicroPython could not import it
ONLY_A_DOCSTRING = re.compile('"""[^"]*"""\n')
PRIVATE_CONSTANT = re.compile(r"_[A-Z][A-Z0-9_]*")
WHOLE_NUMBER = re.compile(r"[-+*|<\d ]+")  # as ast.unparse writes it


def is_literal(node: ast.expr) -> bool:
    return not any(isinstance(part, ast.Name) for part in ast.walk(node))


def for_micropython(source: str, path: Path) -> str:
    """The same program on the same lines, in words that let mpy-cross leave out more."""
    # Given a constant, it drops the block.
    source = source.replace("if TYPE_CHECKING:", "if False:").replace("\nTYPE_CHECKING = False\n", "\n\n")
    tree, lines = ast.parse(source, path), source.split("\n")
    uses = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]

    def assignment(name: ast.expr, value: ast.expr) -> str:
        """A private const() takes no name and no memory, but is unknown above its own line."""
        left, right = ast.unparse(name), ast.unparse(value)
        is_number = PRIVATE_CONSTANT.fullmatch(left) and WHOLE_NUMBER.fullmatch(right)
        if is_number and not any(use.id == left and use.lineno < name.lineno for use in uses):
            right = f"const({right})"
        return f"{left} = {right}"

    for node in tree.body:
        if isinstance(node, ast.Assign) and len(node.targets) == 1 and node.lineno == node.end_lineno:
            names, values = node.targets[0], node.value
            if isinstance(names, ast.Name) and WHOLE_NUMBER.fullmatch(ast.unparse(values)):
                lines[node.lineno - 1] = assignment(names, values)
            elif isinstance(names, ast.Tuple) and isinstance(values, ast.Tuple) and is_literal(values):
                lines[node.lineno - 1] = "; ".join(map(assignment, names.elts, values.elts))
    return "\n".join(lines)


def compile_with(mpy_cross: str, sources: Path, dnslib: Path) -> dict[str, bytes]:
    """Returns each file's content by its path in the tree."""
    tree = {"main.py": MAIN} | vendor(dnslib, mpy_cross)
    with tempfile.TemporaryDirectory() as scratch:
        module, output = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        for source in sorted(sources.glob("gwagent/**/*.py")):
            # The bytecode records the name it is given, so that must not depend on the checkout's place.
            name = source.relative_to(sources)
            text = source.read_text("utf-8")
            # MicroPython takes a directory for a package, so an __init__ with no code is needless.
            if FOR_THE_TYPE_CHECKER.search(text) or ONLY_A_DOCSTRING.fullmatch(text):
                continue
            module.write_text(for_micropython(text, source), "utf-8")
            if subprocess.call([mpy_cross, "-s", name, "-o", output, module]):
                raise SystemExit(f"MicroPython cannot compile {source}")
            tree[str(name.with_suffix(".mpy"))] = output.read_bytes()
    return tree


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools.compiler", description=__doc__)
    parser.add_argument("dnslib", type=Path, help="dnslib's sdist or wheel, packed or unpacked")
    parser.add_argument("mpy_cross", help="the compiler to use")
    parser.add_argument("lib", type=Path, help="the directory that becomes /usr/lib/gwagent")
    options = parser.parse_args()
    for name, content in compile_with(options.mpy_cross, AGENT, options.dnslib).items():
        replace_file(options.lib / name, content)


if __name__ == "__main__":
    main()
