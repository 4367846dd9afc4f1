"""The step between files and systems: what can only be seen with all the lab's points at hand."""

from collections.abc import Sequence
from dataclasses import dataclass

from viscometry.analysis.systems import Members, split_into_systems
from viscometry.ingest.composition import split_components
from viscometry.lab.frames import Frame, stacked, take
from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import InputError, Problem
from viscometry.reduction.copies.choice import duplicates
from viscometry.reduction.points import Reduced
from viscometry.reduction.setup import Setup
from viscometry.reduction.withdrawals import unmatched


@dataclass(frozen=True)
class Collation:
    points: Frame  # all the Points that count
    systems: list[Members]  # in the order of the reports
    problems: list[Problem]  # every one so far


def collate(parts: Sequence[Reduced], setup: Setup) -> Collation:
    points = stacked([part.points for part in parts])
    copies, problems = duplicates(points, stacked([part.prints for part in parts]))
    points = take(points, ~copies) if copies.any() else points
    problems += setup.problems + [problem for part in parts for problem in part.problems]
    problems += unmatched(setup.exclusions, setup.matched.union(*(part.matched for part in parts)))
    orders = []
    for text in setup.settings.component_order:
        try:
            orders.append(tuple(setup.catalogue.resolve(name)[0].key for name in split_components(text)))
        except InputError as error:
            problems.append(Problem(SETTINGS, 0, "bad-settings", f"component_order: {error}"))
    return Collation(points, split_into_systems(points, orders, setup.settings.tolerance), problems)
