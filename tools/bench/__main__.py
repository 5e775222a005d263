"""`make bench`: runs the measures and prints the tables."""

import argparse
import sys
from pathlib import Path

from tools.bench import busy, calls, cost, descriptions, latency, many_types, sharing, stacks
from tools.bench.call_table import call_table
from tools.bench.contenders import AVAHI, BESIDE, CHECKOUTS, GWAGENT, PEERS, agent_launcher, missing_programs
from tools.bench.house import ONE_SEGMENT
from tools.bench.page import conditions, write_calls, write_page
from tools.bench.results import Results, tables
from tools.lab import LabError, missing_privilege

MEASURES = {
    "lookup": latency.lookup,
    "chatter": cost.chatter,
    "flood": cost.flood,
    "idle": cost.idle,
    "memory": cost.memory,
    "sharing": sharing.measure,
    "guest": busy.guest,
    "status": busy.status,
    "types": many_types.measure,
    "scale": latency.scale,
    "descriptions": descriptions.measure,
    "start": latency.start,
}
CALLS = "calls"  # has a table, columns and counts of its own


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tools.bench", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", action="extend", choices=[*MEASURES, CALLS], help="run only these measures"
    )
    parser.add_argument("--contenders", nargs="+", choices=[GWAGENT, *PEERS], help="default: all on PATH")
    parser.add_argument("--beside", type=Path, metavar="DIR", help="add another checkout, already built")
    parser.add_argument("--rounds", type=int, default=3, help="default: 3")
    parser.add_argument("--write", action="store_true", help="rewrite docs/benchmark.md and its plot")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    measures = set(arguments.only or MEASURES) - {CALLS}
    if arguments.write and (measures not in (set(), set(MEASURES)) or arguments.contenders):
        parser.error("--write needs every contender, and every measure or only calls")
    if arguments.beside:
        if arguments.write:
            parser.error("--write is for this checkout alone, without --beside")
        CHECKOUTS[BESIDE] = arguments.beside.resolve()
        if not agent_launcher(BESIDE).is_file():
            parser.error(f"{agent_launcher(BESIDE)} is missing: run `make targets TARGETS=host` there")
    return arguments


def choose_contenders(named: list[str] | None) -> list[str]:
    chosen = []
    for contender in dict.fromkeys(named or [GWAGENT, *PEERS]):
        if contender == GWAGENT or not (missing := missing_programs(contender)):
            chosen.append(contender)
        elif named or contender == AVAHI:
            raise LabError(f"{missing[0]} is not on PATH")
        else:
            print(f"without {contender}: {missing[0]} is not on PATH", file=sys.stderr)
    return [*chosen, BESIDE] if BESIDE in CHECKOUTS else chosen


def run_measures(measures: list[str], arguments: argparse.Namespace) -> None:
    contenders = choose_contenders(arguments.contenders)
    caption = conditions(contenders, f"Rounds: {arguments.rounds}")
    results: Results = {}
    try:
        for measure in measures:
            print(f"measuring {measure}", file=sys.stderr)
            for row, column, value in MEASURES[measure](contenders, arguments.rounds):
                results.setdefault(row, {}).setdefault(column, []).append(value)
    finally:  # a measure that fails does not waste those before it
        print(caption, tables(results), sep="\n\n")
    if arguments.write:
        write_page(results, caption)


def run_calls(arguments: argparse.Namespace) -> None:
    named = [name for name in (GWAGENT, AVAHI) if name in (arguments.contenders or [name])]
    contenders = choose_contenders(named) if named else []
    caption = conditions(contenders, stacks.versions())
    print(f"measuring {CALLS}", file=sys.stderr)
    counts: calls.Counts = {}
    try:
        for case, column, connected in calls.measure([*contenders, ONE_SEGMENT], calls.CASES):
            counts.setdefault(case, {})[column] = connected
    finally:
        print("", caption, call_table(counts), sep="\n\n")
    if arguments.write:
        write_calls(call_table(counts), caption)


def main() -> None:
    arguments = parse_arguments()
    if reason := missing_privilege():
        raise LabError(reason)
    chosen = arguments.only or [*MEASURES, CALLS]
    if measures := [measure for measure in chosen if measure != CALLS]:
        run_measures(measures, arguments)
    if CALLS in chosen:
        run_calls(arguments)


if __name__ == "__main__":
    try:
        main()
    except LabError as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
