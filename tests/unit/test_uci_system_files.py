"""OpenWrt's own files, which are read a section at a time."""

from gwagent.openwrt import uci
from gwagent.system import files


def system_file(tmp_path, text):
    (tmp_path / "file").write_text(text)
    return uci.File(str(tmp_path / "file"))


def test_a_section_that_is_reopened_is_given_once_whole_and_in_its_first_place(tmp_path):
    text = (
        "config rule 'a'\n\toption x '1'\nconfig rule 'b'\nconfig host 'c'\nconfig rule 'a'\n\toption y '2'\n"
    )
    kept = system_file(tmp_path, text).select(
        ("rule",), lambda each: (each.name, each.get("x"), each.get("y"))
    )
    assert kept == [("a", "1", "2"), ("b", "", "")]


def test_a_bad_line_counts_in_a_section_that_is_passed_over(tmp_path):
    file = system_file(tmp_path, "config dhcp 'a'\nconfig host 'b'\n\toption x '1' '2'\nconfig domain 'b'\n")
    assert [section.name for section in file.sections("dhcp")] == ["a"]
    assert [problem.split(": ")[1] for problem in file.problems] == ["line 3", "line 4"]


def test_a_file_past_the_limit_is_a_problem_and_an_absent_one_is_none(tmp_path):
    file = system_file(tmp_path, "#" * (1 << 20) + "\n")
    assert (file.sections(), len(file.problems)) == ([], 1)
    (tmp_path / "file").unlink()
    assert (file.sections(), file.problems) == ([], [])


def test_lines_are_whole_across_the_pieces_that_are_read(tmp_path):
    lines = [b"line %d" % number for number in range(2000)]
    (tmp_path / "file").write_bytes(b"\n".join(lines))
    assert list(files.lines(str(tmp_path / "file"))) == lines
    assert list(files.lines(str(tmp_path / "absent"))) == []
