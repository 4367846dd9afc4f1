"""Which points are the same liquid, and which mixtures are one series."""

import numpy as np
import pandas as pd
import pytest

from tests.collation.test_systems import OWN, values
from tests.helpers import Lab
from viscometry.reduction.liquids import same_liquid

ANDRADE = OWN | {"lab.toml": '[fit]\nmodels = ["andrade"]'}
POLYNOMIAL = OWN | {"lab.toml": '[fit]\nmodels = ["redlich-kister", "andrade"]\nredlich_kister_terms = 1'}
X, TEMPERATURES = (0, 0.2, 0.4, 0.6, 0.8, 1), (290, 300, 310)


def pure(rows):
    lines = (f"{label},{T},{np.exp(A + 1500 / T)}" for label, T, A in rows)
    return Lab(values("A", "\n".join(lines), "sample,T [K],viscosity [cP]"), ANDRADE)


def mixtures(*series):
    """Each series is a function from the number of the mixture and T to its label, and its A0."""
    lines = (
        f"{label(i, T)},{x},{T},{(1 + x) * np.exp(1500 / T - 5) + A0 * x * (1 - x)}"
        for label, A0 in series
        for i, x in enumerate(X, 1)
        for T in TEMPERATURES
    )
    return Lab(values("A + B", "\n".join(lines), "sample,x1,T [K],viscosity [cP]"), POLYNOMIAL)


def parameter(lab, name):
    fits = lab.fits.query("parameter == @name and property in ('eta_mPa_s', 'delta_eta_mPa_s')")
    return list(zip(fits["sample"], fits.value.round(7), strict=True))


@pytest.mark.parametrize("labels", [("aged", "fresh"), ("lot 1", "lot 2"), ("", "distilled")])
@pytest.mark.parametrize("offset", [0, 30])
def test_two_samples_of_one_compound_each_have_their_own_line(labels, offset):
    rows = [(labels[0], T, -5.0) for T in TEMPERATURES] + [(labels[1], T + offset, -4.9) for T in TEMPERATURES]
    assert parameter(pure(rows), "A") == [(labels[0], -5.0), (labels[1], -4.9)]


def test_labels_that_count_the_fillings_of_one_liquid_do_not_split_it():
    assert parameter(pure([(f"E{i}", T, -5) for i, T in enumerate(TEMPERATURES)]), "A") == [("", -5.0)]


def test_numbers_that_name_grades_do_not_count():
    assert pure([("PEG 200", 290, -5), ("PEG 400", 300, -4), ("PEG 600", 310, -3)]).fits.empty


def test_replicates_that_are_weighed_afresh_at_each_temperature_stay_together():
    lines = (
        f"M{i}{letter},{round(x + 0.002 * j * (0 < x < 1), 4)},{T},{1 + x}"
        for i, x in enumerate(X)
        for j, T in enumerate(TEMPERATURES)
        for letter in "ab"
    )
    lab = Lab(values("A + B", "\n".join(lines), "sample,x1,T [K],viscosity [cP]"), POLYNOMIAL)
    assert len(lab.analyses) == 2 and len(parameter(lab, "A0")) == 6


def test_the_case_of_a_label_does_not_matter():
    assert len(parameter(pure(zip(("Fresh", "fresh", "FRESH"), TEMPERATURES, [-5] * 3, strict=True)), "A")) == 1


@pytest.mark.parametrize(
    "label",
    [
        lambda i, T: f"M{i}",
        lambda i, T: "ABCDEF"[i - 1],
        lambda i, T: f"M{i}-{T}",
        lambda i, T: f"run {T}",
        lambda i, T: {1: "pure B", 6: "pure A"}.get(i, f"{20 * (i - 1)} %"),
    ],
)
def test_labels_that_number_the_mixtures_leave_one_series(label):
    lab = mixtures((label, -0.5))
    assert list(lab.analyses) == ["A + B"] and parameter(lab, "A0") == [("", -0.5)] * 3
    assert len(parameter(lab, "B")) == len(X)


@pytest.mark.parametrize("form", ["{name}", "{name} {i}"])
def test_two_series_of_one_pair_are_fitted_apart(form):
    lab = mixtures(
        (lambda i, T: form.format(name="Aged", i=i), -0.8), (lambda i, T: form.format(name="fresh", i=i), -0.5)
    )
    assert list(lab.analyses) == ["A + B (Aged)", "A + B (fresh)"]
    assert parameter(lab, "A0") == [("Aged", -0.8)] * 3 + [("fresh", -0.5)] * 3


def test_mixtures_take_the_end_point_of_their_own_sample():
    rows = "dry,0,300,1\ndry,0.5,300,2\ndry,1,300,4\nwet,1,300,5"
    lab = Lab(values("A + B", rows, "sample,x1,T [K],viscosity [cP]"), OWN)
    assert lab.deviations.delta_eta_mPa_s.tolist() == [-0.5]


def test_a_further_measure_of_composition_tells_liquids_apart(monkeypatch):
    points = pd.DataFrame({"x": [(1.0,)] * 3, "c": [0.2, 0.1, 0.2], "sample": "", "T": 300.0})
    monkeypatch.setattr(same_liquid, "COMPOSITION", ("x", "c"))
    assert same_liquid.liquids_of(points, np.zeros(3, dtype=int))["liquid"].tolist() == [1, 0, 1]


def test_a_compound_named_like_a_sample_keeps_its_end_points():
    files = {
        "raw_data/pure.csv": values("sample A", "1,300,4"),
        "raw_data/oil.csv": "sample,T [K],viscosity [cP]\nA,300,90",
        "calibration/compounds.toml": '["sample A"]\nmolar_mass = "100 g/mol"\n[B]\nmolar_mass = "50 g/mol"',
    }
    lab = Lab(values("sample A + B", "0,300,1\n0.5,300,2"), files)
    assert lab.deviations.delta_eta_mPa_s.tolist() == [-0.5] and list(lab.analyses) == ["A", "sample A", "sample A + B"]
