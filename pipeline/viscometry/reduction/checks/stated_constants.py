"""A run file may state the instrument's constant. It is never calculated with, but it should be the one that is."""

import numpy as np

from viscometry.ingest.questions import as_problem
from viscometry.ingest.remedies import Question, setting
from viscometry.lab.problems import UNANSWERED, Answer
from viscometry.lab.schema import Columns, arrays, groups
from viscometry.reduction.findings import Findings
from viscometry.reduction.measurement import CalibrationBatch

_TOLERANCE = 0.003  # relative
# Both are in m²/s². Certificates give the first in mm²/s² and the second in mPa·cm³/g, which is the same factor.
_NAMES = ("k1", "K_b")
_CALIBRATION_IS_RIGHT = Answer("Yes, and so is its calibration", setting("check_constant", False))


def _constant_in_common(batch: CalibrationBatch) -> str | None:
    """Return the name of the constant that a file would state, if all the batch's calibrations have it."""
    for name in _NAMES:
        if all(name in calibration.constants for calibration in batch.calibrations):
            return name
    return None


def check_stated_constants(points: Columns, batches: list[CalibrationBatch], findings: Findings) -> None:
    """Ask once about each file that states another constant than its calibration has, and flag those points."""
    file, sheet, line, stated = arrays(points, "file", "sheet", "line", "stated_constant")
    applied = np.zeros(len(file))
    instrument_file = np.full(len(file), "", dtype=object)
    for batch in batches:
        name = _constant_in_common(batch)
        if name and not batch.instrument.relative and stated[batch.rows].any():
            applied[batch.rows] = batch.weights @ np.array(
                [calibration.constants[name] for calibration in batch.calibrations]
            )
            instrument_file[batch.rows] = batch.instrument.file
    differs = (applied > 0) & (stated > 0) & (abs(stated - applied) > _TOLERANCE * applied)
    findings.mark(differs, UNANSWERED)
    for rows in groups(file, among=differs):
        row = rows[0]
        finding = (
            f"The file gives the constant {stated[row] * 1e6:.6g}, but that of {instrument_file[row]}, "
            f"{applied[row] * 1e6:.6g}, was used. If the instrument was another, or has a new constant, correct that."
        )
        question = Question("contradicted", finding, "Is the instrument right?", [_CALIBRATION_IS_RIGHT])
        findings.problems.append(as_problem(question, question.answers, file[row], int(line[row])).on_sheet(sheet[row]))
