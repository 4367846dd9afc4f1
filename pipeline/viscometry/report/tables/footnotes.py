"""The footnote of a table of viscosities: its uncertainties, and what else the values rest on."""

from collections.abc import Iterable

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.quantities import BESIDE_VISCOSITY, QUANTITIES
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.slopes import NEGLIGIBLE
from viscometry.report.csv.columns import Results
from viscometry.report.notation import symbol, two_digits, unit
from viscometry.report.tables.composition import has_solutions
from viscometry.report.tables.table import paragraph
from viscometry.report.tables.wording import provenance
from viscometry.report.typed_text import typed


def footnote(system: System, points: SystemPoints, as_measured: bool = False) -> str:
    """Return the `footnote_sentences` as one text."""
    return paragraph(footnote_sentences(system, points, as_measured=as_measured))


def footnote_sentences(
    system: System, points: SystemPoints, relative_for: str = "", as_measured: bool = False
) -> list[str]:
    """Return the footnote of the system's own viscosities, at their nominal states or `as_measured`.

    A table without a column of uncertainties names its quantity in `relative_for`, and gets their range in per cent.
    """
    return [
        _standard_uncertainties(points),
        *_expanded_uncertainty(points, relative_for, as_measured),
        _density_sources(points),
        *_about_blanks(points),
        "" if as_measured else about_corrections(points),
        provenance(system),
    ]


def about_unstated(names: Iterable[str]) -> str:
    """Return a sentence that names the unstated inputs which an uncertainty leaves out; empty if there are none."""
    listing = ", ".join(dict.fromkeys(filter(None, names)))
    return f"It leaves out what was not stated: {typed(listing)}." if listing else ""


def about_corrections(points: SystemPoints) -> str:
    """Return the sentence for a table that rests on values corrected to their nominal states, if any were."""
    is_own = points.own
    if not np.count_nonzero(points.was_moved & is_own):
        return ""
    T_offset = np.abs(points["T"] - points.T)[is_own].max()
    p_offset = np.abs(points["p"] - points.p)[is_own].max()
    offsets = []
    if T_offset > NEGLIGIBLE["T"]:
        offsets.append(f"{two_digits(T_offset)} K")
    if p_offset > NEGLIGIBLE["p"]:
        offsets.append(f"{two_digits(p_offset / 1e6)} MPa")
    largest = two_digits(100 * np.abs(np.expm1(points["move"][is_own])).max())
    return (
        f"Values were measured within {' and '.join(offsets)} of the stated conditions and corrected to them, "
        f"by at most {largest} % in viscosity; the uncertainties include that correction."
    )


def span(low: str, high: str) -> str:
    """Return "low to high", or only one of them if they read the same."""
    return low if low == high else f"{low} to {high}"


def _positive(values: Array) -> list[float]:
    return list(values[values > 0].tolist())


def _up_to_two_digits(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _standard_uncertainties(points: SystemPoints) -> str:
    """Return the sentence on the uncertainties of the state, the quantities beside the viscosity and c."""
    variables = [("T", points["u_T"], " K"), ("p", points["u_p"] / 1e6, " MPa")]
    if points.x.shape[1] > 1:
        variables.append(("x", points["u_x"], ""))
    for key, quantity in BESIDE_VISCOSITY.items():
        u = np.where(points.value_from_measurements(key) > 0, points[f"u_{key}"] * points[key], np.nan)
        variables.append((quantity.symbol, u * quantity.scale, f" {unit(quantity.unit)}".rstrip()))

    phrases = []
    for name, u, unit_text in variables:
        if stated := _positive(u[points.own]):
            values = span(_up_to_two_digits(min(stated)), _up_to_two_digits(max(stated)))
            phrases.append(f"{symbol('u')}({symbol(name)}) = {values}{unit_text}")
    if stated := _positive(points["u_c"][points.own]):
        phrases.append(f"{two_digits(100 * max(stated))} % of the concentration")
    return f"Standard uncertainties are {', '.join(phrases)}." if phrases else ""


def _expanded_uncertainty(points: SystemPoints, relative_for: str, as_measured: bool) -> list[str]:
    """Return the sentences on the uncertainty of the viscosity."""
    is_own = points.own
    if (np.isnan(points["nu"]) & np.isnan(points["eta"]))[is_own].all():
        sentences = ["These times, from a tube with no constant, give no viscosity."]
        if (points.ratios.u[is_own] > 0).any():
            sentences.append(f"{symbol('U')} is the expanded uncertainty at a level of confidence of 0.95.")
        return sentences

    quantity = relative_for or points.quantity
    u = points[f"u_{quantity}" if as_measured else f"u_{quantity}_nominal"]
    with_uncertainty = is_own & np.isfinite(u)
    k = points[f"k_{quantity}"][with_uncertainty]
    if not len(k):
        return ["No uncertainty of the viscosity is known."]
    if relative_for:
        U_pct = 100 * (k * u[with_uncertainty])
        U_range = span(two_digits(U_pct.min()), two_digits(U_pct.max()))
        opening = f"The expanded uncertainty of {symbol(QUANTITIES[quantity].symbol)} is {U_range} %,"
    else:
        opening = f"{symbol('U')} is the expanded uncertainty"
    k_range = span(f"{k.min():.1f}", f"{k.max():.1f}")
    meaning = f"{opening} at a level of confidence of 0.95 ({symbol('k')} = {k_range})."
    unstated = [name for cell in sorted(set(points["u_missing"][is_own])) for name in cell.split("; ")]
    return [paragraph([meaning, about_unstated(unstated)])]


def _density_sources(points: SystemPoints) -> str:
    not_measured = points.own & (points["density_kind"] != DensityKind.MEASURED)
    sources = sorted(set(points["density_source"][not_measured]) - {""})
    return f"Densities that were not measured here are from: {'; '.join(sources)}." if sources else ""


def _about_blanks(points: SystemPoints) -> list[str]:
    if not has_solutions(points):
        return []
    eta_rel = Results.heading("eta_rel")
    sentences = []
    if "nu" in points.ratios.quantity:
        sentences.append(f"{eta_rel} is the ratio of the kinematic viscosities, or of the times.")
    stand_ins = sorted({blank.source for blank in points.ratios.blanks if not len(blank.rows)})
    return sentences + [f"For want of a blank, {eta_rel} rests on {source}." for source in stand_ins]
