"""The systems of one manuscript, and the models that it sets beside their points."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.calculated import Calculated, calculate_models, key_of
from viscometry.analysis.fits.fit_set import FITTED
from viscometry.analysis.literature import comparison
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.quantities import VISCOSITIES
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.report.csv.rows import SystemRows
from viscometry.report.tables import wording
from viscometry.report.tables.fit_tables import model_name

_MOST_PREDICTIONS = 4  # as in Wang, Wang & Fan 2007
Key = tuple[str, ...]  # a model, the deviation that it was fitted to if any, and its scope; see `key_of`


@dataclass(frozen=True)
class StudySystem:
    """One system of the manuscript."""

    analysis: Analysis
    tolerance: Tolerance

    @property
    def system(self) -> System:
        return self.analysis.system

    @property
    def points(self) -> SystemPoints:
        return self.analysis.points

    @cached_property
    def own(self) -> Array:
        """The rows of the system's own points."""
        return np.flatnonzero(self.points.own)

    @cached_property
    def subject(self) -> str:
        return subject_of(self.analysis)

    @cached_property
    def rows(self) -> SystemRows:
        return SystemRows.of(self.analysis)

    @cached_property
    def calculated(self) -> dict[Key, Calculated]:
        return calculate_models(self.analysis)

    @cached_property
    def comparisons(self) -> list[comparison.Comparison]:
        """The comparisons of its viscosities and of its densities with other sources."""
        return [*self.analysis.comparisons, *comparison.of_densities(self.system, self.points, self.tolerance)]


@dataclass(frozen=True)
class Study:
    parts: Sequence[StudySystem]
    named: Sequence[str] = ()  # the models that were asked for

    @cached_property
    def models(self) -> dict[Key, str]:
        """The titles of the models whose values stand beside the points."""
        available = {key: model for part in reversed(self.parts) for key, model in part.calculated.items()}
        keys = [key for name in self.named for key in available if available[key].fits[0].model == name]
        return {key: model_name(available[key].fits[0], with_scope=True) for key in keys or self._best_models()}

    @property
    def drawn(self) -> list[Key]:
        """The models that get figures of their own: all that were asked for, or else the best."""
        keys = list(self.models)
        return keys if self.named else keys[:1]

    def _best_models(self) -> list[Key]:
        """Return the best correlation and the best predictions."""
        correlations, predictions = defaultdict[Key, list[float]](list), defaultdict[Key, list[float]](list)
        for part in self.parts:
            ranks = [rank for rank in part.analysis.standings if key_of(rank.fit) in part.calculated]
            ranked = [rank for rank in ranks if rank.rank]
            for rank in ranked or [rank for rank in ranks if rank.points == "all"]:
                correlations[key_of(rank.fit)].append(rank.rank or np.nan_to_num(rank.loo_pct, nan=np.inf))
            has_mixtures = part.points.mixed[part.own].any()
            for rank in ranks:
                if rank.fit.role != FITTED and (rank.points == "mixtures" or not has_mixtures):
                    predictions[key_of(rank.fit)].append(rank.aad_pct)
        return _best_first(correlations)[:1] + _best_first(predictions)[:_MOST_PREDICTIONS]


def _best_first(scores: Mapping[Key, list[float]]) -> list[Key]:
    """Return the models by how many systems they cover, and then by their mean score, of which less is better."""
    return sorted(scores, key=lambda key: (-len(scores[key]), np.mean(scores[key])))


def subject_of(analysis: Analysis) -> str:
    """Return a system's name in captions. Published data stand apart from the lab's own of the same liquids."""
    return wording.subject(analysis.system, analysis.points) + wording.cited(analysis.system)


def all_of(subjects: Sequence[str]) -> str:
    """Return the subjects as a list in words, each of them once.

    >>> all_of(["a", "b", "a", "c"])
    'a, b and c'
    """
    *first, last = dict.fromkeys(subjects)
    return f"{', '.join(first)} and {last}" if first else last


def quantities(points: SystemPoints) -> list[str]:
    """Return the key of the viscosity that most points have, then that of the one most measured if it differs."""
    [(most_measured, _)] = Counter(points["measures"][points.own]).most_common(1)
    return [quantity for quantity in dict.fromkeys([points.quantity, most_measured]) if quantity in VISCOSITIES]
