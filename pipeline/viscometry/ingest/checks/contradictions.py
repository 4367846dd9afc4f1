"""Texts that say something else than what was applied. They never change or refuse it: they raise a question."""

from collections.abc import Sequence

from viscometry.ingest.account import CellMark, CellUse, role_of
from viscometry.ingest.checks.agreement import CHECKED, LOGGED_KELVIN, STATED_KELVIN, agrees
from viscometry.ingest.checks.cells import check_cells, check_headings
from viscometry.ingest.checks.wording import applied_to, as_a_setting, key_of, value_with_unit
from viscometry.ingest.composition import split_components
from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Column, Standing, Statement
from viscometry.ingest.meaning.liquids import NAME, is_known, same_compound
from viscometry.ingest.meaning.prose.mentions import ROOM_TEMPERATURE, is_in_bare_degrees
from viscometry.ingest.meaning.prose.statements import instruments_named
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_text, setting
from viscometry.lab.problems import Answer

_MOST_UNUSED = 200  # each is compared with every point
_UNQUESTIONED_SHARE = 95  # %; a bare share from here up, over a pure liquid, is not asked about
_AGREES = CellMark(CellUse.SET_ASIDE, "agrees with what was applied")
_NOT_NEEDED = CellMark(CellUse.SET_ASIDE, "not needed")
_Place = tuple[int, int, str, str]


def _place(statement: Statement) -> _Place:
    """Return what identifies a statement, however the resolver has revised its value or its standing."""
    return statement.line, statement.at, statement.column.topic, statement.text


def check_statements(sheets: Sequence[Sheet]) -> None:
    """Mark each statement of a file in the account, and ask about those that were guessed or are contradicted."""
    pieces = [(sheet, piece) for sheet in sheets for piece in sheet.pieces if piece.entries]
    for sheet in sheets:
        _mark_used(sheet)
        if not sheet.has_table:
            _check_cover(sheet, pieces)
            continue
        _check_unused(sheet)
        for piece in sheet.pieces:
            if piece.entries:
                check_cells(sheet, piece)
                check_headings(sheet, piece)
    for statement in dict.fromkeys([statement for sheet in sheets for statement in sheet.named]):
        _check_name(statement, [(sheet, piece) for sheet, piece in pieces if statement in sheet.named])


def _is_applied(statement: Statement, piece: Piece) -> bool:
    """Tell whether a statement that a piece took has any effect on its rows.

    A stated T or p gives way to a column; a sample or a date holds for the rows that have none.
    """
    topic = statement.column.topic
    gives_way = topic in ("T", "p") or (topic == "c" and not statement.column.which)
    return not (gives_way and topic in piece.in_columns)


def _mark_used(sheet: Sheet) -> None:
    """Mark each statement as used or not, and ask about those whose meaning was guessed."""
    for statement in sheet.statements:
        sheet.mark_statement(statement, _AGREES if statement.column.topic in CHECKED else _NOT_NEEDED)
    for piece in sheet.pieces:
        for statement in piece.taken:
            if statement.text and _is_applied(statement, piece) and (statement.line or statement not in piece.states):
                sheet.mark_statement(
                    statement, CellMark(CellUse.USED, statement.column.word, role_of(statement.column.field))
                )
            if statement.standing == Standing.GUESS and piece.entries:
                _ask_about_guess(statement, sheet, piece)


def _ask_about_guess(statement: Statement, sheet: Sheet, piece: Piece) -> None:
    """Ask whether a statement whose meaning was guessed is right."""
    if statement.column.field == "components":
        reverse = " + ".join(reversed(split_components(str(statement.value))))
        denial = Answer(f"No: {reverse}", setting("components", reverse))
    else:
        denial = ignore_text(statement.text, "No")
    answers = [Answer("Yes", as_a_setting(statement)), denial]
    finding = f"{quoted(statement.text)} was taken as giving the {statement.column.word}, {statement.value_text}."
    sheet.ask(
        Question(
            "guessed",
            finding,
            f"Is the {statement.column.word} {statement.value_text}?",
            answers,
            about=[statement.text],
        ),
        statement.line,
        [piece],
    )


def _is_beside_the_point(statement: Statement, piece: Piece, states_it_itself: bool) -> bool:
    """Tell whether a statement is too weak to count against a piece, or about something else."""
    column = statement.column
    first = piece.points[0]
    is_weak = statement.standing == Standing.HINT or (
        statement.standing == Standing.GUESS and column.field != "components"
    )
    if column.topic not in CHECKED or (is_weak and states_it_itself):
        return True
    if column.topic in ("components", "composition") and not first.components:
        labels = (other for other in piece.taken if other.column.field == "sample" and other.line)
        if (
            "sample" in piece.in_columns
            or not statement.line
            or any(label.section >= statement.section for label in labels)
        ):
            return True  # it describes a sample that has a label
    if column.topic == "composition":
        may_be_a_purity = column.unit == "%" and statement.standing == Standing.HINT and len(first.components) == 1
        is_on_another_basis = states_it_itself and column.field != first.basis  # which cannot be compared here
        return (may_be_a_purity and statement.value >= _UNQUESTIONED_SHARE) or is_on_another_basis
    return column.topic in ("instrument", "angle") and not piece.entries[0].timings.t


def _holds(statement: Statement, sheet: Sheet, piece: Piece) -> bool:
    """Tell whether a statement is true of some point of a piece, or does not count against it."""
    column = statement.column
    states_it_itself = piece.states_it_itself(statement)
    if _is_beside_the_point(statement, piece, states_it_itself):
        return True
    if (
        column.field == "instrument" and statement.standing == Standing.HINT
    ):  # a list of instruments needs only to have it
        listed = {other.value for other in instruments_named(statement.text, sheet.options.lab)}
        return any(point.typed_instrument in listed for point in piece.points)
    kelvin = LOGGED_KELVIN if column.topic in piece.in_columns else STATED_KELVIN
    if any(agrees(statement, point, kelvin, sheet.numbers, sheet.options) for point in piece.points):
        return True
    return (
        column.field == "components"
        and states_it_itself
        and not all(map(is_known, split_components(str(statement.value))))
    )


def _ask(statement: Statement, sheet: Sheet, pieces: Sequence[Piece]) -> None:
    """Ask which is right: a statement, or the different value that the readings were given."""
    topic = statement.column.topic
    first = pieces[0]
    if topic == "T" and "C" in statement.value_text:
        applied = f"{first.points[0].T - 273.15:g} °C"
    else:
        applied = applied_to(first.points[0], topic)
    is_in_a_column = topic in first.in_columns
    answers = [ignore_text(statement.text, "As the table has it" if is_in_a_column else applied)]
    if not is_in_a_column and statement.value != ROOM_TEMPERATURE:
        answers += _ways_to_apply(statement, first)
    where = quoted(statement.text) if statement.line else f"The name {quoted(statement.text)}"
    finding = f"{where} gives {statement.value_text}, but the readings were taken for {applied}."
    question = (
        f"Which {statement.column.word.replace('components', 'liquid')} is right, in view of {quoted(statement.text)}?"
    )
    sheet.ask(Question("contradicted", finding, question, answers, about=[statement.text]), statement.line, pieces)
    sheet.mark_statement(statement, CellMark(CellUse.REPORTED, "contradicts what was applied"))


def _ways_to_apply(statement: Statement, piece: Piece) -> list[Answer]:
    """Return the candidate answers that would make a statement hold. They are tried before one is shown."""
    section = min(statement.section, piece.block.section)
    rivals = [other for other in piece.taken if other.column.topic == statement.column.topic and other.line]
    ignored = [setting("ignore", True, of=rival.text) for rival in rivals if rival.section >= section]
    ways = [as_a_setting(statement)]
    if statement.line:
        ways.insert(
            0, setting("read_as", f"{key_of(statement.column)}: {value_with_unit(statement)}", of=statement.text)
        )
    return [Answer(statement.value_text, "\n".join([way, *ignored])) for way in ways]


def _check_unused(sheet: Sheet) -> None:
    """Check the statements that were not applied, against the rows that they stand over."""
    pieces = [piece for piece in sheet.pieces if piece.entries]
    if not pieces:
        return
    used = {_place(statement) for piece in sheet.pieces for statement in piece.taken if _is_applied(statement, piece)}
    scopes: dict[_Place, tuple[Statement, list[Piece]]] = {}
    for piece in pieces:
        for statement in piece.statements:
            if statement.line and statement.column.topic in CHECKED and _place(statement) not in used:
                _, scope = scopes.setdefault(_place(statement), (statement, []))
                scope.append(piece)
    for statement, scope in list(scopes.values())[:_MOST_UNUSED]:
        if not any(_holds(statement, sheet, piece) for piece in scope):
            _ask(statement, sheet, scope)
        elif statement.column.field == "components":
            _check_order(statement, sheet, scope)
    for statement in _strays(sheet, used)[:_MOST_UNUSED]:
        if not sheet.options.range or statement.section >= 0:
            _check_stray(statement, sheet, pieces)


def _strays(sheet: Sheet, used: set[_Place]) -> list[Statement]:
    """Return the statements that stand over no rows: under the last table, or over a part that is still empty."""
    unused = [
        statement
        for statement in sheet.statements
        if statement.column.topic in CHECKED and _place(statement) not in used
    ]
    if not unused:
        return []
    in_force = {_place(statement) for block in sheet.blocks for statement in (*block.statements, *block.beside)}
    for block in sheet.blocks:
        in_force |= {_place(state) for column in block.columns for state in column.states}
    return [statement for statement in unused if _place(statement) not in in_force]


def _check_order(title: Statement, sheet: Sheet, pieces: list[Piece]) -> None:
    """Ask about a title that has the components in another order than defaults.toml."""
    reordered = [piece for piece in pieces if _is_in_other_order(title, piece)]
    if not reordered:
        return
    stated = str(title.value)
    applied = " + ".join(reordered[0].points[0].components)
    answers = [ignore_text(title.text, applied), Answer(stated, setting("components", stated))]
    finding = f"{quoted(title.text)} has the components in another order than defaults.toml, whose order was used."
    question = "In which order do the fractions count them?"
    sheet.ask(Question("guessed", finding, question, answers, about=[title.text]), title.line, reordered)


def _is_in_other_order(title: Statement, piece: Piece) -> bool:
    names = split_components(str(title.value))
    components = piece.points[0].components
    is_inherited = any(statement.column.field == "components" and not statement.text for statement in piece.taken)
    is_numbered = any(column.field in FRACTIONS_AND_MASSES and column.which.isdigit() for column in piece.block.columns)
    are_comparable = len(names) == len(components) and title.standing > Standing.HINT
    return is_inherited and is_numbered and are_comparable and not all(map(same_compound, names, components))


def _check_stray(statement: Statement, sheet: Sheet, pieces: list[Piece]) -> None:
    """Check a statement that stands over no rows against all the sheet's points."""
    if (
        statement.column.field == "components"
        and statement.standing == Standing.HINT
        and not NAME.search(str(statement.value))
    ):
        return  # "Anna + Bob"
    if statement.column.field == "instrument" and statement.value not in sheet.options.lab.instruments:
        return
    if statement.standing < Standing.TITLE:  # a remark under a table is seldom about all of it
        statement = statement._replace(standing=Standing.HINT, section=0)
    if not any(_holds(statement, sheet, piece) for piece in pieces):
        _ask(statement, sheet, pieces)


def _is_an_angle(name: Statement, piece: Piece) -> bool:
    """Tell whether the resolver took the degrees in a name for a tilt."""
    return any(statement.column.field == "angle" and statement.text == name.text for statement in piece.statements)


def _check_name(statement: Statement, pieces: list[tuple[Sheet, Piece]]) -> None:
    """Report what was taken from the name of a file or sheet. If nothing was, check what the name says."""
    users = [(sheet, piece) for sheet, piece in pieces if statement in piece.taken]
    if (
        statement.column.field == "T"
        and is_in_bare_degrees(statement)
        and any(_is_an_angle(statement, piece) for _, piece in pieces)
    ):
        statement = statement._replace(column=Column(statement.column.heading, "angle"), standing=Standing.INFERRED)
    if not users:
        if pieces and not any(_holds(statement, sheet, piece) for sheet, piece in pieces):
            first_sheet, _ = pieces[0]
            _ask(statement, first_sheet, [piece for _, piece in pieces])
        return
    sheet, _ = users[0]
    word = statement.column.word
    finding = f"The name {quoted(statement.text)} was taken as giving the {word}, {statement.value_text}"
    defaults = [other for other in sheet.options.fields if other.column.topic == statement.column.topic]
    if defaults and statement.text != sheet.grid.sheet:
        answers = [
            Answer(statement.value_text, as_a_setting(statement)),
            ignore_text(statement.text, defaults[-1].value_text),
        ]
        finding += f", although defaults.toml gives {defaults[-1].value_text}."
        question = Question("contradicted", finding, f"Which {word} is right?", answers, about=[statement.text])
        sheet.ask(question, 0, [piece for _, piece in users])
    else:
        sheet.report(0, "assumed", f"{finding}.")


def _check_cover(cover: Sheet, pieces: list[tuple[Sheet, Piece]]) -> None:
    """Check what a sheet without a table states against what the other sheets merely inherit."""
    if not pieces or cover.options.range:
        return
    for statement in cover.statements[:_MOST_UNUSED]:
        topic = statement.column.topic
        if statement.column.field == "instrument":
            names = instruments_named(statement.text, cover.options.lab)
            if len(names) != 1:
                continue
            statement = statement._replace(value=names[0].value)
        elif not (statement.standing == Standing.STATED or (statement.standing == Standing.TITLE and topic == "T")):
            continue
        others = [other for other in cover.statements if other.column.topic == topic and other.value != statement.value]
        is_one_of_a_list = len(others) > 1
        as_a_hint = statement._replace(standing=Standing.HINT, section=-1)
        if not is_one_of_a_list and not any(_holds(as_a_hint, sheet, piece) for sheet, piece in pieces):
            _ask(statement, cover, [piece for _, piece in pieces])
