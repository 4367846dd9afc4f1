"""Running one model on one system: which points it is fitted to, and which it predicts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.fit_set import (
    FITTED,
    NOT_CONVERGED,
    PREDICTED,
    UNDETERMINED,
    Estimates,
    FitSet,
    Fixed,
    Note,
    end_point_counts,
    side_by_side,
)
from viscometry.analysis.series import Series
from viscometry.models import fitting
from viscometry.models.model import LogLinear, Model, Nonlinear, Scope, States
from viscometry.numerics.arrays import Array, distinct_counts, first_rows, group_index
from viscometry.numerics.least_squares import Solution

_NEEDS = {
    Scope.ISOTHERM: "an isotherm needs at least {} mixtures",
    Scope.SURFACE: "it needs at least {} mixture points",
    Scope.COMPOSITION: "a composition needs at least {} temperatures at one pressure",
    Scope.LOWEST_PRESSURE: "the lowest pressure of a temperature needs at least {} mixtures",
    Scope.PURE_LIQUIDS: "each pure liquid needs at least {} states",
}


@dataclass(frozen=True)
class ModelRun:
    model: Model
    series: Series
    states: States
    note: Note

    def fits(self) -> Iterator[FitSet]:
        """May raise MissingConstant."""
        model, n = self.model, len(self.series.compounds)
        if not model.components[0] <= n <= model.components[1] or not self._measured().any():
            return
        if model.scopes == (Scope.PURE_LIQUIDS,):
            yield from self._from_pure_liquids()
            return
        equation = model.build(self.states)
        usable = self._measured() & (
            np.isfinite(equation.offset) if isinstance(equation, LogLinear) else self._has_end_points()
        )
        if not equation.parameters:
            yield from self._predictions(equation(np.array([])), usable, Scope.SURFACE)
            return
        for scope in model.scopes:
            yield from self._fitted(equation, usable, scope)

    @property
    def quantity(self) -> str:
        """Without densities, an equation in temperature serves the kinematic viscosity as well."""
        return self.series.quantity if self.model.scopes == (Scope.COMPOSITION,) else self.model.measures

    @property
    def y(self) -> Array:
        return self.series[self.quantity]

    def _measured(self) -> Array:
        return (self.y > 0) & (self.states.p <= self.model.max_pressure)

    def _has_end_points(self) -> Array:
        return np.isfinite(self.states.pure_eta.sum(axis=1)) | (self.model.scopes == (Scope.COMPOSITION,))

    def _stand_ins(self) -> str:
        names = [c.name for c in self.series.compounds if c.stand_ins() & self.model.constants.keys()]
        return f"uses stand-in constants for {', '.join(names)}" if names else ""

    def _predicted(self, calculated: Array, rows: Array, group: Array, scope: Scope, *fixed: str) -> FitSet:
        size, relative = group.max() + 1, calculated / self.y[rows] - 1
        return FitSet(
            model=self.model.name,
            quantity=self.quantity,
            scope=scope,
            role=PREDICTED,
            parameters=(),
            fixed=Fixed.at(self.series, rows[first_rows(group)], *fixed),
            values=np.zeros((size, 0)),
            covariance=np.zeros((size, 0, 0)),
            status=np.full(size, "", dtype=object),
            rows=rows,
            group=group,
            residuals=relative * self.y[rows],
            relative=relative,
            left_out=np.full(len(rows), np.nan),
            note=self._stand_ins(),
        )

    def _predictions(self, calculated: Array, usable: Array, scope: Scope) -> Iterator[FitSet]:
        """The mixtures as a whole, and apart from them each pure liquid, if the model has anything to say of it."""
        s = self.series
        usable = usable & s.own & (calculated > 0) & np.isfinite(calculated)
        if len(rows := np.flatnonzero(usable & s.mixed)):
            yield self._predicted(calculated[rows], rows, np.zeros(len(rows), dtype=int), scope)
        rows = np.flatnonzero(usable & ~s.mixed)
        if scope is Scope.SURFACE and len(rows) and self.model.predicts_pure_liquids:
            yield self._predicted(calculated[rows], rows, group_index(s.x[rows].argmax(axis=1)), scope, "x")

    def _enough(self, rows: Array, group: Array, along: Array, k: int, scope: Scope) -> tuple[Array, Array]:
        """The rows of groups that have more distinct points than parameters."""
        kept = (distinct_counts(group, along, group.max(initial=-1) + 1) > k)[group]
        if not kept.all():
            self.note("too-few-points", self.model.name, _NEEDS[scope].format(k + 1))
        return rows[kept], group_index(group[kept])

    def _fitted(self, equation: LogLinear | Nonlinear, usable: Array, scope: Scope) -> Iterator[FitSet]:
        s, parameters, composition = self.series, equation.parameters, self.series["composition"]
        rows = np.flatnonzero(usable & s.own & (s.mixed | (scope is Scope.COMPOSITION)))
        if scope is Scope.LOWEST_PRESSURE:
            lowest = {T: s.p[rows][s.T[rows] == T].min() for T in set(s.T[rows])}
            at_lowest = s.p[rows] == [lowest[T] for T in s.T[rows]]
            rows, higher = rows[at_lowest], rows[~at_lowest]
        binaries = None
        if isinstance(equation, LogLinear) and any(parameter.from_binaries for parameter in parameters):
            equation, binaries = self._on_binaries(equation, usable, rows)
            rows = rows[np.isfinite(equation.offset[rows]) & (s.x[rows] > 0).all(axis=1)]
        group, along, keep = {
            Scope.SURFACE: (np.zeros(len(s.x), dtype=int), np.arange(len(s.x)), ()),
            Scope.COMPOSITION: (group_index(s.p, s["liquid"]), s.T, ("p", "x", "sample")),
        }.get(scope, (s.isotherm, composition, ("T", "p")))
        k = len(equation.parameters) - getattr(equation, "chosen", 0)
        rows, group = self._enough(rows, group[rows], along[rows], k, scope)
        if not len(rows):
            return

        # The equations are written for η/mPa s; ν/(mm²/s) is the same number once ν is multiplied by 1000.
        y = self.y[rows] * (1e3 if self.quantity != self.model.measures else 1)
        if isinstance(equation, LogLinear):
            part = replace(
                equation, offset=equation.offset[rows], terms={p: t[rows] for p, t in equation.terms.items()}
            )
            solution = fitting.fit_equation(part, y, group)
        else:
            solution = fitting.fit(self.model, self.states.take(rows), y, group)
        fit = self._fit_set(
            equation, solution, rows, group, self.y[rows], Fixed.at(s, rows[first_rows(group)], *keep), scope
        )
        if fit is None:
            return
        isotherms = s.isotherm[fit.rows[first_rows(fit.group)]]
        if "T" in keep:
            fit = replace(fit, end_points=end_point_counts(s)[isotherms])
        if binaries:
            values, covariance = side_by_side(binaries.take(isotherms), Estimates(fit.values, fit.covariance))
            first = tuple(parameter for parameter in parameters if parameter.from_binaries)
            fit = replace(fit, parameters=first + fit.parameters, values=values, covariance=covariance)
        yield fit
        if scope is Scope.LOWEST_PRESSURE:
            calculated = np.full(len(s.x), np.nan)
            for T, values, status in zip(fit.fixed.T, fit.values, fit.status, strict=True):
                if len(at := higher[s.T[higher] == T]) and status != NOT_CONVERGED:
                    calculated[at] = self.model.build(self.states.take(at))(values)
            yield from self._predictions(calculated, usable, scope)

    def _on_binaries(self, equation: LogLinear, usable: Array, wanted: Array) -> tuple[LogLinear, Estimates]:
        """The ternary's own terms, once the binaries' are fitted to the binary mixtures of each isotherm."""
        s, size = self.series, self.series.isotherm.max() + 1
        binary = {parameter: term for parameter, term in equation.terms.items() if parameter.from_binaries}
        values, covariance = np.full((size, len(binary)), np.nan), np.full((size, len(binary), len(binary)), np.nan)
        if len(rows := np.flatnonzero(usable & s.mixed & (s.x == 0).any(axis=1))):
            isotherms, group = np.unique(s.isotherm[rows], return_inverse=True)
            part = LogLinear(equation.offset[rows], {parameter: term[rows] for parameter, term in binary.items()})
            solution = fitting.fit_equation(part, self.y[rows], group)
            values[isotherms], covariance[isotherms] = solution.values, solution.covariance
        offset = equation.offset + (np.column_stack(list(binary.values())) * values[s.isotherm]).sum(axis=1)
        if np.isnan(offset[wanted]).any():
            reason = "a ternary is built on its three binaries, which are not all measured on each isotherm"
            self.note("too-few-points", self.model.name, reason)
        own = {parameter: term for parameter, term in equation.terms.items() if not parameter.from_binaries}
        return LogLinear(offset, own), Estimates(values, covariance)

    def _fit_set(
        self,
        equation: LogLinear | Nonlinear,
        solution: Solution,
        rows: Array,
        group: Array,
        y: Array,
        fixed: Fixed,
        scope: Scope,
    ) -> FitSet | None:
        kept = np.isfinite(solution.values).all(axis=1) & np.isfinite(np.bincount(group, solution.residuals))
        status = np.where(solution.converged, "", NOT_CONVERGED).astype(object)
        if isinstance(equation, Nonlinear):
            loose = ~(solution.std_errors < np.abs(solution.values))[
                :, : len(equation.parameters) - equation.chosen
            ].all(axis=1)
            status[loose & solution.converged] = UNDETERMINED
        if not kept.all():
            self.note("poor-fit", self.model.name, "not fitted where the points cannot tell its parameters apart")
        if (status[kept] != "").any():
            self.note(
                "poor-fit",
                self.model.name,
                "some fits are marked in the column `status` as undetermined or not converged",
            )
        if not kept.any():
            return None
        used = kept[group]
        return FitSet(
            model=self.model.name,
            quantity=self.quantity,
            scope=scope,
            role=FITTED,
            parameters=equation.parameters,
            fixed=Fixed._make(each[kept] for each in fixed),
            values=solution.values[kept],
            covariance=solution.covariance[kept],
            status=status[kept],
            rows=rows[used],
            group=group_index(group[used]),
            residuals=(solution.residuals * y)[used],
            relative=solution.residuals[used],
            left_out=solution.left_out_residuals[used],
            sigma_of_logarithm=isinstance(equation, LogLinear) and not equation.relative,
        )

    def _from_pure_liquids(self) -> Iterator[FitSet]:
        """Each compound is fitted to its end points, whatever their source, once for each isotherm."""
        s, values = self.series, []
        own = np.flatnonzero(s.own)
        for i in range(len(s.compounds)):
            pure = self.states.pure(i)
            rows = own[np.isfinite(pure.pure_eta[own, 0] * pure.rho[own])]
            rows = rows[first_rows(s.isotherm[rows])]
            equation = self.model.build(pure.take(rows))
            rows, group = self._enough(
                rows, np.zeros(len(rows), dtype=int), rows, len(equation.parameters), Scope.PURE_LIQUIDS
            )
            if not len(rows):
                continue
            y, fixed = pure.pure_eta[rows, 0], Fixed.at(s, rows[:1])._replace(x=np.eye(len(s.compounds))[[i]])
            solution = fitting.fit(self.model, pure.take(rows), y, group)
            if fit := self._fit_set(equation, solution, rows, group, y, fixed, Scope.PURE_LIQUIDS):
                yield fit
                values += [] if fit.status[0] else [fit.values[0]]
        if len(values) == len(s.compounds) > 1:
            calculated = self.model.build(self.states)(np.concatenate(values))
            yield from self._predictions(calculated, self._measured(), Scope.PURE_LIQUIDS)
