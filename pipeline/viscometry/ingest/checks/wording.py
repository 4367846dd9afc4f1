"""How a question words what a statement says and what was applied, and how defaults.toml would state it."""

from viscometry.fluids.concentration import described
from viscometry.ingest.collector import Identity
from viscometry.ingest.grid import shown
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Column, Statement
from viscometry.ingest.remedies import setting


def key_of(column: Column) -> str:
    """Return the name by which defaults.toml knows a field, such as "T", "x1" or "w(ethanol)"."""
    if column.field in FRACTIONS_AND_MASSES:
        return f"{column.field}{column.which}" if column.which.isdigit() else f"{column.field}({column.which})"
    return "density" if column.field == "rho" else column.field


def value_with_unit(statement: Statement) -> str:
    """Return a statement's value as text, with its unit."""
    has_its_unit = type(statement.value) is str and not statement.value[-1:].isdigit()
    return shown(statement.value) if has_its_unit else f"{shown(statement.value)} {statement.column.unit}".strip()


def as_a_setting(statement: Statement) -> str:
    """Return the line of defaults.toml that states the same."""
    key = key_of(statement.column)
    return setting(f'"{key}"' if "(" in key else key, value_with_unit(statement))


def applied_to(point: Identity, topic: str) -> str:
    """Return, in words, what a point was taken to have for a topic."""
    liquid = " + ".join(filter(None, point.components)) or point.sample
    shares = ", ".join(f"{point.basis}{i} = {x:g}" for i, x in enumerate(point.fractions[:-1], 1))
    applied = {
        "T": f"{point.T:g} K",
        "p": f"{point.p / 1e6:g} MPa",
        "composition": shares or liquid,
        "instrument": point.typed_instrument,
        "angle": f"{point.angle:g}°",
        "c": f"{liquid} at {described(*point.concentrations[0])}" if point.concentrations else liquid,
    }
    return applied.get(topic, liquid)
