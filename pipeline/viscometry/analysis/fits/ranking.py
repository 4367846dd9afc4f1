"""The models of a system side by side, as in the papers' comparison tables."""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.fits.fit_set import FITTED, NOT_CONVERGED, FitSet
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.numerics.arrays import Array


@dataclass(frozen=True)
class ModelRank:
    fit: FitSet
    points: str  # "mixtures", "all", or a pure liquid's name
    parameters: int
    n: int
    aad_pct: float
    md_pct: float
    bias_pct: float
    loo_pct: float  # root mean square of the leave-one-out deviations
    rank: int = 0  # among the correlations of the mixtures; 0 for the others
    shared_n: float = np.nan  # the points that it was ranked on
    shared_loo_pct: float = np.nan


def _root_mean_square(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt((known**2).mean())) if len(known) else np.nan


def _standing(fit: FitSet, points: str, groups: Array) -> ModelRank:
    used = groups[fit.group]
    relative = 100 * fit.relative[used]
    return ModelRank(
        fit,
        points,
        parameters=int(np.isfinite(fit.values[groups]).sum()),
        n=len(relative),
        aad_pct=float(np.abs(relative).mean()),
        md_pct=float(np.abs(relative).max()),
        bias_pct=float(relative.mean()),
        loo_pct=_root_mean_square(100 * fit.left_out[used]),
    )


def compare(series: SystemPoints, fits: list[FitSet]) -> list[ModelRank]:
    """Correlations of the mixtures by leave-one-out error, then predictions by AAD, then the rest."""
    correlations: list[ModelRank] = []
    predictions: list[ModelRank] = []
    rest = []
    for fit in fits:
        sound = fit.status != NOT_CONVERGED
        if fit.quantity == "VE" or not sound.any():
            continue
        if fit.of_pure_liquids:
            for group in np.flatnonzero(sound):
                name = series.compounds[fit.fixed.x[group].argmax()].name
                rest.append(_standing(fit, name, np.arange(len(sound)) == group))
        elif fit.scope.of_one_liquid:
            rest.append(_standing(fit, "all", sound))
        else:
            (correlations if fit.role == FITTED else predictions).append(_standing(fit, "mixtures", sound))
    predictions.sort(key=lambda s: round(s.aad_pct, 6))  # rounding error must not order models that are equal
    return _ranked(series, correlations) + predictions + sorted(rest, key=lambda s: (s.points, round(s.aad_pct, 6)))


def _ranked(series: SystemPoints, correlations: list[ModelRank]) -> list[ModelRank]:
    """On the points that they share. Those that cover under half as many as the broadest are ranked after the others.

    In a ternary only mixtures of all three count, since some models take the binaries as given.
    """
    counts = series.x.min(axis=1) > 0
    counts |= not (counts & series.own).any()

    def covered(fit: FitSet) -> Array:
        return fit.rows[np.isfinite(fit.left_out) & fit.usable[fit.group] & counts[fit.rows]]

    waiting = sorted(((covered(each.fit), each) for each in correlations), key=lambda pair: -len(pair[0]))
    ranked: list[ModelRank] = []
    while waiting and len(waiting[0][0]):
        shared, tier, later = waiting[0][0], [], []
        for rows, standing in waiting:
            if 2 * len(both := np.intersect1d(shared, rows)) >= len(waiting[0][0]):
                shared = both
                tier.append(standing)
            else:
                later.append((rows, standing))
        for i, each in enumerate(tier):
            loo = _root_mean_square(100 * each.fit.left_out[np.isin(each.fit.rows, shared)])
            tier[i] = replace(each, shared_n=len(shared), shared_loo_pct=loo)
        ranked += sorted(tier, key=lambda s: (round(s.shared_loo_pct, 6), s.parameters))
        waiting = later
    return [replace(each, rank=i) for i, each in enumerate(ranked, 1)] + [each for _, each in waiting]
