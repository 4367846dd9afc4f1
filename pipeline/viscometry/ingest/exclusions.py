"""raw_data/exclusions.csv: files, lines and timings that are withdrawn, with who, when and why."""

import re
import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches

from viscometry.ingest.formats.delimited import split
from viscometry.ingest.grid import Row
from viscometry.lab.encoding import decode, not_utf8
from viscometry.lab.layout import CALIBRATION, EXCLUSIONS, RAW_DATA, whole
from viscometry.lab.problems import InputError, Problem, listed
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
    "lines": "line",
    "file name": "file",
    "filename": "file",
}
_FILE_NAME = re.compile(r"\.[A-Za-z]{2,4}$")
_LONGEST_TITLE = 100  # lines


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
        decoded = decode(whole(content))
        header, rows = _table(re.split(r"\r\n|\r|\n", decoded.text))
    except InputError as error:
        return [], [Problem(EXCLUSIONS, 0, "bad-exclusion", str(error))]
    exclusions, problems = [], []
    if decoded.assumed:
        problems.append(Problem(EXCLUSIONS, 0, "guessed" if decoded.is_doubtful else "assumed", not_utf8(decoded)))
    if extra := [f'"{name}"' for name in header if name and name not in COLUMNS]:
        problems.append(Problem(EXCLUSIONS, 0, "unknown-column", f"Not used: {listed(extra)}."))
    for number, cells in rows:
        row = dict.fromkeys(COLUMNS, "") | dict(zip(header, cells, strict=False))
        row["why"] = ", ".join(filter(None, [row["why"], *cells[len(header) :]]))
        span = re.fullmatch(r"(\d{1,9})(?:\.0)?(?: ?[-–] ?(\d{1,9}))?|", row["line"])
        timing = re.fullmatch(r"t?([1-9]\d{0,3})(?:\.0)?|", row["timing"].lower())
        if not (row["file"] and span and timing) or (row["timing"] and not row["line"]):
            message = "Give the file, then its line (or 5-9), then the number of the timing in that line."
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


def _table(lines: list[str]) -> tuple[list[str], list[Row]]:
    """The names of the columns and the rows under them, without titles and comments."""
    start, delimiter, header = header_of(lines)
    rows = [(line, cells) for line, cells in split(lines, delimiter) if any(cells) and not _is_comment(cells[0])]
    above = [cells for line, cells in rows if line <= start and not cells[0].startswith("sep=")]
    if any(_FILE_NAME.search(cells[0]) and any(cells[1:]) for cells in above) or (above and start == len(lines)):
        raise InputError(f"The rows need a line of headings above them: {','.join(COLUMNS[:6])}.")
    rows = [(line, cells) for line, cells in rows if line > start + 1]
    # A misspelt "line" must not pass for an extra column, or the whole file would be withdrawn.
    absent = [name for name in ("line", "timing", "sheet") if name not in header]
    for i, name in enumerate(header):
        if name and name not in COLUMNS:
            numbers = any(re.fullmatch(r"[\d-]{1,7}", cells[i]) for _, cells in rows if i < len(cells))
            if get_close_matches(name, absent, cutoff=0.7) or (numbers and "line" in absent):
                raise InputError(f'"{name}" is not a column here. {nearest(name, COLUMNS)}')
    return header, rows


def header_of(lines: list[str]) -> tuple[int, str, list[str]]:
    """Its index, its delimiter and the names of its columns. Without one, the index is past the end."""
    found = (
        (min(len(set(names) & set(COLUMNS)), 2), not line.startswith("#"), -index, delimiter)
        for index, line in enumerate(lines[:_LONGEST_TITLE])
        for delimiter in (max(",;\t", key=line.count),)
        if "file" in (names := _names(line, delimiter))
    )
    _, _, index, delimiter = max(found, default=(0, False, -len(lines), ","))
    return -index, delimiter, _names(lines[-index], delimiter) if -index < len(lines) else []


def _names(line: str, delimiter: str) -> list[str]:
    names = (cell.lower().lstrip("# ") for _, cells in split([line], delimiter) for cell in cells)
    return [_SYNONYMS.get(name, name) for name in names]


def _is_comment(first: str) -> bool:
    """
    >>> [_is_comment(cell) for cell in ("#12 oil.csv", "# run 7.csv", "#checked in March")]
    [False, True, True]
    """
    return first.startswith("#") and not (re.match(r"#[^\s#]", first) and _FILE_NAME.search(first))
