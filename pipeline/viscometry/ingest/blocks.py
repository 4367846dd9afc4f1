"""Finding the tables in a grid: their headers, their rows, and the `key: value` lines that stand above them."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import zip_longest

from viscometry.ingest.cells import looks_numeric, unit_in
from viscometry.ingest.defaults import Options, area, spelling
from viscometry.ingest.grid import Cell, Grid, Row, shown
from viscometry.ingest.headings import AMOUNTS, MEASURED, UNITS, Column, interpret, is_unit
from viscometry.lab.units import unit_like

_PAIR = re.compile(r"([^:=]+?)\s*[:=]\s*(.*)")
_NEXT_PAIR = re.compile(r"(?:[,;|\t]|\s\s)\s*(?=([^\W\d][^:=,;|\t]{0,30}?)\s*[:=])")
_COMMENT = ("#", "//", "%")
_SPREADSHEET_ERROR = re.compile(r"#[A-ZÜ/0]+[!?]|#N/?[AV]|#{3,}")
_MOST_FIELDS, _LONGEST_FIELD = 40, 2000
Field = tuple[int, Column, Cell]  # line, key, value


@dataclass(frozen=True)
class Block:
    """Rows that share a header and the `key: value` lines in force."""

    line: int
    columns: tuple[Column, ...]
    fields: tuple[Field, ...]
    rows: list[Row] = field(default_factory=list)
    column_lines: tuple[int, ...] = ()  # in a transposed table, the line of each column


@lru_cache(maxsize=4096)
def column_for(heading: str, mapping: tuple[tuple[str, str], ...]) -> Column:
    """A heading's meaning, under the lab's [columns]. One mapped without a unit keeps its own."""
    own, typed = interpret(heading), spelling(heading)
    targets = [to for key, to in mapping if key == typed] or [
        to for key, to in mapping if key.lower() == typed.lower() != "t"
    ]
    if not targets:
        return own
    mapped = interpret(targets[-1])
    bracketed = re.search(r"[\[(/]\s*(.+?)\s*[\])]?$", typed)
    unit = mapped.unit or own.unit or (bracketed[1] if bracketed and is_unit(bracketed[1]) else "")
    return replace(mapped, heading=heading, unit=unit, name=f"={mapped.name}")


@lru_cache(maxsize=1024)
def _header(cells: tuple[Cell, ...], mapping: tuple[tuple[str, str], ...]) -> tuple[Column, ...] | None:
    columns = tuple(column_for(shown(cell), mapping) for cell in cells)
    if any(looks_numeric(cell) and not column.field for cell, column in zip(cells, columns, strict=True) if cell != ""):
        return None
    known = [c for c in columns if c.field not in ("", "ignore")]
    quantities = [
        c for c in known if c.field in (*MEASURED, "rho") or (c.field == "T" and c.name == "t" and not c.unit)
    ]
    words = sum(cell != "" for cell in cells)
    # One known word among others, as in "Viscosity runs", is a title unless it is a symbol or has a unit.
    lone = (
        len(known) == 1
        and not known[0].last_resort
        and (words == 1 or bool(known[0].unit) or len(known[0].name) < 5 > words)
    )
    return columns if quantities and (len(known) > 1 or lone) and not str(cells[0]).endswith((":", "=")) else None


def _header_of(cells: list[Cell], options: Options) -> tuple[Column, ...] | None:
    first = cells[0]
    if type(first) is not str or (first[:1].isdigit() and not options.columns and first[-1].isdigit()):
        return None
    return _header(tuple(cells), options.columns)


def header_score(rows: list[Row], options: Options) -> int:
    """How many columns of the best header are understood, across the top or down the side."""
    headers = (_header_of(cells, options) for _, cells in rows if cells)
    across = max((sum(bool(column.field) for column in header) for header in headers if header), default=0)
    return across if across > 1 else max(across, len(_side_labels(rows, options)))


def _trimmed(cells: list[Cell]) -> list[Cell]:
    filled = [i for i, cell in enumerate(cells) if cell != ""]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _pairs(line: int, written: list[Cell], delimiter: str, options: Options) -> list[Field]:
    """The fields of a line like `# T: 25 °C`, or of cells like `T [°C]`, `25`."""
    cells = tuple(cell[:_LONGEST_FIELD] if type(cell) is str else cell for cell in _trimmed(written)[:200])
    return [(line, *pair) for pair in _keys_and_values(cells, delimiter, options.columns)]


@lru_cache(maxsize=4096)
def _keys_and_values(
    cells: tuple[Cell, ...], delimiter: str, mapping: tuple[tuple[str, str], ...]
) -> list[tuple[Column, Cell]]:
    if not cells or type(cells[0]) is not str or looks_numeric(cells[0]):
        return []
    first = cells[0].lstrip("#/% ")
    pairs: list[tuple[str, Cell]] = []
    if (match := _PAIR.fullmatch(first)) and match[2]:
        text = (delimiter or "\t").join([first, *map(shown, cells[1:])])
        if delimiter == ",":  # splitting took the space after a comma; 25,5 and N,N-dimethyl never had one
            text = re.sub(r"(?<![\dN',]),(?!,)|,(?![\dNα,])", ", ", text)
        starts = [m for m in _NEXT_PAIR.finditer(text) if column_for(m[1], mapping).field not in ("", "ignore")]
        edges = zip([0, *(m.end() for m in starts)], [*(m.start() for m in starts), None], strict=True)
        pairs = [(m[1], m[2].strip(",;\t ")) for a, b in edges if (m := _PAIR.fullmatch(text[a:b]))]
    else:
        rest = [first, *(cell for cell in cells[1:] if cell != "")]
        while len(rest) > 1:
            key, value, *rest = rest
            if rest and is_unit(str(rest[0])) and not looks_numeric(rest[0]):
                value = f"{shown(value)} {rest.pop(0)}"
            elif delimiter == "," and rest and re.match(r"\d+ ?[^\d.]*$", rest[0]) and str(value).isdigit():
                value = f"{value},{rest.pop(0)}"
            pairs.append((shown(key).rstrip(":= "), value))
    found = []
    for key, value in pairs:
        column, unit = column_for(key, mapping), unit_in(value)
        if not column.unit and unit and is_unit(unit) and column.field in ("", "t", "T", "eta"):
            column = replace(interpret(f"{key} [{unit}]"), heading=key)
        if column.field not in ("", "ignore", *MEASURED) and value != "" and not str(value).endswith(":"):
            found.append((column, value))
    return found


def _with_units(columns: tuple[Column, ...], cells: list[Cell], options: Options) -> tuple[Column, ...] | None:
    """The header joined with a row of units, if this row is one."""
    if type(cells[-1]) is float or (type(cells[-1]) is str and cells[-1][1:2].isdigit() and cells[-1][0].isdigit()):
        return None
    units = [re.sub(r"^[#\s]*[\[(/]\s*|\s*[\])]$|^#\s*", "", cell) if type(cell) is str else "0" for cell in cells]
    units = [unit + ")" * (unit.count("(") - unit.count(")")) for unit in units]
    under = [unit for unit, column in zip(units, columns, strict=False) if column.field in (*UNITS, *AMOUNTS)]
    real = [unit for unit in units if unit not in ("", "-", "1") and is_unit(unit)]
    if not real or any(looks_numeric(unit) and unit != "1" for unit in under):
        return None
    return tuple(
        column if unit in ("", "-", "1") or column.unit else _joined(column, unit, options)
        for column, unit in zip(columns, units + [""] * len(columns), strict=False)
    )


def _joined(column: Column, unit: str, options: Options) -> Column:
    if column.name.startswith("="):
        return replace(column, unit=unit)
    if not column.heading and unit_like(unit, "s"):  # under a heading that spans several repeats
        return Column(f"[{unit}]", "t", unit, name="=t")
    return (
        column_for(f"{column.heading} [{unit}]", options.columns) if column.field in ("", *UNITS, *AMOUNTS) else column
    )


def _side_labels(rows: list[Row], options: Options) -> list[Row]:
    """The rows of a transposed table: a known label with numbers to its right."""
    labelled = [(line, cells) for line, cells in rows if len(cells) > 1 and type(cells[0]) is str and cells[0]]
    fields = [(row, column_for(row[1][0], options.columns).field) for row in labelled]
    measured = any(name in MEASURED and any(looks_numeric(c) for c in row[1][1:]) for row, name in fields)
    return [row for row, name in fields if name and not row[1][0].startswith(_COMMENT)] if measured else []


def _transposed(grid: Grid, rows: list[Row], fields: list[Field], options: Options) -> list[Block]:
    rows = [(line, cells) for line, cells in rows if _trimmed(cells)]
    indent = min((next(i for i, cell in enumerate(cells) if cell != "") for _, cells in rows), default=0)
    rows = [(line, cells[indent:]) for line, cells in rows]
    if options.header:
        table = [(n, [c.lstrip("#") if type(c) is str else c for c in cells]) for n, cells in rows]
        table = [(n, cells) for n, cells in table if sum(map(looks_numeric, cells)) > len(_trimmed(cells)) / 2]
        # The last heading goes on for all further lines, which are more repeats.
        headings = [*options.header, *options.header[-1:] * len(table)][: len(table)]
        columns = [replace(interpret(heading), name="=") for heading in headings]
    else:
        known = dict(_side_labels(rows, options))
        table = [
            (line, cells)
            for line, cells in rows
            if known and not str(cells[0]).startswith(_COMMENT) and len(_trimmed(cells)) > 1
            if len(_trimmed(cells)) > 2 or column_for(shown(cells[0]), options.columns).field in MEASURED
            if column_for(shown(cells[0]), options.columns).field not in MEASURED or any(map(looks_numeric, cells[1:]))
        ]
        columns = [column_for(shown(cells[0]), options.columns) for _, cells in table]
        table = [(line, cells[1:]) for line, cells in table]
    if not table:
        return []
    lines = tuple(line for line, _ in table)
    for line, cells in rows:
        if line not in lines:
            fields += _pairs(line, cells, grid.delimiter, options)
    body = [list(cells) for cells in zip_longest(*(cells for _, cells in table), fillvalue="")]
    header = _with_units(tuple(columns), body[0], options)
    return [Block(lines[0], header or tuple(columns), tuple(fields), list(enumerate(body[bool(header) :], 1)), lines)]


def find_blocks(grid: Grid, options: Options) -> tuple[list[Block], list[Field]]:
    """The tables, and any fields that stand below the last of them and so apply to nothing."""
    rows, fields = grid.rows, []
    if options.range:
        top, bottom, left, right = area(options.range)
        above = (_pairs(line, cells, grid.delimiter, options) for line, cells in rows if line < top)
        fields = [pair for pairs in above for pair in pairs]
        rows = [(line, cells[left - 1 : right]) for line, cells in rows if top <= line <= bottom]
    if not options.transposed:
        blocks, unused = _upright(grid, rows, list(fields), options)
        if options.header or any(looks_numeric(cell) for block in blocks for row in block.rows[:50] for cell in row[1]):
            return blocks, unused
    return _transposed(grid, rows, fields, options), []


def _upright(grid: Grid, rows: list[Row], fields: list[Field], options: Options) -> tuple[list[Block], list[Field]]:
    blocks: list[Block] = []
    columns = tuple(replace(interpret(heading), name="=") for heading in options.header)
    header_line, last_data, block = 0, 0, None
    for row in rows:
        line, cells = row
        first = cells[0] if cells else ""
        if block and (type(first) is not str or (first[:1].isdigit() and first[-1].isdigit())):
            block.rows.append(row)  # the usual case, kept quick
            continue
        if not (filled := _trimmed(cells)):
            continue
        lead = str(filled[0])
        labels = bool(columns) and columns[0].field in ("sample", "ignore") and bool(re.fullmatch(r"#\w+", lead))
        comment = lead.startswith(_COMMENT) and not labels and not _SPREADSHEET_ERROR.fullmatch(lead)
        if not options.header and (header := _header_of(cells, options)):
            # A remark such as "# t, time" must not replace the header of a table under way.
            if not (comment and columns) or sum(bool(c.field) for c in header) >= sum(bool(c.field) for c in columns):
                columns, header_line, block = header, line, None
        elif columns and not block and (joined := _with_units(columns, cells, options)):
            columns = joined
        elif _is_data(cells, columns, comment, options):
            if not block:
                blocks.append(block := Block(header_line, columns, tuple(fields)))
                last_data = line
            block.rows.append(row)
        elif pairs := _pairs(line, cells, grid.delimiter, options):
            fields += pairs
            if len(fields) > _MOST_FIELDS:  # only the latest of each can matter
                fields = sorted({(each[1].field, each[1].which): each for each in fields}.values(), key=lambda f: f[0])
            block = None
        elif comment and columns and len(filled) > 1 and all(map(looks_numeric, filled[1:])):
            grid.notes.append(
                (line, "passed-over", "This row is commented out. exclusions.csv would keep who and why.")
            )
    return blocks, [each for each in fields if blocks and each[0] > last_data]


def _is_data(cells: list[Cell], columns: tuple[Column, ...], comment: bool, options: Options) -> bool:
    if comment or not columns:
        return False
    lead, *rest = _trimmed(cells)
    if type(lead) is not str or looks_numeric(lead):
        return True
    key = _PAIR.fullmatch(lead)
    keyed = column_for(key[1] if key else lead, options.columns).field not in ("", "ignore", *MEASURED)
    labelled = columns[min(cells.index(lead), len(columns) - 1)].field not in (*UNITS, *AMOUNTS)
    return not (keyed and (key or rest)) or (labelled and not key and any(map(looks_numeric, rest)))
