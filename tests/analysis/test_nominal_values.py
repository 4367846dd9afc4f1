"""What follows from moving a point to its nominal state. The liquids' laws are invented, and written here."""

import numpy as np
import pytest

import viscometry
from tests.helpers import OIL, Lab, write

HEADER = "sample,date,T [K],T_set [K],density [kg/m3],viscosity [cP],u_viscosity [%]\n"
# With no slope of its own, 1 mPa s falls by 1.613 % a kelvin (Lewis & Squires), and a density by 0.1 %.
# Half of each move is its standard uncertainty.
LONE_POINT = HEADER + "oil,2026-01-05,300.4,300,800,1,0.1\n"
U_STATED, U_MOVE, U_DENSITY_MOVE = 0.001, 0.4 * 0.016129 / 2, 0.4 * 0.001 / 2


def eta(T):
    return 5 * np.exp(2500 * (1 / T - 1 / 300))


def rho(T):
    return 850 * np.exp(90 * (1 / T - 1 / 300))


def oil(*logged):
    rows = (f"oil,2026-01-{day:02},{T},{round(T)},{rho(T)},{eta(T)},0.01\n" for day, T in enumerate(logged, 1))
    return Lab(HEADER + "".join(rows))


def test_the_kinematic_viscosity_from_a_dynamic_one_is_moved_with_its_density():
    results, T = oil(290.3, 299.6, 310.4, 320).results, np.array([290, 300, 310, 320])
    np.testing.assert_allclose(results.eta_nominal_mPa_s, eta(T), rtol=3e-5)
    np.testing.assert_allclose(results.nu_nominal_mm2_s, 1000 * eta(T) / rho(T), rtol=3e-5)


def test_repeats_that_differ_only_by_their_logged_temperatures_do_not_disagree():
    lab = oil(290, 299.7, 300.3, 310, 320)
    assert lab.codes == [] and lab.results.T_nominal_K.tolist() == [290, 300, 300, 310, 320]
    np.testing.assert_allclose(lab.results.u_eta_mPa_s / lab.results.eta_mPa_s, 1e-4)


def test_the_move_of_the_density_is_uncertain_only_in_the_viscosity_that_was_not_measured():
    point = Lab(LONE_POINT).point
    relative = point.U_eta_nominal_mPa_s / point.eta_nominal_mPa_s, point.U_nu_nominal_mm2_s / point.nu_nominal_mm2_s
    u = np.hypot(U_STATED, U_MOVE)
    assert relative == pytest.approx((1.95996 * u, 1.95996 * np.hypot(u, U_DENSITY_MOVE)), rel=1e-4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_prediction_from_a_moved_point_has_the_uncertainty_of_the_move(tmp_path):
    prediction = viscometry.predict("oil", "300 K", lab=write(tmp_path, {"raw_data/a.csv": LONE_POINT}))
    assert prediction.u_eta.m / prediction.eta.m == pytest.approx(np.hypot(U_STATED, U_MOVE), rel=1e-4)


def test_a_measured_density_is_moved_along_measured_ones_and_not_towards_reference_values():
    def measured(T):
        return 1001 * np.exp(27 * (1 / T - 1 / 293.15))  # about 0.3 % above water's

    run = f"""# components: water
T [K],T_set [K],density [kg/m3],viscosity [cP]
293.15,293.15,{measured(293.15)},1.002
303.15,303.15,{measured(303.15)},0.797
313.55,313.15,{measured(313.55)},0.648
323.15,323.15,,0.547
"""
    results = Lab(run).results
    assert (results.density_source == "measured").tolist() == [True, True, True, False] and results.rho_kg_m3[3] > 0
    assert results.rho_nominal_kg_m3[2] == pytest.approx(measured(313.15), abs=0.002)


def test_a_withdrawn_timing_has_no_say_in_the_temperature_of_merged_repeats():
    run = OIL + "T [K],t1,t2\n300.00,200.0,200.1\n300.06,199.9,230"
    point = Lab(run, {"raw_data/exclusions.csv": "file,line,timing,who,when,why\na.csv,5,2,QA,now,dust"}).point
    assert (point.n, point.T_K) == (3, pytest.approx((300.00 + 300.00 + 300.06) / 3, abs=1e-6))
