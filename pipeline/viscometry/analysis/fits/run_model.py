"""Running one model on one system: which points it is fitted to, and which it predicts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from viscometry.analysis.derived.oils.selection import are_oils
from viscometry.analysis.fits.covariance import Influence, built_on, influence_of, with_errors
from viscometry.analysis.fits.fit_set import (
    FITTED,
    NOT_CONVERGED,
    PREDICTED,
    UNDETERMINED,
    UNPHYSICAL,
    Estimates,
    FitSet,
    Fixed,
    Note,
    end_point_counts,
    too_loose,
)
from viscometry.analysis.fits.fitted_constants import FittedConstants, fitted_constants
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models import fitting
from viscometry.models.model import (
    Equation,
    Linearised,
    LogLinear,
    Model,
    Nonlinear,
    Parameter,
    Scope,
    States,
    steepness,
)
from viscometry.models.one_liquid.tait_surface import spans_a_surface
from viscometry.numerics.arrays import Array, distinct_counts, first_rows, group_index, sum_by_group
from viscometry.numerics.least_squares import LeastSquaresFit, fit_linear
from viscometry.numerics.propagation import Uncertainty

_NEEDS = {
    Scope.ISOTHERM: "an isotherm needs at least {} mixtures",
    Scope.SURFACE: "it needs at least {} mixture points",
    Scope.COMPOSITION: "a composition needs at least {} temperatures at one pressure",
    Scope.ISOBAR: "a pressure needs mixtures of at least {} compositions",
    Scope.LIQUID: "a liquid needs at least {} states",
    Scope.LOWEST_PRESSURE: "the lowest pressure of a temperature needs at least {} mixtures",
    Scope.PURE_LIQUIDS: "each pure liquid needs at least {} states",
}


class _Binaries(NamedTuple):
    values: Array  # isotherm × parameter
    terms: Array  # point × parameter
    influence: Influence


class _Constants(NamedTuple):
    """Of a pure liquid, in place of the equation that they were fitted with."""

    parameters: tuple[Parameter, ...]
    chosen: int = 0


def _on_rows(equation: LogLinear, rows: Array) -> LogLinear:
    return replace(equation, offset=equation.offset[rows], terms={p: term[rows] for p, term in equation.terms.items()})


def _influence(
    fit: LeastSquaresFit,
    relative: bool,
    rows: Array,
    group: Array,
    of_pure: Array,
    errors: Uncertainty,
    ends: EndPoints,
) -> Influence:
    """Of a fit that minimised relative deviations, or else those of the logarithm."""
    if relative:
        return influence_of(fit, rows, group, 1 + fit.residuals, of_pure[rows], errors, ends)
    logarithmic = replace(fit, residuals=np.log1p(fit.residuals))
    return influence_of(logarithmic, rows, group, np.ones(len(rows)), of_pure[rows], errors, ends)


@dataclass(frozen=True)
class ModelRun:
    model: Model
    series: SystemPoints
    states: States
    ends: Mapping[str, EndPoints]
    note: Note
    by_name: bool = False  # whether the model was asked for
    constants: tuple[FittedConstants, ...] = ()  # those that `states` has been given

    def fits(self) -> Iterator[FitSet]:
        """May raise MissingConstant."""
        model, n = self.model, len(self.series.compounds)
        if not model.components[0] <= n <= model.components[1] or not self._measured().any():
            return
        if not self._meant().any():
            return
        if model.scopes == (Scope.PURE_LIQUIDS,):
            yield from self._from_pure_liquids()
            return
        if not (found := fitted_constants(model, self.series, self.states, self.ends["eta"])):
            yield from self._with_constants()
            return
        compounds = list(self.states.compounds)
        for each in found:
            compounds[each.component] = each.fit.given_to(compounds[each.component])
        yield from self._fits_of_constants(found)
        run = replace(self, states=replace(self.states, compounds=tuple(compounds)), constants=found)
        for fit in run._with_constants():
            notes = [fit.note, *(each.note for each in found if not fit.of_pure_liquids)]
            yield replace(fit, note="; ".join(filter(None, notes)))

    def _fits_of_constants(self, found: tuple[FittedConstants, ...]) -> Iterator[FitSet]:
        """Of each pure liquid that has more end points than constants were fitted to them."""
        for each in found:
            parameters, rows, solution = tuple(each.fit.values), each.rows, each.fit.solution
            if solution and len(rows) > len(parameters):
                if fit := self._of_pure_liquid(each.component, parameters, solution, rows):
                    yield replace(fit, note=each.note)
            elif len(self.series.compounds) == 1:
                self.note(
                    "too-few-points",
                    self.model.name,
                    "its constants are fitted to this liquid, and testing them needs more states",
                )

    def _with_constants(self) -> Iterator[FitSet]:
        model = self.model
        equation = model.build(self.states)
        if isinstance(equation, Linearised):
            yield from self._lines(equation)
            return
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
        either = self.model.scopes == (Scope.COMPOSITION,) and self.model.measures == "eta"
        return self.series.quantity if either else self.model.measures

    @property
    def y(self) -> Array:
        return self.series.value(self.quantity)

    def _measured(self) -> Array:
        return (self.y > 0) & (self.states.p <= self.model.max_pressure)

    def _meant(self) -> Array:
        return are_oils(self.series) if self.model.for_oils and not self.by_name else self.series.own

    def _has_end_points(self) -> Array:
        return np.isfinite(self.states.pure_eta.sum(axis=1)) | self.model.scopes[0].of_one_liquid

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
            dof=np.zeros((size, 0)),
            status=np.full(size, "", dtype=object),
            rows=rows,
            group=group,
            residuals=relative * self.y[rows],
            relative=relative,
            left_out=np.full(len(rows), np.nan),
            note=self._stand_ins(),
        )

    def _predictions(self, calculated: Array, usable: Array, scope: Scope) -> Iterator[FitSet]:
        """The mixtures as a whole, and apart from them each pure liquid that the model was not fitted to."""
        s = self.series
        usable = usable & s.own & (calculated > 0) & np.isfinite(calculated)
        if len(rows := np.flatnonzero(usable & s.mixed)):
            yield self._predicted(calculated[rows], rows, np.zeros(len(rows), dtype=int), scope)
        rows = np.flatnonzero(usable & ~s.mixed & ~s.x[:, [each.component for each in self.constants]].any(axis=1))
        if scope is Scope.SURFACE and len(rows) and self.model.predicts_pure_liquids:
            yield self._predicted(calculated[rows], rows, group_index(s.x[rows].argmax(axis=1)), scope, "x")

    def _enough(self, rows: Array, group: Array, along: Array, k: int, scope: Scope) -> tuple[Array, Array]:
        """The rows of groups that have more distinct points than parameters."""
        kept = (distinct_counts(group, along, group.max(initial=-1) + 1) > k)[group]
        if not kept.all():
            self.note("too-few-points", self.model.name, _NEEDS[scope].format(k + 1))
        return rows[kept], group_index(group[kept])

    def _fitted(self, equation: LogLinear | Nonlinear, usable: Array, scope: Scope) -> Iterator[FitSet]:
        s, parameters = self.series, equation.parameters
        rows = np.flatnonzero(usable & s.own & (s.mixed | scope.of_one_liquid))
        if scope is Scope.LIQUID:
            fewest = self.model.fewest_temperatures
            if not (wide := spans_a_surface(s["liquid"][rows], s.T[rows], s.p[rows], fewest)).all():
                reason = f"a liquid needs {fewest} isotherms, each of three pressures over at least 4 MPa"
                self.note("too-few-points", self.model.name, reason)
            if not len(rows := rows[wide]):
                return
        if scope is Scope.LOWEST_PRESSURE:
            lowest = {T: s.p[rows][s.T[rows] == T].min() for T in set(s.T[rows])}
            at_lowest = s.p[rows] == [lowest[T] for T in s.T[rows]]
            rows, higher = rows[at_lowest], rows[~at_lowest]
        quantity, of_pure = self._use_of_end_points(equation, scope)
        errors, ends, binaries = s.errors(quantity), self.ends[quantity], None
        if isinstance(equation, LogLinear) and any(parameter.from_binaries for parameter in parameters):
            equation, binaries = self._on_binaries(equation, usable, rows, quantity, of_pure)
            rows = rows[np.isfinite(equation.offset[rows]) & (s.x[rows] > 0).all(axis=1)]
        group, along, keep = {
            Scope.SURFACE: (np.zeros(len(s.x), dtype=int), np.arange(len(s.x)), ()),
            Scope.COMPOSITION: (s.isobar, s.T, ("p", "x", "sample")),
            Scope.ISOBAR: (group_index(s.p), s["composition"], ("p",)),
            Scope.LIQUID: (s["liquid"], s.isotherm, ("x", "sample")),
        }.get(scope, (s.isotherm, s["composition"], ("T", "p")))
        k = len(equation.parameters) - getattr(equation, "chosen", 0)
        rows, group = self._enough(rows, group[rows], along[rows], k, scope)
        if not len(rows):
            return

        # The equations are written for η/mPa s; ν/(mm²/s) is the same number once ν is multiplied by 1000.
        y = self.y[rows] * (1e3 if self.quantity != self.model.measures else 1)
        if isinstance(equation, LogLinear):
            equation = _on_rows(equation, rows)
            solution = fitting.fit_equation(equation, y, group)
        else:
            solution = fitting.fit(self.model, self.states.take(rows), y, group)
        first, relative = rows[first_rows(group)], getattr(equation, "relative", True)
        found = _influence(solution, relative, rows, group, of_pure, errors, ends)
        if binaries:
            isotherms, values = s.isotherm[first], np.full((len(binaries.values), len(equation.parameters)), np.nan)
            values[isotherms], found = solution.values, replace(found, group=s.isotherm[rows])
            found = built_on([binaries.influence], binaries.terms[rows], found, np.ones(len(rows)), len(values))
            estimates = with_errors(np.hstack([binaries.values, values]), found, errors, ends).take(isotherms)
        else:
            estimates = with_errors(solution.values, found, errors, ends)
        fixed = Fixed.at(s, first, *keep)
        fixed = fixed._replace(p=np.where(distinct_counts(group, s.p[rows], 0) > 1, np.nan, fixed.p))
        fit = self._fit_set(equation, solution, estimates, rows, group, self.y[rows], fixed, scope)
        if fit is None:
            return
        if "T" in keep:
            fit = replace(fit, end_points=end_point_counts(s)[s.isotherm[fit.rows[first_rows(fit.group)]]])
        if binaries:
            fit = replace(fit, parameters=tuple(each for each in parameters if each.from_binaries) + fit.parameters)
        yield fit
        if scope is Scope.LOWEST_PRESSURE:
            calculated, doubts = np.full(len(s.x), np.nan), set()
            for T, values, status in zip(fit.fixed.T, fit.values, fit.status, strict=True):
                if len(at := higher[s.T[higher] == T]) and status != NOT_CONVERGED:
                    calculated[at] = self.model.build(self.states.take(at))(values)
                    doubts.add(status)
            for predicted in self._predictions(calculated, usable, scope):
                yield replace(predicted, status=np.full(len(predicted.status), max(doubts), dtype=object))

    def _lines(self, equation: Linearised) -> Iterator[FitSet]:
        """One for each liquid and pressure. As many temperatures as parameters will do, for oils are measured so."""
        s, scope, k = self.series, Scope.COMPOSITION, len(equation.parameters)
        straight = np.asarray(equation.straightened(self.y))
        rows = np.flatnonzero(self._meant() & self._measured() & np.isfinite(straight))
        rows, group = self._enough(rows, s.isobar[rows], s.T[rows], k - 1, scope)
        if not len(rows):
            return
        y, design, errors, ends = self.y[rows], equation.design[rows], s.errors(self.quantity), self.ends[self.quantity]
        line = fit_linear(design, straight[rows], group)
        per_relative = steepness(equation.straightened, y)
        found = influence_of(line, rows, group, per_relative, np.zeros(s.x[rows].shape), errors, ends)
        found = replace(found, unexplained=np.where(found.dof > 0, found.unexplained, 0.0))
        estimates = with_errors(line.values, found, errors, ends)
        # Without scatter to go by, the parameters' errors are known only if those of all the points are.
        unknown = np.bincount(group, np.isnan(errors.variance[rows]) & (found.dof == 0)) > 0
        estimates.covariance[unknown], estimates.dof[unknown] = np.nan, np.nan
        fixed = Fixed.at(s, rows[first_rows(group)], "p", "x", "sample")
        fixed = fixed._replace(p=np.where(distinct_counts(group, s.p[rows], 0) > 1, np.nan, fixed.p))
        solution = replace(line, residuals=np.where(found.dof > 0, line.residuals / per_relative, 0.0))
        solution = replace(solution, lengths=np.sqrt(sum_by_group(group, (design / per_relative[:, None]) ** 2)))
        if fit := self._fit_set(equation, solution, estimates, rows, group, y, fixed, scope):
            exact = (distinct_counts(group, s.T[rows], 0) == k).any()
            caveat = f"passes through any {k} temperatures, so with no more than that its deviations do not test it"
            yield replace(fit, note=caveat * bool(exact))

    def _use_of_end_points(self, equation: LogLinear | Nonlinear, scope: Scope) -> tuple[str, Array]:
        """Which viscosity of the pure liquids the model rests on, and ∂ ln(result)/∂ ln(each of them)."""
        states, none = self.states, np.zeros(self.states.x.shape)
        if scope.of_one_liquid:
            return self.quantity, none
        if isinstance(equation, Nonlinear):
            return self.model.measures, states.x
        for quantity in dict.fromkeys([self.model.measures, "nu", "eta"]):
            name, found = f"pure_{quantity}", none.copy()
            for i, factors in enumerate(np.exp(np.eye(len(states.compounds)))):
                moved = self.model.build(replace(states, **{name: getattr(states, name) * factors}))
                found[:, i] = np.nan_to_num(cast(LogLinear, moved).offset - equation.offset)
            if found.any():
                return quantity, found
        return self.quantity, none

    def _on_binaries(
        self, equation: LogLinear, usable: Array, wanted: Array, quantity: str, of_pure: Array
    ) -> tuple[LogLinear, _Binaries | None]:
        """The ternary's own terms, once the binaries' are fitted to the binary mixtures of each isotherm."""
        s, found = self.series, None
        binary = LogLinear(equation.offset, {p: term for p, term in equation.terms.items() if p.from_binaries})
        values = np.full((s.isotherm.max() + 1, len(binary.terms)), np.nan)
        if len(rows := np.flatnonzero(usable & s.mixed & (s.x == 0).any(axis=1))):
            isotherms, group = np.unique(s.isotherm[rows], return_inverse=True)
            solution = fitting.fit_equation(_on_rows(binary, rows), self.y[rows], group)
            values[isotherms] = solution.values
            influence = _influence(solution, True, rows, group, of_pure, s.errors(quantity), self.ends[quantity])
            found = _Binaries(values, binary.design, replace(influence, group=s.isotherm[rows]))
        offset = equation.offset + (binary.design * values[s.isotherm]).sum(axis=1)
        if np.isnan(offset[wanted]).any():
            reason = "a ternary is built on its three binaries, which are not all measured on each isotherm"
            self.note("too-few-points", self.model.name, reason)
        return LogLinear(offset, {p: term for p, term in equation.terms.items() if not p.from_binaries}), found

    def _status(self, equation: Equation | _Constants, solution: LeastSquaresFit, rows: Array, scope: Scope) -> Array:
        """Judged by the scatter about the fit alone."""
        errors = solution.std_errors
        if isinstance(equation, Nonlinear | _Constants):
            free = slice(len(equation.parameters) - equation.chosen)
            determined = (errors < np.abs(solution.values)) | [each.may_vanish for each in equation.parameters]
            status = np.where(determined[:, free].all(axis=1), "", UNDETERMINED).astype(object)
        elif scope is Scope.COMPOSITION:
            status = np.full(len(errors), "", dtype=object)
        else:
            # A term is small in dilute mixtures. What counts is its size where the mixing is strongest.
            x = self.series.x[rows]
            sizes = np.abs(equation.design / (1 - (x**2).sum(axis=1))[:, None]).max(axis=0) / 2
            logarithmic = np.array([parameter.logarithmic for parameter in equation.parameters])
            status = too_loose(errors * np.where(logarithmic, 0.5, sizes))
            # A viscosity of interaction lies near those of the mixtures, give or take a few powers of ten.
            status[
                (np.abs(solution.values - np.log(self.y[rows]).mean())[:, logarithmic] > np.log(1e4)).any(axis=1)
            ] = UNPHYSICAL
        return np.where(solution.converged, status, NOT_CONVERGED)

    def _fit_set(
        self,
        equation: Equation | _Constants,
        solution: LeastSquaresFit,
        estimates: Estimates,
        rows: Array,
        group: Array,
        y: Array,
        fixed: Fixed,
        scope: Scope,
    ) -> FitSet | None:
        kept = np.isfinite(solution.values).all(axis=1) & np.isfinite(np.bincount(group, solution.residuals))
        if not kept.all():
            self.note("poor-fit", self.model.name, "not fitted where the points cannot tell its parameters apart")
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
            **estimates.take(kept)._asdict(),
            status=self._status(equation, solution, rows, scope)[kept],
            rows=rows[used],
            group=group_index(group[used]),
            residuals=(solution.residuals * y)[used],
            relative=solution.residuals[used],
            left_out=solution.left_out_residuals[used],
            sigma_of_logarithm=isinstance(equation, LogLinear) and not equation.relative,
            sensitivity=(solution.lengths / np.sqrt(np.bincount(group))[:, None])[kept],
        )

    def _of_pure_liquid(
        self, i: int, parameters: tuple[Parameter, ...], fit: LeastSquaresFit, rows: Array
    ) -> FitSet | None:
        """`rows` are those whose end points of compound i were fitted."""
        s, y, group = self.series, self.states.pure_eta[rows, i], np.zeros(len(rows), dtype=int)
        fixed = Fixed.at(s, rows[:1])._replace(x=np.eye(len(s.compounds))[[i]])
        dof = np.full(fit.values.shape, len(rows) - len(parameters), dtype=float)
        estimates = Estimates(fit.values, fit.covariance, dof)
        return self._fit_set(_Constants(parameters), fit, estimates, rows, group, y, fixed, Scope.PURE_LIQUIDS)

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
            solution = fitting.fit(self.model, pure.take(rows), pure.pure_eta[rows, 0], group)
            if fit := self._of_pure_liquid(i, equation.parameters, solution, rows):
                yield fit
                values += [] if fit.status[0] else [fit.values[0]]
        if len(values) == len(s.compounds) > 1:
            calculated = self.model.build(self.states)(np.concatenate(values))
            yield from self._predictions(calculated, self._measured(), Scope.PURE_LIQUIDS)
