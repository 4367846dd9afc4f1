"""Saying where two versions of a run differ."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import isnan

from viscometry.lab.problems import listed
from viscometry.lab.quantities import BESIDE_VISCOSITY, CARRIED, VISCOSITIES
from viscometry.reduction.copies.evidence import equal
from viscometry.reduction.copies.versions import Row, Twins

_LABELS, _REMARKS = ("date", "sample", "instrument"), ("operator", "note")
# field → its name, the unit shown, and the factor from SI
_NUMBERS = {
    "T": ("T", "K", 1.0),
    "p": ("p", "MPa", 1e-6),
    "angle": ("angle", "deg", 1.0),
    **{
        key: (quantity.word, quantity.plain_unit.replace("^", ""), quantity.scale)
        for key, quantity in (BESIDE_VISCOSITY | VISCOSITIES).items()
    },
    "u_stated": ("uncertainty", "%", 100.0),
}
_MOST = 5


def lines(rows: Sequence[Row]) -> str:
    places = list(dict.fromkeys(row.place for row in rows))
    if not places:
        return ""
    return f"{'lines' if len(places) > 1 else 'line'} {listed(places)}"


def change_a_result(twins: Sequence[Twins]) -> bool:
    """Whether any of the rows differ in more than their operator or note."""
    return any(any(_of_one(row, other, _LABELS)) for row, other in twins)


def differences(twins: Sequence[Twins]) -> str:
    """Return where the rows differ, by the lines of the first of each pair; empty if they do not."""
    rows_by_text = defaultdict(list)
    for row, other in twins:
        for text in _of_one(row, other, _LABELS + _REMARKS):
            rows_by_text[text].append(row)
    texts = [f"{lines(rows)}, {text}" for text, rows in rows_by_text.items()]
    return "; ".join(texts[:_MOST]) + (f"; and {len(texts) - _MOST} more" if len(texts) > _MOST else "")


def _of_one(row: Row, other: Row, text_fields: Sequence[str]) -> Iterator[str]:
    def told(what: str, here: str, there: str) -> str:
        return f"{what} {here or 'none'} here and {there or 'none'} there"

    if row.timed and row.all_values != other.all_values:
        if len(row.signed) == len(other.signed):
            for position, (here, there) in enumerate(zip(row.values, other.values, strict=True), 1):
                if not equal(here, there):
                    yield told(f"timing {position} is", f"{here:.9g} s", f"{there:.9g} s")
        else:
            yield told("the timings are", *(f"{listed(f'{t:.9g}' for t in side.values)} s" for side in (row, other)))
    for field, (name, unit, factor) in _NUMBERS.items():
        here, there = (side.carried[field] if field in CARRIED else getattr(side, field) for side in (row, other))
        if not (equal(here, there) or (isnan(here) and isnan(there))):
            texts = ("" if isnan(value) else f"{value * factor:.9g} {unit}".strip() for value in (here, there))
            yield told(f"the {name} is", *texts)
    for field in text_fields:
        if getattr(row, field) != getattr(other, field):
            yield told(f"the {field} is", getattr(row, field), getattr(other, field))
    if row.solvent_x != other.solvent_x:
        yield told("the mole fractions are", *("/".join(f"{x:.6g}" for x in side.solvent_x) for side in (row, other)))
    elif row.liquid != other.liquid and row.sample == other.sample:
        yield "the liquid or its concentration is another"
