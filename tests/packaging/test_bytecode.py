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
