"""The answers to a question as buttons, and what a click on one adds to a file's answers."""

import csv
from dataclasses import dataclass
from typing import Any

from flask import url_for
from werkzeug.datastructures import MultiDict

from viscometry.ingest.defaults import files_block
from viscometry.ingest.exclusions import COLUMNS
from viscometry.lab import layout
from viscometry.lab.problems import TYPED, Answer, InputError, Problem
from viscometry.page import forms
from viscometry.page.answers.form import BOXES, as_the_form_holds, parse_setting
from viscometry.page.answers.store import Answers, merged
from viscometry.page.preview import RunFile
from viscometry.reduction.copies.decisions import for_the_other_file
from viscometry.report.questions import is_for_a_block
from viscometry.workflow import snapshot
from viscometry.workflow.storage import key_of

_TO_BE_TYPED = TYPED.strip('"')


@dataclass(frozen=True)
class TypedBox:
    """Where a person types a value that the answer leaves open."""

    name: str  # in the form
    keys: tuple[str, ...]  # lead to that value in the setting
    example: str


@dataclass(frozen=True)
class Button:
    """One answer on the screen. It has a setting, a link or, if the page cannot give the answer here, advice."""

    text: str
    setting: str = ""  # what a click adds to the file's answers
    boxes: tuple[TypedBox, ...] = ()
    link: str = ""  # the screen on which the answer is given
    advice: str = ""


def buttons_for(file: RunFile, question: Problem) -> list[Button]:
    """Return a button for each answer, for the screen of `file`. The question may be about another file."""
    return [_button(file, question.file, answer) for answer in question.answers]


def _button(file: RunFile, asked_about: str, answer: Answer) -> Button:
    if answer.put_in == layout.EXCLUSIONS:
        return _exclusion_button(file, answer)
    if is_for_a_block(answer):
        for_this_file = answer if asked_about == file.name else for_the_other_file(answer, asked_about, file.name)
        if for_this_file:
            return Button(answer.text, for_this_file.setting, _boxes(for_this_file.setting))
        if snapshot.run_files([asked_about]):
            return Button(answer.text, link=url_for("run_files.page", name=asked_about))
        return Button(answer.text, advice=f"Put `{answer.setting}` in its [[files]] block of {answer.put_in}.")
    return Button(answer.text, advice=f"Put `{answer.setting}` in {answer.put_in}.")


def _exclusion_button(file: RunFile, answer: Answer) -> Button:
    """Return a link to the form that excludes a reading. It fills in all but who does so."""
    first_row, *further_rows = answer.setting.split("\n")
    cells = next(csv.reader([first_row]))
    row = {column: cell for column, cell in zip(COLUMNS, cells, strict=False) if cell not in ("", _TO_BE_TYPED)}
    name = f"{layout.RAW_DATA}/{row['file'].removeprefix(f'{layout.RAW_DATA}/')}"
    if file.is_new and name == file.name:
        return Button(answer.text, advice="Save the file first, and then give this answer.")
    is_one_place = row["line"].isdecimal() if "line" in row else "sheet" not in row
    if further_rows or not is_one_place:  # the form takes one timing, one line or the file
        return Button(answer.text, advice=f"Add `{answer.setting}` to {answer.put_in}, with who, when and why.")
    scope = next((column for column in ("timing", "line") if column in row), "file")
    filled_in: dict[str, Any] = {column: row.get(column) for column in ("line", "timing", "sheet", "why")}
    return Button(answer.text, link=url_for("run_files.page", name=name, scope=scope, **filled_in))


def _keys_to_type(settings: Answers) -> list[tuple[str, ...]]:
    """Return the keys whose values a person types. A key may itself be a question mark, as a heading may.

    >>> _keys_to_type({"T": "?", "read_as": {"No. 7": "?"}, "columns": {"?": "ignore"}})
    [('T',), ('read_as', 'No. 7')]
    """
    paths: list[tuple[str, ...]] = []
    for key, value in settings.items():
        if isinstance(value, dict):
            paths += [(key, *inner) for inner in _keys_to_type(value)]
        elif value == _TO_BE_TYPED:
            paths.append((key,))
    return paths


def _boxes(setting: str) -> tuple[TypedBox, ...]:
    """Return a box for each value that the setting leaves to be typed."""
    settings = parse_setting(setting)
    examples: dict[tuple[str, ...], str] = {(key,): box.example for key, box in BOXES.items()}
    return tuple(
        TypedBox(f"typed-{key_of(repr(settings), keys)}", keys, examples.get(keys, ""))
        for keys in _keys_to_type(settings)
    )


def after_a_click(answers: Answers, form: MultiDict[str, str]) -> Answers:
    """Return the answers with that of the button that sent the form. Raises InputError if it cannot be used."""
    setting = form.get("setting", "")
    clicked = parse_setting(setting)
    for box in _boxes(setting):
        *outer_keys, last_key = box.keys
        table = clicked
        for key in outer_keys:
            table = table[key]
        table[last_key] = forms.text(box.name)
        if not table[last_key]:
            raise InputError("Type the answer in the box beside the button.")
    if files_block(clicked).answers != clicked:
        raise InputError("An answer cannot say which files it is for. Reload the page.")
    return as_the_form_holds(merged(answers, clicked))
