"""A file as the search for copies sees it, and its rows set beside those of another."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse
from typing import NamedTuple, TypeAlias

from viscometry.lab.quantities import CARRIED
from viscometry.lab.schema import Frame, take
from viscometry.reduction.copies.file_names import Name, read_name

# A point's file and fingerprint.
Point: TypeAlias = tuple[str, bytes]


class Row(NamedTuple):
    """A row of `RunFingerprints`."""

    fingerprint: bytes
    file: str
    sheet: str
    line: int
    published: bool
    timed: bool
    signed: tuple[float, ...]  # its values, negative where they are excluded by their line or sheet
    whole: bool  # whether its whole file is excluded
    reason: str  # why it is, if so
    liquid: int  # a hash of its liquid
    state: int  # a hash of its liquid, instrument, angle, T and p
    all_values: int  # a hash of its values
    date: str
    sample: str
    solvent_x: tuple[float, ...]
    instrument: str
    operator: str
    note: str
    T: float  # K
    p: float  # Pa
    angle: float  # degrees
    rho: float  # kg/m³
    nu: float  # m²/s
    eta: float  # Pa s
    u_stated: float  # relative standard uncertainty
    carried: Mapping[str, float]  # by the key of each carried quantity
    rivals: int  # different sets of values that the lab has at its state and date
    lookalikes: int  # likewise at any state, on its date and of about its size

    @property
    def point(self) -> Point:
        return self.file, self.fingerprint

    @property
    def has_exclusions(self) -> bool:
        return min(self.signed) < 0

    @property
    def values(self) -> list[float]:
        return [abs(value) for value in self.signed]

    @property
    def place(self) -> str:
        return f'{self.line} of sheet "{self.sheet}"' if self.sheet else str(self.line)


# What two rows must share to be paired.
Key: TypeAlias = Callable[[Row], Hashable]


class Twins(NamedTuple):
    """A row, and its counterpart in another file."""

    here: Row
    there: Row

    @property
    def are_the_same(self) -> bool:
        return _exactly(self.here) == _exactly(self.there)


@dataclass(frozen=True, eq=False)
class Version:
    file: str
    rows: list[Row]
    _indexes: dict[Key, dict[Hashable, list[int]]] = field(default_factory=dict)

    def index(self, key: Key) -> dict[Hashable, list[int]]:
        """Return the positions of its rows by a key. It is kept, since a long file may meet many short ones."""
        if key not in self._indexes:
            self._indexes[key] = defaultdict(list)
            for number, row in enumerate(self.rows):
                self._indexes[key][key(row)].append(number)
        return self._indexes[key]

    @cached_property
    def name(self) -> Name:
        return read_name(self.file)

    @cached_property
    def size(self) -> int:
        return sum(len(row.signed) for row in self.rows)

    @property
    def is_excluded(self) -> bool:
        """Whether exclusions.csv excludes the whole file."""
        return self.rows[0].whole

    @property
    def reason(self) -> str:
        return self.rows[0].reason

    @cached_property
    def precedence(self) -> tuple[object, ...]:
        """The key that sorts the versions of a run, the preferred one first, while nobody has chosen between them."""
        has_exclusions = any(row.has_exclusions for row in self.rows)
        return self.is_excluded, self.name.preference, not has_exclusions, -self.size, len(self.file), self.file

    @cached_property
    def _rows_by_point(self) -> dict[Point, list[Row]]:
        rows = defaultdict(list)
        for row in self.rows:
            rows[row.point].append(row)
        return rows

    def part(self, points: set[Point]) -> "Version":
        """Return the version that has only the rows of these points."""
        return Version(self.file, [row for point in sorted(points) for row in self._rows_by_point.get(point, ())])


def _exactly(row: Row) -> Hashable:
    return row.state, row.date, row.all_values


# Ways to pair rows, from the closest likeness to the loosest. These find a row whose state or liquid was corrected.
BY_VALUES: tuple[Key, ...] = (
    lambda row: (row.all_values, row.published),
    lambda row: (row.T, row.p, row.published, row.values[0]),
    lambda row: (row.T, row.p, row.published, row.values[-1]),
)
_BY_STATE: tuple[Key, ...] = (
    _exactly,
    lambda row: (row.state, row.date),
    lambda row: (row.state, row.all_values),
    lambda row: row.state,
)


def versions_of(prints: Frame, files: set[str]) -> dict[str, Version]:
    wanted = prints["file"].isin(files).to_numpy()
    chosen = take(prints, wanted)
    columns = {name: chosen[name].tolist() for name in Row._fields if name in chosen}
    columns["signed"] = [tuple(array("d", values)) for values in chosen["values"]]
    carried = {key: chosen[key].tolist() for key in CARRIED}
    columns["carried"] = [{key: values[row] for key, values in carried.items()} for row in range(len(chosen))]
    for name, alike_in in (("rivals", "state"), ("lookalikes", "magnitude")):
        near = prints[alike_in].isin(chosen[alike_in]).to_numpy()
        of_one_day = take(prints[[alike_in, "date", "all_values"]], near).groupby([alike_in, "date"], sort=False)
        columns[name] = of_one_day["all_values"].transform("nunique")[wanted[near]].tolist()
    rows = defaultdict(list)
    for fields in zip(*(columns[name] for name in Row._fields), strict=True):
        row = Row(*fields)
        rows[row.file].append(row)
    return {file: Version(file, rows_of_file) for file, rows_of_file in rows.items()}


def side_by_side(version: Version, other: Version, keys: Sequence[Key] = (*_BY_STATE, *BY_VALUES)) -> list[Twins]:
    """Return the rows of a file that have a counterpart in the other, paired by one key after another."""
    partner: dict[int, int] = {}
    for key in keys:
        if len(partner) == min(len(version.rows), len(other.rows)):
            break
        taken = set(partner.values())
        free: dict[Hashable, Iterator[int]] = {}
        for number, row in enumerate(version.rows):
            if number in partner:
                continue
            if (value := key(row)) not in free:
                free[value] = filterfalse(taken.__contains__, other.index(key).get(value, ()))
            if (counterpart := next(free[value], None)) is not None:
                partner[number] = counterpart
    return [Twins(version.rows[here], other.rows[there]) for here, there in sorted(partner.items())]
