"""Writing the published tables as CSV. Each system writes its own rows, and publishing only joins them."""

import csv
import io
from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.schema import Columns, Frame, columns_of, row_count
from viscometry.numerics.arrays import Array
from viscometry.report.csv.columns import Published, Questions, fraction_names
from viscometry.report.history.store import LedgerEntry
from viscometry.report.notation import in_full, once_each, to_15_digits
from viscometry.report.tables.composition import solution_texts
from viscometry.report.typed_text import inert, typed


@lru_cache(maxsize=65536)
def _cell(text: str) -> str:
    """Return a text as a CSV cell, quoted where it must be."""
    if not text:
        return ""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="").writerow([inert(text)])
    return stream.getvalue()


def _cells(rows: Columns) -> dict[str, list[str]]:
    """Return each column's cells.

    Numbers need no quoting and are written all at once, and few texts differ, so this is several times quicker than
    writing rows with pandas.
    """
    cells = {}
    float_names = []
    for name, values in rows.items():
        if values.dtype.kind == "f":
            float_names.append(name)
        else:
            cells[name] = list(map(_cell if values.dtype.kind == "O" else str, values.tolist()))
    size = row_count(rows)
    numbers = in_full(np.array([rows[name] for name in float_names]).ravel())
    for i, name in enumerate(float_names):
        cells[name] = numbers[i * size : (i + 1) * size]
    return cells


def _joined(cells: dict[str, list[str]], names: Iterable[str], separator: str = ",") -> str:
    rows = map(separator.join, zip(*(cells[name] for name in names), strict=True))
    return "\n".join([*rows, ""])


@cache
def _names(table: type[Published], components: int) -> tuple[str, ...]:
    return tuple(table.names(components))


def header(table: type[Published], components: int) -> str:
    """Return the first line of a file with so many mole fractions."""
    return ",".join(_names(table, components)) + "\n"


def lines(rows: Columns, table: type[Published], components: int) -> str:
    """Return the lines under `header`. A system with fewer components than the lab's largest leaves the rest empty."""
    if not row_count(rows):
        return ""
    names = _names(table, components)
    empty = dict.fromkeys(names, [""] * row_count(rows))
    return _joined(empty | _cells(rows), names)


def whole(frame: Frame, table: type[Published]) -> str:
    """Return a whole CSV file."""
    components = len(fraction_names(frame.columns))
    return header(table, components) + lines(columns_of(frame), table, components)


def questions(frame: Frame) -> str:
    """Return questions.csv. Its settings keep their line breaks, which no other cell of the reports has."""
    cells = _cells(columns_of(frame))
    cells["setting"] = [_cell_of_lines(setting) for setting in frame["setting"]]
    return header(Questions, 0) + _joined(cells, Questions.names(0))


def _cell_of_lines(text: str) -> str:
    safe = "\n".join(map(inert, text.split("\n")))
    return '"' + safe.replace('"', '""') + '"'


def ledger(points: SystemPoints) -> str:
    """Return the published values as lines of the history's ledger."""
    is_own = points.own

    def set_values(values: Array) -> list[str]:
        return once_each(lambda value: f"{value:.15g}", values[is_own].tolist())

    labels = ("file", "sheet", "instrument", "sample", "date")
    cells = {name: once_each(typed, points[name][is_own].tolist()) for name in labels}
    u = np.where(np.isnan(points["eta"]), points["u_nu"], points["u_eta"])
    cells |= {
        "liquid": _liquids(points),
        "T": set_values(points["T"]),
        "p": set_values(points["p"] / 1e6),
        "line": set_values(points["line"]),
        "nu": in_full(to_15_digits(points["nu"][is_own] * 1e6)),
        "eta": in_full(to_15_digits(points["eta"][is_own] * 1e3)),
        "u_pct": in_full((100 * u[is_own]).round(4)),
    }
    return _joined(cells, LedgerEntry._fields, "\t")


def _liquids(points: SystemPoints) -> list[str]:
    """Return the liquid of each own point. Compounds stand in the order of their keys, whatever the report's order."""
    compounds = points.compounds
    order = sorted(range(len(compounds)), key=lambda i: compounds[i].key)
    names = [typed(compound.name) for compound in compounds]

    def by_fractions(x: tuple[float, ...]) -> str:
        return " + ".join(f"{names[i]} {x[i]:.10g}" for i in order) if len(x) > 1 else names[0]

    mixtures = once_each(by_fractions, points["x"][points.own].tolist())
    solutions = solution_texts(points)[points.own].tolist()
    return [solution or mixture for solution, mixture in zip(solutions, mixtures, strict=True)]
