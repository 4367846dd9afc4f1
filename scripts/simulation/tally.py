"""Counting successes lab by lab, since the cases within a lab share errors."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Share:
    by_lab: dict[int, list[int]] = field(default_factory=lambda: defaultdict(lambda: [0, 0]))  # successes, cases

    def add(self, lab, outcomes):
        self.by_lab[lab][0] += int(np.sum(outcomes))
        self.by_lab[lab][1] += np.size(outcomes)

    @property
    def successes(self):
        return sum(successes for successes, _ in self.by_lab.values())

    @property
    def cases(self):
        return sum(cases for _, cases in self.by_lab.values())

    @property
    def value(self):
        return self.successes / self.cases

    @property
    def standard_error(self):
        """Of a ratio in a cluster sample: only the labs are taken as independent."""
        successes, cases = np.array(list(self.by_lab.values())).T
        if len(cases) < 2:
            return np.nan
        return float(np.std(successes - self.value * cases, ddof=1) * np.sqrt(len(cases)) / cases.sum())


@dataclass
class Coverage:
    with_U: Share = field(default_factory=Share)
    with_2u: Share = field(default_factory=Share)

    def add(self, lab, error, u, U=None):
        """A value or an uncertainty that is missing covers nothing."""
        self.with_2u.add(lab, np.abs(error) <= 2 * u)
        if U is not None:
            self.with_U.add(lab, np.abs(error) <= U)


@dataclass
class Tally:
    """Of all the labs of one scenario."""

    noise: float  # of a point, relative
    misfit: float = 0.0  # the largest of a model on the error-free values, likewise
    coverage: dict[str, Coverage] = field(default_factory=lambda: defaultdict(Coverage))
    right_isotherms: Share = field(default_factory=Share)  # labs whose points are grouped as they were set
    right_set_points: Share = field(default_factory=Share)  # labs in which each nominal state is the set point, too
    warned_labs: Share = field(default_factory=Share)
    flagged_points: Share = field(default_factory=Share)
    labs_by_warning: dict[str, int] = field(default_factory=lambda: defaultdict(int))
