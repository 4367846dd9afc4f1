import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import SHARED, needs_shared
from viscometry.numerics.arrays import levels
from viscometry.numerics.least_squares import LinearProblem, fit_linear, fit_log_linear, fit_nonlinear
from viscometry.numerics.smoothing import surface_weights

NONLINEAR = {
    "Misra1a": lambda b, x: b[0] * (1 - np.exp(-b[1] * x)),
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "Thurber": lambda b, x: np.polyval(b[3::-1], x) / np.polyval([*b[:3:-1], 1], x),
}


def certified(name):
    lines = (SHARED / "strd" / f"{name}.dat").read_text().splitlines()
    rows = [re.split(r"[\s=]+", line.strip())[1:] for line in lines[:60] if re.match(r"\s*[bB]\d+\s", line)]
    y, x = np.loadtxt(lines[60:]).T
    return np.array(rows, dtype=float).T, x, y


def assert_certified(solution, values, errors):
    assert solution.converged[0]
    np.testing.assert_allclose(solution.values[0], values, rtol=1e-7)
    np.testing.assert_allclose(solution.std_errors[0], errors, rtol=1e-4)


@needs_shared
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", NONLINEAR)
def test_nonlinear_fits_meet_nist(name, start):
    table, x, y = certified(name)
    assert_certified(fit_nonlinear(lambda b: NONLINEAR[name](b, x) - y, table[start], 20_000), *table[2:])


@needs_shared
def test_a_straight_line_meets_nist():
    table, x, y = certified("Norris")
    assert_certified(fit_linear(np.vander(x, 2, increasing=True), y), *table)


@needs_shared
@pytest.mark.parametrize("name", ["Pontius", "Filip"])
def test_polynomials_meet_nist(name):
    points, known = (pd.read_csv(SHARED / "strd" / f"{name}{end}.csv", comment="#") for end in ("", ".certified"))
    known = known[known.iloc[:, 0].str.match(r"[bB]\d")]
    solution = fit_linear(np.vander(points.x.to_numpy(float), len(known), increasing=True), points.y.to_numpy())
    assert_certified(solution, known.iloc[:, 1].astype(float), known.iloc[:, 2].astype(float))


def test_gum_example_h3_reproduces():
    t = np.array([21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511])
    b = -np.array([171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160]) / 1000
    fit, at_30 = fit_linear(np.vander(t - 20, 2, increasing=True), b), np.array([1, 10])
    (intercept, slope), errors, covariance = fit.values[0], fit.std_errors[0], fit.covariance[0]
    assert (round(intercept, 4), round(errors[0], 4), round(slope, 5), round(errors[1], 5)) == (
        -0.1712,
        0.0029,
        0.00218,
        0.00067,
    )
    assert round(covariance[0, 1] / errors.prod(), 3) == -0.930
    assert (round(at_30 @ fit.values[0], 4), round(np.sqrt(at_30 @ covariance @ at_30), 4)) == (-0.1494, 0.0041)


@given(st.integers(0, 10**6))
def test_groups_fitted_together_equal_numpy_fitting_each_alone(seed):
    rng = np.random.default_rng(seed)
    group = rng.permutation(np.repeat(np.arange(4), rng.integers(5, 9, 4)))
    design, y, columns = rng.normal(size=(len(group), 3)), rng.normal(size=len(group)), rng.integers(1, 4, 4)
    fit = LinearProblem.of(design, y, group).solve(columns)
    for g, k in enumerate(columns):
        rows = np.flatnonzero(group == g)
        np.testing.assert_allclose(fit.values[g, :k], np.linalg.lstsq(design[rows, :k], y[rows])[0], atol=1e-9)
        without_first = np.linalg.lstsq(design[rows[1:], :k], y[rows[1:]])[0]
        assert fit.left_out_residuals[rows[0]] == pytest.approx(design[rows[0], :k] @ without_first - y[rows[0]])
        assert np.isnan(fit.values[g, k:]).all()


def test_columns_that_cannot_be_told_apart_give_no_values():
    fit = fit_linear(np.array([[1.0, 2], [2, 4], [3, 6]]), np.array([1.0, 2, 3]))
    assert not fit.converged[0] and np.isnan(fit.values).all()


def test_relative_deviations_are_minimised_not_logarithms():
    y = np.array([1.0, 2.0])
    assert np.exp(fit_log_linear(np.ones((2, 1)), np.log(y), np.zeros(2, int)).values[0, 0]) == pytest.approx(
        1.5 / 1.25
    )


def test_a_slow_ramp_is_not_one_isotherm():
    ramp = 298 + 0.04 * np.arange(50)
    assert np.abs(levels(ramp, 0.05) - ramp).max() <= 0.1


def test_interpolation_is_exact_for_andrade_with_a_quadratic_in_pressure():
    T, p = (grid.ravel() for grid in np.meshgrid([290.0, 310, 330, 350], [0.1, 20, 40, 60]))
    weights, inside = surface_weights(T, p, (320, 30), (0.05, 0.05))
    assert inside and weights @ (1000 / T + 1e-4 * p**2) == pytest.approx(1000 / 320 + 0.09)
    assert not surface_weights(T, p, (360, 30), (0.05, 0.05))[1]


def test_one_large_group_among_many_small_ones_is_fitted_as_each_would_be_alone():
    rng = np.random.default_rng(0)
    group = rng.permutation(np.repeat(np.arange(101), [3] * 50 + [500] + [5] * 50))
    x, y = rng.normal(size=(2, len(group)))
    fit = fit_linear(np.column_stack([x, np.ones(len(x))]), y, group)
    for number in (0, 50, 100):
        rows = group == number
        line = np.polyfit(x[rows], y[rows], 1)
        assert fit.values[number] == pytest.approx(line)
        assert fit.residuals[rows] == pytest.approx(np.polyval(line, x[rows]) - y[rows])
