"""Texts that say something else than what was applied. They never change or refuse it: they raise a question."""

from collections.abc import Sequence

from viscometry.ingest.account import CellMark, CellUse, role_of
from viscometry.ingest.checks.agreement import CHECKED, LOGGED_KELVIN, STATED_KELVIN, agrees
from viscometry.ingest.checks.cells import check_cells, check_headings
from viscometry.ingest.checks.wording import applied_to, as_a_setting, key_of, value_with_unit
from viscometry.ingest.composition import split_components
from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.fields import AMOUNTS, Column, Standing, Statement
from viscometry.ingest.meaning.liquids import NAME, is_known, same_compound
from viscometry.ingest.meaning.mentions import ROOM_TEMPERATURE, is_in_bare_degrees
from viscometry.ingest.meaning.statements import instruments_named
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_text, setting
from viscometry.lab.problems import Answer

_MOST_UNUSED = 200  # each is compared with every point
_UNQUESTIONED_SHARE = 95  # %; a bare share from here up, over a pure liquid, is not asked about
_AGREES = CellMark(CellUse.SET_ASIDE, "agrees with what was applied")
_NOT_NEEDED = CellMark(CellUse.SET_ASIDE, "not needed")
_Place = tuple[int, int, str, str]


def _place(said: Statement) -> _Place:
    """Return what identifies a statement, however the resolver has revised its value or its standing."""
    return said.line, said.at, said.column.topic, said.text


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
    for said in dict.fromkeys([said for sheet in sheets for said in sheet.named]):
        _check_name(said, [(sheet, piece) for sheet, piece in pieces if said in sheet.named])


def _is_applied(said: Statement, piece: Piece) -> bool:
    """Tell whether a statement that a piece took has any effect on its rows.

    A stated T or p gives way to a column; a sample or a date serves the rows that have none.
    """
    topic = said.column.topic
    gives_way = topic in ("T", "p") or (topic == "c" and not said.column.which)
    return not (gives_way and topic in piece.in_columns)


def _mark_used(sheet: Sheet) -> None:
    """Mark each statement as used or not, and ask about those whose meaning was guessed."""
    for said in sheet.statements:
        sheet.mark_statement(said, _AGREES if said.column.topic in CHECKED else _NOT_NEEDED)
    for piece in sheet.pieces:
        for said in piece.taken:
            if said.text and _is_applied(said, piece) and (said.line or said not in piece.states):
                sheet.mark_statement(said, CellMark(CellUse.USED, said.column.word, role_of(said.column.field)))
            if said.standing == Standing.GUESS and piece.entries:
                _ask_about_guess(said, sheet, piece)


def _ask_about_guess(said: Statement, sheet: Sheet, piece: Piece) -> None:
    if said.column.field == "components":
        reverse = " + ".join(reversed(split_components(str(said.value))))
        denial = Answer(f"No: {reverse}", setting("components", reverse))
    else:
        denial = ignore_text(said.text, "No")
    answers = [Answer("Yes", as_a_setting(said)), denial]
    finding = f"{quoted(said.text)} was taken as giving the {said.column.word}, {said.said}."
    sheet.ask(
        Question("guessed", finding, f"Is the {said.column.word} {said.said}?", answers, about=[said.text]),
        said.line,
        [piece],
    )


def _is_beside_the_point(said: Statement, piece: Piece, has_its_own: bool) -> bool:
    """Tell whether a statement is too weak to count against a piece, or about something else."""
    column, first = said.column, piece.points[0]
    is_weak = said.standing == Standing.HINT or (said.standing == Standing.GUESS and column.field != "components")
    if column.topic not in CHECKED or (is_weak and has_its_own):
        return True
    if column.topic in ("components", "composition") and not first.components:
        labels = (other for other in piece.taken if other.column.field == "sample" and other.line)
        if "sample" in piece.in_columns or not said.line or any(label.section >= said.section for label in labels):
            return True  # it describes a sample that has a label
    if column.topic == "composition":
        may_be_a_purity = column.unit == "%" and said.standing == Standing.HINT and len(first.components) == 1
        is_on_another_basis = has_its_own and column.field != first.basis  # which cannot be compared here
        return (may_be_a_purity and said.value >= _UNQUESTIONED_SHARE) or is_on_another_basis
    return column.topic in ("instrument", "angle") and not piece.entries[0].timings.t


def _holds(said: Statement, sheet: Sheet, piece: Piece) -> bool:
    """Tell whether a statement is true of some point of a piece, or does not count against it."""
    column, has_its_own = said.column, piece.has_its_own(said)
    if _is_beside_the_point(said, piece, has_its_own):
        return True
    if column.field == "instrument" and said.standing == Standing.HINT:  # a list of instruments needs only to have it
        listed = {other.value for other in instruments_named(said.text, sheet.options.lab)}
        return any(point.typed_instrument in listed for point in piece.points)
    kelvin = LOGGED_KELVIN if column.topic in piece.in_columns else STATED_KELVIN
    if any(agrees(said, point, kelvin, sheet.numbers, sheet.options) for point in piece.points):
        return True
    return column.field == "components" and has_its_own and not all(map(is_known, split_components(str(said.value))))


def _ask(said: Statement, sheet: Sheet, pieces: Sequence[Piece]) -> None:
    """Ask whether a statement is right, or what was applied."""
    topic, first = said.column.topic, pieces[0]
    if topic == "T" and "C" in said.said:
        applied = f"{first.points[0].T - 273.15:g} °C"
    else:
        applied = applied_to(first.points[0], topic)
    is_in_a_column = topic in first.in_columns
    answers = [ignore_text(said.text, "As the table has it" if is_in_a_column else applied)]
    if not is_in_a_column and said.value != ROOM_TEMPERATURE:
        answers += _ways_to_apply(said, first)
    where = quoted(said.text) if said.line else f"The name {quoted(said.text)}"
    finding = f"{where} gives {said.said}, but the readings were taken for {applied}."
    question = f"Which {said.column.word.replace('components', 'liquid')} is right, in view of {quoted(said.text)}?"
    sheet.ask(Question("contradicted", finding, question, answers, about=[said.text]), said.line, pieces)
    sheet.mark_statement(said, CellMark(CellUse.REPORTED, "contradicts what was applied"))


def _ways_to_apply(said: Statement, piece: Piece) -> list[Answer]:
    """Return the answers that would make a statement hold. Only one that works when it is tried is offered."""
    section = min(said.section, piece.block.section)
    rivals = [other for other in piece.taken if other.column.topic == said.column.topic and other.line]
    ignored = [setting("ignore", True, of=rival.text) for rival in rivals if rival.section >= section]
    ways = [as_a_setting(said)]
    if said.line:
        ways.insert(0, setting("read_as", f"{key_of(said.column)}: {value_with_unit(said)}", of=said.text))
    return [Answer(said.said, "\n".join([way, *ignored])) for way in ways]


def _check_unused(sheet: Sheet) -> None:
    """Check the statements that were not applied, against the rows that they stand over."""
    pieces = [piece for piece in sheet.pieces if piece.entries]
    if not pieces:
        return
    used = {_place(said) for piece in sheet.pieces for said in piece.taken if _is_applied(said, piece)}
    scopes: dict[_Place, tuple[Statement, list[Piece]]] = {}
    for piece in pieces:
        for said in piece.statements:
            if said.line and said.column.topic in CHECKED and _place(said) not in used:
                _, scope = scopes.setdefault(_place(said), (said, []))
                scope.append(piece)
    for said, scope in list(scopes.values())[:_MOST_UNUSED]:
        if not any(_holds(said, sheet, piece) for piece in scope):
            _ask(said, sheet, scope)
        elif said.column.field == "components":
            _check_order(said, sheet, scope)
    for said in _strays(sheet, used)[:_MOST_UNUSED]:
        if not sheet.options.range or said.section >= 0:
            _check_stray(said, sheet, pieces)


def _strays(sheet: Sheet, used: set[_Place]) -> list[Statement]:
    """Return the statements that stand over no rows: under the last table, or over a part that is still empty."""
    unused = [said for said in sheet.statements if said.column.topic in CHECKED and _place(said) not in used]
    if not unused:
        return []
    in_force = {_place(said) for block in sheet.blocks for said in (*block.statements, *block.beside)}
    in_force |= {_place(state) for block in sheet.blocks for column in block.columns for state in column.states}
    return [said for said in unused if _place(said) not in in_force]


def _check_order(title: Statement, sheet: Sheet, pieces: list[Piece]) -> None:
    """Ask about a title that has the components in another order than defaults.toml."""
    doubted = [piece for piece in pieces if _is_in_other_order(title, piece)]
    if not doubted:
        return
    stated, applied = str(title.value), " + ".join(doubted[0].points[0].components)
    answers = [ignore_text(title.text, applied), Answer(stated, setting("components", stated))]
    finding = f"{quoted(title.text)} has the components in another order than defaults.toml, whose order was used."
    question = "In which order do the fractions count them?"
    sheet.ask(Question("guessed", finding, question, answers, about=[title.text]), title.line, doubted)


def _is_in_other_order(title: Statement, piece: Piece) -> bool:
    names, components = split_components(str(title.value)), piece.points[0].components
    is_inherited = any(said.column.field == "components" and not said.text for said in piece.taken)
    is_numbered = any(column.field in AMOUNTS and column.which.isdigit() for column in piece.block.columns)
    are_comparable = len(names) == len(components) and title.standing > Standing.HINT
    return is_inherited and is_numbered and are_comparable and not all(map(same_compound, names, components))


def _check_stray(said: Statement, sheet: Sheet, pieces: list[Piece]) -> None:
    """Check a statement that stands over no rows against all the sheet's points."""
    if said.column.field == "components" and said.standing == Standing.HINT and not NAME.search(str(said.value)):
        return  # "Anna + Bob"
    if said.column.field == "instrument" and said.value not in sheet.options.lab.instruments:
        return
    if said.standing < Standing.TITLE:  # a remark under a table is seldom about all of it
        said = said._replace(standing=Standing.HINT, section=0)
    if not any(_holds(said, sheet, piece) for piece in pieces):
        _ask(said, sheet, pieces)


def _is_an_angle(name: Statement, piece: Piece) -> bool:
    """Tell whether the resolver took the degrees in a name for a tilt."""
    return any(said.column.field == "angle" and said.text == name.text for said in piece.statements)


def _check_name(said: Statement, pieces: list[tuple[Sheet, Piece]]) -> None:
    """Report what was taken from the name of a file or sheet. If nothing was, check what the name says."""
    users = [(sheet, piece) for sheet, piece in pieces if said in piece.taken]
    if said.column.field == "T" and is_in_bare_degrees(said) and any(_is_an_angle(said, piece) for _, piece in pieces):
        said = said._replace(column=Column(said.column.heading, "angle"), standing=Standing.INFERRED)
    if not users:
        if pieces and not any(_holds(said, sheet, piece) for sheet, piece in pieces):
            _ask(said, pieces[0][0], [piece for _, piece in pieces])
        return
    sheet, word = users[0][0], said.column.word
    finding = f"The name {quoted(said.text)} was taken as giving the {word}, {said.said}"
    defaults = [other for other in sheet.options.fields if other.column.topic == said.column.topic]
    if defaults and said.text != sheet.grid.sheet:
        answers = [Answer(said.said, as_a_setting(said)), ignore_text(said.text, defaults[-1].said)]
        finding += f", although defaults.toml gives {defaults[-1].said}."
        question = Question("contradicted", finding, f"Which {word} is right?", answers, about=[said.text])
        sheet.ask(question, 0, [piece for _, piece in users])
    else:
        sheet.report(0, "assumed", f"{finding}.")


def _check_cover(cover: Sheet, pieces: list[tuple[Sheet, Piece]]) -> None:
    """Check what a sheet without a table states against what the other sheets merely inherit."""
    if not pieces or cover.options.range:
        return
    for said in cover.statements[:_MOST_UNUSED]:
        topic = said.column.topic
        if said.column.field == "instrument":
            names = instruments_named(said.text, cover.options.lab)
            if len(names) != 1:
                continue
            said = said._replace(value=names[0].value)
        elif not (said.standing == Standing.STATED or (said.standing == Standing.TITLE and topic == "T")):
            continue
        others = [other for other in cover.statements if other.column.topic == topic and other.value != said.value]
        is_one_of_a_list = len(others) > 1
        as_a_hint = said._replace(standing=Standing.HINT, section=-1)
        if not is_one_of_a_list and not any(_holds(as_a_hint, sheet, piece) for sheet, piece in pieces):
            _ask(said, cover, [piece for _, piece in pieces])
