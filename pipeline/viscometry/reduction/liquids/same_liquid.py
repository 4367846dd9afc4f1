"""Which points are the same liquid: those with the same compounds, composition and sample.

Every series, slope, trend and fit asks here. The functions take the points of one system.
"""

import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from viscometry.ingest.meaning.lots import lot_in
from viscometry.lab.schema import Columns, Table, Text, array, column, groups, row_count
from viscometry.numerics.arrays import Array, extremes_by_group, group_index, label_index

# The columns that say how much of each compound there is, as it was given. The mole fractions of a solution will not
# do: they may be unknown, or depend on a density that changes with the temperature.
COMPOSITION = ("solvent_x", "measure", "concentration")
# Points with the same values in these columns are the same liquid, whatever else they hold.
SAME_LIQUID = ("system", *COMPOSITION, "sample")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_WIDEST_COUNT = 10  # the step between two numbers that still count
_ROUNDED_T = 2  # K; by how much the temperatures in labels may differ from a constant offset
_SAME_AIM = 0.02  # in mole fraction: fresh weighings of one mixture differ by less
_SAME_SOLVENT = 0.005  # relative, in each of its mole fractions; our choice
_DILUTED = 1.1  # solutions that were weighed out for one concentration differ by a smaller factor


class Liquids(Table):
    composition: int = column("The number of its composition, in rising order")
    sample_name: Text = column("What tells its liquid from others of that composition")
    liquid: int = column("The number of its liquid, by composition and then by name")


def liquids_of(points: Columns, state: Array) -> Columns:
    """Return the `Liquids` columns. `state` numbers the points' states."""
    composition = composition_index(points)
    names = _sample_names(points, composition, state)
    liquid = group_index(composition, label_index(names))
    return Liquids.arrays_of(row_count(points), composition=composition, sample_name=names, liquid=liquid)


def composition_index(points: Columns) -> Array:
    """Number the distinct compositions, in rising order."""
    if row_count(points) < 2:
        return np.zeros(row_count(points), dtype=int)
    amounts = np.column_stack([np.array(array(points, name).tolist()) for name in COMPOSITION])
    return group_index(*amounts.round(9).T)


def is_same_solvent(x: Array, solvent: Array) -> Array:
    """Return which rows of mole fractions are those of a solvent."""
    return (np.abs(x - solvent) <= _SAME_SOLVENT * np.minimum(solvent, 1 - solvent) + 1e-11).all(axis=1)


def solvent_index(solvent_x: Array) -> Array:
    """Number the distinct solvents, in order of first appearance."""
    index = np.full(len(solvent_x), -1)
    while len(rest := np.flatnonzero(index < 0)):
        index[rest[is_same_solvent(solvent_x[rest], solvent_x[rest[0]])]] = index.max() + 1
    return index


def dilution_series(samples: Array, measure: Array, concentration: Array) -> Iterator[Array]:
    """Yield the rows of the solutions of one solute, solvent and state that are dilutions of one sample.

    A label with several concentrations names a series. Labels with one each (S1, S2…) are one series if they differ
    only in their numbers and no two have the same concentration. Any other stands alone, as a lot in quality control.
    """

    def has_several_concentrations(rows: Array) -> bool:
        return len(set(measure[rows])) > 1 or concentration[rows].max() > _DILUTED * concentration[rows].min()

    by_stem: dict[str, list[Array]] = {}  # the labels with one concentration each
    for rows in groups(np.array([label.casefold() for label in samples], dtype=object)):
        if has_several_concentrations(rows):
            yield rows
        else:
            stem = _without_numbers(samples[rows[0]].casefold())
            by_stem.setdefault(re.sub(r"^[a-z]$", "#", stem), []).append(rows)  # a lone letter counts like a number
    for parts in by_stem.values():
        steps = np.sort([concentration[rows[0]] for rows in parts])
        if (steps[1:] > steps[:-1] * (1 + (_DILUTED - 1) / 2)).all():
            yield np.sort(np.concatenate(parts))
        else:
            yield from parts


def _without_numbers(label: str) -> str:
    """Return the label with # for each number except a lot number, which is no serial number."""
    lot = lot_in(label)
    return _NUMBER.sub("#", label.replace(lot, "\0") if lot else label).replace("\0", lot)


def _are_counts(labels: Array, T: Array, compositions: int) -> bool:
    """Return whether the labels' numbers are serial numbers (E1, E2) or follow the temperature (E20, E30).

    The numbers of grades (PEG 200, PEG 400) are neither.
    """
    numbers = np.array([[float(text.replace(",", ".")) for text in _NUMBER.findall(label)] for label in labels])
    for at_one_place in numbers.T:
        they_count = np.diff(np.sort(at_one_place)).max() <= max(compositions, _WIDEST_COUNT)
        they_follow_T = np.ptp(at_one_place - T) < _ROUNDED_T
        if not (they_count or they_follow_T):
            return False
    return True


def _sample_names(points: Columns, composition: Array, state: Array) -> Array:
    """Return the label that tells each point's liquid from others of its composition, in lower case.

    Labels that differ only in a number, with exactly one label for each state, are taken for numbered portions of one
    liquid (E1 at 20 °C, E2 at 30 °C). They get one name.
    """
    typed = array(points, "sample").tolist()
    names = np.array([label.casefold() for label in typed], dtype=object)
    if len(set(typed)) < 2:
        return names
    # A # that was typed must not pass for the place of a number.
    stem_of = {name: _without_numbers(name.replace("#", " ")) for name in set(names)}
    stems = np.array([stem_of[name] for name in names], dtype=object)
    T, n_compositions = array(points, "T"), composition.max() + 1
    for rows in groups(composition, stems):
        n_labels = len(set(names[rows]))
        if n_labels < 2:
            continue
        n_states = len(set(state[rows]))
        n_pairs = len(set(zip(names[rows], state[rows], strict=True)))
        one_label_per_state = n_labels == n_states and n_states == n_pairs
        if one_label_per_state and _are_counts(names[rows], T[rows], n_compositions):
            names[rows] = stems[rows]
    return names


def series_names(points: Columns, x: Array, state: Array) -> Array:
    """Return the composition series that each point belongs to; all empty unless the system has several.

    A label that several compositions carry ("aged"), or carry with their own numbers ("aged 1", "aged 2"), names a
    series. Two series are kept apart if their mixtures overlap in composition. So M1, M2… are one series.
    """
    typed, mixed = array(points, "sample"), x.max(axis=1) < 1
    unnamed = np.full(len(x), "", dtype=object)
    if len(set(typed[mixed])) < 2:
        return unnamed

    def spans_compositions(labels: Array) -> Array:
        label = label_index(labels)
        lowest, highest = extremes_by_group(label, x)
        return (highest - lowest).max(axis=1)[label] > _SAME_AIM

    def overlap(rows: Array, other_rows: Array) -> bool:
        first, second = x[rows], x[other_rows]
        return bool(((first.min(axis=0) <= second.max(axis=0)) & (second.min(axis=0) <= first.max(axis=0))).all())

    names = _sample_names(points, composition_index(points), state)
    stems = np.array([_without_numbers(name) for name in names], dtype=object)
    by_name, by_stem = spans_compositions(names), spans_compositions(stems)
    series = np.select([by_name, by_stem], [names, stems], "")
    parts = groups(series, among=mixed & (by_name | by_stem))
    if not any(overlap(*pair) for pair in combinations(parts, 2)):
        return unnamed
    titles = {series[rows[0]]: _title(set(typed[rows])) for rows in parts}
    return np.array([titles.get(name, "") for name in series], dtype=object)


def _title(labels: set[str]) -> str:
    """Return the name of the series that has these labels.

    >>> _title({"lot 2"}), _title({"Aged 1", "Aged 2"})
    ('lot 2', 'Aged')
    """
    if len({label.casefold() for label in labels}) == 1:
        return min(labels)
    return _without_numbers(min(labels)).strip("# -_") or "numbered"
