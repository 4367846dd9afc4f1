"""Which statements are in force at a place in a sheet."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from viscometry.ingest.meaning.fields import Standing, Statement

_MOST_OF_A_SLOT = 16


@dataclass
class StatementsInForce:
    """The statements above a line that have not been superseded."""

    _by_slot: dict[str, list[tuple[int, Statement]]] = field(default_factory=dict)  # each with its number
    _count: int = 0

    @classmethod
    def of(cls, statements: Iterable[Statement]) -> "StatementsInForce":
        """Return what is in force after these statements."""
        in_force = cls()
        for statement in statements:
            in_force.add(statement)
        return in_force

    def add(self, new: Statement, under_header: bool = False) -> None:
        """Add a statement. Two with no rows between them both stand, so that the one that loses is checked."""
        slot = new.column.slot
        for state in new.column.states:
            slot += f" {state.value_text}"
        earlier = self._by_slot.get(slot, ())
        kept = [(number, old) for number, old in earlier if not _supersedes(new, old, under_header)]
        self._by_slot[slot] = [*kept[-_MOST_OF_A_SLOT:], (self._count, new)]
        self._count += 1

    def all(self) -> tuple[Statement, ...]:
        """Return the statements in the order in which they were made."""
        numbered = sorted(pair for pairs in self._by_slot.values() for pair in pairs)
        return tuple([statement for _, statement in numbered])


def _supersedes(new: Statement, old: Statement, under_header: bool) -> bool:
    """Tell whether a new statement ends an old one of its slot: after some rows, or as the next subheading."""
    if new.column.field == "note":
        return False
    if old.section < new.section:
        return old.standing <= new.standing or old.standing < Standing.TITLE
    are_subheadings = old.standing == new.standing and new.standing >= Standing.TITLE
    return under_header and old.line < new.line and are_subheadings
