"""A table as named arrays of one length. pandas, slow to load and to slice, is kept for the edges."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from viscometry.numerics.arrays import Array

Table: TypeAlias = dict[str, Array]


def objects(values: Iterable[Any]) -> Array:
    """One element for each value, even if the values are tuples."""
    return np.fromiter(values, object)


def from_rows(rows: Sequence[Sequence[Any]], columns: Mapping[str, type]) -> Table:
    values = zip(*rows, strict=True) if rows else [()] * len(columns)
    return {
        name: np.fromiter(column, kind, len(rows)) for (name, kind), column in zip(columns.items(), values, strict=True)
    }


def length(table: Table) -> int:
    return len(next(iter(table.values())))


def take(table: Table, rows: Array) -> Table:
    return {name: column[rows] for name, column in table.items()}


def stack(tables: Sequence[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
