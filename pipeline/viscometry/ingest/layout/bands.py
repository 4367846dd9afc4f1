"""States and titles that stand over groups of columns, as the temperatures of a grid do."""

from collections import defaultdict
from collections.abc import Sequence

from viscometry.ingest.grid import Area, Spot
from viscometry.ingest.meaning.fields import READINGS, STATE_TOPICS, Column, Columns, Standing, Statement
from viscometry.ingest.meaning.statements import Remark

Band = tuple[Statement, ...]  # of one slot, along one line
Merges = dict[Spot, Area]  # by their first cell
UNTITLED = "untitled group"  # stands for the title of a further round of headings that has none
_TOPICS = (*STATE_TOPICS, "sample", "solute", "solvent", "instrument", "date")


def bands_in(statements: Sequence[Statement]) -> list[Band]:
    """Of the statements of one line."""
    by_slot: dict[str, dict[int, Statement]] = defaultdict(dict)
    for each in statements:
        if each.column.topic in _TOPICS and each.standing > Standing.HINT:
            by_slot[each.column.slot].setdefault(each.at, each)
    return [tuple(found.values()) for found in by_slot.values() if len(found) > 1]


def _groups(columns: Columns, spots: list[Spot], left: int, merges: Merges) -> list[range]:
    """The columns under each cell: those it is merged over, else its round of headings, else up to the next cell."""
    places = [spot.column - left for spot in spots]
    if all(spot in merges for spot in spots):
        return [range(at, merges[spot].right - left + 1) for at, spot in zip(places, spots, strict=True)]
    headings = [column.heading for column in columns]
    first = next((heading for heading in headings if heading and headings.count(heading) > 1), None)
    starts = [i for i, heading in enumerate(headings) if heading == first]
    rounds = [range(start, end) for start, end in zip(starts, [*starts[1:], len(columns)], strict=False)]
    if len(rounds) > 1:  # what follows the last round is not part of it
        own = (
            i
            for i in rounds[-1]
            if not headings[i] or headings[i] in headings[: rounds[-1].start] or columns[i].field == "t"
        )
        rounds[-1] = range(rounds[-1].start, max(own) + 1)
    one_each = len(rounds) == len(places) and places[0] < rounds[0].stop
    if one_each and all(at in group for at, group in zip(places[1:], rounds[1:], strict=True)):
        return rounds
    return [range(start, end) for start, end in zip(places, [*places[1:], len(columns)], strict=True)]


def with_band(columns: Columns, band: Band, left: int, merges: Merges) -> Columns | None:
    """None unless each statement stands over readings of its own."""
    mixed = len({each.standing >= Standing.INFERRED for each in band}) > 1
    if mixed or any(column.topic == band[0].column.topic for column in columns):
        return None
    groups = _groups(columns, [Spot(each.line, each.at) for each in band], left, merges)
    readings = [
        [c for c in columns[max(group.start, 0) : group.stop] if c.field in (*READINGS, "rho")] for group in groups
    ]
    one_repeat_each = all(len(each) == 1 for each in readings) and len({each[0].which for each in readings}) > 1
    if not all(readings) or one_repeat_each:
        return None
    numbered = [column.heading for column in columns if column.field == "t" and column.which]
    if len(set(numbered)) < len(numbered) and len({each[0].which for each in readings} - {""}) > 1:
        return None  # a group would start in the middle of a round of repeats
    over = {i: statement for statement, group in zip(band, groups, strict=True) for i in group}
    return tuple(
        column._replace(states=(*column.states, over[i])) if i in over else column for i, column in enumerate(columns)
    )


def with_titles(columns: Columns, titles: Sequence[Remark], left: int, merges: Merges) -> Columns:
    """Groups of times under text that was not understood, or in a second round of headings, may be of other liquids."""
    seen: dict[tuple[str, tuple[Statement, ...]], int] = defaultdict(int)
    rounds = []
    for column in columns:
        seen[column.heading, column.states] += 1
        rounds.append(seen[column.heading, column.states] if column.field == "t" and column.heading else 0)
    if max(rounds, default=0) < 2:
        return columns
    over = {i: f"{UNTITLED} {rounds[i]}" for i, c in enumerate(columns) if rounds[i] > 1 and c.which and not c.mapped}
    nearest = [each for each in titles if each.line == titles[-1].line]
    if len(nearest) > 1:
        groups = _groups(columns, [Spot(each.line, each.at) for each in nearest], left, merges)
        over |= {i: title.text for title, group in zip(nearest, groups, strict=True) for i in group}
    return tuple(c._replace(title=over[i]) if i in over and c.field == "t" else c for i, c in enumerate(columns))


def across_merges(columns: Columns, lines: Sequence[int], left: int, merges: Merges) -> Columns:
    """A heading of times that is merged over several columns heads each of them."""
    spread = list(columns)
    for i, column in enumerate(columns):
        for area in (merges[spot] for line in lines if (spot := Spot(line, left + i)) in merges):
            if column.field in ("t", "value"):
                end = area.right - left + 1
                spread += [Column("")] * (end - len(spread))
                spread[i:end] = [each if each.heading else column for each in spread[i:end]]
    return tuple(spread)
