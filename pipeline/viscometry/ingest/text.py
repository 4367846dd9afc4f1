"""Text files: finding their encoding and how their columns are separated."""

import codecs
import csv
import re
from collections.abc import Iterator
from functools import lru_cache

from viscometry.ingest.blocks import header_score
from viscometry.ingest.cells import looks_numeric
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Grid, Row, check_size
from viscometry.ingest.headings import interpret, is_unit
from viscometry.lab.problems import InputError

EXTENSIONS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".md", ".asc")
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "shift_jis", "gbk")
_DEGREES = re.compile("[°º] ?[CFcf]|℃")
_DELIMITERS, _SPACES = "\t;|,", " "
_SAMPLE_LINES, _LONGEST_PREAMBLE, _LONGEST_LINE = 300, 2000, 50_000
_Token = tuple[int, int, str]


def decode(content: bytes, encoding: str = "") -> tuple[str, str]:
    """The text, and the code page if one had to be assumed for letters beyond ASCII."""
    encoding = next((name for mark, name in _BOMS if content.startswith(mark)), encoding)
    if not encoding and content[:400].count(0) > len(content[:400]) / 3:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        text, assumed = content.decode(encoding or "utf-8"), ""
    except UnicodeError:
        if encoding:
            raise InputError(f"It is cut short or not {encoding} text. Save it again.", "unreadable-file") from None
        # The degree sign tells most code pages apart.
        page = next((page for page in _CODE_PAGES if _DEGREES.search(content.decode(page, "replace"))), "cp1252")
        text = content.decode(page, "replace")
        assumed = page if re.search(r"[^\x00-\x7f°º℃µ²³·\xa0]", text) else ""
    if "\0" in text:
        raise InputError("It holds binary data, not text. It may be damaged; save it again.", "unreadable-file")
    return text.removesuffix("\x1a"), assumed


def read(content: bytes, options: Options) -> list[Grid]:
    text, assumed = decode(content, options.encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), 0, max(text.count(mark) for mark in ",;\t|"))
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(
            f"A line is over {_LONGEST_LINE:,} characters long, so this is not a table.", "unreadable-file"
        )
    delimiter = options.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?\1*', lines[0].strip(" "), re.I):
        delimiter, lines[0] = declared[1], ""
    delimiter = delimiter or _find_delimiter(lines[:_SAMPLE_LINES], options)
    if len(lines) > _LONGEST_PREAMBLE and not (options.header or options.range):
        start = lines[:_LONGEST_PREAMBLE]
        lines = lines if header_score(split(start, delimiter), options) else start  # a long file that is no table
    if delimiter == _SPACES:
        check_size(0, 0, sum(len(line.split()) for line in lines))
    grid = Grid(split(lines, delimiter), delimiter=delimiter)
    if assumed:
        message = (
            f'It is not UTF-8 and was read as {assumed}. If names look wrong, set encoding = "..." in defaults.toml.'
        )
        grid.notes.append((0, "assumed", message))
    return [grid]


@lru_cache(maxsize=1024)
def _by_header(lines: tuple[str, ...], options: Options) -> str:
    """The one delimiter under which some line is a header of three or more known columns, if there is just one."""
    present = (mark for mark in _DELIMITERS if not options.header and any(mark in line for line in lines))
    found = [mark for mark in present if header_score(split(list(lines), mark), options) > 2]
    return found[0] if len(found) == 1 else ""


def _find_delimiter(lines: list[str], options: Options) -> str:
    """The one under which a header is best understood; for a file without a header, the one that gives most numbers."""
    worded = tuple(line for line in lines if line and not (line[0].isdigit() and line[-1].isdigit()))
    if delimiter := _by_header(worded, options):  # files of one lab tend to share these lines
        return delimiter
    text = "\n".join(lines)
    best, best_score = _SPACES, (0, 0)
    for delimiter in [*(mark for mark in _DELIMITERS if mark in text), _SPACES]:
        if delimiter == _SPACES and best_score[0] > 1:
            break
        rows = split(lines, delimiter)
        score = (0 if options.header else header_score(rows, options), 0)
        if score[0] < 2:
            # A comma inside a lone column of numbers is a decimal mark, not a delimiter.
            width = max(len(options.header), 1) if not (options.transposed or options.range) else 10**6
            numbers = [[c for c in cells if re.fullmatch(r"[-+#]?\d[\d.,:']*", c)] for _, cells in rows]
            score = (score[0], sum(len(found) for found in numbers if len(found) <= width))
        if score > best_score:
            best, best_score = delimiter, score
    return best


def _is_ruler(line: str) -> bool:
    return not line.strip(" \t|:+=-") and ("--" in line or "==" in line)


def split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == _SPACES:
        return list(_aligned(lines))
    if delimiter == "|":
        lines = ["" if _is_ruler(line) else line.lstrip().removeprefix("|") for line in lines]
    if any('"' in line for line in lines):
        try:
            reader = csv.reader(
                (f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
            )
            ends = [(reader.line_num, cells) for cells in reader]
            starts = [0, *(end for end, _ in ends)]
            return [
                (start + 1, [cell.strip() for cell in cells]) for start, (_, cells) in zip(starts, ends, strict=False)
            ]
        except csv.Error:  # a stray quotation mark must not swallow the lines after it
            lines = [line[: csv.field_size_limit()] for line in lines]
            parts = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
            return [(number, [cell.strip() for cell in cells]) for number, cells in enumerate(parts, 1)]
    return [(number, [cell.strip() for cell in line.split(delimiter)]) for number, line in enumerate(lines, 1)]


def _understood(text: str) -> bool:
    column = interpret(text)
    return bool(column.field) and not column.last_resort and (not column.unit or is_unit(column.unit))


def _belongs(word: str, before: str) -> bool:
    """Whether a word continues the cell before it: a unit, or the rest of a heading such as "flow time"."""
    if len(before) > 80:
        return False
    if (
        word[0] in "[(/"
        or before.endswith("/")
        or len(re.findall(r"[\[(]", before)) > len(re.findall(r"[\])]", before))
    ):
        return True
    if looks_numeric(before) or looks_numeric(word):
        return word not in ("-", "1") and is_unit(word) and looks_numeric(before)
    return not (_understood(before) and _understood(word)) and _understood(f"{before} {word}")


def _tokens(line: str) -> list[_Token]:
    """Cells end at two spaces or a tab; at one space too, where that is all that parts numbers or headings."""
    tokens: list[_Token] = []
    parts = list(re.finditer(r"\S+(?: \S+)*", line))
    for part in parts:
        words = [(part.start() + m.start(), part.start() + m.end(), m[0]) for m in re.finditer(r'"[^"]*"|\S+', part[0])]
        several = sum(looks_numeric(word) or _understood(word) for _, _, word in words) > 1
        if len(parts) > 1 and (not several or _understood(part[0])):
            words = [(part.start(), part.end(), part[0])]
        for i, (left, right, word) in enumerate(words):
            if i and _belongs(word, tokens[-1][2]):
                left, _, before = tokens.pop()
                word = f"{before} {word}"
            tokens.append((left, right, word.strip('"')))
    return tokens


def _aligned(lines: list[str]) -> Iterator[Row]:
    """A row with fewer cells than the header is matched to it by position, where the columns line up."""
    header: list[_Token] = []
    for number, written in enumerate(lines, 1):
        line = written.expandtabs().replace("\xa0", " ")
        if _is_ruler(line):
            continue
        if re.match(r"#?[^\d:=][^:=]*?[:=](\s|$)|#\s*[^\W\d]+\s*[:=]", line.strip()[:200]):
            yield number, [line.strip()]
            continue
        comment = line.lstrip().startswith("#")
        tokens = _tokens(line.replace("#", " ", comment))
        cells = [text for _, _, text in tokens]
        if not any(map(looks_numeric, cells)) and sum(bool(interpret(cell).field) for cell in cells) > 1:
            header = tokens
        elif 0 < len(tokens) < len(header) and not comment:
            under = [[i for i, (a, b, _) in enumerate(header) if a < right and left < b] for left, right, _ in tokens]
            nearest = [min(range(len(header)), key=lambda i: abs(sum(header[i][:2]) - sum(t[:2]))) for t in tokens]
            places = [found[0] if len(found) == 1 else near for found, near in zip(under, nearest, strict=True)]
            if len(set(places)) == len(places) and re.search(r"^ |\S  +\S", line):
                cells = [cells[places.index(i)] if i in places else "" for i in range(len(header))]
        yield number, [f"#{cells[0]}", *cells[1:]] if comment and cells else cells
