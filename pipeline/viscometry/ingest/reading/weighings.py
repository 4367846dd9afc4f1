"""A pycnometer's weighings: telling them from the masses of components, reading a row's set, and checking its reach."""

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
    """Of all the headings and keys that hold for a table, those that are weighings only for the company they keep."""
    columns = list(columns)
    fields = {each.field for each in columns}
    masses = [each for each in columns if each.field == "m"]
    if fields.isdisjoint(WEIGHINGS) and not (masses and all(map(is_of_water, masses)) and fields & {"x", "w"}):
        return {}
    found = {column: _as_weighing(column) for column in columns if column.field in ("", "m") and column.heading}
    renamed = {old: new for old, new in found.items() if new and new.field not in fields}
    water = next((each for each in masses if each in renamed and is_of_water(each)), None)
    other = next((each for each in masses if each not in renamed and not each.which.isdigit()), None)
    if water and other:
        raise InputError(
            f"Beside {quoted(other.heading)}, {quoted(water.heading)} may be the mass of a component or a weighing of "
            'the pycnometer. Head the components\' masses m1 and m2, or the weighing "pycnometer + water".',
            "ambiguous-column",
        )
    return renamed


def _as_weighing(column: Column) -> Column | None:
    """Return what a column means beside other weighings of a pycnometer."""
    text = f"m {column.which}" if column.field == "m" else column.heading
    return weighing_column(column._replace(which=""), tokens_of(text), among_weighings=True)


def weighing_in(
    given: Iterable[tuple[Column, Cell]], T: float, number: Callable[[Column, Cell], float]
) -> Weighing | None:
    """None for a row whose sample was not weighed, in a table where others may be. `T` is the row's temperature."""
    masses: dict[str, dict[float, list[float]]] = {field: defaultdict(list) for field in WEIGHINGS}
    for column, cell in given:
        if column.field in WEIGHINGS and not is_lost(cell):
            at = column.which.partition("at ")[2]
            masses[column.field][quantity(at, "K") if at else nan].append(number(column, cell))
    empty, water, sample = masses.values()
    if not sample:
        return None
    if lacking := [_NAMES[field] for field in WEIGHINGS if not masses[field]]:
        raise InputError(incomplete(lacking))
    T_water = min(water, key=lambda at: 0.0 if isnan(at) else abs(at - T))
    found = Weighing(tuple(empty[nan]), tuple(water[T_water]), tuple(sample[nan]), 0.0 if isnan(T_water) else T_water)
    if max(found.empty) >= min(*found.water, *found.sample):
        raise InputError(
            "The filled pycnometer weighs no more than the empty one, so its weighings give no density. Give each as "
            "the balance showed it, with the pycnometer."
        )
    return found


def lacking_in(columns: Iterable[Column]) -> list[str]:
    """The weighings that a table lacks, if it has any."""
    fields = {each.field for each in columns}
    return [] if fields.isdisjoint(WEIGHINGS) else [_NAMES[field] for field in WEIGHINGS if field not in fields]


def incomplete(lacking: list[str]) -> str:
    return (
        f"The pycnometer's weighings lack {' and '.join(lacking)}, so they give no density. Add what is missing, as a "
        'column or a line above the table. If the balance was tared with the pycnometer, "m empty" is 0 g.'
    )
