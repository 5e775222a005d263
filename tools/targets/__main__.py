"""Compiles the agent into build/lib and writes the launchers of each target named."""

import argparse

from tools.bytecode import compile_tree, install_tree
from tools.layout import AGENT, BUILD, LIB
from tools.targets.interpreters import TARGETS, provide_interpreter
from tools.targets.launchers import write_launchers


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools.targets", description=__doc__)
    parser.add_argument("targets", nargs="+", choices=TARGETS)
    parser.add_argument("--host-interpreter", help="a MicroPython to use instead of building the host's")
    options = parser.parse_args()

    install_tree(compile_tree(AGENT), LIB)
    for name in options.targets:
        if name == "host" and options.host_interpreter:
            interpreter = [options.host_interpreter]
        else:
            interpreter = provide_interpreter(name)
        write_launchers(BUILD / name, interpreter, LIB)


if __name__ == "__main__":
    main()
