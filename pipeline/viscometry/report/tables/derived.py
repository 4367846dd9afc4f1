"""The tables of a system's derived values, for the pages, the journal and the terminal."""

import re
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived import DERIVATIONS
from viscometry.analysis.derived.values import Derived, DerivedQuantity, DerivedValue, Outcome
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.numerics.uncertainty import coverage_factor
from viscometry.report.csv.derived_rows import Shared
from viscometry.report.notation import decimals_for, marked, over, symbol
from viscometry.report.tables import wording
from viscometry.report.tables.composition import composition_columns
from viscometry.report.tables.footnotes import about_unstated
from viscometry.report.tables.states import pressure_column, sample_columns, temperature_column
from viscometry.report.tables.table import (
    Caption,
    ColumnRole,
    PrintedColumn,
    PrintedTable,
    filled,
    paragraph,
    uncertainties,
    words,
)
from viscometry.report.typed_text import typed

_NAMED_AFTER_PEOPLE = re.compile(r"[a-z]{4,}(?:-[a-z]{4,})?")
_NOISE_DIGITS = 9  # so many places beyond the last printed digit, a float's digits are only noise


class _ColumnKey(NamedTuple):
    """What the values of one column have in common."""

    quantity: DerivedQuantity  # without its name, so that quantities that are printed alike share a column
    method: str  # empty, unless one outcome has the quantity by several methods


def heading(quantity: DerivedQuantity) -> str:
    """Return the quantity's symbol over its unit."""
    return over(marked(quantity.symbol), quantity.unit)


def method_title(method: str) -> str:
    """Return a method of derived.csv as a table prints it.

    >>> method_title("schulz-blaschke"), method_title("mark-houwink (billmeyer)"), method_title("astm-d2270")
    ('Schulz–Blaschke', 'Billmeyer', 'ASTM D2270')
    """
    _, _, in_brackets = method.partition(" (")
    name = in_brackets.removesuffix(")") or method
    if name.startswith("astm-"):
        return name.upper().replace("-", " ")
    return name.title().replace("-", "–") if _NAMED_AFTER_PEOPLE.fullmatch(name) else method


def derived_table(system: System, points: SystemPoints, derived: Derived) -> PrintedTable:
    """Return a row for each outcome of one derivation, and a pair of columns for each quantity."""
    outcomes = derived.outcomes
    columns, conditions = _key_columns(points, Shared.of(points, outcomes))
    columns.append(words("Runs of", [outcome.occasion for outcome in outcomes]))
    leading_methods = [outcome.values[0].method for outcome in outcomes]
    if len(set(leading_methods)) > 1:
        columns.append(words("Method", [method_title(method) for method in leading_methods], ColumnRole.KEY))
    cells = _cells(outcomes)
    for key, values in cells.items():
        columns += _value_columns(key, values)
    columns.append(words("Status", [_status(outcome) for outcome in outcomes]))

    names = list(dict.fromkeys(f"{key.quantity.label} {marked(key.quantity.symbol)}" for key in cells))
    ending = f" at {' and '.join(conditions)}." if conditions else "."
    caption = Caption(f"{wording.sentence(names)} of ", wording.subject(system, points), ending)
    sentences = [*_about_methods(derived), _about_uncertainties(outcomes), wording.provenance(system)]
    return PrintedTable(derived.name, caption, filled(columns), sentences=sentences)


def _key_columns(points: SystemPoints, shared: Shared) -> tuple[list[PrintedColumn], list[str]]:
    """Return the columns that tell the rows apart, and the conditions that hold for all of them."""
    columns = sample_columns(shared(points["sample"]))
    conditions = []
    T = shared(points.T)
    p_MPa = shared(points.p) / 1e6
    for name, values, unit, column_of in (("T", T, "K", temperature_column), ("p", p_MPa, "MPa", pressure_column)):
        if (values == values[0]).all():
            conditions.append(wording.at(name, values[0], unit))
        else:
            columns.append(column_of(values))
    if np.isnan(T).all():
        spans = [f"{low:g} to {high:g}" for low, high in zip(*shared.span(points.T), strict=True)]
        if len(set(spans)) > 1:
            columns.append(words(wording.T, spans, ColumnRole.KEY))
        else:
            conditions.insert(0, f"{symbol('T')} = {spans[0]} K")
    if np.isfinite(shared(points["composition"].astype(float))).all():
        columns += composition_columns(points, shared.first)
    elif len(set(shared.solvent)) > 1:
        columns.append(words("Solvent", shared.solvent, ColumnRole.KEY))
    return columns, conditions


def _cells(outcomes: list[Outcome]) -> dict[_ColumnKey, list[DerivedValue | None]]:
    """Return each column's value for each outcome."""
    by_several_methods = set()
    for outcome in outcomes:
        counts = Counter(value.quantity for value in outcome.values)
        by_several_methods |= {quantity for quantity, count in counts.items() if count > 1}
    cells: dict[_ColumnKey, list[DerivedValue | None]] = {}
    for row, outcome in enumerate(outcomes):
        for value in outcome.values:
            method = value.method if value.quantity in by_several_methods else ""
            key = _ColumnKey(value.quantity._replace(name=""), method)
            if key not in cells:
                cells[key] = [None] * len(outcomes)
            cells[key][row] = value
    return cells


def _value_columns(key: _ColumnKey, cells: list[DerivedValue | None]) -> list[PrintedColumn]:
    """Return the column of the values, and that of their expanded uncertainties."""
    quantity = key.quantity
    unknown = (np.nan, np.nan, np.nan)
    value, u, dof = np.array([(cell.value, cell.u, cell.dof) if cell else unknown for cell in cells]).T
    value = value * quantity.scale
    U = u * quantity.scale * coverage_factor(dof)
    title = f"{heading(quantity)}, {method_title(key.method)}" if key.method else heading(quantity)
    if quantity.decimals is None:
        column = PrintedColumn(title, value, decimals_for(value, U))
    else:  # without its noise a tie is one, and goes to the even digit
        column = PrintedColumn(title, value.round(quantity.decimals + _NOISE_DIGITS), quantity.decimals)
    return [column, uncertainties(f"{symbol('U')}({marked(quantity.symbol)})", U)]


def _status(outcome: Outcome) -> str:
    return "; ".join(dict.fromkeys(value.status for value in outcome.values if value.status))


def _about_methods(derived: Derived) -> list[str]:
    """Return the sentences on the methods that were used, and the sentences of the outcomes, each once."""
    used = {value.method for outcome in derived.outcomes for value in outcome.values}
    methods = [_with_symbols(text) for method, text in DERIVATIONS[derived.name].methods.items() if method in used]
    notes = [typed(note) for outcome in derived.outcomes for note in outcome.notes]
    return list(dict.fromkeys(methods + notes))


def unstated_inputs(values: list[DerivedValue]) -> list[str]:
    """Return the names of what the values' uncertainties leave out, because it was never stated."""
    return [name for value in values for name in value.unstated]


def _about_uncertainties(outcomes: list[Outcome]) -> str:
    values = [value for outcome in outcomes for value in outcome.values]
    if not any(value.u > 0 for value in values):
        return "No uncertainties are known."
    meaning = f"{symbol('U')} is the expanded uncertainty of the value to its left, for 95 %."
    return paragraph([meaning, about_unstated(unstated_inputs(values))])


@cache
def _with_symbols(text: str) -> str:
    """Return the text with what stands between dollar signs set as mathematics."""
    return re.sub(r"\$(.+?)\$", lambda match: marked(match[1]), text)
