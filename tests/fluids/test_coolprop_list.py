"""The evidence for the list of liquids whose viscosity is taken from CoolProp, and what follows from the list."""

import numpy as np
import pytest
from chemicals import dippr, viscosity
from CoolProp.CoolProp import FluidsList, PropsSI, get_fluid_param_string

from scripts import papers
from tests.helpers import OIL, Lab, needs_shared
from viscometry.fluids import properties, tait
from viscometry.fluids.names.lookup import identify
from viscometry.fluids.physics import data

LISTED = {cas: row for cas, row in data("coolprop").items() if "standard" not in row}


def handbooks(cas, T):
    if cas in viscosity.mu_data_VDI_PPDS_7.index:
        yield viscosity.PPDS9(T, *viscosity.mu_data_VDI_PPDS_7.loc[cas, list("ABCDE")])
    if cas in viscosity.mu_data_Perrys_8E_2_313.index:
        *perry, low, high = viscosity.mu_data_Perrys_8E_2_313.loc[cas].tolist()[1:]
        if low <= T <= high:
            yield dippr.EQ101(T, *perry)


def reference(name, T, p):
    return properties.viscosity(identify(name)[0], "eta", np.atleast_1d(T), 1e6 * np.atleast_1d(p))


@pytest.mark.parametrize("cas", LISTED, ids=[row["name"] for row in LISTED.values()])
def test_a_listed_liquid_is_within_3_per_cent_of_a_handbook_or_between_the_two(cas):
    for T in np.linspace(*LISTED[cas]["T_range"], 9):
        off = PropsSI("V", "T", T, "Q", 0, cas) / np.array(list(handbooks(cas, T))) - 1
        assert np.abs(off).min() < 0.031 or off.min() < 0 < off.max()


@needs_shared
@pytest.mark.parametrize(("name", "x1", "p_max", "limit"), [("ethanol", 1, 20, 0.024), ("heptane", 0, 100, 0.026)])
def test_under_pressure_it_serves_as_far_as_it_agrees_with_zeberg_mikkelsen(name, x1, p_max, limit):
    table = papers.zeberg().query("x1 == @x1")
    off = 1e3 * reference(name, table.T_K, table.p_MPa).value / table.eta_mPa_s - 1
    assert (off.notna() == (table.p_MPa <= p_max)).all() and off.abs().max() < limit


def test_pentane_is_no_calibrant_and_its_measured_viscosity_is_not_flagged():
    files = {
        "calibration/UB.toml": 'kind = "capillary"\n[[calibration]]\nruns = ["p.csv"]',
        "calibration/p.csv": "components,T [K],t\npentane,298.15,355.3",
    }
    lab = Lab(f"{OIL}T [K],t\n298.15,1000", files)
    assert lab.results.empty and "known to be good" in lab.problem("calibration-fit").message
    assert Lab("components,T [K],viscosity [mPa s]\npentane,298.15,0.224\ncyclopentane,298.15,0.413").codes == []


@pytest.mark.parametrize(
    ("name", "T", "liquid", "solid"), [("cyclohexane", 298.15, 20, 60), ("benzene", 288.15, 10, 60)]
)
def test_a_liquid_frozen_by_pressure_has_no_reference_viscosity_but_a_density_for_mixtures(name, T, liquid, solid):
    assert reference(name, [T, T], [liquid, solid]).source.tolist() == ["CoolProp", ""]
    assert properties.density(identify(name)[0], np.array([T]), np.array([solid * 1e6])).value[0] > 750


def test_a_built_in_tait_equation_is_no_better_than_the_data_behind_it():
    """Ethanol's follows CoolProp within 0.024 %, and CoolProp's is good to 0.2 %."""
    u = tait.built_in("64-17-5", np.array([300.0]), np.array([50e6]))[1]
    assert u == pytest.approx([np.hypot(0.00024, 0.002) / np.sqrt(3)])


def test_every_fluid_of_the_installed_coolprop_is_asked_of_it():
    assert set(data("coolprop_fluids")["cas"]) == {get_fluid_param_string(name, "CAS") for name in FluidsList()}
