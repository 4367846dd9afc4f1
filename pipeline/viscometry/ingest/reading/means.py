"""Columns and rows that are the mean of the others, whatever their label. As repeats, they shrink the scatter."""

import re
from collections.abc import Sequence
from statistics import fmean

from viscometry.ingest.grid import Cell, cell_at, shown
from viscometry.ingest.layout.header import Columns
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.cells import Numbers, looks_numeric
from viscometry.ingest.meaning.fields import Column

UNNAMED_MEAN = "equal to the mean of the other times"


def _decimals(number: float) -> int:
    return len(f"{number:.6f}".rstrip("0").partition(".")[2])


def is_mean(value: float, others: Sequence[float]) -> bool:
    """To within the rounding of the more exact of them.

    >>> is_mean(402.5, [402.1, 402.9]), is_mean(402.3, [402.1, 402.2, 402.5]), is_mean(402.4, [402.1, 402.9])
    (True, True, False)
    """
    decimals = max(_decimals(value), min(map(_decimals, others), default=0))
    return len(others) > 1 and abs(value - fmean(others)) <= 0.5001 * 10**-decimals + 1e-6


def stem(label: Cell) -> str:
    """A label without its number."""
    return re.sub(r"[\d\W_]+|\b[ivx]+\b", "", shown(label).lower()) if type(label) is str else ""


def without_mean_column(columns: Columns, block: Block, numbers: Numbers) -> Columns:
    """Of times that are known only by their unit, the one with a heading unlike the rest. `t3` is always a repeat."""
    times = [i for i, column in enumerate(columns) if column.field == "t"]
    if len(times) < 3 or not any(columns[i].last_resort and not columns[i].states for i in times):
        return columns
    stems = [stem(columns[i].heading) for i in times]
    for i in (i for i in (times[-1], times[0]) if stems.count(stem(columns[i].heading)) == 1):
        if is_mean_column(block, i, [j for j in times if j != i], numbers):
            return (*columns[:i], Column(columns[i].heading, "ignore", why=UNNAMED_MEAN), *columns[i + 1 :])
    return columns


def is_mean_column(block: Block, i: int, others: list[int], numbers: Numbers) -> bool:
    """In most rows, since an owner may have left an outlier out of a mean."""
    verdicts = []
    for _, cells in block.rows[:200]:
        times = [t for j in others if (t := numbers.plain(cell_at(cells, j))) > 0]
        if (value := numbers.plain(cell_at(cells, i))) > 0 and len(times) > 1:
            verdicts.append(is_mean(value, times))
    return sum(verdicts) > len(verdicts) / 2


def stands_out(cells: list[Cell], above: Sequence[list[Cell]], labels: Sequence[int]) -> bool:
    """Whether a row's label is unlike those of the repeats above it: a word after numbers or blanks, or none at all."""
    for i in labels:
        kinds = {(stem(row[i]), row[i] == "") for row in above}
        mine = cells[i]
        if len(kinds) == 1 and (stem(mine), mine == "") not in kinds and (mine == "" or not looks_numeric(mine)):
            return mine != "" or len({row[i] for row in above}) == len(above)
    return False


def is_mean_row(times: Sequence[float], above: Sequence[Sequence[float]], odd_label: bool) -> bool:
    """Without an odd label, only more decimals than the stopwatch gives tell a mean from a repeat that equals it."""
    if any(len(row) != len(times) for row in above):
        return False
    columns = list(zip(*above, strict=True))
    finer = any(_decimals(t) > max(map(_decimals, column)) >= 1 for t, column in zip(times, columns, strict=True))
    finer = finer and (len(above) > 2 or any(_decimals(t) > 2 for t in times))
    return (odd_label or finer) and all(map(is_mean, times, columns))
