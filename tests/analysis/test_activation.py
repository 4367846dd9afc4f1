"""Water is from IAPWS, with its results computed separately; the other liquids are invented."""

import GTC
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import PLAIN, Lab, binary_run
from viscometry.report.notation import plain
from viscometry.report.tables.derived import derived_table

R, H_NA = 8.314462618, 3.990312713e-10
WATER = """# components: water
T [K],eta [mPa s],density [kg/m3]
288.15,1.13757,999.103
298.15,0.89002,997.048
308.15,0.71913,994.033
318.15,0.59577,990.213
"""


def enthalpy_and_entropy(lab, **columns):
    return [lab.value(f"activation_{name}", "eyring", **columns) for name in ("enthalpy", "entropy")]


def test_water():
    lab = Lab(WATER)
    enthalpy, entropy = enthalpy_and_entropy(lab)
    assert (enthalpy.value, enthalpy.unit) == (pytest.approx(16207, abs=0.5), "J/mol")
    assert (entropy.value, entropy.unit) == (pytest.approx(23.55, abs=0.005), "J/(mol K)")
    assert not lab.problems
    T, eta, rho = np.loadtxt(WATER.splitlines()[2:], delimiter=",").T
    line = GTC.type_a.line_fit(1 / T, np.log(eta * 1e-3 / rho * 0.018015 / H_NA))
    assert [enthalpy.u, entropy.u] == pytest.approx([R * line.slope.u, R * line.intercept.u]) and enthalpy.dof == 2


def test_the_errors_of_the_points_count_where_the_scatter_is_less():
    lab = Lab("# components: heptane\nT [K],nu [cSt],u_viscosity [%]\n290,0.62,0.3\n320,0.46,0.3")
    enthalpy, _ = enthalpy_and_entropy(lab)
    assert enthalpy.u == pytest.approx(R * 0.003 * 2**0.5 / (1 / 290 - 1 / 320))


@pytest.mark.parametrize("nu", [0.631, 0.632, 0.635, 0.636, 0.637])
def test_runs_that_disagree_at_two_temperatures_leave_the_degrees_of_freedom_of_their_scatter(nu):
    head = "# components: heptane\nT [K],nu [cSt],u_viscosity [%]\n"
    lab = Lab(head + "290,0.62,0.1\n320,0.46,0.1", {"raw_data/b.csv": head + f"290,{nu},0.1\n320,0.47,0.1"})
    line = GTC.type_a.line_fit([1 / 290, 1 / 320] * 2, np.log([0.62, 0.46, nu, 0.47]))
    enthalpy, _ = enthalpy_and_entropy(lab)
    assert (enthalpy.u, enthalpy.dof) == (pytest.approx(R * line.slope.u), 2)


def test_the_error_of_the_constant_is_in_the_entropy_alone():
    run = "# instrument: UB\n# components: heptane\nT [K],t1,t2\n290,124,124\n320,92,92"
    enthalpy, entropy = enthalpy_and_entropy(Lab(run, {"calibration/UB.toml": PLAIN + 'u_calibration = "1 %"'}))
    assert np.isnan(enthalpy.u) and entropy.u == pytest.approx(0.01 * R, rel=1e-3)


def test_without_a_molar_mass_there_is_only_the_enthalpy_and_the_footnote_says_why():
    lab = Lab("sample,T [K],nu [cSt]\nglue,300,100\nglue,330,20")
    [analysis] = lab.analyses.values()
    table = derived_table(analysis.system, analysis.points, analysis.derived[-1])
    assert lab.value("activation_enthalpy", "eyring").value == pytest.approx(R * np.log(5) / (1 / 300 - 1 / 330))
    assert "activation_entropy" not in set(lab.derived.quantity)
    assert "needs the molar mass" in table.footnote and "T = 300 to 330 K" in plain(table.caption)


def test_pressures_are_kept_apart_and_one_temperature_gives_nothing():
    rows = "290,0.1,0.62\n320,0.1,0.46\n290,50,0.95\n320,50,0.72\n290,100,1.3"
    assert Lab("# components: heptane\nT [K],p [MPa],nu [cSt]\n" + rows).derived.p_MPa.tolist() == [0.1, 0.1, 50, 50]
    assert Lab(binary_run()).derived.empty


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(8e3, 3e4), st.floats(-20, 10)), min_size=3, max_size=3))
def test_each_mixture_gets_its_own_values(truths):
    rows = [
        f"{x},{T},{1e6 * H_NA / (0.100202 * x + 0.114229 * (1 - x)) * np.exp(H / (R * T) - S / R):.10f}"
        for T in (290, 305, 320)
        for x, (H, S) in zip((0.2, 0.5, 0.8), truths, strict=True)
    ]
    lab = Lab("# components: heptane + octane\nx1,T [K],nu [cSt]\n" + "\n".join(rows))
    assert lab.derived.value.tolist() == pytest.approx(np.ravel(truths), abs=1e-3)
