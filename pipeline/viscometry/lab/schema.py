"""Declared tables. Between stages a table is a DataFrame whose columns are declared once, in a subclass of `Table`.

A step of a stage returns a table of its own columns, which `joined` or `joined_columns` puts beside the others. Rows
are numbered from 0. Within a stage a table may be `Columns`, a plain dictionary of arrays with the same declared names,
because pandas takes longer to hand over a column than a small system's arithmetic takes. For the same reason, take
the arrays out of a DataFrame before a loop, not in it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pandera.pandas as pa

from viscometry.numerics.arrays import Array, group_index

Frame: TypeAlias = pd.DataFrame
Columns: TypeAlias = dict[str, Array]  # of equal length; `row_count` says how long
# Text is held as Python strings, so that nothing depends on whether pyarrow happens to be installed.
Text: TypeAlias = object
_REQUIRED = "required"


@dataclass(frozen=True)
class Declared:
    """What is said of a column besides its type."""

    meaning: str
    unit: str = ""
    symbol: str = ""  # in the heading of a printed table
    scale: float = 1.0  # value in the column = scale × value in SI
    blank: Any = _REQUIRED  # for a row to which the column does not apply
    numbered: bool = False  # stands for the columns x1, x2…


def column(meaning: str, unit: str = "", *, positive: bool = False, numbered: str = "", **more: Any) -> Any:
    """Declare a column of a `Table`. NaN means unknown, and is allowed only where it is the column's `blank`."""
    declared = Declared(meaning, unit, numbered=bool(numbered), **more)
    checks: dict[str, Any] = {"gt": 0, "lt": np.inf} if positive else {}
    names: dict[str, Any] = {"alias": rf"{numbered}\d+", "regex": True} if numbered else {}
    nullable = isinstance(declared.blank, float) and bool(np.isnan(declared.blank))
    return pa.Field(description=meaning, nullable=nullable, metadata={"declared": declared}, **checks, **names)


class Table(pa.DataFrameModel):
    """The declaration of a table. Each attribute of a subclass is a `column`."""

    class Config:
        strict = True

    @classmethod
    def declared(cls) -> Mapping[str, Declared]:
        """Return what is declared of each column, by its name."""
        return _declared(cls)

    @classmethod
    def names(cls, components: int = 0) -> list[str]:
        """Return the names of the columns, with so many mole fractions, and at least two."""
        names = []
        for name, declared in cls.declared().items():
            if declared.numbered:
                names += [f"{name}{number}" for number in range(1, max(components, 2) + 1)]
            else:
                names.append(name)
        return names

    @classmethod
    def empty_table(cls, components: int = 2) -> Frame:
        """Return the table with all its columns and no rows."""
        no_fractions = np.empty((0, components))
        columns: dict[str, Any] = {
            name: no_fractions if declared.numbered else [] for name, declared in cls.declared().items()
        }
        return cls.of(0, **columns)

    @classmethod
    def of(cls, size: int, /, **columns: Any) -> Frame:
        """Return the table from its columns by name, as `arrays_of` fills them."""
        return _frame_of_size(cls.arrays_of(size, **columns), size)

    @classmethod
    def arrays_of(cls, size: int, /, **columns: Any) -> Columns:
        """Return every declared column as an array. A single value fills one; one left out takes its blank."""
        declarations = _columns(cls)
        if unknown := columns.keys() - declarations.keys():
            raise TypeError(f"{cls.__name__} declares no column {', '.join(sorted(unknown))}")
        data: dict[str, Array] = {}
        for name, (declared, dtype) in declarations.items():
            values = columns.get(name, declared.blank)
            if values is _REQUIRED:
                raise TypeError(f"{cls.__name__} needs the column {name}")
            if declared.numbered:
                data |= {f"{name}{number}": fractions for number, fractions in enumerate(values.T, 1)}
            else:
                data[name] = _filled(values, size, dtype)
        return data

    @classmethod
    def arrays_from_parts(cls, size: int, parts: Iterable[tuple[Array, dict[str, Any]]]) -> Columns:
        """Return every declared column as an array, from (rows, their columns by name). The other rows are blank."""
        declarations = _columns(cls)
        whole = {name: _filled(declared.blank, size, dtype) for name, (declared, dtype) in declarations.items()}
        for rows, columns in parts:
            for name, values in columns.items():
                whole[name][rows] = _filled(values, len(rows), declarations[name].dtype)
        return whole

    @classmethod
    def checked(cls, frame: Frame) -> Frame:
        """Validate and return the declared columns. A failure is the program's fault, not a file's."""
        return cls.validate(frame[list(_columns(cls))], inplace=True)


def table_of_numbers(name: str, columns: Mapping[str, Any]) -> Any:
    """Return a `Table` of floats whose names are not known beforehand, to be a base class of another table.

    It is what a class statement with a line `key: float = column(...)` for each of the `columns` would give.
    """
    return type(name, (Table,), {"__annotations__": dict.fromkeys(columns, float), **columns})


class _TypedColumn(NamedTuple):
    declared: Declared
    dtype: np.dtype


@cache
def _columns(table: type[Table]) -> dict[str, _TypedColumn]:
    return {
        name.removesuffix(r"\d+"): _TypedColumn(schema.metadata["declared"], np.dtype(schema.dtype.type))
        for name, schema in table.to_schema().columns.items()
    }


@cache
def _declared(table: type[Table]) -> dict[str, Declared]:
    return {name: typed.declared for name, typed in _columns(table).items()}


def frame_of(columns: Columns) -> Frame:
    """Return `Columns` as a DataFrame, in which every column keeps its type."""
    rows = pd.RangeIndex(row_count(columns))
    # Given a bare array of objects, pandas would guess a new type for it.
    typed = {
        name: pd.Series(values, rows, dtype=object, copy=False) if values.dtype == object else values
        for name, values in columns.items()
    }
    frame = pd.DataFrame(typed, rows)
    frame.columns = pd.Index(list(columns), dtype=object)
    return frame


def _frame_of_size(columns: Columns, size: int) -> Frame:
    if row_count(columns) != size:
        raise ValueError(f"columns of {row_count(columns)} values do not fit {size} rows")
    return frame_of(columns)


def _filled(values: Any, size: int, dtype: np.dtype) -> Array:
    """Return a column from an array or a list of its values. Anything else, even a tuple, is the value of every row."""
    if isinstance(values, np.ndarray | pd.Series):
        return np.asarray(values, dtype)
    if isinstance(values, list):
        return np.fromiter(values, dtype, size)
    filled = np.empty(size, dtype)
    filled.fill(values)
    return filled


def joined(*frames: Frame) -> Frame:
    """Return tables of the same rows, side by side. No step may overwrite another's column."""
    whole = pd.concat(frames, axis=1)
    if not whole.columns.is_unique or any(len(frame) != len(whole) for frame in frames):
        raise ValueError(f"these tables do not fit side by side: {list(whole.columns[whole.columns.duplicated()])}")
    return whole


def stacked(frames: Sequence[Frame]) -> Frame:
    """Return tables of the same columns, one below the other."""
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def take(frame: Frame, rows: Array) -> Frame:
    """Return some rows, by position or by mask, numbered afresh."""
    if rows.dtype == bool and rows.all():
        return frame
    taken = frame.take(positions(rows))
    taken.index = pd.RangeIndex(len(taken))
    return taken


def with_columns(frame: Frame, columns: Columns) -> Frame:
    """Return the table with new values in some of its columns, which keep their types. pandas would guess new ones."""
    return frame.assign(**{name: pd.Series(values, dtype=frame[name].dtype) for name, values in columns.items()})


def row_count(table: Frame | Columns) -> int:
    """Return the number of rows. `len` of `Columns` would count the columns."""
    return len(next(iter(table.values()))) if isinstance(table, dict) else len(table)


def joined_columns(*tables: Columns) -> Columns:
    """Return `Columns` of the same rows side by side. No step may overwrite another's column."""
    whole: Columns = {}
    for table in tables:
        if repeated := whole.keys() & table.keys():
            raise ValueError(f"these tables do not fit side by side: {sorted(repeated)}")
        whole |= table
    return whole


def take_rows(table: Columns, rows: Array) -> Columns:
    """Return some rows of `Columns`, by position or by mask."""
    return {name: values[rows] for name, values in table.items()}


def array(frame: Frame | Columns, name: str) -> Array:
    """Return a column as an array, which is read-only if the table is a DataFrame."""
    if isinstance(frame, dict):
        return frame[name]
    return _read_only(frame[name].to_numpy())


def arrays(frame: Frame | Columns, *names: str) -> list[Array]:
    """Return several columns, as `array` does."""
    return [array(frame, name) for name in names]


def arrays_at(frame: Frame | Columns, rows: Array, *names: str) -> list[Array]:
    """Return some rows of several columns."""
    return [array(frame, name)[rows] for name in names]


def columns_of(frame: Frame) -> Columns:
    """Return every column of a DataFrame as a read-only array."""
    return {str(name): _read_only(values.to_numpy()) for name, values in frame.items()}


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view


def positions(rows: Array) -> Array:
    """Return the positions of some rows, which may be given as a mask."""
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def groups(*keys: Any, among: Array | None = None) -> list[Array]:
    """Return the rows that agree in all the key columns, in order of first appearance, of those that are `among`.

    >>> [rows.tolist() for rows in groups(np.array(["b", "a", "b", "b"]), np.array([1, 1, 1, 2]))]
    [[0, 2], [1], [3]]
    """
    rows = np.arange(len(keys[0])) if among is None else positions(among)
    if len(rows) == 0:
        return []
    if len(rows) == 1:
        return [rows]
    codes = [pd.factorize(np.asarray(key)[rows], use_na_sentinel=False)[0] for key in keys]
    varying = [key_codes for key_codes in codes if key_codes.any()]
    if not varying:
        return [rows]
    # pandas numbers values in the order in which they first appear.
    group = varying[0] if len(varying) == 1 else pd.factorize(group_index(*varying))[0]
    in_order = rows[np.argsort(group, kind="stable")]
    ends = np.cumsum(np.bincount(group)).tolist()
    return [in_order[start:end] for start, end in pairwise([0, *ends])]


def rows_as_tuples(matrix: Array) -> Array:
    """Return a column that holds each row of a matrix of floats as a tuple.

    Equal rows share one tuple, which is then stored and loaded only once.

    >>> tuples = rows_as_tuples(np.array([[0.2, 0.8], [0.5, 0.5], [0.2, 0.8]]))
    >>> tuples.tolist(), tuples[0] is tuples[2]
    ([(0.2, 0.8), (0.5, 0.5), (0.2, 0.8)], True)
    """
    if matrix.size == 0:
        return _filled((), len(matrix), np.dtype(object))
    group = group_index(*matrix.T, *np.signbit(matrix).T)  # 0.0 and −0.0 have different fingerprints
    distinct = np.empty((group.max() + 1, matrix.shape[1]))
    distinct[group] = matrix
    return np.fromiter(map(tuple, distinct.tolist()), object, len(distinct))[group]


def tuples_as_rows(tuples: Array) -> Array:
    """Return a column of equally long tuples of floats as a matrix. It must have a row."""
    return np.fromiter(chain.from_iterable(tuples.tolist()), float).reshape(len(tuples), len(tuples[0]))
