"""raw_data/exclusions.csv: files, lines and timings that are excluded, with who, when and why."""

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
_LINES = re.compile(r"(?P<first>\d{1,9})(?:\.0)?(?: ?[-–] ?(?P<last>\d{1,9}))?|")  # "5", "5.0", "5-9" or nothing
_TIMING = re.compile(r"t?(?P<number>[1-9]\d{0,3})(?:\.0)?|")  # "2", "t2", "2.0" or nothing
_LONGEST_TITLE = 100  # lines


@dataclass(frozen=True)
class Exclusion:
    """One row of exclusions.csv."""

    file: str  # as file_key gives it
    sheet: str
    lines: tuple[int, int] | None  # first and last; None for the whole file
    timing: int  # position among the times of the line; 0 for all
    who: str
    when: str
    why: str
    row: int  # of exclusions.csv

    def covers(self, sheet: str, line: int, position: int) -> bool:
        """Tell whether it excludes a reading of its file. `position` is that among the times of the line."""
        on_sheet = not self.sheet or not sheet or self.sheet.casefold() == sheet.casefold()
        first, last = self.lines or (line, line)
        return on_sheet and first <= line <= last and self.timing in (0, position)

    @property
    def signature(self) -> str:
        """Who excluded it, when and why, as a message gives them."""
        return f"by {self.who or '(nobody named)'} on {self.when or '(no date)'}: {self.why or '(no reason given)'}"


def file_key(name: str) -> str:
    """Return the form in which two paths of run files are compared.

    >>> file_key("March\\\\Run 7.csv") == file_key("raw_data/march/run 7.csv")
    True
    """
    key = unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./").casefold()
    return key if key.startswith((f"{RAW_DATA}/", f"{CALIBRATION}/")) else f"{RAW_DATA}/{key}"


def read_exclusions(content: bytes) -> tuple[list[Exclusion], list[Problem]]:
    """Return the exclusions in the content of exclusions.csv, and its problems."""
    try:
        decoded = decode(whole(content))
        header, rows = _table(re.split(r"\r\n|\r|\n", decoded.text))
    except InputError as error:
        return [], [Problem(EXCLUSIONS, 0, "bad-exclusion", str(error))]
    exclusions = []
    problems = []
    if decoded.assumed:
        problems.append(Problem(EXCLUSIONS, 0, "guessed" if decoded.is_doubtful else "assumed", not_utf8(decoded)))
    if extra := [f'"{name}"' for name in header if name and name not in COLUMNS]:
        problems.append(Problem(EXCLUSIONS, 0, "unknown-column", f"Not used: {listed(extra)}."))
    for number, cells in rows:
        exclusion = _exclusion_in(cells, header, number)
        if not exclusion:
            message = "Give the file, then its line (or 5-9), then the number of the timing in that line."
            problems.append(Problem(EXCLUSIONS, number, "bad-exclusion", message))
            continue
        exclusions.append(exclusion)
        if not (exclusion.who and exclusion.when and exclusion.why):
            message = "It was applied, but add who, when and why."
            problems.append(Problem(EXCLUSIONS, number, "check-exclusion", message))
    return exclusions, problems


def _exclusion_in(cells: list[str], header: list[str], number: int) -> Exclusion | None:
    """Return the exclusion in row `number`, or None unless it says plainly what is excluded."""
    row = dict.fromkeys(COLUMNS, "") | dict(zip(header, cells, strict=False))
    lines = _LINES.fullmatch(row["line"])
    timing = _TIMING.fullmatch(row["timing"].lower())
    if not (row["file"] and lines and timing) or (row["timing"] and not row["line"]):
        return None
    return Exclusion(
        file=file_key(row["file"]),
        sheet=row["sheet"],
        lines=(int(lines["first"]), int(lines["last"] or lines["first"])) if row["line"] else None,
        timing=int(timing["number"] or 0),
        who=row["who"],
        when=row["when"],
        why=", ".join(filter(None, [row["why"], *cells[len(header) :]])),  # a comma in a reason starts a further cell
        row=number,
    )


def _table(lines: list[str]) -> tuple[list[str], list[Row]]:
    """Return the names of the columns and the rows under them, without titles and comments."""
    start, delimiter, header = header_of(lines)
    rows = [(line, cells) for line, cells in split(lines, delimiter) if any(cells) and not _is_comment(cells[0])]
    above = [cells for line, cells in rows if line <= start and not cells[0].startswith("sep=")]
    if any(_FILE_NAME.search(cells[0]) and any(cells[1:]) for cells in above) or (above and start == len(lines)):
        raise InputError(f"The rows need a line of headings above them: {','.join(COLUMNS[:6])}.")
    rows = [(line, cells) for line, cells in rows if line > start + 1]
    # A misspelt "line" must not pass for an extra column, or the whole file would be excluded.
    absent = [name for name in ("line", "timing", "sheet") if name not in header]
    for i, name in enumerate(header):
        if name and name not in COLUMNS:
            has_numbers = any(re.fullmatch(r"[\d-]{1,7}", cells[i]) for _, cells in rows if i < len(cells))
            if get_close_matches(name, absent, cutoff=0.7) or (has_numbers and "line" in absent):
                raise InputError(f'"{name}" is not a column here. {nearest(name, COLUMNS)}')
    return header, rows


def header_of(lines: list[str]) -> tuple[int, str, list[str]]:
    """Return the index of the header, its delimiter and its names. Without one, the index is past the end.

    Of the lines that have "file", it is the first that has a second known name and is no comment, if there is such.
    """
    header: tuple[int, str, list[str]] = (len(lines), ",", [])
    best_rank = None
    for index, line in enumerate(lines[:_LONGEST_TITLE]):
        delimiter = max(",;\t", key=line.count)
        names = _names(line, delimiter)
        rank = (len(set(names) & set(COLUMNS)) > 1, not line.startswith("#"))
        if "file" in names and (best_rank is None or rank > best_rank):
            header = (index, delimiter, names)
            best_rank = rank
    return header


def _names(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line as names of columns, with the usual name for each synonym."""
    names = (cell.lower().lstrip("# ") for _, cells in split([line], delimiter) for cell in cells)
    return [_SYNONYMS.get(name, name) for name in names]


def _is_comment(first: str) -> bool:
    """Tell whether a row's first cell starts a comment, and is no file whose name starts with a hash.

    >>> [_is_comment(cell) for cell in ("#12 oil.csv", "# run 7.csv", "#checked in March")]
    [False, True, True]
    """
    return first.startswith("#") and not (re.match(r"#[^\s#]", first) and _FILE_NAME.search(first))
