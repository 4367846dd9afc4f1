import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from viscometry.numerics.set_points import find_set_points
from viscometry.reduction.same_state import AXES


def set_points(name, values, series=None, tolerance=None):
    scale = 1e6 if name == "p" else 1
    series = np.zeros(len(values), dtype=int) if series is None else np.array(series)
    result = find_set_points(np.array(values) * scale, series, AXES[name], tolerance)
    return (result.nominal / scale).round(9).tolist(), bool(result.unclear.any())


@given(st.integers(0, 10**6), st.sampled_from("Tp"), st.integers(1, 20), st.integers(1, 6), st.integers(4, 12))
def test_scatter_never_splits_a_state_and_a_step_never_merges(seed, name, steps, states, liquids):
    start, step, scatter = (298.15, 1, 0.1) if name == "T" else (10, 2, 0.3)
    true = np.repeat(start + steps * step * np.arange(states), liquids)
    logged = (true + scatter * np.random.default_rng(seed).normal(size=len(true)).clip(-2.3, 2.3)).round(2)
    nominal, unclear = set_points(name, logged, np.tile(np.arange(liquids), states))
    assert len(set(nominal)) == states == len(set(zip(nominal, true, strict=True))) and not unclear
    assert nominal == pytest.approx(true, abs=2 * scatter)


@pytest.mark.parametrize(
    ("name", "values", "nominal"),
    [
        ("T", [298.12, 298.21, 298.09], [298.15] * 3),
        ("T", [299.97, 300.02, 310.04, 309.99], [300, 300, 310, 310]),
        ("T", [293.12, 298.21, 303.09], [293.15, 298.15, 303.15]),
        ("T", [313.2, 313.2, 313.2, 313.26], [313.2] * 4),
        ("T", [310.64, 310.68], [310.7] * 2),
        ("p", [19.7, 20.3, 39.9, 40.2], [20, 20, 40, 40]),
        ("p", [0.1, 1.02, 2.01, 3.05, 4.0], [0.1, 1, 2, 3, 4]),
    ],
)
def test_the_set_point_is_the_round_number_that_was_meant(name, values, nominal):
    assert set_points(name, values) == (nominal, False)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("T", [313.2, 333.2, 353.2]),
        ("T", [298.21]),
        ("T", [300, 300.5, 301, 301.5]),
        ("T", [298.15, 298.4]),
        ("T", [288.15, 288.45, 288.75, 289.05, 289.35, 289.65]),
        ("T", [285.13, 290.61, 303.37, 309.78]),
        ("p", [0.1, 0.5, 1, 2, 5]),
        ("p", [0.69, 5, 10]),
    ],
)
def test_values_that_are_set_points_already_stay_as_they_are(name, values):
    assert set_points(name, values) == (values, False)


def test_a_drifting_bath_is_unclear_and_keeps_its_values():
    ramp = np.arange(300, 304, 0.13).round(2).tolist()
    assert set_points("T", ramp) == (ramp, True)


def test_a_tolerance_decides_alone():
    assert set_points("T", [298.1, 298.2], tolerance=0.05) == ([298.1, 298.2], False)
    assert set_points("T", [297.2, 298.15, 299.1], tolerance=1.0) == ([298.15] * 3, False)
