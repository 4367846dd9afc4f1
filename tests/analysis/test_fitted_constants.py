"""Constants that no table has. The viscosities here are invented, or CoolProp's."""

import numpy as np
import pytest
import thermo
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.collation.test_systems import values
from tests.helpers import Lab
from viscometry.fluids import coolprop, cubic
from viscometry.fluids.prsv_kappa1 import fit_kappa1
from viscometry.models.dense_fluid.eyring_prsv_nrtl import equimolar_k12, wong_sandler
from viscometry.models.dense_fluid.hard_sphere import alkane_roughness, alkane_V0

CURVE = "\n".join(
    f"{x},298.15,{eta}"
    for x, eta in zip((0, 0.2, 0.4, 0.6, 0.8, 1), (0.47, 0.56, 0.68, 0.79, 0.75, 0.545), strict=True)
)


def fitted(model, run, compounds=""):
    return Lab(run, {"lab.toml": f'[fit]\nmodels = ["{model}"]', "calibration/compounds.toml": compounds})


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.floats(-0.2, 0.4), st.floats(0.2, 0.6))
def test_kappa1_is_found_from_another_librarys_vapour_pressures(kappa1, omega):
    T, other = np.array([280.0, 320, 360]), thermo.PRSV(Tc=550, Pc=4e6, omega=omega, kappa1=kappa1, T=300, P=1e5)
    fitted_kappa1, misfit = fit_kappa1(
        T, np.array([other.Psat(temperature, polish=True) for temperature in T]), 550, 4e6, omega
    )
    assert fitted_kappa1 == pytest.approx(kappa1, abs=1e-3) and misfit < 1e-4


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.floats(-1, 1.5), st.floats(0.2, 0.7))
def test_wong_sandlers_covolume_is_the_mean_in_the_equimolar_mixture(excess, omega):
    a, b = cubic.peng_robinson(300.0, [562.0, 693.0], [4.9e6, 1.57e6], [0.21, omega])
    k12 = equimolar_k12(300.0, a, b, excess)
    assert wong_sandler([0.5, 0.5], 300.0, a, b, excess, k12)[1] == pytest.approx(b.mean())


@pytest.mark.parametrize("alcohol", ["methanol", "ethanol", "1-propanol", "1-butanol"])
def test_tochigis_model_runs_on_the_papers_butylamine_systems_and_says_how(alcohol):
    fits = fitted("eyring-prsv-nrtl", values(f"{alcohol} + butylamine", CURVE)).fits
    [note] = set(fits.note)
    assert len(fits) == 3 and "for butylamine, fitted to its vapour pressures" in note and alcohol not in note


def test_a_kappa1_that_the_lab_gives_is_not_fitted_and_one_without_data_is_zero():
    given_one = fitted("eyring-prsv-nrtl", values("methanol + butylamine", CURVE), "[butylamine]\nprsv_kappa1 = 0.1")
    assert "kappa1" not in given_one.fits.note[0]
    own = '[A]\nmolar_mass = "80 g/mol"\nTc = "530 K"\npc = "4 MPa"\nomega = 0.3'
    [note] = set(fitted("eyring-prsv-nrtl", values("methanol + A", CURVE), own).fits.note)
    assert note.startswith("uses prsv_kappa1 = 0 for A, for want of vapour pressures")


def disguised(model, cas, constants, pressures):
    """CoolProp's liquid, under a name that no table knows."""
    T, p = (grid.ravel() for grid in np.meshgrid([293.15, 313.15, 333.15], pressures))
    rows = "\n".join(",".join(map(str, row)) for row in zip(T, p, *coolprop.liquid(cas, T, p * 1e6), strict=True))
    return fitted(model, values("A", rows, "T [K],p [MPa],density [kg/m3],viscosity [Pa s]"), f"[A]\n{constants}")


HEPTANE = 'molar_mass = "100.204 g/mol"\nTc = "540.2 K"\npc = "2.74 MPa"\nVc = "428 cm^3/mol"\nomega = 0.35'


def test_eta_c_comes_out_as_published_and_the_fitted_liquid_is_no_prediction():
    [row] = disguised("friction-theory", "142-82-5", HEPTANE, [0.1, 30, 60, 100]).fits.itertuples()
    assert (row.role, row.parameter, row.value) == ("fitted", "eta_c", pytest.approx(25.43, rel=0.03))
    assert row.note.endswith("for A, fitted to its measured viscosities")


def test_hard_sphere_constants_come_out_as_published_if_the_liquid_was_compressed():
    fits = disguised("hard-sphere", "142-82-5", HEPTANE, [0.1, 30, 60, 100]).fits.set_index("parameter")
    assert set(fits.role) == {"fitted"} and set(fits.status) == {""}
    assert fits.value["V0"] == pytest.approx(1e6 * alkane_V0(298.15, 7), rel=0.01)
    assert fits.value["R_eta"] == pytest.approx(alkane_roughness(7), rel=0.06)


def test_one_isobar_does_not_determine_both_hard_sphere_constants():
    lab = disguised("hard-sphere", "142-82-5", HEPTANE, [0.1])
    assert lab.fits.empty and "V0 of A" in lab.problem("missing-constant").message
    fits = disguised("hard-sphere", "142-82-5", f"{HEPTANE}\nR_eta = 1.25466", [0.1]).fits.set_index("parameter")
    assert fits.value["V0"] == pytest.approx(93.294, rel=0.005)


@pytest.mark.parametrize(("model", "origin"), [("friction-theory", "measured"), ("hard-sphere", "reference")])
def test_only_the_pure_liquid_that_was_not_fitted_is_a_prediction(model, origin):
    run = values("o-xylene + heptane", "0,298.15,0.39\n0.5,298.15,0.51\n1,298.15,0.757")
    analysis = fitted(model, run).analyses["o-xylene + heptane"]
    notes = {standing.points: standing.fit.note for standing in analysis.standings}
    assert notes.keys() == {"mixtures", "heptane"} and notes["heptane"] == ""
    assert f"for o-xylene, fitted to its {origin} viscosit" in notes["mixtures"]
