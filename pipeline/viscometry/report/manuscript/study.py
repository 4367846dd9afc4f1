"""The systems of one manuscript, and the models that it sets beside their points."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.calculated import Calculated, calculated, key_of
from viscometry.analysis.fits.fit_set import FITTED
from viscometry.analysis.literature import comparison
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.report.csv.rows import SystemRows
from viscometry.report.tables import journal
from viscometry.report.tables.fit_tables import model_name

_MOST_PREDICTIONS = 4  # as in Wang, Wang & Fan 2007
Key = tuple[str, ...]


@dataclass(frozen=True)
class StudySystem:
    """One system of the manuscript."""

    analysis: Analysis
    tolerance: Tolerance

    @property
    def system(self) -> System:
        return self.analysis.system

    @property
    def series(self) -> SystemPoints:
        return self.analysis.series

    @cached_property
    def own(self) -> Array:
        return np.flatnonzero(self.series.own)

    @cached_property
    def subject(self) -> str:
        """As captions name it. Published data stand apart from the lab's own of the same liquids."""
        return journal.subject(self.system, self.series) + journal.cited(self.system)

    @cached_property
    def rows(self) -> SystemRows:
        return SystemRows.of(self.analysis)

    @cached_property
    def calculated(self) -> dict[Key, Calculated]:
        return calculated(self.analysis)

    @cached_property
    def comparisons(self) -> list[comparison.Comparison]:
        return [*self.analysis.comparisons, *comparison.of_densities(self.system, self.series, self.tolerance)]


@dataclass(frozen=True)
class Study:
    parts: Sequence[StudySystem]
    named: Sequence[str] = ()  # the models that were asked for

    @cached_property
    def models(self) -> dict[Key, str]:
        """The titles of those whose values stand beside the points."""
        every = {key: each for part in reversed(self.parts) for key, each in part.calculated.items()}
        keys = [key for name in self.named for key in every if key[0] == name] or self._best()
        return {key: model_name(every[key].fits[0], with_scope=True) for key in keys if key in every}

    @property
    def drawn(self) -> list[Key]:
        """Those that get figures of their own."""
        return list(self.models)[: None if self.named else 1]

    def _best(self) -> list[Key]:
        """The best correlation and the best predictions, among the models that cover most of the systems."""
        scores: dict[bool, dict[Key, list[float]]] = {True: defaultdict(list), False: defaultdict(list)}
        for part in self.parts:
            standings = [s for s in part.analysis.standings if key_of(s.fit) in part.calculated]
            fitted = [s for s in standings if s.rank] or [s for s in standings if s.points == "all"]
            for s in fitted:
                scores[True][key_of(s.fit)].append(s.rank or np.nan_to_num(s.loo_pct, nan=np.inf))
            for s in standings:
                if s.fit.role != FITTED and (s.points == "mixtures" or not part.series.mixed[part.own].any()):
                    scores[False][key_of(s.fit)].append(s.aad_pct)
        correlations, predictions = (
            sorted(each, key=lambda key: (-len(each[key]), np.mean(each[key]))) for each in scores.values()
        )
        return correlations[:1] + predictions[:_MOST_PREDICTIONS]


def all_of(subjects: Sequence[str]) -> str:
    """
    >>> all_of(["a", "b", "a", "c"])
    'a, b and c'
    """
    *first, last = dict.fromkeys(subjects)
    return f"{', '.join(first)} and {last}" if first else last


def quantities(series: SystemPoints) -> list[str]:
    """The viscosity that most points have, and the one that was measured, if that is the other."""
    measured = Counter(series["measures"][series.own]).most_common(1)[0][0]
    return [each for each in dict.fromkeys([series.quantity, measured]) if each in ("eta", "nu")]
