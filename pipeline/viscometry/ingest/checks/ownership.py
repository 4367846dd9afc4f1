"""Whose a table's numbers are: which liquid a density is of, which component a fraction, and whose the readings."""

import re
from collections import defaultdict
from math import nan

from viscometry.ingest.account import Mark, Use
from viscometry.ingest.collector import Entry
from viscometry.ingest.grid import Spot, quoted
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import Statement
from viscometry.ingest.meaning.liquids import NAME, same_compound
from viscometry.ingest.meaning.quantities import value_of
from viscometry.ingest.meaning.statements import Remark
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_text, read_column_as, spelling
from viscometry.lab.languages import in_english
from viscometry.lab.layout import DENSITIES
from viscometry.lab.problems import InputError

_FRACTION_OF = re.compile(
    r"(?:\b[xw] ?(?P<which>[1-9])?\b\W*(?:(?:is|denotes|means|the)\W+)*)?"
    r"\b(?:(?:mole?|molar|mass|weight) fractions?(?: \(?[xw] ?(?P<after>[1-9])?\)?)?"
    r"|[xw] ?(?P<refers>[1-9])? refers to)(?: of)? "
    r"|(?:\bcomponent |^|[;,] )(?P<component>[1-9])(?: is | ?= ?)"
)
_LITERATURE = re.compile(r"\b(?:literature|lit\b\.?|published|handbook|reference (?:values?|data))")
_OWN = re.compile(r"\b(?:this (?:work|study)|own|ours?|measured|measurements?|experimental|unpublished)\b")
_A_VALUE = re.compile(r"[:=] ?\d+[.,]\d")


def check_ownership(sheet: Sheet) -> None:
    _keep_densities_to_their_liquid(sheet)
    if sheet.texts:
        _check_whose_fraction(sheet)
    if not sheet.place.file.startswith(f"{DENSITIES}/"):
        _withhold_literature(sheet)


def _liquid(entry: Entry) -> object:
    point = entry.state.identity
    named = (point.components, point.basis, point.fractions) if point.components else point.sample.casefold()
    return named, point.concentrations, point.lot


def _keep_densities_to_their_liquid(sheet: Sheet) -> None:
    """One that is stated above a table serves the liquid that follows it. Over several, it serves none."""
    takers: dict[Statement, list[Piece]] = defaultdict(list)
    for piece in sheet.pieces:
        for each in piece.taken:
            if each.column.field == "rho" and each.line and piece.entries:
                takers[each._replace(section=0)].append(piece)
    for statement, pieces in takers.items():
        try:
            rho = value_of(statement, sheet.numbers, sheet.options)
        except InputError:
            continue  # it was reported with its rows
        served = [(p, i) for p in pieces for i, entry in enumerate(p.entries) if entry.state.values.rho == rho]
        first = {_liquid(p.entries[i]) for p, i in served if p.block.lines.start == served[0][0].block.lines.start}
        others = [(p, i) for p, i in served if len(first) > 1 or _liquid(p.entries[i]) not in first]
        for piece, i in others:
            state = piece.entries[i].state
            piece.entries[i] = piece.entries[i]._replace(state=state._replace(values=state.values._replace(rho=nan)))
        if others:
            fate = (
                "stands over several liquids, so it was not used"
                if len(first) > 1
                else "was used only for the liquid right under it"
            )
            message = (
                f"{quoted(statement.text)} {fate}. Give each liquid its own density, above its table or in a column."
            )
            sheet.report(statement.line, "passed-over-line", message)


def _check_whose_fraction(sheet: Sheet) -> None:
    """A remark such as "x is the mole fraction of heptane" must fit the order of the components."""
    for remark in sheet.texts:
        english = in_english(remark.text[:400])
        for said in _FRACTION_OF.finditer(english):
            if name := NAME.match(english, said.end()):
                for piece in sheet.pieces:
                    _check_fraction(
                        sheet,
                        piece,
                        remark,
                        said["which"] or said["after"] or said["refers"] or said["component"],
                        name[0],
                    )


def _check_fraction(sheet: Sheet, piece: Piece, remark: Remark, which: str | None, name: str) -> None:
    stated = (each.column for each in piece.taken if each.column.topic not in piece.in_columns)
    amounts = [column for column in (*piece.block.columns, *stated) if column.field in ("x", "w")]
    meant = [column for column in amounts if column.which == which] if which else amounts
    if len(meant) != 1 or not meant[0].which.isdigit():
        return
    column, number = meant[0], int(meant[0].which)
    for components in dict.fromkeys(point.components for point in piece.points):
        own = next((each for each in components if same_compound(name, each)), None)
        if own and own not in components[number - 1 : number]:
            unit = f" [{column.unit}]" if column.unit else ""
            finding = (
                f"{quoted(remark.text)} gives the fraction as that of {own}, "
                f"but {quoted(column.heading)} was taken for {components[number - 1]}."
            )
            answers = [
                read_column_as(column.heading, f"{column.field}({own}){unit}", own),
                ignore_text(remark.text, components[number - 1]),
            ]
            sheet.ask(
                Question("contradicted", finding, f"Whose fraction is {quoted(column.heading)}?", answers),
                remark.line,
                [piece],
            )
            sheet.account.mark(Spot(remark.line, remark.at), Mark(Use.REPORTED, "contradicts the components"))


def _is_of_literature(text: str) -> bool:
    english = in_english(text[:400])
    return bool(_LITERATURE.search(english)) and not _OWN.search(english) and not _A_VALUE.search(english)


def _titles_of(block: Block, since: int, sheet: Sheet) -> list[Remark]:
    right = block.left + len(block.columns)
    return [each for each in sheet.texts if since < each.line < block.lines.start and block.left <= each.at < right]


def _withhold_literature(sheet: Sheet) -> None:
    """Viscosities under a title such as "Literature" are not the lab's, unless `origin` says where they are from."""
    if all(piece.entries[0].timings.t for piece in sheet.pieces if piece.entries):
        return
    name = sheet.grid.sheet
    of_sheet = Remark(name, 0, True) if _is_of_literature(name) and spelling(name) not in sheet.options.ignore else None
    title, since, before = of_sheet, 0, None
    for piece in (piece for piece in sheet.pieces if piece.entries):
        if piece.block is not before:
            if before and (before.left != piece.block.left or before.lines.stop > piece.block.lines.start):
                title, since = of_sheet, 0  # beside it
            for each in _titles_of(piece.block, since, sheet):
                title = each if _is_of_literature(each.text) else None if _OWN.search(in_english(each.text)) else title
            before, since = piece.block, piece.block.lines.stop - 1
        if piece.entries[0].timings.t:
            title = None
        elif title and not piece.entries[0].state.remarks.origin:
            finding = (
                f"The {'densities' if sheet.densities_only else 'viscosities'} under {quoted(title.text)} were not "
                "used, "
                'since they seem not to be the lab\'s own. To use them as they are, write a line "origin: ..." above '
                'them; to compare your own with them, "origin: literature: ...".'
            )
            answers = [ignore_text(title.text, "Yes")]
            sheet.ask(Question("passed-over-line", finding, "Are they the lab's own?", answers), title.line, ())
            piece.withheld = "not the lab's own"
