"""The questions for a table that lacks its temperature, its instrument, its liquid or its composition."""

from collections.abc import Iterator

from viscometry.ingest.composition import split_components
from viscometry.ingest.grid import quoted, shown
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Aside, Standing
from viscometry.ingest.meaning.liquids import compounds_in
from viscometry.ingest.remedies import Question, read_column_as, setting, typed
from viscometry.ingest.resolving.instruments import which_instrument
from viscometry.ingest.resolving.liquid.titles import titles_over
from viscometry.ingest.resolving.table import ResolvedTable
from viscometry.lab.layout import RAW_DATA
from viscometry.lab.problems import Answer
from viscometry.lab.quantities import VISCOSITIES

_MOST_COLUMNS = 3  # that are offered for one field
_TEXTS_FOR_A_NAME = 20  # at the top of a sheet, by which the instruments that are offered are chosen
_LIKELY_TEMPERATURES = {"°C": (-80.0, 200.0), "K": (200.0, 600.0)}
_LIKELY_SHARES = {"": (0.0, 1.0), " [%]": (0.0, 100.0)}


def require_fields(table: ResolvedTable) -> None:
    """Ask for all that the table lacks at once, and raise the last of those questions."""
    questions = list(_questions(table))
    if questions and (answer := _only_results(table)):
        questions = [
            Question(asked.code, str(asked), asked.question, [*asked.answers, answer], about=asked.about)
            for asked in questions
        ]
    for question in questions[:-1]:
        table.sheet.ask(question, table.block.line, ())
    if questions:
        raise questions[-1]


def _only_results(table: ResolvedTable) -> Answer | None:
    """Return the answer that sets a table of viscosities aside, if the file has times from which they may have come."""
    blocks = (block for sheet in table.sheets for block in sheet.blocks)
    columns = (column for block in blocks for column in block.columns)
    if table.places("t", "stop") or not any(column.field == "t" for column in columns):
        return None
    lines = [setting("columns", "ignore", of=table.columns[i].heading) for i in table.places(*VISCOSITIES)]
    return Answer("The table only gives the results of the file's times", "\n".join(lines))


def _is_given(table: ResolvedTable, *fields: str) -> bool:
    """Tell whether one of these fields is given or at least guessed. Components that are merely in prose are not."""
    return table.gives(*fields) or any(
        statement.column.field != "components" or statement.column.mapped
        for statement in table.stated(*fields, at_least=Standing.GUESS)
    )


def _advice(what: str, example: str) -> str:
    return f'No {what} given. Add a column, or a line such as "{example}" above the table.'


def _questions(table: ResolvedTable) -> Iterator[Question]:
    """Yield a question for the temperature, for the instrument and for the liquid, as far as they are lacking."""
    if not _is_given(table, "T", "T_set"):
        yield _temperature_question(table)
    is_a_sample_run = table.places("t", "stop") and table.sheet.place.file.startswith(f"{RAW_DATA}/")
    if is_a_sample_run and not _is_given(table, "instrument") and not table.places("constant"):
        yield _instrument_question(table)
    is_named = _is_given(table, "components", "sample", "solute", "solvent")
    has_shares_of_nothing = table.gives("x", "w") and not _is_given(table, "components", "solvent")
    if not is_named or has_shares_of_nothing:
        yield _components_question(table) if table.gives(*FRACTIONS_AND_MASSES) else _liquid_question(table)
    elif table.gives("solute") and table.gives("c") and not table.gives("solvent", "components"):
        answers = [Answer("Water", setting("solvent", "water")), typed("solvent", "Another")]
        yield Question("missing-field", _advice("solvent", "solvent: water"), "What is the solvent?", answers)
    elif table.gives("solvent") and not table.gives("solute", "sample", "components") and _has_solutions(table):
        answers = [read_column_as(name, "solute", f"That under {quoted(name)}") for name in _label_columns(table)]
        answers.append(typed("solute", "This solute"))
        yield Question("missing-field", _advice("solute", "solute: NaCl"), "What is the solute?", answers)
    elif _lacks_its_composition(table):
        finding = (
            "The composition is missing. Add x1 (mole fraction), w1 (mass fraction), or m1 and m2 in g. Volume "
            "fractions are not supported."
        )
        yield Question("bad-composition", finding, "What is the composition?", _composition_answers(table))


def _temperature_question(table: ResolvedTable) -> Question:
    """Return the question for a table without a temperature, with the columns and hints that may give one."""
    answers = [
        read_column_as(heading, f"T [{unit}]", f"That under {quoted(heading)}, in {unit}")
        for heading, unit in _unknown_numbers(table, _LIKELY_TEMPERATURES)
    ]
    hints = [statement for statement in table.stated("T", at_least=Standing.HINT) if isinstance(statement.value, float)]
    answers += [Answer(hint.value_text, setting("T", hint.value_text)) for hint in hints[:_MOST_COLUMNS]]
    answers.append(typed("T", "At this temperature"))
    finding = _advice("temperature", "T: 25 °C")
    return Question("missing-field", finding, "At what temperature was it measured?", answers)


def _lacks_its_composition(table: ResolvedTable) -> bool:
    """Tell whether the table is of a mixture, and nothing says how much there is of its components."""
    counts = {len(split_components(shown(statement.value))) for statement in table.stated("components")}
    is_named_by_column = table.places("components") or any(column.states for column in table.columns)
    return min(counts, default=0) > 1 and not (
        is_named_by_column or _is_given(table, *FRACTIONS_AND_MASSES, "c", "solvent")
    )


def _has_solutions(table: ResolvedTable) -> bool:
    """Tell whether a concentration that does not name its solute is above zero in any row."""
    return any(not table.columns[i].which and any(c > 0 for c in table.numbers(i)) for i in table.places("c"))


def _unknown_numbers(table: ResolvedTable, ranges: dict[str, tuple[float, float]]) -> list[tuple[str, str]]:
    """Return each heading that is not understood, with the name of each range that holds all its numbers."""
    headings = []
    for i in table.places("", "variant"):
        numbers = table.filled_numbers(i)
        for name, (low, high) in ranges.items():
            if numbers and table.columns[i].heading and low <= min(numbers) and max(numbers) <= high:
                headings.append((table.columns[i].heading, name))
    return headings[: 2 * _MOST_COLUMNS]


def _label_columns(table: ResolvedTable) -> list[str]:
    """Return the headings of a few columns that could hold the samples' labels, those of text first."""
    places = [
        i
        for i in table.places("", "ignore", "variant", "lot")
        if table.columns[i].why in ("", Aside.INDEX) and table.columns[i].heading and table.cells(i)
    ]
    return [table.columns[i].heading for i in sorted(places, key=table.is_numeric)[:_MOST_COLUMNS]]


def _instrument_question(table: ResolvedTable) -> Question:
    """Return the question for times without an instrument. Typed viscosities may be used in their place."""
    more = []
    if table.places(*VISCOSITIES):
        lines = (
            setting("columns", "ignore", of=column.heading)
            for column in table.columns
            if column.field == "t" or column.why == Aside.MEAN
        )
        more.append(Answer("None of the lab's: use the viscosities as they are typed", "\n".join(dict.fromkeys(lines))))
    finding = (
        "There are times, but no instrument is given. Add a column, "
        'or a line such as "instrument: UB-1" above the table.'
    )
    likely = " ".join(text.text for text in table.sheet.texts[:_TEXTS_FOR_A_NAME])
    return which_instrument(table.lab, finding, likely, tuple(more))


def _components_question(table: ResolvedTable) -> Question:
    """Return the question for a table that has fractions or masses, and no components."""
    named = [name for i in table.places(*FRACTIONS_AND_MASSES) for name in compounds_in(table.columns[i].which)]
    answers = []
    if named and "water" not in named:
        aqueous = " + ".join([*dict.fromkeys(named), "water"])
        answers.append(Answer(aqueous, setting("components", aqueous)))
    answers.append(typed("components", "These, joined by +"))
    finding = _advice("components", "components: ethanol + water")
    return Question("missing-field", finding, "What are the components?", answers)


def _liquid_question(table: ResolvedTable) -> Question:
    """Return the question for a table without a liquid, with the columns and titles that may name one."""
    answers = [
        read_column_as(heading, "sample", f"The samples under {quoted(heading)}") for heading in _label_columns(table)
    ]
    subjects = [titled.title.subject for titled in titles_over(table) if titled.title.subject]
    answers += [Answer(subject, setting("sample", subject)) for subject in subjects[:_MOST_COLUMNS]]
    answers += [typed("sample", "A sample with this label"), typed("components", "This compound")]
    finding = _advice("components or sample", "components: water")
    return Question("missing-field", finding, "What was measured?", answers)


def _composition_answers(table: ResolvedTable) -> list[Answer]:
    """Return the ways to give a mixture its composition."""
    answers = []
    for heading, unit in _unknown_numbers(table, _LIKELY_SHARES):
        is_by_volume = "vol" in heading.lower() or "v/v" in heading
        if is_by_volume:
            continue
        names = compounds_in(heading)
        which, component = (f"({names[0]})", names[0]) if names else ("1", "the first component")
        share = "per cent" if unit else "fraction"
        for field, basis in (("x", "mole"), ("w", "mass")):
            text = f"{quoted(heading)} is the {basis} {share} of {component}"
            answers.append(read_column_as(heading, f"{field}{which}{unit}", text))
    return answers or [
        typed("x1", "The first component has this mole fraction"),
        typed("w1", "It has this mass fraction"),
    ]
