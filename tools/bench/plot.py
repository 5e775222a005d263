"""The main rows as bars, in colours that read on a light page and on a dark one."""

import math
from collections.abc import Iterator
from statistics import median

from tools.bench.contenders import GWAGENT
from tools.bench.results import ROWS, Results, number

PANELS = ("announced", "unannounced", "chatter", "flood", "Rss", "Pss")
INK, OURS, THEIRS = "#747d88", "#2f81f7", "#9aa3ad"
WIDTH, LABEL, BAR, LINE = 370, 105, 195, 19


def plot(results: Results) -> str:
    height = LINE * (len(results[PANELS[0]]) + 2)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{2 * WIDTH}" height="{3 * height}" '
        f'font-family="sans-serif" font-size="13" fill="{INK}">',
        "<title>gwagent and its peers: medians and ranges. Shorter is better.</title>",
    ]
    for index, row in enumerate(PANELS):
        lines.append(f'<g transform="translate({index % 2 * WIDTH + 4} {index // 2 * height + 16})">')
        lines += [f'<text font-weight="bold">{ROWS[row]}</text>', *_bars(results[row]), "</g>"]
    return "\n".join([*lines, "</svg>", ""])


def _bars(row: dict[str, list[float]]) -> Iterator[str]:
    longest = max((value for values in row.values() for value in values if value < math.inf), default=0) or 1
    for index, (contender, values) in enumerate(sorted(row.items(), key=lambda item: median(item[1])), 1):
        y, middle, end = index * LINE, median(values), float(LABEL)
        yield f'<text y="{y}">{contender}</text>'
        if middle < math.inf:
            low, end = (LABEL + BAR * min(value / longest, 1) for value in (min(values), max(values)))
            width, colour = max(BAR * middle / longest, 1), OURS if contender == GWAGENT else THEIRS
            yield f'<rect x="{LABEL}" y="{y - 11}" width="{width:.1f}" height="13" fill="{colour}"/>'
            yield f'<path d="M{low:.1f} {y - 4.5}H{end:.1f}" stroke="{INK}" stroke-width="2"/>'
        yield f'<text x="{end + 6:.1f}" y="{y}">{number(middle)}</text>'
