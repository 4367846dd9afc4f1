"""What derivations on solutions share: their series in concentration, and the budget of a result from such a series."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.values import BudgetLine
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.compound import Compound
from viscometry.lab.schema import groups
from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import Uncertainty, contribution
from viscometry.reduction.liquids.same_liquid import dilution_series, solvent_index

Budget = tuple[BudgetLine, ...]
_STEP = 1e-3  # relative


class SeriesEstimate(NamedTuple):
    value: float
    parts: Budget


def concentration_series(series: SystemPoints, among: Array) -> Iterator[Array]:
    """The system's own solutions, as series of one solute, solvent, state and sample, in the order of the reports."""
    solvent, among = solvent_index(series.solvent_x), among & series.own & series.is_solution
    for rows in groups(series.isotherm, series["solute"], solvent, among=among):
        for part in dilution_series(series["sample"][rows], series["measure"][rows], series["concentration"][rows]):
            yield rows[part]


def solute_of(series: SystemPoints, row: int) -> Compound:
    return next(each for each in series.compounds if each.key == series["solute"][row])


def state_of(series: SystemPoints, rows: Array) -> str:
    return f"{series.T[rows[0]]:g} K" + (f" and {series.p[rows[0]] / 1e6:g} MPa" if len(set(series.p)) > 1 else "")


def blank_steps(series: SystemPoints, rows: Array) -> list[str]:
    """For `explain`: what the relative viscosities were divided by."""
    ratios, lines = series.ratios, []
    for alike in groups(ratios.blank, among=rows):
        blank, name = ratios.blanks[ratios.blank[alike[0]]], ratios.quantity[alike[0]]
        scale, unit = {"eta": (1e3, "mPa s"), "nu": (1e6, "mm^2/s")}[name]
        value = f"{name}_0 = {blank.value[name] * scale:.8g} {unit}"
        if series["tube_time"][alike[0]] > 0:
            value = f"t_0 = {blank.value['nu']:.8g} s" + f", rho_0 = {blank.value['rho']:.7g} kg/m^3" * (name == "eta")
        lines.append(f"blank: {blank.source}, {value}")
    return lines


def estimated(
    series: SystemPoints, rows: Array, c: Array, result: Callable[[Array, Array], Array]
) -> list[SeriesEstimate]:
    """Each element of `result(eta_rel, c)`, with the errors of the solutions, their blank and their concentration."""
    ratios = series.ratios
    eta_rel = ratios.value[rows]

    def effect(of_ratios: Array, of_c: float = 0.0) -> Array:
        """For a relative change of the ratios, or of all the concentrations."""
        return contribution(lambda s: result(eta_rel * (1 + _STEP * s * of_ratios), c * (1 + _STEP * s * of_c))) / _STEP

    gains = np.array([effect(one) for one in np.eye(len(rows))])  # point × result
    own = gains * ratios.u_own[rows, None]
    of_blanks = groups(ratios.blank[rows])
    blank = np.array([gains[each].sum(axis=0) * ratios.u_blank[rows[each[0]]] for each in of_blanks])
    calibration = np.sqrt(((ratios.loadings[rows].T @ gains) ** 2).sum(axis=0))
    # Dilutions of one stock share its error, so it does not average out.
    concentration = np.abs(effect(np.zeros(len(rows)), 1.0)) * series["u_c"][rows].max()
    return [
        SeriesEstimate(
            float(value),
            (
                pooled("solutions", own[:, i], ratios.dof_own[rows]),
                pooled("blank", blank[:, i], ratios.dof_blank[[rows[each[0]] for each in of_blanks]]),
                BudgetLine("calibration", float(calibration[i]) if calibration[i] > 1e-9 * abs(value) else 0.0),
                BudgetLine("concentration", float(concentration[i])),
            ),
        )
        for i, value in enumerate(result(eta_rel, c))
    ]


def pooled(name: str, effects: Array, dof: Array) -> BudgetLine:
    errors = Uncertainty.of(effects, dof).sum()
    return BudgetLine(name, float(errors.u), float(errors.dof))


def fitted(
    series: SystemPoints,
    rows: Array,
    c: Array,
    regression: Callable[[Array, Array], tuple[Sequence[Array], Array]],
    result: Callable[[Array], Array] = lambda coefficients: coefficients,
) -> list[SeriesEstimate]:
    """`regression(eta_rel, c)` gives the terms and the y of an unweighted linear fit, and `result` works on its
    coefficients. The scatter about the fit takes the place of the solutions' own errors where it is the larger.
    """

    def solved(eta_rel: Array, c: Array) -> Array:
        terms, y = regression(eta_rel, c)
        return weights(terms) @ y

    terms, y = regression(series.ratios.value[rows], c)
    inverse, dof = weights(terms), len(rows) - len(terms)
    coefficients = inverse @ y
    found = estimated(series, rows, c, lambda eta_rel, c: result(solved(eta_rel, c)))
    if dof < 1:
        return found
    s = np.sqrt(((np.column_stack(terms) @ coefficients - y) ** 2).sum() / dof)
    effects = [contribution(lambda step, shift=shift: result(coefficients + step * shift)) for shift in s * inverse.T]  # type: ignore[misc]
    scatter = np.sqrt(np.sum(np.square(effects), axis=0))
    return [
        each if each.parts[0].u >= u else each._replace(parts=(BudgetLine("scatter", float(u), dof), *each.parts[1:]))
        for each, u in zip(found, scatter, strict=True)
    ]


def with_scatter(own: BudgetLine, terms: Sequence[Array], y: Array, coefficient: int) -> BudgetLine:
    """What the scatter about an unweighted fit does to one coefficient, if that is more than the points' own errors."""
    if (dof := len(y) - len(terms)) < 1:
        return own
    gains = weights(terms)
    s = np.sqrt(((np.column_stack(terms) @ gains @ y - y) ** 2).sum() / dof)
    u = float(s * np.linalg.norm(gains[coefficient]))
    return own if own.u >= u else BudgetLine("scatter", u, dof)


def weights(terms: Sequence[Array]) -> Array:
    """What turns y into the coefficients. The terms are scaled first, as their sizes differ by powers of ten."""
    design = np.column_stack(terms)
    sizes = np.abs(design).max(axis=0)
    return np.linalg.pinv(design / sizes) / sizes[:, None]
