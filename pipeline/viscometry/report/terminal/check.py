"""What `viscometry check` and `viscometry predict` print."""

import unicodedata
from collections.abc import Iterator, Sequence

from viscometry.analysis.derived.values import Derived
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.analysis.predict.from_fits import Predicted
from viscometry.collation.systems import System
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.report.csv.rows import result_columns
from viscometry.report.notation import plain, rounded_to_uncertainty
from viscometry.report.pages.instrument import describe
from viscometry.report.tables.as_measured import results_table
from viscometry.report.tables.derived import derived_table
from viscometry.report.tables.footnotes import footnote
from viscometry.report.tables.table import PrintedColumn, printable, words

# Windows consoles and log files often cannot show Greek letters.
_SPELLED = str.maketrans(
    {
        "ν": "nu",
        "α": "alpha",
        "η": "eta",
        "ρ": "rho",
        "·": " ",
        "−": "-",
        "–": "-",
        "Δ": "Delta ",
        "‡": "#",
        "√": "sqrt",
        "φ": "phi",
        "μ": "mu",
    }
)


def _ascii(marked: str) -> str:
    return unicodedata.normalize("NFKC", plain(marked)).translate(_SPELLED)


def _aligned(columns: Sequence[PrintedColumn]) -> Iterator[str]:
    """Yield the lines of a table, with text to the left of its column and numbers to the right."""
    padded = []
    for column in columns:
        texts = [_ascii(column.heading), *column.texts]
        width = max(map(len, texts))
        padded.append([text.ljust(width) if column.is_text else text.rjust(width) for text in texts])
    for row in zip(*padded, strict=True):
        yield "  " + "  ".join(row).rstrip()


def _title(system: System) -> str:
    names = [
        f"{compound.name} ({number}, CAS {compound.cas})" if compound.cas else f"{compound.name} ({number})"
        for number, compound in enumerate(system.compounds, 1)
    ]
    return " + ".join(names) + (f", {system.sample}" if system.sample else "")


def results(system: System, points: SystemPoints, derived: Sequence[Derived] = ()) -> Iterator[str]:
    """Yield the lines that show a system's points as they were measured, and its derived values."""
    yield ""
    yield _title(system)
    rows = result_columns(system, points)
    *columns, places = results_table(points, rows).columns
    if len(set(system.points["file"])) == 1:
        sheets_and_lines = zip(rows["sheet"], rows["line"], strict=True)
        places = words("Line", [f"[{sheet}] {line}" if sheet else line for sheet, line in sheets_and_lines])
    yield from _aligned([*columns, places])
    yield "  " + _ascii(footnote(system, points, as_measured=True))
    for table in printable(derived_table(system, points, derivation) for derivation in derived):
        yield from ("", f"  {_ascii(table.caption)}", *_aligned(table.columns), f"  {_ascii(table.footnote)}")


def calibrations(setup: Setup, names: list[str]) -> Iterator[str]:
    """Yield the lines that show the calibrations which these files define, or hold the runs of."""
    for calibrated in setup.instruments.values():
        for calibration in calibrated.calibrations:
            files = {calibrated.instrument.file, *(residual.file for residual in calibration.residuals)}
            if not files.isdisjoint(names):
                description = describe(calibrated.instrument, calibrated.calibrations, calibration)
                yield description.label
                yield from (f"  {constant}" for constant in description.constants)
                yield from (f"  {name}: {text}" for name, text in description.facts.items())


def prediction(predicted: Predicted) -> Iterator[str]:
    """Yield the lines that show a predicted viscosity, its model and its uncertainty."""
    for name, value, unit in (("eta", predicted.eta * 1e3, "mPa s"), ("nu", predicted.nu * 1e6, "mm^2/s")):
        if value > 0:
            value_text, u_text = rounded_to_uncertainty(value, value * predicted.u)
            uncertainty = f", standard uncertainty {u_text} {unit}" if predicted.u else ""
            yield f"{name} = {value_text} {unit}{uncertainty}"
    yield f"From {predicted.model}."
    parts = ", ".join(f"{name} {part:.2%}" for name, part in predicted.parts.items())
    yield f"Uncertainty: {parts or 'not known'}."
