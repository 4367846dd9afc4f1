"""The panel that a `range` in defaults.toml marks out, and what the lines above it state for it."""

from viscometry.ingest.defaults import Options, area
from viscometry.ingest.grid import Cell, Row, filled
from viscometry.ingest.layout.header import is_bare_number, values_of
from viscometry.ingest.layout.parts import Panel, Storey
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import STATE_TOPICS, Standing, Statement
from viscometry.ingest.meaning.prose.statements import LineContent, content_of_line

_MOST_OUTSIDE = 2000  # lines that are searched for statements, both at the top of the sheet and just above the range


def content_above(rows: list[Row], delimiter: str, options: Options) -> LineContent:
    """Return all that is said in some lines that stand above every table."""
    by_line = [(line, content_of_line(cells, delimiter, options)) for line, cells in rows if filled(cells)]
    return LineContent(
        tuple(
            statement._replace(line=line, section=0) for line, content in by_line for statement in content.statements
        ),
        tuple(remark._replace(line=line) for line, content in by_line for remark in content.remarks),
    )


def storey_in_range(rows: list[Row], delimiter: str, options: Options) -> Storey:
    """Return the range as one panel, with what the lines above it state."""
    top, bottom, left, right = area(options.range)
    columns = range(left, right + 1)
    above = [(line, cells) for line, cells in rows if line < top and _is_worded(cells)]
    farther = above[:-_MOST_OUTSIDE]
    nearest = above[-_MOST_OUTSIDE:]
    statements, remarks = content_above([*farther[:_MOST_OUTSIDE], *nearest], delimiter, options)
    stated = _stated_for(columns, [statement for statement in statements if not _is_pinned(statement, options)])
    inside = [(line, cells[left : right + 1]) for line, cells in rows if top <= line <= bottom]
    # What stands above another table is about that one.
    last_row = max((line for line, cells in rows if line < top and _is_row(cells[left : right + 1])), default=0)
    titles = tuple(remark for remark in remarks if remark.line > last_row and remark.at in columns)
    panel = Panel(inside, left, tuple(statement._replace(section=-1) for statement in stated))
    return Storey([panel], stated, titles)


def _is_pinned(statement: Statement, options: Options) -> bool:
    """Tell whether the range's own block of defaults.toml has settled what a statement is about."""
    topic = statement.column.topic
    follows_from_sample = "sample" in options.pinned and topic in ("components", "composition")
    return topic in options.pinned or (follows_from_sample and statement.standing != Standing.STATED)


def _stated_for(columns: range, statements: list[Statement]) -> tuple[Statement, ...]:
    """Return the statements that hold for a range of columns.

    Each slot takes the last statement over those columns, or else what is surely stated beside them.
    """
    overhead = {
        statement.column.slot: statement
        for statement in statements
        if statement.at in columns and statement.standing >= Standing.GUESS
    }
    states = {}
    general = {}
    for statement in statements:
        key = statement.column
        if key.slot in overhead or statement.standing < Standing.TITLE:
            continue
        if key.topic in STATE_TOPICS and key.topic != "components":  # it may be that of a neighbouring table
            states[key.slot, statement.value] = statement._replace(standing=Standing.INFERRED)
        else:
            general[key.slot] = statement
    stated = [*overhead.values(), *states.values(), *general.values()]
    return tuple(sorted(stated, key=lambda statement: statement.line))


def _is_worded(cells: list[Cell]) -> bool:
    """Tell whether a line is words, as a title is, even one that starts with a number, such as "35 °C"."""
    values = values_of(cells)
    return bool(values) and not (looks_numeric(values[0]) and any(map(is_bare_number, values)))


def _is_row(cells: list[Cell]) -> bool:
    return bool(filled(cells)) and not _is_worded(cells)
