"""One system's rows of derived.csv."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viscometry.analysis.derived.values import Derived, Outcome
from viscometry.analysis.points.blank_problems import solvent_name
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.schema import Frame
from viscometry.numerics.arrays import Array, first_rows
from viscometry.numerics.propagation import coverage_factor
from viscometry.report.csv.columns import FILE_JOINT, DerivedValues
from viscometry.report.tables.composition import CONCENTRATIONS, has_solutions, in_common, solution_texts


@dataclass(frozen=True)
class Shared:
    """What the points of each outcome have in common. What they differ in is NaN, or empty."""

    series: SystemPoints
    rows: Array
    group: Array

    @classmethod
    def of(cls, series: SystemPoints, outcomes: Sequence[Outcome]) -> "Shared":
        sizes = [len(each.rows) for each in outcomes]
        return cls(series, np.concatenate([each.rows for each in outcomes]), np.repeat(np.arange(len(sizes)), sizes))

    def __call__(self, values: Array) -> Array:
        return in_common(values[self.rows], self.group, "" if values.dtype == object else np.nan)

    @property
    def first(self) -> Array:
        return self.rows[first_rows(self.group)]

    def span(self, values: Array) -> tuple[Array, Array]:
        """The lowest and the highest."""
        starts = first_rows(self.group)
        return np.minimum.reduceat(values[self.rows], starts), np.maximum.reduceat(values[self.rows], starts)

    @property
    def solvent(self) -> Array:
        series = self.series
        return np.array([solvent_name(series, row) if series["solute"][row] else "" for row in self.first], object)


def derived_rows(system: System, series: SystemPoints, derived: Sequence[Derived]) -> Frame:
    if not (outcomes := [outcome for each in derived for outcome in each.outcomes]):
        return DerivedValues.empty_table(len(system.compounds))
    shared, values = Shared.of(series, outcomes), [value for outcome in outcomes for value in outcome.values]
    by_outcome = {"T_K": shared(series.T), "p_MPa": shared(series.p), "x": shared(series.x)}
    by_outcome |= {"file": series["file"][shared.first], "line": series["line"][shared.first]}
    by_outcome["sample"] = np.where((label := shared(series["sample"])) != "", label, system.sample)
    by_outcome["n"] = np.bincount(shared.group)
    notes = (f"From the runs of {each.occasion}. " * bool(each.occasion) + each.note for each in outcomes)
    by_outcome["note"] = np.array([note.strip() for note in notes], object)
    sources = [np.concatenate([each.rows, series.ratios.blank_rows(each.rows)]) for each in outcomes]
    files, flags = series["file"], series["flags"]
    by_outcome["other_files"] = np.array(
        [FILE_JOINT.join([*dict.fromkeys(files[rows])][1:]) for rows in sources], object
    )
    if flags.any():
        by_outcome["flags"] = np.array([" ".join(sorted({*" ".join(flags[rows]).split()})) for rows in sources], object)
    if has_solutions(series):
        by_outcome |= {name: shared(series[column]) for name, column in CONCENTRATIONS.items()}
        by_outcome |= {"solution": shared(solution_texts(series)), "solvent": shared.solvent}
    owner = np.repeat(np.arange(len(outcomes)), [len(each.values) for each in outcomes])
    scale, value, u, dof = np.array([(each.quantity.scale, each.value, each.u, each.dof) for each in values]).T
    return DerivedValues.from_si(
        len(values),
        system=system.name,
        component_1=system.compounds[0].name,
        source=system.source,
        **{name: each[owner] for name, each in by_outcome.items()},
        quantity=[each.quantity.name for each in values],
        method=[each.method for each in values],
        unit=[each.quantity.unit for each in values],
        status=[each.status for each in values],
        u_missing=[each.missing for each in values],
        value=value * scale,
        u=u * scale,
        U=u * scale * coverage_factor(dof),
        dof=np.where(u > 0, dof.round(1), np.nan),
    )
