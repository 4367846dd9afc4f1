"""The titles that may say what a table's liquid is."""

import re
from math import inf
from typing import NamedTuple

from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import READINGS
from viscometry.ingest.meaning.prose.statements import PAIR, Remark
from viscometry.ingest.meaning.prose.titles import Title, title_of
from viscometry.ingest.meaning.tokens import tokens_of
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.remedies import spelling
from viscometry.ingest.resolving.table import SEARCHED_TEXTS, ResolvedTable

_MOST_TITLES = 30  # that are looked at from the top of a sheet, and again from the table upwards
_MOST_NEIGHBOURS = 200


class PlacedTitle(NamedTuple):
    """A title, and where it stands."""

    title: Title
    line: int  # 0 for the name of a sheet or file
    at: int = 0

    @property
    def text(self) -> str:
        """The title as it is written."""
        return self.title.text


def _is_a_title(text: Remark, sheet: Sheet) -> bool:
    """Tell whether a text is no key with its value, or has a key such as "Experiment" that says nothing itself."""
    statements = sheet.statements[:SEARCHED_TEXTS]
    remarks = sheet.remarks[:SEARCHED_TEXTS]
    if any(
        statement.column.concepts and (statement.line, statement.at) == (text.line, text.at) for statement in statements
    ):
        return False
    pair = PAIR.fullmatch(text.text)
    if pair and tokens_of(pair[1]).has("treatment", "operator", "name", "reference", "calibration"):
        return False
    is_in_two_cells = sum((other.line, other.text) == (text.line, text.text) for other in remarks) > 1
    return not is_in_two_cells or _names_compounds(text.text)


def _names_compounds(key_and_value: str) -> bool:
    """Tell whether two cells name compounds, and do not give a number for one as "Density of water", 0.997 do."""
    return bool(title_of(key_and_value).compounds) and not re.search(r"\d[.,]\d+$", key_and_value)


def _texts_above(block: Block, sheet: Sheet) -> list[Remark]:
    """Return the titles above a block, the nearest first, and those over its own columns before the others."""
    # A transposed table may have its titles among its lines.
    end = block.lines.stop - 1 if block.column_lines else block.lines.start
    above = [text for text in sheet.texts if text.line < end]
    farther = above[:-_MOST_TITLES]
    nearest = above[-_MOST_TITLES:]
    right_edge = min((other.left for other in sheet.blocks if other.left > block.left), default=inf)
    titles = [text for text in (*farther[:_MOST_TITLES], *nearest) if _is_a_title(text, sheet) and text.at < right_edge]
    return sorted(titles, key=lambda text: (text.at < block.left, -text.line))


def titles_over(table: ResolvedTable) -> list[PlacedTitle]:
    """Return the titles above a table, the nearest first, and then the names of its sheet and its file."""
    sheet = table.sheet
    titles = [PlacedTitle(title_of(text.text), text.line, text.at) for text in _texts_above(table.block, sheet)]
    names = (sheet.grid.sheet, sheet.place.file.rpartition("/")[2].rpartition(".")[0])
    return titles + [
        PlacedTitle(title_of(name), 0) for name in names if name and spelling(name) not in sheet.options.ignore
    ]


def distinguishing_title(table: ResolvedTable) -> PlacedTitle | None:
    """Return the table's own title, if each table of the sheet has a title and not all are the same."""
    blocks = [block for block in table.sheet.blocks if any(column.field in READINGS for column in block.columns)]
    if not 1 < len(blocks) <= _MOST_NEIGHBOURS or not all(block.titles for block in blocks):
        return None
    if len({block.titles[-1].text for block in blocks}) < 2 or not table.block.titles:
        return None
    nearest = table.block.titles[-1]
    return PlacedTitle(title_of(nearest.text), nearest.line, nearest.at)
