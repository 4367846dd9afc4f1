"""Cutting lines of text into cells at a delimiter, with the quotation marks of CSV."""

import csv
import re

from viscometry.ingest.grid import Row

DITTO = "〃"


def is_ruler(line: str) -> bool:
    """Tell whether a line only draws a rule, as "---|---" does."""
    return not line.strip(" \t|:+=-") and ("--" in line or "==" in line)


def split(lines: list[str], delimiter: str) -> list[Row]:
    """Return the cells of each line, with its number from 1.

    >>> split(['1,"', '2,"', '3,"a, b"'], ",")
    [(1, ['1', '〃']), (2, ['2', '〃']), (3, ['3', 'a, b'])]
    """
    if delimiter == "|":
        lines = ["" if is_ruler(line) else line.lstrip().removeprefix("|") for line in lines]
    if '"' not in "".join(lines):
        return [(number, list(map(str.strip, line.split(delimiter)))) for number, line in enumerate(lines, 1)]
    lines = _with_ditto_marks("\n".join(lines), delimiter).split("\n")
    try:
        return _across_lines(lines, delimiter)
    except csv.Error:  # a stray quotation mark must not swallow the lines after it
        lines = [line[: csv.field_size_limit()] for line in lines]
        parts = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
        return [(number, [cell.strip() for cell in cells]) for number, cells in enumerate(parts, 1)]


def _with_ditto_marks(text: str, delimiter: str) -> str:
    """Return the text with `DITTO` for each quotation mark that is alone in its cell, and so opens no quotation."""
    edge = rf"{re.escape(delimiter)}\n"
    cell = re.compile(rf'(?<![^{edge}]) *+"(?:( *+)(?![^{edge}])|(?:[^"]++|"")*+")')
    return cell.sub(lambda match: match[0] if match[1] is None else DITTO, text)


def _across_lines(lines: list[str], delimiter: str) -> list[Row]:
    """Return the rows of a text whose quotations may span lines. Raises csv.Error at a stray quotation mark."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    numbers = re.compile(rf"(?:^|{re.escape(delimiter)}) *\d[\d.,]* *{re.escape(delimiter)} *\d")
    rows = []
    start = 1
    for cells in reader:
        later_lines = (line for cell in cells for line in cell.split("\n")[1:])
        if reader.line_num > start and any(map(numbers.search, later_lines)):
            raise csv.Error("a quotation holds a row of numbers")
        rows.append((start, [cell.strip() for cell in cells]))
        start = reader.line_num + 1
    return rows
