"""The form in which a person settles how a file is read, and the answers that it stands for."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import tomlkit
from werkzeug.datastructures import MultiDict

from viscometry.ingest.defaults import files_block
from viscometry.ingest.grid import filled, shown
from viscometry.ingest.meaning.cells import is_a_unit_in_any_brackets, is_unit, looks_numeric
from viscometry.ingest.meaning.fields import CLOCK_FORMS, FRACTIONS_AND_MASSES, UNITS, WORDS, Standing
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.remedies import spelling
from viscometry.lab.problems import InputError
from viscometry.page.answers.store import LASTING, LIQUID, Answers, merged
from viscometry.page.preview import Preview
from viscometry.report.questions import is_for_a_block


class AnswerBox(NamedTuple):
    label: str
    example: str


# The keys of defaults.toml that have a box of their own.
BOXES = {
    "components": AnswerBox("Components", "ethanol + water"),
    "sample": AnswerBox("Or the sample", "Oil A"),
    "solute": AnswerBox("Or the solute", "polystyrene lot 4"),
    "solvent": AnswerBox("and its solvent", "toluene"),
    "range": AnswerBox("Range of the table", "A5:F"),
    "T": AnswerBox("Temperature", "25 °C"),
    "p": AnswerBox("Pressure", "10 MPa"),
    "x1": AnswerBox("Mole fraction of component 1", "0.25"),
    "c": AnswerBox("Concentration", "0.5 g/dL"),
    "density": AnswerBox("Density", "0.85 g/cm3"),
    "date": AnswerBox("Date", "2026-03-02"),
    "sheet": AnswerBox("Only this sheet", "Sheet1"),
    "values": AnswerBox("What the numbers of a grid are", "t [s]"),
    "header": AnswerBox("Headings, if it has none", "T [°C]; t [s]"),
    "decimal": AnswerBox("Decimal mark", ","),
    "delimiter": AnswerBox("Mark between the columns", ";"),
    "encoding": AnswerBox("Encoding", "cp1251"),
}
USUAL_BOXES = ("components", "sample", "range")  # the others are folded away
_KEYS_WITH_A_CONTROL = ("instrument", *BOXES)
_USUAL_UNITS = "°C K °F s min ms MPa kPa bar barg psi g/cm3 kg/m3 cP cSt % g mg g/dL g/L mol/L mol/kg"
_MOST_COLUMNS = 60
_MOST_ROWS_SEARCHED = 2000  # for the headings that the reader has found


@dataclass(frozen=True)
class ColumnQuestion:
    """A column of the file, with the meaning and the unit that are chosen for it. Either may be empty."""

    heading: str
    meaning: str
    unit: str


@cache
def meanings() -> list[str]:
    """Return what a column can be called so that the reader knows it: one name for each of its fields."""
    by_word = [
        word for field, word in WORDS.items() if interpret(word).field == field and field not in FRACTIONS_AND_MASSES
    ]
    by_symbol = [field for field, word in WORDS.items() if word not in by_word and interpret(field).field == field]
    fields = [name for name in (*by_word, *by_symbol) if name not in ("ignore", *FRACTIONS_AND_MASSES)]
    amounts = [f"{field}{number}" for field in FRACTIONS_AND_MASSES for number in (1, 2, 3)]
    labels = ["forward time", "return time", "direction", "gauge pressure", *LASTING, "date", "operator", "note"]
    names = dict.fromkeys([*fields, *amounts, *labels])
    return [name for name in names if interpret(name).field and interpret(name).standing > Standing.GUESS]


def in_words(meaning: str) -> str:
    """Return a column's meaning as the form shows it.

    >>> in_words("x1"), in_words("T [°C]"), in_words("ignore")
    ('mole fraction of 1', 'temperature, in °C', 'ignore it')
    """
    column = interpret(meaning)
    if column.field == "ignore":
        return "ignore it"
    return column.in_words(column.unit)


@cache
def units() -> list[str]:
    """Return the units that can be chosen for a column."""
    usual = dict.fromkeys([*_USUAL_UNITS.split(), "mPa s", "Pa s", "mm2/s"])
    return [*filter(is_unit, usual), *CLOCK_FORMS]


def answers_in(form: MultiDict[str, str]) -> Answers:
    """Return the answers that a sent form stands for. Raises InputError unless defaults.toml could hold them."""
    typed = {key: form.get(key, "").strip() for key in _KEYS_WITH_A_CONTROL}
    answers: Answers = {key: text for key, text in typed.items() if text}
    if "header" in answers:
        answers["header"] = [heading.strip() for heading in answers["header"].split(";")]
    columns = zip(form.getlist("heading"), form.getlist("meaning"), form.getlist("unit"), strict=False)
    for heading, meaning, unit in columns:
        answers = merged(answers, column_answers(heading, meaning, unit))
    answers = merged(answers, *map(parse_setting, form.getlist("line")))

    ticked_for_all: list[str] = []
    if "instrument_for_all" in form:
        ticked_for_all.append("instrument")
    if "liquid_for_all" in form:
        ticked_for_all.extend(LIQUID)
    for_all = [key for key in ticked_for_all if key in answers]
    if for_all:
        answers["for_all"] = for_all
    if set(answers) - set(files_block(answers).answers):
        raise InputError("An answer cannot say which files it is for. Reload the page.")
    return answers


def as_the_form_holds(answers: Answers) -> Answers:
    """Return the answers as the form will send them back, with each column's meaning and unit put together."""
    given_meanings = answers.get("columns", {})
    given_units = answers.get("units", {})
    others = {key: value for key, value in answers.items() if key not in ("columns", "units")}
    of_columns = (
        column_answers(heading, given_meanings.get(heading, ""), given_units.get(heading, ""))
        for heading in given_meanings | given_units
    )
    return merged(others, *of_columns)


def column_answers(heading: str, meaning: str, unit: str) -> Answers:
    """Return the keys of defaults.toml that give a column this meaning and this unit. Either may be empty."""
    as_read = interpret(heading)
    key = spelling(heading)
    if unit and not meaning and as_read.unit and as_read.field:  # `units` would give way to the heading's own unit
        if as_read.field in (*FRACTIONS_AND_MASSES, "t"):
            meaning = f"{as_read.field}{as_read.which}"
        else:
            meaning = WORDS.get(as_read.field, as_read.field)
    if meaning and unit and unit not in CLOCK_FORMS and "[" not in meaning:
        with_unit = f"{meaning} [{unit}]"
        takes_a_unit = interpret(meaning).field in (*UNITS, *FRACTIONS_AND_MASSES) or interpret(with_unit).unit
        return {"columns": {key: with_unit if takes_a_unit and meaning != "ignore" else meaning}}
    answers: Answers = {}
    if meaning:
        answers["columns"] = {key: meaning}
    if unit:
        answers["units"] = {key: unit}
    return answers


def parse_setting(line: str) -> Answers:
    """Return the answers in a line for defaults.toml."""
    try:
        return tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        raise InputError(f'"{line}" is not a line for defaults.toml. Reload the page.') from None


def box_text(answers: Answers, key: str) -> str:
    """Return the text in a key's box; empty for a value that a box cannot give back as it is."""
    value = answers.get(key, "")
    if key == "header":
        return "; ".join(value) if isinstance(value, list) else ""
    return value if isinstance(value, str) and value == value.strip() else ""


def other_lines(answers: Answers) -> Iterator[str]:
    """Yield the answers that have no box, each as a line of TOML."""
    for key, value in answers.items():
        is_in_a_box = key in _KEYS_WITH_A_CONTROL and box_text(answers, key)
        if is_in_a_box or key in ("columns", "units", "for_all"):
            continue
        if isinstance(value, dict):
            for inner_key, inner_value in value.items():
                yield f"{key}.{tomlkit.dumps({inner_key: inner_value}).strip()}"
        else:
            yield tomlkit.dumps({key: value}).strip()


def column_questions(preview: Preview, answers: Answers) -> list[ColumnQuestion]:
    """Return a question for each heading of the file, and for any other that the answers speak of."""
    given_meanings = answers.get("columns", {})
    given_units = answers.get("units", {})
    headings = {spelling(heading): heading for heading in _headings(preview) if spelling(heading)}
    keys = dict.fromkeys([*list(headings)[:_MOST_COLUMNS], *given_meanings, *given_units])
    return [_question(headings.get(key, key), given_meanings.get(key, ""), given_units.get(key, "")) for key in keys]


def _question(heading: str, meaning: str, unit: str) -> ColumnQuestion:
    """Return the question, with a meaning such as "temperature [K]" taken apart if the form has both choices."""
    parts = re.fullmatch(r"(?P<meaning>.+) \[(?P<unit>.+)\]", meaning)
    if parts and not unit and parts["meaning"] in meanings() and parts["unit"] in units():
        return ColumnQuestion(heading, parts["meaning"], parts["unit"])
    return ColumnQuestion(heading, meaning, unit)


def _headings(preview: Preview) -> Iterator[str]:
    """Yield the headings over the file's table, those that the reader has found, and those that it asks about."""
    over_the_table = preview.file.headings.texts
    for heading in over_the_table:
        is_only_a_unit = is_a_unit_in_any_brackets(heading) and not interpret(heading).concepts
        if not is_only_a_unit:
            yield heading
    for account in preview.runs.accounts:
        texts = {shown(cells[i]) for _, cells in account.rows[:_MOST_ROWS_SEARCHED] for i in filled(cells)}
        yield from (heading for heading in account.headings if heading in texts and not looks_numeric(heading))
    spellings = {spelling(heading) for heading in over_the_table}
    yield from (key for key in _columns_asked_about(preview) if key not in spellings)


def _columns_asked_about(preview: Preview) -> Iterator[str]:
    """Yield the key of each column to which an answer to one of the file's questions gives a meaning or a unit."""
    for problem in preview.problems:
        if problem.file != preview.file.name:
            continue
        for answer in filter(is_for_a_block, problem.answers):
            settings = parse_setting(answer.setting)
            yield from settings.get("columns", ())
            yield from settings.get("units", ())
