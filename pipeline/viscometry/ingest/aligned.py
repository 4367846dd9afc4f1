"""Text whose columns are parted by spaces."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from viscometry.ingest.delimited import is_ruler
from viscometry.ingest.grid import Row
from viscometry.ingest.meaning.cells import is_unit, looks_numeric
from viscometry.ingest.meaning.fields import Aside, Standing
from viscometry.ingest.meaning.headings import ends_a_sentence, interpret
from viscometry.ingest.meaning.mentions import mentions
from viscometry.ingest.meaning.tokens import tokens_of

_NUMBERS = re.compile(r"[\d., ]+")
_LISTED_TIMES = re.compile(r"(?P<key>[^\d:=][^\d:=]*?)(?: ?[:=] +|  +)(?P<numbers>\d[\d.,:]*\d(?:,? +\d[\d.,:]*\d)+)")


class _Token(NamedTuple):
    left: int
    right: int
    text: str


def _understood(text: str) -> bool:
    column = interpret(text)
    is_named = column.standing > Standing.GUESS and bool(column.concepts) and not tokens_of(text).unknown
    return column.field not in ("", "value") and is_named and (not column.unit or is_unit(column.unit))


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
    if before.endswith(",") and "." in before and looks_numeric(before) and looks_numeric(word):
        return True  # a list of times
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
    headings = [cell for cell in cells if _understood(cell) and interpret(cell).why != Aside.NOT_THE_RUN]
    numbers = [cell for cell in cells if looks_numeric(cell) and not interpret(cell).states]
    if _is_number(cells[-1]) or len(headings) + len(numbers) > len(cells) / 2:
        return False
    # Cut up, "Dried at 60 °C" would leave a temperature that stands alone.
    states = [cell for cell in cells if looks_numeric(cell) and interpret(cell).states]
    return bool(mentions(line).statements or states)


def _is_prose(line: str, cells: list[str], below: list[str], is_in_columns: bool) -> bool:
    """Tell whether a line above the header is words with single spaces that stand over no numbers or units."""
    if ends_a_sentence(line.strip()) and "  " not in line.strip():
        return True
    if len(cells) < 3 or "  " in line.strip() or _is_mostly_numbers(cells):
        return False
    following = [text for text in below if text.strip() and not is_ruler(text)]
    under = [token.text for token in _tokens(following[0])] if following else []
    has_numbers = not is_in_columns and len(under) == len(cells) and _is_number(under[-1])
    is_a_row = sum(map(_is_number, under)) > len(under) / 2 if is_in_columns else _is_mostly_numbers(under)
    return not (has_numbers or is_a_row or any(is_unit(text.strip("[]()")) for text in under))


def _numbers_in(line: str) -> list[str]:
    """Split a line of numbers at its spaces. A list such as "300.1, 300.3" stays in one cell."""
    return re.split(r"(?<!,) +| {2,}", line.strip()) if ", " in line else line.split()


def _is_a_header(cells: list[str]) -> bool:
    return not any(map(_is_number, cells)) and sum(bool(interpret(cell).field) for cell in cells) > 1


def _is_in_brackets(cell: str) -> bool:
    return cell[:1] in "[(" or is_unit(cell)


def _is_mostly_numbers(cells: list[str]) -> bool:
    return sum(map(_is_number, cells)) >= len(cells) / 2 > 0


def split_aligned(lines: list[str]) -> Iterator[Row]:
    """A row with fewer cells than the header is matched to it by position, where the columns line up."""
    header: list[_Token] = []
    is_in_columns = any(re.search(r"\d  +\d", line) for line in lines[:200])
    for number, written in enumerate(lines, 1):
        line = written.expandtabs().replace("\xa0", " ")
        if is_ruler(line):
            continue
        if _NUMBERS.fullmatch(line) and len(numbers := _numbers_in(line)) >= len(header):
            yield number, numbers  # the usual case, kept quick
            continue
        if (times := _LISTED_TIMES.fullmatch(line.strip())) and interpret(times["key"]).field == "t":
            yield number, [times["key"], *re.split(r",? +", times["numbers"])]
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
        may_be_a_row = bool(header) and any(map(_is_number, cells))
        below = lines[number : number + 3]
        if _is_title(line, cells) or (not may_be_a_row and _is_prose(line, cells, below, is_in_columns)):
            cells = [line.strip()]
        elif _is_a_header(cells) and not (len(cells) < len(header) and all(map(_is_in_brackets, cells))):
            header = tokens
        elif 0 < len(tokens) < len(header) and not comment:
            under = [[i for i, (a, b, _) in enumerate(header) if a < right and left < b] for left, right, _ in tokens]
            nearest = [min(range(len(header)), key=lambda i: abs(sum(header[i][:2]) - sum(t[:2]))) for t in tokens]
            places = [found[0] if len(found) == 1 else near for found, near in zip(under, nearest, strict=True)]
            if len(set(places)) == len(places) and re.search(r"^ |\S  +\S", line):
                cells = [cells[places.index(i)] if i in places else "" for i in range(len(header))]
        yield number, [f"#{cells[0]}", *cells[1:]] if comment and cells else cells
