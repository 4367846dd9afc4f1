"""raw_data/exclusions.csv: files, lines and timings that are withdrawn, with who, when and why."""

import re
import unicodedata
from dataclasses import dataclass

from viscometry.ingest import text
from viscometry.lab.layout import CALIBRATION, EXCLUSIONS, RAW_DATA, whole
from viscometry.lab.problems import InputError, Problem
from viscometry.lab.toml_input import nearest

COLUMNS = ("file", "line", "timing", "who", "when", "why", "sheet")
_SYNONYMS = {
    "date": "when",
    "reason": "why",
    "operator": "who",
    "author": "who",
    "by": "who",
    "row": "line",
    "repeat": "timing",
}


@dataclass(frozen=True)
class Exclusion:
    file: str  # as file_key gives it
    sheet: str
    lines: tuple[int, int] | None  # first and last; None for the whole file
    timing: int  # position among the times of the line; 0 for all
    who: str
    when: str
    why: str
    row: int  # of exclusions.csv

    def covers(self, sheet: str, line: int, position: int) -> bool:
        on_sheet = not self.sheet or not sheet or self.sheet.casefold() == sheet.casefold()
        return on_sheet and (not self.lines or self.lines[0] <= line <= self.lines[1]) and self.timing in (0, position)

    @property
    def signature(self) -> str:
        return f"by {self.who or '(nobody named)'} on {self.when or '(no date)'}: {self.why or '(no reason given)'}"


def file_key(name: str) -> str:
    """
    >>> file_key("March\\\\Run 7.csv") == file_key("raw_data/march/run 7.csv")
    True
    """
    key = unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./").casefold()
    return key if key.startswith((f"{RAW_DATA}/", f"{CALIBRATION}/")) else f"{RAW_DATA}/{key}"


def read_exclusions(content: bytes) -> tuple[list[Exclusion], list[Problem]]:
    try:
        lines = re.split(r"\r\n|\r|\n", text.decode(whole(content))[0])
        rows = [
            row
            for row in text.split(lines, _delimiter(lines))
            if any(row[1]) and not row[1][0].startswith(("#", "sep="))
        ]
        header = [_SYNONYMS.get(cell.lower(), cell.lower()) for cell in rows[0][1]] if rows else ["file"]
        for name in [*header, *["(none)"] * ("file" not in header)]:
            if name and name not in COLUMNS:
                raise InputError(
                    f'"{name}" is not a column here. {nearest(name, COLUMNS)} The first line should be '
                    f"{','.join(COLUMNS[:6])}."
                )
    except InputError as error:
        return [], [Problem(EXCLUSIONS, 0, "bad-exclusion", f"{error} Nothing is withdrawn until this is mended.")]
    exclusions, problems = [], []
    for number, cells in rows[1:]:
        row = dict.fromkeys(COLUMNS, "") | dict(zip(header, cells, strict=False))
        row["why"] = ", ".join(filter(None, [row["why"], *cells[len(header) :]]))
        span = re.fullmatch(r"(\d{1,9})(?:\.0)?(?: ?[-–] ?(\d{1,9}))?|", row["line"])
        timing = re.fullmatch(r"t?([1-9]\d{0,3})(?:\.0)?|", row["timing"].lower())
        if not (row["file"] and span and timing) or (row["timing"] and not row["line"]):
            message = (
                "Give the file, then its line (or 5-9), then the number of the timing in that line. "
                "Nothing was withdrawn."
            )
            problems.append(Problem(EXCLUSIONS, number, "bad-exclusion", message))
            continue
        lines_withdrawn = (int(span[1]), int(span[2] or span[1])) if span[1] else None
        signed = row["who"], row["when"], row["why"]
        exclusions.append(
            Exclusion(file_key(row["file"]), row["sheet"], lines_withdrawn, int(timing[1] or 0), *signed, number)
        )
        if not all(signed):
            problems.append(
                Problem(EXCLUSIONS, number, "check-exclusion", "It was applied, but add who, when and why.")
            )
    return exclusions, problems


def _delimiter(lines: list[str]) -> str:
    header = next((line for line in lines if "file" in line.lower() and not line.startswith("#")), "")
    return max(",;\t", key=header.count)
