"""Text whose columns are parted by spaces."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from viscometry.ingest.formats.delimited import is_ruler
from viscometry.ingest.grid import Row
from viscometry.ingest.meaning.cells import is_a_unit_in_any_brackets, is_unit, looks_numeric
from viscometry.ingest.meaning.fields import Aside, Standing
from viscometry.ingest.meaning.headings import ends_a_sentence, interpret
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.tokens import tokens_of

_NUMBERS = re.compile(r"[\d., ]+")
# A key and two or more numbers: "times: 300.1, 300.3" or "Flow time  5:00.1 5:00.3".
_LISTED_TIMES = re.compile(r"(?P<key>[^\d:=][^\d:=]*?)(?: ?[:=] +|  +)(?P<numbers>\d[\d.,:]*\d(?:,? +\d[\d.,:]*\d)+)")
# The start of a `key: value` line: "Sample: oil", "T = 25" or "#T=25".
_KEY = re.compile(r"#?[^\d:=][^:=]*?[:=](\s|$)|#\s*[^\W\d]+\s*[:=]")
_LONE_HASHES = re.compile(r"(?<!\S)#+(?!\S)")  # as in "### T # t1 # t2 ###"
_PHRASE = re.compile(r"\S+(?: \S+)*")  # words with single spaces between them
_WORD = re.compile(r'"[^"]*"|\S+')  # what is in quotes counts as one
_LONGEST_CELL = 80  # characters
_LONGEST_KEY = 200  # characters
_SAMPLE_LINES = 200
_LINES_AHEAD = 3


class _Token(NamedTuple):
    """A cell, and where it stands in its line."""

    left: int
    right: int
    text: str

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2


def split_aligned(lines: list[str]) -> Iterator[Row]:
    """Yield the cells of each line. A row with fewer cells than the header is matched to it by position."""
    header: list[_Token] = []
    is_in_columns = any(re.search(r"\d  +\d", line) for line in lines[:_SAMPLE_LINES])
    for number, written in enumerate(lines, 1):
        line = written.expandtabs().replace("\xa0", " ")
        if is_ruler(line):
            continue
        if _NUMBERS.fullmatch(line) and len(numbers := _numbers_in(line)) >= len(header):
            yield number, numbers  # the usual case, kept quick
            continue
        if keyed := _keyed_cells(line.strip()):
            yield number, keyed
            continue
        is_comment = line.lstrip().startswith("#")
        if is_comment:
            line = _uncommented(line)
        tokens = _tokens(line)
        cells = [token.text for token in tokens]
        may_be_a_row = bool(header) and any(map(_is_number, cells))
        below = lines[number : number + _LINES_AHEAD]
        if _is_title(line, cells) or (not may_be_a_row and _is_prose(line, cells, below, is_in_columns)):
            cells = [line.strip()]
        elif _is_a_new_header(cells, header):
            header = tokens
        elif 0 < len(tokens) < len(header) and not is_comment:
            cells = _lined_up(line, tokens, header) or cells
        if is_comment and cells:
            cells[0] = f"#{cells[0]}"
        yield number, cells


def _numbers_in(line: str) -> list[str]:
    """Split a line of numbers at its spaces. A list such as "300.1, 300.3" stays in one cell."""
    return re.split(r"(?<!,) +| {2,}", line.strip()) if ", " in line else line.split()


def _keyed_cells(text: str) -> list[str]:
    """Return the cells of a line that starts with a key, or nothing. Only a list of times is split."""
    if (times := _LISTED_TIMES.fullmatch(text)) and interpret(times["key"]).field == "t":
        return [times["key"], *re.split(r",? +", times["numbers"])]
    return [text] if _KEY.match(text[:_LONGEST_KEY]) else []


def _uncommented(line: str) -> str:
    """Return a comment with spaces for its marks, so that its words stay over their columns."""
    if len(_LONE_HASHES.findall(line)) > 2:
        return _LONE_HASHES.sub(lambda marks: " " * len(marks[0]), line)
    return line.replace("#", " ", 1)


def _lined_up(line: str, tokens: list[_Token], header: list[_Token]) -> list[str]:
    """Return a short row with each cell under its heading, or nothing unless the columns line up."""
    text_under = {_place_under(header, token): token.text for token in tokens}
    is_padded = re.search(r"^ |\S  +\S", line)
    if len(text_under) < len(tokens) or not is_padded:
        return []
    return [text_under.get(i, "") for i in range(len(header))]


def _place_under(header: list[_Token], cell: _Token) -> int:
    """Return the index of the one heading that overlaps a cell, or else of the nearest."""
    overlapping = [i for i, heading in enumerate(header) if heading.left < cell.right and cell.left < heading.right]
    if len(overlapping) == 1:
        return overlapping[0]
    return min(range(len(header)), key=lambda i: abs(header[i].middle - cell.middle))


def _tokens(line: str) -> list[_Token]:
    """Return the cells of a line. They end at two spaces; at one too, where only that parts numbers or headings."""
    tokens: list[_Token] = []
    phrases = list(_PHRASE.finditer(line))
    for phrase in phrases:
        words = list(_WORD.finditer(line, phrase.start(), phrase.end()))
        if len(phrases) > 1:
            has_several_cells = sum(looks_numeric(word[0]) or _is_a_heading(word[0]) for word in words) > 1
            if not has_several_cells or _is_a_heading(phrase[0]):
                words = [phrase]
        for i, word in enumerate(words):
            left = word.start()
            text = word[0]
            if i > 0 and _continues(tokens[-1].text, text):
                before = tokens.pop()
                left, text = before.left, f"{before.text} {text}"
            tokens.append(_Token(left, word.end(), text.strip('"')))
    return tokens


def _continues(before: str, word: str) -> bool:
    """Tell whether a word continues the cell before it: a unit, or the rest of a heading such as "flow time"."""
    if len(before) > _LONGEST_CELL:
        return False
    has_an_open_bracket = before.count("[") + before.count("(") > before.count("]") + before.count(")")
    if word[0] in "[(/" or before.endswith("/") or has_an_open_bracket:
        return True
    if looks_numeric(before):
        is_a_list_of_times = before.endswith(",") and "." in before and looks_numeric(word)
        return is_a_list_of_times or (word not in ("-", "1") and is_unit(word))
    if looks_numeric(word) or (_is_a_heading(before) and _is_a_heading(word)):
        return False
    return _is_a_heading(f"{before} {word}")


def _is_a_heading(text: str) -> bool:
    """Tell whether a text surely names a field, with no word or unit in it that is not understood."""
    column = interpret(text)
    is_named = column.standing > Standing.GUESS and bool(column.concepts) and not tokens_of(text).unknown
    return column.field not in ("", "value") and is_named and (not column.unit or is_unit(column.unit))


def _is_number(cell: str) -> bool:
    return looks_numeric(cell) and not interpret(cell).field


def _is_mostly_numbers(cells: list[str]) -> bool:
    return bool(cells) and sum(map(_is_number, cells)) >= len(cells) / 2


def _is_title(line: str, cells: list[str]) -> bool:
    """Tell whether a line is one text that states something: words with single spaces, few of them headings."""
    if len(cells) < 2 or "  " in line.strip():
        return False
    headings = [cell for cell in cells if _is_a_heading(cell) and interpret(cell).why != Aside.NOT_THE_RUN]
    numbers = [cell for cell in cells if looks_numeric(cell) and not interpret(cell).states]
    if _is_number(cells[-1]) or len(headings) + len(numbers) > len(cells) / 2:
        return False
    # Cut up, "Dried at 60 °C" would leave a temperature that stands alone.
    states = [cell for cell in cells if looks_numeric(cell) and interpret(cell).states]
    return bool(mentions(line).statements or states)


def _is_prose(line: str, cells: list[str], below: list[str], is_in_columns: bool) -> bool:
    """Tell whether a line above the header is words with single spaces that stand over no numbers or units."""
    if "  " in line.strip():
        return False
    if ends_a_sentence(line.strip()):
        return True
    if len(cells) < 3 or _is_mostly_numbers(cells):
        return False
    next_line = next((text for text in below if text.strip() and not is_ruler(text)), "")
    under = [token.text for token in _tokens(next_line)]
    if is_in_columns:
        is_over_a_row = sum(map(_is_number, under)) > len(under) / 2
    else:
        is_over_a_row = _is_mostly_numbers(under) or (len(under) == len(cells) and _is_number(under[-1]))
    return not is_over_a_row and not any(map(is_a_unit_in_any_brackets, under))


def _is_a_new_header(cells: list[str], header: list[_Token]) -> bool:
    """Tell whether a line is headings, and not the units of some columns of the header above it."""
    if any(map(_is_number, cells)) or sum(bool(interpret(cell).field) for cell in cells) < 2:
        return False
    return len(cells) >= len(header) or not all(cell[:1] in "[(" or is_unit(cell) for cell in cells)
