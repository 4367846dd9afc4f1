"""Whose a table's numbers are: which liquid a density is of, which component a fraction, and whose the readings."""

import re
from collections import defaultdict
from math import nan

from viscometry.ingest.account import CellMark, CellUse
from viscometry.ingest.collector import RowEntry
from viscometry.ingest.grid import Spot, quoted
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import Statement
from viscometry.ingest.meaning.liquids import NAME, same_compound
from viscometry.ingest.meaning.prose.statements import Remark
from viscometry.ingest.meaning.quantities import value_of
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_text, read_column_as, spelling
from viscometry.lab.languages import in_english
from viscometry.lab.layout import DENSITIES
from viscometry.lab.problems import InputError

# What comes before the name in "x1 is the mole fraction of heptane", "mass fraction w2 of water",
# "x refers to heptane", "component 1 is heptane" or "1 = heptane".
_FRACTION_OF = re.compile(
    r"(?:\b[xw] ?(?P<which>[1-9])?\b\W*(?:(?:is|denotes|means|the)\W+)*)?"
    r"\b(?:(?:mole?|molar|mass|weight) fractions?(?: \(?[xw] ?(?P<after>[1-9])?\)?)?"
    r"|[xw] ?(?P<refers>[1-9])? refers to)(?: of)? "
    r"|(?:\bcomponent |^|[;,] )(?P<component>[1-9])(?: is | ?= ?)"
)
_LITERATURE = re.compile(r"\b(?:literature|lit\b\.?|published|handbook|reference (?:values?|data))")
_THE_LABS_OWN = re.compile(r"\b(?:this (?:work|study)|own|ours?|measured|measurements?|experimental|unpublished)\b")
_A_VALUE = re.compile(r"[:=] ?\d+[.,]\d")  # "literature: 0.890" quotes one value, and is no title
_LONGEST_REMARK = 400  # characters that are looked at


def check_ownership(sheet: Sheet) -> None:
    """Check which liquid each stated density is of, which compound each fraction is of, and whose the values are.

    Values that a title gives to the literature are withheld.
    """
    _keep_densities_to_their_liquid(sheet)
    _check_whose_fraction(sheet)
    if not sheet.place.file.startswith(f"{DENSITIES}/"):
        _withhold_literature(sheet)


def _liquid(entry: RowEntry) -> object:
    """Return what tells an entry's liquid from others."""
    point = entry.state.identity
    named = (point.components, point.basis, point.fractions) if point.components else point.sample.casefold()
    return named, point.concentrations, point.lot


def _keep_densities_to_their_liquid(sheet: Sheet) -> None:
    pieces_under: dict[Statement, list[Piece]] = defaultdict(list)
    for piece in sheet.pieces:
        for statement in piece.taken:
            if statement.column.field == "rho" and statement.line and piece.entries:
                pieces_under[statement._replace(section=0)].append(piece)
    for density, pieces in pieces_under.items():
        _keep_to_its_liquid(density, sheet, pieces)


def _keep_to_its_liquid(density: Statement, sheet: Sheet, pieces: list[Piece]) -> None:
    """Let a density that is stated above a table hold only for the liquid right under it.

    If the block right under it has several liquids, the density is used for none.
    """
    try:
        rho = value_of(density, sheet.numbers, sheet.options)
    except InputError:
        return  # it was reported with its rows
    using_it = [
        (piece, i) for piece in pieces for i, entry in enumerate(piece.entries) if entry.state.values.rho == rho
    ]
    if not using_it:
        return
    first_piece, _ = using_it[0]
    first_line = first_piece.block.lines.start
    right_under = {_liquid(piece.entries[i]) for piece, i in using_it if piece.block.lines.start == first_line}
    if len(right_under) > 1:
        wrongly_using_it = using_it
        fate = "stands over several liquids, so it was not used"
    else:
        wrongly_using_it = [(piece, i) for piece, i in using_it if _liquid(piece.entries[i]) not in right_under]
        fate = "was used only for the liquid right under it"
    for piece, i in wrongly_using_it:
        piece.change_state(i, values=piece.entries[i].state.values._replace(rho=nan))
    if wrongly_using_it:
        message = f"{quoted(density.text)} {fate}. Give each liquid its own density, above its table or in a column."
        sheet.report(density.line, "passed-over-line", message, about=[density.text])


def _check_whose_fraction(sheet: Sheet) -> None:
    """Check remarks such as "x is the mole fraction of heptane" against the order of the components."""
    for remark in sheet.texts:
        english = in_english(remark.text[:_LONGEST_REMARK])
        for match in _FRACTION_OF.finditer(english):
            if name := NAME.match(english, match.end()):
                which = match["which"] or match["after"] or match["refers"] or match["component"]
                for piece in sheet.pieces:
                    _check_fraction(sheet, piece, remark, which, name[0])


def _check_fraction(sheet: Sheet, piece: Piece, remark: Remark, which: str | None, name: str) -> None:
    """Ask if fraction number `which`, or else the only one, was taken for another component than `name`."""
    stated = (statement.column for statement in piece.taken if statement.column.topic not in piece.in_columns)
    amounts = [column for column in (*piece.block.columns, *stated) if column.field in ("x", "w")]
    meant = [column for column in amounts if column.which == which] if which else amounts
    if len(meant) != 1 or not meant[0].which.isdigit():
        return
    column = meant[0]
    number = int(meant[0].which)
    for components in dict.fromkeys(point.components for point in piece.points):
        named = next((component for component in components if same_compound(name, component)), None)
        if not named or named in components[number - 1 : number]:
            continue
        applied = components[number - 1]
        heading = quoted(column.heading)
        unit = f" [{column.unit}]" if column.unit else ""
        finding = f"{quoted(remark.text)} gives the fraction as that of {named}, but {heading} was taken for {applied}."
        answers = [
            read_column_as(column.heading, f"{column.field}({named}){unit}", named),
            ignore_text(remark.text, applied),
        ]
        sheet.ask(
            Question(
                "contradicted", finding, f"Whose fraction is {heading}?", answers, about=[remark.text, column.heading]
            ),
            remark.line,
            [piece],
        )
        sheet.account.mark(Spot(remark.line, remark.at), CellMark(CellUse.REPORTED, "contradicts the components"))


def _is_of_literature(text: str) -> bool:
    english = in_english(text[:_LONGEST_REMARK])
    return bool(_LITERATURE.search(english)) and not _THE_LABS_OWN.search(english) and not _A_VALUE.search(english)


def _titles_of(block: Block, since: int, sheet: Sheet) -> list[Remark]:
    """Return the texts that stand over a block, below the line `since`."""
    right = block.left + len(block.columns)
    return [text for text in sheet.texts if since < text.line < block.lines.start and block.left <= text.at < right]


def _withhold_literature(sheet: Sheet) -> None:
    """Withhold viscosities under a title such as "Literature", unless `origin` says where they are from."""
    pieces = [piece for piece in sheet.pieces if piece.entries]
    if all(piece.entries[0].timings.t for piece in pieces):
        return
    name = sheet.grid.sheet
    of_sheet = Remark(name, 0, True) if _is_of_literature(name) and spelling(name) not in sheet.options.ignore else None
    title = of_sheet
    since = 0  # the last line of the block before
    before = None
    for piece in pieces:
        block = piece.block
        if block is not before:
            is_beside = before and (before.left != block.left or before.lines.stop > block.lines.start)
            if is_beside:
                title = of_sheet
                since = 0
            for text in _titles_of(block, since, sheet):
                if _is_of_literature(text.text):
                    title = text
                elif _THE_LABS_OWN.search(in_english(text.text)):
                    title = None
            before = block
            since = block.lines.stop - 1
        if piece.entries[0].timings.t:
            title = None
        elif title and not piece.entries[0].state.remarks.origin:
            _ask_whose_values(sheet, title)
            piece.withheld = "not the lab's own"


def _ask_whose_values(sheet: Sheet, title: Remark) -> None:
    """Ask whether the values under a title such as "Literature" are the lab's after all."""
    values = "densities" if sheet.densities_only else "viscosities"
    finding = (
        f"The {values} under {quoted(title.text)} were not used, since they seem not to be the lab's own. "
        'To use them as they are, write a line "origin: ..." above them; '
        'to compare your own with them, "origin: literature: ...".'
    )
    answers = [ignore_text(title.text, "Yes")]
    sheet.ask(
        Question("passed-over-line", finding, "Are they the lab's own?", answers, about=[title.text]), title.line, ()
    )
