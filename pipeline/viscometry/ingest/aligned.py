"""Text whose columns are parted by spaces."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from viscometry.ingest.delimited import is_ruler
from viscometry.ingest.grid import Row
from viscometry.ingest.meaning.cells import is_unit, looks_numeric
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.mentions import mentions
from viscometry.ingest.meaning.qualifiers import names_something_else
from viscometry.lab.languages import in_english

_NUMBERS = re.compile(r"[\d., ]+")


class _Token(NamedTuple):
    left: int
    right: int
    text: str


def _understood(text: str) -> bool:
    column = interpret(text)
    return column.field not in ("", "value") and not column.last_resort and (not column.unit or is_unit(column.unit))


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
            if i and _belongs(word, tokens[-1].text):
                left, _, before = tokens.pop()
                word = f"{before} {word}"
            tokens.append(_Token(left, right, word.strip('"')))
    return tokens


def _is_number(cell: str) -> bool:
    return looks_numeric(cell) and not interpret(cell).field


def _is_title(line: str, cells: list[str]) -> bool:
    """Words with single spaces, few of which are headings or numbers, are one text."""
    if len(cells) < 2 or "  " in line.strip():
        return False
    headings = [cell for cell in cells if _understood(cell) and not names_something_else(in_english(cell))]
    numbers = [cell for cell in cells if looks_numeric(cell) and not interpret(cell).states]
    if _is_number(cells[-1]) or len(headings) + len(numbers) > len(cells) / 2:
        return False
    # Cut up, "Dried at 60 °C" would leave a temperature that stands alone.
    states = [cell for cell in cells if looks_numeric(cell) and interpret(cell).states]
    return bool(mentions(line).statements or states)


def split_aligned(lines: list[str]) -> Iterator[Row]:
    """A row with fewer cells than the header is matched to it by position, where the columns line up."""
    header: list[_Token] = []
    for number, written in enumerate(lines, 1):
        line = written.expandtabs().replace("\xa0", " ")
        if is_ruler(line):
            continue
        if _NUMBERS.fullmatch(line) and len(numbers := line.split()) >= len(header):
            yield number, numbers  # the usual case, kept quick
            continue
        if re.match(r"#?[^\d:=][^:=]*?[:=](\s|$)|#\s*[^\W\d]+\s*[:=]", line.strip()[:200]):
            yield number, [line.strip()]
            continue
        comment = line.lstrip().startswith("#")
        if comment and len(re.findall(r"(?:^|\s)#+(?=\s|$)", line)) > 2:  # "### T # t1 # t2 ###"
            line = re.sub(r"(?<!\S)#+(?!\S)", lambda marks: " " * len(marks[0]), line)
        elif comment:
            line = line.replace("#", " ", 1)
        tokens = _tokens(line)
        cells = [text for _, _, text in tokens]
        if _is_title(line, cells):
            cells = [line.strip()]
        elif not any(_is_number(cell) for cell in cells) and sum(bool(interpret(cell).field) for cell in cells) > 1:
            header = tokens
        elif 0 < len(tokens) < len(header) and not comment:
            under = [[i for i, (a, b, _) in enumerate(header) if a < right and left < b] for left, right, _ in tokens]
            nearest = [min(range(len(header)), key=lambda i: abs(sum(header[i][:2]) - sum(t[:2]))) for t in tokens]
            places = [found[0] if len(found) == 1 else near for found, near in zip(under, nearest, strict=True)]
            if len(set(places)) == len(places) and re.search(r"^ |\S  +\S", line):
                cells = [cells[places.index(i)] if i in places else "" for i in range(len(header))]
        yield number, [f"#{cells[0]}", *cells[1:]] if comment and cells else cells
