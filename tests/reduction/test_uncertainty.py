import GTC
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from tests.helpers import HEAD, OIL, PLAIN, Lab

TIMES = [40.11, 40.02, 40.07, 39.95]
STATED = 'u_t = "0.02 s"\nu_density = "0.3 kg/m^3"\n'
BODY = 'body_density = "7720 kg/m^3"\nu_body_density = "15 kg/m^3"\n'
# For each kind: its file, its constants as (value, u), their correlation, and the equation in SI.
CASES = {
    "capillary": (
        'k1 = "0.03 mm^2/s^2"\nu_k1 = "0.2 %"\nk2 = "2.5 mm^2"\nu_k2 = "0.1 mm^2"\ncorrelation = { "k1 k2" = 0.8 }',
        [(3e-8, 6e-11), (2.5e-6, 1e-7)],
        0.8,
        lambda a, b, t, rho, body: (a * t - b / t) * rho,
    ),
    "falling-body": (
        (
            'K_a = "-0.02 mPa*s"\nu_K_a = "0.004 mPa*s"\nK_b = "0.003 mPa*cm^3/g"\nu_K_b = "0.4 '
            '%"\ncorrelation = { "K_a K_b" = -0.9 }'
        ),
        [(-2e-5, 4e-6), (3e-9, 1.2e-11)],
        -0.9,
        lambda a, b, t, rho, body: a + b * (body - rho) * t,
    ),
    "rolling-ball": (
        (
            'kappa = [-0.027, 0.007]\nu_kappa = [0.001, "0.3 %"]\nX = { "1" = 1.1, '
            '"t^0.5" = -0.02 }\ncorrelation = { "kappa[0] kappa[1]" = -0.5 }'
        ),
        [(-0.027e-6, 1e-9), (0.007e-6, 2.1e-11)],
        -0.5,
        lambda a, b, t, rho, body: (a + b * t) / (1.1 - 0.02 * t**0.5) * (body - rho),
    ),
}


def reduced(kind):
    instrument = f'kind = "{kind}"\n{STATED}{BODY * (kind != "capillary")}[[calibration]]\n{CASES[kind][0]}'
    return Lab(
        f"{OIL}# T: 300 K\n# density: 800 kg/m3\nt\n" + "\n".join(map(str, TIMES)), {"calibration/UB.toml": instrument}
    ).point


@pytest.mark.parametrize("kind", CASES)
def test_propagation_agrees_with_gtc(kind):
    _, constants, correlation, equation = CASES[kind]
    a, b = (GTC.ureal(*each, independent=False) for each in constants)
    GTC.set_correlation(correlation, a, b)
    rho = GTC.ureal(800, 0.3)
    eta = equation(a, b, GTC.type_a.estimate(TIMES) + GTC.ureal(0, 0.02), rho, GTC.ureal(7720, 15))
    point = reduced(kind)
    assert [point.eta_mPa_s, point.u_eta_mPa_s] == pytest.approx([1e3 * eta.x, 1e3 * eta.u], rel=1e-6)
    assert point.u_nu_mm2_s == pytest.approx(1e6 * (eta / rho).u, rel=1e-6)
    assert point.dof_eta == pytest.approx(eta.df, abs=0.006)
    assert point.U_eta_mPa_s == pytest.approx(1e3 * eta.u * GTC.reporting.k_factor(eta.df), rel=1e-6)


@pytest.mark.parametrize("kind", CASES)
def test_propagation_agrees_with_monte_carlo(kind):
    _, constants, r, equation = CASES[kind]
    rng, (means, u), n = np.random.default_rng(1), np.array(constants).T, 200_000
    a, b = (means + u * rng.multivariate_normal([0, 0], [[1, r], [r, 1]], n)).T
    t = rng.normal(np.mean(TIMES), np.std(TIMES, ddof=1) / 2, n) + rng.normal(0, 0.02, n)
    assert reduced(kind).u_eta_mPa_s == pytest.approx(
        1e3 * equation(a, b, t, rng.normal(800, 0.3, n), rng.normal(7720, 15, n)).std(), rel=0.01
    )


def water(T):
    return 1e6 * PropsSI("V", "T", T, "P", 101325, "Water") / PropsSI("D", "T", T, "P", 101325, "Water")


def test_a_reference_liquids_uncertainty_is_not_averaged_away_over_its_runs():
    runs = "".join(f"{T},{water(T) / 0.003}\n" for T in (288.15, 298.15, 313.15, 333.15))
    files = {
        "calibration/UB.toml": 'kind = "capillary"\n[[calibration]]\nruns = ["water.csv"]\nu_reference = "0.4 %"',
        "calibration/water.csv": f"# components: water\nT [K],t\n{runs}",
    }
    point = Lab(f"{OIL}T [K],t1,t2\n300,250,250", files).point
    assert [point.nu_mm2_s, point.u_nu_mm2_s] == pytest.approx([0.75, 0.75 * 0.004], rel=1e-4)


def test_what_was_never_stated_is_missing_not_invented():
    point = Lab(f"{OIL}T [K],t\n300,200").point
    assert np.isnan(point.u_nu_mm2_s) and point.u_missing == "calibration; repeats; timer; temperature; pressure"


def test_temperature_pressure_and_composition_count_through_the_samples_own_slopes():
    def ln_nu(x, T, p):
        return 0.8 * x + 2000 / T - 6 + 0.01 * p

    states = [(x, T, p) for x in (0, 0.3, 0.6, 1) for T in (290, 300, 310) for p in (1, 10, 20)]
    run = HEAD + "x1,T [K],p [MPa],t\n" + "\n".join(f"{x},{T},{p},{200 * np.exp(ln_nu(x, T, p))}" for x, T, p in states)
    lab = Lab(run, {"calibration/UB.toml": 'u_T = "0.1 K"\nu_p = "0.2 MPa"\nu_x = 0.002\n' + PLAIN})
    [(_, point)] = lab.results.query("x1 == 0.3 and T_K == 300 and p_MPa == 10").iterrows()
    assert point.u_nu_mm2_s / point.nu_mm2_s == pytest.approx(
        np.linalg.norm([2000 / 300**2 * 0.1, 0.01 * 0.2, 0.8 * 0.002]), rel=1e-6
    )


def test_a_lone_point_takes_its_slope_from_reference_data():
    point = Lab(
        "# instrument: UB\n# components: water\nT [K],t\n298.15,178.5",
        {"calibration/UB.toml": 'u_T = "0.1 K"\n' + PLAIN},
    ).point
    assert point.u_nu_mm2_s / point.nu_mm2_s == pytest.approx(np.log(water(298.1) / water(298.2)), rel=0.01)


def test_a_deviation_shares_the_calibration_with_its_end_points():
    times = {0: [178.5, 178.6, 178.4], 0.4: [500.1, 500.4, 500.2], 1: [275.0, 275.2, 275.1]}
    run = (
        HEAD + "x1,T [K],t1,t2,t3\n" + "\n".join(f"{x},298.15,{','.join(map(str, each))}" for x, each in times.items())
    )
    [(_, ours)] = Lab(run, {"calibration/UB.toml": PLAIN + 'u_k1 = "1 %"'}).deviations.iterrows()
    k1 = GTC.ureal(0.005, 5e-5)
    nu = {x: k1 * GTC.type_a.estimate(each) for x, each in times.items()}
    delta, energy = (
        nu[0.4] - 0.4 * nu[1] - 0.6 * nu[0],
        8.314462618 * 298.15 * (GTC.log(nu[0.4]) - 0.4 * GTC.log(nu[1]) - 0.6 * GTC.log(nu[0])),
    )
    assert [ours.delta_nu_mm2_s, ours.u_delta_nu_mm2_s, ours.u_dGE_J_mol] == pytest.approx(
        [delta.x, delta.u, energy.u], rel=1e-6
    )
