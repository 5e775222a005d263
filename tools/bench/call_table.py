"""The table of calls that connect, and whether gwagent's shortfall in a row is more than chance."""

from math import comb

from tools.bench.calls import Case, Counts
from tools.bench.contenders import BESIDE, GWAGENT
from tools.bench.house import ONE_SEGMENT
from tools.bench.results import table

SIGNIFICANCE = 0.05


def call_table(counts: Counts) -> str:
    columns = list(dict.fromkeys(column for row in counts.values() for column in row))
    lines = [
        [
            *(f"{end.stack}, `{end.side}`" for end in (case.caller, case.callee)),
            _condition(case),
            str(case.calls),
            *(_cell(case, row, column) for column in columns),
        ]
        for case, row in counts.items()
    ]
    return table(["Offers", "Answers", "With", "Calls", *columns], lines)


def is_worse(ours: int, theirs: int, calls: int) -> bool:
    """Fisher's exact test, one-sided, for two counts out of `calls` each."""
    connected = ours + theirs
    as_bad = sum(comb(calls, share) * comb(calls, connected - share) for share in range(ours + 1))
    return as_bad / comb(2 * calls, connected) < SIGNIFICANCE


def _condition(case: Case) -> str:
    parts = []
    if case.room:
        parts.append("a room")
    if case.delay:
        parts.append(f"{case.delay:g} s delay")
    if case.loss:
        parts.append(f"{case.loss}% loss")
    return ", ".join(parts)


def _cell(case: Case, row: dict[str, int], column: str) -> str:
    if column not in row:
        return ""
    if column == GWAGENT and is_worse(row[column], row.get(BESIDE, 0), case.calls):
        return f"**{row[column]}, worse than {BESIDE}**"
    if column == GWAGENT and is_worse(row[column], row.get(ONE_SEGMENT, 0), case.calls):
        return f"**{row[column]}**"
    return str(row[column])
