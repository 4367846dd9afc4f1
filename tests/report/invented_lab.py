"""An invented lab with every uncertainty stated, and its results worked out with GTC, numpy and scipy alone.

Units are the journal's throughout: K, MPa, kg/m³, g/mol, mm²/s and mPa s.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

import GTC
import numpy as np
import pandas as pd
from scipy.constants import R
from scipy.optimize import brentq, least_squares

ATMOSPHERE, TERMS = 0.101325, 3
MOLAR_MASS = {
    **{"alphol": 46.069, "betol": 130.23, "gammane": 86.178, "deltane": 198.39},
    **{"kappone": 58.08, "lambdone": 100.16, "omegone": 156.27},
}
SETTINGS = f"""
[fit]
models = ["redlich-kister", "mcallister-3", "andrade", "grunberg-nissan-ideal"]
redlich_kister_terms = {TERMS}
[report]
figures = false
[systems]
component_order = ["alphol + betol", "gammane + deltane", "kappone + lambdone + omegone"]
[uncertainty]
u_x = 0.0008
[limits]
repeatability = "5 %"
trend = "50 %"
"""
U_X = 0.0008


@dataclass(frozen=True)
class Instrument:
    name: str
    measures: str
    u_t: float
    u_T: float
    u_p: float
    u_rho: float
    rest_of_file: str
    equation: Callable  # of t, T, p and rho. Its constants are uncertain numbers, and so shared by all points.

    @property
    def file(self):
        stated = f'u_t = "{self.u_t} s"\nu_T = "{self.u_T} K"\nu_p = "{self.u_p} MPa"\n'
        return f'{stated}u_density = "{self.u_rho} kg/m^3"\n{self.rest_of_file}'


def capillary():
    k1, k2 = GTC.ureal(0.004, 6e-6, independent=False), GTC.ureal(2.5, 0.4, independent=False)
    GTC.set_correlation(0.6, k1, k2)
    file = """kind = "capillary"
        [[calibration]]
        k1 = "0.004 mm^2/s^2"
        u_k1 = "0.3 % (k=2)"
        k2 = "2.5 mm^2"
        u_k2 = "0.4 mm^2"
        correlation = { "k1 k2" = 0.6 }
        """
    return Instrument("UB", "nu", 0.2, 0.06, 0.001, 0.7, file, lambda t, T, p, rho: k1 * t - k2 / t)


def rolling_ball():
    """X depends on T and p about half as steeply as the samples do, so the sign between the two slopes shows."""
    kappa = GTC.ureal(-0.02, 0.0002), GTC.ureal(0.007, 7e-6)
    ball, whole = GTC.ureal(2500, 3), GTC.ureal(1, 0.0012)
    file = """kind = "rolling-ball"
        body_density = "2500 kg/m^3"
        u_body_density = "3 kg/m^3"
        [[calibration]]
        kappa = [-0.02, 0.007]
        u_kappa = [0.0002, "0.1 %"]
        X = { "1" = -0.8, "T" = 0.006, "p" = -0.004 }
        u_calibration = "0.12 %"
        """

    def equation(t, T, p, rho):
        return whole * (kappa[0] + kappa[1] * t) / (-0.8 + 0.006 * T - 0.004 * p) * (ball - rho) / 1000

    return Instrument("RB", "eta", 0.1, 0.2, 0.3, 2.5, file, equation)


@dataclass(frozen=True)
class System:
    compounds: tuple[str, ...]
    instrument: Instrument
    temperatures: tuple[float, ...]
    pressures: tuple[float, ...]
    compositions: tuple[tuple[float, ...], ...]

    @property
    def M(self):
        return np.array([MOLAR_MASS[name] for name in self.compounds])


BINARY = tuple((x1, round(1 - x1, 4)) for x1 in (0, 0.1524, 0.3, 0.4871, 0.65, 0.85, 1))
EDGES = {tuple(np.insert(x, absent, 0).tolist()) for x in BINARY for absent in range(3)}
INSIDE = [(0.1, 0.2, 0.7), (0.15, 0.6, 0.25), (0.2, 0.4, 0.4), (0.3, 0.15, 0.55), (0.3, 0.55, 0.15), (0.4, 0.3, 0.3)]
INSIDE += [(0.55, 0.3, 0.15), (0.65, 0.15, 0.2)]
SYSTEMS = {
    "ambient": System(("alphol", "betol"), capillary(), (288.15, 298.15, 308.15, 323.15), (ATMOSPHERE,), BINARY),
    "compressed": System(("gammane", "deltane"), rolling_ball(), (293.15, 313.15, 333.15), (0.1, 20, 40, 60), BINARY),
    "ternary": System(
        ("kappone", "lambdone", "omegone"),
        capillary(),
        (293.15, 303.15, 318.15),
        (ATMOSPHERE,),
        tuple(sorted([*EDGES, *INSIDE])),
    ),
}


@cache
def readings(system):
    """The rows of its run file, in the order T, p, x. They scatter, so that no fit is exact."""
    rng, rows, n = np.random.RandomState(1), [], len(system.compounds)
    for T, p, composition in product(system.temperatures, system.pressures, system.compositions):
        x = np.array(composition)
        excess = sum(a * b * (0.5 + 0.2 * (a - b)) for a, b in combinations(x, 2))
        if n == 3:
            excess += x.prod() * (2 + 14 * x[0] - 9 * x[1])
        volume = x @ (system.M / [0.78, 0.86, 0.91][:n]) * (1 + 0.001 * (T - 298) - 0.0007 * p) * (1 - 0.05 * excess)
        rho = round(1000 * (x @ system.M) / volume + rng.normal(0, 0.2), 2)
        ln_y = x @ [0.1, 0.9, 1.3][:n] + x @ [1100, 1500, 1700][:n] * (1 / T - 1 / 298) + 0.009 * p + excess
        time = _time_for(system.instrument, np.exp(ln_y + rng.normal(0, 0.002)), T, p, rho)
        times = (time * (1 + 0.002 * rng.permutation([-1.2, -0.3, 0.4, 1.1]) * rng.uniform(0.4, 2))).round(2)
        rows.append({"T": T, "p": p, "x": composition, "rho": rho, "times": times[: rng.choice([3, 4])].tolist()})
    return pd.DataFrame(rows)


def _time_for(instrument, viscosity, T, p, rho):
    return brentq(lambda t: instrument.equation(t, T, p, rho).x - viscosity, 10, 1e4)


def run_file(system):
    fractions = ",".join(f"x{i}" for i in range(1, len(system.compounds) + 1))
    lines = [f"# instrument: {system.instrument.name}", f"# components: {' + '.join(system.compounds)}"]
    lines.append(f"{fractions},T [K],p [MPa],density [kg/m3],t1 [s],t2 [s],t3 [s],t4 [s]")
    lines += [",".join(map(str, [*r.x, r.T, r.p, r.rho, *r.times])) for r in readings(system).itertuples()]
    return "\n".join(lines) + "\n"


def files():
    compounds = "".join(f'[{name}]\nmolar_mass = "{M} g/mol"\n' for name, M in MOLAR_MASS.items())
    found = {"lab.toml": SETTINGS, "calibration/compounds.toml": compounds}
    for name, system in SYSTEMS.items():
        found[f"calibration/{system.instrument.name}.toml"] = system.instrument.file
        found[f"raw_data/{name}.csv"] = run_file(system)
    return found


def fractions(points):
    return np.array(points.x.tolist())


def values(numbers):
    return np.array([number.x for number in numbers])


def uncertainties(numbers):
    return np.array([number.u for number in numbers])


def coverage_factors(numbers):
    return np.array([GTC.reporting.k_factor(number.df, 95) for number in numbers])


def _slope(at, ln_y, where, degree):
    """Of a polynomial through a series, with at least one degree of freedom left."""
    return np.polynomial.Polynomial.fit(at, ln_y, min(degree, len(at) - 2)).deriv()(where)


def _sample_slopes(points, row):
    """∂ ln(viscosity) by T, p and x, from the series that cross at that row."""
    same_T, same_p, same_x = points["T"] == row.T, points.p == row.p, points.x == row.x
    isobar, isopleth, isotherm = points[same_p & same_x], points[same_T & same_x], points[same_T & same_p]
    by_T = -_slope(1 / isobar["T"], isobar.ln_y, 1 / row.T, 2) / row.T**2
    by_p = _slope(isopleth.p, isopleth.ln_y, row.p, 2) if len(isopleth) > 1 else 0.0
    if len(row.x) == 2:
        by_x = _slope(fractions(isotherm)[:, 0], isotherm.ln_y, row.x[0], 3)
    else:
        plane = np.linalg.lstsq(fractions(isotherm), isotherm.ln_y)[0]
        by_x = np.sqrt(3) * plane.std(ddof=1)
    return by_T, by_p, by_x if max(row.x) < 1 else 0.0


@cache
def results(system):
    """The readings, with `density`, `nu` and `eta` as uncertain numbers."""
    instrument, points, found = system.instrument, readings(system).copy(), []
    points["ln_y"] = [np.log(instrument.equation(np.mean(r.times), r.T, r.p, r.rho).x) for r in points.itertuples()]
    for row in points.itertuples():
        t, rho = GTC.type_a.estimate(row.times) + GTC.ureal(0, instrument.u_t), GTC.ureal(row.rho, instrument.u_rho)
        dT, dp, dx = GTC.ureal(0, instrument.u_T), GTC.ureal(0, instrument.u_p), GTC.ureal(0, U_X)
        by_T, by_p, by_x = _sample_slopes(points, row)
        # The equation gives the viscosity at the true state; the sample's slopes carry it back to the stated one.
        y = instrument.equation(t, row.T + dT, row.p + dp, rho) * GTC.exp(-by_T * dT - by_p * dp - by_x * dx)
        nu, eta = (y, y * rho / 1000) if instrument.measures == "nu" else (1000 * y / rho, y)
        # An error of composition shows in the density too.
        rho = rho * GTC.exp(_sample_slopes(points.assign(ln_y=np.log(points.rho)), row)[2] * GTC.ureal(0, U_X))
        found.append({"density": rho, "nu": nu, "eta": eta})
    return points.join(pd.DataFrame(found))


@cache
def mixtures(system):
    """The mixtures' results, with each deviation, and the pure liquids' viscosities at their state."""
    points, M, found = results(system), system.M, []
    mixed = points[fractions(points).max(axis=1) < 1].reset_index(drop=True)
    liquid = {(row.T, row.p, row.x): row for row in points.itertuples()}
    for row in mixed.itertuples():
        pure = [liquid[row.T, row.p, tuple(corner)] for corner in np.eye(len(M))]
        parts, mean_M = list(zip(row.x, M.tolist(), pure, strict=True)), float(M @ row.x)
        ideal_ln_nu_M = sum(x * GTC.log(each.nu * m) for x, m, each in parts)
        found.append(
            {
                "Δν": row.nu - sum(x * each.nu for x, _, each in parts),
                "Δη": row.eta - sum(x * each.eta for x, _, each in parts),
                "Δln η": GTC.log(row.eta) - sum(x * GTC.log(each.eta) for x, _, each in parts),
                "VE": 1000 * (mean_M / row.density - sum(x * m / each.density for x, m, each in parts)),
                "ΔG*E": R * row.T * (GTC.log(row.nu * mean_M) - ideal_ln_nu_M),
                **{f"pure_{key}": [getattr(each, key) for each in pure] for key in ("nu", "eta", "density")},
            }
        )
    return mixed.join(pd.DataFrame(found))


class Stage(NamedTuple):
    """One least-squares step. `observed` are uncertain numbers that know their end points and calibration."""

    gain: np.ndarray  # parameter × point
    observed: np.ndarray
    weights: np.ndarray  # point × (each point, then each pure liquid): the change for a relative error of 1
    unexplained: float  # the relative variance that, on every point and end point, accounts for the rest of the misfit

    @classmethod
    def of(cls, jacobian, residuals, observed, own, of_pure):
        gain, weights = np.linalg.pinv(jacobian), np.column_stack([np.diag(own), -of_pure])
        misfit = np.eye(len(residuals)) - jacobian @ gain
        expected = sum(each.v for each in misfit.astype(object) @ observed)
        return cls(gain, observed, weights, max(residuals @ residuals - expected, 0) / ((misfit @ weights) ** 2).sum())


def standard_errors(stages, terms=None):
    """Of the parameters of all stages. The last is fitted to what the others, with these columns, leave."""
    mean = np.average([each.unexplained for each in stages], weights=[len(each.observed) for each in stages])
    pure = [GTC.ureal(0, mean**0.5) for _ in range(stages[0].weights.shape[1] - len(stages[0].observed))]
    found = []
    for each in stages:
        added = np.array([*(GTC.ureal(0, each.unexplained**0.5) for _ in each.observed), *pure])
        observed = each.observed + each.weights.astype(object) @ added
        if each is stages[-1] and terms is not None:
            observed = observed - terms.astype(object) @ np.array(found)
        found += list(each.gain.astype(object) @ observed)
    return [each.u for each in found]


@dataclass(frozen=True)
class Fit:
    parameters: dict[str, tuple[float, float]]  # value and standard error
    sigma: float
    percent: np.ndarray  # 100 (calculated/measured − 1) of each point fitted
    left_out: np.ndarray  # the same, with that point taking no part


def _fit(parameters, sigma, relative, jacobian):
    leverage = np.diag(jacobian @ np.linalg.pinv(jacobian))
    return Fit(parameters, sigma, 100 * relative, 100 * relative / (1 - leverage))


def _named(names, found, errors):
    return dict(zip(names, zip(found, errors, strict=True), strict=True))


def _sigma(residuals, pure_liquids, parameters):
    return np.sqrt(residuals @ residuals / (len(residuals) + pure_liquids - parameters))


def redlich_kister(system, isotherm, name):
    """A ternary's B0, B1 and B2 are fitted to what its three binaries leave."""
    x, y, n = fractions(isotherm), isotherm[name].to_numpy(), len(system.compounds)
    inside, fitted, stages = (x > 0).all(axis=1), {}, []
    # What a change of 100 % in the measured viscosity, or molar volume, makes of each deviation.
    pure = {key: values(isotherm[f"pure_{key}"].iloc[0]) for key in ("nu", "eta", "density")}
    RT = R * isotherm["T"].to_numpy()
    whole, of_pure = {
        "Δν": (values(isotherm.nu), x * pure["nu"]),
        "Δη": (values(isotherm.eta), x * pure["eta"]),
        "Δln η": (np.ones(len(x)), x),
        "VE": (1000 * x @ system.M / isotherm.rho.to_numpy(), 1000 * x * system.M / pure["density"]),
        "ΔG*E": (RT, x * RT[:, None]),
    }[name]

    def solve(names, design, rows, rest):
        found = np.linalg.lstsq(design, rest)[0]
        fitted.update(zip(names, found, strict=True))
        stages.append(Stage.of(design, design @ found - rest, y[rows], whole[rows], of_pure[rows]))
        return design @ found - rest

    def terms(i, j):
        return np.column_stack([x[:, i] * x[:, j] * (x[:, i] - x[:, j]) ** k for k in range(TERMS)])

    if n == 2:
        names, design, rest, binaries = [f"A{k}" for k in range(TERMS)], terms(0, 1), values(y), None
    else:
        for i, j in combinations(range(3), 2):
            edge = x[:, 3 - i - j] == 0
            solve([f"A{k} ({i + 1}+{j + 1})" for k in range(TERMS)], terms(i, j)[edge], edge, values(y[edge]))
        binaries = np.hstack([terms(i, j)[inside] for i, j in combinations(range(3), 2)])
        names, rest = ["B0", "B1", "B2"], values(y[inside]) - binaries @ list(fitted.values())
        design = (x.prod(axis=1) * np.array([np.ones(len(x)), x[:, 0], x[:, 1]])).T[inside]
    residuals = solve(names, design, inside, rest)
    parameters = _named(fitted, fitted.values(), standard_errors(stages, binaries))
    return _fit(parameters, _sigma(residuals, n, len(names)), residuals / whole[inside], design)


def mcallister_nu(x, M, pure, nu):
    """McAllister's three-body equation; `nu` holds ν12, ν21… and for a ternary ν123."""
    ln_nu_M = (x**3 * np.log(pure * M)).sum(axis=1)
    for i, j in permutations(range(len(M)), 2):
        ln_nu_M = ln_nu_M + 3 * x[:, i] ** 2 * x[:, j] * np.log(nu[f"ν{i + 1}{j + 1}"] * (2 * M[i] + M[j]) / 3)
    if "ν123" in nu:
        ln_nu_M = ln_nu_M + 6 * x.prod(axis=1) * np.log(nu["ν123"] * M.mean())
    return np.exp(ln_nu_M) / (x @ M)


def mcallister(system, isotherm):
    """A ternary's six binary parameters are fitted together to its binaries, and then ν123 alone."""
    n, fitted, stages = len(system.compounds), {}, []

    def relative(points, trial):
        pure = values(points.pure_nu.iloc[0])
        return mcallister_nu(fractions(points), system.M, pure, fitted | trial) / values(points.nu) - 1

    def solve(names, points):
        found = least_squares(
            lambda trial: relative(points, dict(zip(names, trial, strict=True))),
            np.ones(len(names)),
            jac="cs",
            **dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14),
        )
        fitted.update(zip(names, found.x, strict=True))
        ratio, cubes = 1 + found.fun, fractions(points) ** 3
        ln_pure = np.array([GTC.log(each) for each in points.pure_nu.iloc[0]])
        observed = ratio * (np.array([GTC.log(each) for each in points.nu]) - cubes.astype(object) @ ln_pure)
        stages.append(Stage.of(found.jac, found.fun, observed, ratio, ratio[:, None] * cubes))
        return found

    binary = (fractions(isotherm) > 0).sum(axis=1) == 2
    names, points, terms = [f"ν{i}{j}" for i, j in permutations(range(1, n + 1), 2)], isotherm[binary], None
    found = solve(names, points)
    if n == 3:
        found = solve(["ν123"], points := isotherm[~binary])
        terms = np.column_stack([relative(points, {name: fitted[name] + 1e-20j}).imag * 1e20 for name in names])
    parameters = _named(fitted, fitted.values(), standard_errors(stages, terms))
    return _fit(parameters, _sigma(found.fun * values(points.nu), n, len(found.x)), found.fun, found.jac)


def andrade(isobar):
    design, ln_eta = np.column_stack([np.ones(len(isobar)), 1 / isobar["T"]]), np.log(values(isobar.eta))
    found = np.linalg.lstsq(design, ln_eta)[0]
    residuals, observed = design @ found - ln_eta, np.array([GTC.log(each) for each in isobar.eta])
    stage = Stage.of(design, residuals, observed, np.ones(len(isobar)), np.zeros((len(isobar), 0)))
    return _fit(_named("AB", found, standard_errors([stage])), _sigma(residuals, 0, 2), np.expm1(residuals), design)
