"""Grunberg–Nissan with the group contributions of Isdale, MacGillivray & Cartwright (1985), which are recalled.

Wang, Wang & Fan (2007, eqs 17 and 18) mix their estimates of the pure liquids in this way.
"""

from itertools import combinations

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.values import Values
from viscometry.models.mixing.grunberg_nissan import grunberg_nissan
from viscometry.models.model import LogLinear, States
from viscometry.numerics.arrays import Array

# isdale_priority is 2 for an alcohol and 1 for an acid. methyl_groups only breaks a tie between isomers.
CONSTANTS = {"isdale_sum": "", "isdale_priority": "", "methyl_groups": ""}
_CH3, _CH2, _BENZENE = -0.100, 0.096, 0.766


def isdale(sum_i: float, sum_j: float, N_i: int, N_j: int, hydrocarbons: bool) -> float:
    """G_ij at 298 K = Σ_i − Σ_j + W, from the group sums and carbon numbers (Isdale et al. 1985, recalled).

    Compound i is the one of higher rank, and W is zero unless both are hydrocarbons.
    Nonane and heptane, where 0.472 − 0.280 + 0.3161·4/16 − 0.1188·2 = 0.0334:

    >>> print(f"{isdale(sum_i=0.472, sum_j=0.280, N_i=9, N_j=7, hydrocarbons=True):.4f}")
    0.0334
    """
    W = 0.3161 * (N_i - N_j) ** 2 / (N_i + N_j) - 0.1188 * (N_i - N_j) if hydrocarbons else 0.0
    return sum_i - sum_j + W


def interaction_at(T: Values, G_298: Values) -> Values:
    """G_ij = 1 − (1 − G_ij at 298 K)·(573 − T)/275 (Wang, Wang & Fan 2007, eq 18).

    Here 1 − 0.5·220/275:

    >>> print(f"{interaction_at(T=353.0, G_298=0.5):.3f}")
    0.600
    """
    return 1 - (1 - G_298) * (573 - T) / 275


def _group_sum(compound: Compound) -> float:
    """Return the listed sum of a compound's groups, else that of an n-alkane or an alkylbenzene."""
    from_structure = None
    if compound.alkane_carbons > 1:
        from_structure = 2 * _CH3 + (compound.alkane_carbons - 2) * _CH2
    elif compound.alkylbenzene_carbons > 6:
        from_structure = _BENZENE + _CH3 + (compound.alkylbenzene_carbons - 7) * _CH2
    return compound.constant("isdale_sum", from_structure)


def _carbons(compound: Compound) -> int:
    return compound.atoms().get("C", 0)


def _rank(compound: Compound) -> tuple[float, ...]:
    """Return what decides which compound of a pair is i: its priority, then its carbons, then its hydrogens."""
    return compound.constant("isdale_priority", 0.0), _carbons(compound), compound.atoms().get("H", 0)


def _methyl_groups(compound: Compound) -> float:
    return compound.constant("methyl_groups", 2.0 if compound.alkane_carbons else None)


def interaction(a: Compound, b: Compound) -> float:
    """Return G_ij of two compounds at 298 K."""
    sum_a, sum_b = _group_sum(a), _group_sum(b)
    rank_a, rank_b = _rank(a), _rank(b)
    if rank_a == rank_b:
        rank_a, rank_b = (_methyl_groups(a),), (_methyl_groups(b),)
    hydrocarbons = a.is_hydrocarbon and b.is_hydrocarbon
    if rank_a > rank_b:
        return isdale(sum_a, sum_b, _carbons(a), _carbons(b), hydrocarbons)
    if rank_b > rank_a:
        return isdale(sum_b, sum_a, _carbons(b), _carbons(a), hydrocarbons)
    return 0.0


def mix(states: States, pure: list[Array]) -> LogLinear:
    """Return the prediction for mixtures from the estimated viscosity of each pure liquid."""
    G_298 = np.array([interaction(a, b) for a, b in combinations(states.compounds, 2)])
    G = interaction_at(states.T[:, None], G_298)  # a row for each state, a column for each pair
    return LogLinear(np.log(grunberg_nissan(states.x, np.column_stack(pure), G)))
