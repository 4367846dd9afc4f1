"""What a row inherits from the rows above it."""

from typing import TypeAlias

from viscometry.ingest.grid import Cell
from viscometry.ingest.meaning.cells import Numbers
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Column

# Each field's cell, with the column that says how to read it, by slot.
Given: TypeAlias = dict[str, tuple[Column, Cell]]
_LIQUID = ("components", "sample", "solute", "solvent")
# A blank in these means "as above". Densities, directions and notes belong to their own row.
_CARRIED_DOWN = frozenset(
    (
        *_LIQUID,
        *FRACTIONS_AND_MASSES,
        "T",
        "p",
        "T_set",
        "p_set",
        "instrument",
        "constant",
        "angle",
        "date",
        "operator",
        "origin",
    )
) | {"lot", "variant", "marks_blank", "c", "m_empty", "m_water"}


def carry_down(above: Given, fresh: Given) -> Given:
    """Return what later rows inherit. A new composition or liquid inherits no fractions, and no concentration."""
    if above.keys() == fresh.keys():
        return fresh  # the usual case, kept quick
    for slot, (column, cell) in fresh.items():
        _, cell_above = above.get(slot, (column, cell))
        has_changed = slot in above and cell_above != cell
        if has_changed and column.field in _LIQUID:
            above = _without(above, *FRACTIONS_AND_MASSES, "c", "lot", "variant", "marks_blank")
        elif has_changed and column.field == "m_empty" and _is_another_vessel(cell_above, cell):
            above = _without(above, "m_water")
        elif column.field in FRACTIONS_AND_MASSES:
            above = _without(above, *FRACTIONS_AND_MASSES)
        elif column.field == "c":
            above = _without_concentrations(_without(above, "marks_blank"), of=column.which)
    return above | {slot: (column, cell) for slot, (column, cell) in fresh.items() if column.field in _CARRIED_DOWN}


def _without_concentrations(given: Given, of: str) -> Given:
    return {slot: (column, cell) for slot, (column, cell) in given.items() if (column.field, column.which) != ("c", of)}


def cell_in(given: Given, slot: str) -> Cell:
    """Return the cell in a slot, or an empty one."""
    if slot not in given:
        return ""
    _, cell = given[slot]
    return cell


def _without(given: Given, *fields: str) -> Given:
    return {slot: (column, cell) for slot, (column, cell) in given.items() if column.field not in fields}


def _is_another_vessel(empty: Cell, other: Cell) -> bool:
    """Tell whether two empty masses are of two pycnometers. One, weighed again, differs by far less than 0.1 %."""
    first, second = (Numbers(".,").plain(cell) for cell in (empty, other))
    return not abs(first - second) <= 1e-3 * first
