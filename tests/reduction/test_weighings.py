"""Pycnometer weighings. All the readings are invented."""

import GTC
import pytest

from tests.helpers import HEAD, NO_MODELS, Lab
from viscometry.ingest.meaning.headings import interpret

TOP = "# instrument: UB\n# components: ethanol\n# T: 20 °C\n"
COLUMNS = "m empty [g],m water [g],m sample [g],t1 [s],t2 [s]\n20.0000,44.9250,39.7120,300.0,300.2\n"
RHO = 789.685  # by hand, with water at 998.207 and air at 1.199 kg/m³; 789.435 without buoyancy


@pytest.mark.parametrize(
    ("run", "defaults"),
    [
        (COLUMNS, ""),
        (COLUMNS.replace("m empty", "Pycnometer").replace("m water", "pycnometer + water"), ""),
        ("empty weight (g),water weight (g),sample weight (g),t\n20,44.925,39.712,300\n", ""),
        ("m_empty/g,m(H2O)/g,mass of pycnometer with liquid/g,t\n20,44.925,39.712,300\n", ""),
        ("m_empty [mg],m_water [g],m_sample [kg],t\n20000,44.925,0.039712,300\n", ""),
        ("# m empty: 20.0000 g\n# m water: 44.9250 g\n# m sample: 39.7120 g\nt [s]\n300\n301\n", ""),
        ("m empty [g],20\nm water [g],44.925\n\nm sample [g],t [s]\n39.712,300\n", ""),
        ("m sample [g],t\n39.712,300\n", 'm_empty = "20 g"\nm_water = "44.925 g"\nT = "20 °C"'),
        ("m sample [g],t\n39.712,300\n", '"m empty" = "20 g"\n"m water at 20 °C" = "44.925 g"'),
        ("m empty [g],m water [g],m sample [g],t\n0,24.925,19.712,300\n", ""),
    ],
)
def test_the_worked_example_reproduces_however_it_is_written(run, defaults):
    lab = Lab(TOP + run, {"raw_data/defaults.toml": defaults})
    assert lab.point["rho_kg_m3"] == pytest.approx(RHO, abs=1e-3)
    assert lab.point["density_source"] == "measured (pycnometer)"
    assert [each for each in lab.problems if each.code not in ("far-from-reference", "too-few-points")] == []


@pytest.mark.parametrize("heading", ["m ethanol [g]", "m water [g]", "sample", "sample 2", "pycnometer", "bottle 2"])
def test_other_headings_are_no_weighings(heading):
    assert not interpret(heading).field.startswith("m_")


def test_the_masses_of_components_stay_apart_from_the_weighings():
    both = Lab(HEAD + "T [°C],m1 [g],m2 [g],m empty [g],m water [g],m sample [g],t\n20,10,5,20,44.925,42,400\n")
    assert both.point["x1"] == pytest.approx(0.438866, abs=1e-5)
    assert both.point["rho_kg_m3"] == pytest.approx(22 / 24.925 * 997.008 + 1.199, abs=1e-3)
    pycnometer = {"raw_data/defaults.toml": 'm_empty = "20 g"\nm_water = "44.925 g"'}
    named = Lab(HEAD + "T [°C],m ethanol [g],m water [g],t\n20,10,5,400\n", pycnometer)
    assert (named.point["x1"], named.codes) == (both.point["x1"], [])
    unclear = Lab(HEAD + "T [°C],m ethanol [g],m water [g],m empty [g],m sample [g],t\n20,10,5,20,42,400\n")
    assert unclear.codes == ["ambiguous-column"]


@pytest.mark.parametrize(
    ("headings", "cells", "said"),
    [
        ("m empty [g],m sample [g]", "20,42", 'lack "m water"'),
        ("m water [g]", "44.9", 'lack "m empty" and "m sample"'),
        ("m empty [g],m water [g],m sample [g]", "20,44.9,", 'lack "m sample"'),
        ("m empty [g],m water [g],m sample [g]", "20,,42", 'lack "m water"'),
        ("m empty [g],m water [g],m sample [g]", "20,44.9,19.7", "no more than the empty"),
        ("m empty [g],m water [g],m sample [g]", "20,44.9,24.2", "They give 169"),
    ],
)
def test_weighings_that_give_no_density_are_never_silent(headings, cells, said):
    lab = Lab(f"{HEAD}T [°C],x1,{headings},t\n20,0.2,{cells},400\n")
    assert said in lab.problem("bad-value").message
    assert lab.point["density_source"].startswith("ideal")


def test_water_is_taken_at_the_temperature_of_its_own_weighing():
    table = "# m empty: 20 g\nT [°C],m sample [g],t\n20,39.712,300\n40,39.29,211\n"
    top = TOP.replace("# T: 20 °C\n", "")
    lab = Lab(f"{top}# m water: 44.925 g (20 °C)\n{table}")
    assert lab.results["rho_kg_m3"][1] == pytest.approx(19.29 / 24.925 * (998.207 / 1.0002 - 1.199) + 1.199, abs=1e-3)
    assert "guessed" not in lab.codes
    assert "293.15 to 313.15 K" in Lab(f"{top}# m water: 44.925 g\n{table}").problem("guessed").message


def test_one_weighing_of_the_sample_does_not_serve_several_liquids():
    lab = Lab(f"{HEAD}# T: 20 °C\n# m empty: 20 g\n# m water: 44.9 g\n# m sample: 42 g\nx1,t\n0.2,400\n0.4,450\n")
    assert lab.codes == ["passed-over-line"]
    assert lab.results["density_source"].str.startswith("ideal").all()


def test_the_budget_agrees_with_gtc():
    stated = {"lab.toml": NO_MODELS + '[uncertainty]\nu_m = "2 mg"\nu_T = "0.05 K"'}
    samples = [39.7120, 39.7135, 39.7101]
    rows = "".join(f"20,44.925,{each},300.{i}\n" for i, each in enumerate(samples))
    [analysis] = Lab(f"{TOP}m empty [g],m water [g],m sample [g],t\n{rows}", stated).analyses.values()
    empty, water = GTC.ureal(20, 0.002), GTC.ureal(44.925, 0.002)
    sample, air = GTC.type_a.estimate(samples) + GTC.ureal(0, 0.002), GTC.ureal(1.199, 0.05)
    rho_water = 998.207 * GTC.ureal(1, 1e-5) - 0.2064 * GTC.ureal(0, 0.05)
    rho = ((sample - empty) / (water - empty) * (rho_water - air) + air) * (1 - 1e-3 * GTC.ureal(0, 0.05))
    assert analysis.points["rho"][0] == pytest.approx(rho.x, abs=1e-3)
    assert analysis.points["u_rho"][0] == pytest.approx(rho.u / rho.x, rel=2e-3)
    assert "density" not in analysis.points["u_missing"][0]
    assert "density" in Lab(TOP + COLUMNS).point["u_missing"]


def test_weighed_densities_give_an_excess_volume():
    rows = "0,20,44.925,44.925,200.7\n0.2,,,43.41,610\n1,,,39.712,302\n"
    lab = Lab(f"{HEAD}# T: 20 °C\nx1,m empty [g],m water [g],m sample [g],t\n{rows}")
    rho = 23.41 / 24.925 * 997.008 + 1.199
    by_hand = 1e3 * ((0.2 * 46.068 + 0.8 * 18.015) / rho - 0.2 * 46.068 / RHO - 0.8 * 18.015 / 998.207)
    assert lab.deviations.filter(regex="^VE").iloc[:, 0].min() == pytest.approx(by_hand, abs=1e-3)


def test_a_second_pycnometer_does_not_inherit_the_water_of_the_first():
    table = "sample,m empty [g],m water [g],m sample [g],t\nA,20,44.925,39.712,300\n"
    table += "B,20.0002,,39.712,300\nC,21.5,,41.212,300"
    lab = Lab(f"# instrument: UB\n# T: 20 °C\n{table}")
    assert lab.results.rho_kg_m3.round().fillna(0).tolist() == [790, 790, 0] and lab.codes == ["bad-value"]


def test_a_remark_on_the_temperature_of_the_water_weighing_is_not_passed_over():
    head = "# instrument: UB\n# sample: A\n# m empty: 20 g\n# m water: 44.925 g\n# pycnometer calibrated at 20 °C\n"
    assert [Lab(f"{head}T [°C],m sample [g],t\n{T},38.85,200").codes for T in (20, 60)] == [[], ["guessed"]]


def test_published_densities_do_not_pass_for_measured_ones():
    densities = "# origin: literature: Smith (1990)\n# sample: A\nT [°C],density [kg/m3]\n25,930\n"
    lab = Lab("# instrument: UB\n# sample: A\nT [°C],t\n25,300", {"raw_data/d.csv": densities})
    assert lab.point.density_source == "" and lab.codes == ["unused-density"]


def test_headings_that_usually_mean_net_masses_get_a_warning():
    table = "empty weight [g],mass of water [g],mass of sample [g],t\n{},24.925,26,300"
    assert [Lab(f"# instrument: UB\n# sample: A\n# T: 20 °C\n{table.format(m)}").codes for m in (18, 0)] == [
        ["guessed"],
        [],
    ]
