"""Writing the published tables as CSV. Each system writes its own rows, and publishing only joins them."""

import csv
import io
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.schema import Frame, columns_of
from viscometry.numerics.arrays import Array
from viscometry.report.csv.columns import Published, Questions
from viscometry.report.history.store import LedgerEntry
from viscometry.report.notation import in_full, once_each, to_15_digits
from viscometry.report.tables.composition import solution_texts
from viscometry.report.typed_text import inert, typed


@lru_cache(maxsize=65536)
def _cell(text: str) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="").writerow([inert(text)] * bool(text))
    return stream.getvalue()


def _texts(values: Array) -> list[str]:
    """Numbers need no quoting, and few texts differ, so this is several times quicker than writing rows with pandas."""
    if values.dtype.kind == "f":
        return in_full(values)
    return once_each(_cell if values.dtype.kind == "O" else str, values.tolist())


def _written(columns: dict[str, list[str]], names: Iterable[str], separator: str = ",") -> str:
    rows = map(separator.join, zip(*(columns[name] for name in names), strict=True))
    return "\n".join([*rows, ""])


def header(table: type[Published], components: int) -> str:
    return ",".join(table.names(components)) + "\n"


def lines(frame: Frame, table: type[Published], components: int) -> str:
    """The rows under `header`. A system with fewer components than the lab's largest leaves the rest empty."""
    if not len(frame):
        return ""
    names = table.names(components)
    empty = dict.fromkeys(names, [""] * len(frame))
    return _written(empty | {name: _texts(values) for name, values in columns_of(frame).items()}, names)


def whole(frame: Frame, table: type[Published]) -> str:
    components = len(frame.filter(regex=r"^x\d+$").columns)
    return header(table, components) + lines(frame, table, components)


def questions(frame: Frame) -> str:
    """Return questions.csv. Its settings keep their line breaks, which no other cell of the reports has."""
    columns = {name: _texts(values) for name, values in columns_of(frame).items()}
    columns["setting"] = [_cell_of_lines(setting) for setting in frame["setting"]]
    return header(Questions, 0) + _written(columns, Questions.names(0))


def _cell_of_lines(text: str) -> str:
    safe = "\n".join(map(inert, text.split("\n")))
    return '"' + safe.replace('"', '""') + '"'


def ledger(series: SystemPoints) -> str:
    """The published values, for the history. Compounds stand in the order of their keys, whatever the report's."""
    own, order = series.own, np.argsort([compound.key for compound in series.compounds])
    names = [typed(series.compounds[i].name) for i in order]

    def liquid(x: tuple[float, ...]) -> str:
        return " + ".join(f"{name} {x[i]:.10g}" for name, i in zip(names, order, strict=True)) if x[1:] else names[0]

    def set_values(values: Array) -> list[str]:
        return once_each(lambda value: f"{value:.15g}", values[own].tolist())

    liquids = once_each(liquid, series["x"][own].tolist())
    u = np.where(np.isnan(series["eta"]), series["u_nu"], series["u_eta"])
    columns = {n: once_each(typed, series[n][own].tolist()) for n in ("file", "sheet", "instrument", "sample", "date")}
    columns |= {
        "liquid": [text or name for text, name in zip(solution_texts(series)[own], liquids, strict=True)],
        "T": set_values(series["T"]),
        "p": set_values(series["p"] / 1e6),
        "line": set_values(series["line"]),
        "nu": in_full(to_15_digits(series["nu"][own] * 1e6)),
        "eta": in_full(to_15_digits(series["eta"][own] * 1e3)),
        "u_pct": in_full((100 * u[own]).round(4)),
    }
    return _written(columns, LedgerEntry._fields, "\t")
