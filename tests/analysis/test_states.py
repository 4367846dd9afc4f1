"""Series as a real bath and gauge log them. The liquids are invented, and their law is written here."""

import numpy as np
import pytest

from tests.collation.test_systems import OWN, values
from tests.helpers import OIL, PLAIN, Lab, command, write
from viscometry.report.csv import rows
from viscometry.report.notation import plain
from viscometry.report.tables import journal

X = (0, 0.2, 0.4, 0.6, 0.8, 1)
STATED = {"calibration/UB.toml": 'u_t = "0.01 s"\n' + PLAIN + 'u_k1 = "0.2 %"'}
FITS = {"lab.toml": '[fit]\nmodels = ["redlich-kister", "andrade"]'}


def nu(x, T, p):
    return np.exp(0.7 * x + 0.5 * x * (1 - x) + (1500 + 300 * x) * (1 / T - 1 / 300) + 0.01 * p)


def rho(x, T, p):
    return (800 - 50 * x) * np.exp(-1e-3 * (T - 300) + 8e-4 * p)


def logged_run(temperatures=(293.15, 303.15, 313.15), pressures=(10, 20, 40), seed=1):
    rng, lines = np.random.default_rng(seed), []
    for x, T, p in ((x, T, p) for x in X for T in temperatures for p in pressures):
        T, p = round(T + 0.1 * rng.normal(), 2), round(p + 0.3 * rng.normal() * (p > 1), 2)
        lines.append(f"{x},{T},{p},{rho(x, T, p)},{200 * nu(x, T, p)}")
    return "# instrument: UB\n" + values("A + B", "\n".join(lines), "x1,T [K],p [MPa],density [kg/m3],t")


@pytest.fixture(scope="module")
def lab():
    return Lab(logged_run(), OWN | STATED | FITS)


def test_results_stay_as_measured_and_gain_their_values_at_the_nominal_state(lab):
    results = lab.results
    assert lab.codes == [] and set(results.T_nominal_K) == {293.15, 303.15, 313.15}
    assert set(results.p_nominal_MPa) == {10, 20, 40} and results.T_K.nunique() > 20
    nominal = results.x1, results.T_nominal_K, results.p_nominal_MPa
    np.testing.assert_allclose(results.nu_mm2_s, nu(results.x1, results.T_K, results.p_MPa), rtol=1e-12)
    np.testing.assert_allclose(results.nu_nominal_mm2_s, nu(*nominal), rtol=2e-5)
    np.testing.assert_allclose(results.rho_nominal_kg_m3, rho(*nominal), rtol=3e-5)
    np.testing.assert_allclose(results.eta_nominal_mPa_s, nu(*nominal) * rho(*nominal) / 1000, rtol=4e-5)


def test_deviations_and_fits_are_those_of_the_nominal_states(lab):
    deviations = lab.deviations
    x, T, p = deviations.x1, deviations.T_K, deviations.p_MPa
    assert len(deviations) == 36 and len(set(zip(T, p, strict=True))) == 9
    np.testing.assert_allclose(
        deviations.delta_nu_mm2_s, nu(x, T, p) - x * nu(1, T, p) - (1 - x) * nu(0, T, p), atol=5e-5
    )
    assert lab.fits.query("property == 'delta_ln_eta' and parameter == 'A0'").value.tolist() == pytest.approx(
        [0.5 + 0.0021] * 9,
        abs=3e-4,  # ln ρ, linear in x, adds (50/775)²/2
    )
    assert len(lab.fits.query("model == 'andrade' and parameter == 'B' and n == 3")) == 18


def test_the_journal_prints_the_moved_values_and_says_so(lab):
    [analysis] = lab.analyses.values()
    table = journal.viscosity_table(analysis.system, analysis.points, rows.results(analysis.system, analysis.points))
    assert [column.heading for column in table.columns[1:]] == ["293.15 K", "303.15 K", "313.15 K"]
    assert table.columns[1].values[0] == pytest.approx(nu(0, 293.15, 10) * rho(0, 293.15, 10) / 1000, rel=4e-5)
    assert "corrected to them" in plain(table.footnote)
    assert "corrected to them" in journal.deviations_table(analysis, rows.deviations(analysis)).footnote


def test_explain_shows_the_move(tmp_path, capsys):
    times = "\n".join(f"{T},{200 * nu(0, T, 0)}" for T in (293.15, 298.25, 303.12, 308.17))
    write(tmp_path, STATED | {"raw_data/a.csv": f"{OIL}T [K],t\n{times}"})
    printed = command(capsys, "explain", f"{tmp_path / 'raw_data' / 'a.csv'}:5").out
    assert "Moved to the nominal state, 298.15 K" in printed and "-0.1 K at -1.687" in printed
    assert "from its own series" in printed and f"nu = {nu(0, 298.15, 0):.4f} +/-" in printed


def test_one_isotherm_is_moved_along_reference_slopes_with_their_uncertainty():
    run = values("ethanol + water", "0,298.35,0.886\n0.5,298.1,1.9\n1,298.15,1.08", "x1,T [K],viscosity [cP]")
    point = Lab(run.replace("cP]", "cP],u_viscosity [%]").replace("0.886", "0.886,0.01")).results.iloc[0]
    # Water's viscosity falls by 2.28 % a kelvin (IAPWS 2008), and 5 % of that is allowed for.
    assert point.eta_nominal_mPa_s == pytest.approx(0.886 * np.exp(0.0228 * 0.2), rel=3e-5)
    assert point.U_eta_nominal_mPa_s / 0.89 == pytest.approx(1.96 * np.hypot(1e-4, 0.05 * 0.0228 * 0.2), rel=0.01)


def test_a_move_along_a_guessed_slope_is_a_warning():
    lab = Lab(values("A + B", "0,298.35,1\n0.5,298.1,2\n1,298.15,4"), OWN)
    assert lab.codes == ["assumed-slope"] and lab.results.eta_nominal_mPa_s[0] == pytest.approx(1.0032, abs=1e-4)


def test_stated_set_points_decide():
    rows = "0,298.45,298.5,1\n0.5,298.6,298.5,2\n1,298.52,298.5,4\n0,298.7,298.8,1\n0,305,298.5,1"
    lab = Lab(values("A + B", rows, "x1,T [K],T_set [K],viscosity [cP]"), OWN)
    assert lab.results.T_nominal_K.tolist() == [298.5, 298.5, 298.5, 298.8, 305]
    assert "T_set was not used" in lab.problem("unclear-state").message


def test_unclear_states_are_said_to_be_so_with_the_setting_that_decides():
    run = OIL + "T [K],t\n" + "\n".join(f"{T:.2f},{200 * nu(0, T, 0)}" for T in np.arange(300, 304, 0.13))
    assert len((lab := Lab(run)).results) == 31 and "temperature_tolerance" in lab.problem("unclear-state").message
    assert Lab(run, {"lab.toml": '[systems]\ntemperature_tolerance = "0.05 K"'}).codes == []


def test_a_barometers_readings_are_one_pressure_but_pressure_against_boiling_is_kept():
    rows = "0,300,0.0998,1\n0.5,300,0.1021,2\n1,300,0.101,4\n0,390,0.5,1\n0.5,390,0.5,2\n1,390,0.5,4"
    lab = Lab(values("A + B", rows, "x1,T [K],p [MPa],viscosity [cP]"), OWN)
    assert (lab.deviations.p_MPa.tolist(), lab.codes) == ([0.101325, 0.5], [])


def test_repeats_with_their_own_temperatures_are_one_point():
    point = Lab(f"{OIL}T [°C],t [s]\n25.01,502.1\n24.99,502.4\n25.00,502.3\n25.02,502.0").point
    assert (point.n, point.t_s, point.T_K, point.nu_mm2_s) == pytest.approx((4, 502.2, 298.155, 2.511))
    assert (point.T_nominal_K, point.s_t_s) == (298.15, pytest.approx(np.std([502.1, 502.4, 502.3, 502.0], ddof=1)))


def test_the_baths_wandering_is_not_scatter_of_the_timings():
    logged = [T + d for T in (293.15, 303.15, 313.15) for d in (-0.2, 0.0, 0.01, 0.19)]
    lab = Lab(OIL + "T [K],t\n" + "\n".join(f"{T:.2f},{200 * nu(0, T, 0)}" for T in logged))
    assert lab.results.n.tolist() == [4] * 3 and lab.codes == [] and lab.results.s_t_s.max() < 0.002


def test_a_timing_that_is_left_out_takes_its_temperature_with_it():
    run = OIL + "T [K],t\n300.0,200.01\n300.02,199.98\n299.98,200.03\n300.0,200.0\n300.1,230"
    assert Lab(run).point[["n", "T_K"]].tolist() == [4, 300.0]
    assert Lab(run, {"raw_data/exclusions.csv": "file,line,who,when,why\na.csv,8,QA,now,dust"}).point.T_K == 300.0


def test_a_slope_from_two_distant_states_is_allowed_more():
    def oil(T):
        return np.exp(-3 + 950 / (T - 173))

    rows = "\n".join(f"oil,{T},{T_set},{oil(T)},0.01" for T, T_set in ((273.55, 273.15), (373.15, 373.15)))
    point = Lab(f"sample,T [K],T_set [K],nu [cSt],u_viscosity [%]\n{rows}").results.iloc[0]
    assert abs(point.nu_nominal_mm2_s - oil(273.15)) < point.U_nu_nominal_mm2_s < 0.02 * oil(273.15)


def test_the_note_under_deviations_counts_the_move_of_an_end_point():
    points = [(x, 293.15 + 0.2 * (x == 0)) for x in X] + [(x, T) for T in (303.15, 313.15) for x in X]
    lines = "\n".join(f"{x},{T},{rho(x, T, 0)},{200 * nu(x, T, 0)}" for x, T in points)
    run = "# instrument: UB\n" + values("A + B", lines, "x1,T [K],density [kg/m3],t")
    [analysis] = Lab(run, OWN | STATED | FITS).analyses.values()
    note = journal.deviations_table(analysis, rows.deviations(analysis)).footnote
    assert "within 0.20 K" in note and "at most 0.35 %" in note  # 0.2 K × 1500 K / (293.25 K)²
