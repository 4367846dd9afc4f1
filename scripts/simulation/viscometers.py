"""The three instruments as they really behave, the states that they are run at, and the sizes of their errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scripts.simulation.liquids import AMBIENT, ROOM

STEEL = 7.75  # g/cm³; the true density of the sinker and the ball


def efflux_time(eta, rho, T, p):
    """Poiseuille's flow with a kinetic-energy term: ν = k1·t − k2/t."""
    nu, k1, k2 = eta / rho, 0.0025, 1.2
    return (nu + np.sqrt(nu**2 + 4 * k1 * k2)) / (2 * k1)


def fall_time(eta, rho, T, p):
    """The gap around the sinker widens with temperature and pressure."""
    return (eta - 0.012) / (0.0030 * (1 + 5e-5 * (T - ROOM) + 4e-5 * p) * (STEEL - rho))


def roll_time(eta, rho, T, p):
    """Creeping flow through such a gap, and a delay from the liquid's inertia that grows with the Reynolds number."""
    creeping = eta / (0.0045 * (1 + 2e-4 * (T - ROOM) + 1e-4 * p) * (STEEL - rho))
    return creeping + 0.5 + 1.0 / creeping


@dataclass(frozen=True)
class Viscometer:
    """Each u is a standard uncertainty that the lab's files state, and the standard deviation of the error drawn."""

    kind: str
    time: Callable
    temperatures: tuple[float, ...]
    pressures: tuple[float, ...]
    repeats: int
    timing_noise: float  # relative; the package learns it from the repeats
    u_t: float
    u_T: float
    u_p: float
    u_density: float
    u_reference: float  # relative
    u_body_density: float = 0.0
    u_x: float = 2e-4

    @property
    def states(self):
        return [(T, p) for T in self.temperatures for p in self.pressures]


CAPILLARY = Viscometer(
    "capillary", efflux_time, (293.15, 298.15, 303.15, 313.15, 323.15), (AMBIENT,), repeats=4, timing_noise=0.001,
    u_t=0.05, u_T=0.02, u_p=0.0, u_density=1e-4, u_reference=0.001,
)  # fmt: skip
FALLING_BODY = Viscometer(
    "falling-body", fall_time, (293.15, 303.15, 318.15, 333.15), (AMBIENT, 25.0, 50.0), repeats=6,
    timing_noise=0.003, u_t=0.01, u_T=0.05, u_p=0.05, u_density=3e-4, u_reference=0.003, u_body_density=0.01,
)  # fmt: skip
ROLLING_BALL = Viscometer(
    "rolling-ball", roll_time, (298.15, 308.15, 323.15, 338.15), (5.0, 30.0, 60.0), repeats=5,
    timing_noise=0.001, u_t=0.005, u_T=0.05, u_p=0.05, u_density=3e-4, u_reference=0.003, u_body_density=0.005,
)  # fmt: skip
