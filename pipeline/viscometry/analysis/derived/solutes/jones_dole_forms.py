"""The forms of the Jones–Dole equation: which of them a series of concentrations supports, and their fits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.solutes.dilution_series import concentration_series, fitted, solute_of, weights
from viscometry.analysis.derived.solutes.fixed_a import FixedA, fixed_a
from viscometry.analysis.derived.values import BudgetLine, DerivedValue, Quantity
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.names.ions import is_salt
from viscometry.numerics.arrays import Array

A = Quantity("jones_dole_A", "Jones–Dole coefficient", "A", "L^0.5/mol^0.5", 1e3**0.5)
B = Quantity("jones_dole_B", "coefficient", "B", "L/mol", 1e3)
D = Quantity("jones_dole_D", "coefficient", "D", "L^2/mol^2", 1e6)
OUTSIDE = "beyond the range of this form"
_NARROWEST = 1.3  # the highest concentration of a series over its lowest; our choice


class Form(NamedTuple):
    a: str  # "fixed" or "fitted", or empty for no such term
    d: bool

    @property
    def method(self) -> str:
        return f"{self.a} A + " * bool(self.a) + "Bc" + " + Dc^2" * self.d

    @property
    def unknowns(self) -> int:
        return 1 + (self.a == "fitted") + self.d


class Range(NamedTuple):
    c: float  # mol/m³
    eta_sp: float

    def __str__(self) -> str:
        return f"{self.c / 1e3:g} mol/L and a relative viscosity of {1 + self.eta_sp:g}"


def range_of(salt: bool, with_d: bool) -> Range:
    """Salts are commonly said to need D above 0.1 to 0.2 mol/L. The other limits are our choice."""
    return Range(1500.0 if salt else 2000.0, 0.5) if with_d else Range(200.0 if salt else 1000.0, 0.2)


class FormChoice(NamedTuple):
    """A form, and the solutions that it is fitted to."""

    form: Form
    rows: Array
    fixed: FixedA | None
    status: str = ""


def small_solutes(series: SystemPoints) -> Array:
    return series.own & series.is_solution & ~series["polymer"]


def jones_dole_series(series: SystemPoints) -> Iterator[Array]:
    return concentration_series(series, small_solutes(series) & (series.ratios.value > 0) & (series["molarity"] > 0))


def is_electrolyte(series: SystemPoints, row: int) -> bool | None:
    solute = solute_of(series, row)
    return None if series["unnamed"][row] else any(line.A for line in solute.jones_dole_A) or is_salt(solute)


def concentrations(series: SystemPoints, rows: Array) -> int:
    """How many there are; those that were weighed out for one value count once."""
    c = np.sort(series["molarity"][rows])
    if not len(c) or c[-1] < _NARROWEST * c[0]:
        return min(len(c), 1)
    return 1 + int((c[1:] > 1.02 * c[:-1]).sum())


def within(series: SystemPoints, rows: Array, limit: Range) -> Array:
    """A solution that is beyond the limit at one state is left out at all, so that dB/dT compares like with like."""
    c = series["molarity"]
    beyond = small_solutes(series) & ((c > limit.c * 1.001) | (np.abs(series.ratios.value - 1) > limit.eta_sp))
    inside = ~np.isin(series["liquid"][rows], series["liquid"][beyond])
    return rows[c[rows] <= c[rows][inside].max(initial=0)]  # a stray value among the dilute ones is no limit


def choices(series: SystemPoints, rows: Array) -> list[FormChoice]:
    """The customary one first: that without D, unless the series goes beyond its range."""
    salt = is_electrolyte(series, rows[0])
    fixed = fixed_a(series, rows[0]) if salt else None
    kinds = ["fixed"] * bool(fixed) + ["fitted"] if salt else [""] + ["fitted"] * (salt is None)
    dilute, wide = (within(series, rows, range_of(bool(salt), with_d)) for with_d in (False, True))
    needs_d, found = len(dilute) < len(wide), []
    for kind in kinds:
        for form in (Form(kind, needs_d), Form(kind, not needs_d)):
            used, optional = wide if form.d else dilute, form.d and not needs_d
            if concentrations(series, used) > form.unknowns + optional and not (optional and kind == "fitted"):
                found.append(FormChoice(form, used, fixed if kind == "fixed" else None))
    simplest = Form(kinds[0], False)
    if not found and concentrations(series, wide) > simplest.unknowns:
        return [FormChoice(simplest, wide, fixed, OUTSIDE)]
    return found


def coefficients(series: SystemPoints, choice: FormChoice) -> dict[Quantity, DerivedValue]:
    form, rows, fixed, _ = choice
    c, known = series["molarity"][rows], fixed.value if fixed else 0.0

    def regression(eta_rel: Array, c: Array) -> tuple[list[Array], Array]:
        if form.a == "fitted":
            return [np.ones(len(c)), c**0.5, c**1.5][: form.unknowns], (eta_rel - 1) / c**0.5
        return [c, c**2][: form.unknowns], eta_rel - 1 - known * c**0.5

    quantities = [*[A] * (form.a == "fitted"), B, *[D] * form.d]
    found = dict(zip(quantities, fitted(series, rows, c, regression), strict=True))
    status = "; ".join(filter(None, [choice.status, *_doubts(series, rows)]))
    values = {quantity: DerivedValue(quantity, form.method, *each, status) for quantity, each in found.items()}
    if fixed:
        gains = np.abs(weights(regression(c, c)[0]) @ c**0.5)
        for quantity, gain in zip(quantities, gains, strict=True):
            values[quantity] = values[quantity]._replace(
                parts=(*found[quantity].parts, BudgetLine("A", gain * fixed.u))
            )
        return {A: DerivedValue(A, form.method, known, (BudgetLine("A", fixed.u),), status), **values}
    if A in values and values[A].value < -2 * values[A].u:
        status = "; ".join(filter(None, [status, "A is negative, which theory rules out"]))
    return {quantity: value._replace(status=status) for quantity, value in values.items()}


def _doubts(series: SystemPoints, rows: Array) -> Iterator[str]:
    ratios = series.ratios
    if any(not len(ratios.blanks[i].rows) for i in ratios.blank[rows]):
        yield "blank from reference data"
    if series.rests_on_ideal_mixing("eta")[rows].any():
        yield "rests on densities without their excess volume"
