"""A table of solutions: which concentrations can be used, its solute and solvent, and where its blank is."""

import re

from viscometry.ingest.composition import split_components
from viscometry.ingest.grid import quoted, shown
from viscometry.ingest.meaning.cells import looks_numeric, unit_in
from viscometry.ingest.meaning.concentrations import STOCK, UNITS_WANTED, names_a_blank, scale_of
from viscometry.ingest.meaning.fields import AMOUNTS, Aside, Column, Standing
from viscometry.ingest.meaning.liquids import compounds_in, english_name, same_compound, without_compounds
from viscometry.ingest.meaning.mentions import mentions
from viscometry.ingest.meaning.quantities import which_unit
from viscometry.ingest.meaning.words import concepts_in
from viscometry.ingest.remedies import Question, ignore_column, read_column_as, setting, typed
from viscometry.ingest.resolving.table import Table
from viscometry.ingest.resolving.titles import has_a_title_like_its_neighbours, titles_over
from viscometry.lab.problems import Answer

_A_DILUTION = re.compile(r"(?:stock|dilution|solution|sample|[a-z])?[ #-]*(?:\d+(?: ?[:/] ?\d+)?)?(?: solution)?")


def is_a_solution(table: Table) -> bool:
    """Tell whether the table has a concentration or a blank's time, or is a blank's own table."""
    return (
        table.gives("c", "t_blank")
        or any(names_a_blank(title.text) for title in table.block.titles[-1:])
        or _is_headed_as_blank(table)
    )


def _is_headed_as_blank(table: Table) -> bool:
    above = [text for text in table.sheet.remarks[:200] if table.block.line - 2 <= text.line < table.block.line]
    return any(names_a_blank(text.text) for text in above)


def resolve_solution(table: Table) -> bool:
    """Settle the columns and statements of a solution. Return False if the table proves to be none."""
    if not table.gives("c") and _is_headed_as_blank(table):
        table.infer("c", 0.0, "blank", table.block.line - 1, table.block.left)
        table.statements[-1] = table.statements[-1]._replace(column=Column("blank", "c", "g/dL", mapped=True))
    unusable = _leave_unusable(table)
    if table.gives("c") and not _is_whole(table):
        _name_solvent(table)
        _name_solute(table)
    is_named = not _is_whole(table) and (table.gives("solute", "solvent") or _is_a_pair(table))
    if (
        not table.gives("c")
        and unusable
        and (is_named or _has_a_solvent_in_a_title(table))
        and not table.gives(*AMOUNTS)
    ):
        column = unusable[0]
        why = f"{quoted(column.unit)} does not tell which kind" if column.unit else "it has no unit"
        raise which_unit(column, f"{quoted(column.heading)} is a concentration, but {why}. Write it in {UNITS_WANTED}.")
    if table.gives("c") and not is_named and table.gives("components"):
        _leave_beside_components(table)
    if not table.gives("c"):
        _leave_blank_times(table)
        return False
    _resolve_labels(table)
    _resolve_blank_times(table)
    return True


def _has_a_solvent_in_a_title(table: Table) -> bool:
    return not table.gives("components") and any(titled.title.solvent for titled in titles_over(table))


def _leave_unusable(table: Table) -> list[Column]:
    """Leave out each concentration whose unit tells no measure, and return the columns among those."""
    unusable = []
    for i in table.places("c"):
        column, cells = table.columns[i], table.cells(i)
        if not (scale_of(column.unit) or any(scale_of(unit_in(cell)) for cell in cells)):
            table.leave_unused(i)
            if any(map(looks_numeric, cells)) and column.which != STOCK:
                unusable.append(column)
    for said in table.stated("c", at_least=Standing.GUESS):
        is_usable = scale_of(said.column.unit) or scale_of(unit_in(said.value))
        is_in_prose = not said.column.concepts and said.standing < Standing.TITLE and said.value != 0
        if is_in_prose and is_usable and table.places("c"):
            continue  # it is only checked
        if said in table.statements and (not is_usable or (is_in_prose and not table.gives("solute", "solvent"))):
            table.drop([said])
            if said.standing == Standing.STATED and said.column.which != STOCK:
                unusable.append(said.column)
            if (
                len({other.said for other in table.sheet.statements[:2000] if other.column.field == "c"}) > 1
                and said.standing >= Standing.TITLE
            ):
                table.infer("variant", said.text, said.text, said.line, said.at)  # it still tells the tables apart
    return unusable


def _component_counts(table: Table) -> list[int]:
    texts = [shown(said.value) for said in table.stated("components", at_least=Standing.STATED)]
    texts += [shown(cell) for i in table.places("components") for cell in table.cells(i)]
    return [max(len(split_components(text)), len(table.places("components"))) for text in texts]


def _is_a_pair(table: Table) -> bool:
    return max(_component_counts(table), default=0) > 1 or any(
        "+" in str(said.value) for said in table.stated("components")
    )


def _is_whole(table: Table) -> bool:
    """Tell whether the components and their fractions are all given, so that a concentration adds nothing."""
    amounts = {table.columns[i].which for i in table.places(*AMOUNTS)} | {
        said.column.which for said in table.stated(*AMOUNTS)
    }
    count = max(_component_counts(table), default=2 if _is_a_pair(table) else 0)
    return count > 1 and len(amounts) >= count - 1 and not table.gives("solute")


def _leave_beside_components(table: Table) -> None:
    """Nothing says what is dissolved in what, so the components stand as they are stated."""
    for i in table.places("c"):
        heading = table.columns[i].heading
        if not _is_whole(table):
            answers = [
                ignore_column(heading, "It is no solution"),
                Answer("The solute, in water", setting("solvent", "water")),
            ]
            answers += [
                typed("solvent", "The solute, in another solvent"),
                typed("solute", "The solvent of another solute"),
            ]
            finding = f"{quoted(heading)} is a concentration, but nothing says of what in what, so it was not used."
            if len(set(table.cells(i))) > 1 and "concentration" in table.columns[i].concepts:
                raise Question("bad-composition", finding, "What is the liquid that is named?", answers)
            table.questions.append(Question("contradicted", finding, "What is the liquid that is named?", answers))
        table.leave_unused(i)
    table.drop(table.stated("c"))


def _pure_name(text: str) -> str:
    """Return the compound that a label such as "pure water" names, if it names nothing else."""
    names = compounds_in(text)
    rest = without_compounds(re.sub(r"\bDI\b", "", text))
    rest = re.sub(r"pure|distilled|deioni[sz]ed|only|blank|solvent|\W", "", rest)
    return names[0] if len(names) == 1 and not rest else ""


def _name_solvent(table: Table) -> None:
    if table.gives("solvent") or _is_a_pair(table):
        return
    for titled in titles_over(table):
        if titled.title.solvent:
            table.infer("solvent", titled.title.solvent, titled.title.text, titled.line, titled.at)
            return
    blanks = [table.columns[i].heading for i in table.places("t_blank")] + [
        s.column.heading for s in table.stated("t_blank")
    ]
    names = [name for heading in blanks for name in compounds_in(heading)]
    for i in table.places("c"):
        rows = (cells for (_, cells), c in zip(table.rows, table.numbers(i), strict=False) if not c > 0)
        names += [
            _pure_name(cell)
            for cells in rows
            for cell in cells[: i + 1]
            if type(cell) is str and not looks_numeric(cell or "0")
        ]
    # A label alone may stand for solute and solvent together, and its blank is then told by that label.
    if len(set(names) - {""}) == 1 and (blanks or not table.stated("sample")):
        table.infer("solvent", max(names), max(names), table.block.line, table.block.left)


def _are_dilutions(table: Table, i: int) -> bool:
    """Tell whether a column's labels only count the solutions of one series, as "Stock", "1:2" and "S3" do."""
    labels = {shown(cell) for cell in table.cells(i) if not (names_a_blank(shown(cell)) or _pure_name(shown(cell)))}
    concentrations = {c for j in table.places("c") for c in table.numbers(j) if c > 0}
    is_a_series = not concentrations or max(concentrations) > 1.2 * min(concentrations)
    if len(labels) == 1 < len(concentrations):
        return False
    are_steps = is_a_series and len(labels) == len(concentrations) > 2 and not any(map(compounds_in, labels))
    if are_steps and any("stock" in concepts_in(label) for label in labels):
        return True  # stock, 3/4 stock
    stems = {re.sub(r"[ #-]*\d\d?$", "", label) for label in labels}
    if is_a_series and len(stems) == 1 < len(labels) == len(concentrations) and compounds_in(max(stems)):
        return True  # KCl 1, KCl 2
    return is_a_series and all(_A_DILUTION.fullmatch(label.lower()) or _gives_a_strength(label) for label in labels)


def _gives_a_strength(label: str) -> bool:
    return any(said.column.topic in ("c", "composition") for said in mentions(label).statements)


def _holds_compounds(table: Table, i: int) -> bool:
    """Tell whether a column whose heading is not understood names several compounds, one in each row."""
    names = {shown(cell) for cell in table.cells(i)}
    return sum(bool(_pure_name(name)) for name in names) >= max(2, len(names) - 1)


def _name_solute(table: Table) -> None:
    """Take the solute from the heading of the concentration, or from a title, unless a label names it."""
    titles = [
        said for said in table.stated("components") if said.standing < Standing.STATED and said in table.statements
    ]
    headed = [table.columns[i] for i in table.places("c") if compounds_in(table.columns[i].which)]
    if table.gives("solvent") or table.gives("solute") or not _is_a_pair(table):
        for title in titles:  # they are still checked
            table.replace(title, title._replace(standing=Standing.GUESS))
    elif titles and not headed and same_compound(split_components(str(titles[-1].value))[0], "water"):
        table.infer("solvent", "water", titles[-1].text, titles[-1].line, titles[-1].at)
    if not table.gives("solute", "sample", "components"):
        for i in [i for i in table.places("") if _holds_compounds(table, i)][:1]:
            table.change(i, field="sample", standing=Standing.INFERRED)
    labels = [i for i in table.places("sample") if not _are_dilutions(table, i)]
    if table.gives("solute") or labels or table.stated("sample"):
        return
    solvents = [name for said in table.stated("solvent") for name in split_components(shown(said.value))]
    headed = [column for column in headed if not any(same_compound(column.which, name) for name in solvents)]
    if len(headed) == 1 and (not table.gives("components") or _is_a_pair(table)):
        table.infer("solute", headed[0].which, headed[0].heading, table.block.line, table.block.left)
    elif not table.gives("components"):
        _solute_from_titles(table, solvents)


def _solute_from_titles(table: Table, solvents: list[str]) -> None:
    own = has_a_title_like_its_neighbours(table)
    for titled in titles_over(table):
        title = titled.title
        others = [name for name in title.compounds if not any(same_compound(name, solvent) for solvent in solvents)]
        if not title.solvent and len(title.compounds) == 2 and "water" in title.compounds and not solvents:
            table.infer("solvent", "water", title.text, titled.line, titled.at)
            others.remove("water")
        is_named = (
            title.solvent or (title.names_a_sample and (titled.line or others)) or (own and own.line == titled.line)
        )
        name = (
            others[0]
            if len(others) == 1 and len(title.compounds) > 1 and not title.solvent
            else english_name(title.subject)
        )
        if (
            is_named
            and name
            and not names_a_blank(name)
            and not any(same_compound(name, solvent) for solvent in solvents)
        ):
            table.infer("solute", name, title.text, titled.line, titled.at)
            return


def _resolve_labels(table: Table) -> None:
    """A label names the solute where nothing else does. Otherwise it serves only to mark the blank."""
    places = table.places("sample")
    plain = [i for i in places if table.columns[i].standing == Standing.STATED]
    is_named = table.gives("solute", "components") or bool(table.stated("sample"))
    is_inferred = any(said.standing < Standing.STATED for said in table.stated("solute"))
    chosen = [i for i in plain if not (is_inferred and _are_dilutions(table, i))][:1]
    if not (chosen or is_named):
        lots = [i for i in table.places("lot") if not places]
        chosen = [i for i in places if not _are_dilutions(table, i)][:1] or lots[:1]
    elif not chosen and not table.places("solute"):
        for i in [i for i in places if not _are_dilutions(table, i)][:1]:
            table.change(i, field="variant", which=str(i))
    for i in chosen:
        table.change(i, field="sample")
    for i, column in enumerate(table.columns):
        is_open = column.field in ("", "sample", "note") or column.why == Aside.INDEX
        if is_open and i not in chosen:
            if (
                any(type(cell) is str and (names_a_blank(cell) or _pure_name(cell)) for cell in table.cells(i))
                and column.field != "note"
            ):
                table.change(i, field="marks_blank", which=str(i), why="")
            elif column.field == "sample":
                table.set_aside(i, Aside.DESCRIPTION)
    labels = [said for said in table.statements if said.column.field == "sample"]
    if any(said.standing == Standing.STATED for said in labels) or table.gives("solute"):
        table.drop([said for said in labels if said.standing < Standing.STATED])


def _resolve_blank_times(table: Table) -> None:
    """Beside the solutions' times, "t water" is the blank's. A blank's single times count before their mean."""
    if any(not table.columns[i].states for i in table.places("t")):
        for i in table.places("t"):
            if [state.column.field for state in table.columns[i].states] == ["components"]:
                table.change(i, field="t_blank", states=())
    places = table.places("t_blank")
    for i in places:
        if table.columns[i].is_mean and not all(table.columns[j].is_mean for j in places):
            table.set_aside(i, Aside.MEAN)
        elif _follows_the_timings(table, i):
            raise _what_is_it(table, i, "ambiguous-column")
    stated = table.stated("t_blank", at_least=Standing.GUESS)
    single = [said for said in stated if not said.column.is_mean] or stated
    table.drop(stated)
    for number, said in enumerate(single):
        table.statements.append(said._replace(column=said.column._replace(which=str(number)), standing=Standing.STATED))


def _follows_the_timings(table: Table, i: int) -> bool:
    """Tell whether t0 goes up and down with t1, as a repeat that is numbered from 0 would."""
    if table.columns[i].mapped or table.columns[i].concepts & {"solvent", "blank"}:
        return False
    pairs = [
        (a, b)
        for a, b in zip(table.seconds(i), table.seconds(table.places("t", "stop", "eta", "nu")[0]), strict=True)
        if a > 0 and b > 0
    ]
    return bool(pairs) and all(abs(a / b - 1) < 0.005 for a, b in pairs)


def _what_is_it(table: Table, i: int, code: str) -> Question:
    heading = table.columns[i].heading
    answers = [ignore_column(heading), read_column_as(heading, "t", "One more timing")]
    if table.gives("c"):
        answers.append(read_column_as(heading, "solvent time", "The time of the blank"))
    return Question(
        code,
        f"{quoted(heading)} may be one more repeat, or the time of a solvent.",
        f"What is {quoted(heading)}?",
        answers,
    )


def _leave_blank_times(table: Table) -> None:
    """Without a concentration there is no use for a blank. But t0 may be the first repeat, and "t water" a run."""
    for i in table.places("t_blank"):
        if _follows_the_timings(table, i):
            raise _what_is_it(table, i, "ambiguous-column")
        table.leave_unused(i)
    if any(not table.columns[i].states for i in table.places("t")):
        for i in table.places("t"):
            if [state.column.field for state in table.columns[i].states] == ["components"]:
                table.set_aside(i, Aside.OTHER_STATE)
    table.drop(table.stated("t_blank", at_least=Standing.HINT))
