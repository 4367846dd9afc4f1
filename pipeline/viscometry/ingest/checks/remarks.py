"""Remarks on how a column is meant: times in minutes, gauge pressures, or densities at another temperature."""

import re

from viscometry.ingest.checks.agreement import LOGGED_KELVIN, agrees
from viscometry.ingest.grid import quoted, shown
from viscometry.ingest.meaning.cells import unit_in
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.prose.statements import Remark
from viscometry.ingest.meaning.words import concepts_in
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_text, read_text_as, setting
from viscometry.lab.languages import in_english
from viscometry.lab.problems import Answer

# "times in min" or "unit: minutes", but not "times in min and sec" or "t in min:s".
_IN_MINUTES = re.compile(r"\b(?:times?|t|units?)\b[^\d]*\b(?:min|mins|minutes?)\b(?![^\d]*s(?:ec|\b))")
# "pressures are gauge" or "gauge pressure", but not "read from the gauge".
_GAUGE = re.compile(r"\b(?:are|is|as) gauge\b|\bgauge pressures?\b|^gauge$")
_DENSITY_AT = re.compile(r"\bdensit(?:y|ies)\b.*\bat\b")  # "densities were measured at 20 °C"
_A_DENSITY = re.compile(r"\d[.,]\d{3}")  # a remark with "0.998" gives one density, and is not about a column
_MOST_REMARKS = 200
_LONGEST_REMARK = 200  # characters that are looked at


def check_remarks(sheet: Sheet) -> None:
    """Ask about each remark that would change how a column was read."""
    pieces = [piece for piece in sheet.pieces if piece.entries]
    if not pieces:
        return
    for remark in sheet.texts[:_MOST_REMARKS]:
        text = remark.text[:_LONGEST_REMARK]
        english = in_english(text)
        if _IN_MINUTES.search(english):
            _ask_about_minutes(remark, sheet, pieces)
        if _GAUGE.search(english):
            _ask_about_gauge(remark, sheet, pieces)
        if _DENSITY_AT.search(english) and "body" not in concepts_in(text):
            _ask_about_densities(remark, sheet, pieces)


def _ask_about_minutes(remark: Remark, sheet: Sheet, pieces: list[Piece]) -> None:
    """Ask for the unit of the times that have none, in view of a remark that speaks of minutes."""
    without_unit = []
    for piece in pieces:
        places = [i for i, column in enumerate(piece.block.columns) if column.field == "t" and not column.unit]
        cells = [cell for i in places for cell in piece.block.cells_of(i)]
        if any(sheet.numbers.plain(cell) > 0 for cell in cells):
            without_unit.append(piece)
    if without_unit:
        finding = f"{quoted(remark.text)} speaks of minutes, but the times have no unit and were taken as seconds."
        answers = [Answer(unit, setting("units", unit, of="t")) for unit in ("s", "min")]
        sheet.ask(
            Question("contradicted", finding, "In which unit are the times?", answers, about=[remark.text]),
            remark.line,
            without_unit,
        )


def _ask_about_gauge(remark: Remark, sheet: Sheet, pieces: list[Piece]) -> None:
    """Ask whether the pressures that were taken as absolute are gauge pressures, as a remark says."""
    for piece in pieces:
        columns = [column for column in piece.block.columns if column.field == "p"]
        stated = [statement for statement in piece.taken if statement.column.field == "p" and statement.line]
        if columns and not (columns[0].gauge or columns[0].unit.endswith("g")):
            as_gauge = setting("columns", f"gauge pressure [{columns[0].unit}]", of=columns[0].heading)
        elif stated and not (stated[0].column.gauge or stated[0].value_text.endswith("g")):
            unit = "" if unit_in(stated[0].value) else stated[0].column.unit
            as_gauge = read_text_as(stated[0].text, f"gauge pressure: {shown(stated[0].value)} {unit}", "").setting
        else:
            continue
        finding = f"{quoted(remark.text)} speaks of gauge pressures, but they were taken as absolute."
        answers = [ignore_text(remark.text, "Absolute"), Answer("Gauge", as_gauge)]
        sheet.ask(
            Question("contradicted", finding, "What are the pressures?", answers, about=[remark.text]),
            remark.line,
            [piece],
        )


def _ask_about_densities(remark: Remark, sheet: Sheet, pieces: list[Piece]) -> None:
    """Ask whether the densities are at the temperature that a remark gives, if their rows are at another."""
    [*_, state] = re.split(r"\bat\b", remark.text[:_LONGEST_REMARK])
    temperatures = [statement for statement in mentions(state.strip(" .")).statements if statement.column.field == "T"]
    if len(temperatures) != 1 or sheet.has_asked_about(remark.line) or _A_DENSITY.search(remark.text):
        return
    [T] = temperatures
    for piece in pieces:
        columns = [column for column in piece.block.columns if column.field == "rho" and not column.states]
        if columns and not all(agrees(T, point, LOGGED_KELVIN, sheet.numbers, sheet.options) for point in piece.points):
            heading = columns[0].heading
            unit = columns[0].unit
            finding = (
                f"{quoted(remark.text)} gives {T.value_text}, but each density was used at the temperature of its row."
            )
            answers = [
                ignore_text(remark.text, "That of their rows"),
                Answer(T.value_text, setting("columns", f"density at {T.value_text} [{unit}]", of=heading)),
            ]
            question = "At what temperature are the densities?"
            sheet.ask(Question("contradicted", finding, question, answers, about=[remark.text]), remark.line, [piece])
