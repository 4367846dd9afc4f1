"""A pycnometer's weighings: telling them from the masses of components, and reading a row's set."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from math import isnan, nan

from viscometry.ingest.grid import Cell, quoted
from viscometry.ingest.meaning.cells import is_lost
from viscometry.ingest.meaning.fields import WEIGHINGS, Column
from viscometry.ingest.meaning.tokens import tokens_of
from viscometry.ingest.meaning.weighings import is_of_water, weighing_column
from viscometry.ingest.tables import Weighing
from viscometry.lab.problems import InputError
from viscometry.lab.units import quantity

_NAMES = {field: f'"{field.replace("_", " ")}"' for field in WEIGHINGS}


def recognised(columns: Iterable[Column]) -> dict[Column, Column]:
    """Return the new meaning of each of a table's headings and keys that is a weighing only beside the others."""
    columns = list(columns)
    fields = {column.field for column in columns}
    masses = [column for column in columns if column.field == "m"]
    has_water_beside_fractions = masses and all(map(is_of_water, masses)) and fields & {"x", "w"}
    if fields.isdisjoint(WEIGHINGS) and not has_water_beside_fractions:
        return {}
    meanings = {column: _as_weighing(column) for column in columns if column.field in ("", "m") and column.heading}
    renamed = {old: new for old, new in meanings.items() if new and new.field not in fields}
    water = next((mass for mass in masses if mass in renamed and is_of_water(mass)), None)
    other = next((mass for mass in masses if mass not in renamed and not mass.which.isdigit()), None)
    if water and other:
        raise InputError(
            f"Beside {quoted(other.heading)}, {quoted(water.heading)} may be the mass of a component or a weighing of "
            'the pycnometer. Head the components\' masses m1 and m2, or the weighing "pycnometer + water".',
            "ambiguous-column",
            about=[other.heading, water.heading],
        )
    return renamed


def _as_weighing(column: Column) -> Column | None:
    """Return what a column means beside other weighings of a pycnometer."""
    text = f"m {column.which}" if column.field == "m" else column.heading
    return weighing_column(column._replace(which=""), tokens_of(text), among_weighings=True)


def weighing_in(
    given: Iterable[tuple[Column, Cell]], T: float, number: Callable[[Column, Cell], float]
) -> Weighing | None:
    """Return the weighings of a row at the temperature `T`, or None if its sample was not weighed."""
    masses: dict[str, dict[float, list[float]]] = {field: defaultdict(list) for field in WEIGHINGS}
    for column, cell in given:
        if column.field in WEIGHINGS and not is_lost(cell):
            weighed_at = quantity(column.weighed_at, "K") if column.weighed_at else nan
            masses[column.field][weighed_at].append(number(column, cell))
    empty, water, sample = masses.values()
    if not sample:
        return None
    if lacking := [_NAMES[field] for field in WEIGHINGS if not masses[field]]:
        raise InputError(incomplete(lacking))
    T_water = min(water, key=lambda at: 0.0 if isnan(at) else abs(at - T))
    weighing = Weighing(
        tuple(empty[nan]), tuple(water[T_water]), tuple(sample[nan]), 0.0 if isnan(T_water) else T_water
    )
    if max(weighing.empty) >= min(*weighing.water, *weighing.sample):
        raise InputError(
            "The filled pycnometer weighs no more than the empty one, so its weighings give no density. Give each as "
            "the balance showed it, with the pycnometer."
        )
    return weighing


def lacking_in(columns: Iterable[Column]) -> list[str]:
    """Return the names of the weighings that a table lacks, if it has any."""
    fields = {column.field for column in columns}
    return [] if fields.isdisjoint(WEIGHINGS) else [_NAMES[field] for field in WEIGHINGS if field not in fields]


def incomplete(lacking: list[str]) -> str:
    """Return the message for a set of weighings that lacks some."""
    return (
        f"The pycnometer's weighings lack {' and '.join(lacking)}, so they give no density. Add what is missing, as a "
        'column or a line above the table. If the balance was tared with the pycnometer, "m empty" is 0 g.'
    )
