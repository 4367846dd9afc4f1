"""Which of the lab's instruments a table was timed in: by a name or an alias under any label, or by its constant."""

import re
from collections import defaultdict

from viscometry.ingest.grid import Spot, quoted, shown
from viscometry.ingest.lab_names import LabNames, instrument_called, instruments_in
from viscometry.ingest.meaning.fields import UNUSED, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.quantities import value_of
from viscometry.ingest.meaning.statements import instruments_named
from viscometry.ingest.remedies import Question, ignore_column, read_column_as, setting, spelling
from viscometry.ingest.resolving.table import SAMPLED_ROWS, Table
from viscometry.lab.languages import in_english
from viscometry.lab.problems import TYPED, Answer, InputError

MOST_OFFERED = 6
WHICH_INSTRUMENT = "Which instrument was used?"


def is_the_field(column: Column) -> bool:
    """Tell whether a label is the field `instrument` itself, and not one such as "Tube" that may only describe it."""
    return column.mapped or bool(
        re.fullmatch(r"instrument( id| name)?|visc(o|osi)meter", in_english(column.heading).strip("#: "))
    )


def resolve_instrument(table: Table) -> None:
    """Leave at most one column or statement of the instrument for each state."""
    if not table.places("t", "stop") or not table.lab.instruments:
        for i in table.places("instrument"):
            if not is_the_field(table.columns[i]):
                table.leave_unused(i)
        table.drop(
            [said for said in table.stated("instrument", at_least=Standing.HINT) if not is_the_field(said.column)]
        )
    else:
        _take_headings(table)
        _resolve_statements(table)
        _resolve_columns(table)
        if not table.gives("instrument"):
            _identify_by_constant(table)
        if not table.gives("instrument"):
            _identify_by_a_whole_line(table)
        _compare_with_constant(table)
    is_checked = table.sheet.options.check_constant
    for said in table.stated("constant", at_least=Standing.HINT):
        is_of_one_tube = table.places("instrument") or any(s.column.states for s in table.stated("instrument"))
        if (
            not is_checked
            or said.standing <= Standing.GUESS
            or said.column.states
            or (is_of_one_tube and said.standing < Standing.STATED)
        ):
            table.drop([said])


def _take_headings(table: Table) -> None:
    """The heading of a column that is not used may name the instrument, as a title may."""
    for i in table.places(*UNUSED):
        if instrument_called(table.lab, table.columns[i].heading) and table.is_numeric(i):
            continue  # these are that instrument's numbers, and say nothing of the others
        spot = (
            Spot(table.block.column_lines[i], table.block.left)
            if table.block.column_lines
            else Spot(table.block.line, table.block.left + i)
        )
        named = instruments_named(table.columns[i].heading, table.lab)
        table.statements += [
            said._replace(line=spot.line, at=spot.column, section=table.block.section) for said in named
        ]


def _is_labelled(said: Statement) -> bool:
    return bool(said.column.concepts) or said.column.mapped


def _resolve_statements(table: Table) -> None:
    """Put the lab's name in the place of what stands under a label. What names no instrument only describes one."""
    labelled = [said for said in table.statements if said.column.field == "instrument" and _is_labelled(said)]
    unknown = []
    for said in labelled:
        if len(names := instruments_in(table.lab, shown(said.value), labelled=True)) == 1:
            has_a_rival = any(
                is_the_field(other.column) and other.section >= said.section
                for other in labelled
                if other != said and instrument_called(table.lab, shown(other.value))
            )
            is_stated = said.line and said in table.block.statements and (is_the_field(said.column) or not has_a_rival)
            table.replace(
                said, said._replace(value=names[0], standing=Standing.STATED if is_stated else Standing.INFERRED)
            )
        else:
            unknown.append(said)
    _pair_with_temperatures(table)
    if not unknown:
        return
    table.drop(unknown)
    last = unknown[-1]
    together = instruments_in(table.lab, " ".join(shown(said.value) for said in unknown), labelled=True)
    together = together or instruments_in(table.lab, f"{last.column.heading} {shown(last.value)}", labelled=True)
    is_named_here = any(said.line and said.section >= last.section for said in table.stated("instrument"))
    if is_named_here or table.places("instrument"):
        return
    by_constant = _with_stated_constant(table)
    name = together[0] if len(together) == 1 else by_constant[0].value if by_constant else ""
    claims = [said for said in unknown if is_the_field(said.column) or re.search(r"\d", shown(said.value))]
    if name:
        table.drop([said for said in table.stated("instrument") if said.line])
        table.infer(
            "instrument",
            name,
            last.text,
            last.line,
            last.at,
            Standing.STATED if is_the_field(last.column) else Standing.INFERRED,
        )
    elif claims or not table.gives("instrument"):
        _ask_about_unknown(table, (claims or unknown)[0], unknown)


def _ask_about_unknown(table: Table, said: Statement, unknown: list[Statement]) -> None:
    """A name that the lab does not have is an error, unless the instrument is given for this file in another way."""
    ignored = "\n".join(setting("ignore", True, of=other.text) for other in unknown)
    given = [shown(other.value) for other in table.stated("instrument")]
    names = [
        *given[-1:],
        *instruments_in(table.lab, shown(said.value), labelled=True),
        *table.lab.likeliest(shown(said.value), MOST_OFFERED),
    ]
    answers = [
        Answer(name, f"{setting('instrument', name)}\n{ignored}") for name in list(dict.fromkeys(names))[:MOST_OFFERED]
    ]
    if len(table.lab.instruments) > MOST_OFFERED:
        answers.append(Answer("Another", f"instrument = {TYPED}\n{ignored}"))
    is_overruled = is_the_field(said.column) and "instrument" not in table.sheet.options.pinned
    if given and not is_overruled:
        finding = f"{quoted(said.text)} names none of the lab's instruments, so {given[-1]} was used."
        table.questions.append(Question("contradicted", finding, WHICH_INSTRUMENT, answers, said.line))
    else:
        raise Question(
            "unknown-instrument", no_such_instrument(shown(said.value)), WHICH_INSTRUMENT, answers, said.line
        )


def no_such_instrument(name: str) -> str:
    return (
        f'There is no calibration/{name}.toml for the instrument "{name}". Give a new instrument a file there, '
        "and list "
        "other names of an old one under aliases in its file."
    )


def _pair_with_temperatures(table: Table) -> None:
    """Of "40 °C bath: tube A" and "100 °C bath: tube B", each holds at its own temperature."""
    named = [said for said in table.stated("instrument") if said.line]
    if len({said.value for said in named}) < 2:
        return
    for said in named:
        beside = [T for T in table.stated("T", at_least=Standing.HINT) if (T.line, T.at) == (said.line, said.at)]
        if len(beside) == 1:
            table.drop(beside)
            table.replace(said, said._replace(column=said.column._replace(states=tuple(beside))))


def _share_known(table: Table, i: int) -> float:
    cells = {shown(cell) for cell in table.cells(i)}
    return sum(len(instruments_in(table.lab, cell, labelled=True)) == 1 for cell in cells) / max(len(cells), 1)


def _resolve_columns(table: Table) -> None:
    for i, column in enumerate(table.columns):
        is_open = (column.field in UNUSED and column.why in ("", Aside.INDEX)) or (
            column.field == "sample" and column.standing < Standing.STATED
        )
        if is_open and not table.places("instrument") and _holds_instruments(table, i):
            _adopt(table, i)
    rivals = defaultdict(list)
    for i in table.places("instrument"):
        column = table.columns[i]
        repeat = [other.heading for other in table.columns[:i]].count(column.heading)
        rivals[frozenset(state.said for state in column.states), repeat].append(i)
    for places in rivals.values():
        best = max(
            places, key=lambda i: (table.columns[i].mapped, _share_known(table, i), is_the_field(table.columns[i]))
        )
        is_described = (
            not _share_known(table, best) and not is_the_field(table.columns[best]) and table.stated("instrument")
        )
        for i in places:
            if i != best or is_described:
                table.leave_unused(i)


def _holds_instruments(table: Table, i: int) -> bool:
    cells = {shown(cell) for cell in table.cells(i)}
    return bool(cells) and all(instrument_called(table.lab, cell) and instruments_in(table.lab, cell) for cell in cells)


def _adopt(table: Table, i: int) -> None:
    """Take a column of the lab's names for the instrument, unless that is stated. A difference is then a question."""
    heading, stated = table.columns[i].heading, table.stated("instrument", at_least=Standing.STATED)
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
        table.questions.append(Question("contradicted", finding, WHICH_INSTRUMENT, answers))


def _with_stated_constant(table: Table) -> list[Statement]:
    """Return the statements of a constant that one instrument has, each with the name of that for its value."""
    named = []
    for said in table.stated("constant", at_least=Standing.GUESS):
        try:
            names = table.lab.with_constant(value_of(said, table.sheet.numbers, table.sheet.options))
        except InputError:
            continue
        if len(names) == 1:
            named.append(said._replace(value=names[0]))
    return named if len({said.value for said in named}) == 1 else []


def _identify_by_constant(table: Table) -> None:
    for said in _with_stated_constant(table)[:1]:
        table.infer("instrument", said.value, said.text, said.line, said.at)


def _compare_with_constant(table: Table) -> None:
    """Ask which instrument it was, if one is only inferred from some text and the constant is that of another."""
    named = [said for said in table.stated("instrument") if not said.column.states]
    if len(named) != 1 or named[0].standing == Standing.STATED or table.places("instrument"):
        return
    for said in _with_stated_constant(table)[:1] if table.sheet.options.check_constant else ():
        if said.value != named[0].value:
            answers = [
                Answer(named[0].value, setting("check_constant", False)),
                Answer(said.value, f"{setting('instrument', said.value)}\n{setting('ignore', True, of=named[0].text)}"),
            ]
            finding = (
                f"{quoted(named[0].text)} was taken for {named[0].value}, but the constant is that of {said.value}."
            )
            table.questions.append(Question("contradicted", finding, WHICH_INSTRUMENT, answers, said.line))


def _identify_by_a_whole_line(table: Table) -> None:
    """Take the instrument from a line that a delimiter has cut up, as in "Ubbelohde size 0, s/n 315"."""
    named = []
    for line, cells in table.sheet.grid.rows[:SAMPLED_ROWS]:
        if line < table.block.line:
            text = " ".join(shown(cell) for cell in cells if cell != "")
            named += [said._replace(line=line) for said in instruments_named(text, table.lab)]
    is_ignored = any(spelling(text.text) in table.sheet.options.ignore for text in table.sheet.remarks[:SAMPLED_ROWS])
    if len({said.value for said in named}) == 1 and named[0].standing > Standing.HINT and not is_ignored:
        table.infer("instrument", named[0].value, named[0].text, named[0].line)


def which_instrument(lab: LabNames, finding: str, likely: str = "", more: tuple[Answer, ...] = ()) -> Question:
    """Return the question for times that have no instrument."""
    names = lab.likeliest(likely, MOST_OFFERED)
    answers = [Answer(name, setting("instrument", name)) for name in names]
    if len(names) != len(lab.instruments) or not names:
        answers.append(Answer("Another", setting("instrument", "?")))
    return Question("missing-field", finding, WHICH_INSTRUMENT, [*answers, *more])
