"""One system's rows of derived.csv."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometry.analysis.derived.values import Derived, Outcome
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.schema import Columns, Frame, take_rows
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import coverage_factor
from viscometry.report.csv.columns import FILE_JOINT, DerivedValues, flags_of
from viscometry.report.tables.composition import CONCENTRATIONS, has_solutions, solution_texts, solvent_names


@dataclass(frozen=True)
class Shared:
    """Finds the values that all the points of each outcome share. A value that differs is NaN, or empty text."""

    points: SystemPoints
    rows: Array  # the points of one outcome after another
    starts: Array  # where each outcome's begin in `rows`
    sizes: Array  # how many each outcome has

    @classmethod
    def of(cls, points: SystemPoints, outcomes: Sequence[Outcome]) -> "Shared":
        sizes = np.array([len(outcome.rows) for outcome in outcomes])
        return cls(points, np.concatenate([outcome.rows for outcome in outcomes]), sizes.cumsum() - sizes, sizes)

    def __call__(self, values: Array) -> Array:
        """Return for each outcome the value that all its points have in this column."""
        shared = values[self.first]
        is_other = values[self.rows] != shared.repeat(self.sizes, axis=0)
        if values.ndim > 1:  # mole fractions are shared all together, or not at all
            is_other = is_other.any(axis=1)
        differs = np.logical_or.reduceat(is_other, self.starts)
        shared[differs] = "" if values.dtype == object else np.nan
        return shared

    @cached_property
    def first(self) -> Array:
        """Return each outcome's first point."""
        return self.rows[self.starts]

    def span(self, values: Array) -> tuple[Array, Array]:
        """Return the lowest and the highest value among each outcome's points."""
        return np.minimum.reduceat(values[self.rows], self.starts), np.maximum.reduceat(values[self.rows], self.starts)

    @cached_property
    def solvent(self) -> Array:
        """Return the solvent of each outcome's first point."""
        return np.array(solvent_names(self.points, self.first), object)


def derived_rows(system: System, points: SystemPoints, derived: Sequence[Derived]) -> Frame:
    """Return the system's rows of derived.csv as a DataFrame."""
    return DerivedValues.as_frame(derived_columns(system, points, derived))


def derived_columns(system: System, points: SystemPoints, derived: Sequence[Derived]) -> Columns:
    """Return the system's rows of derived.csv."""
    outcomes = [outcome for derivation in derived for outcome in derivation.outcomes]
    if not outcomes:
        return DerivedValues.no_rows(len(system.compounds))
    values = [value for outcome in outcomes for value in outcome.values]
    outcome_of_value = np.arange(len(outcomes)).repeat([len(outcome.values) for outcome in outcomes])
    scale, number, u, dof = np.array([(value.quantity.scale, value.value, value.u, value.dof) for value in values]).T
    return DerivedValues.from_si(
        len(values),
        system=system.name,
        component_1=system.compounds[0].name,
        source=system.source,
        **take_rows(_by_outcome(system, points, outcomes), outcome_of_value),
        quantity=[value.quantity.name for value in values],
        method=[value.method for value in values],
        unit=[value.quantity.unit for value in values],
        status=[value.status for value in values],
        u_missing=[value.missing for value in values],
        value=number * scale,
        u=u * scale,
        U=u * scale * coverage_factor(dof),
        dof=np.where(u > 0, dof.round(1), np.nan),
    )


def _by_outcome(system: System, points: SystemPoints, outcomes: list[Outcome]) -> Columns:
    """Return the columns that are the same for all the values of an outcome, with a row for each outcome."""
    shared = Shared.of(points, outcomes)
    labels = shared(points["sample"])
    with_blanks = [np.concatenate([outcome.rows, points.ratios.blank_rows(outcome.rows)]) for outcome in outcomes]
    columns = {
        "T_K": shared(points.T),
        "p_MPa": shared(points.p),
        "x": shared(points.x),
        "sample": np.where(labels != "", labels, system.sample),
        "n": shared.sizes,
        "note": np.array([_note(outcome) for outcome in outcomes], object),
        "file": points["file"][shared.first],
        "line": points["line"][shared.first],
        "other_files": np.array([_other_files(points["file"][rows]) for rows in with_blanks], object),
    }
    if any(points["flags"]):
        columns["flags"] = np.array([" ".join(flags_of(points["flags"][rows])) for rows in with_blanks], object)
    if has_solutions(points):
        columns |= {name: shared(points[column]) for name, column in CONCENTRATIONS.items()}
        columns |= {"solution": shared(solution_texts(points)), "solvent": shared.solvent}
    return columns


def _note(outcome: Outcome) -> str:
    occasion = [f"From the runs of {outcome.occasion}."] if outcome.occasion else []
    return " ".join([*occasion, *outcome.notes])


def _other_files(files: Array) -> str:
    _, *others = dict.fromkeys(files)
    return FILE_JOINT.join(others)
