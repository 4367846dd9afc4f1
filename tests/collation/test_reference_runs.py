"""Tubes with no constant. The readings are invented, but for those of PEG."""

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scripts.papers import SHARED
from tests.helpers import NO_MODELS, Lab, needs_shared
from viscometry.collation.tube_runs import TubeRun, find_reference_runs
from viscometry.lab.settings import Tolerance
from viscometry.reduction.density.files import Place
from viscometry.reduction.liquids.closeness import Liquid

TUBE = 'kind = "capillary"\nrelative = true\n[limits]\nshortest_time = "0 s"\n'
TOP = "# instrument: OW\n# T: 20 °C\n"
WATER = TOP + "# components: water\nt1,t2,t3\n119.9,120,120.1\n"
SAMPLE = TOP + "# sample: spirit\ndensity [kg/m3],t1,t2,t3\n789.4,179.8,180,180.2\n"
POLYMER = TOP + "# solute: polystyrene\n# solvent: {}\nc [g/dL],t1,t2\n0,100,100.2\n0.4,125,125.2\n0.8,154,154.2\n"


def lab_of(tube=TUBE, **runs):
    files = {f"raw_data/{name}.csv": text for name, text in runs.items()}
    return Lab(files={"calibration/OW.toml": tube, "lab.toml": NO_MODELS, **files})


def of(lab, name):
    return lab.results[lab.results["file"] == f"raw_data/{name}.csv"].iloc[0]


def test_ostwalds_example_reproduces_and_the_reference_run_measures_nothing():
    lab = lab_of(a=SAMPLE, w=WATER)
    sample, water = of(lab, "a"), of(lab, "w")
    assert sample["eta_mPa_s"] == pytest.approx(1.18812, abs=1e-5)
    assert sample["calibration"] == "OW, relative to water (raw_data/w.csv:5)"
    assert np.isnan([water["nu_mm2_s"], water["eta_mPa_s"]]).all() and "reference run" in water["calibration"]
    assert lab.codes == []
    nu = GTC.ureal(1, 0.0017) * GTC.type_a.estimate([179.8, 180, 180.2]) / GTC.type_a.estimate([119.9, 120, 120.1])
    assert sample["u_nu_mm2_s"] / sample["nu_mm2_s"] == pytest.approx(nu.u / nu.x, rel=1e-6)
    assert sample["dof_nu"] == pytest.approx(nu.df, rel=1e-3)


def test_the_reference_run_is_the_nearest_in_date_since_the_tube_last_changed():
    runs = {
        "a": "# date: 2026-03-10\n" + SAMPLE,
        "early": "# date: 2026-03-08\n" + WATER,
        "late": "# date: 2026-03-20\n" + WATER.replace("119.9,120,120.1", "89.9,90,90.1"),
    }
    assert "early" in of(lab_of(**runs), "a")["calibration"]
    mended = TUBE + "[[calibration]]\nvalid_from = 2026-01-01\n[[calibration]]\nvalid_from = 2026-03-09\n"
    assert of(lab_of(mended, **runs), "a")["eta_mPa_s"] == pytest.approx(1.18812 * 120 / 90, abs=1e-5)


@pytest.mark.parametrize("other", [WATER.replace("20 °C", "25 °C"), WATER.replace("water", "1-butanol")])
def test_without_a_known_liquid_at_that_state_the_missing_blank_is_named(other):
    lab = lab_of(a=SAMPLE, w=other)
    assert np.isnan(of(lab, "a")["nu_mm2_s"])
    assert any("no blank or reference run in it at 293.15 K" in p.message for p in lab.problems if "a.csv" in p.file)


def test_ratios_and_their_uncertainty_owe_nothing_to_the_reference_run():
    alone, helped = (lab_of(a=POLYMER.format("solvent Q"), **more) for more in ({}, {"w": WATER}))
    ratios = [lab.results[lab.results["c_g_dL"] > 0].sort_values("c_g_dL") for lab in (alone, helped)]
    assert ratios[0]["nu_mm2_s"].isna().all() and ratios[1]["nu_mm2_s"].notna().all()
    for each in ratios:
        assert each["eta_rel"].tolist() == pytest.approx([125.1 / 100.1, 154.1 / 100.1])
        assert each["u_eta_rel"].iloc[0] == pytest.approx(125.1 / 100.1 * np.hypot(0.1 / 125.1, 0.1 / 100.1))
    assert "no-blank" not in alone.codes


def test_a_solutions_own_blank_comes_before_water():
    results = lab_of(a=POLYMER.format("toluene"), w=WATER).results
    solution = results[results["c_g_dL"] == 0.4].iloc[0]
    assert "relative to toluene" in solution["calibration"] and "reference liquid" in solution["u_missing"]
    assert solution["nu_mm2_s"] == pytest.approx(0.588 / 0.8669 * 125.1 / 100.1, rel=0.005)  # handbook values, recalled


def test_hagenbach_seconds_are_taken_off_both_times():
    tube = TUBE + '[[calibration]]\nhagenbach = [["120 s", "0.9 s"], ["180 s", "0.4 s"]]\n'
    eta = of(lab_of(tube, a=SAMPLE, w=WATER), "a")["eta_mPa_s"]
    assert eta == pytest.approx(1.0016 * 789.4 * 179.6 / (998.207 * 119.1), abs=1e-5)


def test_a_relative_tube_refuses_a_constant():
    lab = lab_of(TUBE + '[[calibration]]\nk1 = "0.01 mm^2/s^2"\n', a=SAMPLE)
    assert 'Remove "k1"' in lab.problem("bad-settings").message


def test_blanks_that_disagree_are_flagged_by_their_times():
    lab = lab_of(a=POLYMER.format("solvent Q") + "# date: 2026-01-05\n0,110,110.1\n")
    assert "repeats-disagree" in lab.codes


@needs_shared
def test_the_real_peg_times_give_their_intrinsic_viscosity():
    table = (SHARED / "field/tables/peg_in_water_30C.csv").read_text()
    lab = lab_of(peg="# instrument: OW\n# solute: PEG 20000\n# solvent: water\n" + table)
    assert lab.value("intrinsic_viscosity", "huggins").value == pytest.approx(41.631, abs=1e-3)


def test_the_reference_run_is_not_missed_as_an_end_point():
    rows = "0,998.2,120\n0.5,883,200\n1,791.3,88.6\n"
    lab = lab_of(a=f"{TOP}# components: methanol + water\nx1,density [kg/m3],t\n{rows}")
    eta = [1.0016 * rho * t / (998.207 * 120) for rho, t in ((883, 200), (791.3, 88.6))]
    assert lab.deviations["delta_eta_mPa_s"].max() == pytest.approx(eta[0] - (eta[1] + 1.0016) / 2, abs=1e-4)
    assert [each for each in lab.problems if each.severity != "note"] == []


@given(st.lists(st.tuples(st.none() | st.integers(0, 9), st.floats(297.5, 299.5), st.integers(0, 3)), max_size=12))
def test_the_reference_runs_are_those_that_a_search_of_all_runs_finds(logged):
    def tube_run(row, day, T, file, is_standard):
        liquid = Liquid(("water" if is_standard else "ethanol",), (1.0,))
        return TubeRun(row, Place(f"{file}.csv", "", row), "OW", day, T, 1e5, liquid, 100.0, None, is_standard)

    runs = [tube_run(row, *values, is_standard=row % 3 > 0) for row, values in enumerate(logged)]
    references = find_reference_runs(runs, Tolerance(T=0.5, p=1e5))
    for sample in (run for run in runs if not run.is_standard):
        distances = {
            run: (
                run.place.file != sample.place.file,
                99 if None in (run.day, sample.day) else abs(run.day - sample.day),
            )
            for run in runs
            if run.is_standard and abs(run.T - sample.T) <= 0.5
        }
        nearest = {run for run in distances if distances[run] == min(distances.values())}
        assert set(references.get(sample.row, [])) == nearest
