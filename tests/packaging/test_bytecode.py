import subprocess

import pytest

from tools.bytecode import compile_tree, install_tree


def test_reinstalling_removes_what_is_stale_and_spares_open_files(tmp_path):
    lib = tmp_path / "lib"
    install_tree({"gwagent/cli.mpy": b"old", "gwagent/gone/cache.mpy": b""}, lib)
    with (lib / "gwagent/cli.mpy").open("rb") as being_imported:
        install_tree({"gwagent/cli.mpy": b"new"}, lib)
        assert being_imported.read() == b"old"
    assert sorted(lib.rglob("*")) == [lib / "gwagent", lib / "gwagent/cli.mpy"]
    assert (lib / "gwagent/cli.mpy").read_bytes() == b"new"


def test_syntax_that_micropython_lacks_stops_the_build(tmp_path):
    (tmp_path / "gwagent").mkdir()
    (tmp_path / "gwagent/modern.py").write_text("match 1:\n    case 1: pass\n")
    with pytest.raises(SystemExit, match=r"modern\.py"):
        compile_tree(tmp_path)


NUMBERS = """
def early():
    return _USED_ABOVE
_USED_ABOVE = 1
_LOW, _HIGH, PUBLIC = -2, 1 << 40, 3
_FIRST, _SECOND = PUBLIC, 5
_FIRST, _SECOND = _SECOND, _FIRST
def values():
    return early(), _LOW, _HIGH, PUBLIC, _FIRST, _SECOND
def fail():
    raise KeyError
"""


def test_private_numbers_keep_their_values_and_lose_their_names_and_no_line_moves(one_target, tmp_path):
    (tmp_path / "gwagent/room").mkdir(parents=True)
    (tmp_path / "gwagent/room/__init__.py").write_text('"""Has no code."""\n')
    (tmp_path / "gwagent/room/numbers.py").write_text(NUMBERS)
    tree = compile_tree(tmp_path)
    assert [name for name in tree if "room" in name] == ["gwagent/room/numbers.mpy"]
    assert b"_HIGH" not in tree["gwagent/room/numbers.mpy"]

    install_tree(tree, tmp_path / "lib")
    script = "import sys; sys.path[:] = ['']\nfrom gwagent.room import numbers as n\n"
    command = [one_target.with_name("micropython"), "-c", script + "print(n.values(), n.PUBLIC); n.fail()"]
    done = subprocess.run(command, cwd=tmp_path / "lib", capture_output=True, text=True, check=False)
    assert done.stdout.splitlines()[0] == f"(1, -2, {1 << 40}, 3, 5, 3) 3"
    assert '"gwagent/room/numbers.py", line 11, in fail' in done.stdout + done.stderr
