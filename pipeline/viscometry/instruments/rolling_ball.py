"""Rolling-ball viscometers (Hernández-Galván, García-Sánchez & Macías-Salinas 2007, eqs 1 to 4)."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from viscometry.fluids.values import Values
from viscometry.instruments.kind import (
    Constants,
    Fitted,
    Kind,
    Observation,
    fit_terms,
    gravity_factor_text,
    linear_method,
    members,
    spans,
    with_gain,
)
from viscometry.numerics.arrays import Array
from viscometry.numerics.ratio_fit import fit_ratio

# Eq 4, most telling terms first. The printed last term lacks its square; without it X is negative.
_PAPER_TERMS = ("1", "T^0.5", "p", "t", "T*p", "t^0.5", "p^0.5", "T*t", "T^2", "t^2")
_FACTOR = re.compile(r"([tTp])(?:\^(-?\d(?:\.\d+)?))?")


def dynamic_viscosity(kappa: Values, X: Values, rho: Values, rho_ball: Values) -> Values:
    """η = κ/X·(ρ_ball − ρ) (Hernández-Galván et al. 2007, eqs 1 and 2). NaN unless all three factors are positive.

    With the paper's ball, 0.183934/0.9·(7.6185 − 0.75) = 1.4037 mPa s:

    >>> print(f"{dynamic_viscosity(kappa=0.183934e-6, X=0.9, rho=750.0, rho_ball=7618.5):.4e}")
    1.4037e-03
    """
    # Past the pole X is negative, and two negative factors must not pass for a viscosity.
    physical = (kappa > 0) & (X > 0) & (rho_ball > rho)
    return kappa / np.where(physical, X, np.nan) * (rho_ball - rho)


def kappa(t: Values, coefficients: Mapping[int, float]) -> Values:
    """κ = Σ c_n·(t/s)ⁿ, from the coefficient of each power n (Hernández-Galván et al. 2007, eq 3).

    The paper's line. In mPa s cm³/g, −0.027431 + 0.211365 = 0.183934:

    >>> print(f"{kappa(t=30.0, coefficients={0: -0.027431e-6, 1: 0.0070455e-6}):.5e}")
    1.83934e-07
    """
    return sum(c * t**n for n, c in coefficients.items())


def correction(t: Values, p: Values, T: Values, coefficients: Mapping[str, float]) -> Values:
    """X = Σ coefficient·term, each term a product of powers of t/s, p/MPa and T/K (Hernández-Galván et al. 2007, eq 4).

    The paper's ten terms, which a separate calculation sums to 0.92844:

    >>> paper = {"1": 11.83758, "p": 0.00463, "t": 0.11976, "T^0.5": -0.57156, "p^0.5": 8.493e-3, "t^0.5": -1.26562}
    >>> paper |= {"T*p": -1.9498e-5, "T*t": 1.4622e-4, "t^2": -7.2276e-4, "T^2": 1.8372e-5}
    >>> print(f"{correction(t=30.0, p=10e6, T=303.2, coefficients=paper):.5f}")
    0.92844
    """
    return sum(c * _term(text, t, p, T) for text, c in coefficients.items())


def _term(text: str, t: Values, p: Values, T: Values) -> Array:
    """Return the value of a term of X that is written like "T*p" or "t^0.5"."""
    variables = {"t": t, "p": p / 1e6, "T": T}
    value = np.ones(np.shape(t))
    if text == "1":
        return value
    for factor in text.split("*"):
        match = _FACTOR.fullmatch(factor.strip())
        if not match:
            raise ValueError(f'"{text}" is not a term of X. Write terms like "1", "T^0.5" or "T*p"')
        variable, power = match.groups(default="1")
        value = value * np.power(variables[variable], float(power))
    return value


def _kappa_at(constants: Constants, observed: Observation) -> Array:
    return np.asarray(kappa(observed.t, {int(n): c for n, c in members(constants, "kappa").items()}))


def _correction_at(constants: Constants, observed: Observation) -> Array:
    return np.asarray(correction(observed.t, observed.p, observed.T, members(constants, "X") or {"1": 1.0}))


def viscosity(constants: Constants, observed: Observation) -> Array:
    """Return the dynamic viscosity of each point."""
    eta = dynamic_viscosity(
        _kappa_at(constants, observed), _correction_at(constants, observed), observed.rho, observed.body_density
    )
    return eta * observed.gravity_ratio


def worked(constants: Constants, observed: Observation) -> list[str]:
    """Return the equation with the first point's numbers, in mPa, g, cm and s."""
    t = observed.t[0]
    kappa_value = _kappa_at(constants, observed)[0] * 1e6
    X = _correction_at(constants, observed)[0]
    kappa_terms = [f"{value * 1e6:.8g} * {t:.8g}^{power}" for power, value in members(constants, "kappa").items()]
    X_terms = [
        f"    {text}: {coefficient:.10g} * {_term(text, observed.t, observed.p, observed.T)[0]:.10g}"
        for text, coefficient in members(constants, "X").items()
    ]
    return [
        f"kappa = {' + '.join(kappa_terms)} = {kappa_value:.8g} mPa s cm^3/g",
        f"X = {X:.8g}" + (", the sum of" if X_terms else ""),
        *X_terms,
        f"eta = kappa/X (rho_body - rho) = {kappa_value:.8g}/{X:.8g} * "
        f"({observed.body_density[0] / 1e3:.7g} - {observed.rho[0] / 1e3:.7g}){gravity_factor_text(observed)}",
    ]


def check(names: Sequence[str]) -> None:
    """Raise ValueError unless these constants make an equation."""
    constants = dict.fromkeys(names, 0.0)
    powers = members(constants, "kappa")
    if not powers or not all(power.isdigit() for power in powers):
        raise ValueError("kappa must be a list of coefficients, such as [-0.027431, 0.0070455]")
    if "X" in names:
        raise ValueError("X must be a table of terms and their coefficients")
    correction(t=1.0, p=1.0, T=1.0, coefficients=members(constants, "X"))  # refuses a term that it cannot read


def _reference_state(t: Array, state: Array) -> Array:
    """Return which runs are at the reference state, where the paper determines κ.

    It is the state of lowest pressure, then temperature, whose times differ by over 10 %. With none, all runs count.
    """
    states = (state == number for number in np.unique(state))
    return next((rows for rows in states if spans(t[rows])), np.ones(len(t), dtype=bool))


def default_fit(observed: Observation, liquids: int) -> list[str]:
    """Return the constants to fit: the paper's, as far as the runs vary enough and leave some runs to spare."""
    n_levels = {"T": len(set(observed.T)), "p": len(set(observed.p)), "t": 4 if liquids > 1 else 0}
    kappa_names = ["kappa[0]", "kappa[1]"]
    if n_levels["T"] <= 1 and n_levels["p"] <= 1:
        return kappa_names
    terms = []
    for term in _PAPER_TERMS:
        levels_needed = 3 if term in ("T^2", "p^0.5") else 2
        if all(n_levels[variable] >= levels_needed for variable in n_levels if variable in term):
            terms.append(term)
    # A term that is left out can hide its misfit between the two liquids, so as many are kept as the runs allow.
    most_terms = max(len(observed.t) // 2, len(observed.t) - 3)
    return [*kappa_names, *(f"X[{term}]" for term in terms[:most_terms])]


def has_correction(names: Sequence[str]) -> bool:
    """Return whether the constants include a term of X."""
    return any(name.startswith("X[") for name in names)


def _terms(names: Sequence[str], observed: Observation) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return what each constant of κ, and each of X, is multiplied by."""
    wanted = dict.fromkeys(names, 0.0)
    return (
        {f"kappa[{n}]": observed.t ** int(n) for n in members(wanted, "kappa")},
        {f"X[{text}]": _term(text, observed.t, observed.p, observed.T) for text in members(wanted, "X")},
    )


def fit_in_two_steps(names: Sequence[str], observed: Observation, eta: Array, state: Array) -> Fitted:
    """Fit in the paper's way.

    κ is fitted at the reference state with X = 1. X is then fitted to the ratio of the viscosity that κ alone gives to
    the reference viscosity.
    """
    kappa_terms, X_terms = _terms(names, observed)
    rows = _reference_state(observed.t, state)

    def fit(eta: Array) -> Constants:
        K = eta / (observed.body_density - observed.rho)
        constants = fit_terms({name: term[rows] for name, term in kappa_terms.items()}, K[rows])
        return constants | (fit_terms(X_terms, _kappa_at(constants, observed) / K) if X_terms else {})

    return with_gain(fit, eta)


def fit_jointly(names: Sequence[str], observed: Observation, eta: Array, state: Array) -> Fitted:
    """Fit κ and X together, over all runs.

    Only their ratio counts, so the mean X at the reference state is set to 1.
    """
    kappa_terms, X_terms = _terms(names, observed)
    if not X_terms:
        return linear_method(viscosity)(names, observed, eta, state)
    values, gain = fit_ratio(
        numerator=np.column_stack(list(kappa_terms.values())),
        denominator=np.column_stack(list(X_terms.values())),
        y=eta / (observed.body_density - observed.rho),
        anchor=_reference_state(observed.t, state),
    )
    return Fitted(dict(zip([*kappa_terms, *X_terms], values.tolist(), strict=True)), gain)


KIND = Kind(
    name="rolling-ball",
    measures="eta",
    formula="η = κ(t)/X(t, p, T)·(ρ_body − ρ)",
    units={"kappa": "mPa*s*cm^3/g", "X": ""},
    bare_numbers=("kappa", "X"),
    viscosity=viscosity,
    worked=worked,
    check=check,
    default_fit=default_fit,
    methods={"joint": fit_jointly, "two-step": fit_in_two_steps},
    has_surface=has_correction,
    misfit_is_systematic=True,
    repeatability=0.005,  # the range of ten timings with the paper's standard deviation, 0.1 %
    has_body=True,
    tilts=True,
    template="""\
# angle = "23 deg"           # from the horizontal; give each angle that you use an entry
# Either name runs of two reference liquids over your range of T and p, relative to calibration/ ...
runs = ["runs/RB-1/*.csv"]
# method = "two-step"        # kappa first and then X, as Hernández-Galván et al. did; by default both together
# ... or delete that line and type the constants: kappa in mPa s cm^3/g as a polynomial in t/s,
# and the terms of X with t in s, p in MPa and T in K.
# kappa = [-0.027431, 0.0070455]
# X = { "1" = 1.0, "T*p" = -1.9e-6 }
# u_calibration = "1 %"
""",
)
