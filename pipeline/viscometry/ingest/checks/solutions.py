"""What stands unread around a table of solutions, and would change its numbers: a solvent, a scale or a grade."""

import re

from viscometry.ingest.account import CellMark, CellUse
from viscometry.ingest.collector import Identity
from viscometry.ingest.grid import Spot, quoted
from viscometry.ingest.meaning.concentrations import FACTOR, Scale, scale_of
from viscometry.ingest.meaning.fields import Aside
from viscometry.ingest.meaning.liquids import LEAST_PURITY, is_known, same_compound
from viscometry.ingest.meaning.prose.statements import Remark
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_column, ignore_text, read_column_as
from viscometry.ingest.solutions import BLANK
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised

# "20 %", "20 wt%" or "20 % (v/v)".
_SHARE = r"(\d+(?:[.,]\d+)?) ?(?:wt|mass|vol|mol)?\.? ?%(?: ?\(?[wvm]/[wvm]\)?)? ?"
# "in 20 % ethanol", "in aqueous 0.1 M NaCl" or "with urea", in lower case. It gives the share and the words after it.
_IN = re.compile(
    rf"\b(?:in|with|plus|containing) (?:aq\.? |aqueous )?(?:{_SHARE})?(?:[\d.,]+ ?m?m |aq\.? |aqueous )*([^;()]+)"
)
_MEDIA = re.compile(r"\b(?:buffer|brine|saline|pbs|sea ?water|acid|ethanol|methanol)\b")
# A liquid that is named beside one of these is not the solvent: "rinsed with acetone", "in a water bath".
_ELSEWHERE = re.compile(r"rins|clean|wash|bath|thermostat|calibrat|stored|dried|precipitat|recrystall|purif|synthes")
# "concentrations", "molality" or "c is given in".
_OF_CONCENTRATIONS = re.compile(r"\b(?:conc\w*|molalit\w+|molarit\w+)\b|^\W*c (?:is |given |values )*in\b")
# Headings such as "Mw", "molar mass" or "grade".
_GRADE = re.compile(r"m ?[wnv]\b|molar mass|molecular (?:weight|mass)|grade|polymer|type")
_MOST_WORDS = 3  # of a compound's name
_LONGEST_REMARK = 400  # characters that are searched for a solvent
_LONGEST_ON_SCALE = 200  # and for a scale


def check_solutions(sheet: Sheet) -> None:
    """Ask about remarks and unused columns that would change the meaning of a table of solutions."""
    pieces = [piece for piece in sheet.pieces if piece.entries and piece.entries[0].state.identity.concentrations]
    if not pieces:
        return
    _check_solvent(sheet, pieces)
    _check_scale(sheet, pieces)
    for piece in pieces:
        _check_grades(sheet, piece)


def _check_solvent(sheet: Sheet, pieces: list[Piece]) -> None:
    """Ask about each remark that names another solvent than the points have."""
    points = [point for piece in pieces for point in piece.points if point.concentrations and point.components]
    if not points:
        return
    for remark in sheet.texts:
        if not sheet.has_asked_about(remark.line) and (other := _other_solvent(remark.text, points)):
            finding = (
                f"names {other}, but the solvent was taken for {' + '.join(points[0].components[1:])}. "
                'Name the whole solvent, as "solvent: ethanol + water" with "w(ethanol): 0.2".'
            )
            _ask(sheet, pieces, remark, finding)


def _check_scale(sheet: Sheet, pieces: list[Piece]) -> None:
    """Ask about each remark that gives the concentrations another scale than their heading does."""
    columns = [column for piece in pieces for column in piece.block.columns if column.field == "c"]
    scales = {scale_of(column.unit) for column in columns} - {None}
    if not scales:
        return
    for remark in sheet.texts:
        if _rescales(remark.text, scales):
            finding = (
                "may change the scale of the concentrations, which were taken as they stand. "
                "Give them in full, with their unit in the heading."
            )
            _ask(sheet, pieces, remark, finding)


def _other_solvent(text: str, points: list[Identity]) -> str:
    """Return what a text such as "NaCl in 20 % ethanol" names as the solvent, if no point has that."""
    lower = " ".join(text[:_LONGEST_REMARK].lower().replace("_", " ").split())
    if _ELSEWHERE.search(lower):
        return ""
    for share, rest in _IN.findall(lower):
        name = _liquid_named_by(rest.split()[:_MOST_WORDS])
        if name and not _is_a_component(name, share, points):
            return f"{share} % {name}" if share else name
    return ""


def _liquid_named_by(words: list[str]) -> str:
    """Return the longest known compound that the words start with, or else a medium such as "buffer" among them."""
    for n_words in range(len(words), 0, -1):
        name = " ".join(words[:n_words]).strip(".,:")
        if len(name) > 2 and is_known(name):
            return name
    medium = _MEDIA.search(" ".join(words))
    return medium[0] if medium else ""


def _is_a_component(name: str, share: str, points: list[Identity]) -> bool:
    """Tell whether the points have this liquid, and account for its `share` in per cent if one is given."""
    components = {component for point in points for component in point.components}
    alike = [component for component in components if name in component.lower() or same_compound(name, component)]
    if not (alike and share):
        return bool(alike)
    has_a_mixed_solvent = any(len(point.components) > 2 for point in points)
    is_in_the_name = any(share in component for component in alike)  # "96 % sulfuric acid"
    return has_a_mixed_solvent or is_in_the_name or float(share.replace(",", ".")) >= LEAST_PURITY


def _check_grades(sheet: Sheet, piece: Piece) -> None:
    """Ask about polymers that only an unused column tells apart, since they would be extrapolated together."""
    series = {(point.components, point.sample, point.lot) for point in piece.points if point.concentrations != BLANK}
    for i, column in enumerate(piece.block.columns):
        is_unused = not column.field or (column.why and not column.mapped)
        is_of_grades = is_unused and column.why != Aside.DERIVED and _GRADE.match(in_english(column.heading))
        if is_of_grades and len(set(piece.block.cells_of(i))) > len(series):
            heading = column.heading
            finding = f"{quoted(heading)} has several values, but was not used, so these solutions are one series."
            answers = [read_column_as(heading, "lot", "Yes"), ignore_column(heading, "No")]
            question = Question("passed-over-line", finding, "Are they different polymers?", answers, about=[heading])
            sheet.ask(question, piece.block.line, [piece])


def _rescales(text: str, scales: set[Scale | None]) -> bool:
    """Tell whether a text gives a power of ten for the concentrations, or another unit than their heading does."""
    text = normalised(text[:_LONGEST_ON_SCALE])
    english = in_english(text)
    if not _OF_CONCENTRATIONS.search(english):
        return bool(re.fullmatch(rf"[(\[ ]*[x×*·/]? ?{FACTOR}\d*[)\] ]*", english))  # a factor alone: "(× 10^3)"
    if re.search(FACTOR, english):
        return True
    unit = re.search(r"\bin (\S+?)[.,;)]?(?:$| )", text)
    scale = scale_of(unit[1]) if unit else None
    return bool(scale) and scale not in scales


def _ask(sheet: Sheet, pieces: list[Piece], remark: Remark, finding: str) -> None:
    """Ask whether a remark is about this run. `finding` goes on from the quoted remark."""
    question = Question(
        "contradicted",
        f"{quoted(remark.text)} {finding}",
        f"Is {quoted(remark.text)} about this run?",
        [ignore_text(remark.text, "No")],
        about=[remark.text],
    )
    sheet.ask(question, remark.line, pieces)
    sheet.account.mark(Spot(remark.line, remark.at), CellMark(CellUse.REPORTED, "contradicts the table"))
