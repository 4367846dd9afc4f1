"""The headings of a pycnometer's three weighings."""

from viscometry.ingest.meaning.fields import Column, Standing, Statement
from viscometry.ingest.meaning.tokens import Tokens

_WATER = ("water", "h2o")


def weighing_column(column: Column, tokens: Tokens, among_weighings: bool = False) -> Column | None:
    """Return the weighing that a heading names, if it names one.

    "m water" may be a component's mass and "sample weight" what was dissolved, so they count only among weighings.
    """
    has_other_unit = tokens.unit and not tokens.is_in("m")
    if has_other_unit or set(tokens.unknown) - {"dry"} or tokens.has("fraction"):
        return None
    is_weighed = tokens.has("m", "w", "mass") or tokens.is_in("m")
    if not is_weighed and (tokens.number or not tokens.has("pycnometer")):
        return None
    field = _field(column.heading, tokens, is_weighed)
    is_sure = among_weighings or tokens.has("pycnometer", "empty")
    is_the_samples_symbol = field == "m_sample" and tokens.concepts == {"m", "sample"}
    if field and (is_sure or is_the_samples_symbol):
        return column._replace(field=field, which=tokens.number, standing=Standing.STATED)
    return None


def _field(heading: str, tokens: Tokens, is_weighed: bool) -> str:
    """Return the field by what a heading says is in the pycnometer, or "" if it does not say."""
    if tokens.compounds:
        return "m_water" if tokens.compounds[0] in _WATER else ""
    if tokens.has("sample", "liquid", "product", "components"):
        return "m_sample"
    if "full" in heading.lower() or "filled" in heading.lower():
        return ""
    is_empty = tokens.has("empty") or "dry" in tokens.unknown or (tokens.has("pycnometer") and is_weighed)
    return "m_empty" if is_empty else ""


def is_of_water(column: Column) -> bool:
    """Tell whether a column is a weighing with water, or could be one."""
    return column.field == "m_water" or (column.field == "m" and column.which in _WATER)


def water_at(column: Column, states: tuple[Statement, ...]) -> Column | None:
    """Return the weighing with water at a temperature of its own, or None if the column is no such weighing."""
    if not is_of_water(column) or [state.column.field for state in states] != ["T"]:
        return None
    number = column.which if column.which.isdigit() else ""
    T = states[0].value_text
    return column._replace(field="m_water", which=f"{number} at {T}".strip(), weighed_at=T)
