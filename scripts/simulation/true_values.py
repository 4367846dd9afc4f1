"""What the published columns and parameters would be without any error, from the definitions in the manual."""

from math import comb
from typing import NamedTuple

import numpy as np

GAS_CONSTANT = 8.314462618


class TrueFit(NamedTuple):
    parameters: dict[str, float]
    misfit: float  # root mean square, relative to the viscosity (for the excess volume, to the molar volume)


def deviations(mixture, x, T, p):
    """By the columns of deviations.csv."""

    def excess(of):
        return of(x) - x * of(1.0) - (1 - x) * of(0.0)

    return {
        "delta_nu_mm2_s": excess(lambda x: mixture.nu(x, T, p)),
        "delta_eta_mPa_s": excess(lambda x: mixture.eta(x, T, p)),
        "delta_ln_eta": excess(lambda x: np.log(mixture.eta(x, T, p))),
        "VE_cm3_mol": excess(lambda x: mixture.M(x) / mixture.rho(x, T, p)),
        "dGE_J_mol": GAS_CONSTANT * T * excess(lambda x: np.log(mixture.nu(x, T, p) * mixture.M(x))),
    }


def redlich_kister(mixture, x, T, p, column, terms):
    design = np.column_stack([x * (1 - x) * (2 * x - 1) ** k for k in range(terms)])
    y = deviations(mixture, x, T, p)[column]
    A = np.linalg.lstsq(design, y, rcond=None)[0]
    whole = {
        "delta_nu_mm2_s": mixture.nu(x, T, p),
        "delta_eta_mPa_s": mixture.eta(x, T, p),
        "delta_ln_eta": 1.0,
        "VE_cm3_mol": mixture.M(x) / mixture.rho(x, T, p),
        "dGE_J_mol": GAS_CONSTANT * T,
    }[column]
    return TrueFit({f"A{k}": value for k, value in enumerate(A)}, _rms((design @ A - y) / whole))


def grunberg_nissan(mixture, x, T, p):
    [d12], misfit = _relative_fit((x * (1 - x))[:, None], deviations(mixture, x, T, p)["delta_ln_eta"])
    return TrueFit({"d12": d12}, misfit)


def mcallister(mixture, x, T, p, names):
    """ln(νM) is a mean over groups of molecules. `names` are the mixed groups, by falling share of the first liquid."""
    size = len(names) + 1
    counts = np.arange(size - 1, 0, -1)
    chances = np.column_stack([comb(size, n) * x**n * (1 - x) ** (size - n) for n in counts])

    def ln_nu_M(x):
        return np.log(mixture.nu(x, T, p) * mixture.M(x))

    groups, misfit = _relative_fit(chances, ln_nu_M(x) - x**size * ln_nu_M(1.0) - (1 - x) ** size * ln_nu_M(0.0))
    return TrueFit(dict(zip(names, np.exp(groups) / mixture.M(counts / size), strict=True)), misfit)


def andrade(mixture, x, T, p):
    ln_eta = np.log(mixture.eta(x, T, p))
    B, A = np.polyfit(1 / T, ln_eta, 1)
    return TrueFit({"A": A, "B": B}, _rms(A + B / T - ln_eta))


def _relative_fit(design, ln_y):
    """Minimises Σ (exp(design·θ)/y − 1)², by Gauss–Newton from the fit of the logarithms."""
    theta = np.linalg.lstsq(design, ln_y, rcond=None)[0]
    for _ in range(5):
        ratio = np.exp(design @ theta - ln_y)
        theta = theta + np.linalg.lstsq(design * ratio[:, None], 1 - ratio, rcond=None)[0]
    return theta, _rms(np.expm1(design @ theta - ln_y))


def _rms(values):
    return float(np.sqrt(np.mean(values**2)))
