"""Cutting a sheet into panels where tables stand side by side."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Row, shown
from viscometry.ingest.layout.header import header_in, is_a_field_name, starts_as_numbers, values_of
from viscometry.ingest.layout.parts import Panel, Storey
from viscometry.ingest.layout.ranges import content_above, storey_in_range
from viscometry.ingest.meaning.fields import MEASURED, READINGS, STATE_TOPICS, Standing, Statement
from viscometry.ingest.meaning.headings import Mapping, column_for
from viscometry.ingest.meaning.prose.statements import Remark

_CONDITIONS = (*STATE_TOPICS, "sample", "solute", "solvent")
_BEYOND_ANY_COLUMN = 10**6


class _Headers(NamedTuple):
    """What one row shows of the tables that start in it."""

    cuts: tuple[int, ...]  # columns at which a further table starts
    spans: tuple[range, ...]  # the columns of each header


def storeys(rows: list[Row], delimiter: str, options: Options) -> list[Storey]:
    """Return a sheet as storeys of panels. A new storey starts where a header does not fit the cuts above it."""
    if options.range:
        return [storey_in_range(rows, delimiter, options)]
    headers_by_row = {} if options.header else _headers_by_row(rows, options.columns)
    if not any(headers.cuts for headers in headers_by_row.values()):
        return [Storey([Panel(rows)])]
    finished = []
    start = 0
    last_header = -1
    cuts: set[int] = set()
    spans: set[range] = set()
    for i, headers in headers_by_row.items():
        if _cuts_through(cuts, headers.spans) or _cuts_through(headers.cuts, spans):
            end = max(_top_of_titles(rows, i), last_header + 1)
            finished.append(_storey(rows[start:end], sorted(cuts), delimiter, options))
            start = end
            cuts = set()
            spans = set()
        cuts.update(headers.cuts)
        spans.update(headers.spans)
        last_header = i
    return [*finished, _storey(rows[start:], sorted(cuts), delimiter, options)]


def under(panel: Panel, in_force: tuple[Statement, ...]) -> Panel:
    """Return the panel with what still holds from the storey above."""
    inherited = (statement._replace(section=-1) for statement in in_force)
    return replace(panel, stated=(*inherited, *panel.stated))


def _headers_by_row(rows: list[Row], mapping: Mapping) -> dict[int, _Headers]:
    """Return the headers in each row that has any, by the index of the row."""
    by_row = {}
    for i, (_, cells) in enumerate(rows):
        if len(cells) < 3 or ("" not in cells and starts_as_numbers(cells[0])):
            continue  # the usual case, kept quick
        has_words = any(type(cell) is str and cell[:1].isalpha() for cell in cells)
        if has_words and (headers := _headers(tuple(cells), mapping)).spans:
            by_row[i] = headers
    return by_row


def _cuts_through(cuts: Iterable[int], spans: Iterable[range]) -> bool:
    return any(span.start < cut < span.stop for cut in cuts for span in spans)


def _top_of_titles(rows: list[Row], header: int) -> int:
    """Return the index of the first of the rows of text that lead down to a header."""
    top = header
    while top and not _has_numbers_above(rows, top):
        top -= 1
    return top


def _has_numbers_above(rows: list[Row], index: int) -> bool:
    _, above = rows[index - 1]
    return _is_mostly_numbers(above)


def _is_mostly_numbers(cells: list[Cell]) -> bool:
    values = values_of(cells)
    return sum(map(starts_as_numbers, values)) > len(values) / 2


def _segments(cells: tuple[Cell, ...], mapping: Mapping) -> Iterator[range]:
    """Yield the stretches of filled cells. One also ends where its first heading, a condition, comes again."""
    start = None
    for i, cell in enumerate([*cells, ""]):
        if start is not None:
            comes_again = cell == cells[start] and column_for(shown(cell), mapping).topic in _CONDITIONS
            if cell == "" or comes_again:
                yield range(start, i)
                start = None
        if start is None and cell != "":
            start = i


@lru_cache(maxsize=1024)
def _headers(cells: tuple[Cell, ...], mapping: Mapping) -> _Headers:
    """Return where the headers in a row stand, and where the sheet must be cut between their tables."""
    segments = {span: list(cells[span.start : span.stop]) for span in _segments(cells, mapping) if len(span) > 1}
    numbers = [span for span, segment in segments.items() if _is_mostly_numbers(segment)]
    cuts: list[int] = []
    spans: list[range] = []
    first_topic = ""
    for i, (span, segment) in enumerate(segments.items()):
        if _runs_across(segment, mapping):
            if i > 0:
                cuts.append(span.start)
            spans.append(span)
            continue
        columns = header_in(segment, [], Options(columns=mapping))
        if not columns or not any(column.field in READINGS for column in columns):
            continue
        topics = [column.topic for column in columns if column.topic in _CONDITIONS]
        if spans and first_topic in topics:
            cuts.append(span.start)
        elif rows_beside := [other for other in numbers if other != span]:  # the tables are not level
            cuts += _cuts_around(span, rows_beside)
        elif spans:  # a further group of columns of the same table
            spans[-1] = range(spans[-1].start, span.stop)
            continue
        if topics and not first_topic:
            first_topic = topics[0]
        spans.append(span)
    return _Headers(tuple(cuts), tuple(spans))


def _runs_across(cells: list[Cell], mapping: Mapping) -> bool:
    """Tell whether some cells are a row of a transposed table: the heading of a reading, and then its numbers."""
    lead = shown(cells[0])
    starts_with_a_reading = column_for(lead, mapping).field in MEASURED and is_a_field_name(lead)
    return starts_with_a_reading and len(cells) > 2 and _is_mostly_numbers(cells[1:])


def _cuts_around(header: range, rows_beside: list[range]) -> list[int]:
    """Return the cuts that part a header from the rows of other tables to its left and right."""
    cuts = []
    if rows_beside[0].start < header.start:
        cuts.append(header.start)
    if to_the_right := [row.start for row in rows_beside if row.start > header.start]:
        cuts.append(to_the_right[0])
    return cuts


def _storey(rows: list[Row], cuts: list[int], delimiter: str, options: Options) -> Storey:
    """Return some rows cut into panels, each with its share of what is said above them all."""
    if not cuts:
        return Storey([Panel(rows)])
    top = next(i for i, (_, cells) in enumerate(rows) if _headers(tuple(cells), options.columns).spans)
    while top and _has_numbers_above(rows, top):
        top -= 1
    statements, remarks = content_above(rows[:top], delimiter, options)
    panels = []
    for left, right in pairwise([0, *cuts, _BEYOND_ANY_COLUMN]):
        titles = tuple(remark for remark in remarks if left <= remark.at < right and not remark.understood)
        stated = _stated_for(range(left, right), statements, titles, first_cut=cuts[0])
        panels.append(Panel([(line, cells[left:right]) for line, cells in rows[top:]], left, stated, titles))
    return Storey(panels, statements, remarks)


def _stated_for(
    columns: range, statements: tuple[Statement, ...], titles: tuple[Remark, ...], first_cut: int
) -> tuple[Statement, ...]:
    """Return what is stated over a panel's columns, and what it shares of the statements over its neighbours."""
    stated = [statement for statement in statements if statement.at in columns]
    slots_overhead = {statement.column.slot for statement in stated}
    lines_overhead = {statement.line for statement in stated}
    for statement in statements:
        is_a_rival_hint = statement.standing == Standing.HINT and statement.line in lines_overhead
        if statement.column.slot in slots_overhead or is_a_rival_hint:
            continue
        if statement.column.topic in _CONDITIONS and not _holds_for_neighbour(statement, statements, titles, first_cut):
            statement = statement._replace(standing=Standing.HINT)
        stated.append(statement)
    return tuple(sorted(stated, key=lambda statement: statement.line))


def _holds_for_neighbour(
    state: Statement, statements: tuple[Statement, ...], titles: tuple[Remark, ...], first_cut: int
) -> bool:
    """Tell whether a state over one table holds for another too, whose `titles` may stand in its place."""
    if any(title.line == state.line for title in titles):
        return False
    if state.at >= first_cut and state.column.topic != "components":
        return False  # only what is over the first table may be a title of them all
    return len({other.value for other in statements if other.column.slot == state.column.slot}) == 1
