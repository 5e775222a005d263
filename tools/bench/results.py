"""The figures of a run, the targets, and the tables that set one against the other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from tools.bench.contenders import AVAHI, BASELINE, BESIDE, GWAGENT, PEERS, REFLECTORS

SMALL, LARGE, NARROW = (
    "10 names, 2 segments",
    "1,000 names, 16 segments",
    "1,000 names, 16 segments, sees one",
)

Sample = tuple[str, str, float]  # a row, a column, and one round's figure
Results = dict[str, dict[str, list[float]]]

ROWS = {
    "announced": "Announced lookup (µs)",
    "announced owner": "… the owner's part (µs)",
    "announced lost": "… unanswered (%)",
    "unannounced": "Unannounced lookup (µs)",
    "unannounced owner": "… the owner's part (µs)",
    "unannounced lost": "… unanswered (%)",
    "chatter": "Chatter, daemon CPU (µs a packet)",
    "chatter system": "… whole system (µs a packet)",
    "chatter crossed": "… packets that cross, of 4,000",
    "chatter limit": "… with `net.core.optmem_max` at",
    "flood": "Flood, daemon CPU (µs a packet)",
    "flood system": "… whole system (µs a packet)",
    "flood crossed": "… packets that cross, of 8,000",
    "idle": "Idle wake-ups a minute",
    "Rss": "Memory, RSS (KiB)",
    "Pss": "Memory, PSS (KiB)",
    "share bytes": "40 Cast devices, on the air (kB)",
    "share hub": "… while the hub browses",
    "share knows all": "… while the phone that knows all does",
    "share knows none": "… while the phone that knows none does",
    "share bytes 4": "40 Cast devices, on the air over IPv4 (kB)",
    "share CPU": "40 Cast devices, daemon CPU (ms)",
    "share time": "40 Cast devices, all found (ms)",
    "share found": "… found, of 40",
    "share Rss": "60 Cast devices, RSS (KiB)",
    "share Rss found": "… found, of 60",
    "guest CPU": "Busy guest, daemon CPU (% of a core)",
    "guest found": "… services that reach the guest, of 200",
    "guest host lookup": "Busy guest, lookup (ms)",
    "guest host answered": "… answered (%)",
    "guest mips lookup": "Busy guest, lookup on emulated MIPS (ms)",
    "guest mips answered": "… answered (%)",
    "status host": "Status of 32 shares, longest lookup (ms)",
    "status host failed": "… calls of `status` that fail (%)",
    "status mips": "Status of 32 shares, longest lookup on emulated MIPS (ms)",
    "status mips failed": "… calls of `status` that fail (%)",
    "types": "120 types, all found (ms)",
    "types found": "… found, of 120",
    "start": "Start on emulated MIPS (s)",
    "conceal 1": "Conceal, usual description (ms)",
    "conceal 10": "… ten times the size (ms)",
    "reveal 1": "Reveal, usual description (ms)",
    "reveal 10": "… ten times the size (ms)",
    "held up": "Longest wait during a conceal of 256 KiB (ms)",
}
SCALE_ROWS = {"scale announced": "Announced lookup (µs)", "scale unannounced": "Unannounced lookup (µs)"}


@dataclass
class Target:
    row: str
    limit: float
    against: Sequence[str] = ()  # at most `limit` times the best of these; without any, under `limit`
    column: str = GWAGENT
    noisy: bool = False  # a miss counts only if every round of ours misses against every one of theirs


TARGETS = [
    Target("announced", 1.5, REFLECTORS),
    Target("unannounced", 1.5, REFLECTORS),
    Target("chatter", 0.1, PEERS),
    Target("flood", 1, PEERS),
    Target("idle", 1),
    Target("Rss", 1, [AVAHI]),
    Target("Pss", 1, [AVAHI]),
    Target("share bytes", 0.9, REFLECTORS),
    Target("share bytes 4", 0.9, REFLECTORS),
    Target("share CPU", 0.5, [AVAHI]),
    Target("share time", 1, REFLECTORS, noisy=True),
    Target("share Rss", 1, [AVAHI]),
    Target("guest CPU", 20),
    Target("guest host lookup", 20),
    Target("types", 1, [AVAHI], noisy=True),
    *(Target(row, 1.2, [SMALL], column) for column in (LARGE, NARROW) for row in SCALE_ROWS),
    Target("start", 2),
    *(Target(row, 1, [BESIDE], noisy=True) for row in ("announced", "unannounced", "Rss", "Pss")),
]


def number(value: float) -> str:
    if math.isinf(value):
        return "never"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def tables(results: Results) -> str:
    """Each figure once, with the verdicts of its targets beside it."""
    parts = [
        _figures(results, "Measure", ROWS, [GWAGENT, BESIDE, *PEERS, BASELINE]),
        _figures(results, "gwagent with", SCALE_ROWS, [SMALL, LARGE, NARROW]),
    ]
    return "\n\n".join(filter(None, parts))


def _verdict(target: Target, row: dict[str, list[float]]) -> str:
    if target.column not in row or (BESIDE in target.against and BESIDE not in row):
        return ""
    ours = median(row[target.column])
    if not target.against:
        return f"under {target.limit:g}: " + ("met" if ours < target.limit else "**missed**")
    best, name = min(
        [(median(row[other]), other) for other in target.against if other in row], default=(0, "")
    )
    if not 0 < best < math.inf:
        return "nothing to compare with"
    is_noise = target.noisy and ours < math.inf and min(row[target.column]) <= target.limit * max(row[name])
    result = "met" if ours <= target.limit * best else "within noise" if is_noise else "**missed**"
    return f"{target.limit:g}x {'the first' if name == SMALL else name}: {result}"


def _figures(results: Results, corner: str, titles: dict[str, str], order: list[str]) -> str:
    rows = [row for row in titles if row in results]
    columns = [column for column in order if any(column in results[row] for row in rows)]
    lines = []
    for row in rows:
        verdicts = [_verdict(target, results[row]) for target in TARGETS if target.row == row]
        figures = [_cell(results[row].get(column, [])) for column in columns]
        lines.append([titles[row], *figures, "; ".join(filter(None, verdicts))])
    return table([corner, *columns, "Target"], lines)


def _cell(values: list[float]) -> str:
    if not values:
        return ""
    low, high = number(min(values)), number(max(values))
    return number(median(values)) + (f" ({low}-{high})" if low != high else "")


def table(head: list[str], lines: list[list[str]]) -> str:
    """Markdown, padded so that it reads in a terminal too."""
    if not lines:
        return ""
    widths = [max(map(len, column)) for column in zip(head, *lines)]
    rule = ["-" * width for width in widths]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in [head, rule, *lines])
