"""Sorting all the lab's points into systems, each with what it needs from the others."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.numerics.arrays import Array, group_index, levels, rows_by_key
from viscometry.numerics.table import Table, length, take
from viscometry.reduction.densities import MEASURED
from viscometry.reduction.samples import is_unnamed

_Part = tuple[str, frozenset[str]]  # source, and the keys of the compounds that are present


def slug(name: str, identity: str) -> str:
    """A file name that is safe on every system, and different for different things of one name."""
    words = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:60].strip("-")
    return f"{words or 'unnamed'}-{blake2b(identity.encode(), digest_size=4).hexdigest()}"


@dataclass(frozen=True)
class System:
    key: str
    source: str  # a citation, or empty for the lab's own points
    compounds: tuple[Compound, ...]  # in the order of the reports
    points: Table
    others: Table  # from the same source: other systems' points on some of these compounds
    literature: Table  # published points on these compounds, for the lab's own systems

    @property
    def name(self) -> str:
        return " + ".join(compound.name for compound in self.compounds)

    @property
    def title(self) -> str:
        return f"{self.name} ({self.source.split(',')[0]})" if self.source else self.name

    @property
    def place(self) -> tuple[str, str, str]:
        """Sorts systems as the reports list them."""
        return self.name.casefold(), self.source, self.key

    @property
    def slug(self) -> str:
        return slug(self.title, f"{self.key} {self.source}")

    @cached_property
    def digest(self) -> str:
        rows = (b"".join(table["digest"]) for table in (self.points, self.others, self.literature))
        return blake2b(repr(self.compounds).encode() + b"|".join(rows), digest_size=16).hexdigest()

    def fractions(self, table: Table) -> Array:
        """The mole fractions of any of its tables, with a column for each of its compounds."""
        x = np.zeros((length(table), len(self.compounds)))
        place = {compound.key: i for i, compound in enumerate(self.compounds)}
        for rows in rows_by_key(table["system"]).values():
            own = np.array(table["x"][rows].tolist())
            for j, compound in enumerate(table["compounds"][rows[0]]):
                if compound.key in place:
                    x[rows, place[compound.key]] = own[:, j]
        return x


def split_into_systems(
    points: Table, orders: Sequence[tuple[str, ...]], tolerance: tuple[float, float]
) -> Iterator[System]:
    """`orders` are component orders that the lab has set, as compound keys."""
    # Everything after this sees the points in one order, whichever files and batches they came in.
    names = ("system", "source", "T", "p", "x", "instrument", "sample", "date", "file", "sheet", "line")
    keys = list(zip(*(points[name].tolist() for name in names), strict=True))
    ordered = np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=int)
    systems = {key: ordered[rows] for key, rows in rows_by_key(keys[i][:2] for i in ordered).items()}

    parts: dict[_Part, list[Array]] = {}
    for (key, source), rows in systems.items():
        if not is_unnamed(key):
            compounds, present = points["compounds"][rows[0]], np.array(points["x"][rows].tolist()) > 0
            for found in rows_by_key(group_index(*present.T).tolist()).values():
                subset = frozenset(c.key for c, there in zip(compounds, present[found[0]], strict=True) if there)
                parts.setdefault((source, subset), []).append(rows[found])
    by_compound: dict[str, list[_Part]] = {}
    for part in parts:
        by_compound.setdefault(min(part[1]), []).append(part)

    chosen: dict[str, tuple[Compound, ...]] = {}
    for (key, source), rows in systems.items():  # the lab's own first, so that literature takes its order
        if key not in chosen:
            first = min(
                rows, key=lambda i: (points["date"][i] or "~", points["file"][i], points["sheet"][i], points["line"][i])
            )
            own = {compound.key: compound for compound in points["compounds"][first]}
            order = next((order for order in orders if set(order) == own.keys()), points["order"][first])
            chosen[key] = tuple(own[each] for each in order)
        members = set() if is_unnamed(key) else {compound.key for compound in chosen[key]}
        within = [part for member in sorted(members) for part in by_compound.get(member, []) if part[1] <= members]
        lacking = _lacking_end_points(points, rows, tolerance)
        useful = [p for p in within if p[0] == source and p[1] != members and (len(p[1]) == 2 or p[1] <= lacking)]
        others = [found for part in useful for found in parts[part] if points["system"][found[0]] != key]
        published = [found for part in within if part[0] and not source for found in parts[part]]
        yield System(
            key,
            source,
            chosen[key],
            *(take(points, np.concatenate([rows[:0], *each])) for each in ([rows], others, published)),
        )


def _lacking_end_points(points: Table, rows: Array, tolerance: tuple[float, float]) -> set[str]:
    """The compounds for which some isotherm of a system has no pure value of its own."""
    x = np.array(points["x"][rows].tolist())
    isotherm = group_index(levels(points["T"][rows], tolerance[0]), levels(points["p"][rows], tolerance[1]))
    compounds, lacking = points["compounds"][rows[0]], set()
    for known in (points["nu"][rows] > 0, points["eta"][rows] > 0, points["density_source"][rows] == MEASURED):
        for i, compound in enumerate(compounds):
            if not np.isin(isotherm[known & (x.max(axis=1) < 1)], isotherm[known & (x[:, i] == 1)]).all():
                lacking.add(compound.key)
    # A ternary is built on binaries, which need their own end points.
    return {compound.key for compound in compounds} if len(compounds) > 2 else lacking
