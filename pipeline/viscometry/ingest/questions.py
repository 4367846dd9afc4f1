"""Settling a file's questions: each is asked once, with the answers that work when they are tried."""

import tomllib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from viscometry.ingest.defaults import answers_taken_over
from viscometry.ingest.grid import shown
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES
from viscometry.ingest.reading.sheet import Asked, Piece, Sheet
from viscometry.ingest.remedies import SKIP, Question, QuestionKey, with_settings
from viscometry.lab.layout import Files, defaults_for
from viscometry.lab.problems import CODES, TYPED, Answer, InputError, Problem

_CONTRADICTED = "contradicted"  # its first answer keeps what was applied, and each other one must change that
_MOST_TRIED = 10  # questions of one file; each answer costs another reading of it
# What stands for a typed value in a trial.
_EXAMPLES = {"T": "25 °C", "sample": "A", "solute": "A", "solvent": "water", "x1": "0.5", "w1": "0.5"}


class ReadingOutcome(NamedTuple):
    """What one reading of a file gave."""

    numbers: str  # all that can change a result
    points: int
    questions: frozenset[QuestionKey]
    errors: int  # that are no questions


@dataclass(frozen=True)
class Settled:
    """A file's questions, once their answers have been tried."""

    problems: list[tuple[Sheet, Problem]]
    unanswered: list[Piece]  # whose points rest on an open question


def outcome_of(sheets: Sequence[Sheet]) -> ReadingOutcome:
    """Return what a reading of a file gave, in a form that can be compared with another."""
    rows = [row for sheet in sheets for row in _numbers_of(sheet)]
    keys = frozenset(asked.question.key for sheet in sheets for asked in sheet.asked)
    errors = sum(CODES[note.code] == "error" for sheet in sheets for note in sheet.notes)
    return ReadingOutcome(repr(rows), len(rows), keys, errors)


def _numbers_of(sheet: Sheet) -> Iterator[object]:
    """Yield, for each entry, everything that can change a result.

    The date is included only where it can pick a calibration or a blank.
    """
    points: dict[object, int] = {}
    dates: dict[str, int] = {}
    for entry in sheet.entries:
        identity, _, *measured = entry.state  # its remarks change nothing
        instrument = sheet.options.lab.instruments.get(identity.typed_instrument)
        may_pick_a_calibration = instrument.is_dated if instrument else bool(entry.timings.t)
        date: str | int = identity.date if may_pick_a_calibration else ""
        if identity.concentrations and not date:
            date = dates.setdefault(identity.date, len(dates))  # only which runs share a day counts
        point = points.setdefault(identity, len(points))  # a date also keeps runs apart
        yield point, identity._replace(date=""), date, list(entry.timings.t), measured


def settle(sheets: Sequence[Sheet], read_with: Callable[[str], Sequence[Sheet]], files: Files) -> Settled:
    """Return the file's questions as problems. `read_with` reads the file again with one more setting."""
    alike: dict[QuestionKey, list[tuple[Sheet, Asked]]] = {}
    for sheet in sheets:
        for asked in sheet.asked:
            alike.setdefault(asked.question.key, []).append((sheet, asked))
    settled = Settled([], [])
    if not alike:
        return settled
    present = outcome_of(sheets)
    taken_over = answers_taken_over(sheets[0].place.file, files)
    for number, occurrences in enumerate(alike.values()):
        sheet, (question, line, _) = occurrences[0]
        outcomes = _try_answers(question, present, sheet, read_with) if number < _MOST_TRIED else {}
        is_harmless = _is_harmless(question, present, outcomes)
        answers = [replace(answer, setting=with_settings(answer.setting, taken_over)) for answer in outcomes]
        problem = replace(as_problem(question, answers, sheet.place.file, line), harmless=is_harmless)
        settled.problems.append((sheet, problem))
        if not is_harmless and CODES[question.code] != "error":
            settled.unanswered.extend(piece for _, asked in occurrences for piece in asked.pieces)
    return settled


def _is_harmless(question: Question, present: ReadingOutcome, outcomes: dict[Answer, ReadingOutcome]) -> bool:
    """Tell whether a question has several answers that all work, and none of them changes a number."""
    if CODES[question.code] == "error" or question.code == _CONTRADICTED:
        return False
    n_answers = len({answer.text for answer in question.answers})
    all_work = len(outcomes) == n_answers
    return n_answers > 1 and all_work and all(outcome.numbers == present.numbers for outcome in outcomes.values())


def _try_answers(
    question: Question, present: ReadingOutcome, sheet: Sheet, read_with: Callable[[str], Sequence[Sheet]]
) -> dict[Answer, ReadingOutcome]:
    """Return the answers that work, each with the outcome of reading the file with it.

    Of several answers with the same wording, the one that leaves the fewest questions is kept.
    """
    best: dict[str, tuple[Answer, ReadingOutcome]] = {}
    for answer in question.answers:
        for setting in _with_examples(answer.setting, sheet):
            try:
                outcome = outcome_of(read_with(setting))
            except InputError:
                continue
            is_like_another = any(other.numbers == outcome.numbers for _, other in best.values())
            is_no_choice = question.code == _CONTRADICTED and is_like_another
            if answer == SKIP or (_works(question, present, outcome) and not is_no_choice):
                _, rival = best.get(answer.text, (None, None))
                if not rival or len(outcome.questions) < len(rival.questions):
                    best[answer.text] = answer, outcome
                break
    return dict(best.values())


def _works(question: Question, present: ReadingOutcome, outcome: ReadingOutcome) -> bool:
    """Tell whether an answer's outcome ends the question, and leaves the file no worse off."""
    if question.key in outcome.questions or any(key.code == "no-table" for key in outcome.questions):
        return False
    if outcome.errors > present.errors + outcome.points // 2:  # rows that are read at last may have faults of their own
        return False
    return bool(outcome.points or outcome.questions - present.questions or len(present.questions) > 1)


def _with_examples(setting: str, sheet: Sheet) -> list[str]:
    """Return the settings to try: the setting itself, or copies with an example where a person would type a value."""
    if TYPED not in setting:
        return [setting]
    first_line, _, _ = setting.partition("\n")
    [key] = tomllib.loads(first_line)  # any that has no example is an instrument's name
    if key == "components":
        examples = _example_mixtures(sheet)
    else:
        examples = [_EXAMPLES.get(key) or next(iter(sheet.options.lab.instruments), "UB-1")]
    return [setting.replace(TYPED, f'"{example}"') for example in examples]


def _example_mixtures(sheet: Sheet) -> list[str]:
    """Return liquids of one to three components, and one with those that the first table's fractions name."""
    examples = ["water", "ethanol + water", "ethanol + methanol + water"]
    columns = sheet.blocks[0].columns if sheet.blocks else ()
    named = [
        column.which
        for column in columns
        if column.field in FRACTIONS_AND_MASSES and column.which and not column.which.isdigit()
    ]
    if named:
        examples.append(" + ".join([*dict.fromkeys(named), "heptane"]))
    return examples


def as_problem(question: Question, answers: Sequence[Answer], file: str, line: int) -> Problem:
    """Return a question with the answers to choose from. Without any it is a plain warning or error."""
    placed = tuple(replace(answer, put_in=defaults_for(file)[-1]) for answer in answers)
    problem = Problem(file, line, question.code, str(question), cell_texts=tuple(map(shown, question.about)))
    if not placed:
        return problem
    message = _message(question, placed)
    return replace(problem, message=message, question=question.question, answers=placed, finding=str(question))


def _message(question: Question, answers: Sequence[Answer]) -> str:
    """Return a question and its answers as one text, for those who edit defaults.toml themselves."""
    choices = []
    for answer in answers:
        lines = " with ".join(f"`{line}`" for line in answer.setting.splitlines())
        choices.append(f"{lines} ({answer.text})")
    alternatives = "; or ".join(choices)
    return f"{question} {question.question} Put {alternatives} in this file's [[files]] block of defaults.toml."
