"""Imports point down the floors of docs/architecture.md. Those for the type checker count too."""

import ast
from graphlib import TopologicalSorter

from tools.layout import AGENT

PACKAGE = AGENT / "gwagent"
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
FLOORS = [
    ["__main__", "cli", "daemon", "root", "doctor", "client"],
    ["ice"],
    ["proxy", "share", "lis", "access"],
    ["router"],
    ["settings"],
    ["mdns"],
    ["openwrt", "rpc"],
    ["system"],
    ["base"],
    ["errors", "__init__"],
]
FLOOR_OF = {room: len(FLOORS) - number for number, rooms in enumerate(FLOORS) for room in rooms}
PURE_ROOMS = ("mdns", "proxy", "share")
PURE_LIBRARY = {"struct", "re", "collections", "collections.abc", "typing"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole.removeprefix("gwagent.") in MODULES else node.module


def ours(imported):
    return {name.partition(".")[2] or "__init__" for name in imported if name.split(".")[0] == "gwagent"}


EVERYTHING = {name: set(imports_of(path)) for name, path in MODULES.items()}
IMPORTS = {name: ours(imported) for name, imported in EVERYTHING.items()}


def room(module):
    return module.split(".")[0]


def rooms_used_by(name):
    return {room(other) for module in MODULES if room(module) == name for other in IMPORTS[module]} - {name}


def bottom_up(*rooms):
    """An order in which no import nests: a test's own imports leave too little of a 32-bit stack for that."""
    shipped = {name for name, path in MODULES.items() if "\nfrom typing import" not in path.read_text()}
    order = TopologicalSorter(IMPORTS).static_order()
    return [f"gwagent.{name}" for name in order if name in shipped and room(name) in rooms]


def test_no_imports_form_a_ring():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(MODULES) > 50


def test_only_the_released_modules_and_the_entry_are_loose():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", "client", "errors"}


def test_no_import_points_up():
    assert {room(module) for module in MODULES} == set(FLOOR_OF)
    assert not [
        (name, used) for name in FLOOR_OF for used in rooms_used_by(name) if FLOOR_OF[used] > FLOOR_OF[name]
    ]


def test_the_features_do_not_know_each_other_nor_the_doctor_the_processes():
    for name in FLOORS[2]:
        assert not rooms_used_by(name) & set(FLOORS[2])
    assert "mdns" not in rooms_used_by("lis") | rooms_used_by("settings")
    assert not rooms_used_by("doctor") & {"root", "daemon", "cli"}


def test_only_system_knows_libc():
    assert {room(module) for module in MODULES if "system.libc" in IMPORTS[module]} == {"system"}


def test_the_protocols_open_no_socket_and_read_no_clock():
    for module in [each for each in MODULES if room(each) in PURE_ROOMS]:
        foreign = {name for name in EVERYTHING[module] if not name.startswith("gwagent")}
        assert foreign <= PURE_LIBRARY, module
        for used in IMPORTS[module] - {"settings.presets", "settings.shapes"}:
            assert room(used) in (room(module), "mdns", "base", "errors"), (module, used)
