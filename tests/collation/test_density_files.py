"""Files of densities alone. All the readings are invented."""

from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import HEAD, PLAIN, Lab
from viscometry.workflow import runner
from viscometry.workflow.snapshot import Shard

RUN = HEAD + "x1,T [°C],t1 [s],t2 [s]\n0.2,25,502.1,502.3\n"
TOP = "# components: ethanol + water\nx1,T [°C],density [kg/m3]\n"
FILE = "raw_data/d.csv"
SALT = "# solute: sodium chloride\n# solvent: water\n# T: 25 °C\n"
BALL = 'kind = "falling-body"\nbody_density = "2200 kg/m^3"\n[[calibration]]\nK_b = "0.09 mPa*cm^3/g"\n'


def served(densities, run=RUN, **files):
    return Lab(run, {FILE: densities, **files})


@pytest.mark.parametrize(
    "densities",
    [
        TOP + "0.2,25,934.0\n0.4,25,890\n0.2,35,927\n",
        TOP + "0.20031,25,934.0\n",
        "# components: water + ethanol\n# sample: M2\nw1,T [K],rho [g/cm3],nD\n0.61003,298.15,0.934,1.357\n",
        "# components: ethanol + water\nx1,density at 25 °C [kg/m3],density at 35 °C [kg/m3]\n0.2,934,927\n",
        TOP.replace("density [kg/m3]", "m empty [g],m water [g],m sample [g]") + "0.2,25,20,45,43.41725\n",
    ],
)
def test_it_serves_the_run_of_the_same_liquid_and_state(densities):
    lab = served(densities)
    assert lab.point["rho_kg_m3"] == pytest.approx(934.0, abs=2e-3)
    assert lab.point["eta_mPa_s"] == pytest.approx(0.005 * 502.2 * 0.934, rel=1e-5)
    assert lab.point["density_source"].startswith("measured (") and FILE in lab.point["density_source"]
    assert [each.code for each in lab.problems if each.file == FILE and each.code != "unknown-column"] == [
        "density-file"
    ]


def test_a_falling_body_gets_the_density_that_it_needs():
    run, ball = "# instrument: FB\n# sample: oil\nT [°C],t\n20,61\n", {"calibration/FB.toml": BALL}
    assert Lab(run, ball).codes == ["density-needed"]
    lab = served("sample,T [°C],density [g/cm3]\nOil,20,1.18\n", run, **ball)
    assert (lab.point["eta_mPa_s"], lab.codes) == (pytest.approx(0.09 * 1.02 * 61), [])


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-0.2, 0.2), st.floats(-0.2, 0.2))
def test_a_density_is_moved_to_the_logged_temperature_within_its_uncertainty(of_run, of_density):
    def true(celsius):
        return 934 - 0.68 * (celsius - 25) - 0.001 * (celsius - 25) ** 2

    rows = "".join(f"0.2,{T:.3f},{true(round(T, 3)):.5f}\n" for T in (15, 25 + of_density, 35))
    [analysis] = served(TOP + rows, RUN.replace(",25,", f",{25 + of_run:.3f},")).analyses.values()
    rho, u = analysis.points["rho"][0], analysis.points["u_rho_source"][0]
    assert rho == pytest.approx(true(round(25 + of_run, 3)), abs=1e-3)
    assert u > 1e-4 * abs(of_run - of_density) or abs(of_run - of_density) < 0.01


def test_the_run_wins_over_the_file_and_the_file_over_a_table():
    table = {"calibration/densities/t.csv": TOP + "0.2,25,933.0\n"}
    assert served(TOP + "0.2,25,934\n", **table).point["rho_kg_m3"] == 934
    own = served(TOP + "0.2,25,934\n", RUN.replace("x1,", "density [kg/m3],x1,").replace("\n0.2", "\n940,0.2"))
    assert (own.point["rho_kg_m3"], own.point["density_source"], own.codes) == (940, "measured", ["densities-disagree"])


@pytest.mark.parametrize(
    ("densities", "said"),
    [
        (TOP + "0.203,25,934\n", "slightly different composition"),
        (TOP + "0.2,26,934\n", "is at 299.15 K"),
        ("# sample: aged\n" + TOP + "0.2,25,934\n", 'sample "aged"'),
    ],
)
def test_a_near_miss_serves_nothing_and_says_so(densities, said):
    lab = served(densities, "# sample: fresh\n" + RUN)
    assert lab.codes == ["near-density", "unused-density"]
    assert said in lab.problem("near-density").message
    assert lab.point["density_source"].startswith("ideal")


def test_an_unlabelled_run_takes_neither_of_two_samples():
    lab = served("# components: ethanol + water\nsample,x1,T [°C],density [kg/m3]\nold,0.2,25,934\nnew,0.2,25,935\n")
    assert "Label the run" in lab.problem("near-density").message


def test_densities_that_disagree_are_flagged_until_one_is_withdrawn():
    densities = TOP + "0.2,25,934\n0.2,25,943\n"
    lab = served(densities)
    assert (lab.point["rho_kg_m3"], lab.point["flags"]) == (938.5, "densities-disagree")
    lab = served(densities, **{"raw_data/exclusions.csv": "file,line,reason,by,date\nd.csv,4,slip,AB,2026-03-02\n"})
    assert (lab.point["rho_kg_m3"], lab.codes) == (934, [])


def test_a_corrected_copy_counts_in_place_of_its_original():
    rows = "0.2,25,{}\n0.4,25,890.13\n0.6,25,851.72\n0.8,25,816.35\n"
    lab = served(TOP + rows.format(943.21), **{"raw_data/d corrected.csv": TOP + rows.format(934.21)})
    assert (lab.point["rho_kg_m3"], lab.codes) == (934.21, ["duplicate-run"])


@pytest.mark.parametrize(
    "run",
    [
        TOP.replace("]\n", "],stopwatch\n") + "0.2,25,934,502.1\n",
        TOP.replace("]\n", "],relative viscosity\n") + "0.2,25,934,2.6\n",
        TOP + "0.2,25,934\n\nfirst go,second go\n502.1,502.3\n502.2,502.4\n",
    ],
)
def test_a_run_whose_times_are_not_understood_is_no_file_of_densities(run):
    lab = served(run)
    assert any(problem.severity == "error" and problem.is_question for problem in lab.problems)
    assert lab.point["density_source"].startswith("ideal")


def test_solutions_are_served_by_concentration_in_any_measure():
    run = f"# instrument: UB\n{SALT}m [mol/kg],t\n0,200.1\n0.5,205\n1,211\n"
    # 0.5 mol/kg at 1017.1 kg/m³ is 0.5 · 1.0171/(1 + 0.5 · 0.05844) = 0.4941 mol/L.
    water = {"raw_data/w.csv": "# components: water\nT [°C],density [kg/m3]\n25,997.04\n"}
    lab = served(f"{SALT}c [mol/L],density [kg/m3]\n0.4941,1017.1\n0.979,1036.2\n", run, **water)
    assert sorted(lab.results["rho_kg_m3"]) == [997.04, 1017.1, 1036.2]
    assert lab.results["eta_rel"].max() == pytest.approx(211 * 1036.2 / (200.1 * 997.04))


@pytest.mark.parametrize("heading", ["m [mol/kg]", "c [mol/L]", "c [g/dL]"])
def test_a_table_of_solutions_neither_pools_nor_lends_across_concentrations(heading):
    table = f"{SALT}{heading},density [kg/m3]\n0,997.05\n0.01,997.5\n0.02,997.9\n"
    run = f"# instrument: UB\n{SALT}{heading},t\n0,200\n0.01,200.3\n0.015,200.4\n0.02,200.5\n"
    results = Lab(run, {"calibration/densities/t.csv": table}).results.sort_values("t_s")
    from_table = results[results["density_source"].str.startswith("lab table")]
    assert dict(zip(from_table["t_s"], from_table["rho_kg_m3"].round(6), strict=True)) == {
        200: 997.05,
        200.3: 997.5,
        200.5: 997.9,
    }


def test_each_batch_is_reduced_once_with_only_the_densities_that_it_can_take():
    other = RUN.replace("ethanol + water", "heptane + octane")
    files = {"raw_data/a.csv": RUN, "raw_data/b.csv": other, FILE: TOP + "0.2,25,934\n"}
    shards = [Shard([name], {name: text.encode()}) for name, text in files.items()]
    with mock.patch.object(runner, "reduce_runs", wraps=runner.reduce_runs) as reduce:
        run = runner.run_stages({"calibration/UB.toml": PLAIN.encode()}, shards)
    batches = [(call.args[0].names, len(call.args[2])) for call in reduce.call_args_list]
    assert batches == [(["raw_data/a.csv"], 1), (["raw_data/b.csv"], 0), ([FILE], 1)]
    assert run.collation.points["rho"][0] == 934
