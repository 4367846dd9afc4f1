"""The interface of a viscosity model: from states to an equation in its parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.values import Values
from viscometry.numerics.arrays import Array
from viscometry.numerics.least_squares import LeastSquaresFit


@dataclass(frozen=True)
class States:
    """Liquid states in SI, one a row. `x` and the pure liquids' values at the same T and p have a column a compound."""

    compounds: tuple[Compound, ...]
    x: Array  # mole fractions
    T: Array
    p: Array
    rho: Array  # the density of the liquid itself, mixture or not
    pure_eta: Array
    pure_nu: Array
    pure_rho: Array

    @property
    def M(self) -> Array:
        return np.array([compound.molar_mass for compound in self.compounds])

    def constants(self, name: str, default: float | None = None) -> Array:
        """Return one constant of each compound. Raises MissingConstant if one lacks it and there is no default."""
        return np.array([compound.constant(name, default) for compound in self.compounds])

    def take(self, rows: Array) -> "States":
        """Return these rows of the states."""
        return States(
            self.compounds,
            x=self.x[rows],
            T=self.T[rows],
            p=self.p[rows],
            rho=self.rho[rows],
            pure_eta=self.pure_eta[rows],
            pure_nu=self.pure_nu[rows],
            pure_rho=self.pure_rho[rows],
        )

    def pure(self, i: int) -> "States":
        """Return component i alone, at the same temperatures and pressures."""
        return States(
            (self.compounds[i],),
            x=np.ones((len(self.T), 1)),
            T=self.T,
            p=self.p,
            rho=self.pure_rho[:, i],
            pure_eta=self.pure_eta[:, [i]],
            pure_nu=self.pure_nu[:, [i]],
            pure_rho=self.pure_rho[:, [i]],
        )


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str = ""
    scale: float = 1.0  # printed value = scale × SI value
    logarithmic: bool = False  # the equation takes its logarithm
    from_binaries: bool = False  # in a ternary, fitted first to the binary mixtures alone
    may_vanish: bool = False  # being smaller than its error does not leave the fit undetermined


@dataclass(frozen=True)
class LogLinear:
    """ln y = offset + design·θ. With no parameters, a prediction."""

    offset: Array  # ln y of each state with every θ zero
    terms: Mapping[Parameter, Array] = field(default_factory=dict)
    relative: bool = True  # minimise relative deviations of y, or else deviations of ln y

    @classmethod
    def of(cls, equation: Callable[..., Values], parameters: Sequence[Parameter], relative: bool = True) -> "LogLinear":
        """Build it from y = equation(θ1, θ2, …), where ln y is linear in each θ (or in ln θ, if `logarithmic`).

        The offset is ln y with every θ zero. A small imaginary θ = i·h turns y by the angle h·term, which gives each
        term to full precision; the difference of two logarithms would lose the digits of a small one. So the equation
        must not compare or round its parameters.

        >>> line = LogLinear.of(lambda A: np.exp(np.array([2.0 + 3e-12 * A])), [Parameter("A")])
        >>> print(f"{line.offset[0]:.12f} {line.design[0, 0]:.12e}")
        2.000000000000 3.000000000000e-12
        """

        def y(theta: Array) -> Values:
            values = [
                np.exp(value) if parameter.logarithmic else value
                for parameter, value in zip(parameters, theta, strict=True)
            ]
            return equation(*values)

        h = 1e-20
        offset = np.log(y(np.zeros(len(parameters))))
        with np.errstate(invalid="ignore"):  # complex arithmetic warns of the NaN that marks a missing value
            terms = [np.angle(y(1j * h * unit)) / h for unit in np.eye(len(parameters))]
        return cls(offset, dict(zip(parameters, terms, strict=True)), relative)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(self.terms)

    @property
    def design(self) -> Array:
        return np.array(list(self.terms.values())).reshape(len(self.terms), len(self.offset)).T

    def __call__(self, values: Array) -> Array:
        return np.exp(self.offset + (self.design * values).sum(axis=1))


@dataclass(frozen=True)
class Nonlinear:
    """y = function(θ1, θ2, …). Each θ may be a column of candidates, which broadcasts against the states."""

    function: Callable[..., Values]
    parameters: tuple[Parameter, ...]
    starts: Callable[[Array], Array]  # measured y → candidate θ, one a row
    chosen: int = 0  # so many last parameters keep the value of a candidate; each such choice is tried

    def __call__(self, values: Array) -> Array:
        return np.asarray(self.function(*values))


@dataclass(frozen=True)
class Linearised:
    """straightened(y) = design·θ, which is fitted as it stands, like a line on a chart with a special scale."""

    terms: Mapping[Parameter, Array]
    straightened: Callable[[Array], Values]  # NaN outside the equation's range
    restored: Callable[[Array], Values]  # the way back to y

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(self.terms)

    @property
    def design(self) -> Array:
        return np.column_stack(list(self.terms.values()))

    def __call__(self, values: Array) -> Array:
        return np.asarray(self.restored(self.design @ values))


Equation = LogLinear | Nonlinear | Linearised


def steepness(scale: Callable[[Array], Values], y: Array) -> Array:
    """Return d scale(y)/d ln y.

    >>> print(f"{steepness(np.sqrt, np.array(4.0)):.4f}")
    1.0000
    """
    return np.asarray(scale(y * np.exp(1e-6)) - scale(y)) / 1e-6


class Scope(StrEnum):
    """What one set of parameters is fitted to."""

    ISOTHERM = "isotherm"  # the mixtures at one T and p
    SURFACE = "surface"  # all mixtures; also the scope of a prediction
    COMPOSITION = "composition"  # one composition and pressure, over T
    ISOBAR = "isobar"  # the mixtures at one p, over T
    LIQUID = "liquid"  # one composition, over T and p
    LOWEST_PRESSURE = "lowest pressure"  # the mixtures at one T and its lowest p; higher pressures are predicted
    PURE_LIQUIDS = "pure liquids"  # each pure liquid, over T and p; mixtures are predicted

    @property
    def of_one_liquid(self) -> bool:
        """Whether a fit is to one composition. Such a fit needs no end points, and is no mixing law."""
        return self in (Scope.COMPOSITION, Scope.LIQUID)


class PureLiquid(NamedTuple):
    """The states at which a compound's viscosity is known. Its density may be NaN."""

    compound: Compound
    T: Array  # K
    p: Array  # Pa
    rho: Array  # kg/m³
    eta: Array  # Pa s


@dataclass(frozen=True)
class PureFit:
    """Constants of one compound that no table has. Each parameter is named after its constant."""

    values: Mapping[Parameter, float]
    origin: str = ""  # as in "fitted to its vapour pressures"; empty if they were fitted to the given states
    solution: LeastSquaresFit | None = None  # of that fit
    used: Array | None = None  # which of the states took part

    def given_to(self, compound: Compound) -> Compound:
        """Return the compound with these constants added."""
        added = ((parameter.name, value) for parameter, value in self.values.items())
        return replace(compound, constants=(*compound.constants, *added))


@dataclass(frozen=True)
class Model:
    name: str  # in settings and CSV files, and kept for good
    title: str  # as papers call it
    formula: str
    measures: Literal["nu", "eta"]
    scopes: tuple[Scope, ...]
    build: Callable[[States], Equation]  # may raise MissingConstant
    components: tuple[int, int] = (2, 20)  # fewest and most
    max_pressure: float = np.inf
    predicts_pure_liquids: bool = False  # rather than taking their viscosities as given
    constants: Mapping[str, str] = field(default_factory=dict)  # its own compound constants, with their SI units
    for_oils: bool = False  # other liquids get it only if it is asked for by name
    quiet: bool = False  # most data do not suit it, so it leaves no notes unless it is asked for by name
    fewest_temperatures: int = 2  # of a surface, each with several pressures
    # Fits the constants that a compound lacks. None if it lacks none, or the data do not determine them.
    fit_constants: Callable[[PureLiquid], PureFit | None] | None = None


def pair_parameters(states: States, symbol: str, unit: str = "") -> list[Parameter]:
    """Return a parameter for each pair of compounds, named like d12, in the order of `sums.pair_sum`."""
    n = len(states.compounds)
    separator = "_" if n > 9 else ""
    return [Parameter(f"{symbol}{i}{separator}{j}", unit) for i, j in combinations(range(1, n + 1), 2)]
