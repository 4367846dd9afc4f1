"""Grunberg–Nissan with the group contributions of Isdale, MacGillivray & Cartwright (1985), which are recalled.

Wang, Wang & Fan (2007, eqs 17 and 18) mix their estimates of the pure liquids in this way.
"""

from itertools import combinations

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.models.model import LogLinear, States
from viscometry.numerics.arrays import Array, mole_average

# isdale_priority is 2 for an alcohol and 1 for an acid. methyl_groups only breaks a tie between isomers.
CONSTANTS = {"isdale_sum": "", "isdale_priority": "", "methyl_groups": ""}
_CH3, _CH2, _BENZENE = -0.100, 0.096, 0.766


def _group_sum(compound: Compound) -> float:
    known = None
    if (n := compound.alkane_carbons) > 1:
        known = 2 * _CH3 + (n - 2) * _CH2
    elif (n := compound.alkylbenzene_carbons) > 6:
        known = _BENZENE + _CH3 + (n - 7) * _CH2
    return compound.constant("isdale_sum", known)


def interaction(a: Compound, b: Compound) -> float:
    """G_ij at 298 K."""
    sums = _group_sum(a), _group_sum(b)
    ranks = [(c.constant("isdale_priority", 0.0), c.atoms().get("C", 0), c.atoms().get("H", 0), 0.0) for c in (a, b)]
    if ranks[0] == ranks[1]:
        ranks = [(0, 0, 0, c.constant("methyl_groups", 2.0 if c.alkane_carbons else None)) for c in (a, b)]
    if ranks[0] == ranks[1]:
        return 0.0
    i, j = (0, 1) if ranks[0] > ranks[1] else (1, 0)
    ni, nj = ((a, b)[k].atoms().get("C", 0) for k in (i, j))
    W = 0.3161 * (ni - nj) ** 2 / (ni + nj) - 0.1188 * (ni - nj) if a.is_hydrocarbon and b.is_hydrocarbon else 0.0
    return sums[i] - sums[j] + W


def mix(s: States, pure: list[Array]) -> LogLinear:
    ln_eta = mole_average(s.x, np.log(np.column_stack(pure)))
    for (i, a), (j, b) in combinations(enumerate(s.compounds), 2):
        ln_eta += s.x[:, i] * s.x[:, j] * (1 - (1 - interaction(a, b)) * (573 - s.T) / 275)
    return LogLinear(ln_eta)
