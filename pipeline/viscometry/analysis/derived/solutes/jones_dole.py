"""Salts and other small solutes: the Jones–Dole coefficients, and how B changes with the temperature."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.result_budget import CALIBRATION, unstated_lines
from viscometry.analysis.derived.solutes.dilution_series import blank_steps, group_by_sample, spans_temperatures
from viscometry.analysis.derived.solutes.estimates import (
    CONCENTRATION,
    Regression,
    fit_weights,
    own_part_or_scatter,
    pooled,
)
from viscometry.analysis.derived.solutes.jones_dole_forms import (
    FIXED_A_PART,
    A,
    ATerm,
    B,
    D,
    Form,
    FormChoice,
    JonesDoleSeries,
    fit_coefficients,
    has_small_solutes,
    jones_dole_series,
    range_of,
)
from viscometry.analysis.derived.solutes.jones_dole_problems import report_problems
from viscometry.analysis.derived.values import (
    BudgetLine,
    Context,
    Curve,
    Derivation,
    DerivedQuantity,
    DerivedValue,
    Outcome,
    Plot,
)
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models.jones_dole import jones_dole
from viscometry.numerics.arrays import Array

DB_DT = DerivedQuantity("dB_dT", "temperature coefficient", "dB/dT", "L/(mol K)", 1e3)
MOLARITY = DerivedQuantity("c", "concentration", "c", "mol/L", 1e-3)
ROOT_OF_C = DerivedQuantity("", "", "√c", "mol^0.5/L^0.5", 1e-3**0.5)
_RELATIVE = DerivedQuantity("", "", "η_r")
_REDUCED = A._replace(symbol="((η_r − 1)/√c)")
_TEMPERATURE = DerivedQuantity("T", "temperature", "T", "K")
_SHARED_BY_ISOTHERMS = (CALIBRATION, CONCENTRATION, FIXED_A_PART)
_POINTS_ON_CURVE = 40


class _Wording(NamedTuple):
    equation: str  # for the footnote
    regression: str  # for `explain`


_WORDINGS = {
    Form(ATerm.ABSENT, with_d=False): _Wording("$η_r = 1 + B·c$", "eta_r - 1 on c"),
    Form(ATerm.ABSENT, with_d=True): _Wording("$η_r = 1 + B·c + D·c²$", "eta_r - 1 on c and c^2"),
    Form(ATerm.FIXED, with_d=False): _Wording("$η_r = 1 + A·c^0.5 + B·c$ with $A$ fixed", "eta_r - 1 - A sqrt(c) on c"),
    Form(ATerm.FIXED, with_d=True): _Wording(
        "$η_r = 1 + A·c^0.5 + B·c + D·c²$ with $A$ fixed", "eta_r - 1 - A sqrt(c) on c and c^2"
    ),
    Form(ATerm.FITTED, with_d=False): _Wording(
        "$(η_r − 1)/c^0.5 = A + B·c^0.5$", "(eta_r - 1)/sqrt(c) on 1 and sqrt(c)"
    ),
    Form(ATerm.FITTED, with_d=True): _Wording(
        "$(η_r − 1)/c^0.5 = A + B·c^0.5 + D·c^1.5$", "(eta_r - 1)/sqrt(c) on 1, sqrt(c) and c^1.5"
    ),
}
_METHODS = {
    form.method: f'The form "{form.method}" is an unweighted fit of {wording.equation}.'
    for form, wording in _WORDINGS.items()
}


def jones_dole_fits(context: Context) -> Iterator[Outcome]:
    """Yield the coefficients of each form that each series supports. The customary form has the plot."""
    points = context.points
    if not has_small_solutes(points):
        return
    all_series = list(jones_dole_series(points))
    report_problems(context, all_series)
    for series in all_series:
        for choice in series.choices:
            values = fit_coefficients(points, choice)
            plot = _plot(points, choice, values) if choice is series.choices[0] else None
            yield Outcome(choice.rows, tuple(values.values()), _steps(points, choice), plot, _notes(series, choice))


def _steps(points: SystemPoints, choice: FormChoice) -> list[str]:
    steps = blank_steps(points, choice.rows)
    for c, eta_rel in zip(points["molarity"][choice.rows], points.ratios.value[choice.rows], strict=True):
        steps.append(f"c = {c / 1e3:.6g} mol/L: eta_r = {eta_rel:.7g}")
    if choice.fixed:
        steps.append(f"A = {choice.fixed.value * A.scale:.5g} (L/mol)^0.5 is {choice.fixed.origin}")
    steps.append(f"unweighted fit of {_WORDINGS[choice.form].regression}, with no other term")
    return steps


def _notes(series: JonesDoleSeries, choice: FormChoice) -> list[str]:
    """Return the sentences on where a fixed A is from, and on which solutions were left out."""
    sentences = []
    if choice.fixed:
        sentences.append(f"The fixed A is {choice.fixed.origin}.")
    if len(choice.rows) < len(series.rows):
        limit = range_of(series.is_salt, with_d=choice.form.with_d or choice.is_beyond_range)
        sentences.append(f'The form "{choice.form.method}" takes only the solutions up to {limit}.')
    return sentences


def _plot(points: SystemPoints, choice: FormChoice, values: dict[DerivedQuantity, DerivedValue]) -> Plot:
    """Return the plot of (η_r − 1)/√c against √c, or of η_r against c for a form without A."""
    rows = choice.rows
    c = points["molarity"][rows]
    eta_rel = points.ratios.value[rows]
    u = points.ratios.u[rows] * eta_rel
    a, b, d = (values[quantity].value if quantity in values else 0.0 for quantity in (A, B, D))
    c_line = np.linspace(0, c.max() ** 0.5, _POINTS_ON_CURVE) ** 2
    if choice.form.a is ATerm.ABSENT:
        line = (c_line, np.asarray(jones_dole(c_line, a, b, d)))
        return Plot(MOLARITY, _RELATIVE, (Curve("", c, eta_rel, u, line, rows),))
    line = (c_line**0.5, a + b * c_line**0.5 + d * c_line**1.5)
    return Plot(ROOT_OF_C, _REDUCED, (Curve("", c**0.5, (eta_rel - 1) / c**0.5, u / c**0.5, line, rows),))


def temperature_coefficients(context: Context) -> Iterator[Outcome]:
    """Yield dB/dT of each sample, for each form that it has at several temperatures. The first has the plot of all."""
    points = context.points
    if not has_small_solutes(points):
        return
    all_series = list(jones_dole_series(points))
    for places in group_by_sample(points, [series.rows for series in all_series]):
        choices_by_form: dict[Form, list[FormChoice]] = {}
        for place in places:
            for choice in all_series[place].choices:
                choices_by_form.setdefault(choice.form, []).append(choice)
        outcomes = []
        curves = []
        for choices in choices_by_form.values():
            if spans_temperatures(points, [choice.rows for choice in choices]):
                outcome, curve = _fit_b_on_temperature(points, choices)
                outcomes.append(outcome)
                curves.append(curve)
        if outcomes:
            outcomes[0] = outcomes[0]._replace(plot=Plot(_TEMPERATURE, B, tuple(curves)))
        yield from outcomes


def _fit_b_on_temperature(points: SystemPoints, choices: list[FormChoice]) -> tuple[Outcome, Curve]:
    """Return dB/dT from one form at several temperatures, and its curve for the plot."""
    method = choices[0].form.method
    b_values = [fit_coefficients(points, choice)[B] for choice in choices]
    T = np.array([points.T[choice.rows[0]] for choice in choices])
    b = np.array([b_value.value for b_value in b_values])
    regression = Regression([np.ones(len(T)), T - T.mean()], b)
    weights = fit_weights(regression.terms)
    mean_b, slope = weights @ b
    _, slope_gains = weights

    caveats = dict.fromkeys(caveat for b_value in b_values for caveat in b_value.caveats)
    value = DerivedValue(DB_DT, method, slope, _slope_budget(b_values, regression, slope_gains), tuple(caveats))
    steps = [f"T = {T_i:g} K: B = {b_i * B.scale:.6g} L/mol" for T_i, b_i in zip(T, b, strict=True)]
    steps.append("unweighted line of B on T")
    outcome = Outcome(np.concatenate([choice.rows for choice in choices]), (value,), steps)

    T_ends = np.array([T.min(), T.max()])
    line = (T_ends, mean_b + slope * (T_ends - T.mean()))
    return outcome, Curve(method, T, b, np.array([b_value.u for b_value in b_values]), line)


def _slope_budget(b_values: list[DerivedValue], regression: Regression, gains: Array) -> tuple[BudgetLine, ...]:
    """Return the budget of dB/dT. An error that the isotherms share moves their B together, and mostly cancels."""
    effects = []
    dofs = []
    for gain, b_value in zip(gains, b_values, strict=True):
        for part in b_value.parts:
            if part.u > 0 and part.name not in _SHARED_BY_ISOTHERMS:
                effects.append(gain * part.u)
                dofs.append(part.dof)
    own_part = pooled("each B", np.array(effects), np.array(dofs))
    parts = [own_part_or_scatter(own_part, regression, gains)]
    parts += unstated_lines(name for b_value in b_values for name in b_value.unstated)
    for name in _SHARED_BY_ISOTHERMS:
        u = np.array([sum(part.u for part in b_value.parts if part.name == name) for b_value in b_values])
        if not (u > 0).all():
            continue
        if name == CONCENTRATION:  # it scales B, and so moves a negative one the other way
            u = u * np.sign(regression.y)
        parts.append(BudgetLine(name, abs(gains @ u)))
    return tuple(parts)


DERIVATIONS = (
    Derivation(
        "Jones–Dole coefficients",
        jones_dole_fits,
        _METHODS,
        "The Jones–Dole plot, with standard uncertainties. The line is the first form that the table gives.",
    ),
    Derivation(
        "Temperature coefficient of B",
        temperature_coefficients,
        {method: f"{text} Its $B$ is then fitted by an unweighted line in $T$." for method, text in _METHODS.items()},
        "The Jones–Dole B of each form against the temperature, with standard uncertainties.",
    ),
)
