"""Polymer solutions: reduced and inherent viscosity, intrinsic viscosity, K value and molar mass."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.solutes.dilution_series import (
    blank_steps,
    concentration_series,
    estimated,
    fitted,
    state_of,
)
from viscometry.analysis.derived.solutes.mark_houwink import METHODS as MASS_METHODS
from viscometry.analysis.derived.solutes.mark_houwink import with_molar_mass
from viscometry.analysis.derived.values import Context, Curve, Derivation, DerivedValue, Outcome, Plot, Quantity
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import listed
from viscometry.lab.schema import groups
from viscometry.models import dilute_polymers as equations
from viscometry.numerics.arrays import Array

RELATIVE = Quantity("relative_viscosity", "relative viscosity", "η_r")
SPECIFIC = Quantity("specific_viscosity", "specific viscosity", "η_sp")
REDUCED = Quantity("reduced_viscosity", "reduced viscosity", "η_red", "mL/g", 1e3)
INHERENT = Quantity("inherent_viscosity", "inherent viscosity", "η_inh", "mL/g", 1e3)
INTRINSIC = Quantity("intrinsic_viscosity", "intrinsic viscosity", "[η]", "mL/g", 1e3)
K_VALUE = Quantity("k_value", "K value", "K")
_CONCENTRATION = Quantity("c", "concentration", "c", "g/dL", 0.1)
_BOTH = Quantity("", "", "(η_sp/c, ln η_r/c)", "mL/g", 1e3)
_CONSTANT = ("the method's constant", "k")  # one column serves all four
_RATIOS = {"eta": "eta/eta0", "nu": "nu/nu0"}
_NARROWEST = 1.3  # the highest concentration of an extrapolation over its lowest; our choice
_WORST_SCATTER = 0.03  # relative, of the intrinsic viscosity from several runs; our choice
OUTSIDE, DISAGREE = "outside the usable range", "Huggins and Kraemer disagree"


class _Extrapolation(NamedTuple):
    line: Callable[[Array, Array], equations.Line]
    constant: Quantity
    results: Callable[[float, float], tuple[float, float]]  # [η] and the constant, from intercept and slope
    axes: str


_EXTRAPOLATIONS = {
    "huggins": _Extrapolation(
        equations.huggins,
        Quantity("huggins_k", *_CONSTANT),
        lambda a, b: (a, b / a**2),
        "eta_sp/c on c; [eta] = intercept, k = slope/[eta]^2",
    ),
    "kraemer": _Extrapolation(
        equations.kraemer,
        Quantity("kraemer_k", *_CONSTANT),
        lambda a, b: (a, -b / a**2),
        "ln(eta_r)/c on c; [eta] = intercept, k = -slope/[eta]^2",
    ),
    "schulz-blaschke": _Extrapolation(
        equations.schulz_blaschke,
        Quantity("schulz_blaschke_k", *_CONSTANT),
        lambda a, b: (a, b / a),
        "eta_sp/c on eta_sp; [eta] = intercept, k = slope/[eta]",
    ),
    "martin": _Extrapolation(
        equations.martin,
        Quantity("martin_k", *_CONSTANT),
        lambda a, b: (np.exp(a), b / np.exp(a)),
        "ln(eta_sp/c) on c; [eta] = exp(intercept), k = slope/[eta]",
    ),
}


def _usable(series: SystemPoints) -> Array:
    """A solution that runs no slower than its blank has no reduced viscosity worth the name."""
    return (
        series.own
        & series.is_solution
        & series["polymer"]
        & (series.ratios.value > 1)
        & (series["mass_per_volume"] > 0)
    )


def _is_outside(context: Context) -> Array:
    low, high = context.settings.relative_viscosity_range
    return (context.series.ratios.value < low) | (context.series.ratios.value > high)


def _steps(series: SystemPoints, rows: Array) -> list[str]:
    eta_rel, c = series.ratios.value[rows], series["mass_per_volume"][rows]
    lines = (f"c = {at / 1e3:.6g} g/mL: eta_r = {ratio:.7g}" for at, ratio in zip(c, eta_rel, strict=True))
    return [*blank_steps(series, rows), *lines]


def _check(context: Context) -> None:
    series, (low, high) = context.series, context.settings.relative_viscosity_range
    eta_rel, polymers = series.ratios.value, series.own & series.is_solution & series["polymer"]
    if len(rows := np.flatnonzero(polymers & (eta_rel > 0) & np.isnan(series["mass_per_volume"]))):
        needed = "density of the solution" if np.isnan(series["rho"][rows[0]]) else "molar mass of the solute"
        message = f"the concentration cannot become a mass per volume without the {needed}. Give that, or c in g/dL."
        context.report(rows[0], "not-derived", message)
    for rows in concentration_series(series, polymers & _is_outside(context)):
        left_out = " One of 1 or less gives no intrinsic viscosity." * bool((eta_rel[rows] <= 1).any())
        message = (
            f"at {state_of(series, rows)} the relative viscosity is {listed(f'{each:.3f}' for each in eta_rel[rows])}, "
            f"outside {low:g} to {high:g}. Below that the blank's error takes over, and above it the equations fail."
            f"{left_out} Check the blank, and change the concentration or relative_viscosity_range in {SETTINGS}."
        )
        context.report(rows[0], "outside-usable-range", message)


def each_solution(context: Context) -> Iterator[Outcome]:
    series = context.series
    if not series["polymer"].any():
        return
    _check(context)

    def results(eta_rel: Array, c: Array) -> Array:
        reduced, inherent = equations.reduced_viscosity(eta_rel, c), equations.inherent_viscosity(eta_rel, c)
        return np.hstack([eta_rel, eta_rel - 1, reduced, inherent])

    for rows in np.flatnonzero(_usable(series))[:, None]:
        method, found = _RATIOS[series.ratios.quantity[rows[0]]], estimated(series, rows, _c(series, rows), results)
        # These two are the solution's own, whatever its concentration is.
        found[:2] = [each._replace(parts=each.parts[:-1]) for each in found[:2]]
        values = (
            DerivedValue(q, method, *each)
            for q, each in zip((RELATIVE, SPECIFIC, REDUCED, INHERENT), found, strict=True)
        )
        formulas = "eta_sp = eta_r - 1; reduced = eta_sp/c; inherent = ln(eta_r)/c"
        yield Outcome(rows, tuple(values), [*_steps(series, rows), formulas])


def _c(series: SystemPoints, rows: Array) -> Array:
    return series["mass_per_volume"][rows]


def _can_be_extrapolated(series: SystemPoints, rows: Array) -> bool:
    return bool(_c(series, rows).max() >= _NARROWEST * _c(series, rows).min())


def extrapolations(context: Context) -> Iterator[Outcome]:
    series = context.series
    for rows in concentration_series(series, _usable(series)) if series["polymer"].any() else ():
        if not _can_be_extrapolated(series, rows):
            continue
        found = {method: _extrapolated(series, rows, method) for method in _EXTRAPOLATIONS}
        doubts = [OUTSIDE] * bool(_is_outside(context)[rows].any()) + [DISAGREE] * _disagree(context, rows, found)
        doubts += ["its runs disagree"] * _runs_disagree(context, rows, found["huggins"][0])
        doubts += ["only two concentrations"] * (len(set(_c(series, rows))) < 3)
        for method, values in found.items():
            status = "; ".join(doubts + ["unphysical"] * (not values[0].value > 0))
            steps = [*_steps(series, rows), f"unweighted line of {_EXTRAPOLATIONS[method].axes}"]
            outcome = Outcome(rows, tuple(each._replace(status=status) for each in values), steps)
            if method in ("huggins", "kraemer"):
                outcome = with_molar_mass(context, outcome)
            yield outcome._replace(plot=_plot(series, rows, found)) if method == "huggins" else outcome


def _extrapolated(series: SystemPoints, rows: Array, method: str) -> tuple[DerivedValue, DerivedValue]:
    about = _EXTRAPOLATIONS[method]

    def regression(eta_rel: Array, c: Array) -> tuple[list[Array], Array]:
        x, y = about.line(eta_rel, c)
        return [np.ones(len(x)), x], y

    intrinsic, k = fitted(series, rows, _c(series, rows), regression, lambda line: np.array(about.results(*line)))
    return DerivedValue(INTRINSIC, method, *intrinsic), DerivedValue(about.constant, method, *k)


def _disagree(context: Context, rows: Array, found: dict[str, tuple[DerivedValue, DerivedValue]]) -> bool:
    (by_huggins, k_H), (by_kraemer, k_K) = found["huggins"], found["kraemer"]
    gap, limit = abs(by_huggins.value / by_kraemer.value - 1), context.settings.huggins_kraemer_agreement
    if gap <= limit:
        return False
    message = (
        f"at {state_of(context.series, rows)} the intrinsic viscosity is {by_huggins.value * 1e3:.4g} mL/g by Huggins "
        f"and {by_kraemer.value * 1e3:.4g} by Kraemer, {gap:.1%} apart; {limit:.1%} is allowed. Their constants add up "
        f"to {k_H.value + k_K.value:.2f}, where 0.5 is expected. Look at the plot, check the blank and the "
        "concentrations, or dilute further."
    )
    context.report(rows[0], "methods-disagree", message)
    return True


def _runs_disagree(context: Context, rows: Array, intrinsic: DerivedValue) -> bool:
    """Two lots under one name show as a scatter that no single run has."""
    series, scatter = context.series, next((part.u for part in intrinsic.parts if part.name == "scatter"), 0.0)
    runs = groups(series["file"], series["sheet"], among=rows)
    if len(runs) < 2 or scatter <= _WORST_SCATTER * abs(intrinsic.value):
        return False
    message = (
        f"at {state_of(series, rows)} the solutions of {len(runs)} runs ({listed(series['file'][rows], 3)}) were taken "
        f"as one series, and their scatter leaves the intrinsic viscosity uncertain by "
        f'{scatter / abs(intrinsic.value):.0%}. If they are different lots, give each a line "lot: ...".'
    )
    context.report(rows[0], "repeats-disagree", message)
    return True


def _plot(series: SystemPoints, rows: Array, found: dict[str, tuple[DerivedValue, DerivedValue]]) -> Plot:
    eta_rel, c, u = series.ratios.value[rows], _c(series, rows), series.ratios.u[rows]
    ends, curves = np.array([0.0, c.max()]), []
    for method, name, sign, error in (("huggins", "Huggins", 1, u * eta_rel / c), ("kraemer", "Kraemer", -1, u / c)):
        intrinsic, k = (each.value for each in found[method])
        y = _EXTRAPOLATIONS[method].line(eta_rel, c).y
        curves.append(Curve(name, c, y, error, (ends, intrinsic + sign * k * intrinsic**2 * ends), rows))
    return Plot(_CONCENTRATION, _BOTH, tuple(curves))


def single_points(context: Context) -> Iterator[Outcome]:
    series = context.series
    methods = {"solomon-ciuta": INTRINSIC, "billmeyer": INTRINSIC, "fikentscher": K_VALUE}

    def results(eta_rel: Array, c: Array) -> Array:
        functions = (equations.solomon_ciuta, equations.billmeyer, equations.fikentscher_k)
        return np.hstack([function(eta_rel, c) for function in functions])

    formulas = [
        "solomon-ciuta: [eta] = sqrt(2 (eta_sp - ln eta_r))/c",
        "billmeyer: [eta] = (eta_sp + 3 ln eta_r)/(4 c)",
        "fikentscher: K = 1000 k, where log10(eta_r)/c = 75 k^2/(1 + 1.5 k c) + k for c in g/dL",
    ]
    for whole in concentration_series(series, _usable(series)) if series["polymer"].any() else ():
        for rows in whole[:, None]:
            found, status = (
                estimated(series, rows, _c(series, rows), results),
                OUTSIDE * bool(_is_outside(context)[rows[0]]),
            )
            values = (
                DerivedValue(q, method, *each, status) for (method, q), each in zip(methods.items(), found, strict=True)
            )
            outcome = Outcome(rows, tuple(values), [*_steps(series, rows), *formulas])
            yield outcome if _can_be_extrapolated(series, whole) else with_molar_mass(context, outcome)


DERIVATIONS = (
    Derivation(
        "Reduced viscosity",
        each_solution,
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
            **MASS_METHODS,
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
            **MASS_METHODS,
        },
    ),
)
