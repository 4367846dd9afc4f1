"""Texts that say something else than what was applied. They never change or refuse it: they raise a question."""

from collections.abc import Sequence

from viscometry.fluids.concentration import described
from viscometry.ingest.account import Mark, Use
from viscometry.ingest.checks.agreement import CHECKED, LOGGED_KELVIN, STATED_KELVIN, agrees
from viscometry.ingest.collector import Identity
from viscometry.ingest.composition import split_components
from viscometry.ingest.grid import cell_at, quoted, shown
from viscometry.ingest.meaning.cells import is_lost, looks_numeric
from viscometry.ingest.meaning.fields import AMOUNTS, UNUSED, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.liquids import NAME, is_known, same_compound
from viscometry.ingest.meaning.mentions import ROOM_TEMPERATURE, is_in_bare_degrees, mentions
from viscometry.ingest.meaning.statements import instruments_named
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_column, ignore_text, read_column_as, setting, spelling
from viscometry.lab.problems import Answer

_MOST_UNUSED = 200  # each is compared with every point
_LEAST_PURITY = 95  # %
_AGREES = Mark(Use.SET_ASIDE, "agrees with what was applied")
_NOT_NEEDED = Mark(Use.SET_ASIDE, "not needed")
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
                _check_cells(sheet, piece)
                _check_headings(sheet, piece)
    for said in dict.fromkeys(said for sheet in sheets for said in sheet.named):
        _check_name(said, [(sheet, piece) for sheet, piece in pieces if said in sheet.named])


def _is_applied(said: Statement, piece: Piece) -> bool:
    """A stated T or p gives way to a column; a sample or a date serves the rows that have none."""
    gives_way = said.column.topic in ("T", "p") or (said.column.field == "c" and not said.column.which)
    return not (gives_way and said.column.topic in piece.in_columns)


def _mark_used(sheet: Sheet) -> None:
    for said in sheet.statements:
        sheet.mark_statement(said, _AGREES if said.column.topic in CHECKED else _NOT_NEEDED)
    for piece in sheet.pieces:
        for said in piece.taken:
            if said.text and _is_applied(said, piece) and (said.line or said not in piece.states):
                sheet.mark_statement(said, Mark(Use.USED, said.column.word))
            if said.standing == Standing.GUESS and piece.entries:
                finding = f"{quoted(said.text)} was taken as giving the {said.column.word}, {said.said}."
                answers = [Answer("Yes", _as_a_setting(said)), ignore_text(said.text, "No")]
                if said.column.field == "components":
                    reverse = " + ".join(reversed(split_components(str(said.value))))
                    answers[1] = Answer(f"No: {reverse}", setting("components", reverse))
                sheet.ask(
                    Question("guessed", finding, f"Is the {said.column.word} {said.said}?", answers), said.line, [piece]
                )


def _key_of(column: Column) -> str:
    """Return the key under which defaults.toml takes a field."""
    if column.field in AMOUNTS:
        return f"{column.field}{column.which}" if column.which.isdigit() else f'"{column.field}({column.which})"'
    return "density" if column.field == "rho" else column.field


def _value_of(said: Statement) -> str:
    has_its_unit = type(said.value) is str and not said.value[-1:].isdigit()
    return shown(said.value) if has_its_unit else f"{shown(said.value)} {said.column.unit}".strip()


def _as_a_setting(said: Statement) -> str:
    return setting(_key_of(said.column), _value_of(said))


def _is_its_own(said: Statement, piece: Piece) -> bool:
    """Tell whether a table has the topic in a column or a statement of its own, and does not merely inherit it."""
    if said.column.topic in piece.in_columns:
        return True
    section = min(said.section, piece.block.section)
    rivals = (other for other in piece.taken if other.column.topic == said.column.topic)
    return any((other.line and other.section >= section) or other in piece.states for other in rivals)


def _holds(said: Statement, sheet: Sheet, piece: Piece) -> bool:
    """Tell whether a statement is true of some point of a piece, or too weak to count against what that states."""
    column, is_its_own = said.column, _is_its_own(said, piece)
    is_weak = said.standing == Standing.HINT or (said.standing == Standing.GUESS and column.field != "components")
    if column.topic not in CHECKED or (is_weak and is_its_own):
        return True
    first = piece.points[0]
    if column.topic in ("components", "composition") and not first.components:
        labels = (other for other in piece.taken if other.column.field == "sample" and other.line)
        if "sample" in piece.in_columns or not said.line or any(other.section >= said.section for other in labels):
            return True
    is_a_share = column.topic == "composition" and column.unit == "%" and said.standing == Standing.HINT
    if is_a_share and len(first.components) == 1 and said.value >= _LEAST_PURITY:
        return True
    if column.topic == "composition" and is_its_own and column.field != first.basis:
        return True  # the same mixture on another basis, for all that can be told here
    if column.topic in ("instrument", "angle") and not piece.entries[0].timings.t:
        return True
    if column.field == "instrument" and said.standing == Standing.HINT:  # a list of instruments needs only to have it
        listed = {other.value for other in instruments_named(said.text, sheet.options.lab)}
        return any(point.typed_instrument in listed for point in piece.points)
    kelvin = LOGGED_KELVIN if column.topic in piece.in_columns else STATED_KELVIN
    if any(agrees(said, point, kelvin, sheet.numbers, sheet.options) for point in piece.points):
        return True
    return column.field == "components" and is_its_own and not all(map(is_known, split_components(str(said.value))))


def _applied_to(point: Identity, topic: str) -> str:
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


def _ask(said: Statement, sheet: Sheet, pieces: Sequence[Piece]) -> None:
    """Ask which is right. Of the ways to apply the statement, the first that works when it is tried is offered."""
    column, applied = said.column, _applied_to(pieces[0].points[0], said.column.topic)
    if column.topic == "T" and "C" in said.said:
        applied = f"{pieces[0].points[0].T - 273.15:g} °C"
    is_in_a_column = column.topic in pieces[0].in_columns
    answers = [ignore_text(said.text, "As the table has it" if is_in_a_column else applied)]
    if not is_in_a_column and said.value != ROOM_TEMPERATURE:
        rivals = [other for other in pieces[0].taken if other.column.topic == column.topic and other.line]
        ignored = [
            setting("ignore", True, of=other.text)
            for other in rivals
            if other.section >= min(said.section, pieces[0].block.section)
        ]
        plainly = setting("read_as", f"{_key_of(column).strip(chr(34))}: {_value_of(said)}", of=said.text)
        ways = [plainly, _as_a_setting(said)] if said.line else [_as_a_setting(said)]
        answers += [Answer(said.said, "\n".join([way, *ignored])) for way in ways]
    where = quoted(said.text) if said.line else f"The name {quoted(said.text)}"
    finding = f"{where} gives {said.said}, but the readings were taken for {applied}."
    sheet.ask(
        Question(
            "contradicted",
            finding,
            f"Which {column.word.replace('components', 'liquid')} is right, in view of {quoted(said.text)}?",
            answers,
        ),
        said.line,
        pieces,
    )
    sheet.mark_statement(said, Mark(Use.REPORTED, "contradicts what was applied"))


def _check_unused(sheet: Sheet) -> None:
    pieces = [piece for piece in sheet.pieces if piece.entries]
    used = {_place(said) for piece in sheet.pieces for said in piece.taken if _is_applied(said, piece)}
    scopes: dict[_Place, tuple[Statement, list[Piece]]] = {}
    for piece in pieces:
        for said in piece.statements:
            if said.line and said.column.topic in CHECKED and _place(said) not in used:
                scopes.setdefault(_place(said), (said, []))[1].append(piece)
    for said, scope in list(scopes.values())[:_MOST_UNUSED]:
        if not any(_holds(said, sheet, piece) for piece in scope):
            _ask(said, sheet, scope)
        elif said.column.field == "components" and (
            others := [piece for piece in scope if _is_in_other_order(said, piece)]
        ):
            theirs, ours = str(said.value), " + ".join(others[0].points[0].components)
            answers = [ignore_text(said.text, ours), Answer(theirs, setting("components", theirs))]
            finding = (
                f"{quoted(said.text)} has the components in another order than defaults.toml, whose order was used."
            )
            sheet.ask(
                Question("guessed", finding, "In which order do the fractions count them?", answers), said.line, others
            )
    in_force = {_place(said) for block in sheet.blocks for said in (*block.statements, *block.beside)}
    in_force |= {_place(state) for block in sheet.blocks for column in block.columns for state in column.states}
    strays = [said for said in sheet.statements if said.column.topic in CHECKED and _place(said) not in in_force | used]
    for said in strays[:_MOST_UNUSED] if pieces else ():
        if not sheet.options.range or said.section >= 0:
            _check_stray(said, sheet, pieces)


def _is_in_other_order(title: Statement, piece: Piece) -> bool:
    names, components = split_components(str(title.value)), piece.points[0].components
    is_inherited = any(said.column.field == "components" and not said.text for said in piece.taken)
    is_numbered = any(column.field in AMOUNTS and column.which.isdigit() for column in piece.block.columns)
    are_comparable = len(names) == len(components) and title.standing > Standing.HINT
    return is_inherited and is_numbered and are_comparable and not all(map(same_compound, names, components))


def _check_stray(said: Statement, sheet: Sheet, pieces: list[Piece]) -> None:
    """Check one that stands over no rows: under the last table, or over a part that is still empty."""
    if said.column.field == "components" and said.standing == Standing.HINT and not NAME.search(str(said.value)):
        return  # "Anna + Bob"
    if said.column.field == "instrument" and said.value not in sheet.options.lab.instruments:
        return
    if said.standing < Standing.TITLE:  # a remark under a table is seldom about all of it
        said = said._replace(standing=Standing.HINT, section=0)
    if not any(_holds(said, sheet, piece) for piece in pieces):
        _ask(said, sheet, pieces)


def _is_an_angle(name: Statement, piece: Piece) -> bool:
    return any(said.column.field == "angle" and said.text == name.text for said in piece.statements)


def _check_name(said: Statement, pieces: list[tuple[Sheet, Piece]]) -> None:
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
        answers = [Answer(said.said, _as_a_setting(said)), ignore_text(said.text, defaults[-1].said)]
        finding += f", although defaults.toml gives {defaults[-1].said}."
        sheet.ask(
            Question("contradicted", finding, f"Which {word} is right?", answers), 0, [piece for _, piece in users]
        )
    else:
        sheet.report(0, "assumed", f"{finding}.")


def _check_cover(cover: Sheet, pieces: list[tuple[Sheet, Piece]]) -> None:
    """A sheet without a table may state the conditions of the others, against what they merely inherit."""
    for said in cover.statements[:_MOST_UNUSED] if pieces and not cover.options.range else ():
        is_plain = said.standing == Standing.STATED or (said.standing == Standing.TITLE and said.column.topic == "T")
        if said.column.field == "instrument":
            names = instruments_named(said.text, cover.options.lab)
            said, is_plain = (said._replace(value=names[0].value), True) if len(names) == 1 else (said, False)
        vague = said._replace(standing=Standing.HINT, section=-1)
        others = [
            other for other in cover.statements if other.column.topic == said.column.topic and other.value != said.value
        ]
        if is_plain and len(others) < 2 and not any(_holds(vague, sheet, piece) for sheet, piece in pieces):
            _ask(said, cover, [piece for _, piece in pieces])


def _check_cells(sheet: Sheet, piece: Piece) -> None:
    """Ask about a cell of a row that gives another state than the row merely inherits."""
    block = piece.block
    places = [
        i
        for i, column in enumerate(block.columns)
        if column.field in ("", "note", "sample") or column.why == Aside.INDEX
    ]
    rows = dict(block.rows) if places else {}
    for i in places:
        column = block.columns[i]
        for entry in piece.entries[:2000]:
            cell = cell_at(rows.get(entry.row, []), i)
            for said in _stated_in(cell, column, sheet) if cell != "" and not is_lost(cell) else ():
                said = said._replace(line=entry.line, section=0)
                kelvin = LOGGED_KELVIN if column.unit or said.column.topic in piece.in_columns else STATED_KELVIN
                is_overruled = _is_its_own(said, piece) and column.field != "note"
                is_harmless = is_overruled or spelling(said.text) in sheet.options.ignore
                if not is_harmless and not agrees(said, entry.state.identity, kelvin, sheet.numbers, sheet.options):
                    _ask_about_column(said, column, entry.state.identity, sheet, piece)
                    return


def _stated_in(cell: object, column: Column, sheet: Sheet) -> list[Statement]:
    if not column.field and column.unit and looks_numeric(cell):
        by_unit = interpret(f"[{column.unit}]")._replace(heading=column.heading)
        return (
            [Statement(by_unit, cell, Standing.GUESS, f"{column.heading}: {shown(cell)}")]
            if by_unit.topic in ("T", "p")
            else []
        )
    if type(cell) is not str:
        return []
    least = Standing.TITLE if column.field == "note" else Standing.GUESS
    said = [s for s in mentions(cell).statements if s.standing >= least and s.column.topic in CHECKED]
    said = [
        s
        for s in said
        if s.column.topic in ("T", "p")
        or (column.field in UNUSED and ("+" in str(s.value) or s.column.field != "components"))
    ]
    return said + [
        s for s in instruments_named(cell, sheet.options.lab) if s.standing > Standing.HINT and column.field != "sample"
    ]


def _ask_about_column(said: Statement, column: Column, point: Identity, sheet: Sheet, piece: Piece) -> None:
    applied, word = _applied_to(point, said.column.topic), said.column.word
    if column.field in UNUSED and column.heading:
        target = _key_of(said.column).strip('"')
        answers = [
            ignore_column(column.heading, applied),
            read_column_as(column.heading, target, f"That under {quoted(column.heading)}"),
        ]
    else:
        answers = [ignore_text(said.text, applied), Answer(f"{said.said} for the whole file", _as_a_setting(said))]
    finding = f"{quoted(said.text)} gives {said.said}, but its row was taken for {applied}."
    sheet.ask(Question("contradicted", finding, f"Which {word} is right?", answers), said.line, [piece])


def _check_headings(sheet: Sheet, piece: Piece) -> None:
    """A state in the heading of readings and a column of that state are both stated, so they must agree."""
    for state in piece.states:
        if state.column.topic in piece.in_columns.intersection(CHECKED):
            others = [
                point for point in piece.points if not agrees(state, point, LOGGED_KELVIN, sheet.numbers, sheet.options)
            ]
            if others:
                message = (
                    f"A heading gives {state.said}, but another column gives "
                    f"{_applied_to(others[0], state.column.topic)}, "
                    "so the readings were not used. Correct one of the two."
                )
                sheet.report(piece.block.line, "conflicting-statement", message)
                piece.withheld = "in a table that contradicts itself"
