"""An instrument's page: its calibrations, their residuals, and a control chart of the pure liquids run on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from viscometry.collation.systems import slug
from viscometry.instruments.kind import family
from viscometry.lab.instruments import Instrument, Range
from viscometry.lab.quantities import QUANTITIES
from viscometry.lab.schema import Frame, arrays, groups
from viscometry.lab.settings import Settings
from viscometry.lab.units import quantity
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.constants import Calibrated, Calibration, Residual, drift
from viscometry.reduction.checks.compounds import REFERENCE_LIMIT
from viscometry.report.figures.chart import Chart, ChartPanel, Trace, Wording, stamp_of
from viscometry.report.figures.page_charts import Picture
from viscometry.report.figures.styles import SCREEN
from viscometry.report.notation import symbol, unit
from viscometry.report.pages.rendering import Bundle, render
from viscometry.report.tables import wording
from viscometry.report.tables.as_measured import place
from viscometry.report.tables.table import PrintedColumn, PrintedTable, as_html, filled, measured, set_values, words
from viscometry.report.typed_text import typed

_LATEST = 200  # control points in the table; the chart has all


@dataclass(frozen=True)
class InstrumentUse:
    calibrated: Calibrated
    points: int
    controls: Frame  # its points of pure liquids that have a reference value


@dataclass(frozen=True)
class Constant:
    """A calibration constant as it is printed."""

    name: str
    value: str
    u: str
    unit: str
    covariance: list[str]  # with each constant

    def __str__(self) -> str:
        text = f"{self.name} = {self.value} {self.unit}"
        return f"{text}, u = {self.u}" if self.u else text


@dataclass(frozen=True)
class Description:
    """One calibration in printed units, for the page and for the terminal."""

    label: str
    facts: dict[str, str]
    constants: list[Constant]
    has_covariance: bool


def _range_in_words(limits: Range | None, scale: float, unit_text: str) -> str:
    if not limits:
        return ""
    ends = dict.fromkeys(f"{value * scale:.5g}" for value in limits)
    return f"{' to '.join(ends)} {unit_text}"


def _facts(instrument: Instrument, calibrations: tuple[Calibration, ...], calibration: Calibration) -> dict[str, str]:
    """Return what is known of a calibration besides its constants, under the names that it is listed by."""
    entry = calibration.entry
    deviations = np.array([residual.deviation for residual in calibration.residuals])
    facts = {"Fault": calibration.fault}
    if entry.runs:
        facts["From"] = f"{len(deviations)} runs"
    elif not instrument.relative:
        facts["From"] = "typed constants"
    if instrument.relative:
        facts["Method"] = "relative: no constant; each time is divided by that of a blank or reference run"
    if entry.angle:
        facts["Angle"] = f"{entry.angle:g} deg from the horizontal"
    facts["Valid until"] = entry.valid_until
    ranges = (
        _range_in_words(calibration.T_range, 1, "K"),
        _range_in_words(calibration.p_range, 1e-6, "MPa"),
        _range_in_words(calibration.time_range, 1, "s"),
    )
    facts["Range"] = ", ".join(filter(None, ranges)) or "not limited"
    if len(deviations):
        facts["Residuals"] = f"rms {np.sqrt(np.mean(deviations**2)):.3%}, largest {np.abs(deviations).max():.3%}"
    if drifted := drift(instrument, calibrations, calibration):
        facts["Drift"] = f"{drifted.change:+.3%} at {drifted.t:.4g} s, from {drifted.earlier.label}"
    if entry.gravity_ratio != 1:
        facts["Gravity factor"] = f"{entry.gravity_ratio:.6f}"
    if entry.u_calibration:
        facts["Uncertainty of the whole"] = f"{entry.u_calibration:.2%}"
    facts["Not stated"] = "; ".join(calibration.missing)
    facts["Note"] = entry.note
    return {name: text for name, text in facts.items() if text}


def describe(instrument: Instrument, calibrations: tuple[Calibration, ...], calibration: Calibration) -> Description:
    """Return the description of `calibration`. Its drift is found from `calibrations`, all the instrument's."""
    units = [instrument.kind.units[family(name)] for name in calibration.constants]
    scale = np.array([1 / quantity(1, unit_text, bare=True) for unit_text in units])
    covariance = calibration.covariance * np.outer(scale, scale)
    u = np.sqrt(np.diag(covariance))
    constants = []
    for i, (name, value) in enumerate(calibration.constants.items()):
        if instrument.relative and name == "k1":
            continue
        covariances = [f"{element:.4g}" for element in covariance[i]]
        constants.append(
            Constant(name, f"{value * scale[i]:.8g}", f"{u[i]:.2g}" if u[i] else "", units[i], covariances)
        )
    return Description(calibration.label, _facts(instrument, calibrations, calibration), constants, bool(u.any()))


def _column(residuals: Sequence[Residual], name: str) -> Array:
    return np.array([getattr(residual, name) for residual in residuals])


def _residual_table(residuals: Sequence[Residual], measures: str) -> str:
    """Return the HTML table of a calibration's runs, or nothing if it has none."""
    if not residuals:
        return ""
    reference = _column(residuals, "reference") * QUANTITIES[measures].scale
    last_digits = reference / 1e4  # in place of an uncertainty, for five or six digits
    columns = [
        words("Liquid", _column(residuals, "calibrant")),
        set_values(wording.T, _column(residuals, "T"), 1, 2),
        set_values(wording.P, _column(residuals, "p") / 1e6, 0, 3),
        PrintedColumn(f"{symbol('t')}/s", _column(residuals, "t"), 3),
        measured(f"{wording.heading(measures)}, reference", reference, last_digits),
        words("From", _column(residuals, "reference_source")),
        PrintedColumn("Residual/%", 100 * _column(residuals, "deviation"), 3),
        words("File and line", [f"{residual.file}:{residual.line}" for residual in residuals]),
    ]
    return as_html(PrintedTable("", "", columns))


def _latest_first(controls: Frame) -> Frame:
    """Return the controls in the order of the page's table, with each one's liquid and its deviation in per cent."""
    controls = controls.sort_values(["date", "file", "sheet", "line", "T", "p"]).iloc[::-1].reset_index(drop=True)
    value, reference = arrays(controls, "measured", "reference")
    liquids = [compounds[x.index(1)].name for compounds, x in zip(controls["compounds"], controls["x"], strict=True)]
    return controls.assign(liquid_name=np.array(liquids, object), deviation_pct=100 * (value / reference - 1))


def _control_table(controls: Frame) -> str:
    """Return the HTML table of the latest controls, or nothing if there are none."""
    if controls.empty:
        return ""
    latest = controls.head(_LATEST)
    T, p, deviation_pct = arrays(latest, "T", "p", "deviation_pct")
    columns = [
        words("Date", latest["date"]),
        words("Liquid", latest["liquid_name"]),
        set_values(wording.T, T, 1, 2),
        set_values(wording.P, p / 1e6, 0, 3),
        PrintedColumn("From reference/%", deviation_pct, 2),
        words("Reference", latest["reference_source"]),
        words("Flags", latest["flags"]),
        words("File and line", place(latest)),
    ]
    return as_html(PrintedTable("", f"The latest {len(latest)} of {len(controls)} points.", filled(columns)))


def _by_liquid(liquids: Array, x: Array, y: Array, table_rows: Array | None = None) -> list[Trace]:
    """Return the markers of each liquid, the most frequent first. Those for which no colour is left are "others"."""
    by_frequency = sorted(groups(liquids), key=lambda rows: (-len(rows), liquids[rows[0]]))
    most_named = len(SCREEN.colours) - 1
    labelled = [(typed(liquids[rows[0]]), rows) for rows in by_frequency[:most_named]]
    if others := by_frequency[most_named:]:
        labelled.append(("others", np.concatenate(others)))
    return [
        Trace(label, x[rows], y[rows], table_rows=None if table_rows is None else table_rows[rows])
        for label, rows in labelled
    ]


def _charts(calibrated: Calibrated, residuals: list[Residual], controls: Frame, stamp: str) -> Iterator[Chart]:
    """Yield the chart of the calibration runs' residuals, and the control chart of the controls that have a date."""
    if residuals:
        percent = 100 * _column(residuals, "deviation")
        traces = _by_liquid(_column(residuals, "calibrant"), _column(residuals, "t"), percent)
        panel = ChartPanel("", f"{symbol('t')}/s", "100 (calculated/reference − 1)", traces)
        yield Chart("residuals", Wording("Residuals of the calibration runs"), [panel], stamp=stamp, zero_line=True)
    dates, liquids, percent = arrays(controls, "date", "liquid_name", "deviation_pct")
    rows = np.flatnonzero(dates != "")[::-1]  # the latest are drawn on top
    if len(rows):
        limit = 100 * calibrated.instrument.limits.get("reference", REFERENCE_LIMIT)
        calibration_dates = {calibration.entry.valid_from for calibration in calibrated.calibrations} - {""}
        traces = _by_liquid(liquids[rows], dates[rows].astype("datetime64[D]"), percent[rows], rows)
        note = (
            "Dashed lines mark calibrations; "
            f"the band is the limit of ±{limit:g} %, before any uncertainty is allowed for."
        )
        yield Chart(
            "control",
            Wording("Control chart of pure liquids", notes=(note,)),
            [ChartPanel("", "date", "100 (measured/reference − 1)", traces)],
            stamp=stamp,
            zero_line=True,
            band=limit,
            marked_dates=tuple(np.datetime64(date, "D") for date in sorted(calibration_dates)),
        )


def instrument_report(use: InstrumentUse, settings: Settings) -> tuple[Bundle, dict[str, bytes]]:
    """Return the instrument's card for the front page, and its files by their paths."""
    instrument, calibrations = use.calibrated.instrument, use.calibrated.calibrations
    controls = _latest_first(use.controls)
    residuals = [residual for calibration in calibrations for residual in calibration.residuals]
    stamp = stamp_of([*controls["origin"], *(residual.origin for residual in residuals)])
    pictures = []
    if settings.figures:
        pictures = [Picture.of(chart) for chart in _charts(use.calibrated, residuals, controls, stamp)]
    folder = f"instruments/{slug(instrument.name, instrument.name)}"
    latest = max(calibrations, key=lambda calibration: calibration.entry.valid_from).entry
    card = {
        "title": instrument.name,
        "link": f"{folder}/index.html",
        "kind": f"relative {instrument.kind.name}" if instrument.relative else instrument.kind.name,
        "points": use.points,
        "calibrated": latest.valid_from,
        "until": latest.valid_until,
    }
    described = []
    for calibration in reversed(calibrations):
        table = _residual_table(calibration.residuals, instrument.kind.measures)
        described.append((describe(instrument, calibrations, calibration), table))
    page = render(
        "instrument.html",
        lab=settings.name,
        card=card,
        instrument=instrument,
        stamp=stamp,
        calibrations=described,
        unit=unit,
        pictures=pictures,
        controls=_control_table(controls),
    )
    files = {f"figure-{picture.name}.svg": picture.svg for picture in pictures} | {"index.html": page}
    return Bundle(card), {f"{folder}/{name}": content for name, content in files.items()}
