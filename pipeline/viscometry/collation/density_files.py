"""Serving the lab's runs from its files of densities, which only a first reduction of all the files can find."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import pandas as pd

from viscometry.lab.problems import Problem, listed
from viscometry.lab.schema import stacked, take
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.reduction.copies.choice import Copies, find_copies
from viscometry.reduction.copies.decisions import Decisions
from viscometry.reduction.density.files import DensityRow, relevant_to
from viscometry.reduction.reduce import Reduced


@dataclass(frozen=True)
class Served:
    parts: list[Reduced]
    setup: Setup  # with all the densities that count, and the problems of their files


def served(
    parts: Sequence[Reduced], setup: Setup, decisions: Decisions, reduce_again: Callable[[int, Setup], Reduced]
) -> Served:
    """`reduce_again` gets the place of a part that densities may serve, and a set-up that has just those."""
    if not any(part.offers for part in parts):
        return Served(list(parts), setup)
    offers = sorted((offer for part in parts for offer in part.offers), key=lambda offer: offer.place)
    copies = _copies_among(offers, parts, decisions)
    unanswered = frozenset(offer.place.file for offer in compress(offers, copies.unanswered))
    offers = list(compress(offers, ~copies.left_out))
    again = []
    for i, part in enumerate(parts):
        relevant = relevant_to(part.systems, offers)
        again.append(reduce_again(i, replace(setup, densities=relevant)) if relevant else part)
    problems = setup.problems + copies.problems + _fates(offers, again)
    return Served(again, replace(setup, densities=tuple(offers), unanswered_densities=unanswered, problems=problems))


def _copies_among(offers: Sequence[DensityRow], parts: Sequence[Reduced], decisions: Decisions) -> Copies:
    prints = stacked([take(part.prints, part.prints["of_densities"].to_numpy()) for part in parts])
    points = pd.DataFrame([(each.place.file, each.fingerprint) for each in offers], columns=["file", "fingerprint"])
    return find_copies(points, prints, decisions)


def _fates(offers: Sequence[DensityRow], parts: Sequence[Reduced]) -> list[Problem]:
    """One message for each file. Some rows with no run are usual; a whole file without one is not."""
    uses = [use for part in parts for use in part.uses]
    used, runs, by_file = {(use.place, use.T) for use in uses}, defaultdict(set), defaultdict(list)
    for use in uses:
        runs[use.place.file].add(use.run)
    for each in offers:
        by_file[each.place.file].append(each)
    problems = []
    for file, own in by_file.items():
        idle = [each.place.line for each in own if (each.place, each.of.T) not in used]
        if len(idle) == len(own):
            message = (
                "It has densities and no times, and no run has the same liquid, label and state, so none was used. "
                "Compare its components, composition and temperature with the run's. If it is a run, add its times."
            )
            problems.append(Problem(file, 0, "unused-density", message))
            continue
        takers = sorted(runs[file] - {""})
        message = (
            f"Its densities serve {listed(takers)}." if takers else "The runs have densities of their own, which win."
        )
        message += f" No run takes those on {'lines' if len(set(idle)) > 1 else 'line'} {listed(idle)}." * bool(idle)
        problems.append(Problem(file, 0, "density-file", message))
    return problems
