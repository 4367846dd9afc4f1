"""What stands unread around a table of solutions, and would change its numbers: a solvent, a scale or a grade."""

import re

from viscometry.ingest.account import Mark, Use
from viscometry.ingest.collector import Identity
from viscometry.ingest.grid import Spot, quoted
from viscometry.ingest.meaning.concentrations import FACTOR, Scale, scale_of
from viscometry.ingest.meaning.fields import Aside
from viscometry.ingest.meaning.liquids import is_known, same_compound
from viscometry.ingest.meaning.statements import Remark
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_column, ignore_text, read_column_as
from viscometry.ingest.solutions import BLANK
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised

_SHARE = r"(\d+(?:[.,]\d+)?) ?(?:wt|mass|vol|mol)?\.? ?%(?: ?\(?[wvm]/[wvm]\)?)? ?"
_IN = re.compile(
    rf"\b(?:in|with|plus|containing) (?:aq\.? |aqueous )?(?:{_SHARE})?(?:[\d.,]+ ?m?m |aq\.? |aqueous )*([^;()]+)"
)
_MEDIA = re.compile(r"\b(?:buffer|brine|saline|pbs|sea ?water|acid|ethanol|methanol)\b")
_ELSEWHERE = re.compile(r"rins|clean|wash|bath|thermostat|calibrat|stored|dried|precipitat|recrystall|purif|synthes")
_OF_CONCENTRATIONS = re.compile(r"\b(?:conc\w*|molalit\w+|molarit\w+)\b|^\W*c (?:is |given |values )*in\b")
_GRADE = re.compile(r"m ?[wnv]\b|molar mass|molecular (?:weight|mass)|grade|polymer|type")
_MOST_WORDS = 3  # of a compound's name


def check_solutions(sheet: Sheet) -> None:
    if not (
        pieces := [piece for piece in sheet.pieces if piece.entries and piece.entries[0].state.identity.concentrations]
    ):
        return
    points = [point for piece in pieces for point in piece.points if point.concentrations]
    named = [point for point in points if point.components]
    for remark in sheet.texts if named else ():
        is_asked_about = any(asked.line == remark.line for asked in sheet.asked)
        if not is_asked_about and (other := _other_solvent(remark.text, named)):
            said = (
                f"names {other}, but the solvent was taken for {' + '.join(named[0].components[1:])}. Name the whole "
                'solvent, as "solvent: ethanol + water" with "w(ethanol): 0.2".'
            )
            _ask(sheet, pieces, remark, said)
    units = {scale_of(each.unit) for piece in pieces for each in piece.block.columns if each.field == "c"} - {None}
    for remark in (each for each in sheet.texts if units and _rescales(each.text, units)):
        _ask(
            sheet,
            pieces,
            remark,
            "may change the scale of the concentrations, which were taken as they stand. Give them in full, "
            "with their unit in the heading.",
        )
    for piece in pieces:
        _check_grades(sheet, piece)


def _check_grades(sheet: Sheet, piece: Piece) -> None:
    """Polymers that only a column of molar masses tells apart would be extrapolated together."""
    named = {(point.components, point.sample, point.lot) for point in piece.points if point.concentrations != BLANK}
    for i, column in enumerate(piece.block.columns):
        is_unused = not column.field or (column.why and not column.mapped)
        if (
            is_unused
            and _GRADE.match(in_english(column.heading))
            and column.why != Aside.DERIVED
            and len(set(piece.block.cells_of(i))) > len(named)
        ):
            finding = (
                f"{quoted(column.heading)} has several values, but was not used, so these solutions are one series."
            )
            answers = [read_column_as(column.heading, "lot", "Yes"), ignore_column(column.heading, "No")]
            sheet.ask(
                Question("passed-over-line", finding, "Are they different polymers?", answers),
                piece.block.line,
                [piece],
            )


def _rescales(text: str, units: set[Scale | None]) -> bool:
    """Whether it gives a power of ten for the concentrations, or another unit than their heading does."""
    lower = in_english(normalised(text[:200]))
    if not _OF_CONCENTRATIONS.search(lower):
        return bool(re.fullmatch(rf"[(\[ ]*[x×*·/]? ?{FACTOR}\d*[)\] ]*", lower))
    unit = re.search(r"\bin (\S+?)[.,;)]?(?:$| )", normalised(text[:200]))
    return bool(re.search(FACTOR, lower) or (unit and scale_of(unit[1]) and scale_of(unit[1]) not in units))


def _other_solvent(text: str, points: list[Identity]) -> str:
    """What a text such as "NaCl in 20 % ethanol" names as the solvent, if no point has that."""
    lower = " ".join(text[:400].lower().replace("_", " ").split())
    components = {name for point in points for name in point.components}
    for said in () if _ELSEWHERE.search(lower) else _IN.finditer(lower):
        share, words = said[1], said[2].split()
        names = (" ".join(words[:n]).strip(".,:") for n in range(min(_MOST_WORDS, len(words)), 0, -1))
        medium = _MEDIA.search(" ".join(words[:_MOST_WORDS]))
        if not (
            name := next((each for each in names if len(each) > 2 and is_known(each)), medium[0] if medium else "")
        ):
            continue
        own = [each for each in components if name in each.lower() or same_compound(name, each)]
        mixed = any(len(point.components) > 2 for point in points)
        if not own or (
            share and not mixed and not any(share in each for each in own) and float(share.replace(",", ".")) < 98
        ):
            return name if not share else f"{share} % {name}"
    return ""


def _ask(sheet: Sheet, pieces: list[Piece], remark: Remark, said: str) -> None:
    question = Question(
        "contradicted",
        f"{quoted(remark.text)} {said}",
        f"Is {quoted(remark.text)} about this run?",
        [ignore_text(remark.text, "No")],
    )
    sheet.ask(question, remark.line, pieces)
    sheet.account.mark(Spot(remark.line, remark.at), Mark(Use.REPORTED, "contradicts the table"))
