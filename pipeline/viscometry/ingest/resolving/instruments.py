"""Which of the lab's instruments a table was timed in: by a name or an alias under any label, or by its constant."""

import re
from collections import defaultdict

from viscometry.ingest.grid import quoted, shown
from viscometry.ingest.lab_names import LabNames, instrument_called, instruments_in
from viscometry.ingest.meaning.fields import UNUSED, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.prose.statements import instruments_named
from viscometry.ingest.meaning.quantities import value_of
from viscometry.ingest.remedies import Question, ignore_column, read_column_as, setting, spelling
from viscometry.ingest.resolving.table import SAMPLED_ROWS, ResolvedTable, states_of
from viscometry.lab.languages import in_english
from viscometry.lab.problems import TYPED, Answer, InputError

MOST_CHOICES = 6  # instruments, as the answers to one question
_WHICH_INSTRUMENT = "Which instrument was used?"


def _is_the_field(column: Column) -> bool:
    """Tell whether a label is the field `instrument` itself, and not one such as "Tube" that may only describe it."""
    if column.mapped:
        return True
    # "Instrument", "Instrument ID", "Viscometer #", "Viscosimeter:"
    return bool(re.fullmatch(r"instrument( id| name)?|visc(o|osi)meter", in_english(column.heading).strip("#: ")))


def _named_in(table: ResolvedTable, text: str) -> tuple[str, ...]:
    """Return the lab's instruments that a text under a label such as "Tube" names."""
    return instruments_in(table.lab, text, labelled=True)


def resolve_instrument(table: ResolvedTable) -> None:
    """Leave at most one column or statement of the instrument for each state."""
    if table.places("t", "stop") and table.lab.instruments:
        _take_headings(table)
        _resolve_statements(table)
        _resolve_columns(table)
        if not table.gives("instrument") and (constant := _with_stated_constant(table)):
            table.infer_from(constant, "instrument", constant.value)
        if not table.gives("instrument"):
            _identify_by_a_whole_line(table)
        _compare_with_constant(table)
    else:
        _leave_descriptions(table)
    _drop_unchecked_constants(table)


def _leave_descriptions(table: ResolvedTable) -> None:
    """Leave out the columns and statements that may only describe an instrument."""
    for i in table.places("instrument"):
        if not _is_the_field(table.columns[i]):
            table.leave_unused(i)
    table.drop(
        [
            statement
            for statement in table.stated("instrument", at_least=Standing.HINT)
            if not _is_the_field(statement.column)
        ]
    )


def _drop_unchecked_constants(table: ResolvedTable) -> None:
    """Drop each stated constant that is not to be compared with the calibration, or may be another instrument's."""
    for statement in table.stated("constant", at_least=Standing.HINT):
        has_several = table.places("instrument") or any(named.column.states for named in table.stated("instrument"))
        is_sure = statement.standing >= (Standing.STATED if has_several else Standing.INFERRED)
        if not table.sheet.options.check_constant or not is_sure or statement.column.states:
            table.drop([statement])


def _take_headings(table: ResolvedTable) -> None:
    """Take the instrument that the heading of a column that is not used names, as if a title named it."""
    block = table.block
    for i in table.places(*UNUSED):
        heading = table.columns[i].heading
        if instrument_called(table.lab, heading) and table.is_numeric(i):
            continue  # these are that instrument's numbers, and say nothing of the others
        line, at = (block.column_lines[i], block.left) if block.column_lines else (block.line, block.left + i)
        for statement in instruments_named(heading, table.lab):
            table.statements.append(statement._replace(line=line, at=at, section=block.section))


def _is_labelled(statement: Statement) -> bool:
    """Tell whether a statement has a key, and is not merely a name in some text."""
    return bool(statement.column.concepts) or statement.column.mapped


def _resolve_statements(table: ResolvedTable) -> None:
    """Put the lab's name in the place of what stands under a label. What names no instrument only describes one."""
    labelled = [
        statement
        for statement in table.statements
        if statement.column.field == "instrument" and _is_labelled(statement)
    ]
    unknown = []
    for statement in labelled:
        names = _named_in(table, shown(statement.value))
        if len(names) == 1:
            table.replace(
                statement, statement._replace(value=names[0], standing=_standing_among(table, statement, labelled))
            )
        else:
            unknown.append(statement)
    _pair_with_temperatures(table)
    if unknown:
        _resolve_unknown(table, unknown)


def _standing_among(table: ResolvedTable, statement: Statement, labelled: list[Statement]) -> Standing:
    """Return how surely a label gives the instrument. One such as "Tube" gives way to the field itself."""
    has_a_rival = any(
        _is_the_field(other.column) and other.section >= statement.section
        for other in labelled
        if other != statement and instrument_called(table.lab, shown(other.value))
    )
    is_above_the_table = statement.line and statement in table.block.statements
    if is_above_the_table and (_is_the_field(statement.column) or not has_a_rival):
        return Standing.STATED
    return Standing.INFERRED


def _resolve_unknown(table: ResolvedTable, unknown: list[Statement]) -> None:
    """Drop the labels that name none of the lab's instruments, and identify the instrument in another way or ask."""
    table.drop(unknown)
    last = unknown[-1]
    is_named_here = any(
        statement.line and statement.section >= last.section for statement in table.stated("instrument")
    )
    if is_named_here or table.places("instrument"):
        return
    if name := _identified_otherwise(table, unknown):
        table.drop([statement for statement in table.stated("instrument") if statement.line])
        table.infer_from(last, "instrument", name, Standing.STATED if _is_the_field(last.column) else Standing.INFERRED)
        return
    claims = [
        statement
        for statement in unknown
        if _is_the_field(statement.column) or re.search(r"\d", shown(statement.value))
    ]
    if claims or not table.gives("instrument"):
        _ask_about_unknown(table, (claims or unknown)[0], unknown)


def _identified_otherwise(table: ResolvedTable, unknown: list[Statement]) -> str:
    """Return the instrument for labels that name none singly, or "".

    Their values are tried together, then the last value with its key, and then the stated constant.
    """
    last = unknown[-1]
    names = _named_in(table, " ".join(shown(statement.value) for statement in unknown))
    names = names or _named_in(table, f"{last.column.heading} {shown(last.value)}")
    if len(names) == 1:
        return names[0]
    constant = _with_stated_constant(table)
    return constant.value if constant else ""


def _ask_about_unknown(table: ResolvedTable, statement: Statement, unknown: list[Statement]) -> None:
    """Ask about a name that the lab does not have. It is an error, unless the instrument is given in another way."""
    written = shown(statement.value)
    ignored = "\n".join(setting("ignore", True, of=other.text) for other in unknown)
    given = [shown(other.value) for other in table.stated("instrument")]
    likely = [*given[-1:], *_named_in(table, written), *table.lab.likeliest(written, MOST_CHOICES)]
    choices = list(dict.fromkeys(likely))[:MOST_CHOICES]
    answers = [Answer(name, f"{setting('instrument', name)}\n{ignored}") for name in choices]
    if len(table.lab.instruments) > MOST_CHOICES:
        answers.append(Answer("Another", f"instrument = {TYPED}\n{ignored}"))
    is_overruled = _is_the_field(statement.column) and "instrument" not in table.sheet.options.pinned
    if not given or is_overruled:
        raise Question(
            "unknown-instrument",
            no_such_instrument(written),
            _WHICH_INSTRUMENT,
            answers,
            statement.line,
            about=[written],
        )
    finding = f"{quoted(statement.text)} names none of the lab's instruments, so {given[-1]} was used."
    table.questions.append(
        Question("contradicted", finding, _WHICH_INSTRUMENT, answers, statement.line, about=[statement.text])
    )


def no_such_instrument(name: str) -> str:
    """Return the message for an instrument that has no calibration file."""
    return (
        f'There is no calibration/{name}.toml for the instrument "{name}". Give a new instrument a file there, '
        "and list other names of an old one under aliases in its file."
    )


def _pair_with_temperatures(table: ResolvedTable) -> None:
    """Let each of "40 °C bath: tube A" and "100 °C bath: tube B" hold at its own temperature."""
    named = [statement for statement in table.stated("instrument") if statement.line]
    if len({statement.value for statement in named}) < 2:
        return
    for statement in named:
        beside = [
            T for T in table.stated("T", at_least=Standing.HINT) if (T.line, T.at) == (statement.line, statement.at)
        ]
        if len(beside) == 1:
            table.drop(beside)
            table.replace(statement, statement._replace(column=statement.column._replace(states=tuple(beside))))


def _share_known(table: ResolvedTable, i: int) -> float:
    """Return the share of a column's different texts that name one of the lab's instruments."""
    texts = table.texts(i)
    return sum(len(_named_in(table, text)) == 1 for text in texts) / max(len(texts), 1)


def _resolve_columns(table: ResolvedTable) -> None:
    """Find the columns that hold the lab's instruments, and keep one for each state."""
    for i, column in enumerate(table.columns):
        is_unused = column.field in UNUSED and column.why in ("", Aside.INDEX)
        is_a_weak_label = column.field == "sample" and column.standing < Standing.STATED
        if (is_unused or is_a_weak_label) and not table.places("instrument") and _holds_instruments(table, i):
            _adopt(table, i)
    rivals = defaultdict(list)
    for i in table.places("instrument"):
        column = table.columns[i]
        occurrence = [other.heading for other in table.columns[:i]].count(column.heading)
        rivals[states_of(column), occurrence].append(i)
    for places in rivals.values():
        _keep_the_best(table, places)


def _keep_the_best(table: ResolvedTable, places: list[int]) -> None:
    """Keep the best of several instrument columns, or none if they only describe an instrument that is stated."""
    columns = table.columns
    best = max(places, key=lambda i: (columns[i].mapped, _share_known(table, i), _is_the_field(columns[i])))
    only_describes = not _share_known(table, best) and not _is_the_field(columns[best]) and table.stated("instrument")
    for i in places:
        if i != best or only_describes:
            table.leave_unused(i)


def _holds_instruments(table: ResolvedTable, i: int) -> bool:
    texts = table.texts(i)
    return bool(texts) and all(instrument_called(table.lab, text) and instruments_in(table.lab, text) for text in texts)


def _adopt(table: ResolvedTable, i: int) -> None:
    """Take a column that holds the lab's instrument names for the instrument, unless an instrument is stated.

    If one is stated and the column names another, ask which is right.
    """
    heading = table.columns[i].heading
    stated = table.stated("instrument", at_least=Standing.STATED)
    if not stated:
        table.change(i, field="instrument", standing=Standing.INFERRED, why="")
        return
    applied = instrument_called(table.lab, shown(stated[-1].value))
    if any(instrument_called(table.lab, shown(cell)) != applied for cell in table.cells(i)):
        answers = [
            ignore_column(heading, f"{applied} for every row"),
            read_column_as(heading, "instrument", f"That under {quoted(heading)}"),
        ]
        finding = f"{quoted(heading)} names other instruments than {applied}, which was used."
        table.questions.append(Question("contradicted", finding, _WHICH_INSTRUMENT, answers, about=[heading]))


def _with_stated_constant(table: ResolvedTable) -> Statement | None:
    """Return the first statement of a constant that one instrument has, with that instrument's name for its value."""
    named = []
    for statement in table.stated("constant", at_least=Standing.GUESS):
        try:
            names = table.lab.with_constant(value_of(statement, table.sheet.numbers, table.sheet.options))
        except InputError:
            continue
        if len(names) == 1:
            named.append(statement._replace(value=names[0]))
    return named[0] if len({statement.value for statement in named}) == 1 else None


def _compare_with_constant(table: ResolvedTable) -> None:
    """Ask which instrument it was, if one is only inferred from some text and the constant is that of another."""
    if not table.sheet.options.check_constant or table.places("instrument"):
        return
    named = [statement for statement in table.stated("instrument") if not statement.column.states]
    if len(named) != 1 or named[0].standing == Standing.STATED:
        return
    inferred = named[0]
    constant = _with_stated_constant(table)
    if not constant or constant.value == inferred.value:
        return
    answers = [
        Answer(inferred.value, setting("check_constant", False)),
        Answer(constant.value, f"{setting('instrument', constant.value)}\n{setting('ignore', True, of=inferred.text)}"),
    ]
    finding = f"{quoted(inferred.text)} was taken for {inferred.value}, but the constant is that of {constant.value}."
    table.questions.append(
        Question("contradicted", finding, _WHICH_INSTRUMENT, answers, constant.line, about=[inferred.text])
    )


def _identify_by_a_whole_line(table: ResolvedTable) -> None:
    """Take the instrument from a line that a delimiter has cut up, as in "Ubbelohde size 0, s/n 315"."""
    named = []
    for line, cells in table.sheet.grid.rows[:SAMPLED_ROWS]:
        if line < table.block.line:
            text = " ".join(shown(cell) for cell in cells if cell != "")
            named += [statement._replace(line=line) for statement in instruments_named(text, table.lab)]
    is_ignored = any(spelling(text.text) in table.sheet.options.ignore for text in table.sheet.remarks[:SAMPLED_ROWS])
    if len({statement.value for statement in named}) == 1 and named[0].standing > Standing.HINT and not is_ignored:
        table.infer("instrument", named[0].value, named[0].text, named[0].line)


def which_instrument(lab: LabNames, finding: str, likely: str = "", more: tuple[Answer, ...] = ()) -> Question:
    """Return the question for times that have no instrument."""
    names = lab.likeliest(likely, MOST_CHOICES)
    answers = [Answer(name, setting("instrument", name)) for name in names]
    if len(names) != len(lab.instruments) or not names:
        answers.append(Answer("Another", setting("instrument", "?")))
    return Question("missing-field", finding, _WHICH_INSTRUMENT, [*answers, *more])
