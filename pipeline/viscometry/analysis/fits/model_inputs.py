"""One model with what it is given of one system, and how its solutions and predictions become `FitSet`s."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.oils.selection import are_oils
from viscometry.analysis.fits.fit_set import FITTED, PREDICTED, Estimates, FitSet, Fixed, Note
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models.model import Model, Parameter, Scope, States
from viscometry.numerics.arrays import Array, distinct_counts, first_rows, group_index
from viscometry.numerics.least_squares import LeastSquaresFit

_NEEDS = {
    Scope.ISOTHERM: "an isotherm needs at least {} mixtures",
    Scope.SURFACE: "it needs at least {} mixture points",
    Scope.COMPOSITION: "a composition needs at least {} temperatures at one pressure",
    Scope.ISOBAR: "a pressure needs mixtures of at least {} compositions",
    Scope.LIQUID: "a liquid needs at least {} states",
    Scope.LOWEST_PRESSURE: "the lowest pressure of a temperature needs at least {} mixtures",
    Scope.PURE_LIQUIDS: "each pure liquid needs at least {} states",
}


class FitGroups(NamedTuple):
    """The points that are fitted, in groups that each get their own parameters."""

    scope: Scope
    rows: Array  # among the system's points
    group: Array  # of each of those rows: 0, 1, 2…

    @property
    def first(self) -> Array:
        """The first point of each group."""
        return self.rows[first_rows(self.group)]

    def fixed(self, points: SystemPoints, *names: str) -> Fixed:
        """Return the named variables of each group. The pressure is left out where it varies, as on a boiling curve."""
        fixed = Fixed.at(points, self.first, *names)
        return fixed._replace(p=np.where(distinct_counts(self.group, points.p[self.rows]) > 1, np.nan, fixed.p))


@dataclass(frozen=True)
class ModelInputs:
    """One model and one system."""

    model: Model
    points: SystemPoints
    states: States
    ends: Mapping[str, EndPoints]
    note: Note
    by_name: bool = False  # whether the model was asked for
    fitted_compounds: tuple[int, ...] = ()  # those whose constants in `states` were fitted to this system

    @property
    def quantity(self) -> str:
        """The viscosity that is fitted. Without densities, an equation in temperature takes the kinematic one."""
        takes_either = self.model.scopes == (Scope.COMPOSITION,) and self.model.measures == "eta"
        return self.points.quantity if takes_either else self.model.measures

    @property
    def y(self) -> Array:
        return self.points.value(self.quantity)

    @property
    def measured(self) -> Array:
        """Whether each point has the fitted viscosity, and is within the model's range of pressure."""
        return (self.y > 0) & (self.states.p <= self.model.max_pressure)

    @property
    def meant(self) -> Array:
        """Whether a point is one of the system's own that the model is meant for."""
        return are_oils(self.points) if self.model.for_oils and not self.by_name else self.points.own

    def note_too_few(self, reason: str) -> None:
        self.note("too-few-points", self.model.name, reason)

    def large_enough(self, scope: Scope, rows: Array, group: Array, along: Array, fewest: int) -> FitGroups | None:
        """Return the groups with at least `fewest` distinct values of `along`, or None. Note any with fewer."""
        kept = (distinct_counts(group, along) >= fewest)[group]
        if not kept.all():
            self.note_too_few(_NEEDS[scope].format(fewest))
        return FitGroups(scope, rows[kept], group_index(group[kept])) if kept.any() else None

    def fit_set(
        self,
        groups: FitGroups,
        y: Array,
        parameters: tuple[Parameter, ...],
        solution: LeastSquaresFit,
        estimates: Estimates,
        fixed: Fixed,
        status: Array,
    ) -> FitSet | None:
        """Return the groups that have a solution, or None. The solution's residuals are relative to `y`."""
        kept = np.isfinite(solution.values).all(axis=1) & np.isfinite(np.bincount(groups.group, solution.residuals))
        if not kept.all():
            self.note("poor-fit", self.model.name, "not fitted where the points cannot tell its parameters apart")
        if not kept.any():
            return None
        used = kept[groups.group]
        return FitSet(
            model=self.model.name,
            quantity=self.quantity,
            scope=groups.scope,
            role=FITTED,
            parameters=parameters,
            fixed=Fixed._make(variable[kept] for variable in fixed),
            **estimates.take(kept)._asdict(),
            status=status[kept],
            rows=groups.rows[used],
            group=group_index(groups.group[used]),
            residuals=(solution.residuals * y)[used],
            relative=solution.residuals[used],
            left_out=solution.left_out_residuals[used],
            sensitivity=(solution.lengths / np.sqrt(np.bincount(groups.group))[:, None])[kept],
        )

    def predictions(self, calculated: Array, usable: Array, scope: Scope) -> Iterator[FitSet]:
        """Yield a `FitSet` of the predictions for all the mixtures together, then one for the unfitted pure liquids.

        The second has a group for each compound. It is made only in the scope SURFACE, by a model that predicts pure
        liquids.
        """
        points = self.points
        usable = usable & points.own & (calculated > 0) & np.isfinite(calculated)
        if len(rows := np.flatnonzero(usable & points.mixed)):
            yield self._prediction(calculated, FitGroups(scope, rows, np.zeros(len(rows), dtype=int)))
        if scope is Scope.SURFACE and self.model.predicts_pure_liquids:
            was_fitted = points.x[:, list(self.fitted_compounds)].any(axis=1)
            if len(rows := np.flatnonzero(usable & ~points.mixed & ~was_fitted)):
                compound = group_index(points.x[rows].argmax(axis=1))
                yield self._prediction(calculated, FitGroups(scope, rows, compound), "x")

    def _prediction(self, calculated: Array, groups: FitGroups, *fixed: str) -> FitSet:
        size = groups.group.max() + 1
        y = self.y[groups.rows]
        relative = calculated[groups.rows] / y - 1
        constants = self.model.constants.keys()
        stand_ins = [compound.name for compound in self.points.compounds if compound.stand_ins() & constants]
        return FitSet(
            model=self.model.name,
            quantity=self.quantity,
            scope=groups.scope,
            role=PREDICTED,
            parameters=(),
            fixed=Fixed.at(self.points, groups.first, *fixed),
            values=np.zeros((size, 0)),
            covariance=np.zeros((size, 0, 0)),
            dof=np.zeros((size, 0)),
            status=np.full(size, "", dtype=object),
            rows=groups.rows,
            group=groups.group,
            residuals=relative * y,
            relative=relative,
            left_out=np.full(len(y), np.nan),
            note=f"uses stand-in constants for {', '.join(stand_ins)}" if stand_ins else "",
        )
