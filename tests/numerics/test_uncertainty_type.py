"""`Uncertainty` against GTC, the GUM Tree Calculator."""

import GTC
import numpy as np
import pytest

from viscometry.numerics.uncertainty import Uncertainty, effective_dof

U_OWN, DOF = np.array([0.3, 0.1, 0.25, 0.2]), np.array([2.0, 5.0, np.inf, 3.0])
LOADINGS = np.array([[0.2, 0.0], [0.2, 0.1], [0.15, -0.1], [0.0, 0.3]])
WEIGHTS = np.array([1.0, -2.0, 0.5, 0.25])


@pytest.fixture
def errors():
    independent = Uncertainty.of(U_OWN, DOF)
    return Uncertainty(independent.variance, independent.dof_term, LOADINGS)


@pytest.fixture
def numbers():
    first, second = GTC.ureal(0, 1), GTC.ureal(0, 1)
    return [GTC.ureal(1, u, dof) + a * first + b * second for u, dof, (a, b) in zip(U_OWN, DOF, LOADINGS, strict=True)]


def assert_agrees(errors, number):
    assert float(errors.u) == pytest.approx(number.u, rel=1e-12)
    assert float(errors.dof) == pytest.approx(number.df, rel=1e-12)


def test_each_value_agrees_with_gtc(errors, numbers):
    for row, number in enumerate(numbers):
        assert_agrees(errors[row], number)
        assert_agrees(errors.scaled(WEIGHTS)[row], WEIGHTS[row] * number)


def test_a_weighted_sum_agrees_with_gtc(errors, numbers):
    assert_agrees(errors.weighted_sum(WEIGHTS), sum(w * number for w, number in zip(WEIGHTS, numbers, strict=True)))


def test_shared_errors_cancel_in_a_difference(errors, numbers):
    assert_agrees(errors[0] + errors[1].scaled(-1.0), numbers[0] - numbers[1])


def test_an_independent_error_can_be_added_on_either_side(errors, numbers):
    extra, expected = Uncertainty.of(0.4, 7), numbers[0] + GTC.ureal(0, 0.4, 7)
    assert_agrees(errors[0] + extra, expected)
    assert_agrees(extra + errors[0], expected)


def test_sums_by_group_agree_with_gtc(errors, numbers):
    sums = errors.sum_by_group(np.array([1, 0, 1, 0]))
    assert_agrees(sums[0], numbers[1] + numbers[3])
    assert_agrees(sums[1], numbers[0] + numbers[2])


def test_parts_agree_with_gtc_and_the_coverage_factor_takes_whole_degrees_of_freedom():
    total = Uncertainty.from_parts(zip(U_OWN, DOF, strict=True))
    expected = sum(GTC.ureal(0, u, dof) for u, dof in zip(U_OWN, DOF, strict=True))
    assert_agrees(total, expected)
    assert float(total.U) == pytest.approx(expected.u * GTC.reporting.k_factor(int(expected.df)), rel=1e-9)


def test_an_unknown_or_absent_error_has_infinitely_many_degrees_of_freedom():
    errors = Uncertainty.of(np.array([np.nan, 0.0]), 3)
    assert np.isnan(errors.u[0])
    assert errors.dof.tolist() == [np.inf, np.inf]


def test_effective_dof_leaves_out_unknown_parts():
    parts = [(np.array([0.3, np.nan, 0.3]), np.array([4, 0, 4]))]
    dof = effective_dof(np.array([0.5, 0.5, np.nan]), parts)
    np.testing.assert_allclose(dof, [(GTC.ureal(0, 0.3, 4) + GTC.ureal(0, 0.4)).df, np.inf, np.nan])
