"""Calibration runs, samples and density tables whose T and p scatter about their set points."""

import numpy as np
import pytest

from tests.helpers import NO_MODELS, OIL, Lab
from tests.reduction.test_calibration import FALLING, calibrated, dated, history, known, rows

GRID = [(T, p) for T in (293.15, 313.15) for p in (20, 40)]


def fall(eta, rho, T, p):
    return (eta - 2e-5) / (2e-9 * (7720 - rho))


def logged(states, rng):
    return [(round(T + rng.normal(0, 0.1), 2), round(p + rng.normal(0, 0.3), 2)) for T, p in states]


def sample(liquid, states, files):
    """The lab, and the largest relative error of its results."""
    lab = Lab(f"# instrument: UB\n# components: {liquid}\nT [K],p [MPa],t\n{rows(liquid, states, fall)}", files)
    true = [1e3 * next(known(liquid, *state)) for state in states]
    return lab, np.abs(lab.results.sort_values("line").eta_mPa_s / true - 1).max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("states", [GRID, [(T, p) for T in (293.15, 294.15, 295.15) for p in (20, 22, 24)]])
def test_scatter_neither_splits_nor_merges_states_and_flags_no_run(states, seed):
    rng = np.random.default_rng(seed)
    found, problems, files = calibrated(
        FALLING, **{name: rows(name, logged(states, rng), fall) for name in ("toluene", "decane")}
    )
    assert np.array([(each.T, each.p / 1e6) for each in found]) == pytest.approx(np.array(states)) and not problems
    lab, error = sample("decane", logged(states, rng), files)
    assert error < 3e-4 and lab.codes == []


def test_an_entry_for_one_state_keeps_the_runs_that_scatter_about_it_and_not_the_next_steps():
    [found], _, _ = calibrated(
        FALLING + 'pressure = "20 MPa"',
        toluene=rows("toluene", [(300, 19.3), (300, 22.1)], fall),
        decane=rows("decane", [(300, 20.2), (300, 21.8)], fall),
    )
    assert sorted(each.p for each in found.residuals) == pytest.approx([19.3e6, 20.2e6])


def test_scatter_towards_an_isotherm_with_fewer_pressures_is_not_outside_but_a_step_is():
    files = calibrated(FALLING, **{name: rows(name, GRID[:3], fall) for name in ("toluene", "decane")})[2]
    flags = sample("nonane", [(293.3, 40.9), (293.15, 42), (292.15, 20)], files)[0].results.sort_values("line")["flags"]
    assert ["outside-calibration" in each.split() for each in flags] == [False, True, True]


def test_scatter_does_not_bring_in_the_dates_of_the_next_state():
    files = history(
        (0.001, 'temperature = "300 K"'),
        (0.001, 'temperature = "320 K"\nvalid_until = 2025-01-01'),
        (0.003, 'temperature = "320 K"\nvalid_from = 2026-01-01'),
    )
    labs = [dated(date, files, 300.2) for date in ("", "2025-06-01")]
    assert [(lab.point.nu_mm2_s, lab.codes) for lab in labs] == [(pytest.approx(1), [])] * 2


APART = {"toluene": rows("toluene", [(300, 20), (300, 40)], fall), "decane": rows("decane", [(300, 30)], fall)}


def test_liquids_that_never_meet_at_a_state_keep_K_a_with_a_warning():
    [found], [problem], files = calibrated(FALLING, **APART)
    assert found.constants == pytest.approx({"K_a": 2e-5, "K_b": 2e-9}, rel=0.01) and "same state" in problem.message
    assert sample("nonane", [(300, 30)], files)[1] < 3e-4


def test_K_b_alone_can_be_chosen_without_a_warning():
    found, problems, _ = calibrated(FALLING + 'fit = ["K_b"]', **APART)
    assert (len(found), problems) == (3, [])


def test_liquids_too_alike_to_give_K_a_are_warned_of():
    _, [problem], _ = calibrated(FALLING, **{n: rows(n, [(300, 20)], fall) for n in ("toluene", "octane")})
    assert "only K_b" in problem.message


def test_a_drifting_bath_is_an_unclear_state_until_the_lab_sets_a_tolerance():
    ramp = [(T, 20) for T in 300 + np.cumsum(np.random.default_rng(0).uniform(0.06, 0.2, 30)).round(2)]
    _, problems, files = calibrated(FALLING, toluene=rows("toluene", ramp, fall))
    assert "temperature_tolerance" in next(each for each in problems if each.code == "unclear-state").message
    assert Lab(None, files | {"lab.toml": f'{NO_MODELS}[systems]\ntemperature_tolerance = "0.3 K"'}).codes == []


def test_a_standard_logged_just_below_its_certificate_is_still_a_calibrant():
    files = {
        "calibration/compounds.toml": '[S3]\ncertificate = [{T = "20 °C", kinematic_viscosity = "4 cSt"}, '
        '{T = "40 °C", kinematic_viscosity = "2 cSt"}]',
        "calibration/UB.toml": 'kind = "capillary"\n[[calibration]]\nruns = ["s.csv"]',
        "calibration/s.csv": "sample,T [K],t\nS3,292.95,300",
    }
    share = (1 / 293.15 - 1 / 292.95) / (1 / 293.15 - 1 / 313.15)
    assert Lab(f"{OIL}T [K],t\n293.2,300", files).point.nu_mm2_s == pytest.approx(4 * 0.5**share)


@pytest.mark.parametrize("states", [GRID, GRID[:2], [(T, 20) for T in (293.15, 294.15, 295.15)]])
def test_a_scattered_density_table_covers_scattered_runs(states):
    rng = np.random.default_rng(2)
    table = "# components: toluene\nT [K],p [MPa],density [kg/m3]\n"
    table += rows("toluene", logged(states * 3, rng), lambda eta, rho, T, p: rho)
    edges = [(states[0][0] - 0.3, states[0][1] - 0.9), (states[-1][0] + 0.3, states[-1][1] + 0.9)]
    results = sample("toluene", edges, {"calibration/densities/a.csv": table})[0].results.sort_values("line")
    assert results.density_source.tolist() == ["lab table (Tait)"] * 2
    assert results.rho_kg_m3.tolist() == pytest.approx([list(known("toluene", *at))[1] for at in edges], rel=1e-3)


def test_a_built_in_tait_equation_holds_for_scatter_about_its_last_state():
    lab = Lab("# instrument: UB\n# components: tetradecane\nT [K],p [MPa],t\n393.5,60.9,250")
    assert lab.point.density_source == "built-in Tait"


def test_a_run_logged_midway_between_two_steps_costs_one_state_with_a_warning_and_no_wrong_value():
    rng, states = np.random.default_rng(3), [(T, p) for T in (293.15, 294.15, 295.15) for p in (20, 22, 24)]
    found, problems, files = calibrated(
        FALLING, **{name: rows(name, logged(states, rng), fall) for name in ("toluene", "decane")}
    )
    assert (len(found), {problem.code for problem in problems}) == (8, {"calibration-fit"})
    assert sample("decane", logged(states, rng), files)[1] < 3e-4
