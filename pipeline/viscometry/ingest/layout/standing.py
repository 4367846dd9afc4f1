"""Which statements are in force at a place in a sheet."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from viscometry.ingest.meaning.fields import Statement, Weight

_MOST_OF_A_SLOT = 16


@dataclass
class Standing:
    """The statements above a line that have not been superseded."""

    _by_slot: dict[str, list[tuple[int, Statement]]] = field(default_factory=dict)
    _count: int = 0

    @classmethod
    def of(cls, statements: Iterable[Statement]) -> "Standing":
        standing = cls()
        for each in statements:
            standing.add(each)
        return standing

    def add(self, new: Statement, under_header: int | None = None) -> None:
        """Two statements with no rows between them both stand, so that the one that loses is checked."""
        slot = " ".join([new.column.slot, *[state.said for state in new.column.states]])
        kept = [
            (n, old) for n, old in self._by_slot.get(slot, ()) if not _supersedes(new, old, under_header is not None)
        ]
        self._by_slot[slot] = [*kept[-_MOST_OF_A_SLOT:], (self._count, new)]
        self._count += 1

    def in_force(self) -> tuple[Statement, ...]:
        return tuple([each for _, each in sorted(pair for pairs in self._by_slot.values() for pair in pairs)])


def _supersedes(new: Statement, old: Statement, under_header: bool) -> bool:
    if new.column.field == "note":
        return False
    if old.section < new.section:
        return old.weight <= new.weight or old.weight < Weight.TITLE
    return under_header and old.line < new.line and old.weight == new.weight >= Weight.TITLE
