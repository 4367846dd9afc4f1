"""The value of a condition in SI, from its cell and the unit of its column."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

from viscometry.fluids.concentration import MASS_FRACTION, MASS_PER_VOLUME, MOLALITY, MOLARITY
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, quoted
from viscometry.ingest.meaning.cells import Numbers, is_unit, looks_numeric, unit_in
from viscometry.ingest.meaning.concentrations import scale_of
from viscometry.ingest.meaning.fields import CLOCKS, FRACTIONS_AND_MASSES, UNITS, WEIGHINGS, Column, Standing, Statement
from viscometry.ingest.meaning.headings import column_of, fits, interpret
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.tokens import tokens_of
from viscometry.ingest.remedies import CORRECT_OR_EXCLUDE, Question, ignore_column, read_column_as, setting, spelling
from viscometry.lab.problems import Answer, InputError
from viscometry.lab.quantities import MEASURED_QUANTITIES
from viscometry.lab.units import parse_unit

Units = tuple[tuple[str, str], ...]  # `units` of defaults.toml
# The limits of each quantity, in SI.
_POSSIBLE = {
    "T": (0, 3000),
    "p": (0, 1e10),
    "T_set": (0, 3000),
    "p_set": (0, 1e10),
    **{key: quantity.possible for key, quantity in MEASURED_QUANTITIES.items()},
    **dict.fromkeys(("m", *WEIGHINGS), (-1, 1e6)),
    "constant": (0, 1),
}
_USUAL_UNITS = {
    "T": ("°C", "K", "°F"),
    "p": ("MPa", "bar", "kPa", "psi"),
    "t": ("s", "min"),
    **{key: quantity.usual_units for key, quantity in MEASURED_QUANTITIES.items()},
    "c": ("g/dL", "g/L", "g/mL", "mol/L", "mol/kg", "wt%"),
}
_MOST_CONCENTRATED = {MASS_PER_VOLUME: 5000.0, MOLARITY: 1e5, MOLALITY: 1e5, MASS_FRACTION: 1.0}  # in SI


def with_unit(column: Column, cell: Cell, units: Units) -> Column:
    """Return the column with the unit of its heading, else that of defaults.toml. A cell's unit may tell its field."""
    written = unit_in(cell) if is_unit(unit_in(cell)) else ""
    if not column.unit:
        column = column._replace(unit=_default_unit(column, units))
        unit = written or column.unit
        may_be_another = column.field in ("", "eta") or (column.field in ("t", "T") and "t" in column.concepts)
        if unit and may_be_another and not column.mapped:
            by_dimension = column_of(column.heading, replace(tokens_of(column.heading), unit=unit))
            column = by_dimension._replace(unit=column.unit, states=column.states)
    if column.field == "constant" and not written and not fits(column, column.unit):
        return column._replace(unit=UNITS["constant"])  # it is only compared, never calculated with
    return column


def _default_unit(column: Column, units: Units) -> str:
    """Return the last unit that defaults.toml gives for a column's heading, or else for its field, or else ""."""
    field = "t" if column.field in (*CLOCKS, "t_blank") else column.field
    given = [unit for key, unit in units if key == spelling(column.heading)]
    if field and not given:
        given = [unit for key, unit in units if interpret(key).field == field]
    return given[-1] if given else ""


def require_unit(column: Column, cell: Cell) -> None:
    """Raise a question unless the column or its cell has a unit of its quantity. Times are in seconds by default."""
    heading = quoted(column.heading)
    if column.field in FRACTIONS_AND_MASSES and column.unit and not fits(column, column.unit):
        raise InputError(f"{heading} should be a plain fraction or in %.", "missing-unit", about=[column.heading])
    if column.field not in UNITS:
        return
    needs_no_unit = column.field in ("t", "t_blank") or not UNITS[column.field]
    if needs_no_unit and not column.unit:
        return
    if column.unit:
        if fits(column, column.unit):
            return
        finding = f"In {heading}, {quoted(column.unit)} is not a known unit of {column.word}."
        if re.search(r"saybolt|\bs[us][usf]\b|\bsfs\b|engler|redwood", column.unit.lower()):
            raise InputError(
                f"{finding} Saybolt, Engler and Redwood values are not supported.",
                "missing-unit",
                about=[column.heading],
            )
        raise which_unit(column, finding)
    written = unit_in(cell)
    if written and not is_unit(written):
        raise InputError(
            f"In {quoted(cell)}, {quoted(written)} is not a known unit of {column.word}. Write only the number "
            f"and a unit such as {_usual_units(column)[0]}, and any remark on a line of its own.",
            "missing-unit",
            about=[cell],
        )
    if not written and cell != "":
        raise which_unit(column, f"{heading} has no unit.")


def _usual_units(column: Column) -> tuple[str, ...]:
    return _USUAL_UNITS.get(column.topic, (UNITS.get(column.field, "g"),))


def _plain_name(column: Column) -> str:
    """Return a heading, less its unit, that is read as the column's field.

    `column.which`, the number of a repeat or the number or name of a component, follows the field: "t2", "x1". It is
    left off a concentration and a measured quantity.
    """
    if column.field in MEASURED_QUANTITIES:
        return column.word
    return "c" if column.field == "c" else f"{column.field}{column.which}"


def which_unit(column: Column, finding: str) -> Question:
    """Return the question of a column's unit. Each answer keeps the state that the heading gives."""
    answers = []
    for unit in _usual_units(column):
        if column.unit:
            answers.append(read_column_as(column.heading, f"{_plain_name(column)} [{unit}]", unit))
        else:
            answers.append(Answer(unit, setting("units", unit, of=column.heading)))
    question = f"In which unit is the {column.word} under {quoted(column.heading)}?"
    code = "bad-composition" if column.field == "c" else "missing-unit"
    if column.topic != "T":
        answers.append(ignore_column(column.heading))
    return Question(code, finding, question, answers, about=[column.heading])


def _lone_title(statements: tuple[Statement, ...]) -> Statement | None:
    """Return the only one of a text's statements, if there is just one and it has the standing of a title."""
    return statements[0] if len(statements) == 1 and statements[0].standing == Standing.TITLE else None


def concentration_in(column: Column, cell: Cell, numbers: Numbers) -> tuple[str, float]:
    """Return the measure of a concentration, and its value in SI. A cell's unit wins over the column's."""
    if type(cell) is str and not looks_numeric(cell):
        title = _lone_title(mentions(cell).statements)
        if title and title.column.field == "c":
            column = title.column
            cell = title.value
    number, written = numbers.split(cell)
    if written == "%" and "%" in column.unit:
        written = column.unit  # which says what kind of per cent it is
    if scale := scale_of(written or column.unit):
        value = float(f"{number * scale.factor:.13g}")  # rounded, so that one value in two units compares equal
        if 0 <= value < _MOST_CONCENTRATED[scale.measure]:
            return scale.measure, value
    elif number == 0:
        return MASS_PER_VOLUME, 0.0
    raise InputError(
        f"{quoted(cell)} is not a concentration with a known unit. {CORRECT_OR_EXCLUDE}", "bad-row", about=[cell]
    )


def value_of(statement: Statement, numbers: Numbers, options: Options) -> float:
    """Return the number of a statement in SI."""
    return in_si(with_unit(statement.column, statement.value, options.units), statement.value, numbers.marks)


def in_si(column: Column, cell: Cell, marks: str) -> float:
    """Return the value of a cell in SI, or an angle in degrees. `marks` are the sheet's decimal marks."""
    return converter_for(column, marks)(cell)


@lru_cache(maxsize=256)
def converter_for(column: Column, marks: str) -> Callable[[Cell], float]:
    """Return `in_si` for the cells of one column. It converts each distinct cell only once."""
    return lru_cache(maxsize=4096, typed=True)(partial(_cell_in_si, column, marks))


def _cell_in_si(column: Column, marks: str, cell: Cell) -> float:
    """Return the value of a cell in SI. An error says how to correct or exclude its row."""
    if type(cell) is str and not looks_numeric(cell):  # "x1 = 0.2" as the label of a row
        title = _lone_title(mentions(cell).statements or interpret(cell).states)
        if title and title.column.slot == column.slot:
            column = title.column
            cell = title.value
    try:
        return _converted(column, cell, Numbers(marks))
    except Question:
        raise
    except InputError as error:
        raise InputError(f"{error} {CORRECT_OR_EXCLUDE}", error.code, about=error.about) from None


def _converted(column: Column, cell: Cell, numbers: Numbers) -> float:
    """Return the number of a cell in SI, or raise an error if it is not possible for its field."""
    if column.field == "angle":  # an instrument may log the way back with a minus sign
        angle = abs(numbers.plain(re.sub(r" ?(?:°|º|deg|degrees)$", "", cell) if type(cell) is str else cell))
        if not angle <= 90:
            raise InputError(f"{quoted(cell)} is not an angle in degrees from the horizontal.", "bad-row", about=[cell])
        return angle
    if column.field in ("x", "w"):
        number, suffix = numbers.split(cell)
        if suffix.replace(" ", "").lower() not in ("", "%", {"x": "mol%", "w": "wt%"}[column.field]):
            raise InputError(f"{quoted(cell)} is not a {column.word}.", "bad-row", about=[cell])
        return number / 100 if "%" in suffix + column.unit else number
    example = UNITS[column.field]
    unit = parse_unit(column.unit) if column.unit or not example else None
    value = numbers.quantity(cell, unit, example, column.word)
    if column.gauge:
        _, written = numbers.split(cell)
        unit = parse_unit(written or column.unit)
        if unit and not unit.offset:  # a unit such as barg has added the atmosphere already
            value += ATMOSPHERE
    low, high = _POSSIBLE[column.field]
    if not low < value < high:
        hint = ' A gauge pressure needs a unit such as "barg".' if column.field == "p" else ""
        with_its_unit = f"{quoted(cell)} {column.unit}" if example else quoted(cell)
        raise InputError(f"{with_its_unit} is not a possible {column.word}.{hint}", "bad-row", about=[cell])
    return value
