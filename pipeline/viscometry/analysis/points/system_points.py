"""A system's points as the analysis sees them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from viscometry.analysis.points.blanks import Ratios, no_ratios, ratios_of
from viscometry.analysis.points.budget import Combined, Contributions, loadings_of, repeats_of
from viscometry.analysis.points.disagreement import Disagreement
from viscometry.analysis.points.nominal_values import NominalValues
from viscometry.analysis.points.slopes import Slopes, composition_slope
from viscometry.lab.quantities import BESIDE_VISCOSITY, DENSITY, MEASURED_QUANTITIES, VISCOSITIES
from viscometry.lab.schema import Columns, column, groups
from viscometry.numerics.arrays import Array, distinct_counts, group_index, label_index, nan_to_zero
from viscometry.numerics.uncertainty import Uncertainty
from viscometry.reduction.density.kinds import DensityKind, is_measured
from viscometry.reduction.liquids.same_liquid import Liquids
from viscometry.reduction.liquids.samples import Compounds
from viscometry.reduction.same_state import Nominal
from viscometry.reduction.tables import Points

_HIGHEST_SATURATION = 5e6  # Pa; about the critical pressure of most solvents
# The flags with which a point of another system may still be used. With "repeats-disagree", the disagreement is
# already in the point's uncertainty. "calibration-without-angle" says only that the tube's tilt is missing from its
# [[calibration]] entry; if the tilt was that of the run, adding it changes no viscosity.
_TOLERATED_FLAGS = frozenset(("repeats-disagree", "calibration-without-angle"))


class PreparedPoints(Points, Nominal, Liquids, Slopes, NominalValues, Contributions, Disagreement, Combined):
    """The columns of `SystemPoints`. The system's own points come first, then those used from other systems."""

    own: bool = column("Whether it is one of the system's own")


@dataclass(frozen=True)
class SystemPoints:
    """The prepared points of one system. `points["eta"]` is one of its columns."""

    compounds: Compounds
    columns: Columns  # PreparedPoints
    x: Array  # mole fractions, point × compound; NaN for a solution whose concentration cannot be converted

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __post_init__(self) -> None:
        for values in self.columns.values():
            values.setflags(write=False)

    def point(self, row: int) -> dict[str, Any]:
        """Return one point's value in each column."""
        return {name: values[row] for name, values in self.columns.items()}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SystemPoints, (self.compounds, self.columns, self.x)  # the rest is quicker to find again than to store

    def value(self, quantity: str) -> Array:
        """Return a measured quantity at the nominal states."""
        return self[f"{quantity}_nominal"]

    def value_from_measurements(self, quantity: str) -> Array:
        """Return `value(quantity)`, but NaN for a density whose kind is neither MEASURED nor LAB_TABLE.

        Only those two kinds rest on measurements of that very liquid. Any other quantity is returned unchanged.
        """
        if quantity == DENSITY.key:
            return np.where(is_measured(self["density_kind"]), self.value(quantity), np.nan)
        return self.value(quantity)

    def was_measured(self, quantity: str) -> Array:
        """Return whether a quantity was itself measured at each point, and not calculated or read from a curve."""
        if quantity in VISCOSITIES:
            return self["measures"] == quantity
        if quantity == DENSITY.key:
            return self["density_kind"] == DensityKind.MEASURED
        return self[quantity] > 0

    def errors(self, quantity: str) -> Uncertainty:
        """Return the relative errors of a measured quantity at the nominal states."""
        return self._viscosity_errors[quantity] if quantity in VISCOSITIES else self._errors_beside_viscosity[quantity]

    @cached_property
    def _viscosity_errors(self) -> dict[str, Uncertainty]:
        """The relative errors of "nu" and "eta", each split into its independent part and its shared sources."""
        loadings, dof_term = loadings_of(self.columns), repeats_of(self.columns).dof_term
        shared_variance = (loadings**2).sum(axis=1)
        errors = {}
        for quantity in VISCOSITIES:
            variance = np.maximum(self[f"u_{quantity}_nominal"] ** 2 - shared_variance, 0.0)
            errors[quantity] = Uncertainty(variance, dof_term, loadings)
        return errors

    @cached_property
    def _errors_beside_viscosity(self) -> dict[str, Uncertainty]:
        """The relative errors of the density and of each carried quantity, by the quantity's key."""
        return {quantity: self._independent_errors(quantity) for quantity in BESIDE_VISCOSITY}

    def _independent_errors(self, quantity: str) -> Uncertainty:
        """Return the relative errors of the density or a carried quantity, of which the points share none.

        They come from the measurement, from the correction to the nominal state, and from the composition.
        """
        variance = self[f"u_{quantity}"] ** 2 + self[f"c_move_{quantity}"] ** 2
        y = self.value_from_measurements(quantity)
        if ((y > 0) & self.mixed & (self["u_x"] > 0)).any():
            along_x = composition_slope(self.x, self.isotherm, y)
            variance += np.where(self.mixed, nan_to_zero(along_x * self["u_x"]), 0.0) ** 2
        return Uncertainty(variance, np.zeros(len(variance)), np.zeros((len(variance), 0)))

    @cached_property
    def distrusted(self) -> Array:
        """Whether each point comes from another system and has a flag that is not among the `_TOLERATED_FLAGS`."""
        distrusted = ~self.own & (self["flags"] != "")
        distrusted[distrusted] = [not _TOLERATED_FLAGS.issuperset(text.split()) for text in self["flags"][distrusted]]
        return distrusted

    def rests_on_ideal_mixing(self, quantity: str) -> Array:
        """Return whether each point's viscosity was converted between ν and η with an ideal-mixing density.

        It counts only where `u_rho` leaves out the excess volume that such a density lacks. The result is False for the
        viscosity that was itself measured, and for a quantity that is no viscosity.
        """
        return self["ideal_mixing"] & (self["measures"] != quantity) & MEASURED_QUANTITIES[quantity].is_viscosity

    @cached_property
    def was_moved(self) -> Array:
        """Whether a point was logged at another state than its nominal one."""
        return (self["move"] != 0) | (np.abs(self["T"] - self.T) > 1e-6)

    @property
    def own(self) -> Array:
        """Whether a point is the system's own, and not one that it uses from another."""
        return self["own"]

    @property
    def T(self) -> Array:
        """The nominal temperature of each point, in K."""
        return self["T_nominal"]

    @property
    def p(self) -> Array:
        """The nominal pressure of each point, in Pa."""
        return self["p_nominal"]

    @cached_property
    def isotherm(self) -> Array:
        """The number of each point's nominal state: its temperature and its pressure."""
        return group_index(self.T, self.p)

    @cached_property
    def isobar(self) -> Array:
        """The number of each point's series in temperature. A liquid that follows its boiling curve is one series."""
        liquid = self["liquid"]
        if (self.p == self.p[0]).all():
            return liquid
        pressure = self.p.copy()
        stays_low = np.bincount(liquid, self.own & (self.p > _HIGHEST_SATURATION)) == 0
        may_boil = stays_low & (distinct_counts(liquid, self.p) > 1)
        for rows in groups(liquid, among=self.own & may_boil[liquid]):
            one_p_for_each_T = len(set(self.T[rows])) == len(set(self.isotherm[rows]))
            if one_p_for_each_T and (np.diff(self.p[rows]) >= 0).all():
                pressure[rows] = 0.0
        return group_index(pressure, liquid)

    @cached_property
    def mixed(self) -> Array:
        """Whether each point is a mixture, with every mole fraction below 1.

        A solution whose mole fractions are NaN counts as not mixed.
        """
        return self.x.max(axis=1) < 1

    @cached_property
    def is_solution(self) -> Array:
        """Whether each point has a solute at a stated concentration above 0. A blank has none."""
        return self["concentration"] > 0

    @cached_property
    def solvent_x(self) -> Array:
        """The mole fractions of each point without its solute."""
        return np.array(self["solvent_x"].tolist()) if self.is_solution.any() else self.x

    @cached_property
    def ratios(self) -> Ratios:
        """The relative viscosities of the solutions."""
        if not self.is_solution[self.own].any():
            return no_ratios(len(self.x))
        return ratios_of(self.columns, self.compounds, self.x, self.solvent_x, self.isotherm)

    @cached_property
    def instrument(self) -> Array:
        """The number of each point's instrument."""
        return label_index(self["instrument"])

    @cached_property
    def quantity(self) -> str:
        """The key, "eta" or "nu", of the viscosity that more of the system's own points have; "eta" in a tie."""
        return max(("eta", "nu"), key=lambda name: np.isfinite(self[name][self.own]).sum())

    @cached_property
    def has_several_samples(self) -> bool:
        """Whether the system's own points include more than one sample of some composition."""
        return len(set(self["liquid"][self.own])) > len(set(self["composition"][self.own]))

    @cached_property
    def sample_name(self) -> str:
        """The `sample_name` that all the system's own mixtures share; empty if they differ or there are none.

        It is a key for comparing samples, not text to print: the label in lower case, with # in place of a number that
        only numbers the fillings of the viscometer ("e#" for E1 and E2).
        """
        names = set(self["sample_name"][self.own & self.mixed])
        return str(names.pop()) if len(names) == 1 else ""

    @cached_property
    def label(self) -> Array:
        """The sample label of each point as it was typed; empty where the labels only number fillings of one liquid.

        For example, E1 at 20 °C and E2 at 30 °C are taken as two fillings of the viscometer with the same liquid, so
        both get an empty label.
        """
        typed = self["sample"]
        return np.where(np.array([text.casefold() for text in typed], dtype=object) == self["sample_name"], typed, "")

    def one_liquid(self, rows: Array) -> Array:
        """Return the rows of a single sample, from `rows` that all have one composition.

        The sample with the `sample_name` of the system's mixtures is preferred, else the sample with the most rows.
        """
        names = self["sample_name"][rows]
        counts = Counter(names)
        best = max(sorted(counts), key=lambda name: (name == self.sample_name, counts[name]), default="")
        return rows[names == best]
