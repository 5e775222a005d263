"""The benchmark's harness works. What it measures is not judged here."""

import math

from tools.bench import latency
from tools.bench.page import BEGIN, END, write_page
from tools.bench.plot import PANELS


def test_lookups_are_measured_and_written_to_the_page(lab, tmp_path, monkeypatch):
    monkeypatch.setattr(latency, "LOOKUPS", 3)
    monkeypatch.setattr(latency, "PATIENCE", 10)
    monkeypatch.setattr("tools.bench.rig.SETTLING_SECONDS", 0)
    results = {}
    for row, column, value in latency.lookup(["gwagent", "avahi"], 1):
        results.setdefault(row, {})[column] = [value]
    assert all(math.isfinite(results["unannounced"][name][0]) for name in ("gwagent", "avahi"))

    page = tmp_path / "benchmark.md"
    page.write_text(f"before\n{BEGIN}\nstale\n{END}\nafter\n")
    made_up = {"gwagent": [3, 4, 9], "avahi": [2], "umdns": [math.inf]}
    write_page(results | dict.fromkeys(PANELS, made_up), "a caption", page)
    text = " ".join(page.read_text().split())
    assert text.startswith(f"before {BEGIN} a caption")
    assert text.endswith(f"{END} after")
    assert "| 4 | at most 1.5 x 2 (avahi) | 2.00 | **missed** |" in text
    assert "| 4 (3-9) | 2 | never |" in text
    assert ">never<" in page.with_suffix(".svg").read_text()
