import json
import subprocess
from pathlib import Path

import pytest

from tests.soak.scale import scaled

HERE = Path(__file__).parent
WRAP_DAYS = 2**30 / 86400000


@pytest.mark.parametrize("one_target", ["mips"], indirect=True)
def test_no_table_and_no_heap_grows_from_one_wrap_to_the_next(one_target):
    days, calls_a_day = scaled((52, 6), (365, 50))
    command = [one_target.with_name("micropython"), "-X", "heapsize=4M", HERE / "year.py", HERE.parents[1]]
    done = subprocess.run(
        [*command, str(days), str(calls_a_day)], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    wraps = [json.loads(line) for line in done.stdout.splitlines()]
    heaps = [wrap["heap"] for wrap in wraps]
    print(f"{days} days, {len(wraps)} wraps, {wraps[-1]['calls']} calls; heap in bytes at each wrap: {heaps}")
    assert len(wraps) == int(days / WRAP_DAYS)
    assert not any(size for wrap in wraps for size in wrap["tables"].values()), wraps
    assert wraps[-1]["missed"] == 0
    # The collector is conservative, so a stale word may keep a little alive.
    assert max(heaps) <= heaps[0] + 4096
