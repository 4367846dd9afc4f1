"""Which columns give the quantities other than times: temperatures, angles, viscosities and the like."""

import re
from collections import defaultdict

from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.cells import unit_in
from viscometry.ingest.meaning.fields import (
    FRACTIONS_AND_MASSES,
    MEASURED,
    UNITS,
    WEIGHINGS,
    Aside,
    Column,
    Standing,
    Statement,
)
from viscometry.ingest.meaning.headings import fits
from viscometry.ingest.meaning.prose.mentions import is_in_bare_degrees
from viscometry.ingest.remedies import Question, ignore_column, read_column_as
from viscometry.ingest.resolving.rivals import choose_one
from viscometry.ingest.resolving.table import ResolvedTable, states_of
from viscometry.ingest.resolving.units import infer_units, require_units
from viscometry.lab.quantities import MEASURED_QUANTITIES, VISCOSITIES

# The fields of which a table uses only one column for each state.
_SINGLE = (
    *(
        "T",
        "T_set",
        "p",
        "p_set",
        *MEASURED_QUANTITIES,
        "u_viscosity",
        "constant",
        "angle",
        *FRACTIONS_AND_MASSES,
        *WEIGHINGS,
    ),
    *("date", "operator", "origin", "direction", "product", "lot", "solute", "solvent", "components", "status"),
)
_BARE_DEGREES = ("°", "deg", "degrees")


def resolve_quantities(table: ResolvedTable) -> None:
    """Leave one column for each quantity, with its unit."""
    _read_degrees_as_angles(table)
    _find_the_angle(table)
    _ask_about_minus(table)
    _resolve_typed_viscosities(table)
    _attach_to_their_groups(table)
    infer_units(table)
    for places in _rival_columns(table):
        choose_one(table, places)
    for i in table.places(*_SINGLE):
        if table.columns[i].standing == Standing.STATED:
            continue
        if table.columns[i].standing > Standing.GUESS:
            _judge_inferred(table, i)
        else:
            _judge_guess(table, i)
    require_units(table)


def _rival_columns(table: ResolvedTable) -> list[list[int]]:
    """Return each group of columns that give the same quantity at the same state."""
    groups = defaultdict(list)
    for i in table.places(*_SINGLE):
        column = table.columns[i]
        which = column.which if column.field in (*FRACTIONS_AND_MASSES, *WEIGHINGS, "components") else ""
        groups[column.field, which, states_of(column)].append(i)
    return [places for places in groups.values() if len(places) > 1]


def _read_degrees_as_angles(table: ResolvedTable) -> None:
    """Take 45° in a heading for an angle, beside a column of temperatures or for a ball that has angles."""
    if not any(state.column.unit == "°C" for column in table.columns for state in column.states):
        return
    if table.places("T", "T_set") or any(instrument.has_angles for instrument in table.instruments()):
        for i, column in enumerate(table.columns):
            states = [_as_angle(state) if state.column.heading.endswith("°") else state for state in column.states]
            table.change(i, states=tuple(states))


def _as_angle(statement: Statement) -> Statement:
    return statement._replace(column=Column(statement.column.heading, "angle"))


def _find_the_angle(table: ResolvedTable) -> None:
    """For a ball that has angles, take bare degrees in a title, a name or a heading such as "α [°]" for the angle."""
    if not any(instrument.has_angles for instrument in table.instruments()):
        return
    in_degrees = [
        statement for statement in table.statements if is_in_bare_degrees(statement) and 0 < statement.value <= 90
    ]
    places = [i for i in table.places("", "T") if table.columns[i].unit.lower() in _BARE_DEGREES]
    has_a_temperature_column = any(i not in places for i in table.places("T", "T_set"))
    has_a_stated_temperature = any(statement not in in_degrees for statement in table.stated("T", "T_set"))
    if not (has_a_temperature_column or has_a_stated_temperature):
        return
    for statement in in_degrees:
        table.replace(statement, _as_angle(statement)._replace(standing=Standing.INFERRED))
    if places and not table.places("angle"):
        first = places[0]
        table.columns[first] = Column(table.columns[first].heading, "angle", standing=Standing.INFERRED)


def _ask_about_minus(table: ResolvedTable) -> None:
    """Ask about a heading such as KV-20. KV-40 and KV-100 are the trade's names, but fuels are tested at −20 °C."""
    for i in table.places(*VISCOSITIES):
        column = table.columns[i]
        if re.search(r"[^\W\d]-20\b", column.heading) and not column.mapped:
            targets = {T: f"{column.word} at {T} [{column.unit}]" for T in ("20 °C", "-20 °C")}
            answers = [read_column_as(column.heading, target, T) for T, target in targets.items()]
            finding = f"{quoted(column.heading)} was taken for +20 °C."
            table.questions.append(
                Question("guessed", finding, "Which temperature is meant?", answers, about=[column.heading])
            )


def _resolve_typed_viscosities(table: ResolvedTable) -> None:
    """Keep a viscosity beside times only where it can be used as a check, since it is the sheet's own result."""
    timed_states = {states_of(table.columns[i]) for i in table.places("t", "stop")}
    if not timed_states:
        return
    has_stateless_times = frozenset() in timed_states
    block = table.block
    kept = set()
    in_headings: list[Statement] = []
    for i in table.places(*VISCOSITIES):
        column = table.columns[i]
        states = states_of(column)
        if states and has_stateless_times:  # "KV40" beside the row's own times
            table.set_aside(i, Aside.OTHER_STATE)
            for state in column.states:
                in_headings.append(state._replace(text=column.heading, line=block.line, at=block.left + i))
            continue
        has_a_unit = fits(column, column.unit or "?") or unit_in(table.first_number(i))
        is_usable = column.standing > Standing.GUESS and has_a_unit and (states or has_stateless_times)
        if is_usable and (column.field, states) not in kept:
            kept.add((column.field, states))
        else:
            table.set_aside(i, Aside.RESULT)
    if len({state.value_text for state in in_headings}) == 1 and not table.gives("T", "T_set"):
        table.statements.append(in_headings[0]._replace(standing=Standing.INFERRED, section=block.section))


def _attach_to_their_groups(table: ResolvedTable) -> None:
    """Give a heading such as "Tube", which comes again with each state's times, the state of those times."""
    readings = [i for i in table.places(*MEASURED) if table.columns[i].states]
    if not readings:
        return
    for field in ("instrument", "constant", "rho", "T", "date"):
        places = [i for i in table.places(field) if not table.columns[i].states]
        if len(places) < 2 or len({table.columns[i].heading for i in places}) > 1:
            continue
        for i in places:
            following = [j for j in readings if j > i]
            preceding = [j for j in readings if j < i]
            nearest = following[:1] if places[0] < readings[0] else preceding[-1:]
            table.change(i, states=table.columns[nearest[0]].states if nearest else ())


def _is_stated(table: ResolvedTable, field: str) -> bool:
    """Tell whether a title or a plainer statement gives a field or its set point."""
    return bool(table.stated(field, f"{field}_set", at_least=Standing.TITLE))


def _judge_inferred(table: ResolvedTable, i: int) -> None:
    """Let a column that is only inferred to be the temperature or the pressure give way to a stated one."""
    column = table.columns[i]
    if column.topic in ("T", "p") and not column.is_mean and _is_stated(table, column.field):
        table.leave_unused(i)


def _judge_guess(table: ResolvedTable, i: int) -> None:
    """Settle a column whose field was guessed from its unit alone.

    It is left unused if that field is given more plainly. Otherwise it is used, and asked about.
    """
    column = table.columns[i]
    if column.field == "constant":
        return
    if column.field not in UNITS:
        table.leave_unused(i)
        return
    kinds = ("absolute pressure", "gauge pressure") if column.field == "p" and not column.gauge else (column.word,)
    answers = [*(read_column_as(column.heading, kind, f"The {kind}") for kind in kinds), ignore_column(column.heading)]
    heading = quoted(column.heading)
    question = f"What is {quoted(column.heading)}?"
    has_a_set_point = bool(table.places(f"{column.field}_set"))
    is_rivalled = column.field in VISCOSITIES and any(
        table.columns[j].standing > Standing.GUESS for j in table.places(*VISCOSITIES)
    )
    if not (_is_stated(table, column.field) or has_a_set_point or is_rivalled):
        finding = f"{heading} was taken as the {column.word}, going only by its unit."
        table.questions.append(Question("guessed", finding, question, answers, about=[column.heading]))
        return
    table.leave_unused(i)
    if has_a_set_point or column.field == "rho":
        finding = f"{heading} may be the sample's {column.word}, but that which is stated was used."
        table.questions.append(Question("passed-over-line", finding, question, answers, about=[column.heading]))
