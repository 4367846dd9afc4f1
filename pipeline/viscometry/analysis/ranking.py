"""The models of a system side by side, as in the papers' comparison tables."""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.fit_set import FITTED, NOT_CONVERGED, FitSet
from viscometry.analysis.series import Series
from viscometry.models.model import Scope
from viscometry.numerics.arrays import Array


@dataclass(frozen=True)
class Standing:
    fit: FitSet
    points: str  # "mixtures", "all", or a pure liquid's name
    parameters: int
    n: int
    aad_pct: float
    md_pct: float
    bias_pct: float
    loo_pct: float  # root mean square of the leave-one-out deviations
    rank: int = 0  # among the correlations of the mixtures; 0 for the others


def _standing(fit: FitSet, points: str, groups: Array) -> Standing:
    used = groups[fit.group]
    relative, left_out = 100 * fit.relative[used], 100 * fit.left_out[used]
    figures = np.abs(relative).mean(), np.abs(relative).max(), relative.mean(), np.sqrt((left_out**2).mean())
    aad, md, bias, loo = map(float, figures)
    return Standing(fit, points, int(np.isfinite(fit.values[groups]).sum()), len(relative), aad, md, bias, loo)


def compare(series: Series, fits: list[FitSet]) -> list[Standing]:
    """Correlations of the mixtures by leave-one-out error, then predictions by AAD, then the rest.

    A correlation that covers fewer points than another ranks below it: its error is not over the same points.
    """
    correlations: list[Standing] = []
    predictions: list[Standing] = []
    rest = []
    for fit in fits:
        sound = fit.status != NOT_CONVERGED
        if fit.quantity == "VE" or not sound.any():
            continue
        if fit.of_pure_liquids:
            for group in np.flatnonzero(sound):
                name = series.compounds[fit.fixed.x[group].argmax()].name
                rest.append(_standing(fit, name, np.arange(len(sound)) == group))
        elif fit.scope is Scope.COMPOSITION:
            rest.append(_standing(fit, "all", sound))
        else:
            (correlations if fit.role == FITTED else predictions).append(_standing(fit, "mixtures", sound))
    correlations.sort(key=lambda s: (np.isnan(s.loo_pct), -s.n, round(np.nan_to_num(s.loo_pct), 6), s.parameters))
    ranked = [replace(s, rank=0 if np.isnan(s.loo_pct) else i) for i, s in enumerate(correlations, 1)]
    return ranked + sorted(predictions, key=lambda s: s.aad_pct) + sorted(rest, key=lambda s: (s.points, s.aad_pct))
