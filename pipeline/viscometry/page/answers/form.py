"""The form in which a person settles how a file is read, and the answers that it stands for."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import tomlkit
from werkzeug.datastructures import MultiDict

from viscometry.ingest.defaults import files_block
from viscometry.ingest.grid import filled, shown
from viscometry.ingest.meaning.cells import is_a_unit_in_any_brackets, is_unit, looks_numeric
from viscometry.ingest.meaning.fields import AMOUNTS, CLOCK_FORMS, UNITS, WORDS, Standing
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.remedies import spelling
from viscometry.lab.problems import InputError
from viscometry.page.answers.store import LASTING, LIQUID, Answers, merged
from viscometry.page.preview import Preview
from viscometry.report.questions import is_for_a_block

# The keys of defaults.toml that have a box of their own, with its label and an example.
BOXES = {
    "components": ("Components", "ethanol + water"),
    "sample": ("Or the sample", "Oil A"),
    "solute": ("Or the solute", "polystyrene lot 4"),
    "solvent": ("and its solvent", "toluene"),
    "range": ("Range of the table", "A5:F"),
    "T": ("Temperature", "25 °C"),
    "p": ("Pressure", "10 MPa"),
    "x1": ("Mole fraction of component 1", "0.25"),
    "c": ("Concentration", "0.5 g/dL"),
    "density": ("Density", "0.85 g/cm3"),
    "date": ("Date", "2026-03-02"),
    "sheet": ("Only this sheet", "Sheet1"),
    "values": ("What the numbers of a grid are", "t [s]"),
    "header": ("Headings, if it has none", "T [°C]; t [s]"),
    "decimal": ("Decimal mark", ","),
    "delimiter": ("Mark between the columns", ";"),
    "encoding": ("Encoding", "cp1251"),
}
USUAL = ("components", "sample", "range")
_SINGLE = ("instrument", *BOXES)
_USUAL_UNITS = "°C K °F s min ms MPa kPa bar barg psi g/cm3 kg/m3 cP cSt % g mg g/dL g/L mol/L mol/kg"
_MOST_COLUMNS = 60


@dataclass(frozen=True)
class ColumnQuestion:
    heading: str
    meaning: str
    unit: str


@cache
def meanings() -> list[str]:
    """What a column can be called so that the reader knows it: one name for each of its fields."""
    named = [word for field, word in WORDS.items() if interpret(word).field == field and field not in AMOUNTS]
    named += [field for field, word in WORDS.items() if word not in named and interpret(field).field == field]
    labels = ("forward time", "return time", "direction", "gauge pressure", *LASTING, "date", "operator", "note")
    amounts = (f"{field}{number}" for field in AMOUNTS for number in (1, 2, 3))
    every = dict.fromkeys([*sorted(set(named) - {"ignore", *AMOUNTS}, key=named.index), *amounts, *labels])
    return [name for name in every if interpret(name).field and interpret(name).standing > Standing.GUESS]


def in_words(meaning: str) -> str:
    """
    >>> in_words("x1"), in_words("T [°C]"), in_words("ignore")
    ('mole fraction of 1', 'temperature, in °C', 'ignore it')
    """
    column = interpret(meaning)
    if column.field == "ignore":
        return "ignore it"
    return column.meaning if column.unit else column.meaning.replace(", in s", "")


@cache
def units() -> list[str]:
    usual = dict.fromkeys([*_USUAL_UNITS.split(), "mPa s", "Pa s", "mm2/s"])
    return [*filter(is_unit, usual), *CLOCK_FORMS]


def answers_in(form: MultiDict[str, str]) -> Answers:
    """Raises InputError unless defaults.toml could hold them."""
    answers: Answers = {key: text for key in _SINGLE if (text := form.get(key, "").strip())}
    if "header" in answers:
        answers["header"] = [each.strip() for each in answers["header"].split(";")]
    for heading, meaning, unit in zip(*map(form.getlist, ("heading", "meaning", "unit")), strict=False):
        answers = merged(answers, about_a_column(heading, meaning, unit))
    answers = merged(answers, *map(parsed, form.getlist("line")))
    for_all = ["instrument"] * ("instrument_for_all" in form) + [*LIQUID] * ("liquid_for_all" in form)
    if for_all := [key for key in for_all if key in answers]:
        answers["for_all"] = for_all
    if set(answers) - set(files_block(answers).answers):
        raise InputError("An answer cannot say which files it is for. Reload the page.")
    return answers


def as_the_form_holds(answers: Answers) -> Answers:
    """Return the answers as the form will send them back, with each column's meaning and unit put together."""
    columns, given_units = answers.get("columns", {}), answers.get("units", {})
    others = {key: value for key, value in answers.items() if key not in ("columns", "units")}
    of_columns = (
        about_a_column(heading, columns.get(heading, ""), given_units.get(heading, ""))
        for heading in columns | given_units
    )
    return merged(others, *of_columns)


def about_a_column(heading: str, meaning: str, unit: str) -> Answers:
    own, key = interpret(heading), spelling(heading)
    if unit and not meaning and own.unit and own.field:  # `units` would give way to the heading's own
        meaning = f"{own.field}{own.which}" if own.field in (*AMOUNTS, "t") else WORDS.get(own.field, own.field)
    if meaning and unit and unit not in CLOCK_FORMS and "[" not in meaning:
        numeric = interpret(meaning).field in (*UNITS, *AMOUNTS) or interpret(f"{meaning} [{unit}]").unit
        return {"columns": {key: f"{meaning} [{unit}]" if numeric and meaning != "ignore" else meaning}}
    return ({"columns": {key: meaning}} if meaning else {}) | ({"units": {key: unit}} if unit else {})


def parsed(line: str) -> Answers:
    try:
        return tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        raise InputError(f'"{line}" is not a line for defaults.toml. Reload the page.') from None


def box_text(answers: Answers, key: str) -> str:
    """Empty for a value that a box cannot give back as it is."""
    value = answers.get(key, "")
    if key == "header" and isinstance(value, list):
        return "; ".join(value)
    return value if isinstance(value, str) and value == value.strip() and key != "header" else ""


def other_lines(answers: Answers) -> Iterator[str]:
    """The answers that have no box, each as a line of TOML."""
    for key, value in answers.items():
        if key in ("columns", "units", "for_all") or (key in _SINGLE and box_text(answers, key)):
            continue
        if isinstance(value, dict):
            yield from (f"{key}.{tomlkit.dumps({name: each}).strip()}" for name, each in value.items())
        else:
            yield tomlkit.dumps({key: value}).strip()


def column_questions(shown_as: Preview, answers: Answers) -> list[ColumnQuestion]:
    columns, given_units = answers.get("columns", {}), answers.get("units", {})
    found = {spelling(each): each for each in _headings(shown_as) if spelling(each)}
    keys = dict.fromkeys([*list(found)[:_MOST_COLUMNS], *columns, *given_units])
    return [_question(found.get(key, key), columns.get(key, ""), given_units.get(key, "")) for key in keys]


def _question(heading: str, meaning: str, unit: str) -> ColumnQuestion:
    split = re.fullmatch(r"(.+) \[(.+)\]", meaning)
    if split and not unit and split[1] in meanings() and split[2] in units():
        return ColumnQuestion(heading, split[1], split[2])
    return ColumnQuestion(heading, meaning, unit)


def _headings(shown_as: Preview) -> Iterator[str]:
    """Those over the file's table, those that the reader has found, and those that its questions are about."""
    texts = shown_as.file.headings.texts
    yield from (each for each in texts if not (is_a_unit_in_any_brackets(each) and not interpret(each).concepts))
    for account in shown_as.runs.accounts:
        cells = {shown(cells[i]) for _, cells in account.rows[:2000] for i in filled(cells)}
        yield from (each for each in account.headings if each in cells and not looks_numeric(each))
    offered = (
        answer for problem in shown_as.problems if problem.file == shown_as.file.name for answer in problem.answers
    )
    for settings in (parsed(answer.setting) for answer in offered if is_for_a_block(answer)):
        asked = (key for option in ("columns", "units") for key in settings.get(option, ()))
        yield from (key for key in asked if key not in map(spelling, texts))
