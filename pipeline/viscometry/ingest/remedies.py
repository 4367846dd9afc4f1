"""Questions as the reader raises them, and the lines of defaults.toml that may answer them."""

import json
import re
import tomllib
from collections.abc import Iterable
from typing import Any, NamedTuple

from viscometry.lab.problems import Answer, InputError
from viscometry.lab.units import normalised

CORRECT_OR_EXCLUDE = "Correct it, or list the line in raw_data/exclusions.csv."


class QuestionKey(NamedTuple):
    """What makes two questions the same one, wherever in a file they come up."""

    code: str
    question: str
    answers: tuple[Answer, ...]


class Question(InputError):
    """Something that only a person can settle. Its answers are candidates until `ingest.questions` has tried them."""

    def __init__(
        self,
        code: str,
        finding: str,
        question: str,
        answers: Iterable[Answer],
        line: int = 0,
        about: Iterable[object] = (),
    ) -> None:
        super().__init__(finding, code, line, about)
        self.question = question
        self.answers = tuple(dict.fromkeys(answers))

    @property
    def key(self) -> QuestionKey:
        """Return the question without its finding and its line."""
        return QuestionKey(self.code, self.question, self.answers)


def spelling(heading: str) -> str:
    """Return the form in which a heading or a cell is matched to its key in defaults.toml."""
    return normalised(heading).lstrip("# ")


def setting(key: str, value: str | bool | list[str], of: str | None = None) -> str:
    r"""Return a line for defaults.toml. It has no backtick, so that a message can put it between two.

    >>> print(setting("columns", "T [°C]", of="T [$^\\circ$C]"))
    columns."T [$^\\circ$C]" = "T [°C]"
    """
    if of is not None:
        key = f"{key}.{_toml(spelling(of))}"
    return f"{key} = {_toml(value)}"


def with_settings(lines: str, more: dict[str, Any]) -> str:
    """Return some lines for defaults.toml, followed by a line for each further setting that they do not replace.

    >>> print(with_settings('units.T = "K"', {"units": {"T": "°C", "p": "bar"}, "decimal": ","}))
    units.T = "K"
    units."p" = "bar"
    decimal = ","
    """
    given = tomllib.loads(lines)
    added = []
    for key, value in more.items():
        if isinstance(value, dict):
            added += [setting(key, inner, of=name) for name, inner in value.items() if name not in given.get(key, {})]
        elif key not in given:
            added.append(setting(key if key.isidentifier() else _toml(key), value))
    return "\n".join([lines, *added])


def _toml(value: str | bool | list[str]) -> str:
    """Return a value as TOML, with backticks and the delete character escaped."""
    return re.sub("[`\x7f]", lambda odd: f"\\u{ord(odd[0]):04x}", json.dumps(value, ensure_ascii=False))


def read_column_as(heading: str, target: str, text: str) -> Answer:
    """Return the answer, worded as `text`, that reads a column as if it were headed `target`."""
    return Answer(text, setting("columns", target, of=heading))


def ignore_column(heading: str, text: str = "Leave it out") -> Answer:
    """Return the answer that leaves a column out."""
    return read_column_as(heading, "ignore", text)


def ignore_text(text: str, answer: str = "It is not about this run") -> Answer:
    """Return the answer that a cell or a name says nothing of the run."""
    return Answer(answer, setting("ignore", True, of=text))


def read_text_as(text: str, replacement: str, answer: str) -> Answer:
    """Return the answer that reads one text as another."""
    return Answer(answer, setting("read_as", replacement, of=text))


def typed(key: str, text: str) -> Answer:
    """Return the answer for which a person types the value of a field."""
    return Answer(text, setting(key, "?"))


SKIP = Answer("It is not a run", setting("skip", True))
