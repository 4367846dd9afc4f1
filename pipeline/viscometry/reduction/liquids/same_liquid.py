"""Which points are the same liquid: those with the same compounds, composition and sample.

Every series, slope, trend and fit asks here. The functions take the points of one system.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from viscometry.ingest.meaning.lots import lot_in
from viscometry.lab.schema import Columns, Table, Text, array, column, groups, row_count
from viscometry.numerics.arrays import Array, distinct_counts, group_index

# The columns that say how much of each compound there is, as it was given. The mole fractions of a solution will not
# do: they may be unknown, or depend on a density that changes with the temperature.
COMPOSITION = ("solvent_x", "measure", "concentration")
# Points with the same values in these columns are the same liquid, whatever else they hold.
SAME_LIQUID = ("system", *COMPOSITION, "sample")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_WIDEST_COUNT = 10  # the step between two numbers that still count
_SAME_AIM = 0.02  # in mole fraction: fresh weighings of one mixture differ by less
_SAME_SOLVENT = 0.005  # relative, in each of its mole fractions; our choice
_DILUTED = 1.1  # solutions that were weighed out for one concentration differ by a smaller factor


class Liquids(Table):
    composition: int = column("The number of its composition, in rising order")
    sample_name: Text = column("What tells its liquid from others of that composition")
    liquid: int = column("The number of its liquid, by composition and then by name")


def liquids_of(points: Columns, state: Array) -> Columns:
    """`state` numbers the points' states."""
    composition = composition_index(points)
    names = _sample_names(points, composition, state)
    liquid = group_index(composition, pd.factorize(names, sort=True)[0])
    return Liquids.arrays_of(row_count(points), composition=composition, sample_name=names, liquid=liquid)


def composition_index(points: Columns) -> Array:
    """Number the distinct compositions, in rising order."""
    amounts = np.column_stack([np.array(array(points, name).tolist()) for name in COMPOSITION])
    return group_index(*amounts.round(9).T)


def is_same_solvent(x: Array, solvent: Array) -> Array:
    """Which rows of mole fractions are those of a solvent."""
    return (np.abs(x - solvent) <= _SAME_SOLVENT * np.minimum(solvent, 1 - solvent) + 1e-11).all(axis=1)


def solvent_index(solvent_x: Array) -> Array:
    index = np.full(len(solvent_x), -1)
    while len(rest := np.flatnonzero(index < 0)):
        index[rest[is_same_solvent(solvent_x[rest], solvent_x[rest[0]])]] = index.max() + 1
    return index


def dilution_series(samples: Array, measure: Array, concentration: Array) -> Iterator[Array]:
    """Which solutions of one solute, solvent and state are dilutions of one sample.

    A label with several concentrations names a series. Labels with one each (S1, S2…) are one series if they differ
    only in their numbers and no two have the same concentration. Any other stands alone, as a lot in quality control.
    """

    def spans(rows: Array) -> bool:
        return len(set(measure[rows])) > 1 or concentration[rows].max() > _DILUTED * concentration[rows].min()

    labelled = groups(np.array([label.casefold() for label in samples], dtype=object))
    yield from filter(spans, labelled)
    single: dict[str, list[Array]] = {}
    for rows in (rows for rows in labelled if not spans(rows)):
        single.setdefault(re.sub(r"^[a-z]$", "#", _without_numbers(samples[rows[0]].casefold())), []).append(rows)
    for parts in single.values():
        steps = np.sort([concentration[rows[0]] for rows in parts])
        if (steps[1:] > steps[:-1] * (1 + (_DILUTED - 1) / 2)).all():
            yield np.sort(np.concatenate(parts))
        else:
            yield from parts


def _without_numbers(label: str) -> str:
    """But for that of a lot, which counts nothing."""
    lot = lot_in(label)
    return _NUMBER.sub("#", label.replace(lot, "\0") if lot else label).replace("\0", lot)


def _are_counts(labels: Array, T: Array, compositions: int) -> bool:
    """Whether the numbers in the labels count, or give the temperature. Those of grades (PEG 200, 400) do neither."""
    numbers = np.array([[float(text.replace(",", ".")) for text in _NUMBER.findall(label)] for label in labels])
    return all(
        np.diff(np.sort(each)).max() <= max(compositions, _WIDEST_COUNT) or np.ptp(each - T) < 2 for each in numbers.T
    )


def _sample_names(points: Columns, composition: Array, state: Array) -> Array:
    """The label that tells each point's liquid from others of its composition, in lower case.

    Labels that differ only in a number, each used at one state and no two at the same, count the fillings of one
    liquid (E1 at 20 °C, E2 at 30 °C). They get one name.
    """
    codes, labels = pd.factorize(array(points, "sample"))
    names = np.array([label.casefold() for label in labels], dtype=object)[codes]
    if len(labels) < 2:
        return names
    # A # that was typed must not pass for the place of a number.
    stems = np.array([_without_numbers(label.casefold().replace("#", " ")) for label in labels], dtype=object)[codes]
    T = array(points, "T")
    for rows in groups(composition, stems):
        label = pd.factorize(names[rows])[0]
        if 1 < label.max() + 1 == len(set(state[rows])) == distinct_counts(label, state[rows], 0).sum() and _are_counts(
            names[rows], T[rows], composition.max() + 1
        ):
            names[rows] = stems[rows]
    return names


def series_names(points: Columns, x: Array, state: Array) -> Array:
    """The composition series that each point belongs to; all empty unless the system has several.

    A label that several compositions carry ("aged"), or carry with their own numbers ("aged 1", "aged 2"), names a
    series. Two series are kept apart if their mixtures overlap in composition. So M1, M2… are one series.
    """
    composition, mixed = composition_index(points), x.max(axis=1) < 1
    names = _sample_names(points, composition, state)

    def spanning(labels: Array) -> Array:
        fractions = pd.DataFrame(x).groupby(labels)
        return (fractions.transform("max") - fractions.transform("min")).to_numpy().max(axis=1) > _SAME_AIM

    stems = np.array([_without_numbers(name) for name in names], dtype=object)
    series = np.where(spanning(names), names, np.where(spanning(stems), stems, ""))
    parts = groups(series, among=mixed & (spanning(names) | spanning(stems)))
    overlap = any(
        ((x[a].min(axis=0) <= x[b].max(axis=0)) & (x[b].min(axis=0) <= x[a].max(axis=0))).all()
        for i, a in enumerate(parts)
        for b in parts[:i]
    )
    typed = array(points, "sample")
    titles = {series[rows[0]]: _title(set(typed[rows])) for rows in parts} if overlap else {}
    return np.array([titles.get(name, "") for name in series], dtype=object)


def _title(labels: set[str]) -> str:
    """
    >>> _title({"lot 2"}), _title({"Aged 1", "Aged 2"})
    ('lot 2', 'Aged')
    """
    if len({label.casefold() for label in labels}) == 1:
        return min(labels)
    return _without_numbers(min(labels)).strip("# -_") or "numbered"
