"""Invented liquids. T is in K, p in MPa, η in mPa s, ρ in g/cm³ and M in g/mol, so that η/ρ is in mm²/s."""

from dataclasses import dataclass, replace

import numpy as np

AMBIENT = 0.101325
ROOM = 298.15


@dataclass(frozen=True)
class Liquid:
    name: str
    M: float
    eta_room: float
    B: float  # of Vogel's equation, in K, as is C
    C: float
    per_MPa: float  # ∂ ln η/∂p in the room
    rho_room: float
    expansivity: float
    bulk_modulus: float

    def eta(self, T, p):
        """Vogel's curve, and a rise with pressure that flattens, and is weaker in the warm liquid."""
        thermal = self.B * (1 / (T - self.C) - 1 / (ROOM - self.C))
        return self.eta_room * np.exp(thermal + self.per_MPa * (ROOM / T) ** 0.5 * 250 * np.log1p((p - AMBIENT) / 250))

    def rho(self, T, p):
        """Murnaghan's equation, with a modulus that falls on warming."""
        warming = self.expansivity * (T - ROOM)
        modulus = self.bulk_modulus * np.exp(-6 * warming)
        return self.rho_room * np.exp(-warming - warming**2) * (1 + 10 * (p - AMBIENT) / modulus) ** 0.1


@dataclass(frozen=True)
class Mixture:
    """x is the mole fraction of the first liquid."""

    first: Liquid
    second: Liquid
    excess_ln_eta: tuple[float, ...]  # coefficients of x(1 − x)(2x − 1)ᵏ in the room
    excess_volume: tuple[float, ...]  # likewise, in cm³/mol
    state_dependence: float  # of the excess viscosity; at 1 it goes as 1/T and doubles in 500 MPa

    def M(self, x):
        return x * self.first.M + (1 - x) * self.second.M

    def eta(self, x, T, p):
        excess = _excess(x, self.excess_ln_eta) * (ROOM / T * (1 + p / 500)) ** self.state_dependence
        return self.first.eta(T, p) ** x * self.second.eta(T, p) ** (1 - x) * np.exp(excess)

    def rho(self, x, T, p):
        ideal = x * self.first.M / self.first.rho(T, p) + (1 - x) * self.second.M / self.second.rho(T, p)
        return self.M(x) / (ideal + _excess(x, self.excess_volume) * T / ROOM / (1 + p / 150))

    def nu(self, x, T, p):
        return self.eta(x, T, p) / self.rho(x, T, p)


def _excess(x, coefficients):
    return x * (1 - x) * sum(c * (2 * x - 1) ** k for k, c in enumerate(coefficients))


LIGHT = Liquid("simulant light", 98.0, 0.70, 850.0, 25.0, 0.0085, 0.780, 1.10e-3, 950.0)
HEAVY = Liquid("simulant heavy", 132.0, 1.35, 1100.0, 30.0, 0.0105, 0.860, 0.90e-3, 1250.0)
CALIBRANTS = (
    Liquid("standard thin", 110.0, 0.52, 700.0, 40.0, 0.0090, 0.705, 1.15e-3, 800.0),
    Liquid("standard thick", 170.0, 1.70, 900.0, 70.0, 0.0110, 0.810, 0.90e-3, 1200.0),
)

# Curved and lopsided, but so mildly that even the equations of Andrade and Grunberg–Nissan stay within the noise.
MILD = Mixture(LIGHT, HEAVY, excess_ln_eta=(-0.30, 0.005), excess_volume=(1.6, 0.3), state_dependence=0.1)
# Like an alcohol with a hydrocarbon: those two models, and McAllister's with three bodies, miss it by far more.
AWKWARD = Mixture(
    LIGHT,
    replace(HEAVY, B=600.0, C=120.0),
    excess_ln_eta=(-0.70, 0.30, -0.15),
    excess_volume=(2.0, -0.8, 0.6),
    state_dependence=1.0,
)
