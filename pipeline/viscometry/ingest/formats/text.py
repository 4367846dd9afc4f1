"""Text files: decoding them, and finding how their columns are separated."""

import re
from functools import lru_cache
from itertools import dropwhile, pairwise
from typing import NamedTuple

from viscometry.ingest.defaults import Options, area
from viscometry.ingest.formats import delimited
from viscometry.ingest.formats.aligned import split_aligned
from viscometry.ingest.grid import MAX_CELLS, Grid, Row, check_size, filled, with_narrow_marks
from viscometry.ingest.layout.header import header_in, starts_as_numbers
from viscometry.ingest.layout.side_headings import side_heading
from viscometry.ingest.meaning.cells import is_unit
from viscometry.ingest.meaning.fields import MEASURED, Aside, Column
from viscometry.ingest.remedies import setting
from viscometry.lab.encoding import Decoded, decode, not_utf8
from viscometry.lab.problems import InputError

EXTENSIONS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".md", ".asc")
_DELIMITERS = "\t;|,"
_SPACES = " "
_DELIMITER_OR_QUOTE = re.compile(f'[{_DELIMITERS}"]')
_SAMPLE_LINES = 300  # lines
_LONGEST_PREAMBLE = 2000  # lines
_LONGEST_LINE = 50_000  # characters
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\1*', re.I)  # Excel's first line: "sep=;"
_NUMBER = re.compile(r"[-+#]?\d[\d.,:']*")  # "-1.5", "1,5", "5:00.1", "#300.1"
_SPACED_NUMBERS = re.compile(r"\d   +\d")
# Between two numbers, a mark that cannot be a decimal one.
_PARTS_NUMBERS = re.compile(
    r"\d ?[;|] ?[-\d]"  # "25;300"
    r"|\d\.\d+,(?:\d+\.| ?\d+,| \d)"  # "25.0,300.1", "25.0,300,301", "25.0, 300"
    r"|\d,\d+,\d+\b(?<!\d{3})"  # "25,30,31", but not "1,000,000"
    r"|\d,\d+\.\d(?<!,\d{3}\.\d)"  # "25,30.1", but not "1,300.1"
)


class _Score(NamedTuple):
    """How well a delimiter suits a text. The first count decides, and the second breaks a tie."""

    n_known: int  # columns of the best header that are understood
    n_numbers: int


def read(content: bytes, options: Options) -> list[Grid]:
    """Return the one grid of a text file."""
    decoded = decode(content, options.encoding)
    text = with_narrow_marks(decoded.text).replace("\r\n", "\n").replace("\r", "\n")
    lines = _lines_within_limits(text)
    delimiter = options.delimiter
    if declared := _DECLARED_DELIMITER.fullmatch(lines[0].strip(" ")):
        delimiter = declared[1]
        lines[0] = ""
    delimiter = delimiter or _find_delimiter(lines, options)
    if delimiter == _SPACES and len(text) > MAX_CELLS:
        check_size(0, 0, sum(len(line.split()) for line in lines))
    if len(lines) > _LONGEST_PREAMBLE and not (options.header or options.range):
        _require_header(_split(lines[:_LONGEST_PREAMBLE], delimiter), options)
    grid = Grid(_split(lines, delimiter), delimiter=delimiter)
    if decoded.assumed:
        grid.notes.append((0, "guessed" if _is_garbled(decoded) else "assumed", _encoding_message(decoded)))
    return [grid]


def _lines_within_limits(text: str) -> list[str]:
    """Return the lines of a text, or refuse one that is too large to be a table."""
    if len(text) <= _LONGEST_LINE:  # the lowest of the limits
        return text.split("\n")
    n_rows = text.count("\n") + (0 if text.endswith("\n") else 1)
    check_size(n_rows, 0, n_rows + max(text.count(mark) for mark in _DELIMITERS))
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(
            f"A line is over {_LONGEST_LINE:,} characters long, so this is not a table.", "unreadable-file"
        )
    return lines


def _is_garbled(decoded: Decoded) -> bool:
    """Tell whether the encoding that was assumed may well be the wrong one."""
    return "\ufffd" in decoded.text or (decoded.assumed == "cp1252" and decoded.is_doubtful)


def _encoding_message(decoded: Decoded) -> str:
    if decoded.assumed == "utf-8":
        return not_utf8(decoded)
    return f"{not_utf8(decoded)} Or put `{setting('encoding', decoded.assumed)}` (with the true one) in defaults.toml."


def _require_header(start: list[Row], options: Options) -> None:
    """Refuse a long file with no header near its start, so that it is not searched to its end."""
    if not _header_score(start, options):
        raise InputError(
            f"No table was found in the first {_LONGEST_PREAMBLE:,} lines. If one starts later, give its range in "
            "defaults.toml. If the file is not a run, give it a [[files]] block with skip = true.",
            "no-table",
        )


def _split(lines: list[str], delimiter: str) -> list[Row]:
    return list(split_aligned(lines)) if delimiter == _SPACES else delimited.split(lines, delimiter)


def _is_understood(column: Column) -> bool:
    """Tell whether a cell is one known heading. One that still holds a delimiter, as "T;t1" does, is not."""
    is_known = bool(column.field) and column.why != Aside.NOT_THE_RUN  # prose is full of those
    return column.mapped or (is_known and not re.search(r"[;|\t]|  [ \d]", column.heading))


def _header_score(rows: list[Row], options: Options) -> int:
    """Return how many columns of the best header are understood, across the top or down the side."""
    rows = [(line, cells) for line, cells in rows if filled(cells)]
    below = [*(cells for _, cells in rows[1:]), []]
    headers = (header_in(cells, under, options) for (_, cells), under in zip(rows, below, strict=False))
    across = max((sum(map(_is_understood, header)) for header in headers if header), default=0)
    if across > 1:
        return across
    side_headings = (side_heading(cells[filled(cells)[0] :], options) for _, cells in rows)
    side = [column.field for column in side_headings if column and _is_understood(column)]
    return max(across, len(side) if set(side) & set(MEASURED) else 0)


@lru_cache(maxsize=1024)
def _delimiter_of_header(lines: tuple[str, ...], options: Options) -> str:
    """Return the delimiter under which some line is a header of three or more known columns, if there is just one."""
    present = (mark for mark in _DELIMITERS if any(mark in line for line in lines))
    fitting = [mark for mark in present if _header_score(_split(list(lines), mark), options) > 2]
    return fitting[0] if len(fitting) == 1 else ""


def _is_one_cell(line: str) -> bool:
    """Tell whether a line is one cell under any delimiter, and opens no quotation."""
    return not _DELIMITER_OR_QUOTE.search(line)


def _find_delimiter(lines: list[str], options: Options) -> str:
    """Return the delimiter that suits the first lines, or, if they have no header, many more of them."""
    sample = lines[:_SAMPLE_LINES]
    if options.header:
        delimiter, _ = _best_delimiter(sample, options)
        return delimiter
    # Files of one lab tend to share these lines, though not the dates and labels above them.
    worded = tuple([line for line in dropwhile(_is_one_cell, sample) if line and not starts_as_numbers(line)])
    if delimiter := _delimiter_of_header(worded, options):
        return delimiter
    delimiter, n_known = _best_delimiter(sample, options)
    if not n_known and len(lines) > _SAMPLE_LINES:
        start = area(options.range).top - 1 if options.range else 0
        delimiter, _ = _best_delimiter(lines[start : start + _LONGEST_PREAMBLE], options)
    return delimiter


def _best_delimiter(lines: list[str], options: Options) -> tuple[str, int]:
    """Return the delimiter with the best score, and how many columns of a header are understood under it."""
    text = "\n".join(lines)
    numbers_are_parted = _is_in_most_rows(_PARTS_NUMBERS, lines)
    best = _SPACES
    best_score = _Score(n_known=0, n_numbers=-1)
    for delimiter in [*(mark for mark in _DELIMITERS if mark in text), _SPACES]:
        if delimiter == _SPACES and best != _SPACES and _rules_out_spaces(best, best_score, lines, numbers_are_parted):
            break
        score = _score(_split(lines, delimiter), delimiter, numbers_are_parted, options)
        if score > best_score:
            best = delimiter
            best_score = score
    return best, best_score.n_known


def _score(rows: list[Row], delimiter: str, numbers_are_parted: bool, options: Options) -> _Score:
    """Return how well a delimiter has split some rows. Numbers are counted only where no header decides."""
    n_known = 0 if options.header else _header_score(rows, options)
    if n_known > 1:
        return _Score(n_known, 0)
    counts = [sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) for _, cells in rows]
    is_listed = delimiter == _SPACES and any(side_heading(cells, options) for _, cells in rows)
    shows_columns = not options.header and (numbers_are_parted or _is_headed(rows))
    if is_listed or shows_columns or options.transposed or options.range:
        return _Score(n_known, sum(counts))
    # A comma inside a lone column of numbers is a decimal mark, not a delimiter.
    width = max(len(options.header), 1)
    return _Score(n_known, sum(count for count in counts if count <= width))


def _rules_out_spaces(delimiter: str, score: _Score, lines: list[str], numbers_are_parted: bool) -> bool:
    """Tell whether a delimiter so plainly parts the table that spaces need not be tried."""
    lines_of_numbers = (line for line in lines if re.search(r"\d\W+\d", line))
    if score.n_known > 1 and any(delimiter in line for line in lines_of_numbers):
        return True
    if numbers_are_parted and not _is_in_most_rows(_SPACED_NUMBERS, lines):
        return True
    return _is_padded(lines, delimiter)


def _is_in_most_rows(pattern: re.Pattern[str], lines: list[str]) -> bool:
    """Tell whether a pattern is in most of the lines that start with a digit."""
    numeric = [line for line in lines if line[:1].isdigit()]
    return sum(bool(pattern.search(line)) for line in numeric) > len(numeric) / 2


def _is_padded(lines: list[str], delimiter: str) -> bool:
    """Tell whether the lines are as a spreadsheet saves its rows: all of one length, with empty cells."""
    return len({line.count(delimiter) for line in lines if line}) == 1 and any(delimiter * 2 in line for line in lines)


def _is_headed(rows: list[Row]) -> bool:
    """Tell whether the first numbers stand under as many words, none of them a mere unit."""
    for (_, above), (_, cells) in pairwise(rows):
        is_labelled_row = len(cells) > 2 and starts_as_numbers(cells[-1])
        if is_labelled_row or (cells and starts_as_numbers(cells[0])):
            return len(cells) > 1 and len(above) == len(cells) and not any(map(is_unit, above[1:]))
    return False
