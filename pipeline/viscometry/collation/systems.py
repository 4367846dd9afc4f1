"""Sorting all the lab's points into systems, each with what it needs from the others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from viscometry.lab.schema import (
    Columns,
    Frame,
    array,
    arrays,
    columns_of,
    groups,
    row_count,
    take,
    take_rows,
)
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, group_index
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.liquids.same_liquid import COMPOSITION, is_same_solvent, series_names
from viscometry.reduction.liquids.samples import Compounds
from viscometry.reduction.same_state import logged_columns, state_index

# Everything after this stage sees the points in one order, whichever files and batches they came in.
_ORDER = ["system", "source", "T", "p", *COMPOSITION, "instrument", "sample", "date", "file", "sheet", "line"]
_NONE = np.array([], dtype=int)


def slug(name: str, identity: str) -> str:
    """A file name that is safe on every system, and different for different things of one name."""
    words = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:60].strip("-")
    return f"{words or 'unnamed'}-{blake2b(identity.encode(), digest_size=4).hexdigest()}"


@dataclass(frozen=True)
class Subject:
    """What a system is."""

    key: str
    source: str  # a citation, or empty for the lab's own points
    sample: str  # empty, unless the lab has several series of these compounds
    unnamed: bool
    compounds: Compounds  # in the order of the reports

    @property
    def name(self) -> str:
        return " + ".join(compound.name for compound in self.compounds)

    @property
    def title(self) -> str:
        detail = ", ".join(filter(None, [self.source.split(",")[0], self.sample]))
        return f"{self.name} ({detail})" if detail else self.name

    @property
    def place(self) -> tuple[str, ...]:
        """Sorts systems as the reports list them."""
        return self.name.casefold(), self.source, self.key, self.sample

    @property
    def slug(self) -> str:
        return slug(self.title, f"{self.key.casefold()} {self.source}{self.sample}")


@dataclass(frozen=True)
class System(Subject):
    """Its tables are `Points`, with `x` and `solvent_x` in the order of its compounds."""

    points: Columns
    others: Columns  # from the same source: other systems' points on some of these compounds
    literature: Columns  # published points on these compounds, for the lab's own systems


@dataclass(frozen=True)
class Members:
    """A system as rows of the lab's table, which costs little while it has not changed."""

    subject: Subject
    own: Array
    others: Array
    literature: Array

    def digest(self, digests: Array) -> str:
        tables = (b"".join(sorted(digests[rows])) for rows in (self.own, self.others, self.literature))
        return blake2b(repr(self.subject).encode() + b"|".join(tables), digest_size=16).hexdigest()

    def system(self, points: Columns) -> System:
        own, others, literature = (self._table(points, rows) for rows in (self.own, self.others, self.literature))
        return System(**vars(self.subject), points=own, others=others, literature=literature)

    def _table(self, points: Columns, rows: Array) -> Columns:
        keys = list(zip(*(each[rows].tolist() for each in arrays(points, *_ORDER)), strict=True))
        table = take_rows(points, rows[sorted(range(len(rows)), key=keys.__getitem__)])
        if not len(rows):
            return table
        x = self._reordered(table, "x")
        solvent_x = self._reordered(table, "solvent_x") if table["measure"].any() else x
        return table | {"x": x, "solvent_x": solvent_x}

    def _reordered(self, table: Columns, column: str) -> Array:
        system, compounds, fractions = arrays(table, "system", "compounds", column)
        x = np.zeros((row_count(table), len(self.subject.compounds)))
        place = {compound.key: i for i, compound in enumerate(self.subject.compounds)}
        for alike in groups(system):
            for compound, values in zip(compounds[alike[0]], np.array(fractions[alike].tolist()).T, strict=True):
                if compound.key in place:
                    x[alike, place[compound.key]] = values
        return np.fromiter(map(tuple, x.tolist()), object, len(x))


def fractions_of(table: Columns, components: int) -> Array:
    return np.array(array(table, "x").tolist()).reshape(row_count(table), components)


class _Part(NamedTuple):
    """The points of one system in which the same compounds are present."""

    subject: Subject
    present: frozenset[str]
    rows: Array


def split_into_systems(points: Frame, orders: Sequence[tuple[str, ...]], tolerance: Tolerance) -> list[Members]:
    """`orders` are component orders that the lab has set, as compound keys."""
    key, source, sample, unnamed, compounds, fractions = arrays(
        points, "system", "source", "sample", "unnamed", "compounds", "x"
    )
    logged, (solvents, concentration) = logged_columns(points), arrays(points, "solvent_x", "concentration")
    nu, eta, density_kind = arrays(points, "nu", "eta", "density_kind")
    known = np.column_stack([nu > 0, eta > 0, density_kind == DensityKind.MEASURED])
    chosen = _component_orders(points, orders)
    systems: list[tuple[Subject, Array, set[str]]] = []
    parts: dict[str, list[_Part]] = {}  # by the first of the compounds present
    for whole in groups(key, source):
        first, x = whole[0], np.array(fractions[whole].tolist())
        solutions = concentration[whole] > 0
        solvent_x = np.array(solvents[whole].tolist()) if solutions.any() else x
        liquid = group_index(*solvent_x.T, concentration[whole])
        state = state_index({name: each[whole] for name, each in logged.items()}, liquid, tolerance)
        keys = np.array([c.key for c in compounds[first]], object)
        several = len(keys) > 1 and len(set(sample[whole])) > 1 and not solutions.any()
        names = (
            series_names(columns_of(take(points, whole)), x, state)
            if several
            else np.full(len(whole), "", dtype=object)
        )
        for name in sorted(set(names)):
            rows = names == name
            subject = Subject(key[first], source[first], name, bool(unnamed[first]), chosen[key[first]])
            lacking = _lacks_end_points(x[rows], state[rows], known[whole[rows]])
            if solutions.any():
                lacking |= _lacks_blank(x, solvent_x, solutions, state, array(points, "instrument")[whole])
            systems.append((subject, whole[rows], set(keys[lacking])))
            present = group_index(*(x[rows] > 0).T)
            for alike in (present == i for i in range(present.max() + 1) if not subject.unnamed):
                part = _Part(subject, frozenset(keys[x[rows][alike][0] > 0]), whole[rows][alike])
                if part.present:  # else its mole fractions are not known
                    parts.setdefault(min(part.present), []).append(part)
    found = [_with_what_it_needs(subject, rows, lacking, parts) for subject, rows, lacking in systems]
    return sorted(found, key=lambda members: members.subject.place)


def _component_orders(points: Frame, orders: Sequence[tuple[str, ...]]) -> dict[str, Compounds]:
    """The order that the lab has set, else that of the earliest run. Literature takes the lab's order."""
    runs = points[["system", "source", "date", "file", "sheet", "line"]]
    runs = runs.assign(date=runs["date"].replace("", "~")).sort_values(["source", "date", "file", "sheet", "line"])
    chosen = {}
    for row, key in runs["system"].drop_duplicates().items():
        own = {compound.key: compound for compound in points["compounds"].iat[row]}
        order = next((order for order in orders if set(order) == own.keys()), points["typed_order"].iat[row])
        chosen[key] = tuple(own[each] for each in order)
    return chosen


def _lacks_end_points(x: Array, state: Array, known: Array) -> Array:
    """For each compound: whether some isotherm has no pure value of a quantity that its mixtures have."""
    size, mixed = state.max() + 1, x.max(axis=1) < 1
    lacking = np.full(x.shape[1], x.shape[1] > 2)  # a ternary is built on binaries, which need their own end points
    for has in known.T:
        wanted = np.bincount(state[has & mixed], minlength=size) > 0
        lacking |= [(wanted & (np.bincount(state[has & (each == 1)], minlength=size) == 0)).any() for each in x.T]
    return lacking


def _lacks_blank(x: Array, solvent_x: Array, solutions: Array, state: Array, instrument: Array) -> Array:
    """For each compound: whether it is part of a solvent that has no blank at some state, on the same instrument."""
    lacking = np.zeros(x.shape[1], dtype=bool)
    for row, *_ in groups(state, instrument, group_index(*solvent_x.T), among=solutions):
        if not is_same_solvent(x[(state == state[row]) & (instrument == instrument[row])], solvent_x[row]).any():
            lacking |= solvent_x[row] > 0
    return lacking


def _with_what_it_needs(subject: Subject, rows: Array, lacking: set[str], parts: dict[str, list[_Part]]) -> Members:
    members = set() if subject.unnamed else {compound.key for compound in subject.compounds}
    within = [part for member in sorted(members) for part in parts.get(member, []) if part.present <= members]
    others = [
        part.rows
        for part in within
        if part.subject.source == subject.source and part.subject is not subject and part.present != members
        if len(part.present) == 2 or part.present <= lacking
    ]
    published = [part.rows for part in within if part.subject.source and not subject.source]
    return Members(subject, rows, np.concatenate([_NONE, *others]), np.concatenate([_NONE, *published]))
