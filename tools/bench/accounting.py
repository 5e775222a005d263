"""What processes have cost, from /proc."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def total(pids: Iterable[int], pattern: str, *fields: str) -> int:
    """The sum of these `field: number` lines, over each process's files that match the pattern."""
    files = (file for pid in pids for file in Path(f"/proc/{pid}").glob(pattern))
    lines = (line.partition(":") for file in files for line in file.read_text().splitlines())
    return sum(int(value.split()[0]) for field, _, value in lines if field in fields)


def context_switches(pids: Iterable[int]) -> int:
    return total(pids, "task/*/status", "voluntary_ctxt_switches", "nonvoluntary_ctxt_switches")


def cpu_times() -> dict[tuple[int, int], int]:
    """Nanoseconds on a CPU so far, by process and thread, for every task: the kernel's threads too."""
    times = {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(FileNotFoundError, ProcessLookupError):
            for task in (process / "task").iterdir():
                times[int(process.name), int(task.name)] = int((task / "schedstat").read_text().split()[0])
    return times


def cpu_since(before: dict[tuple[int, int], int]) -> Counter[int]:
    """Nanoseconds by process, since `before` came from `cpu_times`."""
    spent: Counter[int] = Counter()
    for task, now in cpu_times().items():
        spent[task[0]] += now - before.get(task, 0)
    return spent
