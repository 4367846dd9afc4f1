import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import QUICK, Lab

X = (0, 0.15, 0.3, 0.5, 0.7, 0.9, 1)
POINTS = [
    (x, T, round(200 * np.exp(1500 / T - 5 + 0.4 * x + x * (1 - x) * (2 - x)), 2))
    for x in X
    for T in (293.15, 303.15, 313.15)
]


def run(points, flipped=False):
    rows = "\n".join(f"{round(1 - x, 9) if flipped else x},{T},{t},{t + 0.1:.2f}" for x, T, t in points)
    return (
        f"# instrument: UB\n# components: {'7732-18-5 + Ethanol' if flipped else 'ethanol + water'}\nx1,T "
        f"[K],t1,t2\n{rows}"
    )


@settings(max_examples=20)
@given(
    st.permutations(POINTS),
    st.lists(st.integers(0, 3), min_size=21, max_size=21),
    st.lists(st.booleans(), min_size=4, max_size=4),
)
def test_neither_component_order_nor_the_split_over_files_matters(points, parts, flips):
    fixed = {
        "lab.toml": QUICK
        + '[systems]\ncomponent_order = ["ethanol + water"]\n[uncertainty]\nu_T = "0.1 K"\nu_x = 0.001'
    }
    files = {
        f"raw_data/{i}.csv": run([p for p, part in zip(points, parts, strict=True) if part == i], flips[i])
        for i in set(parts)
    }
    whole, split = Lab(run(POINTS), fixed), Lab(files=fixed | files)
    for name in ("results", "deviations", "fits"):
        a, b = (getattr(lab, name).drop(columns=["file", "line"], errors="ignore") for lab in (whole, split))
        pd.testing.assert_frame_equal(a, b, check_exact=True)


def test_the_earliest_run_sets_the_order_of_components():
    files = {
        "raw_data/a.csv": "# date: 2026-03-02\n" + run(POINTS[:9]),
        "raw_data/b.csv": "# date: 2026-01-02\n" + run(POINTS[9:], True),
    }
    assert set(Lab(files=files).results.system) == {"water + ethanol"}


def values(components, rows, header="x1,T [K],viscosity [cP]"):
    return f"# components: {components}\n{header}\n{rows}"


OWN = {
    "calibration/compounds.toml": (
        '[A]\nmolar_mass = "100 g/mol"\n[B]\nmolar_mass = "50 g/mol"\n[C]\nmolar_mass = "80 g/mol"'
    )
}


def test_deviations_by_hand():
    rows = "0,300,1,1.0\n1,300,4,0.8\n0.5,300,3,0.9"
    [(_, found)] = Lab(values("A + B", rows, "x1,T [K],viscosity [cP],density [g/cm3]"), OWN).deviations.iterrows()
    expected = {
        "delta_eta_mPa_s": 0.5,
        "delta_nu_mm2_s": 3 / 0.9 - 3,
        "delta_ln_eta": np.log(1.5),
        "VE_cm3_mol": 75 / 0.9 - 62.5 - 25,
    }
    expected["dGE_J_mol"] = 8.314462618 * 300 * np.log(3 * 75 / 0.9 / np.sqrt(4 * 125 * 50))
    assert found[list(expected)].tolist() == pytest.approx(list(expected.values()))


def test_excess_volume_needs_a_measured_density():
    assert Lab(run(POINTS)).deviations.VE_cm3_mol.isna().all()


def test_end_points_come_from_the_series_then_other_runs_then_a_fit_then_reference_data():
    def andrade(T):
        return np.exp(1000 / T - 3)

    files = {"raw_data/pure.csv": values("ethanol", "\n".join(f"1,{T},{andrade(T)}" for T in (290, 300, 320)))}
    files["lab.toml"] = '[fit]\nmodels = []\n[limits]\nreference = "90 %"'  # the invented ethanol is not to be flagged
    found = Lab(
        values("ethanol + water", f"1,290,{andrade(290)}\n" + "\n".join(f"0.5,{T},2" for T in (290, 300, 310, 330))),
        files,
    ).deviations
    assert [text.split(";")[0] for text in found.end_points] == [
        f"ethanol: {s}" for s in ("same series", "other runs", "own fit", "reference (CoolProp)")
    ]
    assert found.delta_eta_mPa_s[2] == pytest.approx(2 - andrade(310) / 2 - 0.69333 / 2, abs=1e-4)


def test_a_missing_end_point_gives_a_note_not_a_guess():
    lab = Lab(values("A + B", "0,300,1\n0.5,300,3"), OWN)
    assert lab.deviations.empty and "pure A" in lab.problem("no-end-point").message


def test_temperatures_within_the_tolerance_form_one_isotherm():
    rows = "0,298.14,1\n1,298.16,4\n0.5,298.15,3"
    assert len(Lab(values("A + B", rows), OWN).deviations) == 1
    assert Lab(
        values("A + B", rows), OWN | {"lab.toml": '[systems]\ntemperature_tolerance = "0.005 K"'}
    ).deviations.empty


def test_four_components_have_deviations():
    rows = "0.25,0.25,0.25,300,3\n1,0,0,300,1\n0,1,0,300,2\n0,0,1,300,3\n0,0,0,300,4"
    assert Lab(
        values("A + B + C + water", rows, "x1,x2,x3,T [K],viscosity [cP]"), OWN | {"lab.toml": ""}
    ).deviations.delta_eta_mPa_s.tolist() == [0.5]
