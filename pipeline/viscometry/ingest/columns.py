"""Settling a table's columns as a whole: which are used, in which units, and which are too unclear to use."""

import re
from dataclasses import replace
from functools import lru_cache

from viscometry.ingest.blocks import Block
from viscometry.ingest.cells import is_lost, looks_numeric, unit_in
from viscometry.ingest.defaults import Options, spelling
from viscometry.ingest.grid import Cell, quoted
from viscometry.ingest.headings import AMOUNTS, MEASURED, UNITS, WORDS, Column, interpret, is_unit
from viscometry.lab.problems import InputError
from viscometry.lab.units import unit_like

Units = tuple[tuple[str, str], ...]


def _mapping_line(column: Column, target: str) -> str:
    return f'columns."{spelling(column.heading)}" = "{target}"'


def with_unit(column: Column, cell: Cell, units: Units) -> Column:
    """The column with the unit of its heading, else of defaults.toml. Raises unless that or the cell gives one."""
    written = unit_in(cell) if is_unit(unit_in(cell)) else ""
    if not column.unit:
        by_heading = [unit for key, unit in units if key == spelling(column.heading)]
        by_field = [unit for key, unit in units if interpret(key).field == column.field != ""]
        column = replace(column, unit=(by_heading or by_field or [""])[-1])
        hint = written or column.unit
        if hint and (column.name in ("t", "viscosity") or not column.field):  # the dimension decides
            column = replace(interpret(f"{column.heading} [{hint}]"), heading=column.heading, unit=column.unit)
    if column.field not in UNITS or (column.field == "t" and (not column.unit or ":" in column.unit)):
        if column.field in AMOUNTS and column.unit and "%" not in column.unit and not unit_like(column.unit, ""):
            raise InputError(f"{quoted(column.heading)} should be a plain fraction or in %.", "missing-unit")
        return column
    example = UNITS[column.field]
    if column.unit and not unit_like(column.unit, example):
        raise InputError(
            f"In {quoted(column.heading)}, {quoted(column.unit)} is not a known unit of {WORDS[column.field]}. Correct "
            f"it, or put {_mapping_line(column, f'{column.field}{column.which} [{example}]')} (with the true unit) in "
            "defaults.toml.",
            "missing-unit",
        )
    if not column.unit and not written and cell != "":
        example = '"°C" or "K"' if column.field == "T" else f'"{example}"'
        raise InputError(
            f"{quoted(column.heading)} has no unit. Add it to the heading, or put "
            f'units."{spelling(column.heading)}" = {example} (the true unit) in defaults.toml.',
            "missing-unit",
        )
    return column


def settle(block: Block, given: set[str], options: Options) -> tuple[Column, ...]:
    """`given` are the fields that lines above the table or defaults.toml supply."""
    samples: list[Cell] = [""] * len(block.columns)
    for i, column in enumerate(block.columns):
        if not column.unit and column.field not in ("x", "w"):
            cells = (cells[i] for _, cells in block.rows if i < len(cells) and cells[i] != "")
            cell = next((cell for cell in cells if looks_numeric(cell) and not is_lost(cell)), "")
            samples[i] = cell if cell == "" else f"1 {unit_in(cell)}" if is_unit(unit_in(cell)) else "1"
    try:
        columns = _settled(block.columns, tuple(samples), frozenset(given), options.units)
        for i, column in enumerate(columns):
            if column.field in AMOUNTS and "%" in column.unit and not column.name.startswith("="):
                _refuse_unclear_per_cent(column, _cells(block, i))
            if column.name in ("time", "zeit") and not column.unit:
                _refuse_time_of_day(column, _cells(block, i), {each.field for each in columns})
        return columns
    except InputError as error:
        raise InputError(str(error), error.code, block.line) from None


@lru_cache(maxsize=1024)
def _settled(
    written: tuple[Column, ...], samples: tuple[Cell, ...], given: frozenset[str], units: Units
) -> tuple[Column, ...]:
    columns = list(written)
    bare = [i for i, c in enumerate(columns) if c.field == "T" and c.name == "t" and not c.unit and samples[i] == "1"]
    other_T = any(c.field == "T" and i not in bare for i, c in enumerate(columns))
    if other_T and not any(c.field in MEASURED for c in columns):  # a header in capitals
        columns = [replace(c, field="t") if i in bare else c for i, c in enumerate(columns)]
    timed = any(c.field == "t" and not c.last_resort for c in columns)
    for i, column in enumerate(columns):
        if timed and column.field in ("eta", "nu") and not column.unit:
            columns[i] = Column(column.heading)
        elif not (column.last_resort and column.name == "mean" and timed and column.field == "t"):
            columns[i] = with_unit(column, samples[i], units)

    named = {column.field for column in columns if not column.last_resort}
    if named & set(MEASURED):
        named |= set(MEASURED)
    for i, column in enumerate(columns):
        if column.last_resort and column.field in named:
            columns[i] = Column(column.heading, "ignore" if column.name in ("mean", "t") else "")
        elif column.last_resort and column.field in given:
            raise InputError(
                f"{quoted(column.heading)} may be the sample's {WORDS[column.field]}, which is also given elsewhere. "
                f'Put {_mapping_line(column, column.field)} (or "ignore") in defaults.toml.',
                "ambiguous-column",
            )
    _refuse_ambiguity(columns)
    return tuple(columns)


def _cells(block: Block, i: int) -> list[Cell]:
    return [cells[i] for _, cells in block.rows if i < len(cells)]


def _refuse_time_of_day(column: Column, cells: list[Cell], fields: set[str]) -> None:
    if fields & {"eta", "nu"} or ("date" in fields and any(re.fullmatch(r"[\d:]+:\d\d", str(cell)) for cell in cells)):
        raise InputError(
            (
                f"{quoted(column.heading)} may be the time of day. "
                f'Put {_mapping_line(column, "ignore")} (or "t") in defaults.toml.'
            ),
            "ambiguous-column",
        )


def _refuse_unclear_per_cent(column: Column, cells: list[Cell]) -> None:
    numbers = [cell for cell in cells if type(cell) in (int, float)]
    if numbers and 0 < max(numbers) <= 1:
        name, ratio = column.field + column.which, "mol/mol" if column.field == "x" else "g/g"
        raise InputError(
            f"{quoted(column.heading)} has no value above 1, and Excel stores a cell shown as 25 % as 0.25. Put "
            f'{_mapping_line(column, f"{name} [{ratio}]")} (fractions) or "{name} [%]" in defaults.toml.',
            "ambiguous-column",
        )


def _refuse_ambiguity(columns: list[Column]) -> None:
    times = [c for c in columns if c.field == "t" and not c.name.startswith("=")]
    plain = [c for c in times if c.which in ("", "0") and not c.direction]  # t0 is often the solvent's time
    if plain and len({(c.name, c.unit) for c in times}) > 1 and not all(c.last_resort for c in times):
        odd, other = plain[0], next(c for c in times if (c.name, c.unit) != (plain[0].name, plain[0].unit))
        raise InputError(
            f"{quoted(odd.heading)} beside {quoted(other.heading)} may be one more repeat, "
            "a mean or something else. Put "
            f'{_mapping_line(odd, "ignore")} (or "t", or "T [°C]") in defaults.toml.',
            "ambiguous-column",
        )
    seen: dict[tuple[str, str], Column] = {}
    for column in columns:
        if column.field not in ("", "ignore", "t", "note"):
            key = (column.field, column.which if column.field in (*AMOUNTS, "components") else "")
            if first := seen.get(key):
                raise InputError(
                    f"{quoted(first.heading)} and {quoted(column.heading)} both give the "
                    f"{WORDS.get(column.field, column.field)}. Put {_mapping_line(column, 'ignore')} in defaults.toml, "
                    "or give each table's range there.",
                    "ambiguous-column",
                )
            seen[key] = column
