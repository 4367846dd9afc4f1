"""What `viscometry check` and `viscometry predict` print."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from viscometry.analysis.derived.values import Derived
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.analysis.predict.from_fits import Predicted
from viscometry.collation.systems import System
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.report.csv import rows
from viscometry.report.notation import decimals_for, plain, rounded
from viscometry.report.pages.instrument import describe
from viscometry.report.pages.system import results_table
from viscometry.report.tables import journal
from viscometry.report.tables.derived import derived_table
from viscometry.report.tables.table import PrintedColumn, words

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
    cells = [[_ascii(column.heading), *column.texts] for column in columns]
    widths = [max(map(len, texts)) for texts in cells]
    for row in zip(*cells, strict=True):
        aligned = (
            t.ljust(w) if c.decimals is None else t.rjust(w) for t, w, c in zip(row, widths, columns, strict=True)
        )
        yield "  " + "  ".join(aligned).rstrip()


def results(system: System, series: SystemPoints, derived: Sequence[Derived] = ()) -> Iterator[str]:
    yield ""
    names = (f"{c.name} ({i}, CAS {c.cas})" if c.cas else f"{c.name} ({i})" for i, c in enumerate(system.compounds, 1))
    yield " + ".join(names) + (f", {system.sample}" if system.sample else "")
    *columns, places = results_table(series, rows.results(system, series)).columns
    if len(set(system.points["file"])) == 1:
        places = words("Line", [re.sub(r"^.*?(\[.*\])?:(\d+)$", r"\1 \2", text).strip() for text in places.texts])
    yield from _aligned([*columns, places])
    yield "  " + _ascii(journal.footnote(system, series, as_measured=True))
    for table in (derived_table(system, series, each) for each in derived):
        yield from ("", f"  {_ascii(table.caption)}", *_aligned(table.columns), f"  {_ascii(table.footnote)}")


def calibrations(setup: Setup, names: list[str]) -> Iterator[str]:
    """Of the instruments that these files define or calibrate."""
    for each in setup.instruments.values():
        for calibration in each.calibrations:
            if each.instrument.file in names or any(residual.file in names for residual in calibration.residuals):
                about = describe(each.instrument, each.calibrations, calibration)
                yield about.label
                yield from (f"  {constant}" for constant in about.constants)
                yield from (f"  {name}: {text}" for name, text in about.facts.items())


def prediction(found: Predicted) -> Iterator[str]:
    for name, value, unit in (("eta", found.eta * 1e3, "mPa s"), ("nu", found.nu * 1e6, "mm^2/s")):
        if value > 0:
            pair = np.array([value, value * found.u])
            shown, u = rounded(pair, int(decimals_for(pair[:1], pair[1:])[0]))
            yield f"{name} = {shown} {unit}" + f", standard uncertainty {u} {unit}" * bool(found.u)
    yield f"From {found.model}."
    yield f"Uncertainty: {', '.join(f'{name} {part:.2%}' for name, part in found.parts.items()) or 'not known'}."
