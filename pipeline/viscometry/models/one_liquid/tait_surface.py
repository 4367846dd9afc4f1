"""The viscosity of one liquid over temperature and pressure, in the Tait-like form of Comuñas et al. (recalled)."""

from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product

import numpy as np

from viscometry.fluids.values import Values
from viscometry.models import fitting
from viscometry.models.model import Model, Nonlinear, Parameter, Scope, States
from viscometry.models.one_liquid.vogel import vogel
from viscometry.numerics.arrays import Array, distinct_counts, first_rows, group_index
from viscometry.numerics.least_squares import LeastSquaresFit

P0, T0 = 0.1e6, 293.15  # Pa, K
_PARAMETERS = (
    Parameter("A", may_vanish=True),
    Parameter("B", "K"),
    Parameter("D"),
    Parameter("E0", "MPa", 1e-6),
    Parameter("E1", "MPa/K", 1e-6, may_vanish=True),
)
_C = Parameter("C", "K", may_vanish=True)
FEWEST_FOR_VOGEL = 4  # temperatures
_LEAST_SPAN = 4e6  # Pa; our choice, over which a viscosity changes by some per cent


def tait_surface(
    T: Values, p: Values, A: Values, B: Values, D: Values, E0: Values, E1: Values, C: Values = 0.0
) -> Values:
    """ln(η/mPa s) = A + B/(T − C) + D·ln[(p + E)/(p0 + E)], with E = E0 + E1·(T − 293.15 K) and p0 = 0.1 MPa.

    With D and E both negative it rises faster than exponentially, as viscous oils do.
    Heptane at 100 MPa, for which Zéberg-Mikkelsen et al. (2006) measured 0.937 mPa s:

    >>> print(f"{tait_surface(293.15, 100e6, A=-4.2088, B=972.93, D=1.370, E0=122.1e6, E1=0.041e6):.2e}")
    9.31e-04
    """
    return vogel(T, A, B, C) * np.exp(D * np.log1p((p - P0) / (P0 + E0 + E1 * (T - T0))))


def spans_a_surface(liquid: Array, T: Array, p: Array, fewest: int = 2) -> Array:
    """Return, for each point, whether its liquid has at least `fewest` isotherms of three pressures or more."""
    if not len(p) or np.ptp(p) < _LEAST_SPAN:
        return np.zeros(len(p), dtype=bool)
    isotherm = group_index(liquid, T)
    lowest = np.full(isotherm.max() + 1, np.inf)
    highest = np.zeros(isotherm.max() + 1)
    np.minimum.at(lowest, isotherm, p)
    np.maximum.at(highest, isotherm, p)
    wide = (distinct_counts(isotherm, p, 0) >= 3) & (highest - lowest >= _LEAST_SPAN)
    return (np.bincount(liquid[first_rows(isotherm)], wide) >= fewest)[liquid]


@dataclass(frozen=True)
class Surface:
    """A fit in parameters that stay finite where ln η is straight in p, and D and E do not.

    They are A, B, α and κ = 1/(p0 + E) at the middle temperature, the relative slope of p0 + E, and perhaps C.
    """

    fit: LeastSquaresFit
    T_middle: float  # K

    @property
    def parameters(self) -> Array:
        """A, B, D, E0, E1, and C if it was fitted."""
        A, B, alpha, kappa, slope, *C = self.fit.values[0]
        return np.array([A, B, alpha / kappa, (1 + slope * (T0 - self.T_middle)) / kappa - P0, slope / kappa, *C])

    def coefficient(self, T: float) -> tuple[float, Array]:
        """Return α = ∂ ln η/∂p = D/(p0 + E) at p0, in 1/Pa, and its gradient in the parameters of `fit`."""
        _, _, alpha, _, slope, *C = self.fit.values[0]
        growth = 1 + slope * (T - self.T_middle)
        gradient = np.array([0, 0, 1, 0, -alpha * (T - self.T_middle) / growth, *np.zeros(len(C))]) / growth
        return alpha / growth, gradient


def fit_surface(T: Array, p: Array, eta: Array, with_vogel: bool) -> Surface:
    """Fit one liquid's viscosities over T and p, by least squares on the relative deviations."""
    return _fit_surface(np.array([T, p, eta], dtype=float).tobytes(), with_vogel)


@lru_cache(maxsize=256)  # the model and the derived coefficient ask for the same fit
@np.errstate(all="ignore")
def _fit_surface(content: bytes, with_vogel: bool) -> Surface:
    T, p, eta = np.frombuffer(content).reshape(3, -1)
    T_middle = (T.min() + T.max()) / 2

    def compression(kappa: Values, slope: Values) -> Values:
        return np.log1p(kappa * (p - P0) / (1 + slope * (T - T_middle))) / kappa

    def viscosity(A: Values, B: Values, alpha: Values, kappa: Values, slope: Values, C: Values = 0.0) -> Values:
        return vogel(T, A, B, C) * np.exp(alpha * compression(kappa, slope))

    def starts(eta: Array) -> Array:
        """Return candidates. A, B and α follow from linear least squares once the others are chosen."""
        shifts = T.min() * np.array([-1.0, 0.1, 0.4, 0.6, 0.75]) if with_vogel else [0.0]
        grid = product(np.array([-0.3, 0.1, 0.5, 2.0]) / p.max(), np.array([-0.4, 0.1, 0.6]) / np.ptp(T), shifts)
        kappa, slope, C = np.array(list(grid)).T[:, :, None]
        design = np.stack(np.broadcast_arrays(1.0, 1 / (T - C), compression(kappa, slope) / p.max()), axis=-1)
        linear = np.linalg.pinv(design) @ np.log(eta / 1e-3) / [1, 1, p.max()]
        if with_vogel:
            return np.hstack([linear, kappa, slope, C])
        return np.hstack([linear, kappa, slope])

    return Surface(fitting.fit_one(Nonlinear(viscosity, (), starts), eta), T_middle)


def build(states: States, with_vogel: bool) -> Nonlinear:
    return Nonlinear(
        lambda *values: tait_surface(states.T, states.p, *values),
        (*_PARAMETERS, _C) if with_vogel else _PARAMETERS,
        lambda eta: fit_surface(states.T, states.p, eta, with_vogel).parameters[None],
    )


MODELS = tuple(
    Model(
        name,
        title,
        f"ln(η/mPa s) = A + {in_T} + D·ln[(p + E)/(0.1 MPa + E)], with E = E0 + E1·(T − 293.15 K)",
        "eta",
        (Scope.LIQUID,),
        partial(build, with_vogel=with_vogel),
        components=(1, 20),
        quiet=True,
        fewest_temperatures=FEWEST_FOR_VOGEL if with_vogel else 2,
    )
    for name, title, in_T, with_vogel in (
        ("tait-andrade", "Tait–Andrade", "B/T", False),
        ("tait-vogel", "Tait–Vogel", "B/(T − C)", True),
    )
)
