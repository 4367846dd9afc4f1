"""Relative viscosities, and what is derived from those of polymer solutions."""

import numpy as np
import pytest
from GTC import log, type_b, ureal
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import PLAIN, SHARED, Lab, needs_shared

HEAD = "# instrument: UB\n# T: 25 °C\n# solute: polystyrene\n# solvent: toluene\n"
PEG_CONSTANTS = '["PEG 20000"]\nmark_houwink = [{ solvent = "water", T = "30 °C", K = "0.0125 mL/g", a = 0.78 }]\n'


def run(times, head=HEAD):
    """Return a run file with two timings about each concentration's flow time."""
    return head + "c [g/dL],t1,t2\n" + "".join(f"{c},{t - 0.05:.6f},{t + 0.05:.6f}\n" for c, t in times.items())


def by_huggins(intrinsic=0.8, k=0.35, blank=200.0, concentrations=(0, 0.3, 0.5, 0.7, 0.9)):
    """Return the flow time at each concentration in g/dL, by Huggins's equation."""
    return {c: blank * (1 + intrinsic * c + k * (intrinsic * c) ** 2) for c in concentrations}


def findings(lab):
    return [code for code in lab.codes if code != "far-from-reference"]


@needs_shared
def test_the_real_peg_series_gives_the_listed_values():
    table = (SHARED / "field/tables/peg_in_water_30C.csv").read_text("utf-8")
    lab = Lab(
        "# instrument: UB\n# solute: PEG 20000\n# solvent: water\n" + table,
        {"calibration/compounds.toml": PEG_CONSTANTS},
    )
    listed = {"huggins": (41.631, 0.279), "kraemer": (41.060, 0.169)}
    listed |= {"schulz-blaschke": (41.947, 0.227), "martin": (41.773, 0.251)}
    for method, expected in listed.items():
        assert lab.derived[lab.derived.method == method].value.tolist() == pytest.approx(expected, abs=6e-4)
    assert lab.value("intrinsic_viscosity", "huggins").u == pytest.approx(1.7, abs=0.05)
    for method, expected in (("solomon-ciuta", 39.238), ("billmeyer", 38.578)):
        assert lab.value("intrinsic_viscosity", method, c_g_dL=1.8).value == pytest.approx(expected, abs=6e-4)
    masses = lab.derived[lab.derived.quantity == "molar_mass"]
    assert dict(zip(masses.method, masses.value.round(), strict=True)) == {
        "mark-houwink": 32812,
        "mark-houwink (kraemer)": 32236,
    }
    assert findings(lab) == []


def test_the_worked_single_point_examples():
    lab = Lab(run({0: 200, 0.5: 290}))
    expected = {("reduced_viscosity", "nu/nu0"): 90.0, ("inherent_viscosity", "nu/nu0"): 74.31}
    expected |= {("intrinsic_viscosity", "billmeyer"): 78.23, ("intrinsic_viscosity", "solomon-ciuta"): 79.21}
    assert {key: round(lab.value(*key).value, 2) for key in expected} == expected
    assert "huggins" not in set(lab.derived.method)
    assert Lab(run({0: 200, 0.5: 310})).value("k_value", "fikentscher").value == pytest.approx(66.33, abs=0.005)


def test_the_blank_is_shared_by_the_series_as_gtc_finds():
    times = by_huggins()
    lab = Lab(run(times), {"calibration/UB.toml": PLAIN + 'u_k1 = "2 %"\n'})
    t = {c: ureal(time, 0.05, 1) for c, time in times.items()}
    c = [per_decilitre / 100 for per_decilitre in t if per_decilitre > 0]
    ratios = [time / t[0] for per_decilitre, time in t.items() if per_decilitre > 0]
    expected = type_b.line_fit(c, [(ratio - 1) / at for ratio, at in zip(ratios, c, strict=True)]).intercept
    intrinsic = lab.value("intrinsic_viscosity", "huggins")
    assert (intrinsic.value, intrinsic.u) == pytest.approx((80.0, expected.u), rel=1e-5)
    assert lab.results.u_eta_rel[1:].tolist() == pytest.approx([ratio.u for ratio in ratios], rel=1e-5)
    assert lab.value("inherent_viscosity", "nu/nu0", c_g_dL=0.5).u == pytest.approx((log(ratios[1]) / c[1]).u, rel=1e-5)


def test_an_error_that_moves_both_axes_of_a_line_is_propagated_as_gtc_finds():
    """Schulz and Blaschke plot η_sp/c against η_sp. The times are off the line, but by less than their errors."""
    times = {c: time + miss for (c, time), miss in zip(by_huggins().items(), (0, 0.3, -0.4, 0.5, -0.2), strict=True)}
    lab = Lab(HEAD + "c [g/dL],t1,t2\n" + "".join(f"{c},{t - 2:.6f},{t + 2:.6f}\n" for c, t in times.items()))
    t = {c: ureal(time, 2, 1) for c, time in times.items()}
    specific = {c / 100: time / t[0] - 1 for c, time in t.items() if c > 0}
    intercept, slope = type_b.line_fit(list(specific.values()), [eta_sp / c for c, eta_sp in specific.items()]).a_b
    for quantity, expected in (("intrinsic_viscosity", intercept), ("schulz_blaschke_k", slope / intercept)):
        row = lab.value(quantity, "schulz-blaschke")
        assert (row.value, row.u) == pytest.approx((expected.x, expected.u), rel=1e-6)


def test_the_error_of_the_stock_does_not_average_out():
    exact = HEAD + "c [g/dL],t\n" + "".join(f"{c},{t}\n" for c, t in by_huggins().items())
    lab = Lab(exact, {"lab.toml": '[uncertainty]\nu_concentration = "0.5 %"\n'})
    intrinsic = lab.value("intrinsic_viscosity", "huggins")
    assert intrinsic.u == pytest.approx(0.4) and intrinsic.u_missing == "blank"


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.5, 1.0), st.floats(0.25, 0.4), st.floats(200, 900))
def test_an_exact_series_gives_back_its_constants(intrinsic, k, blank):
    lab = Lab(run(by_huggins(intrinsic, k, blank)))
    assert lab.derived[lab.derived.method == "huggins"].value.tolist() == pytest.approx([100 * intrinsic, k], rel=1e-5)


def test_scattered_temperatures_are_moved_before_they_are_divided():
    """Toluene's ν falls by 1.05 % a kelvin, so the ratio as logged is 0.2 % too large."""
    head = HEAD.replace("# T: 25 °C\n", "# T_set: 25 °C\n")
    lab = Lab(head + f"c [g/dL],T [°C],t\n0,25.1,{200 * (1 - 0.00105)}\n0.5,24.9,{300 * (1 + 0.00105)}\n")
    assert lab.results.eta_rel[1] == pytest.approx(1.5, rel=2e-4)


def test_the_blank_is_that_of_the_same_tube_and_nearest_day():
    def blank(t, instrument, date):
        return f"# instrument: {instrument}\n# T: 25 °C\n# solvent: toluene\n# date: {date}\nt1,t2\n{t},{t + 0.1}\n"

    files = {"raw_data/old.csv": blank(190, "UB", "2026-01-02"), "raw_data/near.csv": blank(199.95, "UB", "2026-03-01")}
    files |= {"raw_data/other.csv": blank(210, "UC", "2026-03-02"), "calibration/UC.toml": PLAIN}
    lab = Lab(run({0.5: 300}, HEAD + "# date: 2026-03-02\n"), files)
    assert lab.results.eta_rel.dropna().tolist() == [1.5] and "near.csv" in lab.problem("assumed").message


def test_a_missing_blank_is_named():
    lab = Lab(run({0.3: 250, 0.5: 300}))
    assert lab.derived.empty and "no blank of toluene at 298.15 K" in lab.problem("no-blank").message


def test_lots_are_not_extrapolated_together():
    rows = "blank,0,200\nlot 1,0.498,290\nlot 2,0.502,320\nlot 3,0.35,270\n"
    assert "huggins" not in set(Lab(HEAD + "sample,c [g/dL],t\n" + rows).derived.method)
    series = "".join(f"{lot},{c},{t}\n" for lot, i in (("A", 0.8), ("B", 0.6)) for c, t in by_huggins(i).items() if c)
    lab = Lab(HEAD + "sample,c [g/dL],t\nblank,0,200\n" + series)
    assert [lab.value("intrinsic_viscosity", "huggins", sample=lot).value for lot in "AB"] == pytest.approx([80, 60])


def test_numbered_dilutions_are_one_series():
    rows = "".join(f"S{i},{c},{t}\n" for i, (c, t) in enumerate(by_huggins().items()))
    assert Lab(HEAD + "sample,c [g/dL],t\n" + rows).value("intrinsic_viscosity", "huggins").value == pytest.approx(80)


def test_a_ratio_outside_the_usable_range_and_lines_that_do_not_meet_are_warnings():
    assert findings(Lab(run(by_huggins()))) == []
    dilute = Lab(run(by_huggins(concentrations=(0, 0.05, 0.3, 0.6))))
    assert findings(dilute) == ["outside-usable-range"] and "1.041" in dilute.problem("outside-usable-range").message
    steep = Lab(run(by_huggins(0.45, 1.8)))
    assert (
        findings(steep) == ["methods-disagree"] and "disagree" in steep.value("intrinsic_viscosity", "huggins").status
    )


def test_measured_densities_enter_the_ratio_only_if_the_whole_series_has_them():
    rows = "c [g/dL],rho [g/cm3],t\n0,0.862,200\n0.5,0.863,300\n0.7,{},340\n"
    assert Lab(HEAD + rows.format(0.8634)).results.eta_rel[1] == pytest.approx(1.5 * 863 / 862)
    assert Lab(HEAD + rows.format("")).results.eta_rel[1] == 1.5


def test_constants_for_another_temperature_give_no_molar_mass():
    head = HEAD.replace("polystyrene", "PEG 20000").replace("toluene", "water")
    lab = Lab(run(by_huggins(), head), {"calibration/compounds.toml": PEG_CONSTANTS})
    assert "molar_mass" not in set(lab.derived.quantity) and "298.15 K" in lab.problem("not-derived").message


def test_a_series_at_several_temperatures_has_a_fit_for_each_concentration():
    rows = "".join(
        f"{c},{T},{t * np.exp(1100 / T - 3.6)}\n" for T in (293.15, 303.15, 313.15) for c, t in by_huggins().items()
    )
    lab = Lab(HEAD.replace("# T: 25 °C\n", "") + "c [g/dL],T [K],t\n" + rows, {"lab.toml": ""})
    assert sorted(set(lab.fits[lab.fits.model == "andrade"].c_g_dL)) == [0, 0.3, 0.5, 0.7, 0.9]
    assert not {"no-end-point", "missing-constant", "too-few-points"} & {problem.code for problem in lab.problems}


def test_lots_are_kept_apart_and_unlabelled_ones_get_a_warning():
    first = by_huggins(0.8)
    second = by_huggins(0.6, concentrations=(0, 0.4, 0.6, 0.8))
    lab = Lab(run(first, HEAD + "# lot: 4\n"), {"raw_data/b.csv": run(second, HEAD + "# Batch no.: 5\n")})
    by_lot = [lab.value("intrinsic_viscosity", "huggins", sample=lot).value for lot in ("lot 4", "batch 5")]
    assert by_lot == pytest.approx([80, 60])
    pooled = Lab(run(first), {"raw_data/b.csv": run(second)})
    assert "different lots" in pooled.problem("repeats-disagree").message
