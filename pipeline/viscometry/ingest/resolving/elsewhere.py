"""What a table lacks and the file gives in another place: in a list of tubes or mixtures, below it, or on a cover."""

from viscometry.ingest.account import CellMark, CellUse
from viscometry.ingest.grid import cell_at, quoted, shown
from viscometry.ingest.lab_names import instruments_in
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.layout.rows import has_readings
from viscometry.ingest.meaning.fields import DENSITIES, FRACTIONS_AND_MASSES, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.prose.titles import title_of
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.remedies import Question, ignore_text, setting
from viscometry.ingest.resolving.table import ResolvedTable
from viscometry.lab.problems import Answer

_OF_A_BLANK = ("T", "solvent", "instrument")
_LIQUID = ("components", "sample", "solute")
# What may stand elsewhere, and the fields of which the table must then have none.
_WANTED_WITHOUT = {
    "T": ("T", "T_set"),
    "T_set": ("T", "T_set"),
    "p": ("p", "p_set"),
    "instrument": ("instrument",),
    "constant": ("constant", "instrument"),
    "angle": ("angle",),
    "components": _LIQUID,
    "sample": _LIQUID,
    "solute": ("components", "solute"),
    "solvent": ("solvent", "components"),
    "t_blank": ("t_blank",),
    "rho": DENSITIES,
}


def _has_readings(block: Block) -> bool:
    return has_readings(block.columns)


def look_up_columns(table: ResolvedTable) -> None:
    """Add the columns of a list, such as one of tubes, that has a row for each cell of one of the table's columns."""
    if table.block.column_lines:
        return
    for sheet in table.sheets:
        for listing in sheet.blocks:
            if not _has_readings(listing) and not listing.column_lines:
                _look_up(table, listing, sheet)


def _look_up(table: ResolvedTable, listing: Block, sheet: Sheet) -> None:
    """Add what the table lacks from one list, if the list's first column is one of the table's too."""
    key = listing.columns[0]
    places = [i for i, column in enumerate(table.columns) if column.heading and column.heading == key.heading]
    is_a_label = key.field in ("", "sample", "instrument") or key.why == Aside.INDEX
    if len(places) != 1 or not is_a_label:
        return
    [key_place] = places
    listed = {shown(cells[0]): cells for _, cells in listing.rows}
    has_a_key_twice = len(listed) < len(listing.rows)
    if has_a_key_twice or not all(text in listed for text in table.texts(key_place)):
        return
    wanted = [i for i in range(1, len(listing.columns)) if _is_wanted(table, listing.columns[i])]
    width = len(table.columns)
    if not wanted or any(len(cells) > width for _, cells in table.rows):
        return
    rows = []
    for line, cells in table.rows:
        entry = listed.get(shown(cell_at(cells, key_place)), [])
        padded = [cell_at(cells, i) for i in range(width)]
        rows.append((line, padded + [cell_at(entry, i) for i in wanted]))
    table.rows = rows
    table.columns += [listing.columns[i] for i in wanted]
    sheet.mark_block(listing, (CellMark(CellUse.USED, "looked up by another table"),) * len(listing.columns))
    sheet.looked_up.append(listing)


def _is_wanted(table: ResolvedTable, column: Column) -> bool:
    """Tell whether a column of a list is worth adding to the table."""
    if column.field in FRACTIONS_AND_MASSES:
        return not table.gives(*FRACTIONS_AND_MASSES)
    if column.field in ("c", "constant", "solute", "solvent"):
        return not table.gives(column.field)
    return column.field == "instrument"


def take_stray_statements(table: ResolvedTable) -> None:
    """Give the table what it lacks from below it, if it is its sheet's only one, or from a sheet without readings."""
    strays = _stray_statements(table)
    if not strays:
        return
    lacking = [field for field, rivals in _WANTED_WITHOUT.items() if not table.gives(*rivals)]
    for field in lacking:
        candidates = [
            statement for statement in strays if statement.column.field == field and statement.standing > Standing.HINT
        ]
        if field not in ("T", "instrument"):
            candidates = [
                statement
                for statement in candidates
                if statement.column.concepts and statement.standing > Standing.GUESS
            ]
        if len({statement.value_text for statement in candidates}) > 1 and field not in ("t_blank", "instrument"):
            continue
        if field == "t_blank" and _has_its_own_conditions(table, strays):
            continue
        is_a_sample_on_a_cover = field == "sample" and candidates and not candidates[0].line
        if is_a_sample_on_a_cover and _ask_if_sheets_name_samples(table, candidates[0]):
            continue
        for statement in candidates:
            standing = (
                Standing.INFERRED if _is_plain(statement) and statement.standing > Standing.GUESS else Standing.GUESS
            )
            table.statements.append(statement._replace(standing=standing, section=table.block.section))


def _has_its_own_conditions(table: ResolvedTable, strays: list[Statement]) -> bool:
    """Tell whether a table states another temperature, solvent or instrument than stands beside a blank's time."""
    beside = {
        (statement.column.field, statement.value_text) for statement in strays if statement.column.field in _OF_A_BLANK
    }
    stated = [statement for statement in table.stated(*(field for field, _ in beside)) if statement.line]
    return any((statement.column.field, statement.value_text) not in beside for statement in stated)


def _ask_if_sheets_name_samples(table: ResolvedTable, on_cover: Statement) -> bool:
    """Ask, and return True, if a cover gives one sample although several sheets have names such as "Oil A"."""
    names = [sheet.grid.sheet for sheet in table.sheets if any(map(_has_readings, sheet.blocks))]
    subjects = {title_of(name).subject for name in names if not instruments_in(table.lab, name)}
    if len(subjects - {""}) < 2 or not title_of(table.sheet.grid.sheet).subject:
        return False
    label = shown(on_cover.value)
    answers = [ignore_text(on_cover.text, "That of its sheet"), Answer(label, setting("sample", label))]
    finding = f"Each sheet's name was taken for its sample, although another sheet has {quoted(on_cover.text)}."
    table.questions.append(
        Question("contradicted", finding, "What is each sample's name?", answers, about=[on_cover.text])
    )
    return True


def _stray_statements(table: ResolvedTable) -> list[Statement]:
    """Return the statements below a sheet's only table, and those on the sheets that have no readings."""
    sheet = table.sheet
    last_line = table.block.lines.stop - 1
    strays: list[Statement] = []
    has_some_below = sheet.statements and sheet.statements[-1].line > last_line
    if has_some_below and sum(map(_has_readings, sheet.blocks)) == 1:
        strays += [
            statement
            for statement in sheet.statements
            if statement.line > last_line and statement not in table.statements
        ]
    for cover in table.sheets:
        if not any(map(_has_readings, cover.blocks)) and not cover.options.range:
            on_cover = filter(_is_plain, cover.statements)
            strays += [statement._replace(line=0) for statement in on_cover if statement.column.field != "rho"]
    return strays


def _is_plain(statement: Statement) -> bool:
    """Tell whether a statement is a title or has a known key, and is not merely prose."""
    return statement.standing >= Standing.TITLE or bool(statement.column.concepts)
