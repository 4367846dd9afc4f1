"""The step between files and systems: what can only be seen with all the lab's points at hand."""

from collections.abc import Iterator, Sequence

import numpy as np

from viscometry.analysis.systems import System, split_into_systems
from viscometry.ingest.composition import split_components
from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import InputError, Problem
from viscometry.numerics.table import Table, stack, take
from viscometry.reduction.points import Reduced
from viscometry.reduction.setup import Setup
from viscometry.reduction.withdrawals import are_copies, duplicates, unmatched


def collate(parts: Sequence[Reduced], setup: Setup) -> tuple[Table, Iterator[System], list[Problem]]:
    """All points that count, their systems, and every problem so far."""
    points = stack([part.points for part in parts])
    copies, problems = duplicates(stack([part.prints for part in parts]))
    points = take(points, np.flatnonzero(~are_copies(points, copies))) if copies else points
    problems += setup.problems + [problem for part in parts for problem in part.problems]
    problems += unmatched(setup.exclusions, setup.matched.union(*(part.matched for part in parts)))
    orders = []
    for text in setup.settings.component_order:
        try:
            found = [setup.catalogue.resolve(name)[0] for name in split_components(text)]
            orders.append(tuple(compound.key for compound in found))
        except InputError as error:
            problems.append(Problem(SETTINGS, 0, "bad-settings", f"component_order: {error}"))
    return points, split_into_systems(points, orders, setup.settings.tolerance), problems
