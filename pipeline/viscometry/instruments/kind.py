"""What the pipeline needs to know about one kind of viscometer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Literal, TypeAlias

import numpy as np

from viscometry.numerics.arrays import Array
from viscometry.numerics.least_squares import fit_linear
from viscometry.numerics.uncertainty import contribution

# In SI. A member of a list or table is named like "kappa[1]" or "X[T*p]".
Constants: TypeAlias = Mapping[str, float]

# The relative shift of a reference value in `with_gain`. `contribution` takes 1e-3 of it, so the true step is 1e-4.
_GAIN_SHIFT = 0.1


@dataclass(frozen=True)
class Observation:
    """Everything but the constants that a working equation may use, one element a point."""

    t: Array  # mean time, s
    T: Array  # K
    p: Array  # Pa
    rho: Array  # of the liquid, kg/m³
    body_density: Array  # of the ball or sinker, kg/m³
    return_share: Array  # the part of the summed time that was run in the return direction
    gravity_ratio: Array  # g where the instrument is used, divided by g where it was calibrated

    def take(self, rows: Array) -> "Observation":
        """Return the observation of these rows only."""
        return replace(self, **{column.name: getattr(self, column.name)[rows] for column in fields(self)})


@dataclass(frozen=True)
class Fitted:
    constants: Constants
    gain: Array  # run × constant: ∂(constant)/∂ ln(the run's reference value)


# From the constants' names, the runs, their reference values, and their states, numbered by pressure and then by T.
Method: TypeAlias = Callable[[Sequence[str], Observation, Array, Array], Fitted]


@dataclass(frozen=True)
class Kind:
    name: str
    measures: Literal["nu", "eta"]
    formula: str
    units: Mapping[str, str]  # constant → the unit it is printed in
    viscosity: Callable[[Constants, Observation], Array]  # NaN where there is no physical answer
    worked: Callable[[Constants, Observation], list[str]]  # the equation with one point's numbers
    check: Callable[[Sequence[str]], None]  # raises ValueError unless these constants make an equation
    # The constants that runs of so many liquids can give. It is shown one run for each liquid and nominal state.
    default_fit: Callable[[Observation, int], list[str]]
    methods: Mapping[str, Method]  # the ways to fit them, the default first
    template: str  # a commented calibration file
    repeatability: float  # default limit on (longest − shortest)/mean
    bare_numbers: tuple[str, ...] = ()  # constants that may be typed without their unit
    never_fitted: tuple[str, ...] = ()  # constants that can only be typed
    table_keys: Mapping[str, str] = field(default_factory=dict)  # a table keyed by a quantity → the unit of its keys
    # Given the constants to fit: must the forward and return timings of a run be kept apart?
    splits_directions: Callable[[Sequence[str]], bool] = lambda names: False
    fitted_at_each_state: bool = False
    # Given the constants to fit: is one factor of the equation a surface in T and p, which shares a scale with another?
    has_surface: Callable[[Sequence[str]], bool] = lambda names: False
    misfit_is_systematic: bool = False  # its equation is empirical, so what it misses it misses for every sample
    has_body: bool = False
    tilts: bool = False  # its tube can be set at several angles, and each angle has its constants
    corrections: tuple[str, ...] = ()  # without one of these, times below `shortest_time` are flagged
    shortest_time: float = 0.0
    time_range: Callable[[Constants], tuple[float, float] | None] = lambda constants: None


def family(name: str) -> str:
    """Return the name of the list or table that a constant belongs to: `X` of `X[T*p]`."""
    return name.partition("[")[0]


def members(constants: Constants, of: str) -> dict[str, float]:
    """Return the members of a list or table, by their index or key."""
    return {name[len(of) + 1 : -1]: value for name, value in constants.items() if name.startswith(of + "[")}


def gravity_factor_text(observed: Observation) -> str:
    """Return the first point's correction for gravity as a factor in a worked equation. Empty if there is none."""
    ratio = observed.gravity_ratio[0]
    return f" * {ratio:.7f}" if ratio != 1 else ""


def fit_terms(terms: Mapping[str, Array], y: Array) -> dict[str, float]:
    """Return the constants of y = Σ constant·term, by least squares on relative deviations."""
    values = fit_linear(np.column_stack(list(terms.values())) / y[:, None], np.ones(len(y))).values[0]
    return dict(zip(terms, values.tolist(), strict=True))


def with_gain(fit: Callable[[Array], Constants], y: Array) -> Fitted:
    """Fit to the reference values `y`, and find the gain: ∂(constant)/∂ ln y for each run.

    The gain is a central difference, with one reference value at a time moved by a relative 1e-4.
    """

    def gain(step: Array) -> Array:
        return contribution(lambda size: np.array(list(fit(y * (1 + size * step)).values()))) / step.sum()

    return Fitted(fit(y), np.array([gain(step) for step in _GAIN_SHIFT * np.eye(len(y))]))


def linear_method(viscosity: Callable[[Constants, Observation], Array]) -> Method:
    """Return the way to fit an equation that is linear in its constants.

    A constant's term is the equation's value with that constant set to 1 and the others to 0.
    """

    def fit(names: Sequence[str], observed: Observation, y: Array, state: Array) -> Fitted:
        zeros = dict.fromkeys(names, 0.0)
        terms = {name: viscosity(zeros | {name: 1.0}, observed) for name in names}
        return with_gain(lambda y: fit_terms(terms, y), y)

    return fit


def spans(values: Array) -> bool:
    """Return whether calibration runs differ enough (10 %) to tell two constants apart."""
    return bool(values.max() > 1.1 * values.min())
