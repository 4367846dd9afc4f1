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
    variables = {"t": t, "p": p / 1e6, "T": T}
    value = np.ones(np.shape(t))
    for factor in [] if text == "1" else text.split("*"):
        match = _FACTOR.fullmatch(factor.strip())
        if not match:
            raise ValueError(f'"{text}" is not a term of X. Write terms like "1", "T^0.5" or "T*p"')
        variable, power = match.groups(default="1")
        value = value * np.power(variables[variable], float(power))
    return value


def _kappa_at(constants: Constants, o: Observation) -> Array:
    return np.asarray(kappa(o.t, {int(n): c for n, c in members(constants, "kappa").items()}))


def _correction_at(constants: Constants, o: Observation) -> Array:
    return np.asarray(correction(o.t, o.p, o.T, members(constants, "X") or {"1": 1.0}))


def viscosity(constants: Constants, o: Observation) -> Array:
    eta = dynamic_viscosity(_kappa_at(constants, o), _correction_at(constants, o), o.rho, o.body_density)
    return eta * o.gravity_ratio


def worked(c: Constants, o: Observation) -> list[str]:
    k, X, t = _kappa_at(c, o)[0] * 1e6, _correction_at(c, o)[0], o.t[0]
    polynomial = " + ".join(f"{value * 1e6:.8g} * {t:.8g}^{power}" for power, value in members(c, "kappa").items())
    terms = [f"    {text}: {v:.10g} * {_term(text, o.t, o.p, o.T)[0]:.10g}" for text, v in members(c, "X").items()]
    gravity = f" * {o.gravity_ratio[0]:.7f}" if o.gravity_ratio[0] != 1 else ""
    return [
        f"kappa = {polynomial} = {k:.8g} mPa s cm^3/g",
        f"X = {X:.8g}" + (", the sum of" if terms else ""),
        *terms,
        f"eta = kappa/X (rho_body - rho) = {k:.8g}/{X:.8g} * "
        f"({o.body_density[0] / 1e3:.7g} - {o.rho[0] / 1e3:.7g}){gravity}",
    ]


def check(names: Sequence[str]) -> None:
    constants = dict.fromkeys(names, 0.0)
    powers = members(constants, "kappa")
    if not powers or not all(power.isdigit() for power in powers):
        raise ValueError("kappa must be a list of coefficients, such as [-0.027431, 0.0070455]")
    if "X" in names:
        raise ValueError("X must be a table of terms and their coefficients")
    correction(t=1.0, p=1.0, T=1.0, coefficients=members(constants, "X"))  # refuses a term that it cannot read


def _reference_state(t: Array, state: Array) -> Array:
    """The runs at the lowest pressure and temperature at which times differ: where the paper determines κ."""
    states = (state == each for each in np.unique(state))
    return next((rows for rows in states if spans(t[rows])), np.ones(len(t), dtype=bool))


def default_fit(o: Observation, liquids: int) -> list[str]:
    """The paper's terms, less those that the runs do not vary enough, and those that would leave no runs to spare."""
    count = {"T": len(set(o.T)), "p": len(set(o.p)), "t": 4 if liquids > 1 else 0}
    needed = {"T^2": 3, "p^0.5": 3}
    terms = [term for term in _PAPER_TERMS if all(count[v] >= needed.get(term, 2) for v in count if v in term)]
    varied = count["T"] > 1 or count["p"] > 1
    # A term that is left out can hide its misfit between the two liquids, so as many are kept as the runs allow.
    most = max(len(o.t) // 2, len(o.t) - 3)
    return ["kappa[0]", "kappa[1]", *(f"X[{term}]" for term in terms[:most] if varied)]


def has_correction(names: Sequence[str]) -> bool:
    return any(name.startswith("X[") for name in names)


def _terms(names: Sequence[str], o: Observation) -> tuple[dict[str, Array], dict[str, Array]]:
    """What each constant of κ, and each of X, is multiplied by."""
    wanted = dict.fromkeys(names, 0.0)
    return (
        {f"kappa[{n}]": o.t ** int(n) for n in members(wanted, "kappa")},
        {f"X[{text}]": _term(text, o.t, o.p, o.T) for text in members(wanted, "X")},
    )


def fit_in_two_steps(names: Sequence[str], o: Observation, eta: Array, state: Array) -> Fitted:
    """The paper's way: κ at the reference state with X = 1, then X from the ratio of that viscosity to the true one."""
    (of_kappa, of_X), rows = _terms(names, o), _reference_state(o.t, state)

    def fit(eta: Array) -> Constants:
        K = eta / (o.body_density - o.rho)
        constants = fit_terms({name: term[rows] for name, term in of_kappa.items()}, K[rows])
        return constants | (fit_terms(of_X, _kappa_at(constants, o) / K) if of_X else {})

    return with_gain(fit, eta)


def fit_jointly(names: Sequence[str], o: Observation, eta: Array, state: Array) -> Fitted:
    """κ and X together, over all runs. Only their ratio counts, so the mean X at the reference state is set to 1."""
    of_kappa, of_X = _terms(names, o)
    if not of_X:
        return linear_method(viscosity)(names, o, eta, state)
    values, gain = fit_ratio(
        numerator=np.column_stack(list(of_kappa.values())),
        denominator=np.column_stack(list(of_X.values())),
        y=eta / (o.body_density - o.rho),
        anchor=_reference_state(o.t, state),
    )
    return Fitted(dict(zip([*of_kappa, *of_X], values.tolist(), strict=True)), gain)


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
