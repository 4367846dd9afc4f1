"""Text files: decoding them, and finding how their columns are separated."""

import re
from functools import lru_cache
from itertools import pairwise

from viscometry.ingest import delimited
from viscometry.ingest.aligned import split_aligned
from viscometry.ingest.defaults import Options, area
from viscometry.ingest.grid import MAX_CELLS, Grid, Row, check_size, filled, with_narrow_marks
from viscometry.ingest.layout.header import header_in, starts_as_numbers
from viscometry.ingest.layout.transposed import side_heading
from viscometry.ingest.meaning.cells import is_unit
from viscometry.ingest.meaning.fields import MEASURED, Aside, Column
from viscometry.ingest.remedies import setting
from viscometry.lab.encoding import Decoded, decode, not_utf8
from viscometry.lab.problems import InputError

EXTENSIONS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".md", ".asc")
_DELIMITERS, _SPACES = "\t;|,", " "
_SAMPLE_LINES, _LONGEST_PREAMBLE, _LONGEST_LINE = 300, 2000, 50_000
# Between two numbers, a mark that cannot be a decimal one.
_PARTS_NUMBERS = re.compile(
    r"\d ?[;|] ?[-\d]|\d\.\d+,(?:\d+\.| ?\d+,| \d)|\d,\d+,\d+\b(?<!\d{3})|\d,\d+\.\d(?<!,\d{3}\.\d)"
)


def read(content: bytes, options: Options) -> list[Grid]:
    decoded = decode(content, options.encoding)
    text = with_narrow_marks(decoded.text).replace("\r\n", "\n").replace("\r", "\n")
    rows = text.count("\n") + (not text.endswith("\n"))
    check_size(rows, 0, rows + max(text.count(mark) for mark in _DELIMITERS))
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(
            f"A line is over {_LONGEST_LINE:,} characters long, so this is not a table.", "unreadable-file"
        )
    delimiter = options.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?\1*', lines[0].strip(" "), re.I):
        delimiter, lines[0] = declared[1], ""
    delimiter = delimiter or _find_delimiter(lines, options)
    if delimiter == _SPACES and len(text) > MAX_CELLS:
        check_size(0, 0, sum(len(line.split()) for line in lines))
    if len(lines) > _LONGEST_PREAMBLE and not (options.header or options.range):
        _require_header(_split(lines[:_LONGEST_PREAMBLE], delimiter), options)
    grid = Grid(_split(lines, delimiter), delimiter=delimiter)
    if decoded.assumed:
        grid.notes.append((0, "guessed" if _is_garbled(decoded) else "assumed", _encoding_message(decoded)))
    return [grid]


def _is_garbled(decoded: Decoded) -> bool:
    return "\ufffd" in decoded.text or (decoded.assumed == "cp1252" and decoded.is_doubtful)


def _encoding_message(decoded: Decoded) -> str:
    if decoded.assumed == "utf-8":
        return not_utf8(decoded)
    return f"{not_utf8(decoded)} Or put `{setting('encoding', decoded.assumed)}` (with the true one) in defaults.toml."


def _require_header(start: list[Row], options: Options) -> None:
    """A long file that is no table is not searched to its end."""
    if not _header_score(start, options):
        raise InputError(
            f"No table was found in the first {_LONGEST_PREAMBLE:,} lines. If one starts later, give its range in "
            "defaults.toml. If the file is not a run, give it a [[files]] block with skip = true.",
            "no-table",
        )


def _split(lines: list[str], delimiter: str) -> list[Row]:
    return list(split_aligned(lines)) if delimiter == _SPACES else delimited.split(lines, delimiter)


def _is_understood(column: Column) -> bool:
    """A cell that still holds a delimiter, as "T;t1" does, may have words of several headings."""
    is_known = bool(column.field) and column.why != Aside.NOT_THE_RUN  # prose is full of those
    return column.mapped or (is_known and not re.search(r"[;|\t]|  [ \d]", column.heading))


def _header_score(rows: list[Row], options: Options) -> int:
    """How many columns of the best header are understood, across the top or down the side."""
    rows = [row for row in rows if filled(row[1])]
    below = [*(cells for _, cells in rows[1:]), []]
    headers = (header_in(cells, under, options) for (_, cells), under in zip(rows, below, strict=False))
    across = max((sum(map(_is_understood, header)) for header in headers if header), default=0)
    if across > 1:
        return across
    trimmed = (cells[filled(cells)[0] :] for _, cells in rows)
    side = [column.field for cells in trimmed if (column := side_heading(cells, options)) and _is_understood(column)]
    return max(across, len(side) if set(side) & set(MEASURED) else 0)


@lru_cache(maxsize=1024)
def _by_header(lines: tuple[str, ...], options: Options) -> str:
    """The one delimiter under which some line is a header of three or more known columns, if there is just one."""
    present = (mark for mark in _DELIMITERS if not options.header and any(mark in line for line in lines))
    found = [mark for mark in present if _header_score(_split(list(lines), mark), options) > 2]
    return found[0] if len(found) == 1 else ""


def _find_delimiter(lines: list[str], options: Options) -> str:
    worded = tuple([line for line in lines[:_SAMPLE_LINES] if line and not starts_as_numbers(line)])
    if delimiter := _by_header(worded, options):  # files of one lab tend to share these lines
        return delimiter
    delimiter, known = _best_delimiter(lines[:_SAMPLE_LINES], options)
    if not known and not options.header and len(lines) > _SAMPLE_LINES:
        start = area(options.range).top - 1 if options.range else 0
        return _best_delimiter(lines[start : start + _LONGEST_PREAMBLE], options)[0]
    return delimiter


def _best_delimiter(lines: list[str], options: Options) -> tuple[str, int]:
    """The one under which a header is best understood, else which gives most numbers; and that header's score."""
    text = "\n".join(lines)
    numeric = [line for line in lines if line[:1].isdigit()]
    parted = sum(bool(_PARTS_NUMBERS.search(line)) for line in numeric) > len(numeric) / 2
    best, best_score = _SPACES, (0, -1)
    for delimiter in [*(mark for mark in _DELIMITERS if mark in text), _SPACES]:
        if delimiter == _SPACES and best != _SPACES:
            parts_the_table = best_score[0] > 1 and any(best in line for line in lines if re.search(r"\d\W+\d", line))
            is_in_columns = sum(bool(re.search(r"\d   +\d", line)) for line in numeric) > len(numeric) / 2
            if parts_the_table or (parted and not is_in_columns) or _is_padded(lines, best):
                break
        rows = _split(lines, delimiter)
        score = (0 if options.header else _header_score(rows, options), 0)
        if score[0] < 2:
            # A comma inside a lone column of numbers is a decimal mark, not a delimiter.
            is_listed = delimiter == _SPACES and any(side_heading(cells, options) for _, cells in rows if cells)
            several = (
                is_listed
                or options.transposed
                or options.range
                or (not options.header and (parted or _is_headed(rows)))
            )
            width = 10**6 if several else max(len(options.header), 1)
            numbers = [[c for c in cells if re.fullmatch(r"[-+#]?\d[\d.,:']*", c)] for _, cells in rows]
            score = (score[0], sum(len(found) for found in numbers if len(found) <= width))
        if score > best_score:
            best, best_score = delimiter, score
    return best, best_score[0]


def _is_padded(lines: list[str], delimiter: str) -> bool:
    """As a spreadsheet saves its rows: all of one length, with empty cells."""
    return len({line.count(delimiter) for line in lines if line}) == 1 and any(delimiter * 2 in line for line in lines)


def _is_headed(rows: list[Row]) -> bool:
    """Whether the first numbers stand under as many words, none of them a mere unit."""
    for (_, above), (_, cells) in pairwise(rows):
        if cells and (starts_as_numbers(cells[0]) or (len(cells) > 2 and starts_as_numbers(cells[-1]))):
            return len(above) == len(cells) > 1 and not any(map(is_unit, above[1:]))
    return False
