"""Why some solutions of small solutes give no Jones–Dole coefficients, or less than they might."""

import numpy as np

from viscometry.analysis.derived.solutes.dilution_series import group_by_sample, solute_of, spans_temperatures, state_of
from viscometry.analysis.derived.solutes.fixed_a import lab_a, lines_for_the_solvent
from viscometry.analysis.derived.solutes.jones_dole_forms import JonesDoleSeries, range_of, small_solutes
from viscometry.analysis.derived.values import Context
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import COMPOUNDS, DENSITIES
from viscometry.lab.problems import listed
from viscometry.reduction.density.kinds import is_measured


def report_problems(context: Context, all_series: list[JonesDoleSeries]) -> None:
    """Report what stands in the way of a system's Jones–Dole fits."""
    _report_missing_molarities(context)
    _report_concentrated_series(context, all_series)
    _report_unused_a(context, all_series)
    _note_what_is_lacking(context, all_series)


def _states_of(points: SystemPoints, all_series: list[JonesDoleSeries]) -> str:
    """Return the states of some series as a list in words."""
    one_series_per_state = {points.isotherm[series.rows[0]]: series for series in all_series}
    return listed(state_of(points, series.rows) for series in one_series_per_state.values())


def _report_missing_molarities(context: Context) -> None:
    points = context.points
    rows = np.flatnonzero(small_solutes(points) & (points.ratios.value > 0) & ~(points["molarity"] > 0))
    if not len(rows):
        return
    solute = solute_of(points, rows[0])
    needs = []
    remedies = []
    if not solute.M:
        needs.append(f"the molar mass of {solute.name}")
        remedies.append(
            "Name the solute and the solvent" if points["unnamed"][0] else f"Give molar_mass in {COMPOUNDS}"
        )
    if np.isnan(points["rho"][rows]).any():
        needs.append("the density of the solution")
        remedies.append(f"Add a density column, a file of densities or a table in {DENSITIES}/")
    if not needs:
        needs.append("the molar mass of the solvent")
        remedies.append(f"Give it in {COMPOUNDS}")
    message = (
        f"{len(rows)} of its points enter no Jones–Dole fit, since their molarity cannot be told without "
        f"{' and '.join(needs)}. {'. '.join(remedies)}, or give c in mol/L."
    )
    context.report(rows[0], "not-derived", message)


def _lacks_dilute_solutions(series: JonesDoleSeries) -> bool:
    if series.choices:
        return series.choices[0].is_beyond_range
    return series.is_too_concentrated


def _report_concentrated_series(context: Context, all_series: list[JonesDoleSeries]) -> None:
    concentrated = [series for series in all_series if _lacks_dilute_solutions(series)]
    if not concentrated:
        return
    first = concentrated[0]
    message = (
        f"at {_states_of(context.points, concentrated)} too few solutions are dilute enough for a "
        f"sound Jones–Dole B. The equation is used up to {range_of(first.is_salt, with_d=False)}, and with D up to "
        f"{range_of(first.is_salt, with_d=True)}. Measure more dilute solutions."
    )
    context.report(first.rows[0], "outside-usable-range", message)


def _report_unused_a(context: Context, all_series: list[JonesDoleSeries]) -> None:
    """Report the fitted series for whose solvent the lab gives an A, but only at other temperatures."""
    points = context.points
    without_a = [
        series
        for series in all_series
        if series.choices and lines_for_the_solvent(points, series.rows[0]) and not lab_a(points, series.rows[0])
    ]
    if not without_a:
        return
    message = (
        f"{COMPOUNDS} has a jones_dole_A for this solvent, but none at {_states_of(points, without_a)}, so your own A "
        "was not used there. Add a line for that temperature, or leave T out of one."
    )
    context.report(without_a[0].rows[0], "not-derived", message)


def _note_what_is_lacking(context: Context, all_series: list[JonesDoleSeries]) -> None:
    """Note which results more measurements would give: once for the system, since the lab may not want them."""
    points = context.points
    solution_rows = np.flatnonzero(small_solutes(points))
    sentences = []
    # A lab is warned of its own missing blanks elsewhere.
    if context.system.source and (points.ratios.blank[solution_rows] < 0).any():
        sentences.append("Some of its solutions have no blank in the file, and so no relative viscosity.")
    too_short = [series for series in all_series if not series.choices and not series.is_too_concentrated]
    if too_short:
        sentences.append(
            f"There is no Jones–Dole B at {_states_of(points, too_short)}: it needs two dilute "
            "concentrations, or three where A is fitted."
        )
    fitted_series = [series for series in all_series if series.choices]
    if fitted_series:
        sentences += _lacking_in_fitted_series(points, fitted_series)
    if sentences:
        message = " ".join(sentences)
        context.report(solution_rows[0], "too-few-points", message[0].lower() + message[1:])


def _lacking_in_fitted_series(points: SystemPoints, fitted_series: list[JonesDoleSeries]) -> list[str]:
    """Return a sentence on each thing that the series which have a B do not give."""
    fitted_rows = [series.choices[0].rows for series in fitted_series]
    sentences = []
    samples = group_by_sample(points, fitted_rows)
    if not any(spans_temperatures(points, [fitted_rows[place] for place in places]) for places in samples):
        sentences.append("There is no dB/dT without B at a second temperature.")
    if not is_measured(points["density_kind"][np.concatenate(fitted_rows)]).any():
        sentences.append("There are no apparent molar volumes without measured densities.")
    n_unused = 0
    for series in fitted_series:
        n_unused += len(series.rows) - max(len(choice.rows) for choice in series.choices)
    if n_unused:
        sentences.append(
            f"Of its points, {n_unused} are too concentrated for the Jones–Dole equation, and enter no fit."
        )
    return sentences
