"""Declared tables. Between stages a table is a DataFrame whose columns are declared once, in a subclass of `Table`.

A step of a stage returns a table of its own columns, and `joined` puts those beside the others.
Rows are numbered from 0. The points of one system are `Columns`, a plain dictionary of arrays with the same declared
names, because a DataFrame for each of thousands of small systems costs more than their arithmetic.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandas.api.internals import create_dataframe_from_blocks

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
    """A column of a `Table`. NaN means unknown, and is allowed only where it is the column's `blank`."""
    declared = Declared(meaning, unit, numbered=bool(numbered), **more)
    checks: dict[str, Any] = {"gt": 0, "lt": np.inf} if positive else {}
    names: dict[str, Any] = {"alias": rf"{numbered}\d+", "regex": True} if numbered else {}
    nullable = isinstance(declared.blank, float) and bool(np.isnan(declared.blank))
    return pa.Field(description=meaning, nullable=nullable, metadata={"declared": declared}, **checks, **names)


class Table(pa.DataFrameModel):
    class Config:
        strict = True

    @classmethod
    def declared(cls) -> Mapping[str, Declared]:
        return _declared(cls)

    @classmethod
    def names(cls, components: int = 0) -> list[str]:
        """The names of the columns, with so many mole fractions, and at least two."""
        numbers = range(1, max(components, 2) + 1)
        each = ([f"{n}{i}" for i in numbers] if declared.numbered else [n] for n, declared in cls.declared().items())
        return [name for names in each for name in names]

    @classmethod
    def empty_table(cls, components: int = 2) -> Frame:
        return cls.of(0, **{n: np.empty((0, components)) if d.numbered else [] for n, d in cls.declared().items()})

    @classmethod
    def of(cls, size: int, /, **columns: Any) -> Frame:
        """Return the table from its columns by name, as `arrays_of` fills them."""
        return _frame(cls.arrays_of(size, **columns), size)

    @classmethod
    def arrays_of(cls, size: int, /, **columns: Any) -> Columns:
        """Return every declared column as an array. A single value fills one; one left out takes its blank."""
        known = _columns(cls)
        if unknown := columns.keys() - known.keys():
            raise TypeError(f"{cls.__name__} declares no column {', '.join(sorted(unknown))}")
        data: dict[str, Array] = {}
        for name, (declared, dtype) in known.items():
            if (values := columns.get(name, declared.blank)) is _REQUIRED:
                raise TypeError(f"{cls.__name__} needs the column {name}")
            if declared.numbered:
                data |= {f"{name}{i}": each for i, each in enumerate(values.T, 1)}
            else:
                data[name] = _filled(values, size, dtype)
        return data

    @classmethod
    def from_records(cls, records: Sequence[Sequence[Any]], names: Sequence[str]) -> Frame:
        columns = zip(*records, strict=True) if records else [()] * len(names)
        return cls.of(len(records), **{name: list(values) for name, values in zip(names, columns, strict=True)})

    @classmethod
    def from_parts(cls, size: int, parts: Iterable[tuple[Array, dict[str, Any]]]) -> Frame:
        """Return the table from (rows, their columns by name). The other rows are blank."""
        return _frame(cls.arrays_from_parts(size, parts), size)

    @classmethod
    def arrays_from_parts(cls, size: int, parts: Iterable[tuple[Array, dict[str, Any]]]) -> Columns:
        """Return every declared column as an array, from (rows, their columns by name). The other rows are blank."""
        known = _columns(cls)
        whole = {name: _filled(declared.blank, size, dtype) for name, (declared, dtype) in known.items()}
        for rows, columns in parts:
            for name, values in columns.items():
                whole[name][rows] = _filled(values, len(rows), known[name][1])
        return whole

    @classmethod
    def checked(cls, frame: Frame) -> Frame:
        """The declared columns of a table that a stage hands on. A failure is the program's fault, not a file's."""
        return cls.validate(frame[list(_columns(cls))], inplace=True)


@cache
def _columns(table: type[Table]) -> dict[str, tuple[Declared, np.dtype]]:
    found = table.to_schema().columns.items()
    return {name.removesuffix(r"\d+"): (each.metadata["declared"], np.dtype(each.dtype.type)) for name, each in found}


@cache
def _declared(table: type[Table]) -> dict[str, Declared]:
    return {name: declared for name, (declared, _) in _columns(table).items()}


def _frame(data: dict[str, Array], size: int) -> Frame:
    """pandas's constructor would guess new types for the columns of objects, and takes ten times as long."""
    columns = list(data.values())
    places: dict[np.dtype, list[int]] = {}
    for i, values in enumerate(columns):
        places.setdefault(values.dtype, []).append(i)
    blocks = [
        (np.array([columns[i] for i in found], dtype).reshape(len(found), size), np.array(found))
        for dtype, found in places.items()
    ]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(size), _index(tuple(data)))


@cache
def _index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names, dtype=object)


def _filled(values: Any, size: int, dtype: np.dtype) -> Array:
    if isinstance(values, np.ndarray | pd.Series):
        return np.asarray(values, dtype)
    if isinstance(values, list):
        return np.fromiter(values, dtype, size)
    filled = np.empty(size, dtype)
    filled.fill(values)
    return filled


def joined(*frames: Frame) -> Frame:
    """Tables of the same rows, side by side. No step may overwrite another's column."""
    whole = pd.concat(frames, axis=1)
    if not whole.columns.is_unique or any(len(frame) != len(whole) for frame in frames):
        raise ValueError(f"these tables do not fit side by side: {list(whole.columns[whole.columns.duplicated()])}")
    return whole


def stacked(frames: Sequence[Frame]) -> Frame:
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def take(frame: Frame, rows: Array) -> Frame:
    """Some rows, by position or by mask, numbered afresh."""
    if rows.dtype == bool and rows.all():
        return frame
    taken = frame.take(np.flatnonzero(rows) if rows.dtype == bool else rows)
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
    """As `frame[name].to_numpy()` gives it, read-only, but without making a Series.

    That was a quarter of the work on a small system. pandas has no public way, so its major version is held.
    """
    if isinstance(frame, dict):
        return frame[name]
    return _read_only(frame._get_column_array(frame.columns.get_loc(name)))


def arrays(frame: Frame | Columns, *names: str) -> list[Array]:
    return [array(frame, name) for name in names]


def columns_of(frame: Frame) -> dict[str, Array]:
    return {name: _read_only(frame._get_column_array(i)) for i, name in enumerate(frame.columns.tolist())}


def _read_only(values: Any) -> Array:
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view


def groups(*keys: Any, among: Array | None = None) -> list[Array]:
    """The rows that agree in all the key columns, in order of first appearance. `among` limits them to some rows.

    >>> [rows.tolist() for rows in groups(np.array(["b", "a", "b", "b"]), np.array([1, 1, 1, 2]))]
    [[0, 2], [1], [3]]
    """
    rows = np.arange(len(keys[0])) if among is None else np.flatnonzero(among) if among.dtype == bool else among
    if len(rows) < 2:
        return [rows] * len(rows)
    codes = [pd.factorize(np.asarray(key)[rows], use_na_sentinel=False)[0] for key in keys]
    if not any(each.any() for each in codes):
        return [rows]
    group = codes[0] if len(codes) == 1 else group_index(*codes)
    found = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return [rows[each] for each in sorted(found, key=lambda each: each[0])]
