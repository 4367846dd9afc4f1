"""Open questions with the lines to paste for each answer, as the terminal and the front page show them."""

import json
import re
from collections.abc import Iterable, Iterator

from viscometry.lab import layout
from viscometry.lab.problems import TYPED, UNANSWERED, Answer, Problem, in_order
from viscometry.report.typed_text import typed

FILE = "questions.csv"
FLAG_EXPLAINED = (
    f'A point with the flag "{UNANSWERED}" rests on an open question, so its value may change with the answer. '
    f"The questions are in {layout.REPORTS}/{FILE}."
)


def open_questions(problems: Iterable[Problem]) -> list[Problem]:
    """Return the problems that a person has yet to answer, the gravest first."""
    return in_order(problem for problem in problems if problem.is_question)


def is_for_a_block(answer: Answer) -> bool:
    """Return whether the answer belongs in the [[files]] block of the file that is asked about."""
    return answer.put_in.endswith(f"/{layout.DEFAULTS}")


def label(answer: Answer) -> str:
    """Return the answer's words, with a hint if its lines are not complete as they stand."""
    if re.search(f"{re.escape(TYPED)}(?! =)", answer.setting):  # as a value, not as a key
        return f"{answer.text} (type it in place of the ?)"
    return answer.text


def lines_to_paste(file: str, answer: Answer) -> str:
    """Return what gives the answer when it is added to the end of the file `put_in`.

    The block has `names`, since a `pattern` would also match a file of that name in a subfolder.

    >>> print(lines_to_paste("raw_data/march/run [2].csv", Answer("UB", 'instrument = "UB"', "raw_data/defaults.toml")))
    [[files]]
    names = ["march/run [2].csv"]
    instrument = "UB"
    """
    if not is_for_a_block(answer):
        return answer.setting
    name = file.removeprefix(answer.put_in.removesuffix(layout.DEFAULTS))
    return f"[[files]]\nnames = [{json.dumps(name, ensure_ascii=False)}]\n{answer.setting}"


def answers_by_place(question: Problem) -> dict[str, list[Answer]]:
    """Return the answers under the name of the file that takes them."""
    by_place: dict[str, list[Answer]] = {}
    for answer in question.answers:
        is_outside = answer.put_in.startswith(f"{layout.OUTSIDE}/")
        place = f"the {layout.DEFAULTS} beside the file" if is_outside else answer.put_in
        by_place.setdefault(place, []).append(answer)
    return by_place


def for_terminal(problem: Problem, encoding: str) -> Iterator[str]:
    """Yield the lines that tell of a problem. Those of an answer can be pasted as they are, with their label."""
    if not problem.is_question:
        yield str(problem)
        return
    yield f"{problem.severity}: {problem.place}: {problem.without_answers}"
    for place, answers in answers_by_place(problem).items():
        yield f"  Add {'one of these' if len(answers) > 1 else 'this'} to the end of {place}:"
        for answer in answers:
            lines = lines_to_paste(problem.file, answer)
            if answer.put_in.endswith(".toml"):
                lines = _escaped(lines, encoding)
            yield ""
            yield f"    # {typed(label(answer))}"
            yield from (f"    {line}" for line in lines.split("\n"))
        yield ""


def _escaped(toml: str, encoding: str) -> str:
    r"""Return TOML of the same meaning that a console with this encoding can show.

    >>> print(_escaped('units."ϑ" = "°C"', "ascii"))
    units."\u03D1" = "\u00B0C"
    """

    def shown(match: re.Match[str]) -> str:
        letter = match[0]
        if letter.isprintable() and letter.encode(encoding, "ignore").decode(encoding) == letter:
            return letter
        return f"\\u{ord(letter):04X}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08X}"

    return re.sub(r"[^\x00-\x7e]", shown, toml)
