"""Sorting all the lab's points into systems, each with the points that it needs from the others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from viscometry.collation.systems import Members, Subject
from viscometry.lab.quantities import DENSITY, MEASURED_QUANTITIES
from viscometry.lab.schema import Columns, groups, take_rows, tuples_as_rows
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, group_index
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.liquids.same_liquid import is_same_solvent, series_names
from viscometry.reduction.liquids.samples import Compounds
from viscometry.reduction.same_state import logged_columns, state_index

_NO_ROWS = np.array([], dtype=int)


class _OwnPoints(NamedTuple):
    """A system with its own points."""

    subject: Subject
    rows: Array  # among the lab's points
    x: Array  # of those rows, with the compounds sorted by key
    lacking: set[str]  # the keys of the compounds of which it lacks a pure value or a blank


class _Part(NamedTuple):
    """The points of one system in which the same compounds are present."""

    subject: Subject
    present: frozenset[str]
    rows: Array  # among the lab's points


def split_into_systems(points: Columns, orders: Sequence[tuple[str, ...]], tolerance: Tolerance) -> list[Members]:
    """Return the systems in the order of the reports. `orders` are the component orders that the lab has set."""
    compounds_of = _compounds_in_report_order(points, orders)
    systems = [
        system
        for rows in groups(points["system"], points["source"])
        for system in _systems_among(points, rows, compounds_of[points["system"][rows[0]]], tolerance)
    ]
    parts: dict[frozenset[str], list[_Part]] = defaultdict(list)
    for system in systems:
        for part in _parts_of(system):
            parts[part.present].append(part)
    members = [_with_what_it_needs(system, parts) for system in systems]
    return sorted(members, key=lambda system: system.subject.place)


def _compounds_in_report_order(points: Columns, orders: Sequence[tuple[str, ...]]) -> dict[str, Compounds]:
    """Return each system's compounds in the order that the lab has set, else in that of its earliest run.

    Published data take the order of the lab's own runs, if it has any.
    """

    def earliest_first(row: int) -> tuple[object, ...]:
        date = points["date"][row]
        return points["source"][row], not date, date, points["file"][row], points["sheet"][row], points["line"][row]

    set_orders = {frozenset(order): order for order in reversed(orders)}
    compounds_of = {}
    for rows in groups(points["system"]):
        is_one_order = len(set(zip(points["typed_order"][rows], map(id, points["compounds"][rows]), strict=True))) == 1
        first = rows[0] if is_one_order else min(rows.tolist(), key=earliest_first)
        by_key = {compound.key: compound for compound in points["compounds"][first]}
        order = set_orders.get(frozenset(by_key), points["typed_order"][first])
        compounds_of[points["system"][first]] = tuple(by_key[key] for key in order)
    return compounds_of


def _systems_among(points: Columns, rows: Array, compounds: Compounds, tolerance: Tolerance) -> Iterator[_OwnPoints]:
    """Yield the systems among the points of some compounds from one source: one, or one for each series."""
    first = rows[0]
    key, source, unnamed = points["system"][first], points["source"][first], bool(points["unnamed"][first])
    x = tuples_as_rows(points["x"][rows])
    is_solution = points["concentration"][rows] > 0
    if len(compounds) == 1 and not is_solution.any():  # it has no series, and needs neither end point nor blank
        yield _OwnPoints(Subject(key, source, "", unnamed, compounds), rows, x, set())
        return

    solvent_x = tuples_as_rows(points["solvent_x"][rows]) if is_solution.any() else x
    liquid = group_index(*solvent_x.T, points["concentration"][rows])
    state = state_index(take_rows(logged_columns(points), rows), liquid, tolerance)
    series = np.full(len(rows), "", dtype=object)
    if len(set(points["sample"][rows])) > 1 and not is_solution.any():
        series = series_names(take_rows(points, rows), x, state)
    has_quantity = {name: points[name][rows] > 0 for name in MEASURED_QUANTITIES}
    has_quantity[DENSITY.key] = points["density_kind"][rows] == DensityKind.MEASURED  # a calculated one does not count
    has_value = np.column_stack(list(has_quantity.values()))
    keys = np.array([compound.key for compound in points["compounds"][first]], dtype=object)
    for name in sorted(set(series)):
        of_series = series == name
        lacking = _lacks_end_points(x[of_series], state[of_series], has_value[of_series])
        if is_solution.any():
            lacking |= _lacks_blank(x, solvent_x, is_solution, state, points["instrument"][rows])
        subject = Subject(key, source, name, unnamed, compounds)
        yield _OwnPoints(subject, rows[of_series], x[of_series], set(keys[lacking]))


def _lacks_end_points(x: Array, state: Array, has_value: Array) -> Array:
    """Return for each compound whether some isotherm has no pure value of a quantity that its mixtures have.

    `has_value` is point × quantity.
    """
    if x.shape[1] > 2:  # a ternary is built on binaries, which need their own end points
        return np.ones(x.shape[1], dtype=bool)
    is_mixture = x.max(axis=1) < 1
    lacking = np.zeros(x.shape[1], dtype=bool)
    for has_quantity in has_value.T:
        states_of_mixtures = set(state[has_quantity & is_mixture].tolist())
        for compound, fraction in enumerate(x.T):
            states_when_pure = state[has_quantity & (fraction == 1)].tolist()
            lacking[compound] |= not states_of_mixtures.issubset(states_when_pure)
    return lacking


def _lacks_blank(x: Array, solvent_x: Array, is_solution: Array, state: Array, instrument: Array) -> Array:
    """Return for each compound whether it is part of a solvent that has no blank at some state, on that instrument."""
    lacking = np.zeros(x.shape[1], dtype=bool)
    solvent = group_index(*solvent_x.T)
    for rows in groups(state, instrument):
        for first, *_ in groups(solvent, among=rows[is_solution[rows]]):
            if not is_same_solvent(x[rows], solvent_x[first]).any():
                lacking |= solvent_x[first] > 0
    return lacking


def _parts_of(system: _OwnPoints) -> Iterator[_Part]:
    """Yield a system's points by which of its compounds they hold."""
    if system.subject.unnamed:
        return
    keys = np.array(sorted(compound.key for compound in system.subject.compounds), dtype=object)
    is_present = system.x > 0
    for rows in groups(is_present @ (1 << np.arange(len(keys)))):
        present = frozenset(keys[is_present[rows[0]]])
        if present:  # else its mole fractions are not known
            yield _Part(system.subject, present, system.rows[rows])


def _with_what_it_needs(system: _OwnPoints, parts: dict[frozenset[str], list[_Part]]) -> Members:
    """Return the system with other systems' points on its binaries and missing pure liquids, and published points."""
    subject = system.subject
    keys = frozenset() if subject.unnamed else frozenset(compound.key for compound in subject.compounds)
    others, published = [_NO_ROWS], [_NO_ROWS]
    for present in _subsets_among(keys, parts):
        is_needed = present != keys and (len(present) == 2 or present <= system.lacking)
        if not is_needed and subject.source:
            continue
        for part in parts[present]:
            if is_needed and part.subject.source == subject.source and part.subject is not subject:
                others.append(part.rows)
            if part.subject.source and not subject.source:
                published.append(part.rows)
    return Members(subject, system.rows, np.concatenate(others), np.concatenate(published))


def _subsets_among(keys: frozenset[str], parts: dict[frozenset[str], list[_Part]]) -> list[frozenset[str]]:
    """Return the sets of compounds that some part holds, and that lie within `keys`."""
    if 2 ** len(keys) > len(parts):
        return [present for present in parts if present <= keys]
    subsets = (frozenset(subset) for size in range(1, len(keys) + 1) for subset in combinations(sorted(keys), size))
    return [subset for subset in subsets if subset in parts]
