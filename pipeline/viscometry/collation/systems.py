"""A system: the points of one set of compounds from one source, with those that it needs from other systems."""

import re
from dataclasses import dataclass
from functools import cache
from hashlib import blake2b

import numpy as np

from viscometry.lab.schema import (
    Columns,
    groups,
    row_count,
    take_rows,
    tuples_as_rows,
)
from viscometry.numerics.arrays import Array
from viscometry.reduction.liquids.same_liquid import COMPOSITION
from viscometry.reduction.liquids.samples import Compounds

# Everything after this stage sees the points in one order, whichever files and batches they came in.
_ORDER = ["system", "source", "T", "p", *COMPOSITION, "instrument", "sample", "date", "file", "sheet", "line"]


def slug(name: str, identity: str) -> str:
    """Return a file name that is safe on every system, and different for different things of one name."""
    words = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:60].strip("-")
    return f"{words or 'unnamed'}-{blake2b(identity.encode(), digest_size=4).hexdigest()}"


@dataclass(frozen=True)
class Subject:
    """What a system is of, and whose it is."""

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
        """The key that sorts systems as the reports list them."""
        return self.name.casefold(), self.source, self.key, self.sample

    @property
    def slug(self) -> str:
        return slug(self.title, f"{self.key.casefold()} {self.source}{self.sample}")


@dataclass(frozen=True)
class System(Subject):
    """A system with its points. Its tables are `Points`, with `x` and `solvent_x` in the order of its compounds."""

    points: Columns
    others: Columns  # from the same source: other systems' points on some of these compounds
    literature: Columns  # published points on these compounds, for the lab's own systems


@dataclass(frozen=True)
class Members:
    """A system as rows of the lab's table, which costs little while it has not changed."""

    subject: Subject
    own: Array  # the rows of the system's own points
    others: Array  # the rows that it uses from other systems: its binaries, pure liquids and blanks
    literature: Array  # the rows of published points to compare with

    def digest(self, digests: Array) -> str:
        """Return a fingerprint of the system, from the column `digest` of all the lab's points."""
        tables = (b"".join(sorted(digests[rows])) for rows in (self.own, self.others, self.literature))
        return blake2b(repr(self.subject).encode() + b"|".join(tables), digest_size=16).hexdigest()

    def system(self, points: Columns) -> System:
        """Return the system with its rows of the lab's points."""
        return System(
            **vars(self.subject),
            points=self._table(points, self.own),
            others=self._table(points, self.others),
            literature=self._table(points, self.literature),
        )

    def _table(self, points: Columns, rows: Array) -> Columns:
        if not len(rows):
            return _without_rows(tuple((name, values.dtype) for name, values in points.items()))
        sort_keys = list(zip(*(points[name][rows].tolist() for name in _ORDER), strict=True))
        table = take_rows(points, rows[sorted(range(len(rows)), key=sort_keys.__getitem__)])
        x = self._in_compound_order(table, "x")
        solvent_x = self._in_compound_order(table, "solvent_x") if table["measure"].any() else x
        return table | {"x": x, "solvent_x": solvent_x}

    def _in_compound_order(self, table: Columns, column: str) -> Array:
        """Return a column of mole fractions with one for each of this system's compounds, in their order."""
        x = np.zeros((row_count(table), len(self.subject.compounds)))
        place = {compound.key: i for i, compound in enumerate(self.subject.compounds)}
        for rows in groups(table["system"]):
            fractions = tuples_as_rows(table[column][rows])
            for compound, values in zip(table["compounds"][rows[0]], fractions.T, strict=True):
                if compound.key in place:
                    x[rows, place[compound.key]] = values
        return np.fromiter(map(tuple, x.tolist()), object, len(x))


@cache
def _without_rows(columns: tuple[tuple[str, np.dtype], ...]) -> Columns:
    """Return a table with these names and types and no rows. Most systems share it, so it is stored only once."""
    return {name: np.empty(0, dtype) for name, dtype in columns}


def fractions_of(table: Columns, components: int) -> Array:
    """Return the mole fractions as an array of point × compound."""
    return np.array(table["x"].tolist()).reshape(row_count(table), components)
