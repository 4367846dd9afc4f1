"""Polymer solutions: reduced and inherent viscosity, intrinsic viscosity, K value and molar mass."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.result_budget import SCATTER
from viscometry.analysis.derived.solutes import mark_houwink
from viscometry.analysis.derived.solutes.dilution_series import ONLY_TWO, blank_steps, concentration_series, state_of
from viscometry.analysis.derived.solutes.estimates import Regression, estimate_from_fit, estimate_from_solution
from viscometry.analysis.derived.values import Context, Curve, Derivation, DerivedQuantity, DerivedValue, Outcome, Plot
from viscometry.analysis.fits.fit_set import UNPHYSICAL
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import listed
from viscometry.lab.schema import groups
from viscometry.models import dilute_polymers as equations
from viscometry.numerics.arrays import Array

RELATIVE = DerivedQuantity("relative_viscosity", "relative viscosity", "η_r")
SPECIFIC = DerivedQuantity("specific_viscosity", "specific viscosity", "η_sp")
REDUCED = DerivedQuantity("reduced_viscosity", "reduced viscosity", "η_red", "mL/g", 1e3)
INHERENT = DerivedQuantity("inherent_viscosity", "inherent viscosity", "η_inh", "mL/g", 1e3)
INTRINSIC = DerivedQuantity("intrinsic_viscosity", "intrinsic viscosity", "[η]", "mL/g", 1e3)
K_VALUE = DerivedQuantity("k_value", "K value", "K")
_CONCENTRATION = DerivedQuantity("c", "concentration", "c", "g/dL", 0.1)
_REDUCED_AND_INHERENT = DerivedQuantity("", "", "(η_sp/c, ln η_r/c)", "mL/g", 1e3)
_METHOD_CONSTANT = DerivedQuantity("", "the method's constant", "k")  # all four methods share one column
_RATIO_METHODS = {"eta": "eta/eta0", "nu": "nu/nu0"}
_NARROWEST = 1.3  # the highest concentration of an extrapolation over its lowest; our choice
_WORST_SCATTER = 0.03  # relative, of the intrinsic viscosity from several runs; our choice
_OUTSIDE = "outside the usable range"
_SINGLE_POINT_FORMULAS = (
    "solomon-ciuta: [eta] = sqrt(2 (eta_sp - ln eta_r))/c",
    "billmeyer: [eta] = (eta_sp + 3 ln eta_r)/(4 c)",
    "fikentscher: K = 1000 k, where log10(eta_r)/c = 75 k^2/(1 + 1.5 k c) + k for c in g/dL",
)


class _Extrapolation(NamedTuple):
    """One method of extrapolation to infinite dilution."""

    line: Callable[[Array, Array], equations.Line]  # x and y, from η_r and c
    constant: DerivedQuantity
    results: Callable[[Array, Array], tuple[Array, Array]]  # [η] and the constant, from intercept and slope
    axes: str  # for `explain`


class _Extrapolated(NamedTuple):
    """What one method gives for one series."""

    intrinsic: DerivedValue
    k: DerivedValue


_EXTRAPOLATIONS = {
    "huggins": _Extrapolation(
        equations.huggins,
        _METHOD_CONSTANT._replace(name="huggins_k"),
        lambda intercept, slope: (intercept, slope / intercept**2),
        "eta_sp/c on c; [eta] = intercept, k = slope/[eta]^2",
    ),
    "kraemer": _Extrapolation(
        equations.kraemer,
        _METHOD_CONSTANT._replace(name="kraemer_k"),
        lambda intercept, slope: (intercept, -slope / intercept**2),
        "ln(eta_r)/c on c; [eta] = intercept, k = -slope/[eta]^2",
    ),
    "schulz-blaschke": _Extrapolation(
        equations.schulz_blaschke,
        _METHOD_CONSTANT._replace(name="schulz_blaschke_k"),
        lambda intercept, slope: (intercept, slope / intercept),
        "eta_sp/c on eta_sp; [eta] = intercept, k = slope/[eta]",
    ),
    "martin": _Extrapolation(
        equations.martin,
        _METHOD_CONSTANT._replace(name="martin_k"),
        lambda intercept, slope: (np.exp(intercept), slope / np.exp(intercept)),
        "ln(eta_sp/c) on c; [eta] = exp(intercept), k = slope/[eta]",
    ),
}


def _are_polymer_solutions(points: SystemPoints) -> Array:
    return points.own & points.is_solution & points["polymer"]


def _are_usable(points: SystemPoints) -> Array:
    """Return whether each point is a polymer solution of known concentration that runs slower than its blank.

    One that runs no slower has no reduced viscosity worth the name.
    """
    return _are_polymer_solutions(points) & (points.ratios.value > 1) & (points["mass_per_volume"] > 0)


def _are_outside_range(context: Context) -> Array:
    """Return whether each point's relative viscosity is outside the lab's usable range."""
    low, high = context.settings.relative_viscosity_range
    eta_rel = context.points.ratios.value
    return (eta_rel < low) | (eta_rel > high)


def _can_be_extrapolated(points: SystemPoints, rows: Array) -> bool:
    c = points["mass_per_volume"][rows]
    return bool(c.max() >= _NARROWEST * c.min())


def _ratio_steps(points: SystemPoints, rows: Array) -> list[str]:
    """Return the blanks and the relative viscosities of some solutions, for `explain`."""
    steps = blank_steps(points, rows)
    for c, eta_rel in zip(points["mass_per_volume"][rows], points.ratios.value[rows], strict=True):
        steps.append(f"c = {c / 1e3:.6g} g/mL: eta_r = {eta_rel:.7g}")
    return steps


def _report_missing_concentrations(context: Context) -> None:
    points = context.points
    has_ratio = points.ratios.value > 0
    rows = np.flatnonzero(_are_polymer_solutions(points) & has_ratio & np.isnan(points["mass_per_volume"]))
    if len(rows):
        needed = "density of the solution" if np.isnan(points["rho"][rows[0]]) else "molar mass of the solute"
        message = f"the concentration cannot become a mass per volume without the {needed}. Give that, or c in g/dL."
        context.report(rows[0], "not-derived", message)


def _report_ratios_outside_range(context: Context) -> None:
    points = context.points
    low, high = context.settings.relative_viscosity_range
    for rows in concentration_series(points, _are_polymer_solutions(points) & _are_outside_range(context)):
        eta_rel = points.ratios.value[rows]
        left_out = " One of 1 or less gives no intrinsic viscosity." if (eta_rel <= 1).any() else ""
        message = (
            f"at {state_of(points, rows)} the relative viscosity is {listed(f'{ratio:.3f}' for ratio in eta_rel)}, "
            f"outside {low:g} to {high:g}. Below that the blank's error takes over, and above it the equations fail."
            f"{left_out} Check the blank, and change the concentration or relative_viscosity_range in {SETTINGS}."
        )
        context.report(rows[0], "outside-usable-range", message)


def reduced_viscosities(context: Context) -> Iterator[Outcome]:
    """Yield the relative, specific, reduced and inherent viscosity of each polymer solution."""
    points = context.points
    if not points["polymer"].any():
        return
    _report_missing_concentrations(context)
    _report_ratios_outside_range(context)

    def results(eta_rel: float, c: float) -> Array:
        reduced = equations.reduced_viscosity(eta_rel, c)
        inherent = equations.inherent_viscosity(eta_rel, c)
        return np.array([eta_rel, eta_rel - 1, reduced, inherent])

    for row in np.flatnonzero(_are_usable(points)).tolist():
        method = _RATIO_METHODS[points.ratios.quantity[row]]
        estimates = estimate_from_solution(points, row, points["mass_per_volume"][row], results)
        values = []
        for quantity, estimate in zip((RELATIVE, SPECIFIC, REDUCED, INHERENT), estimates, strict=True):
            parts = estimate.parts
            if quantity in (RELATIVE, SPECIFIC):  # these are the solution's own, whatever its concentration is
                parts = (estimate.solutions, estimate.blank, estimate.calibration)
            values.append(DerivedValue(quantity, method, estimate.value, parts))
        rows = np.array([row])
        formulas = "eta_sp = eta_r - 1; reduced = eta_sp/c; inherent = ln(eta_r)/c"
        yield Outcome(rows, tuple(values), [*_ratio_steps(points, rows), formulas])


def extrapolations(context: Context) -> Iterator[Outcome]:
    """Yield the intrinsic viscosity of each series by each method. That by Huggins has the plot."""
    points = context.points
    if not points["polymer"].any():
        return
    is_outside = _are_outside_range(context)
    for rows in concentration_series(points, _are_usable(points)):
        if not _can_be_extrapolated(points, rows):
            continue
        by_method = {method: _extrapolate(points, rows, method) for method in _EXTRAPOLATIONS}
        huggins = by_method["huggins"]
        kraemer = by_method["kraemer"]
        series_caveats = []
        if is_outside[rows].any():
            series_caveats.append(_OUTSIDE)
        if _report_if_methods_disagree(context, rows, huggins, kraemer):
            series_caveats.append("Huggins and Kraemer disagree")
        if _report_if_runs_disagree(context, rows, huggins.intrinsic):
            series_caveats.append("its runs disagree")
        if len(set(points["mass_per_volume"][rows])) < 3:
            series_caveats.append(ONLY_TWO)

        ratio_steps = _ratio_steps(points, rows)
        for method, extrapolated in by_method.items():
            caveats = tuple(series_caveats)
            if not extrapolated.intrinsic.value > 0:
                caveats += (UNPHYSICAL,)
            intrinsic = extrapolated.intrinsic._replace(caveats=caveats)
            k = extrapolated.k._replace(caveats=caveats)
            steps = [*ratio_steps, f"unweighted line of {_EXTRAPOLATIONS[method].axes}"]
            plot = _plot(points, rows, huggins, kraemer) if method == "huggins" else None
            outcome = Outcome(rows, (intrinsic, k), steps, plot)
            if method in ("huggins", "kraemer"):
                outcome = mark_houwink.with_molar_masses(context, outcome, [intrinsic])
            yield outcome


def _extrapolate(points: SystemPoints, rows: Array, method: str) -> _Extrapolated:
    extrapolation = _EXTRAPOLATIONS[method]

    def regression_of(eta_rel: Array, c: Array) -> Regression:
        x, y = extrapolation.line(eta_rel, c)
        return Regression([np.ones(len(x)), x], y)

    def results(coefficients: Array) -> Array:
        intercept, slope = coefficients
        return np.array(extrapolation.results(intercept, slope))

    intrinsic, k = estimate_from_fit(points, rows, points["mass_per_volume"][rows], regression_of, results)
    return _Extrapolated(
        DerivedValue(INTRINSIC, method, intrinsic.value, intrinsic.parts),
        DerivedValue(extrapolation.constant, method, k.value, k.parts),
    )


def _report_if_methods_disagree(context: Context, rows: Array, huggins: _Extrapolated, kraemer: _Extrapolated) -> bool:
    """Report a series whose two lines do not meet at c = 0, and return whether it is one."""
    by_huggins = huggins.intrinsic.value
    by_kraemer = kraemer.intrinsic.value
    gap = abs(by_huggins / by_kraemer - 1)
    limit = context.settings.huggins_kraemer_agreement
    if gap <= limit:
        return False
    message = (
        f"at {state_of(context.points, rows)} the intrinsic viscosity is {by_huggins * 1e3:.4g} mL/g by Huggins "
        f"and {by_kraemer * 1e3:.4g} by Kraemer, {gap:.1%} apart; {limit:.1%} is allowed. Their constants add up "
        f"to {huggins.k.value + kraemer.k.value:.2f}, where 0.5 is expected. Look at the plot, check the blank and the "
        "concentrations, or dilute further."
    )
    context.report(rows[0], "methods-disagree", message)
    return True


def _report_if_runs_disagree(context: Context, rows: Array, intrinsic: DerivedValue) -> bool:
    """Report a series of several runs that scatters widely, and return whether it is one.

    Two lots under one name show as a scatter that no single run has.
    """
    points = context.points
    scatter = next((part.u for part in intrinsic.parts if part.name == SCATTER), 0.0)
    n_runs = len(groups(points["file"], points["sheet"], among=rows))
    if n_runs < 2 or scatter <= _WORST_SCATTER * abs(intrinsic.value):
        return False
    message = (
        f"at {state_of(points, rows)} the solutions of {n_runs} runs ({listed(points['file'][rows], 3)}) were taken "
        f"as one series, and their scatter leaves the intrinsic viscosity uncertain by "
        f'{scatter / abs(intrinsic.value):.0%}. If they are different lots, give each a line "lot: ...".'
    )
    context.report(rows[0], "repeats-disagree", message)
    return True


def _plot(points: SystemPoints, rows: Array, huggins: _Extrapolated, kraemer: _Extrapolated) -> Plot:
    """Return the Huggins–Kraemer plot of one series."""
    eta_rel = points.ratios.value[rows]
    u_relative = points.ratios.u[rows]
    c = points["mass_per_volume"][rows]
    c_ends = np.array([0.0, c.max()])
    huggins_ends = huggins.intrinsic.value + huggins.k.value * huggins.intrinsic.value**2 * c_ends
    kraemer_ends = kraemer.intrinsic.value - kraemer.k.value * kraemer.intrinsic.value**2 * c_ends
    curves = (
        Curve("Huggins", c, equations.huggins(eta_rel, c).y, u_relative * eta_rel / c, (c_ends, huggins_ends), rows),
        Curve("Kraemer", c, equations.kraemer(eta_rel, c).y, u_relative / c, (c_ends, kraemer_ends), rows),
    )
    return Plot(_CONCENTRATION, _REDUCED_AND_INHERENT, curves)


def single_points(context: Context) -> Iterator[Outcome]:
    """Yield what each solution gives by itself. It has molar masses only if its series cannot be extrapolated."""
    points = context.points
    if not points["polymer"].any():
        return

    def results(eta_rel: float, c: float) -> Array:
        formulas = (equations.solomon_ciuta, equations.billmeyer, equations.fikentscher_k)
        return np.array([formula(eta_rel, c) for formula in formulas])

    is_outside = _are_outside_range(context)
    for series_rows in concentration_series(points, _are_usable(points)):
        is_extrapolated = _can_be_extrapolated(points, series_rows)
        for row in series_rows.tolist():
            solomon, billmeyer, k_value = estimate_from_solution(points, row, points["mass_per_volume"][row], results)
            caveats = (_OUTSIDE,) if is_outside[row] else ()
            intrinsic_viscosities = (
                DerivedValue(INTRINSIC, "solomon-ciuta", solomon.value, solomon.parts, caveats),
                DerivedValue(INTRINSIC, "billmeyer", billmeyer.value, billmeyer.parts, caveats),
            )
            fikentscher = DerivedValue(K_VALUE, "fikentscher", k_value.value, k_value.parts, caveats)
            rows = np.array([row])
            steps = [*_ratio_steps(points, rows), *_SINGLE_POINT_FORMULAS]
            outcome = Outcome(rows, (*intrinsic_viscosities, fikentscher), steps)
            if not is_extrapolated:
                outcome = mark_houwink.with_molar_masses(context, outcome, intrinsic_viscosities)
            yield outcome


DERIVATIONS = (
    Derivation(
        "Reduced viscosity",
        reduced_viscosities,
        {
            "eta/eta0": "$η_r = η/η_0$, $η_sp = η_r − 1$, $η_red = η_sp/c$ and $η_inh = ln η_r/c$.",
            "nu/nu0": "$η_r$ is taken as $ν/ν_0$, as is usual for dilute solutions whose density was not measured; "
            "$η_sp = η_r − 1$, $η_red = η_sp/c$ and $η_inh = ln η_r/c$.",
        },
    ),
    Derivation(
        "Intrinsic viscosity",
        extrapolations,
        {
            "huggins": "Each is an unweighted straight line. Huggins: $η_sp/c = [η] + k·[η]²·c$.",
            "kraemer": "Kraemer: $ln η_r/c = [η] − k·[η]²·c$.",
            "schulz-blaschke": "Schulz–Blaschke: $η_sp/c = [η] + k·[η]·η_sp$.",
            "martin": "Martin (as recalled): $ln(η_sp/c) = ln [η] + k·[η]·c$.",
            **mark_houwink.METHODS,
        },
        "The Huggins–Kraemer plot, with standard uncertainties. Both lines should meet at c = 0, at [η].",
    ),
    Derivation(
        "Single-point results",
        single_points,
        {
            "solomon-ciuta": "Solomon–Ciuta: $[η] = √(2(η_sp − ln η_r))/c$.",
            "billmeyer": "Billmeyer (as recalled): $[η] = (η_sp + 3 ln η_r)/(4c)$.",
            "fikentscher": "Fikentscher (as recalled): $K = 1000k$, where $log η_r/c = 75k²/(1 + 1.5k·c) + k$ "
            "for $c$ in g/dL.",
            **mark_houwink.METHODS,
        },
    ),
)
