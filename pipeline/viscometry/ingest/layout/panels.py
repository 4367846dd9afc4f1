"""Cutting a sheet into panels where tables stand side by side, or as a `range` says."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from viscometry.ingest.defaults import Options, area
from viscometry.ingest.grid import Cell, Row, filled, shown
from viscometry.ingest.layout.header import header_in, is_a_field_name, is_bare_number, starts_as_numbers
from viscometry.ingest.layout.parts import Panel
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import MEASURED, READINGS, STATE_TOPICS, Standing, Statement
from viscometry.ingest.meaning.headings import Mapping, column_for
from viscometry.ingest.meaning.statements import Remark, said_in

_CONDITIONS = (*STATE_TOPICS, "sample", "solute", "solvent")
_MOST_OUTSIDE = 2000  # lines above a range that are searched for statements


@dataclass(frozen=True)
class Storey:
    """Panels side by side. What stands above all their headers is read once, and shared out."""

    panels: list[Panel]
    statements: tuple[Statement, ...] = ()
    remarks: tuple[Remark, ...] = ()


class _Headers(NamedTuple):
    """What one row shows of the tables that start in it."""

    cuts: tuple[int, ...]  # columns at which a further table starts
    spans: tuple[range, ...]  # the columns of each header


def storeys(rows: list[Row], delimiter: str, options: Options) -> list[Storey]:
    if options.range:
        return [_in_range(rows, delimiter, options)]
    found = [
        (i, headers)
        for i, (_, cells) in enumerate(rows)
        if len(cells) > 2 and ("" in cells or not starts_as_numbers(cells[0])) and not options.header
        if any(type(cell) is str and cell[:1].isalpha() for cell in cells)
        if (headers := _headers(tuple(cells), options.columns)).spans
    ]
    if not any(headers.cuts for _, headers in found):
        return [Storey([Panel(rows)])]
    parts, start, cuts, spans = [], 0, set[int](), set[range]()
    for i, headers in found:
        if _crossed(cuts, headers.spans) or _crossed(set(headers.cuts), tuple(spans)):
            end = _top_of_titles(rows, i)
            parts.append(_cut(rows[start:end], sorted(cuts), delimiter, options))
            start, cuts, spans = end, set(), set()
        cuts, spans = cuts | set(headers.cuts), spans | set(headers.spans)
    return [*parts, _cut(rows[start:], sorted(cuts), delimiter, options)]


def _crossed(cuts: set[int], spans: tuple[range, ...]) -> bool:
    return any(span.start < cut < span.stop for cut in cuts for span in spans)


def _top_of_titles(rows: list[Row], header: int) -> int:
    while header and not _has_numbers(rows[header - 1][1]):
        header -= 1
    return header


def _has_numbers(cells: list[Cell]) -> bool:
    values = [cell for cell in cells if cell != ""]
    return sum(map(starts_as_numbers, values)) > len(values) / 2


def _segments(cells: tuple[Cell, ...], mapping: Mapping) -> Iterator[range]:
    """Stretches of filled cells. One also ends where its first heading, a condition, comes again."""
    start = None
    for i, cell in enumerate([*cells, ""]):
        again = start is not None and cell == cells[start] and column_for(shown(cell), mapping).topic in _CONDITIONS
        if start is not None and (cell == "" or again):
            yield range(start, i)
            start = None
        if start is None and cell != "":
            start = i


@lru_cache(maxsize=1024)
def _headers(cells: tuple[Cell, ...], mapping: Mapping) -> _Headers:
    segments = list(_segments(cells, mapping))
    cuts, spans, first_topic = [], list[range](), ""
    for n, segment in enumerate(segments):
        own, columns = list(cells[segment.start : segment.stop]), None
        starts_with_a_reading = column_for(shown(own[0]), mapping).field in MEASURED and is_a_field_name(shown(own[0]))
        if across := starts_with_a_reading and len(own) > 2 and _has_numbers(own[1:]):
            cuts += [segment.start] if any(len(before) > 1 for before in segments[:n]) else []
        elif len(own) > 1:
            columns = header_in(own, [], Options(columns=mapping))
        if not across and not (columns and any(column.field in READINGS for column in columns)):
            continue
        topics = [column.topic for column in columns or () if column.topic in _CONDITIONS]
        numbers = [
            other for other in segments if other != segment and _has_numbers(list(cells[other.start : other.stop]))
        ]
        if spans and first_topic in topics:
            cuts.append(segment.start)
        elif columns and (numbers := [other for other in numbers if len(other) > 1]):  # the tables are not level
            cuts += [segment.start] if numbers[0].start < segment.start else []
            cuts += [other.start for other in numbers if other.start > segment.start][:1]
        elif spans and columns:  # a further group of columns of the same table
            spans[-1] = range(spans[-1].start, segment.stop)
            continue
        first_topic = first_topic or next(iter(topics), "")
        spans.append(segment)
    return _Headers(tuple(cuts), tuple(spans))


def _cut(rows: list[Row], cuts: list[int], delimiter: str, options: Options) -> Storey:
    if not cuts:
        return Storey([Panel(rows)])
    top = next(i for i, (_, cells) in enumerate(rows) if _headers(tuple(cells), options.columns).spans)
    while top and _has_numbers(rows[top - 1][1]):
        top -= 1
    statements, remarks = _above(rows[:top], delimiter, options)
    edges = [range(left, right) for left, right in zip([0, *cuts], [*cuts, 10**6], strict=True)]
    panels = []

    def _unsure(statement: Statement, rivalled: set[int]) -> bool:
        others = (each for each in statements if each.column.slot == statement.column.slot)
        return (
            statement.line in rivalled
            or (statement.at >= cuts[0] and statement.column.topic != "components")
            or len({each.value for each in others}) > 1
        )

    for columns in edges:
        titles = tuple(each for each in remarks if each.at in columns and not each.understood)
        own = [each for each in statements if each.at in columns]
        slots = {each.column.slot for each in own}
        rivalled = {each.line for each in titles}
        # A state over the first table holds for its neighbour too, unless something stands in its place over that.
        shared = [
            each._replace(standing=Standing.HINT)
            if each.column.topic in _CONDITIONS and _unsure(each, rivalled)
            else each
            for each in statements
            if each.column.slot not in slots
            if each.standing > Standing.HINT or each.line not in {titled.line for titled in own}
        ]
        stated = tuple(sorted([*own, *shared], key=lambda each: each.line))
        cut_rows = [(line, cells[columns.start : columns.stop]) for line, cells in rows[top:]]
        panels.append(Panel(cut_rows, columns.start, stated, titles))
    return Storey(panels, statements, remarks)


def _above(rows: list[Row], delimiter: str, options: Options) -> tuple[tuple[Statement, ...], tuple[Remark, ...]]:
    said = [(line, said_in(cells, delimiter, options)) for line, cells in rows if filled(cells)]
    return (
        tuple(each._replace(line=line, section=0) for line, found in said for each in found.statements),
        tuple(each._replace(line=line) for line, found in said for each in found.remarks),
    )


def _in_range(rows: list[Row], delimiter: str, options: Options) -> Storey:
    """Lines above a range still count, but never against what its own block of defaults.toml states."""
    top, bottom, left, right = area(options.range)
    above = [row for row in rows if row[0] < top and _is_worded(row[1])]
    statements, remarks = _above([*above[:-_MOST_OUTSIDE][:_MOST_OUTSIDE], *above[-_MOST_OUTSIDE:]], delimiter, options)
    pinned = {*options.pinned, *(("components", "composition") if "sample" in options.pinned else ())}
    statements = tuple(
        each
        for each in statements
        if each.column.topic not in options.pinned
        and (each.standing == Standing.STATED or each.column.topic not in pinned)
        if each.standing >= (Standing.GUESS if left <= each.at <= right else Standing.TITLE)
    )
    own = {each.column.slot: each for each in statements if left <= each.at <= right}
    others = [each for each in statements if each.column.slot not in own]
    beside = {
        (each.column.slot, each.value): each._replace(standing=min(each.standing, Standing.INFERRED))
        for each in others
        if each.column.topic in STATE_TOPICS and each.column.topic != "components"
    }
    general = {each.column.slot: each for each in others if (each.column.slot, each.value) not in beside}
    stated = tuple(sorted([*own.values(), *beside.values(), *general.values()], key=lambda each: each.line))
    inside = [(line, cells[left : right + 1]) for line, cells in rows if top <= line <= bottom]
    # What stands above another table is about that one.
    last_row = max((line for line, cells in rows if line < top and _is_row(cells[left : right + 1])), default=0)
    titles = tuple(each for each in remarks if each.line > last_row and left <= each.at <= right)
    return Storey([Panel(inside, left, tuple(each._replace(section=-1) for each in stated))], stated, titles)


def _is_worded(cells: list[Cell]) -> bool:
    """As a title is, even one that starts with a number, such as "35 °C"."""
    values = [cell for cell in cells if cell != ""]
    return bool(values) and not (looks_numeric(values[0]) and any(map(is_bare_number, values)))


def _is_row(cells: list[Cell]) -> bool:
    return bool(filled(cells)) and not _is_worded(cells)


def under(panel: Panel, in_force: tuple[Statement, ...]) -> Panel:
    """With what holds from the storey above."""
    return replace(panel, stated=(*(each._replace(section=-1) for each in in_force), *panel.stated))
