"""Turning a file's doubts into questions: each is asked once, with the answers that work when they are tried."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from viscometry.ingest.defaults import lent_answers
from viscometry.ingest.reading.sheet import Asked, Piece, Sheet
from viscometry.ingest.remedies import SKIP, Question, with_settings
from viscometry.lab.layout import Files, defaults_for
from viscometry.lab.problems import CODES, TYPED, Answer, InputError, Problem

_CONTRADICTED = "contradicted"  # its first answer keeps what was applied, and each other one must change that
_MOST_TRIED = 10  # questions of one file; each answer costs another reading of it
# What stands for a typed value in a trial.
_EXAMPLES = {"T": "25 °C", "sample": "A", "solute": "A", "solvent": "water", "x1": "0.5", "w1": "0.5"}


class Outcome(NamedTuple):
    """What one reading of a file gave."""

    numbers: str  # all that can change a result
    points: int
    questions: frozenset[object]  # their keys
    errors: int  # that are no questions


@dataclass(frozen=True)
class Settled:
    problems: list[tuple[Sheet, Problem]]
    unanswered: list[Piece]  # whose points rest on an open question


def outcome_of(sheets: Sequence[Sheet]) -> Outcome:
    rows = []
    for sheet in sheets:
        points: dict[object, int] = {}
        dates: dict[str, int] = {}
        for entry in sheet.entries:
            identity = entry.state.identity
            instrument = sheet.options.lab.instruments.get(identity.typed_instrument)
            # A date counts where it picks a calibration or a blank, or keeps runs apart.
            date: object = (
                identity.date
                if (instrument is None and entry.timings.t) or (instrument and instrument.is_dated)
                else ""
            )
            if identity.concentrations and not date:
                date = dates.setdefault(identity.date, len(dates))
            point = points.setdefault(identity, len(points))
            rows.append((point, identity._replace(date=""), date, list(entry.timings.t), entry.state[2:]))
    keys = frozenset(asked.question.key for sheet in sheets for asked in sheet.asked)
    errors = sum(CODES[note.code] == "error" for sheet in sheets for note in sheet.notes)
    return Outcome(repr(rows), len(rows), keys, errors)


def settle(sheets: Sequence[Sheet], read_with: Callable[[str], Sequence[Sheet]], files: Files) -> Settled:
    """Return the file's questions as problems. `read_with` reads the file again with one more setting."""
    alike: dict[object, list[tuple[Sheet, Asked]]] = {}
    for sheet in sheets:
        for asked in sheet.asked:
            alike.setdefault(asked.question.key, []).append((sheet, asked))
    settled = Settled([], [])
    present = outcome_of(sheets) if alike else None
    for number, occurrences in enumerate(alike.values()):
        sheet, (question, line, _) = occurrences[0]
        assert present
        outcomes = _try_answers(question, present, sheet, read_with) if number < _MOST_TRIED else {}
        is_an_error = CODES[question.code] == "error"
        all_work = len(outcomes) == len({answer.text for answer in question.answers}) > 1
        is_harmless = (
            not is_an_error
            and question.code != _CONTRADICTED
            and all_work
            and all(o.numbers == present.numbers for o in outcomes.values())
        )
        lent = lent_answers(sheet.place.file, files)
        answers = [replace(answer, setting=with_settings(answer.setting, lent)) for answer in outcomes]
        problem = replace(as_problem(question, answers, sheet.place.file, line), harmless=is_harmless)
        settled.problems.append((sheet, problem))
        if not is_harmless and not is_an_error:
            settled.unanswered.extend(piece for _, asked in occurrences for piece in asked.pieces)
    return settled


def _try_answers(
    question: Question, present: Outcome, sheet: Sheet, read_with: Callable[[str], Sequence[Sheet]]
) -> dict[Answer, Outcome]:
    """Return the answers that end the question and leave the file no worse off. Of those with one text, the best."""
    best: dict[str, tuple[Answer, Outcome]] = {}
    for answer in question.answers:
        for setting in _with_examples(answer.setting, sheet):
            try:
                outcome = outcome_of(read_with(setting))
            except InputError:
                continue
            leads_on = outcome.points or outcome.questions - present.questions or len(present.questions) > 1
            is_a_dead_end = any(key[0] == "no-table" for key in outcome.questions)  # type: ignore[index]
            works = question.key not in outcome.questions and outcome.errors <= present.errors + outcome.points // 2
            if question.code == _CONTRADICTED and any(other.numbers == outcome.numbers for _, other in best.values()):
                works = False
            if answer == SKIP or (works and leads_on and not is_a_dead_end):
                if answer.text not in best or len(outcome.questions) < len(best[answer.text][1].questions):
                    best[answer.text] = answer, outcome
                break
    return dict(best.values())


def _with_examples(setting: str, sheet: Sheet) -> list[str]:
    """Return a setting with each value that stands in for a typed one."""
    if TYPED not in setting:
        return [setting]
    key = setting.partition(" ")[0]  # any that has no example is an instrument's name
    if key == "components":
        examples = ["water", "ethanol + water", "ethanol + methanol + water"]
        examples += [
            " + ".join([*dict.fromkeys(named), "heptane"])
            for block in sheet.blocks[:1]
            if (named := [c.which for c in block.columns if c.field in "xwm" and c.which and not c.which.isdigit()])
        ]
    else:
        examples = [_EXAMPLES.get(key) or next(iter(sheet.options.lab.instruments), "UB-1")]
    return [setting.replace(TYPED, f'"{example}"') for example in examples]


def as_problem(question: Question, answers: Sequence[Answer], file: str, line: int) -> Problem:
    """Return a question with those of its answers that are offered. Without any it is a plain warning or error."""
    placed = tuple(replace(answer, put_in=defaults_for(file)[-1]) for answer in answers)
    if not placed:
        return Problem(file, line, question.code, str(question))
    message = _message(question, placed)
    return Problem(file, line, question.code, message, question.question, placed, finding=str(question))


def _message(question: Question, answers: Sequence[Answer]) -> str:
    offered = "; or ".join(
        f"{' with '.join(f'`{line}`' for line in answer.setting.splitlines())} ({answer.text})" for answer in answers
    )
    return f"{question} {question.question} Put {offered} in this file's [[files]] block of defaults.toml."
