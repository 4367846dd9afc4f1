"""An instrument's page: its calibrations, their residuals, and a control chart of the pure liquids run on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from viscometry.analysis.mixtures.deviations import PROPERTIES
from viscometry.collation.systems import slug
from viscometry.instruments.kind import family
from viscometry.lab.instruments import Instrument, Range
from viscometry.lab.schema import Frame, arrays, groups, take
from viscometry.lab.settings import Settings
from viscometry.lab.units import quantity
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.constants import Calibrated, Calibration, Residual, drift
from viscometry.reduction.checks.compounds import REFERENCE_LIMIT
from viscometry.report.figures.drawing import COLOURS, MARKERS, Picture, draw, label, traced
from viscometry.report.figures.system_figures import stamp_of
from viscometry.report.notation import symbol, unit
from viscometry.report.pages.rendering import Bundle, render
from viscometry.report.pages.system import place
from viscometry.report.tables import journal
from viscometry.report.tables.table import PrintedColumn, PrintedTable, as_html, filled, measured, set_values, words

_LATEST = 200  # control points in the table; the chart has all


@dataclass(frozen=True)
class InstrumentUse:
    calibrated: Calibrated
    points: int
    controls: Frame  # its points of pure liquids that have a reference value


@dataclass(frozen=True)
class Constant:
    """As it is printed."""

    name: str
    value: str
    u: str
    unit: str
    covariance: list[str]  # with each constant

    def __str__(self) -> str:
        return f"{self.name} = {self.value} {self.unit}" + (f", u = {self.u}" if self.u else "")


@dataclass(frozen=True)
class Description:
    """One calibration in printed units, for the page and for the terminal."""

    label: str
    facts: dict[str, str]
    constants: list[Constant]
    has_covariance: bool


def _span(limits: Range | None, scale: float, unit_text: str) -> str:
    return " to ".join(dict.fromkeys(f"{value * scale:.5g}" for value in limits)) + f" {unit_text}" if limits else ""


def describe(instrument: Instrument, calibrations: tuple[Calibration, ...], calibration: Calibration) -> Description:
    entry, units = calibration.entry, [instrument.kind.units[family(name)] for name in calibration.constants]
    scale = np.array([1 / quantity(1, text, bare=True) for text in units])
    covariance = calibration.covariance * np.outer(scale, scale)
    values, u = np.array(list(calibration.constants.values())) * scale, np.sqrt(np.diag(covariance))
    ranges = (
        _span(calibration.T_range, 1, "K"),
        _span(calibration.p_range, 1e-6, "MPa"),
        _span(calibration.time_range, 1, "s"),
    )
    deviations = np.array([residual.deviation for residual in calibration.residuals])
    change = drift(instrument, calibrations, calibration)
    facts = {
        "Fault": calibration.fault,
        "From": f"{len(deviations)} runs" if entry.runs else "typed constants" * (not instrument.relative),
        "Method": "relative: no constant; each time is divided by that of a blank or reference run"
        * instrument.relative,
        "Angle": f"{entry.angle:g} deg from the horizontal" if entry.angle else "",
        "Valid until": entry.valid_until,
        "Range": ", ".join(filter(None, ranges)) or "not limited",
        "Residuals": f"rms {np.sqrt(np.mean(deviations**2)):.3%}, largest {np.abs(deviations).max():.3%}"
        if len(deviations)
        else "",
        "Drift": f"{change.change:+.3%} at {change.t:.4g} s, from {change.earlier.label}" if change else "",
        "Gravity factor": f"{entry.gravity_ratio:.6f}" if entry.gravity_ratio != 1 else "",
        "Uncertainty of the whole": f"{entry.u_calibration:.2%}" if entry.u_calibration else "",
        "Not stated": "; ".join(calibration.missing),
        "Note": entry.note,
    }
    constants = [
        Constant(name, f"{value:.8g}", f"{each:.2g}" if each else "", text, [f"{c:.4g}" for c in row])
        for name, value, each, text, row in zip(calibration.constants, values, u, units, covariance, strict=True)
        if not (instrument.relative and name == "k1")
    ]
    return Description(
        calibration.label, {name: text for name, text in facts.items() if text}, constants, bool(u.any())
    )


def _residual_table(residuals: Sequence[Residual], measures: str) -> str:
    def column(name: str) -> Array:
        return np.array([getattr(residual, name) for residual in residuals])

    reference = column("reference") * PROPERTIES[measures].scale
    columns = [
        *(
            words("Liquid", column("calibrant")),
            set_values(journal.T, column("T"), 1, 2),
            set_values(journal.P, column("p") / 1e6, 0, 3),
        ),
        PrintedColumn(f"{symbol('t')}/s", column("t"), 3),
        measured(f"{journal.heading(measures)}, reference", reference, reference / 1e4),
        *(words("From", column("reference_source")), PrintedColumn("Residual/%", 100 * column("deviation"), 3)),
        words("File and line", [f"{residual.file}:{residual.line}" for residual in residuals]),
    ]
    return as_html(PrintedTable("", "", columns))


def _chart(
    x: Array,
    y: Array,
    liquids: Array,
    labels: tuple[str, str],
    marks: Array,
    stamp: str,
    limit: float = 0,
    table_rows: Array | None = None,
) -> bytes:
    def paint(figure: Any) -> None:
        axes, most = figure.subplots(), len(COLOURS) - 1
        found = sorted(groups(liquids), key=lambda rows: (-len(rows), liquids[rows[0]]))
        shown = [(liquids[rows[0]], rows) for rows in found[:most]]
        shown += [("others", np.concatenate(found[most:]))] if len(found) > most else []
        lines = [
            axes.plot(x[rows], y[rows], MARKERS[i], color=COLOURS[i], ms=4)[0] for i, (_, rows) in enumerate(shown)
        ]
        if table_rows is not None:
            for line, (_, rows) in zip(lines, shown, strict=True):
                traced(line, table_rows[rows])
        axes.axhline(0, color="#999999", lw=0.5)
        axes.axhspan(-limit, limit, color="#e6e6e6", lw=0)
        for mark in marks:
            axes.axvline(mark, color="#999999", lw=0.7, ls="--")
        axes.set(xlabel=labels[0], ylabel=labels[1])
        if x.dtype.kind == "M":
            from matplotlib.dates import ConciseDateFormatter

            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
            axes.set_xlim(min([x.min(), *marks]) - 7, max([x.max(), *marks]) + 7)
        figure.legend(lines, [label(name)[:30] for name, _ in shown], loc="outside right center", frameon=False)

    return draw((6.6, 3.4), paint, stamp)


def instrument_report(use: InstrumentUse, settings: Settings) -> tuple[Bundle, dict[str, bytes]]:
    instrument, calibrations = use.calibrated.instrument, use.calibrated.calibrations
    controls = use.controls.sort_values(["date", "file", "sheet", "line", "T", "p"], ignore_index=True)
    date, value, reference = arrays(controls, "date", "measured", "reference")
    liquids = np.array(
        [each[x.index(1)].name for each, x in zip(controls["compounds"], controls["x"], strict=True)], object
    )
    off = 100 * (value / reference - 1)
    residuals = [residual for calibration in calibrations for residual in calibration.residuals]
    stamp = stamp_of(np.array([*controls["origin"], *(residual.origin for residual in residuals)]))
    pictures = []
    if settings.figures and residuals:
        t, deviation, names = (
            np.array([getattr(r, name) for r in residuals]) for name in ("t", "deviation", "calibrant")
        )
        svg = _chart(t, 100 * deviation, names, ("t/s", "100 (calculated/reference − 1)"), np.array([]), stamp)
        pictures.append(Picture("residuals", "Residuals of the calibration runs.", svg))
    if settings.figures and (dated := date != "").any():
        dates = np.array(sorted({c.entry.valid_from for c in calibrations} - {""}), dtype="datetime64[D]")
        limit = 100 * instrument.limits.get("reference", REFERENCE_LIMIT)
        x = date[dated].astype("datetime64[D]")
        labels, table_rows = ("date", "100 (measured/reference − 1)"), np.arange(len(off))[::-1][dated]
        svg = _chart(x, off[dated], liquids[dated], labels, dates, stamp, limit, table_rows)
        pictures.append(
            Picture(
                "control",
                (
                    "Control chart of pure liquids. Dashed lines mark calibrations; "
                    f"the band is the limit of ±{limit:g} %, before any uncertainty is allowed for."
                ),
                svg,
            )
        )

    latest = np.arange(len(off))[::-1][:_LATEST]
    recent = take(controls, latest)
    columns = [words("Date", recent["date"]), words("Liquid", liquids[latest])]
    columns += [
        set_values(journal.T, recent["T"].to_numpy(), 1, 2),
        set_values(journal.P, recent["p"].to_numpy() / 1e6, 0, 3),
    ]
    columns += [PrintedColumn("From reference/%", off[latest], 2), words("Reference", recent["reference_source"])]
    columns += [words("Flags", recent["flags"]), words("File and line", place(recent))]
    folder = f"instruments/{slug(instrument.name, instrument.name)}"
    card = {
        "title": instrument.name,
        "link": f"{folder}/index.html",
        "kind": f"relative {instrument.kind.name}" if instrument.relative else instrument.kind.name,
        "points": use.points,
        "calibrated": max(calibration.entry.valid_from for calibration in calibrations),
        "until": max(calibrations, key=lambda calibration: calibration.entry.valid_from).entry.valid_until,
    }
    described = [
        (
            describe(instrument, calibrations, each),
            _residual_table(each.residuals, instrument.kind.measures) if each.residuals else "",
        )
        for each in reversed(calibrations)
    ]
    page = render(
        "instrument.html",
        lab=settings.name,
        card=card,
        instrument=instrument,
        stamp=stamp,
        calibrations=described,
        unit=unit,
        pictures=pictures,
        controls=as_html(PrintedTable("", f"The latest {len(latest)} of {len(off)} points.", filled(columns)))
        if len(off)
        else "",
    )
    files = {f"figure-{picture.name}.svg": picture.svg for picture in pictures} | {"index.html": page}
    return Bundle(card), {f"{folder}/{name}": content for name, content in files.items()}
