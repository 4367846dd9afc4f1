import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from tests.helpers import OIL, Lab
from viscometry.reduction.calibration.calibrate import read_setup
from viscometry.reduction.calibration.constants import drift

FALLING = 'kind = "falling-body"\nbody_density = "7720 kg/m^3"\n[[calibration]]\nruns = ["runs/*.csv"]\n'


def known(liquid, T, p=0.101325):
    return (PropsSI(name, "T", T, "P", p * 1e6, liquid.upper()) for name in "VD")


def calibrated(instrument, **runs):
    files = {"calibration/UB.toml": instrument} | {
        f"calibration/runs/{n}.csv": f"# components: {n}\nT [K],p [MPa],t\n{rows}" for n, rows in runs.items()
    }
    setup = read_setup({name: text.encode() for name, text in files.items()})
    return setup.instruments["ub"].calibrations, setup.problems, files


def rows(liquid, states, time):
    return "\n".join(f"{T},{p},{time(*known(liquid, T, p), T, p)}" for T, p in states)


def efflux(eta, rho, T, p):
    return (eta / rho + np.sqrt((eta / rho) ** 2 + 4 * 3e-9 * 2e-6)) / 6e-9


def test_water_over_temperature_gives_k1_and_k2():
    [found], problems, _ = calibrated(
        'kind = "capillary"\n[[calibration]]\nruns = ["runs/*"]',
        water=rows("water", [(T, 0.101325) for T in (293.15, 303.15, 313.15)], efflux),
    )
    assert (found.constants, found.T_range, problems) == (pytest.approx({"k1": 3e-9, "k2": 2e-6}), (293.15, 313.15), [])


def test_two_liquids_give_k1_and_k2_at_the_entrys_temperature():
    runs = {
        "water": rows("water", [(298.15, 0.101325)], efflux) + "\n320,0.101325,999",
        "heptane": rows("heptane", [(298.15, 0.101325)], efflux),
    }
    [found], _, _ = calibrated('kind = "capillary"\n[[calibration]]\ntemperature = "25 °C"\nruns = ["runs/*"]', **runs)
    assert found.constants == pytest.approx({"k1": 3e-9, "k2": 2e-6}) and "reference liquid (heptane)" in found.missing


def test_a_certificate_is_interpolated_and_carries_its_uncertainty():
    files = {
        "calibration/compounds.toml": (
            '[S3]\nu_viscosity = "0.4 % (k=2)"\ncertificate = [{T = "20 °C", kinematic_viscosity = "4 cSt"}, '
            '{T = "40 °C", kinematic_viscosity = "2 cSt"}]'
        ),
        "calibration/UB.toml": 'kind = "capillary"\n[[calibration]]\nruns = ["s.csv"]',
        "calibration/s.csv": "sample,T [K],t\nS3,303.15,300",
    }
    point = Lab(f"{OIL}T [K],t\n303.15,300", files).point
    share = (1 / 293.15 - 1 / 303.15) / (1 / 293.15 - 1 / 313.15)
    assert (point.nu_mm2_s, point.u_nu_mm2_s / point.nu_mm2_s) == pytest.approx((4 * 0.5**share, 0.002))


def fall(eta, rho, T, p):
    return (eta + 1e-5) / (2e-9 * (1 + 1e-3 * p + 1e-3 * (T - 300)) * (7720 - rho))


def test_a_falling_body_is_fitted_at_each_state_and_interpolated_between():
    states = [(T, p) for T in (300, 340) for p in (20, 60)]
    found, _, files = calibrated(FALLING, **{name: rows(name, states, fall) for name in ("toluene", "decane")})
    assert [each.constants["K_b"] for each in found] == pytest.approx([2.04e-9, 2.12e-9, 2.12e-9, 2.2e-9], rel=1e-3)
    results = Lab(f"{OIL}T [K],p [MPa],density [kg/m3],t\n310,50,720,50\n310,80,720,60", files).results
    assert results.eta_mPa_s.tolist() == pytest.approx(
        [2.12e-6 * 7000 * 50 - 0.01, 2.14e-6 * 7000 * 60 - 0.01], rel=1e-3
    )
    assert ["outside-calibration" in flags.split() for flags in results["flags"]] == [False, True]


def test_a_state_that_lacks_a_liquid_is_not_given_a_cruder_equation():
    found, [problem], _ = calibrated(
        FALLING, toluene=rows("toluene", [(300, 20), (300, 60)], fall), decane=rows("decane", [(300, 20)], fall)
    )
    assert ([each.p for each in found], problem.code) == ([20e6], "calibration-fit")


def test_three_calibrants_give_the_second_order_equation():
    def time(eta, rho, T, p):
        return np.roots([1e-16, 2e-9, 1e-5 - eta]).max() / (7720 - rho)

    [found], _, _ = calibrated(
        FALLING + 'fit = ["K_a", "K_b", "K_c"]',
        **{n: rows(n, [(300, 20)], time) for n in ("heptane", "decane", "dodecane")},
    )
    assert list(found.constants.values()) == pytest.approx([1e-5, 2e-9, 1e-16], rel=0.05)


def test_both_directions_of_a_hoeppler_ball_are_calibrated():
    eta, rho = known("water", 293.15)
    files = {
        "calibration/UB.toml": FALLING + 'fit = ["K_b", "K_b_return"]',
        "calibration/runs/a.csv": "sample,T [K],forward,return\nwater,293.15,50,55",
    }
    [found] = read_setup({name: text.encode() for name, text in files.items()}).instruments["ub"].calibrations
    assert list(found.constants.values()) == pytest.approx([eta / (7720 - rho) / t for t in (50, 55)])


def test_a_rolling_ball_gets_kappa_and_then_X():
    def time(eta, rho, T, p):
        X = 1 + 0.01 * (T**0.5 - 303.2**0.5) - 5e-4 * (p - 0.1)
        return (1e6 * eta * X / (7618.5 - rho) + 0.027) / 0.007

    states = [(T, p) for T in (303.2, 333.2, 363.2) for p in (0.1, 20, 40, 60)]
    [found], _, files = calibrated(
        FALLING.replace("falling-body", "rolling-ball").replace("7720", "7618.5"),
        **{n: rows(n, states, time) for n in ("octane", "dodecane")},
    )
    assert [found.constants[f"kappa[{i}]"] for i in (0, 1)] == pytest.approx([-0.027e-6, 0.007e-6], rel=1e-3)
    run = "# instrument: UB\n# components: decane\nT [K],p [MPa],t\n" + rows("decane", [(320, 30)], time)
    assert Lab(run, files).point.eta_mPa_s == pytest.approx(1e3 * next(known("decane", 320, 30)), rel=1e-3)


def history(*entries):
    return {
        "calibration/UB.toml": 'kind = "capillary"\n'
        + "".join(f'[[calibration]]\nk1 = "{k1} mm^2/s^2"\n{more}\n' for k1, more in entries)
    }


def dated(date, files, T=298.15):
    return Lab(f"{OIL}# date: {date}\nT [K],t\n{T},1000", files)


TWO = history((0.001, "valid_from = 2025-01-01\nvalid_until = 2025-12-31"), (0.00101, "valid_from = 2026-02-01"))


@pytest.mark.parametrize(
    ("date", "nu", "codes"),
    [
        ("2025-06-01", [1.0], []),
        ("2026-01-31", [1.0], ["calibration-expired"]),
        ("2026-02-01", [1.01], []),
        ("2024-12-31", [], ["no-calibration"]),
        ("", [], ["ambiguous-calibration"]),
    ],
)
def test_the_runs_date_picks_the_calibration(date, nu, codes):
    lab = dated(date, TWO)
    assert (lab.results.nu_mm2_s.tolist(), lab.codes) == (nu, codes)


def test_drift_is_the_change_from_the_calibration_before():
    calibrated = read_setup({name: text.encode() for name, text in TWO.items()}).instruments["ub"]
    instrument, found = calibrated.instrument, calibrated.calibrations
    assert drift(instrument, found, found[0]) is None and drift(instrument, found, found[1]).change == pytest.approx(
        0.01
    )


def test_a_faulty_recalibration_spoils_only_its_own_period():
    files = history((0.001, "valid_from = 2025-01-01"), (0.002, "valid_from = 2026-02-01\nk2 = 5"))
    assert dated("2025-06-01", files).point.nu_mm2_s == 1 and dated("2026-06-01", files).results.empty


def test_a_recalibration_at_one_temperature_replaces_only_that_one():
    files = history(
        (0.001, 'temperature = "300 K"'),
        (0.002, 'temperature = "320 K"'),
        (0.003, 'temperature = "320 K"\nvalid_from = 2026-01-01'),
    )
    assert [dated("2026-06-01", files, T).point.nu_mm2_s for T in (300, 305, 320, 330)] == [1, 1.5, 3, 3]
    assert dated("", files, 300).point.nu_mm2_s == 1 and dated("", files, 320).results.empty


def test_two_entries_for_one_state_and_date_are_refused():
    assert dated("", history((0.001, ""), (0.002, ""))).codes == ["no-calibration"]


def test_the_labs_density_table_comes_before_built_in_tait_and_after_a_measurement():
    table = "# components: heptane\nT [K],density [kg/m3]\n290,690\n300,680\n310,670"
    lab = Lab(
        "# instrument: UB\n# components: heptane\nT [K],density [kg/m3],t\n295,,118\n300,681,113\n330,,88",
        {"calibration/densities/a.csv": table},
    )
    assert lab.results.density_source.tolist() == ["lab table (Tait)", "measured", "built-in Tait"]
    assert lab.results.rho_kg_m3[:2].tolist() == pytest.approx([685, 681])


def test_new_runs_in_a_shared_folder_do_not_change_older_results():
    entry = '[[calibration]]\nvalid_from = {}\nruns = ["runs/*"]\n'
    run = "sample,date,T [K],nu [cSt],t\nstandard,{},298.15,1,{}"
    files = {
        "calibration/UB.toml": 'kind = "capillary"\n' + entry.format("2025-01-02") + entry.format("2026-02-01"),
        "calibration/runs/old.csv": run.format("2025-01-01", 1000),
        "calibration/runs/new.csv": run.format("2026-01-30", 800),
    }
    assert [dated(date, files).point.nu_mm2_s for date in ("2025-06-01", "2026-06-01")] == pytest.approx([1, 1.25])
    files["calibration/UB.toml"] = 'kind = "capillary"\n' + entry.format("2025-01-02")
    assert any("entry of its own" in problem.message for problem in dated("2025-06-01", files).problems)
