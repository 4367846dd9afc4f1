"""The models of a system side by side, as in the papers' comparison tables."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from viscometry.analysis.fits.fit_set import FITTED, NOT_CONVERGED, FitSet
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.quantities import measured_quantity_of
from viscometry.numerics.arrays import Array

_DECIMALS = 6  # of a percentage that sorts; rounding error must not order models that are equal


@dataclass(frozen=True)
class ModelRank:
    """One line of the comparison of models."""

    fit: FitSet
    points: str  # "mixtures", "all", or a pure liquid's name
    parameters: int
    n: int
    aad_pct: float  # the average absolute relative deviation
    md_pct: float  # the largest absolute relative deviation
    bias_pct: float  # the mean of (calculated − measured)/measured
    loo_pct: float  # root mean square of the leave-one-out deviations
    rank: int = 0  # among the correlations of the mixtures; 0 for the others
    shared_n: float = np.nan  # the number of points that it was ranked on
    shared_loo_pct: float = np.nan  # `loo_pct` over those points, which decides the rank


class _Candidate(NamedTuple):
    standing: ModelRank
    covered: Array  # for each point of the system: whether it can be ranked there
    size: int  # the number of those points


def _root_mean_square(values: Array) -> float:
    """Return the root mean square of the values that are known, or NaN if none is."""
    values = values[np.isfinite(values)]
    return float(np.sqrt((values**2).mean())) if len(values) else np.nan


def _standing(fit: FitSet, which_points: str, groups: Array) -> ModelRank:
    """Return the statistics of some groups of a fit together, without a rank."""
    used = groups[fit.group]
    percent = 100 * fit.relative[used]
    return ModelRank(
        fit,
        which_points,
        parameters=int(np.isfinite(fit.values[groups]).sum()),
        n=len(percent),
        aad_pct=float(np.abs(percent).mean()),
        md_pct=float(np.abs(percent).max()),
        bias_pct=float(percent.mean()),
        loo_pct=_root_mean_square(100 * fit.left_out[used]),
    )


def rank_models(points: SystemPoints, fits: list[FitSet]) -> list[ModelRank]:
    """Return the correlations of the mixtures by leave-one-out error, then predictions by AAD, then the rest."""
    correlations, predictions, rest = [], [], []
    for fit in fits:
        converged = fit.status != NOT_CONVERGED
        if not measured_quantity_of(fit.quantity).is_viscosity or not converged.any():
            continue
        if fit.of_pure_liquids:
            for group in np.flatnonzero(converged):
                name = points.compounds[fit.fixed.x[group].argmax()].name
                rest.append(_standing(fit, name, np.arange(len(converged)) == group))
        elif fit.scope.of_one_liquid:
            rest.append(_standing(fit, "all", converged))
        elif fit.role == FITTED:
            correlations.append(_standing(fit, "mixtures", converged))
        else:
            predictions.append(_standing(fit, "mixtures", converged))
    predictions.sort(key=lambda standing: round(standing.aad_pct, _DECIMALS))
    rest.sort(key=lambda standing: (standing.points, round(standing.aad_pct, _DECIMALS)))
    return _rank_correlations(points, correlations) + predictions + rest


def _rank_correlations(points: SystemPoints, correlations: list[ModelRank]) -> list[ModelRank]:
    """Rank the correlations by their leave-one-out error on the points that they share.

    Correlations that cover under half as many points as the broadest come after the others. In a ternary only mixtures
    of all three compounds count, since some models take the binaries as given.
    """
    if not correlations:
        return []
    counts = points.x.min(axis=1) > 0
    if not (counts & points.own).any():
        counts[:] = True
    candidates = []
    for standing in correlations:
        fit = standing.fit
        covered = np.zeros(len(counts), dtype=bool)
        covered[fit.rows] = np.isfinite(fit.left_out) & fit.usable[fit.group] & counts[fit.rows]
        candidates.append(_Candidate(standing, covered, int(covered.sum())))
    waiting = sorted(candidates, key=lambda candidate: -candidate.size)
    ranked: list[ModelRank] = []
    while waiting and waiting[0].size:
        tier, waiting = _first_tier(waiting)
        ranked += tier
    unranked = [candidate.standing for candidate in waiting]
    return [replace(standing, rank=rank) for rank, standing in enumerate(ranked, 1)] + unranked


def _first_tier(candidates: list[_Candidate]) -> tuple[list[ModelRank], list[_Candidate]]:
    """Return the candidates that share at least half of the first one's points, best first; and the rest."""
    broadest = candidates[0]
    shared = broadest.covered
    members, others = [], []
    for candidate in candidates:
        if 2 * (shared & candidate.covered).sum() >= broadest.size:
            shared = shared & candidate.covered
            members.append(candidate.standing)
        else:
            others.append(candidate)
    tier = []
    for standing in members:
        loo_pct = _root_mean_square(100 * standing.fit.left_out[shared[standing.fit.rows]])
        tier.append(replace(standing, shared_n=int(shared.sum()), shared_loo_pct=loo_pct))
    tier.sort(key=lambda standing: (round(standing.shared_loo_pct, _DECIMALS), standing.parameters))
    return tier, others
