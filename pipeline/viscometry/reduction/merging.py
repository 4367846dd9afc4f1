"""Repeats that each carry their own logged temperature or pressure are one point."""

from dataclasses import replace

import numpy as np
import pandas as pd

from viscometry.ingest.collector import Identity, Remarks, RowPlace, all_of
from viscometry.ingest.tables import Runs
from viscometry.lab.schema import Columns, Frame, Table, array, column, groups, joined, take, take_rows
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.numerics.set_points import LEAST
from viscometry.reduction.averages import extremes_by_point, mean_by_point
from viscometry.reduction.same_state import AXES, find_states, logged_columns, neighbours

_ALIKE = [name for name in RowPlace._fields + Identity._fields if name not in ("T", "p", "restated")]


class Offsets(Table):
    """How far a reading is from its point, which is at the mean of its readings' states."""

    T_offset: float = column("In temperature", "K", blank=0.0)
    p_offset: float = column("In pressure", "Pa", blank=0.0)


def merge_repeats(runs: Runs, counted: Array, tolerance: Tolerance) -> Runs:
    """Return the runs with their repeats merged into points, and with the `Offsets` of the readings.

    Only the readings that are `counted` have a say in the states.
    """
    logged_point = array(runs.readings, "point")
    has_counted_reading = np.bincount(logged_point, counted, len(runs.points)) > 0
    merged = _merged_numbers(runs.points, has_counted_reading, tolerance)
    first = first_rows(merged)
    if len(first) == len(merged):
        return replace(runs, readings=joined(runs.readings, Offsets.of(len(logged_point))))

    points = take(runs.points, first)
    point = merged[logged_point]
    is_of_several = np.bincount(merged) > 1
    offsets = {}
    for name in ("T", "p"):
        logged = array(runs.points, name)[logged_point]
        mean = mean_by_point(point, np.where(counted, logged, np.nan), len(points)).round(9)
        points[name] = np.where(is_of_several, mean, points[name])
        offsets[f"{name}_offset"] = logged - array(points, name)[point]
    points["unanswered"] = np.bincount(merged, runs.points["unanswered"]) > 0
    for name in Remarks._fields:
        if runs.points[name].nunique() > 1:
            remarks = array(runs.points, name)
            points[name] = pd.Series([all_of(remarks[rows].tolist()) for rows in groups(merged)], dtype=object)
    readings = joined(runs.readings.assign(point=point), Offsets.of(len(point), **offsets))
    return replace(runs, points=points, readings=readings)


def _merged_numbers(points: Frame, has_counted_reading: Array, tolerance: Tolerance) -> Array:
    """Number the merged points in order of first appearance."""
    row_numbers = np.arange(len(points))
    logged = logged_columns(points)
    may_merge = has_counted_reading & (array(points, "source") == "")
    # A point that may not merge gets a negative number that no other has.
    liquid = np.where(may_merge, points.groupby(_ALIKE, sort=False).ngroup(), -1 - row_numbers)
    stretch = liquid
    for name, stated_tolerance in tolerance._asdict().items():
        stretch = neighbours(logged[name], stretch, name, stated_tolerance)
    if len(np.unique(stretch)) == len(stretch):
        return row_numbers

    state = stretch.copy()
    is_narrow = _is_in_a_narrow_stretch(logged, stretch, tolerance)
    for rows in groups(liquid, among=np.isin(liquid, liquid[~is_narrow])):
        states = find_states(take_rows(logged, rows), np.zeros(len(rows)), tolerance)
        kept_apart = np.where(states["T"].unclear | states["p"].unclear, rows, -1)
        state[rows] = group_index(states["T"].nominal, states["p"].nominal, kept_apart)
    return pd.factorize(group_index(liquid, state))[0]


def _is_in_a_narrow_stretch(logged: Columns, stretch: Array, tolerance: Tolerance) -> Array:
    """Return which points are logged so close to their neighbours that no search for states is needed."""
    is_narrow = np.ones(len(stretch), dtype=bool)
    for name, stated_tolerance in tolerance._asdict().items():
        low, high = extremes_by_point(stretch, logged[name], len(stretch))
        span = (high - low)[stretch]
        if stated_tolerance is None:
            is_narrow &= span < LEAST * AXES[name].step
        else:
            is_narrow &= span <= stated_tolerance
    return is_narrow
