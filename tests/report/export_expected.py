"""What the exports of `export_lab` must show, worked out with numpy, scipy and GTC alone.

Each export's points are one data frame. Its columns are named as the headings and axes that must show them, so
each name states its unit.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import GTC
import numpy as np
import pandas as pd
from CoolProp.CoolProp import PropsSI
from scipy.constants import R
from scipy.optimize import least_squares

from tests.report import export_lab as lab
from tests.report import invented_lab as invented
from tests.report.invented_lab import ATMOSPHERE, coverage_factors, fractions, uncertainties, values

T, P, RHO, ETA, NU = "T/K", "p/MPa", "ρ/(kg·m-3)", "η/(mPa·s)", "ν/(mm2·s-1)"
MOLARITY, GRAMS_PER_DL = "c/(mol·L-1)", "c/(g·dL-1)"
HEADING = {"eta": ETA, "nu": NU}
DEVIATIONS = {
    "Δν": "Δν/(mm2·s-1)",
    "Δη": "Δη/(mPa·s)",
    "Δln η": "Δln η",
    "VE": "VE/(cm3·mol-1)",
    "ΔG*E": "ΔG*E/(J·mol-1)",
}
MIXTURES = {
    "binary": [lab.BINARY],
    "two binaries": [lab.BINARY, lab.SECOND_BINARY],
    "compressed": [lab.COMPRESSED],
    "ternary": [lab.TERNARY],
}
K_95 = 1.959964  # the coverage factor of an uncertainty that was stated, not estimated from scatter


# The points


def subject(system):
    return " + ".join(f"{name} ({i})" for i, name in enumerate(system.compounds, 1))


def mixture_points(system):
    deviations = invented.mixtures(system).drop(columns=["rho", "times", "ln_y", "density", "nu", "eta"])
    points = invented.results(system).merge(deviations, on=["T", "p", "x"], how="left")
    x = fractions(points)
    points["system"], points["M"], points["mixed"] = subject(system), x @ system.M, x.max(axis=1) < 1
    points["liquid"] = np.where(points.mixed, "", np.array(system.compounds)[x.argmax(axis=1)])
    for i in range(x.shape[1] - 1):
        points[f"x{i + 1}"] = x[:, i]
    for name, heading in DEVIATIONS.items():
        numbers = points[f"uncertain {name}"] = points.pop(name)
        points.loc[points.mixed, heading] = values(numbers[points.mixed])
        points.loc[points.mixed, f"u({heading})"] = uncertainties(numbers[points.mixed])
    return points


def typed_points(name, table, quantity, u=0.0, u_rho=0.0):
    """Of a run whose viscosities were typed in, with the standard uncertainty u."""
    points = table.assign(system=name, liquid=name, mixed=False, p=table.get("p", ATMOSPHERE), u=u)
    points[quantity] = [GTC.ureal(value, u) for value, u in zip(table[quantity], points.u, strict=True)]
    if "rho" in table:
        points["nu"] = [1000 * row.eta / GTC.ureal(row.rho, u_rho) for row in points.itertuples()]
    return points


def double_logarithm(nu):
    """Walther's log log Z."""
    return np.log10(np.log10(nu + 0.7 + np.exp(-1.47 - 1.84 * nu - 0.51 * nu**2)))


@cache
def points_of(export):
    if export in MIXTURES:
        systems = [mixture_points(system) for system in MIXTURES[export]]
    elif export == "few ternary mixtures":
        systems = [mixture_points(lab.FEW_TERNARY_MIXTURES)]
    elif export == "waxy oil":
        systems = [typed_points("waxy", lab.WAXY_OIL, "nu")]
    elif export == "liquids":
        heptane = typed_points("heptane", lab.HEPTANE, "eta", lab.HEPTANE.u_eta, lab.U_HEPTANE_DENSITY)
        systems = [heptane.assign(M=100.202), typed_points("octane", lab.OCTANE, "eta")]
    elif export == "squeezed":
        systems = [typed_points("squeezed", lab.SQUEEZED, "eta")]
    elif export == "oils":
        systems = [typed_points(name, oil, "nu", lab.U_OIL * oil.nu) for name, oil in lab.OILS.items()]
    else:
        polymer = typed_points("polystyrene in toluene", lab.POLYMER.assign(T=298.15), "nu", lab.U_POLYMER)
        salt = typed_points("NaCl in water", lab.SALT, "eta", lab.U_SALT, lab.U_SALT_DENSITY)
        moles = salt.c + (salt.rho - salt.c * lab.SALT_M) / lab.WATER_M  # in a litre
        systems = [
            polymer.assign(**{GRAMS_PER_DL: 100 * polymer.c}),
            salt.assign(**{MOLARITY: salt.c, "M": salt.rho / moles}),
        ]
    points = pd.concat(systems, ignore_index=True)
    points = points.assign(**{T: points["T"], P: points.p, RHO: points.get("rho", np.nan)})
    points["1000 K/T"], points["log(T/K)"] = 1000 / points["T"], np.log10(points["T"])
    for quantity, heading in HEADING.items():
        if quantity in points:
            numbers = points[quantity].dropna()
            U = coverage_factors(numbers) * uncertainties(numbers)
            points.loc[numbers.index, heading] = values(numbers)
            points.loc[numbers.index, f"U({heading[0]}){heading[1:]}"] = np.where(U > 0, U, np.nan)
            points[f"ln[{heading}]"] = np.log(points[heading])
    if export == "oils":
        points["log log Z"] = double_logarithm(points[NU])
    return points


def rows_named(points, *titles):
    """The points that titles such as "heptane" or "T = 298.15 K, p = 0.1 MPa" speak of."""
    columns = {"T": T, "p": P, "c": MOLARITY, "x1": "x1", "x2": "x2"}
    units = {"T": "K", "p": "MPa", "c": "mol·L-1", "x1": "", "x2": ""}
    for title in titles:
        for statement in filter(None, re.split("[,;] ", title)):
            if state := re.fullmatch(r"(\w+) = ([\d.]+) ?(.*)", statement):
                assert state[3] == units[state[1]], statement
                points = points[points[columns[state[1]]] == float(state[2])]
            else:
                points = points[(points.system == statement) | (points.liquid == statement)]
    assert len(points), titles
    return points


# The equations. Those of a binary take x1, T and the pure liquids at that state.


class Ends(NamedTuple):
    """Each is a pair: of compound 1 and of compound 2."""

    M: np.ndarray
    rho: np.ndarray
    nu: np.ndarray
    eta: np.ndarray


def ideal_eta(x1, ends):
    return ends.eta[0] ** x1 * ends.eta[1] ** (1 - x1)


def ideal_nu(x1, ends):
    M1, M2 = ends.M
    return (ends.nu[0] * M1) ** x1 * (ends.nu[1] * M2) ** (1 - x1) / (x1 * M1 + (1 - x1) * M2)


def redlich_kister(x1, coefficients):
    return x1 * (1 - x1) * sum(A * (2 * x1 - 1) ** k for k, A in enumerate(coefficients))


def mcallister_three_body(x1, T, rho, ends, nu12, nu21):
    x2, (M1, M2), (nu1, nu2) = 1 - x1, ends.M, ends.nu
    ln_nu_M = x1**3 * np.log(nu1 * M1) + x2**3 * np.log(nu2 * M2)
    ln_nu_M = ln_nu_M + 3 * x1**2 * x2 * np.log(nu12 * (2 * M1 + M2) / 3)
    ln_nu_M = ln_nu_M + 3 * x1 * x2**2 * np.log(nu21 * (M1 + 2 * M2) / 3)
    return np.exp(ln_nu_M) / (x1 * M1 + x2 * M2)


def mcallister_four_body(x1, T, rho, ends, nu1112, nu1122, nu2221):
    x2, (M1, M2), (nu1, nu2) = 1 - x1, ends.M, ends.nu
    ln_nu_M = x1**4 * np.log(nu1 * M1) + x2**4 * np.log(nu2 * M2)
    ln_nu_M = ln_nu_M + 4 * x1**3 * x2 * np.log(nu1112 * (3 * M1 + M2) / 4)
    ln_nu_M = ln_nu_M + 6 * x1**2 * x2**2 * np.log(nu1122 * (M1 + M2) / 2)
    ln_nu_M = ln_nu_M + 4 * x1 * x2**3 * np.log(nu2221 * (M1 + 3 * M2) / 4)
    return np.exp(ln_nu_M) / (x1 * M1 + x2 * M2)


def heric_brewer(x1, T, rho, ends, *A):
    return ideal_nu(x1, ends) * np.exp(redlich_kister(x1, A))


def krishnan_laddha(x1, T, rho, ends, *B):
    return ideal_nu(x1, ends) * np.exp(-2.303 * redlich_kister(x1, B))


def iulian(x1, T, rho, ends, *C):
    return ideal_nu(x1, ends) * np.exp(-redlich_kister(x1, C))


def grunberg_nissan(x1, T, rho, ends, d12=0.0):
    return ideal_eta(x1, ends) * np.exp(x1 * (1 - x1) * d12)


def jouyban_acree(x1, T, rho, ends, *J):
    return ideal_eta(x1, ends) * np.exp(redlich_kister(x1, J) / T)


def katti_chaudhri_g12(x1, T, rho, ends, g12=0.0):
    return rho / 1000 * ideal_nu(x1, ends) * np.exp(x1 * (1 - x1) * g12)


def katti_chaudhri(x1, T, rho, ends, W12):
    return katti_chaudhri_g12(x1, T, rho, ends, W12 / (R * T))


def flory(compound, V, T):
    """P* in J/cm³ (which is MPa), V* in cm³/mol and T* in K."""
    alpha, kappa = lab.EXPANSIVITY[compound], lab.COMPRESSIBILITY[compound]
    reduced = (1 + alpha * T / (3 * (1 + alpha * T))) ** 3
    return alpha * T * reduced**2 / kappa, V / reduced, T * reduced ** (4 / 3) / (reduced ** (1 / 3) - 1)


def bloomfield_dewan(x1, T, rho, ends, chi12):
    """Rani, Maken & Park (2019), eqs 10 to 22. The reduced volume is v."""
    x2, (V1, V2) = 1 - x1, 1000 * ends.M / ends.rho
    (P1, V1_star, T1), (P2, V2_star, T2) = flory("alphol", V1, T), flory("betol", V2, T)
    v1, v2 = V1 / V1_star, V2 / V2_star
    phi1 = x1 * V1_star / (x1 * V1_star + x2 * V2_star)
    phi2 = 1 - phi1
    v = (phi1 * P1 * v1 + phi2 * P2 * v2) / (phi1 * P1 + phi2 * P2)
    theta2 = phi2 / (phi2 + phi1 * (V2_star / V1_star) ** (1 / 3))
    G = x1 * V1_star * theta2 * chi12 / v
    for x, P_star, V_star, T_star, v_pure in ((x1, P1, V1_star, T1, v1), (x2, P2, V2_star, T2, v2)):
        entropy = 3 * T / T_star * np.log((v_pure ** (1 / 3) - 1) / (v ** (1 / 3) - 1))
        G = G + x * P_star * V_star * (1 / v_pure - 1 / v + entropy)
        G = G + R * T * x * np.log((x1 * V1_star + x2 * V2_star) / V_star)
    return ideal_eta(x1, ends) * np.exp(-G / (R * T) + 1 / (v - 1) - x1 / (v1 - 1) - x2 / (v2 - 1))


def andrade(T, p, A, B):
    return np.exp(A + B / T)


def vogel(T, p, A, B, C):
    return np.exp(A + B / (T - C))


def tait(T, p, A, B, D, E0, E1, C=0.0):
    E = E0 + E1 * (T - 293.15)
    return vogel(T, p, A, B, C) * ((p + E) / (0.1 + E)) ** D


def walther(T, p, A, B):
    """With the way back from Z to ν of ASTM D341."""
    y = 10 ** (10 ** (A - B * np.log10(T))) - 0.7
    return y - np.exp(-0.7487 - 3.295 * y + 0.6119 * y**2 - 0.3193 * y**3)


@dataclass(frozen=True)
class Model:
    quantity: str
    equation: Callable
    starts: dict[str, float]  # by the heading of each parameter
    fixed: tuple[str, ...]  # what the points of one fit have in common
    power: int = 1  # of the mole fraction with which a pure liquid's logarithm enters
    straightened: Callable | None = None  # the function of the viscosity that is fitted, if not its relative deviation


def starting_at(value, *headings):
    return dict.fromkeys(headings, value)


ISOTHERM, ALL_POINTS, ISOBAR = (T, P), (), ("x1", "x2", P)
MIXING_LAWS = {
    "McAllister three-body": Model(
        "nu", mcallister_three_body, starting_at(1, "ν12/(mm2·s-1)", "ν21/(mm2·s-1)"), ISOTHERM, power=3
    ),
    "McAllister four-body": Model(
        "nu",
        mcallister_four_body,
        starting_at(1, "ν1112/(mm2·s-1)", "ν1122/(mm2·s-1)", "ν2221/(mm2·s-1)"),
        ISOTHERM,
        power=4,
    ),
    "Heric–Brewer": Model("nu", heric_brewer, starting_at(0, "A1", "A2", "A3"), ISOTHERM),
    "Krishnan–Laddha": Model("nu", krishnan_laddha, starting_at(0, "B1", "B2", "B3", "B4"), ISOTHERM),
    "Iulian": Model("nu", iulian, starting_at(0, "C1", "C2", "C3", "C4"), ISOTHERM),
    "Bloomfield–Dewan": Model("eta", bloomfield_dewan, {"χ12/(J·cm-3)": 0}, ISOTHERM),
    "Grunberg–Nissan (all points)": Model("eta", grunberg_nissan, {"d12": 0}, ALL_POINTS),
    "Grunberg–Nissan": Model("eta", grunberg_nissan, {"d12": 0}, ISOTHERM),
    "Katti–Chaudhri (all points)": Model("eta", katti_chaudhri, {"W12/(J·mol-1)": 1000}, ALL_POINTS),
    "Katti–Chaudhri": Model("eta", katti_chaudhri, {"W12/(J·mol-1)": 1000}, ISOTHERM),
    "Katti–Chaudhri with g12 (all points)": Model("eta", katti_chaudhri_g12, {"g12": 0}, ALL_POINTS),
    "Jouyban–Acree": Model("eta", jouyban_acree, starting_at(100, "J0/K", "J1/K", "J2/K"), (P,), straightened=np.log),
    "Ideal Katti–Chaudhri": Model("eta", katti_chaudhri_g12, {}, ALL_POINTS),
    "Ideal Grunberg–Nissan": Model("eta", grunberg_nissan, {}, ALL_POINTS),
}
TAIT_STARTS = {"A": -4, "B/K": 1200, "D": 2, "E0/MPa": 130, "E1/(MPa·K-1)": 0.4}
LAWS_OF_ONE_LIQUID = {
    "Andrade": Model("eta", andrade, {"A": -4, "B/K": 1200}, ISOBAR, straightened=np.log),
    "Vogel": Model("eta", vogel, {"A": -4, "B/K": 900, "C/K": 20}, ISOBAR),
    "Walther": Model("nu", walther, {"A": 9, "B": 3.5}, ISOBAR, straightened=double_logarithm),
    "Tait–Andrade": Model("eta", tait, TAIT_STARTS, ALL_POINTS),
    "Tait–Vogel": Model("eta", tait, TAIT_STARTS | {"C/K": 50}, ALL_POINTS),
}
MODELS = MIXING_LAWS | LAWS_OF_ONE_LIQUID
# Those that each export sets beside its points, in the order in which they were asked for.
SHOWN = {
    "binary": list(MIXING_LAWS)[:-1],
    "two binaries": ["McAllister three-body"],
    "compressed": ["Andrade", "Ideal Grunberg–Nissan"],
    "ternary": ["McAllister three-body"],
    "liquids": ["Andrade", "Vogel"],
    "squeezed": ["Tait–Andrade", "Tait–Vogel"],
    "oils": ["Walther"],
}


# The fits


@dataclass(frozen=True)
class Fit:
    points: pd.DataFrame
    parameters: dict[str, tuple[float, float]]  # value and standard error, by heading
    sigma: float
    percent: np.ndarray  # 100 (calculated/measured − 1)
    left_out: np.ndarray  # the same, with that point taking no part

    @property
    def values(self):
        return [value for value, _ in self.parameters.values()]


def system_of(export, points):
    [system] = [system for system in MIXTURES[export] if subject(system) == points.system.iloc[0]]
    return system


def ends_of(system, row):
    return Ends(system.M, values(row.pure_density), values(row.pure_nu), values(row.pure_eta))


def fitted(model, points, measured, calculate, pure_shares, pure_numbers, pure_points):
    """By least squares. `pure_shares` says how much the logarithm of each of `pure_numbers` enters each point."""

    def residuals(parameters, measured=measured):
        if model.straightened:
            return model.straightened(calculate(parameters)) - model.straightened(values(measured))
        return calculate(parameters) / values(measured) - 1

    if not model.starts:
        return Fit(points, {}, np.nan, 100 * residuals([]), np.full(len(points), np.nan))
    tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
    best = least_squares(residuals, list(model.starts.values()), jac="cs", x_scale="jac", **tolerances)
    # What a relative error of 1 in each point does to its residual.
    per_error = (best.fun - residuals(best.x, measured * (1 + 1e-7))) / 1e-7
    errors = np.array([GTC.log(number) for number in measured])
    if len(pure_numbers):
        errors = errors - pure_shares.astype(object) @ np.array([GTC.log(number) for number in pure_numbers])
    stage = invented.Stage.of(best.jac, best.fun, per_error * errors, per_error, per_error[:, None] * pure_shares)
    parameters = dict(zip(model.starts, zip(best.x, invented.standard_errors([stage]), strict=True), strict=True))

    percent = 100 * (calculate(best.x) / values(measured) - 1)
    misfit = best.fun if model.straightened is np.log else calculate(best.x) - values(measured)
    sigma = np.sqrt(misfit @ misfit / (len(points) + pure_points - len(best.x)))
    leverage = np.diag(best.jac @ np.linalg.pinv(best.jac))
    return Fit(points, parameters, sigma, percent, percent / (1 - leverage))


def mixing_law_fit(model, system, points):
    rows = list(points.itertuples())

    def calculate(parameters):
        return np.array([model.equation(row.x1, row.T, row.rho, ends_of(system, row), *parameters) for row in rows])

    shares, pure_numbers = [], []
    for _, isotherm in points.groupby([T, P]):
        shares.append(fractions(points) ** model.power * points.index.isin(isotherm.index)[:, None])
        pure_numbers += isotherm[f"pure_{model.quantity}"].iloc[0]
    pure_points = 2 if model.fixed == ISOTHERM else 0
    measured = points[model.quantity].to_numpy()
    return fitted(model, points, measured, calculate, np.hstack(shares), pure_numbers, pure_points)


def one_liquid_fit(model, points):
    def calculate(parameters):
        return model.equation(points[T].to_numpy(), points[P].to_numpy(), *parameters)

    measured = points[model.quantity if model.quantity in points else "nu"].to_numpy()  # an oil has no density
    return fitted(model, points, measured, calculate, np.zeros((len(points), 0)), [], 0)


def from_invented_lab(fit, isotherm, unit=""):
    """Of a ternary, only the mixtures of all three compounds count."""
    points = isotherm[(fractions(isotherm) > 0).all(axis=1)]
    parameters = {name + unit: estimate for name, estimate in fit.parameters.items()}
    return Fit(points, parameters, fit.sigma, fit.percent, fit.left_out)


@cache
def fits_of(export, title):
    """All the fits of one model, in the order of its table. Redlich–Kister's title is like "Redlich–Kister, Δη"."""
    points, fits = points_of(export), []
    if title not in LAWS_OF_ONE_LIQUID:
        points = points[points.mixed]
    deviation = title.partition("Redlich–Kister, ")[2]
    fixed = [column for column in (ISOTHERM if deviation else MODELS[title].fixed) if column in points]
    for _, system_points in points.groupby("system", sort=False):
        for _, group in system_points.groupby(sorted(fixed, key=[T, P, "x1", "x2"].index) or "system"):
            if title in LAWS_OF_ONE_LIQUID:
                fits.append(one_liquid_fit(MODELS[title], group))
                continue
            system = system_of(export, group)
            if deviation:
                isotherm = group.assign(**{deviation: group[f"uncertain {deviation}"]})
                fits.append(from_invented_lab(invented.redlich_kister(system, isotherm, deviation), group))
            elif system is lab.TERNARY:
                fits.append(from_invented_lab(invented.mcallister(system, group), group, "/(mm2·s-1)"))
            else:
                fits.append(mixing_law_fit(MODELS[title], system, group))
    return fits


def percent_of(export, title):
    """A model's deviation at each of the export's points, and NaN where it has none."""
    percent = pd.concat(pd.Series(fit.percent, fit.points.index) for fit in fits_of(export, title))
    return percent.reindex(points_of(export).index)


def fit_through(export, title, rows):
    [fit] = [fit for fit in fits_of(export, title) if rows.index.isin(fit.points.index).any()]
    return fit


# Values that are derived from a series of points


class Estimate(NamedTuple):
    value: float
    u: float
    dof: float = np.inf

    @property
    def U(self):
        return self.u * GTC.reporting.k_factor(np.floor(self.dof + 1e-6), 95)  # whole degrees of freedom, GUM G.4.1


def slopes(function, at):
    """Result × input."""
    at = np.asarray(at, float)
    steps = np.diag(1e-6 * np.abs(at))
    return np.column_stack([(np.array(function(at + step)) - function(at - step)) / (2 * step.sum()) for step in steps])


def propagated(function, inputs, u):
    """Each result of a function whose inputs have independent errors."""
    errors = np.linalg.norm(slopes(function, inputs) * np.asarray(u), axis=1)
    return list(map(Estimate, function(np.asarray(inputs, float)), errors))


def regression(terms_and_y, inputs, u, results=lambda *coefficients: coefficients, blank=True):
    """The results of an unweighted linear fit. The first input is the blank, if there is one.

    The scatter about the fit takes the place of the other inputs' errors where it is larger (docs/solutions.md).
    """

    def coefficients(inputs):
        terms, y = terms_and_y(inputs)
        return np.linalg.lstsq(np.column_stack(terms), y)[0]

    inputs = np.asarray(inputs, float)
    (terms, y), best = terms_and_y(inputs), coefficients(inputs)
    design, dof = np.column_stack(terms), len(y) - len(terms)
    covariance = np.sum((design @ best - y) ** 2) / dof * np.linalg.inv(design.T @ design)
    by_coefficient = slopes(lambda trial: results(*trial), best)
    scatter = np.sqrt(np.diag(by_coefficient @ covariance @ by_coefficient.T))
    effects = slopes(lambda trial: results(*coefficients(trial)), inputs) * np.asarray(u)
    estimates = []
    for value, from_scatter, effect in zip(results(*best), scatter, effects, strict=True):
        from_blank, from_points = (effect[0], np.linalg.norm(effect[1:])) if blank else (0, np.linalg.norm(effect))
        combined = np.hypot(from_blank, max(from_points, from_scatter))
        effective_dof = dof * (combined / from_scatter) ** 4 if from_scatter > from_points else np.inf
        estimates.append(Estimate(value, combined, effective_dof))
    return estimates


POLYMER_C = lab.POLYMER.c.to_numpy()[1:]  # g/mL


def of_each_polymer_solution(function):
    """`function` takes the relative viscosities and the concentrations."""
    return propagated(lambda nu: function(nu[1:] / nu[0], POLYMER_C), lab.POLYMER.nu, lab.U_POLYMER)


def polymer_extrapolation(method):
    """[η] in mL/g, and the method's constant."""

    def terms_and_y(nu):
        c, specific = POLYMER_C, nu[1:] / nu[0] - 1
        x, y = {
            "Huggins": (c, specific / c),
            "Kraemer": (c, np.log(1 + specific) / c),
            "Schulz–Blaschke": (specific, specific / c),
            "Martin": (c, np.log(specific / c)),
        }[method]
        return [np.ones(len(c)), x], y

    def results(intercept, slope):
        return {
            "Huggins": (intercept, slope / intercept**2),
            "Kraemer": (intercept, -slope / intercept**2),
            "Schulz–Blaschke": (intercept, slope / intercept),
            "Martin": (np.exp(intercept), slope / np.exp(intercept)),
        }[method]

    return regression(terms_and_y, lab.POLYMER.nu, lab.U_POLYMER, results)


SALT_ISOTHERMS = dict(list(lab.SALT.groupby("T")))
SALT_C = lab.SALT.c.unique()[1:]  # mol/L
JONES_DOLE_FORMS = {"fixed A + Bc": "B", "fixed A + Bc + Dc2": "BD", "fitted A + Bc": "AB"}  # and what each fits


@cache
def jones_dole(temperature, form):
    def terms_and_y(eta):
        c, specific = SALT_C, eta[1:] / eta[0] - 1
        if form == "fitted A + Bc":
            return [np.ones(len(c)), c**0.5], specific / c**0.5
        return [c, c**2] if "D" in form else [c], specific - lab.FIXED_A * c**0.5

    estimates = regression(terms_and_y, SALT_ISOTHERMS[temperature].eta, lab.U_SALT)
    return {"A": Estimate(lab.FIXED_A, np.nan)} | dict(zip(JONES_DOLE_FORMS[form], estimates, strict=True))


def apparent_volume_equation(temperature):
    """Vφ in cm³/mol as a function of the densities of the blank and the solutions, and those densities."""
    measured = SALT_ISOTHERMS[temperature].rho.to_numpy()
    molality = 1000 * SALT_C / (measured[1:] - SALT_C * lab.SALT_M)

    def volumes(rho):
        return 1000 * lab.SALT_M / rho[1:] - 1e6 * (rho[1:] - rho[0]) / (molality * rho[1:] * rho[0])

    return volumes, measured


def apparent_volumes(temperature):
    return propagated(*apparent_volume_equation(temperature), lab.U_SALT_DENSITY)


def limiting_volume(temperature):
    """V° and the slope against √c."""
    volumes, measured = apparent_volume_equation(temperature)
    return regression(lambda rho: ([np.ones(len(SALT_C)), SALT_C**0.5], volumes(rho)), measured, lab.U_SALT_DENSITY)


def reference(output, fluid, temperatures):
    """CoolProp's viscosity ("V") in mPa s, or its density ("D") in kg/m³."""
    in_SI = PropsSI(output, "T", np.asarray(temperatures), "P", 1e6 * ATMOSPHERE, fluid.capitalize())
    return 1000 * in_SI if output == "V" else in_SI


def interpolated(source, column, temperature):
    """Between two states, in the logarithm and 1/T."""
    return np.exp(np.interp(-1 / temperature, -1 / source["T"], np.log(source[column])))


def literature():
    """The values of heptane's invented sources, at the temperatures at which the lab has its own."""
    smith = {"T": 303.15, "eta": interpolated(lab.SMITH, "eta", 303.15)}
    jones = {"T": 303.15, "eta": interpolated(lab.JONES, "eta", 303.15)}
    return {
        "Smith (2001)": lab.SMITH,
        "Smith (2001), interpolated": pd.DataFrame([smith]),
        "Jones (1995), interpolated": pd.DataFrame([jones]),
    }
