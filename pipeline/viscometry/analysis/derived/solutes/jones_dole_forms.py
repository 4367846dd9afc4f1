"""The forms of the Jones–Dole equation: which of them a series of concentrations supports, and their fits."""

from collections.abc import Iterator
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.solutes.dilution_series import concentration_series, solute_of
from viscometry.analysis.derived.solutes.estimates import Regression, estimate_from_fit, fit_weights
from viscometry.analysis.derived.solutes.fixed_a import FixedA, fixed_a
from viscometry.analysis.derived.values import BudgetLine, DerivedQuantity, DerivedValue
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.names.ions import is_salt
from viscometry.numerics.arrays import Array

A = DerivedQuantity("jones_dole_A", "Jones–Dole coefficient", "A", "L^0.5/mol^0.5", 1e3**0.5)
B = DerivedQuantity("jones_dole_B", "coefficient", "B", "L/mol", 1e3)
D = DerivedQuantity("jones_dole_D", "coefficient", "D", "L^2/mol^2", 1e6)
FIXED_A_PART = "A"  # the name of a budget line
_NARROWEST = 1.3  # the highest concentration of a series over its lowest; our choice
_SAME_CONCENTRATION = 1.02  # solutions that differ by no more than this factor were weighed out for one value
_ON_THE_LIMIT = 1.001  # a concentration that is over a limit by no more than this factor is still within it


class ATerm(Enum):
    """How a form treats the term A·√c."""

    ABSENT = "absent"
    FIXED = "fixed"
    FITTED = "fitted"


class Form(NamedTuple):
    """Which terms of η_r = 1 + A·√c + B·c + D·c² are used."""

    a: ATerm
    with_d: bool

    @property
    def method(self) -> str:
        """Its name in derived.csv, such as "fixed A + Bc"."""
        terms = ["Bc", "Dc^2"] if self.with_d else ["Bc"]
        if self.a is not ATerm.ABSENT:
            terms.insert(0, f"{self.a.value} A")
        return " + ".join(terms)

    @property
    def unknowns(self) -> list[DerivedQuantity]:
        """The coefficients that are fitted."""
        unknowns = [A, B] if self.a is ATerm.FITTED else [B]
        return [*unknowns, D] if self.with_d else unknowns


class FormRange(NamedTuple):
    """The highest molarity and specific viscosity at which a form is used."""

    c: float  # mol/m³
    eta_sp: float  # η_r − 1

    def __str__(self) -> str:
        return f"{self.c / 1e3:g} mol/L and a relative viscosity of {1 + self.eta_sp:g}"

    def covers(self, c: Array) -> Array:
        """Return whether each molarity is within the range."""
        return c <= self.c * _ON_THE_LIMIT

    def is_exceeded(self, c: Array, eta_rel: Array) -> Array:
        """Return whether each solution is known to be beyond either limit."""
        return (c > self.c * _ON_THE_LIMIT) | (np.abs(eta_rel - 1) > self.eta_sp)


def range_of(salt: bool, with_d: bool) -> FormRange:
    """Return the range of the forms with or without D.

    Salts are commonly said to need D above 0.1 to 0.2 mol/L. The other limits are our choice.
    """
    if with_d:
        return FormRange(1500.0 if salt else 2000.0, 0.5)
    return FormRange(200.0 if salt else 1000.0, 0.2)


class FormChoice(NamedTuple):
    """A form, and the solutions that it is fitted to."""

    form: Form
    rows: Array  # among the system's points
    fixed: FixedA | None
    is_beyond_range: bool = False  # whether it stands in for a form with D, for which there are too few solutions
    caveats: tuple[str, ...] = ()


class JonesDoleSeries(NamedTuple):
    """The solutions of one small solute in one solvent at one state, and the forms that they support."""

    rows: Array  # among the system's points
    is_salt: bool
    is_too_concentrated: bool  # whether it has several concentrations, some beyond the range of every form
    choices: list[FormChoice]  # the customary form first


def small_solutes(points: SystemPoints) -> Array:
    """Return whether each point is one of the system's own solutions, with a solute that is not a polymer."""
    return points.own & points.is_solution & ~points["polymer"]


def has_small_solutes(points: SystemPoints) -> bool:
    return bool(points.is_solution.any() and small_solutes(points).any())


def is_electrolyte(points: SystemPoints, row: int) -> bool | None:
    """Return whether a point's solute is a salt, or None if that cannot be told."""
    if points["unnamed"][row]:
        return None
    solute = solute_of(points, row)
    return any(line.A for line in solute.jones_dole_A) or is_salt(solute)


def count_concentrations(points: SystemPoints, rows: Array) -> int:
    """Return how many distinct concentrations the rows have. Nearly equal molarities count as one."""
    if not len(rows):
        return 0
    c = np.sort(points["molarity"][rows])
    if c[-1] < _NARROWEST * c[0]:
        return 1
    return 1 + int((c[1:] > _SAME_CONCENTRATION * c[:-1]).sum())


def jones_dole_series(points: SystemPoints) -> Iterator[JonesDoleSeries]:
    """Yield the system's series of small solutes that have relative viscosities and molarities."""
    c = points["molarity"]
    liquid = points["liquid"]
    is_small_solute = small_solutes(points)
    is_ideal = points.rests_on_ideal_mixing("eta")

    @cache
    def liquids_beyond(limit: FormRange) -> Array:
        """Return whether each liquid is beyond a limit at any state, so that dB/dT compares like with like."""
        return np.bincount(liquid, is_small_solute & limit.is_exceeded(c, points.ratios.value)) > 0

    def rows_within(rows: Array, limit: FormRange) -> Array:
        """Return the rows up to the highest molarity within the limit, with any stray below that exceeds it."""
        inside_rows = rows[~liquids_beyond(limit)[liquid[rows]]]
        return rows[c[rows] <= c[inside_rows].max(initial=0)]

    for rows in concentration_series(points, is_small_solute & (points.ratios.value > 0) & (c > 0)):
        salt = is_electrolyte(points, rows[0])
        fixed = fixed_a(points, rows[0]) if salt else None
        dilute_rows = rows_within(rows, range_of(bool(salt), with_d=False))
        wide_rows = rows_within(rows, range_of(bool(salt), with_d=True))
        is_too_concentrated = len(wide_rows) < len(rows) and count_concentrations(points, rows) > 1
        choices = _choose_forms(points, _a_terms(salt, fixed), fixed, dilute_rows, wide_rows)
        choices = [choice._replace(caveats=_caveats(points, choice, is_ideal)) for choice in choices]
        yield JonesDoleSeries(rows, bool(salt), is_too_concentrated, choices)


def _a_terms(salt: bool | None, fixed: FixedA | None) -> list[ATerm]:
    """Return the ways to treat A that suit a solute, the customary one first."""
    if salt is None:
        return [ATerm.ABSENT, ATerm.FITTED]
    if not salt:
        return [ATerm.ABSENT]
    return [ATerm.FIXED, ATerm.FITTED] if fixed else [ATerm.FITTED]


def _choose_forms(
    points: SystemPoints, a_terms: list[ATerm], fixed: FixedA | None, dilute_rows: Array, wide_rows: Array
) -> list[FormChoice]:
    """Return the forms that a series supports. That without D comes first, unless the series goes beyond its range.

    `dilute_rows` are the solutions within the range of the forms without D, and `wide_rows` of those with it.
    """
    needs_d = len(dilute_rows) < len(wide_rows)
    choices = []
    for a_term in a_terms:
        for with_d in (needs_d, not needs_d):
            is_d_optional = with_d and not needs_d
            if is_d_optional and a_term is ATerm.FITTED:
                continue
            form = Form(a_term, with_d)
            rows = wide_rows if with_d else dilute_rows
            spare_concentrations = 2 if is_d_optional else 1
            if count_concentrations(points, rows) >= len(form.unknowns) + spare_concentrations:
                choices.append(FormChoice(form, rows, fixed if a_term is ATerm.FIXED else None))
    simplest = Form(a_terms[0], with_d=False)
    if not choices and count_concentrations(points, wide_rows) > len(simplest.unknowns):
        return [FormChoice(simplest, wide_rows, fixed, is_beyond_range=True)]
    return choices


def fit_coefficients(points: SystemPoints, choice: FormChoice) -> dict[DerivedQuantity, DerivedValue]:
    """Fit one form, and return its coefficients in the order A, B, D. A fixed A is among them."""
    form = choice.form
    fixed = choice.fixed
    molarities = points["molarity"][choice.rows]
    n_terms = len(form.unknowns)

    def terms_of(c: Array) -> list[Array]:
        if form.a is ATerm.FITTED:
            return [np.ones(len(c)), c**0.5, c**1.5][:n_terms]
        return [c, c**2][:n_terms]

    def regression_of(eta_rel: Array, c: Array) -> Regression:
        if form.a is ATerm.FITTED:
            return Regression(terms_of(c), (eta_rel - 1) / c**0.5)
        a = fixed.value if fixed else 0.0
        return Regression(terms_of(c), eta_rel - 1 - a * c**0.5)

    values = {}
    if fixed:
        values[A] = DerivedValue(A, form.method, fixed.value, (BudgetLine(FIXED_A_PART, fixed.u),))
    estimates = estimate_from_fit(points, choice.rows, molarities, regression_of)
    for quantity, estimate in zip(form.unknowns, estimates, strict=True):
        values[quantity] = DerivedValue(quantity, form.method, estimate.value, estimate.parts)
    if fixed:
        u_from_a = np.abs(fit_weights(terms_of(molarities)) @ molarities**0.5) * fixed.u
        for quantity, u in zip(form.unknowns, u_from_a, strict=True):
            values[quantity] = values[quantity]._replace(parts=(*values[quantity].parts, BudgetLine(FIXED_A_PART, u)))

    caveats = choice.caveats
    if form.a is ATerm.FITTED and values[A].value < -2 * values[A].u:
        caveats += ("A is negative, which theory rules out",)
    return {quantity: value._replace(caveats=caveats) for quantity, value in values.items()}


def _caveats(points: SystemPoints, choice: FormChoice, is_ideal: Array) -> tuple[str, ...]:
    """Return the caveats of a form's solutions. `is_ideal` marks the points whose η rests on ideal mixing."""
    ratios = points.ratios
    caveats = []
    if choice.is_beyond_range:
        caveats.append("beyond the range of this form")
    if any(len(ratios.blanks[blank].rows) == 0 for blank in ratios.blank[choice.rows]):
        caveats.append("blank from reference data")
    if is_ideal[choice.rows].any():
        caveats.append("rests on densities without their excess volume")
    return tuple(caveats)
