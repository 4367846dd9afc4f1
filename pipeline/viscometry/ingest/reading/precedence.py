"""Which of the statements in force a table takes."""

from collections.abc import Sequence

from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.composition import split_components
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import shown
from viscometry.ingest.meaning.cells import Numbers
from viscometry.ingest.meaning.fields import AMOUNTS, Statement, Weight
from viscometry.ingest.meaning.liquids import is_known, same_compound
from viscometry.ingest.meaning.quantities import value_of
from viscometry.lab.problems import InputError

# A title's "298 K" or "0.1 MPa" is a rounding of the 25 °C or the atmosphere that already holds.
_ROUNDING = {"T": 0.16, "p": 0.02 * ATMOSPHERE}


def applied(
    statements: Sequence[Statement], in_columns: frozenset[str], numbers: Numbers, options: Options
) -> list[Statement]:
    """Those that a table takes, after the fields of defaults.toml. `in_columns` are the topics of its columns."""
    taken = {each.column.slot: each for each in options.fields}
    for each in statements:
        if each.weight == Weight.FIELD or (
            each.weight == Weight.TITLE
            and _title_holds(each, list(taken.values()), statements, in_columns, numbers, options)
        ):
            _take(taken, each)
    for each in sorted(
        (each for each in statements if Weight.HINT < each.weight < Weight.TITLE), key=lambda s: -s.weight
    ):
        given = in_columns | {other.column.topic for other in taken.values() if not _is_sibling(other, each)}
        if each.column.topic not in given and _can_apply(each, [*taken.values()], in_columns, numbers, options):
            _take(taken, each)
    return list(taken.values())


def _is_sibling(one: Statement, other: Statement) -> bool:
    """As m1 and m2 in the margin are."""
    return (
        one.column.field == other.column.field and one.column.slot != other.column.slot and one.weight == other.weight
    )


def _take(taken: dict[str, Statement], new: Statement) -> None:
    column = new.column
    if column.field in AMOUNTS:
        for slot in [
            slot for slot, old in taken.items() if old.column.field in AMOUNTS and old.column.field != column.field
        ]:
            del taken[slot]
    elif column.field == "note" and "note" in taken:
        new = new._replace(value=f"{shown(taken['note'].value)} {shown(new.value)}"[:1000])
    taken[column.slot] = new


def _title_holds(
    title: Statement,
    taken: list[Statement],
    statements: Sequence[Statement],
    in_columns: frozenset[str],
    numbers: Numbers,
    options: Options,
) -> bool:
    topic = title.column.topic
    fields = (each for each in statements if each.weight == Weight.FIELD and each.column.topic == topic)
    if topic in in_columns or any(each.section >= title.section for each in fields):
        return False
    return not (topic in options.pinned and not title.line) and _can_apply(title, taken, in_columns, numbers, options)


def _can_apply(
    new: Statement, taken: list[Statement], in_columns: frozenset[str], numbers: Numbers, options: Options
) -> bool:
    """False where it only repeats, less exactly, what holds already."""
    topic = new.column.topic
    old = next((each for each in taken if each.column.topic == topic), None)
    given = in_columns | {each.column.topic for each in taken}
    if topic == "components" and new.weight != Weight.ASIDE:
        names = split_components(str(new.value))
        before = split_components(shown(old.value)) if old else ()
        if all(any(same_compound(name, other) for other in before) for name in names):
            numbered = "(1)" in str(new.value) and len(names) == len(before)
            reordered = numbered and not all(map(same_compound, names, before))
            pure = len(names) < len(before) and bool(new.line) and "composition" not in in_columns
            return reordered or pure
        if "sample" in given and not old and not (len(names) > 1 and "composition" in given):
            return False
        return all(map(is_known, names))
    if topic == "composition":
        return "sample" not in given or "components" in given or new.weight == Weight.ASIDE
    if topic not in _ROUNDING or (not old and (topic == "T" or "=" in new.text or ":" in new.text)):
        return True
    try:
        held = value_of(old, numbers, options) if old else ATMOSPHERE
        return abs(value_of(new, numbers, options) - held) > _ROUNDING[topic]
    except InputError:
        return True
