"""Gathering the text of a file that may name an instrument, each with the readings that it is about."""

from bisect import bisect_left
from collections.abc import Iterator

from viscometry.ingest.grid import cell_at, shown
from viscometry.ingest.layout.header import starts_as_numbers
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import NUMERIC
from viscometry.ingest.meaning.qualifiers import INSTRUMENT_WORD
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.remedies import spelling
from viscometry.ingest.tables import LooseText
from viscometry.lab.languages import in_english


def loose_texts(sheet: Sheet) -> list[LooseText]:
    if sheet.place.source:
        return []
    blocks = list({id(piece.block): piece.block for piece in sheet.pieces}.values())
    found = [*_names(sheet), *(_titles(sheet, blocks) if sheet.texts else ())]
    for block in blocks:
        found += _in_table(sheet, block)
    return (
        [each for each in found if spelling(each.text) not in sheet.options.ignore] if sheet.options.ignore else found
    )


def _names(sheet: Sheet) -> Iterator[LooseText]:
    file = sheet.place.file
    _, *folders, name = file.split("/")
    yield LooseText(file, None, name.rpartition(".")[0])
    yield from (LooseText(file, None, folder, general=True) for folder in folders)
    if sheet.grid.sheet and sheet.has_table:
        yield LooseText(file, sheet.place.sheet, sheet.grid.sheet)


def _titles(sheet: Sheet, blocks: list[Block]) -> Iterator[LooseText]:
    """Text is about the next table. Below them all, it may be about any."""
    spans = sorted((block.lines for block in blocks), key=lambda lines: lines.stop)
    ends = [lines.stop - 1 for lines in spans]
    for each in sheet.texts:
        if not sheet.has_table:
            yield LooseText(sheet.place.file, None, each.text, each.line, general=True)
            continue
        following = bisect_left(ends, each.line)
        over = spans[following] if following < len(spans) else None
        yield LooseText(sheet.place.file, sheet.place.sheet, each.text, each.line, over)


def _in_table(sheet: Sheet, block: Block) -> Iterator[LooseText]:
    file, label = sheet.place.file, sheet.place.sheet
    for i, column in enumerate(block.columns):
        if column.field in NUMERIC and not (column.last_resort or column.states):
            continue  # the usual case, kept quick
        if column.heading and (not column.field or column.last_resort or column.states):
            yield LooseText(file, label, column.heading, block.line, block.lines)
        if column.field not in ("", "note", "sample") and column.why != "an index":
            continue
        # Under "Tube", even a bare number may be an instrument's name.
        of_tubes = not column.field and INSTRUMENT_WORD.search(in_english(column.heading))
        for number, cells in block.rows:
            if (cell := cell_at(cells, i)) != "" and (of_tubes or not starts_as_numbers(cell)):
                line = block.spot(number, i).line
                over = block.lines if block.column_lines else range(line, line + 1)
                text = f"{column.heading}: {shown(cell)}" if of_tubes else shown(cell)
                yield LooseText(file, label, text, line, over, "" if column.field else column.heading)
