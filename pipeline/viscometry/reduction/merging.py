"""Repeats that each carry their own logged temperature or pressure are one point."""

from dataclasses import replace

import numpy as np
import pandas as pd

from viscometry.ingest.collector import Identity, Remarks, RowPlace, all_of
from viscometry.ingest.tables import Runs
from viscometry.lab.schema import Frame, Table, column, groups, joined, take
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.numerics.set_points import LEAST
from viscometry.reduction.same_state import AXES, find_states, logged_columns, neighbours

_ALIKE = [name for name in RowPlace._fields + Identity._fields if name not in ("T", "p", "restated")]


class Offsets(Table):
    """Of a reading from its point, which is at the mean of its readings' states."""

    T_offset: float = column("In temperature", "K", blank=0.0)
    p_offset: float = column("In pressure", "Pa", blank=0.0)


def merge_repeats(runs: Runs, counted: Array, tolerance: Tolerance) -> Runs:
    """The readings gain their `Offsets`. Only those that are `counted` have a say in the states."""
    point = runs.readings["point"].to_numpy()
    merged = _merged_numbers(runs.points, np.bincount(point, counted, len(runs.points)) > 0, tolerance)
    first = first_rows(merged)
    if len(first) == len(merged):
        return replace(runs, readings=joined(runs.readings, Offsets.of(len(point))))
    points, several, offsets = take(runs.points, first), np.bincount(merged) > 1, {}
    for name in "Tp":
        logged = runs.points[name].to_numpy()[point]
        mean = pd.Series(np.where(counted, logged, np.nan)).groupby(merged[point]).mean().round(9)
        points[name] = np.where(several, mean, points[name])
        offsets[f"{name}_offset"] = logged - points[name].to_numpy()[merged[point]]
    points["unanswered"] = np.bincount(merged, runs.points["unanswered"]) > 0
    for name in Remarks._fields:
        if runs.points[name].nunique() > 1:
            points[name] = runs.points[name].groupby(merged).agg(lambda texts: all_of(texts.tolist())).astype(object)
    readings = joined(runs.readings.assign(point=merged[point]), Offsets.of(len(point), **offsets))
    return replace(runs, points=points, readings=readings)


def _merged_numbers(points: Frame, standing: Array, tolerance: Tolerance) -> Array:
    """Number the merged points in order of first appearance."""
    owner, logged = np.arange(len(points)), logged_columns(points)
    free = standing & (points["source"].to_numpy() == "")
    liquid = np.where(free, points.groupby(_ALIKE, sort=False).ngroup(), -1 - owner)
    near = liquid
    for name, own in tolerance._asdict().items():
        near = neighbours(logged[name], near, name, own)
    if len(set(near)) == len(near):
        return owner
    # What is logged this closely needs no search for states.
    tight = np.ones(len(points), dtype=bool)
    for name, own in tolerance._asdict().items():
        values = pd.Series(logged[name]).groupby(near)
        span = (values.transform("max") - values.transform("min")).to_numpy()
        tight &= span < LEAST * AXES[name].step if own is None else span <= own
    state = near.copy()
    for rows in groups(liquid, among=np.isin(liquid, liquid[~tight])):
        found = find_states({name: each[rows] for name, each in logged.items()}, np.zeros(len(rows)), tolerance)
        apart = np.where(found["T"].unclear | found["p"].unclear, rows, -1)
        state[rows] = group_index(found["T"].nominal, found["p"].nominal, apart)
    return pd.factorize(group_index(liquid, state))[0]
