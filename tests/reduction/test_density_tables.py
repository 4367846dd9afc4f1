"""Tables that do not fill their rectangle of T and p. Their values are CoolProp's."""

import pytest
from CoolProp.CoolProp import PropsSI

from tests.helpers import Lab

AMBIENT = [(T, 0.101325) for T in (293.15, 303.15, 313.15, 323.15, 333.15)]


def true(liquid, T, p):
    return PropsSI("D", "T", T, "P", p * 1e6, liquid)


def point(liquid, table, T, p):
    lines = "\n".join(f"{at[0]},{at[1]},{true(liquid, *at):.2f}" for at in table)
    files = {"calibration/densities/a.csv": f"# sample: oil\nT [K],p [MPa],density [kg/m3]\n{lines}"}
    files["lab.toml"] = '[fit]\nmodels = []\n[uncertainty]\nu_density = "0.01 kg/m^3"'
    return Lab(f"sample,T [K],p [MPa],nu [cSt],u_viscosity [%]\noil,{T},{p},1,0.001", files).point


@pytest.mark.parametrize(
    ("compressed", "T", "p", "covered"),
    [
        ([293.15], 293.15, 35, True),
        ([293.15], 318.15, 0.101325, True),
        ([293.15], 303.15, 40, False),
        ([293.15, 313.15], 303.15, 40, True),
        ([293.15, 313.15], 333.15, 40, False),
    ],
)
def test_a_table_is_used_only_where_its_pressures_were_measured(compressed, T, p, covered):
    found = point("Heptane", AMBIENT + [(at, p) for at in compressed for p in range(10, 70, 10)], T, p)
    assert (found.density_source != "") == covered
    assert not covered or found.rho_kg_m3 == pytest.approx(true("Heptane", T, p), rel=3e-4)


def test_the_curvature_between_two_temperatures_is_in_the_uncertainty():
    found = point("Water", [(283.15, 0.101325), (353.15, 0.101325)], 318.15, 0.101325)
    assert 0.004 < abs(found.eta_mPa_s - true("Water", 318.15, 0.101325) / 1000) < found.U_eta_mPa_s
