"""The tables of a system's derived values, for the pages, the journal and the terminal."""

import re
from collections import Counter

import numpy as np

from viscometry.analysis.derived import DERIVATIONS
from viscometry.analysis.derived.values import Derived, DerivedValue, Outcome, Quantity
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.numerics.propagation import coverage_factor
from viscometry.report.csv.derived_rows import Shared
from viscometry.report.notation import decimals_for, marked, over, symbol
from viscometry.report.tables import composition, journal
from viscometry.report.tables.table import PrintedColumn, PrintedTable, filled, words
from viscometry.report.typed_text import typed

_SENTENCE_END = re.compile(r"(?<=\.) (?=The )")
_NAMED = re.compile(r"[a-z]{4,}(?:-[a-z]{4,})?")
# Of a column. Quantities that are printed alike share one, and the method counts where one outcome has several.
_Key = tuple[Quantity, str]


def heading(quantity: Quantity) -> str:
    return over(marked(quantity.symbol), quantity.unit)


def method_title(method: str) -> str:
    """
    >>> method_title("schulz-blaschke"), method_title("mark-houwink (billmeyer)"), method_title("astm-d2270")
    ('Schulz–Blaschke', 'Billmeyer', 'ASTM D2270')
    """
    name = method.partition(" (")[2].removesuffix(")") or method
    if name.startswith("astm-"):
        return name.upper().replace("-", " ")
    return name.title().replace("-", "–") if _NAMED.fullmatch(name) else method


def _cells(outcomes: list[Outcome]) -> dict[_Key, dict[int, DerivedValue]]:
    repeated = {q for each in outcomes for q, n in Counter(value.quantity for value in each.values).items() if n > 1}
    cells: dict[_Key, dict[int, DerivedValue]] = {}
    for i, outcome in enumerate(outcomes):
        for value in outcome.values:
            method = value.method if value.quantity in repeated else ""
            cells.setdefault((value.quantity._replace(name=""), method), {})[i] = value
    return cells


def _value_columns(key: _Key, cells: dict[int, DerivedValue], size: int) -> list[PrintedColumn]:
    (quantity, method), (value, u, dof) = key, np.full((3, size), np.nan)
    value[[*cells]], u[[*cells]], dof[[*cells]] = np.array(
        [(each.value, each.u, each.dof) for each in cells.values()]
    ).T
    value, U = value * quantity.scale, u * quantity.scale * coverage_factor(dof)
    decimals = decimals_for(value, U) if quantity.decimals is None else quantity.decimals
    if quantity.decimals is not None:
        value = value.round(quantity.decimals + 9)  # so that a tie is one, and goes to the even digit
    title = heading(quantity) + f", {method_title(method)}" * bool(method)
    return [
        PrintedColumn(title, value, decimals),
        PrintedColumn(f"{symbol('U')}({marked(quantity.symbol)})", U, decimals_for(U, U)),
    ]


def _label_columns(series: SystemPoints, shared: Shared) -> tuple[list[PrintedColumn], list[str]]:
    """The columns that tell the rows apart, and the conditions that hold for all of them."""
    first, samples, T, p = shared.first, shared(series["sample"]), shared(series.T), shared(series.p) / 1e6
    columns, conditions = [words("Sample", samples)] if len(set(samples)) > 1 else [], []
    *_, T_column, p_column = journal.state_columns(series.x[first], T, p)
    for column, name, unit in ((T_column, "T", "K"), (p_column, "p", "MPa")):
        if (column.values == column.values[0]).all():
            conditions.append(journal.at(name, column.values[0], unit))
        else:
            columns.append(column)
    if np.isnan(T).all():
        spans = [f"{low:g} to {high:g}" for low, high in zip(*shared.span(series.T), strict=True)]
        if len(set(spans)) > 1:
            columns.append(words(journal.T, spans))
        else:
            conditions.insert(0, f"{symbol('T')} = {spans[0]} K")
    if np.isfinite(shared(series["composition"].astype(float))).all():
        columns += composition.composition_columns(series, first)
    elif len(set(shared.solvent)) > 1:
        columns.append(words("Solvent", shared.solvent))
    return columns, conditions


def derived_table(system: System, series: SystemPoints, derived: Derived) -> PrintedTable:
    outcomes, methods = derived.outcomes, DERIVATIONS[derived.name].methods
    cells, values = _cells(outcomes), [value for each in outcomes for value in each.values]
    columns, conditions = _label_columns(series, Shared.of(series, outcomes))
    columns.append(words("Runs of", [each.occasion for each in outcomes]))
    if len(set(leading := [each.values[0].method for each in outcomes])) > 1:
        columns.append(words("Method", list(map(method_title, leading))))
    columns += [column for key, each in cells.items() for column in _value_columns(key, each, len(outcomes))]
    statuses = ["; ".join(dict.fromkeys(value.status for value in each.values if value.status)) for each in outcomes]
    names = list(dict.fromkeys(f"{quantity.label} {marked(quantity.symbol)}" for quantity, _ in cells))
    at = f" at {' and '.join(conditions)}" * bool(conditions)
    caption = f"{journal.sentence(names)} of {journal.subject(system, series)}{at}."
    used = {value.method for value in values}
    sentences = list(dict.fromkeys(_with_symbols(text) for method, text in methods.items() if method in used))
    sentences += list(dict.fromkeys(part for each in outcomes for part in _SENTENCE_END.split(typed(each.note))))
    if any(value.u > 0 for value in values):
        sentences.append(f"{symbol('U')} is the expanded uncertainty of the value to its left, for 95 %.")
        if missing := dict.fromkeys(name for value in values for name in value.missing.split("; ") if name):
            sentences.append(f"It leaves out what was not stated: {typed(', '.join(missing))}.")
    else:
        sentences.append("No uncertainties are known.")
    footnote = " ".join(filter(None, [*sentences, journal.provenance(system)]))
    return PrintedTable(derived.name, caption, filled([*columns, words("Status", statuses)]), footnote=footnote)


def _with_symbols(text: str) -> str:
    """What stands between dollar signs is mathematics."""
    return re.sub(r"\$(.+?)\$", lambda match: marked(match[1]), text)
