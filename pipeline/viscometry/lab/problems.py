"""Findings for the people at the bench. Each says where, what was found and what to do."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

SEVERITIES = ("error", "warning", "note")

# docs/reports.md says what each means.
_CODES = {
    "error": """
        unreadable-file file-changing no-table ambiguous-column missing-unit missing-field bad-row bad-composition
        bad-settings bad-exclusion unknown-instrument no-calibration ambiguous-calibration density-needed
        no-solution name-clash conflicting-statement internal-error
    """,
    "warning": """
        bad-timing bad-value bad-date guessed contradicted passed-over-line unknown-compound duplicate-run
        check-exclusion
        calibration-fit outside-calibration time-outside-calibration calibration-expired spread drift short-time
        outlier far-from-reference frozen boiling implausible-density off-trend unclear-state assumed-slope
        repeats-disagree reference-end-point doubtful-end-point implausible-molar-mass
        assumed-pressure ideal-mixing extrapolated-density possible-copy
        densities-disagree unused-density near-density
        no-blank not-derived outside-usable-range methods-disagree
        determinability unknown-product-type outside-specification calibration-without-angle
    """,
    "note": """
        unknown-file unknown-column assumed passed-over excluded no-density no-end-point too-few-points
        missing-constant poor-fit no-determinability density-file reference-run
    """,
}
CODES = {code: severity for severity, codes in _CODES.items() for code in codes.split()}

MACHINE_FAULTS = (MemoryError, ImportError, OSError)  # which say nothing about a file, and so fail the job
UNANSWERED = "unanswered"  # the flag of a published point that rests on an open question
TYPED = '"?"'  # in a setting, it stands for a value that the person types


@dataclass(frozen=True, order=True)
class Answer:
    """One way to settle a question."""

    text: str  # in a chemist's words
    setting: str  # the lines that give this answer: TOML, or a row of exclusions.csv in its usual columns
    put_in: str = ""  # the file that takes them, from the top of the lab


@dataclass(frozen=True, order=True)
class Problem:
    """An error, a warning or a note. One with answers is a question, which only a person can settle."""

    file: str
    line: int  # 0 if it is about the whole file
    code: str
    message: str  # all of it, with the settings of any answers
    question: str = ""
    answers: tuple[Answer, ...] = ()
    harmless: bool = False  # it was found to change no number, so it is only a note
    finding: str = ""  # of a question: what was found, without the question and the settings
    # What the message says in words, for the code. Two problems with one message are the same problem.
    sheet: str = field(default="", compare=False)  # of a workbook that has several
    timing: int = field(default=0, compare=False)  # the number, within its line, of the time that it is about
    other_files: tuple[str, ...] = field(default=(), compare=False)  # that it is about too, such as a copy's original
    cell_texts: tuple[str, ...] = field(default=(), compare=False)  # the cells or headings that it quotes
    column: int | None = field(default=None, compare=False)  # of a time that cannot be read, from 0

    @property
    def is_question(self) -> bool:
        """Whether a person must choose one of its answers."""
        return bool(self.question and self.answers) and not self.harmless

    @property
    def without_answers(self) -> str:
        """The text to show where the answers are listed beside it."""
        return f"{self.finding} {self.question}" if self.finding else self.message

    @property
    def first_sentence(self) -> str:
        """The start of its message, for where there is room for only one line."""
        return self.message.partition(". ")[0].rstrip(".") + "."

    @property
    def place(self) -> str:
        """Its file and line, as a message gives them."""
        return f"{self.file}, line {self.line}" if self.line else self.file

    @property
    def severity(self) -> str:
        """One of `SEVERITIES`."""
        return "note" if self.harmless else CODES[self.code]

    def on_sheet(self, sheet: str) -> "Problem":
        """Return the problem with the name of its sheet, if its file has several."""
        if not sheet:
            return self
        where = f'Sheet "{sheet}": '
        finding = where + self.finding if self.finding else ""
        return replace(self, message=where + self.message, finding=finding, sheet=sheet)

    def __str__(self) -> str:
        return f"{self.severity}: {self.place}: {self.message}"


class InputError(ValueError):
    """Something that a person supplied cannot be used. The message says what to do about it.

    `about` has the cells or headings that the message quotes.
    """

    def __init__(self, message: str, code: str = "bad-settings", line: int = 0, about: Iterable[object] = ()) -> None:
        super().__init__(message)
        self.code = code
        self.line = line
        self.about = tuple(about)

    def at(self, file: str, line: int = 0) -> Problem:
        """Return the error as a problem of a file. `line` counts only if the error has none."""
        return Problem(file, self.line or line, self.code, str(self))


def internal_error(file: str, what: str, error: Exception) -> Problem:
    """Return the problem for a fault of the program. `what` is the step that failed, such as "Reading it".

    A fault of the machine is raised again instead: it says nothing about the item, and must not be remembered.
    """
    if isinstance(error, MACHINE_FAULTS):
        raise error
    detail = f"{type(error).__name__}: {str(error)[:200]}"
    return Problem(file, 0, "internal-error", f"{what} failed in the program itself ({detail}). Please report this.")


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    """Return each problem once, the gravest first."""
    return sorted(set(problems), key=lambda problem: (SEVERITIES.index(problem.severity), problem))


def listed(items: Iterable[object], most: int = 6) -> str:
    """Return the different items as one text that names at most so many.

    >>> listed(range(1, 9), 3)
    '1, 2, 3 and 5 more'
    """
    texts = list(dict.fromkeys(map(str, items)))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
