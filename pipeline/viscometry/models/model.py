"""The interface of a viscosity model: from states to an equation in its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import combinations
from typing import Literal

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.numerics.arrays import Array


@dataclass(frozen=True)
class States:
    """Liquid states in SI, one a row. `x` and the pure liquids' values at the same T and p have a column a compound."""

    compounds: tuple[Compound, ...]
    x: Array
    T: Array
    p: Array
    rho: Array
    pure_eta: Array
    pure_nu: Array
    pure_rho: Array

    @property
    def M(self) -> Array:
        return np.array([compound.molar_mass for compound in self.compounds])

    def constants(self, name: str, default: float | None = None) -> Array:
        return np.array([compound.constant(name, default) for compound in self.compounds])

    def take(self, rows: Array) -> "States":
        arrays = (self.x, self.T, self.p, self.rho, self.pure_eta, self.pure_nu, self.pure_rho)
        return States(self.compounds, *(array[rows] for array in arrays))

    def pure(self, i: int) -> "States":
        """Component i alone, at the same temperatures and pressures."""
        eta, nu, rho = self.pure_eta[:, [i]], self.pure_nu[:, [i]], self.pure_rho[:, [i]]
        return States((self.compounds[i],), np.ones_like(rho), self.T, self.p, rho[:, 0], eta, nu, rho)


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str = ""
    scale: float = 1.0  # printed value = scale × SI value
    logarithmic: bool = False  # the equation takes its logarithm
    from_binaries: bool = False  # in a ternary, fitted first to the binary mixtures alone


@dataclass(frozen=True)
class LogLinear:
    """ln y = offset + design·θ. With no parameters, a prediction."""

    offset: Array
    terms: Mapping[Parameter, Array] = field(default_factory=dict)
    relative: bool = True  # minimise relative deviations of y, or else deviations of ln y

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
    """y = function(θ). Each θ[j] may be a column of candidates, which broadcasts against the states."""

    function: Callable[[Array], Array]
    parameters: tuple[Parameter, ...]
    starts: Callable[[Array], Array]  # measured y → candidate θ, one a row
    chosen: int = 0  # so many last parameters keep the value of a candidate; each such choice is tried

    def __call__(self, values: Array) -> Array:
        return self.function(values)


class Scope(StrEnum):
    """What one set of parameters is fitted to."""

    ISOTHERM = "isotherm"  # the mixtures at one T and p
    SURFACE = "surface"  # all mixtures; also the scope of a prediction
    COMPOSITION = "composition"  # one composition and pressure, over T
    LOWEST_PRESSURE = "lowest pressure"  # the mixtures at one T and its lowest p; higher pressures are predicted
    PURE_LIQUIDS = "pure liquids"  # each pure liquid, over T and p; mixtures are predicted


@dataclass(frozen=True)
class Model:
    name: str
    formula: str
    measures: Literal["nu", "eta"]
    scopes: tuple[Scope, ...]
    build: Callable[[States], LogLinear | Nonlinear]  # may raise MissingConstant
    components: tuple[int, int] = (2, 20)  # fewest and most
    max_pressure: float = np.inf
    predicts_pure_liquids: bool = False  # rather than taking their viscosities as given
    constants: Mapping[str, str] = field(default_factory=dict)  # its own compound constants, with their SI units


def pair_terms(x: Array, symbol: str, unit: str = "") -> dict[Parameter, Array]:
    """x_i·x_j for each pair, named like d12."""
    pairs = combinations(range(x.shape[1]), 2)
    separator = "_" * (x.shape[1] > 9)
    return {Parameter(f"{symbol}{i + 1}{separator}{j + 1}", unit): x[:, i] * x[:, j] for i, j in pairs}
