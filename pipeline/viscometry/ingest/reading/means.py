"""Columns and rows that are the mean of the others, whatever their label. As repeats, they shrink the scatter."""

import re
from collections.abc import Sequence
from statistics import fmean

from viscometry.ingest.grid import Cell, shown
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.words import concepts_of, words_of


def _decimals(number: float) -> int:
    return len(f"{number:.6f}".rstrip("0").partition(".")[2])


def is_mean(value: float, others: Sequence[float]) -> bool:
    """Tell whether a value is the mean of the others, to within the rounding of the more exact of them.

    >>> is_mean(402.5, [402.1, 402.9]), is_mean(402.3, [402.1, 402.2, 402.5]), is_mean(402.4, [402.1, 402.9])
    (True, True, False)
    """
    decimals = max(_decimals(value), min(map(_decimals, others), default=0))
    return len(others) > 1 and abs(value - fmean(others)) <= 0.5001 * 10**-decimals + 1e-6


def stem(label: Cell) -> str:
    """Return a label without its number, be that Arabic or Roman."""
    return re.sub(r"[\d\W_]+|\b[ivx]+\b", "", shown(label).lower()) if type(label) is str else ""


def bare_label(label: str) -> str:
    """Return a label in plain letters and digits."""
    return "".join(word.english for word in words_of(label))


def summarised(label: str) -> str:
    """Return what a label such as "Oil A (mean)" is a statistic of, as `bare_label` has it. Empty for any other."""
    words = [word.english for word in words_of(label)]
    rest = [word for word in words if not concepts_of(word) & {"mean", "statistic"}]
    return "" if rest == words else "".join(word for word in rest if word not in ("of", "for", "value", "standard"))


def stands_out(cells: list[Cell], above: Sequence[list[Cell]], labels: Sequence[int]) -> bool:
    """Tell whether a row's label is unlike those of the repeats above it: a word after numbers or blanks, or none."""
    for i in labels:
        label = cells[i]
        kinds_above = {(stem(row[i]), row[i] == "") for row in above}
        if len(kinds_above) != 1 or (stem(label), label == "") in kinds_above:
            continue
        if label == "":
            return len({row[i] for row in above}) == len(above)  # each repeat has a number of its own
        if not looks_numeric(label):
            return True
    return False


def is_mean_row(times: Sequence[float], above: Sequence[Sequence[float]], odd_label: bool) -> bool:
    """Tell whether each of a row's times is the mean of the times above it.

    A true repeat may equal the mean by chance. So the row must also have an odd label, or more decimals than the
    stopwatch gives.
    """
    if any(len(row) != len(times) for row in above):
        return False
    columns = list(zip(*above, strict=True))
    is_finer = any(_decimals(t) > max(map(_decimals, column)) >= 1 for t, column in zip(times, columns, strict=True))
    # Two repeats may both end in a zero by chance, so then it takes more decimals than any stopwatch's two.
    is_finer = is_finer and (len(above) > 2 or any(_decimals(t) > 2 for t in times))
    return (odd_label or is_finer) and all(map(is_mean, times, columns))
