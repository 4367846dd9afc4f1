"""Columns other than times and names: what their cells show, which of two rivals counts, and in what unit."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from viscometry.ingest.grid import Cell, quoted, shown
from viscometry.ingest.meaning.cells import is_lost, is_unit, looks_numeric, unit_in
from viscometry.ingest.meaning.fields import (
    AMOUNTS,
    MEASURED,
    NUMERIC,
    UNITS,
    VISCOSITIES,
    WEIGHINGS,
    Aside,
    Column,
    Standing,
)
from viscometry.ingest.meaning.headings import fits, interpret
from viscometry.ingest.meaning.mentions import is_in_bare_degrees, mentions
from viscometry.ingest.meaning.quantities import in_si, require_unit, with_unit
from viscometry.ingest.reading.weighings import recognised
from viscometry.ingest.remedies import Question, ignore_column, read_column_as, setting
from viscometry.ingest.resolving.table import Table
from viscometry.lab.languages import in_english
from viscometry.lab.problems import Answer, InputError

_SINGLE: tuple[str, ...] = (
    "T",
    "T_set",
    "p",
    "p_set",
    "rho",
    *VISCOSITIES,
    "u_viscosity",
    "constant",
    "angle",
    *AMOUNTS,
    *WEIGHINGS,
)
_SINGLE += ("date", "operator", "origin", "direction", "product", "lot", "solute", "solvent", "components", "status")
_DENSITY_UNITS = {"g/cm3": (0.4, 2.5), "kg/m3": (400, 2500)}  # a liquid's density has no rival in these ranges


def recognise_weighings(table: Table) -> None:
    """Beside a pycnometer's other weighings, "m water" is one too, wherever it is written."""
    sheet = table.sheet
    everything = [*table.columns, *(said.column for said in (*sheet.options.fields, *table.statements))]
    inherited = [said.column for said in sheet.options.fields if said.column.field in ("m_empty", "m_water")]
    # A run that names no weighing keeps the masses of its components, whatever pycnometer defaults.toml describes.
    if table.places("m") and not any(column.field == "m_sample" for column in everything):
        everything = [column for column in everything if column not in inherited]
    if renamed := recognised(everything):
        table.columns = [renamed.get(column, column) for column in table.columns]
        table.statements = [said._replace(column=renamed.get(said.column, said.column)) for said in table.statements]
        fields = [said._replace(column=renamed.get(said.column, said.column)) for said in sheet.options.fields]
        sheet.options = replace(sheet.options, fields=tuple(fields))


def _first_number(table: Table, i: int) -> Cell:
    return next((cell for cell in table.cells(i) if looks_numeric(cell)), "")


def recognise_by_cells(table: Table) -> None:
    """Give each column the unit of defaults.toml, and the field that its cells name, as "40 °C" or "KV40" do."""
    _join_columns_of_units(table)
    for i, column in enumerate(table.columns):
        if column.standing < Standing.STATED and column.field in NUMERIC and table.cells(i) and not table.is_numeric(i):
            table.leave_unused(i)
            continue
        if column.unit or (column.field in ("x", "w", "t") and column.which and not table.sheet.options.units):
            continue  # the usual case, kept quick
        is_open = not column.field or column.why == Aside.INDEX
        if is_open and (named := _named_by_cells(table, i)):
            table.columns[i] = named
        elif column.field not in ("x", "w"):
            table.columns[i] = with_unit(column, _first_number(table, i), table.sheet.options.units)


def _join_columns_of_units(table: Table) -> None:
    """Put the unit from a column such as "Unit" into the cell before it."""
    for i, (before, column) in enumerate(pairwise(table.columns), 1):
        if before.field not in (*MEASURED, "T", "p", "rho") or before.unit or column.field in NUMERIC or column.mapped:
            continue
        cells = table.cells(i)
        if "unit" in in_english(column.heading) and cells and all(is_unit(shown(cell)) for cell in cells):
            table.rows = [(line, _with_unit_joined(row, i)) for line, row in table.rows]
            table.set_aside(i, Aside.RESTATED)


def _with_unit_joined(row: list[Cell], i: int) -> list[Cell]:
    if i >= len(row) or row[i - 1] == "" or is_lost(row[i - 1]):
        return row
    return [*row[: i - 1], f"{shown(row[i - 1])} {row[i]}".strip(), *row[i:]]


def _named_by_cells(table: Table, i: int) -> Column | None:
    column, states = table.columns[i], []
    for cell in set(table.cells(i)):
        said = (mentions(cell).statements or interpret(cell).states) if type(cell) is str else ()
        if len(said) != 1 or said[0].standing < Standing.TITLE or said[0].column.field == "components":
            return None
        states.append(said[0].column)
    if len({state.slot for state in states}) != 1:
        return None
    standing = (
        Standing.GUESS
        if column.standing == Standing.GUESS or (column.heading and not column.concepts)
        else Standing.INFERRED
    )
    return states[0]._replace(heading=column.heading, mapped=False, standing=standing)


def resolve_quantities(table: Table) -> None:
    """Leave one column for each quantity, with its unit."""
    _read_degrees_as_angles(table)
    _find_the_angle(table)
    _ask_about_minus(table)
    _resolve_own_viscosities(table)
    _attach_to_their_groups(table)
    _infer_units(table)
    rivals = defaultdict(list)
    for i in table.places(*_SINGLE):
        column = table.columns[i]
        which = column.which if column.field in (*AMOUNTS, *WEIGHINGS, "components") else ""
        rivals[column.field, which, frozenset(state.said for state in column.states)].append(i)
    for places in rivals.values():
        if len(places) > 1:
            _choose_one(table, places)
    for i in table.places(*_SINGLE):
        if table.columns[i].standing < Standing.STATED:
            _judge_guess(table, i)
    for i in table.places(*UNITS, *AMOUNTS):
        column = table.columns[i]
        require_unit(column, "" if column.unit or column.field == "t" else _first_number(table, i))
        if column.field in AMOUNTS and "%" in column.unit and not column.mapped:
            _refuse_unclear_per_cent(table, i)


def _read_degrees_as_angles(table: Table) -> None:
    """Beside a column of temperatures, or for a ball that rolls at several angles, 45° is no temperature."""
    if not any(state.column.unit == "°C" for column in table.columns for state in column.states):
        return
    if table.places("T", "T_set") or any(instrument.has_angles for instrument in table.instruments()):
        for i, column in enumerate(table.columns):
            states = [
                state._replace(column=Column(state.column.heading, "angle"))
                if state.column.heading.endswith("°")
                else state
                for state in column.states
            ]
            table.change(i, states=tuple(states))


def _find_the_angle(table: Table) -> None:
    """For a ball that has angles, take bare degrees in a title, a name or a heading such as "α [°]" for the angle."""
    if not any(instrument.has_angles for instrument in table.instruments()):
        return
    in_degrees = [said for said in table.statements if is_in_bare_degrees(said) and 0 < said.value <= 90]
    places = [i for i in table.places("", "T") if table.columns[i].unit.lower() in ("°", "deg", "degrees")]
    has_a_temperature = any(i not in places for i in table.places("T", "T_set")) or any(
        said not in in_degrees for said in table.stated("T", "T_set")
    )
    if not has_a_temperature:
        return
    for said in in_degrees:
        table.replace(said, said._replace(column=Column(said.column.heading, "angle"), standing=Standing.INFERRED))
    for i in places[:1] if not table.places("angle") else ():
        table.columns[i] = Column(table.columns[i].heading, "angle", standing=Standing.INFERRED)


def _ask_about_minus(table: Table) -> None:
    """Ask about a heading such as KV-20. KV-40 and KV-100 are the trade's names, but fuels are tested at −20 °C."""
    for i in table.places(*VISCOSITIES):
        column = table.columns[i]
        if re.search(r"[^\W\d]-20\b", column.heading) and not column.mapped:
            targets = {T: f"{column.word} at {T} [{column.unit}]" for T in ("20 °C", "-20 °C")}
            answers = [read_column_as(column.heading, target, T) for T, target in targets.items()]
            finding = f"{quoted(column.heading)} was taken for +20 °C."
            table.questions.append(Question("guessed", finding, "Which temperature is meant?", answers))


def _resolve_own_viscosities(table: Table) -> None:
    """Beside times, a viscosity is the sheet's own result. It is kept only where it can serve as a check."""
    times = [table.columns[i] for i in table.places("t", "stop")]
    timed_states = {frozenset(state.said for state in column.states) for column in times}
    kept, headed = set(), []
    for i in table.places(*VISCOSITIES) if times else ():
        column = table.columns[i]
        states = frozenset(state.said for state in column.states)
        is_usable = column.standing > Standing.GUESS and (
            fits(column, column.unit or "?") or unit_in(_first_number(table, i))
        )
        if states and frozenset() in timed_states:  # "KV40" beside the row's own times
            table.set_aside(i, Aside.OTHER_STATE)
            headed += [
                state._replace(text=column.heading, line=table.block.line, at=table.block.left + i)
                for state in column.states
            ]
        elif not is_usable or (column.field, states) in kept or (not states and frozenset() not in timed_states):
            table.set_aside(i, Aside.RESULT)
        else:
            kept.add((column.field, states))
    if len({state.said for state in headed}) == 1 and not table.gives("T", "T_set"):
        table.statements.append(headed[0]._replace(standing=Standing.INFERRED, section=table.block.section))


def _attach_to_their_groups(table: Table) -> None:
    """A heading such as "Tube" that comes again with each state's times is of that state."""
    readings = [i for i in table.places(*MEASURED) if table.columns[i].states]
    for field in ("instrument", "constant", "rho", "T", "date") if readings else ():
        places = [i for i in table.places(field) if not table.columns[i].states]
        if len(places) < 2 or len({table.columns[i].heading for i in places}) > 1:
            continue
        for i in places:
            following, preceding = [j for j in readings if j > i], [j for j in readings if j < i]
            nearest = following[:1] if places[0] < readings[0] else preceding[-1:]
            table.change(i, states=table.columns[nearest[0]].states if nearest else ())


def _infer_units(table: Table) -> None:
    """A density's unit shows in its size. A temperature's scale must be shown by its numbers or by the sheet."""
    for i in table.places("T", "T_set", "rho"):
        column = table.columns[i]
        if not fits(column, column.unit or "?") and not is_unit(unit_in(_first_number(table, i)) or "?"):
            numbers = [number for number in table.numbers(i) if number == number]
            table.columns[i] = _with_inferred_unit(table, column, numbers)
    for said in table.statements:
        if said.column.field in ("T", "T_set", "rho") and not said.column.unit:
            number, column = (
                table.sheet.numbers.plain(said.value),
                with_unit(said.column, said.value, table.sheet.options.units),
            )
            if number == number and not column.unit:
                table.replace(said, said._replace(column=_with_inferred_unit(table, column, [number])))


def _with_inferred_unit(table: Table, column: Column, numbers: list[float]) -> Column:
    has_a_factor = "10" in column.unit
    if not numbers or (column.unit and not (has_a_factor and column.field == "rho")):
        return column
    if column.field == "rho":
        units = [unit for unit, (low, high) in _DENSITY_UNITS.items() if low < min(numbers) and max(numbers) < high]
        return column._replace(unit=units[0]) if units else column
    if all(250 < number < 400 and round(number % 1, 6) == 0.15 for number in numbers):
        return column._replace(unit="K")
    texts = " ".join(cell for _, cells in table.sheet.grid.rows[:100] for cell in cells if type(cell) is str)
    if re.search(r"[°º] ?C|℃", texts) and not re.search(r"[°º] ?F|℉|\bF\b", texts) and max(numbers) <= 150:
        return column._replace(unit="°C")
    return column


def _values(table: Table, i: int) -> list[float]:
    try:
        return [in_si(table.columns[i], cell, table.sheet.numbers.marks) for cell in table.cells(i)]
    except (InputError, KeyError):
        return []


def _digits(table: Table, i: int) -> int:
    return sum(len(re.sub(r"[eE].*|\D", "", shown(cell)).strip("0")) for cell in table.cells(i))


def _agree(table: Table, i: int, j: int) -> bool:
    """Tell whether two columns give one quantity, to within the rounding of the coarser."""
    if table.cells(i) == table.cells(j):
        return True
    first, second = _values(table, i), _values(table, j)
    if not first or len(first) != len(second) or table.columns[i].unit == table.columns[j].unit:
        return False
    is_coarse = min(_digits(table, i), _digits(table, j)) <= 2 * len(first)
    allowed = 0.0007 if table.columns[i].topic == "T" else 0.05 if is_coarse else 0.005
    return all(abs(a - b) <= allowed * abs(b) for a, b in zip(first, second, strict=True))


def _choose_one(table: Table, places: list[int]) -> None:
    def rank(i: int) -> tuple[bool, bool, Standing]:
        column = table.columns[i]
        return (
            bool(table.cells(i)),
            column.mapped,
            Standing.STATED if column.is_mean and column.field in VISCOSITIES else column.standing,
        )

    best = [i for i in places if rank(i) == max(map(rank, places))]
    if means := [i for i in best if table.columns[i].is_mean]:
        best = means
    first = table.columns[best[0]]
    is_a_label = first.field in ("date", "operator", "status", "lot") or first.standing == Standing.GUESS
    if not is_a_label and not all(_agree(table, best[0], i) for i in best[1:]):
        headings = [table.columns[i].heading for i in best]
        answers = [_keep_only(heading, headings) for heading in headings]
        finding = (
            f"{quoted(headings[0])} and {quoted(headings[1])} both give the {first.word}, and differ. "
            "If they are of two tables, give each its range in defaults.toml."
        )
        raise Question("ambiguous-column", finding, f"Which column gives the {first.word}?", answers)
    chosen = best[0] if is_a_label or first.topic == "T" else max(best, key=lambda i: _digits(table, i))
    for i in places:
        if i != chosen and (table.columns[i].is_mean or (i in best and not is_a_label)):
            table.set_aside(i, Aside.RESTATED)
        elif i != chosen:
            table.leave_unused(i)


def _keep_only(heading: str, headings: list[str]) -> Answer:
    lines = (setting("columns", "ignore", of=other) for other in headings if other != heading)
    return Answer(quoted(heading), "\n".join(lines))


def _judge_guess(table: Table, i: int) -> None:
    """A column that only its unit speaks for never beats what is stated, and is otherwise asked about."""
    column = table.columns[i]
    is_stated = bool(table.stated(column.field, f"{column.field}_set", at_least=Standing.TITLE))
    has_a_set_point = bool(table.places(f"{column.field}_set"))
    if column.standing > Standing.GUESS:
        if is_stated and column.topic in ("T", "p") and not column.is_mean:
            table.leave_unused(i)
        return
    if column.field not in UNITS or column.field == "constant":
        if column.field != "constant":
            table.leave_unused(i)
        return
    kinds = ("absolute pressure", "gauge pressure") if column.field == "p" and not column.gauge else (column.word,)
    answers = [*(read_column_as(column.heading, kind, f"The {kind}") for kind in kinds), ignore_column(column.heading)]
    heading, question = quoted(column.heading), f"What is {quoted(column.heading)}?"
    is_rivalled = column.field in VISCOSITIES and any(
        table.columns[j].standing > Standing.GUESS for j in table.places(*VISCOSITIES)
    )
    if not (is_stated or has_a_set_point or is_rivalled):
        table.questions.append(
            Question("guessed", f"{heading} was taken as the {column.word}, going only by its unit.", question, answers)
        )
        return
    table.leave_unused(i)
    if has_a_set_point or column.field == "rho":
        finding = f"{heading} may be the sample's {column.word}, but that which is stated was used."
        table.questions.append(Question("passed-over-line", finding, question, answers))


def _refuse_unclear_per_cent(table: Table, i: int) -> None:
    column, numbers = table.columns[i], [cell for cell in table.cells(i) if type(cell) in (int, float)]
    is_of_a_mixture = column.which.isdigit() or not table.gives("sample") or table.gives("components", "solvent")
    if numbers and 0 < max(numbers) <= 1 and is_of_a_mixture:
        name = f"{column.field}{column.which}" if column.which.isdigit() else f"{column.field}({column.which})"
        ratio = "mol/mol" if column.field == "x" else "g/g"
        answers = [
            read_column_as(column.heading, f"{name} [{ratio}]", f"{100 * max(numbers):g} %"),
            read_column_as(column.heading, f"{name} [%]", f"{max(numbers):g} %"),
            ignore_column(column.heading),
        ]
        finding = f"{quoted(column.heading)} has no value above 1, and Excel stores a cell shown as 25 % as 0.25."
        raise Question("ambiguous-column", finding, "What is its highest value?", answers)
