"""The headings of a pycnometer's three weighings."""

from viscometry.ingest.meaning.fields import Column, Standing, Statement
from viscometry.ingest.meaning.tokens import Tokens

_WATER = ("water", "h2o")


def weighing_column(column: Column, tokens: Tokens, among_weighings: bool = False) -> Column | None:
    """Return the weighing that a heading names, if it names one.

    "m water" may be a component's mass and "sample weight" what was dissolved, so they count only among weighings.
    """
    is_weighed = tokens.has("m", "w", "mass") or tokens.is_in("m")
    if (tokens.unit and not tokens.is_in("m")) or set(tokens.unknown) - {"dry"} or tokens.has("fraction"):
        return None
    is_sure = among_weighings or tokens.has("pycnometer", "empty")
    if tokens.compounds:
        field = "m_water" if tokens.compounds[0] in _WATER else ""
    elif tokens.has("sample", "liquid", "product", "components"):
        field = "m_sample"
        is_sure = is_sure or tokens.concepts == {"m", "sample"}
    elif tokens.has("empty") or tokens.unknown or (tokens.has("pycnometer") and is_weighed):
        field = "" if column.heading.lower().count("full") + column.heading.lower().count("filled") else "m_empty"
    else:
        return None
    if not (field and is_sure and (is_weighed or (tokens.has("pycnometer") and not tokens.number))):
        return None
    return column._replace(field=field, which=tokens.number, standing=Standing.STATED)


def is_of_water(column: Column) -> bool:
    return column.field == "m_water" or (column.field == "m" and column.which in _WATER)


def water_at(column: Column, states: tuple[Statement, ...]) -> Column | None:
    """Return the weighing with water at a temperature of its own, which is kept as "at 20 °C" in `which`."""
    if not is_of_water(column) or [state.column.field for state in states] != ["T"]:
        return None
    number = column.which if column.which.isdigit() else ""
    return column._replace(field="m_water", which=f"{number} at {states[0].said}".strip())
