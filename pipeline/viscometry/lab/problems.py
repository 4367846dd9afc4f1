"""Findings for the people at the bench. Each says where, what was found and what to do."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning", "note"]
SEVERITIES = ("error", "warning", "note")

CODES: dict[str, tuple[Severity, str]] = {
    "unreadable-file": ("error", "The file is damaged, locked, past a limit or not of its stated format."),
    "file-changing": ("error", "The file was still being written. The next run reads it."),
    "no-table": ("error", "No table of times or viscosities was found."),
    "ambiguous-column": ("error", "A column could mean more than one thing."),
    "missing-unit": ("error", "A unit is absent or unknown. Units are never guessed."),
    "missing-field": ("error", "The temperature, instrument, sample or composition is not given."),
    "bad-row": ("error", "A row cannot be used."),
    "bad-composition": ("error", "Fractions do not sum to 1, or do not match the components."),
    "bad-settings": ("error", "A TOML file has a wrong key or value."),
    "bad-exclusion": ("error", "A row of exclusions.csv cannot be read."),
    "unknown-instrument": ("error", "There is no usable calibration file of that name."),
    "no-calibration": ("error", "No usable calibration applies to the run."),
    "ambiguous-calibration": ("error", "The run has no date, and more than one calibration could apply."),
    "density-needed": ("error", "A falling or rolling body needs the sample's density."),
    "no-solution": ("error", "The working equation has no physical answer."),
    "internal-error": ("error", "A fault in the program cost this one item."),
    "bad-timing": ("warning", "One timing cannot be read. The point stands on the others."),
    "bad-value": ("warning", "A density or an uncertainty cannot be read. The point stands without it."),
    "bad-date": ("warning", "The date cannot be read or its order is unclear, so the run counts as undated."),
    "passed-over-line": ("warning", "A line that may matter was not used."),
    "unknown-compound": ("warning", "A name is not safely known, so it has no molar mass or reference data."),
    "duplicate-run": ("warning", "The same run stands in another file and counts once."),
    "check-exclusion": ("warning", "An exclusion matches nothing, or lacks who, when or why."),
    "calibration-fit": ("warning", "Some calibration runs or densities were not used, or fit poorly."),
    "outside-calibration": ("warning", "T or p is outside the calibrated range. The nearest calibration was used."),
    "time-outside-calibration": ("warning", "The time is outside the calibrated range."),
    "calibration-expired": ("warning", "The run is later than the calibration's valid_until."),
    "spread": ("warning", "The repeats differ by more than the repeatability limit."),
    "drift": ("warning", "The repeats rise or fall steadily."),
    "short-time": ("warning", "The flow is too short for a constant without a kinetic-energy correction."),
    "outlier": ("warning", "A timing failed both Grubbs's test and the repeatability limit, and was left out."),
    "far-from-reference": ("warning", "A pure liquid is far from its reference value."),
    "frozen": ("warning", "The sample would be solid at this temperature."),
    "boiling": ("warning", "The sample would boil at this temperature and pressure."),
    "implausible-density": ("warning", "A measured density is far from the calculated one."),
    "off-trend": ("warning", "A point is off the trend of its own series."),
    "unknown-file": ("note", "The file is of no known format."),
    "unknown-column": ("note", "A column was not used."),
    "assumed": ("note", "How a column, a code page or a synonym was understood."),
    "passed-over": ("note", "A sheet, a row without timings or a block of gas data was not used."),
    "excluded": ("note", "Withdrawn in exclusions.csv."),
    "no-density": ("note", "With no density, only one of the two viscosities is reported."),
    "no-end-point": ("note", "A pure liquid's value is missing, so deviations and mixing laws are too."),
    "too-few-points": ("note", "There are too few points for a fit."),
    "missing-constant": ("note", "A model lacks a constant, which calibration/compounds.toml can supply."),
    "poor-fit": ("note", "A fit did not converge, or the data do not determine its parameters."),
}


@dataclass(frozen=True, order=True)
class Problem:
    file: str
    line: int  # 0 for the file as a whole
    code: str
    message: str

    @property
    def severity(self) -> Severity:
        return CODES[self.code][0]

    def __str__(self) -> str:
        return f"{self.severity}: {self.file}{f', line {self.line}' if self.line else ''}: {self.message}"


class InputError(ValueError):
    """Something that a person supplied cannot be used. The message says what to do about it."""

    def __init__(self, message: str, code: str = "bad-settings", line: int = 0) -> None:
        super().__init__(message)
        self.code, self.line = code, line

    def at(self, file: str, line: int = 0) -> Problem:
        return Problem(file, self.line or line, self.code, str(self))


def internal_error(file: str, what: str, error: Exception) -> Problem:
    detail = f"{type(error).__name__}: {str(error)[:200]}"
    return Problem(file, 0, "internal-error", f"{what} failed in the program itself ({detail}). Please report this.")


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    """Each problem once, the gravest first."""
    return sorted(set(problems), key=lambda problem: (SEVERITIES.index(problem.severity), problem))


def listed(items: Iterable[object], most: int = 6) -> str:
    """
    >>> listed(range(1, 9), 3)
    '1, 2, 3 and 5 more'
    """
    texts = list(dict.fromkeys(map(str, items)))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
