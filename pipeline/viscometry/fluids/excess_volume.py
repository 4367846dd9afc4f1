"""The excess volume between the compositions at which it is known, with its uncertainty.

V^E = Q(x)·Σ x_i·x_j, as in a Redlich-Kister series, where Q is any smooth function: a Gaussian process with the
Matérn 5/2 covariance. Its size, the distance over which it changes and the scatter of the table are not known, so the
result is averaged over a grid of them, each weighted by how well it explains the table. A dense table is thus followed
closely, and a sparse or noisy one gives a large uncertainty. The grids are our choice.
"""

from itertools import product

import numpy as np

from viscometry.numerics.arrays import Array

_SIZES = 1e-6 * np.array([1.0, 3.0, 10.0])  # of Q, in m³/mol; ethanol + water has about 4 cm³/mol
_DISTANCES = (0.15, 0.3, 0.6, 1.2, 2.4)  # in mole fraction
_SCATTERS = (3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3)  # of a tabulated volume, relative
_USUAL_DENSITY = 1000.0  # kg/m³; it only turns relative errors into volumes


def _smooth_covariance(a: Array, b: Array, distance: float) -> Array:
    """Return the covariance of V^E between each composition of `a` and each of `b`, for a Q of size 1."""
    r = np.sqrt(5 * ((a[:, None] - b) ** 2).sum(axis=-1) / 2) / distance
    return np.outer(_pairs(a), _pairs(b)) * (1 + r + r**2 / 3) * np.exp(-r)


def _pairs(x: Array) -> Array:
    """Return Σ x_i·x_j over i < j."""
    return (1 - (x**2).sum(axis=-1)) / 2


def interpolate(table_x: Array, table_V_E: Array, x: Array, M: Array, u_pure: Array) -> tuple[Array, Array]:
    """Return V^E and its standard uncertainty at each row of `x`, in m³/mol.

    `table_V_E` has a row for each row of `x`, with the excess volumes at `table_x` at that point's T and p. `u_pure` is
    the relative uncertainty of the pure volumes that they were reckoned from; an error in those is linear in x.

    For V^E = −4·x1·x2 cm³/mol, which is −0.91 at x1 = 0.35:

    >>> x1 = np.linspace(0, 1, 11)
    >>> table_x, table_V_E = np.column_stack([x1, 1 - x1]), -4e-6 * x1 * (1 - x1)
    >>> V_E, u = interpolate(table_x, table_V_E[None], np.array([[0.35, 0.65]]), np.array([0.046, 0.018]), np.zeros(2))
    >>> print(f"{V_E[0]:.2e}")
    -9.10e-07
    """
    volumes = M / _USUAL_DENSITY
    linear = x * u_pure * volumes
    table_linear = table_x * u_pure * volumes
    trials = []
    for distance in _DISTANCES:
        among = _smooth_covariance(table_x, table_x, distance)
        towards = _smooth_covariance(x, table_x, distance)
        for size, scatter in product(_SIZES, _SCATTERS):
            noise = np.diag((scatter * table_x @ volumes) ** 2)
            root = np.linalg.cholesky(size**2 * among + table_linear @ table_linear.T + noise)
            whitened = np.linalg.solve(root, np.vstack([table_V_E, size**2 * towards + linear @ table_linear.T]).T)
            data, cross = np.hsplit(whitened, 2)
            prior = (size * _pairs(x)) ** 2 + (linear**2).sum(axis=1)
            ln_likelihood = -(data**2).sum(axis=0) / 2 - np.log(np.diag(root)).sum()
            trials.append((ln_likelihood, (data * cross).sum(axis=0), prior - (cross**2).sum(axis=0)))
    ln_likelihood, means, variances = np.moveaxis(np.array(trials), 1, 0)
    weights = np.exp(ln_likelihood - ln_likelihood.max(axis=0))
    mean = np.average(means, axis=0, weights=weights)
    return mean, np.sqrt(np.average(variances.clip(0) + (means - mean) ** 2, axis=0, weights=weights))
