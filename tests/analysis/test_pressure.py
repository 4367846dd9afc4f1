"""Surfaces in temperature and pressure, on invented viscosities. The validation holds them to real ones."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from tests.collation.test_systems import OWN, values
from tests.helpers import Lab

ALPHA = "pressure_viscosity_coefficient"
SURFACE_MODELS = ("jouyban-acree", "tait-andrade", "tait-vogel")


def oil(ln_ratio, noise=0.0, seed=0, temperatures=(300, 320, 340), C=0.0, models="[]"):
    """Return the coefficients of an invented oil. It is logged with scatter in T and p if there is noise."""
    rng = np.random.default_rng(seed)
    rows = []
    for T_set in temperatures:
        for p_set in (0.1, 20, 40, 60, 80):
            T = T_set + rng.normal(0, 5 * noise)
            p_error = rng.normal(0, 10 * noise)
            p = p_set + p_error if p_set > 1 else p_set
            rows.append(f"oil,{T},{p},{np.exp(-3 + 1000 / (T - C) + ln_ratio(p - 0.1) + rng.normal(0, noise))}")
    lab = Lab("sample,T [K],p [MPa],viscosity [cP]\n" + "\n".join(rows), {"lab.toml": f"[fit]\nmodels = {models}"})
    assert not lab.codes
    return lab.derived.query("quantity == @ALPHA")


@pytest.mark.parametrize(
    "ln_ratio", [lambda p: 3 * np.log1p(p / 150), lambda p: 0.02 * p, lambda p: -8 * np.log1p(-p / 400)]
)
def test_the_coefficient_is_found_whichever_way_the_isotherms_bend(ln_ratio):
    derived = oil(ln_ratio, models='["tait-andrade"]')
    assert derived.value.tolist() == pytest.approx([20] * 6, rel=1e-4) and set(derived.unit) == {"1/GPa"}
    assert derived.T_K.tolist() == [300, 320, 340] * 2 and set(derived.status) == {""}
    assert derived.method.tolist() == ["tait-isotherm"] * 3 + ["tait-andrade"] * 3


def test_its_uncertainty_covers_on_scattered_data():
    rows = [oil(lambda p: 3 * np.log1p(p / 150), 0.005, seed).iloc[[1, 4]] for seed in range(6)]
    assert all(abs(row.value - 20) < row.U and row.u < 1.5 for both in rows for row in both.itertuples())


def test_vogels_term_is_taken_where_the_liquid_needs_it():
    derived = oil(lambda p: 3 * np.log1p(p / 150), temperatures=(280, 300, 330, 370), C=180)
    derived = derived.query("method != 'tait-isotherm'")
    assert set(derived.method) == {"tait-vogel"} and derived.value.tolist() == pytest.approx([20] * 4, rel=1e-4)


@pytest.mark.parametrize("states", [[(300, 0.1)], [(300, 0.1), (310, 0.1)], [(300, p) for p in (0.1, 20, 40, 60)]])
def test_a_lab_at_one_pressure_or_temperature_gets_no_notes_about_them(states):
    rows = "\n".join(f"{x},{T},{p},{np.exp(x + 300 / T + p / 99)}" for T, p in states for x in (0, 0.3, 0.6, 1))
    lab = Lab(values("A + B", rows, "x1,T [K],p [MPa],viscosity [cP]"), OWN | {"lab.toml": ""})
    assert any("mcallister" in problem.message or "andrade" in problem.message for problem in lab.problems)
    assert set(lab.derived.query("quantity == @ALPHA").method) == ({"tait-isotherm"} if len(states) == 4 else set())
    assert not [problem for problem in lab.problems if any(name in problem.message for name in SURFACE_MODELS)]


@pytest.mark.parametrize(
    ("name", "pressures", "status"),
    [
        ("Methanol", (0.1, 50, 100, 200, 300, 400), "poor"),
        ("Heptane", (10, 30, 50, 75, 100), "extrapolated"),
        ("Toluene", (0.1, 20, 40, 60, 80, 100), ""),
    ],
)
def test_the_coefficient_follows_each_isotherm_and_covers_coolprops_slope(name, pressures, status):
    def eta(T, p):
        return 1e3 * PropsSI("V", "T", T, "P", p * 1e6, name)

    rows = "\n".join(f"{name},{T},{p},{eta(T, p)}" for T in (293.15, 313.15, 333.15) for p in pressures)
    derived = Lab(f"components,T [K],p [MPa],viscosity [cP]\n{rows}").derived.query("quantity == @ALPHA")
    assert all(abs(r.value - 1e5 * np.log(eta(r.T_K, 0.11) / eta(r.T_K, 0.1))) < r.U for r in derived.itertuples())
    by_isotherm = derived.query("method == 'tait-isotherm'")
    assert len(by_isotherm) == 3 and by_isotherm.value.is_monotonic_increasing and set(by_isotherm.status) == {status}
