import chemicals
import numpy as np
import pytest
import thermo
from CoolProp.CoolProp import PropsSI

from viscometry.fluids import cubic, dilute_gas, properties, tait
from viscometry.fluids.names.lookup import identify
from viscometry.fluids.physics import R
from viscometry.models.dense_fluid.eyring_prsv_nrtl import huron_vidal, nrtl, wong_sandler


def compound(name):
    return identify(name)[0]


def at(T, p):
    return np.array([T], float), np.array([p], float)


@pytest.mark.parametrize(
    "name", ["DES", "PEG", "peg", "DME", "C7H16", "petroleum ether", "xylene", "butanol", "oil", "142-82-6"]
)
def test_abbreviations_formulas_and_mixtures_are_not_guessed(name):
    assert identify(name) is None


@pytest.mark.parametrize("name", ["heptane", "n-Heptane", "HEPTANE", "142-82-5"])
def test_spellings_of_one_compound_agree(name):
    assert compound(name).cas == "142-82-5"


@pytest.mark.parametrize(
    ("name", "rho", "source"),
    [
        ("heptane", 679.60, "built-in Tait"),
        ("water", 997.05, "CoolProp"),
        ("hexylbenzene", 854.91, "chemicals correlation"),
        ("diisopropyl ether", 720.68, "chemicals correlation"),
    ],
)
def test_density_comes_from_the_first_source_that_covers_it(name, rho, source):
    estimate = properties.density(compound(name), *at(298.15, 101325))
    assert (estimate.value[0], estimate.source[0]) == (pytest.approx(rho, rel=5e-4), source)


def test_no_source_is_used_outside_its_range():
    assert np.isnan(properties.density(compound("diisopropyl ether"), *at(298.15, 20e6)).value[0])
    assert properties.density(compound("heptane"), *at(420, 20e6)).source[0] == "CoolProp"


def test_above_the_boiling_point_the_density_is_the_liquids():
    assert properties.density(compound("water"), *at(378.15, 101325)).value[0] == pytest.approx(954.7, abs=0.2)


def test_mixtures_mix_ideally_by_mass():
    estimate = properties.mixture_density(
        [compound("ethanol"), compound("water")], np.array([[0.5, 0.5]]), *at(298.15, 101325)
    )
    w = 46.068 / (46.068 + 18.015)
    assert estimate.value[0] == pytest.approx(1 / (w / 785.13 + (1 - w) / 997.05), rel=2e-4)


def test_a_tait_fit_interpolates_a_table_from_coolprop():
    T, p = (grid.ravel() for grid in np.meshgrid([293.15, 313.15, 333.15, 353.15], [0.2e6, 20e6, 40e6, 60e6]))
    fit = tait.fit(T, p, PropsSI("D", "T", T, "P", p, "Toluene"))
    assert fit.density(*at(303.15, 30e6))[0] == pytest.approx(PropsSI("D", "T", 303.15, "P", 30e6, "Toluene"), rel=5e-5)
    assert np.isnan(fit.density(*at(303.15, 80e6))[0])


def test_wilke_agrees_with_chemicals():
    pair, T = [compound("ethanol"), compound("heptane")], np.array([350.0])
    pure = [dilute_gas.chung(liquid, T)[0] for liquid in pair]
    expected = chemicals.Wilke([0.3, 0.7], pure, [liquid.M * 1e3 for liquid in pair])
    assert dilute_gas.of_mixture(pair, np.array([[0.3, 0.7]]), T)[0] == pytest.approx(expected)


@pytest.mark.parametrize("p", [1e5, 6e7])
def test_fugacity_coefficients_agree_with_thermo(p):
    pair, x, state = [compound("methanol"), compound("water")], np.array([[0.4, 0.6]]), at(300, p)
    for ours, theirs, prefix, extra in (
        (cubic.peng_robinson, thermo.PRMIX, "", {}),
        (cubic.stryjek_vera, thermo.PRSVMIX, "prsv_", {"kappa1s": [-0.16816, -0.06635]}),
    ):
        Tcs, Pcs, omegas = ([liquid.constant(prefix + name) for liquid in pair] for name in ("Tc", "pc", "omega"))
        expected = theirs(Tcs=Tcs, Pcs=Pcs, omegas=omegas, zs=x[0].tolist(), T=300, P=p, **extra)
        V, ln_phi = cubic.liquid(*cubic.van_der_waals(x, *ours(state[0], Tcs, Pcs, omegas, *extra.values())), *state)
        # The papers round the equation's two coefficients to four or five digits.
        assert ln_phi[0] == pytest.approx(x[0] @ expected.lnphis_l, abs=1e-3)
        assert V[0] == pytest.approx(expected.V_l, rel=1e-4)


@pytest.mark.parametrize("mixing_rule", [huron_vidal, wong_sandler])
def test_both_mixing_rules_return_nrtl_as_the_helmholtz_energy_at_infinite_pressure(mixing_rule):
    pair, x, (T, p) = [compound("methanol"), compound("water")], np.array([[0.4, 0.6]]), at(300, 1e13)
    g = nrtl(x, T, 4000.0, 6000.0, 0.3)
    expected = thermo.NRTL(T=300, xs=[0.4, 0.6], tau_bs=[[0, 4000 / R], [6000 / R, 0]], alpha_cs=[[0, 0.3], [0.3, 0]])
    assert g[0] == pytest.approx(expected.GE() / (R * 300))
    Tc, pc, omega, kappa1 = (
        [liquid.constant(f"prsv_{name}") for liquid in pair] for name in ("Tc", "pc", "omega", "kappa1")
    )
    a, b = cubic.stryjek_vera(T, Tc, pc, omega, kappa1)
    (V, ln_phi), (V_pure, ln_phi_pure) = (
        cubic.liquid(*mixing_rule(x, T, a, b, g), T, p),
        cubic.liquid(a, b, T, p),
    )
    assert ln_phi[0] - x[0] @ ln_phi_pure[0] - p[0] * (V[0] - x[0] @ V_pure[0]) / (R * 300) == pytest.approx(
        g[0], abs=1e-3
    )
