import numpy as np
import pytest

from viscometry.models.dense_fluid.eyring_prsv_nrtl import nrtl
from viscometry.numerics.least_squares import fit_linear, fit_nonlinear


@pytest.mark.parametrize("rounding", [1.0, 1.1, 1.3, 1.7])
def test_rounding_error_does_not_move_a_parameter_that_lies_near_zero_in_a_flat_valley(rounding):
    """NRTL's energies in a nearly ideal mixture: the data fix their sum, and hardly their difference."""
    x1, optimum = np.linspace(0.1, 0.9, 9), np.array([10.0, 365.0])

    def model(g):
        return np.exp(nrtl(np.column_stack([x1, 1 - x1]), 300.0, *g, alpha=0.47))

    # Scatter that neither parameter can follow leaves the optimum where it is.
    slopes = np.column_stack([model(optimum + step) - model(optimum - step) for step in np.eye(2)])
    y = model(optimum) + fit_linear(slopes, 0.003 * np.cos(4 * np.pi * x1)).residuals
    solution = fit_nonlinear(lambda g: (rounding * model(g) - rounding * y) / rounding, np.array([100.0, 200.0]))
    assert solution.converged[0] and solution.std_errors[0, 0] > 200
    assert solution.values[0] == pytest.approx(optimum, abs=0.01)
