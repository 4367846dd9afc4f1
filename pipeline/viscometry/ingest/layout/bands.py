"""States and titles that stand over groups of columns, as the temperatures of a grid do."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from viscometry.ingest.grid import Area, Spot
from viscometry.ingest.meaning.fields import READINGS, STATE_TOPICS, Column, Columns, Standing, Statement
from viscometry.ingest.meaning.prose.statements import Remark

Band = tuple[Statement, ...]  # of one slot, along one line
Merges = dict[Spot, Area]  # by their first cell
_UNTITLED = "untitled group"  # stands for the title of a further round of headings that has none
_TOPICS = (*STATE_TOPICS, "sample", "solute", "solvent", "instrument", "date")


def bands_in(statements: Sequence[Statement]) -> list[Band]:
    """Return the bands among the statements of one line: two or more cells that fill the same slot."""
    by_slot: dict[str, dict[int, Statement]] = defaultdict(dict)
    for statement in statements:
        if statement.column.topic in _TOPICS and statement.standing > Standing.HINT:
            by_slot[statement.column.slot].setdefault(statement.at, statement)
    return [tuple(by_place.values()) for by_place in by_slot.values() if len(by_place) > 1]


def with_band(columns: Columns, band: Band, left: int, merges: Merges) -> Columns | None:
    """Return the columns with the band's states, or None unless each state stands over readings of its own."""
    is_partly_guessed = len({statement.standing >= Standing.INFERRED for statement in band}) > 1
    if is_partly_guessed or any(column.topic == band[0].column.topic for column in columns):
        return None
    groups = _groups_under(band, columns, left, merges)
    readings = [
        [column for column in columns[max(group.start, 0) : group.stop] if column.field in (*READINGS, "rho")]
        for group in groups
    ]
    if not all(readings) or _parts_repeats(columns, readings):
        return None
    state_over = {i: statement for statement, group in zip(band, groups, strict=True) for i in group}
    return tuple(
        column._replace(states=(*column.states, state_over[i])) if i in state_over else column
        for i, column in enumerate(columns)
    )


def _parts_repeats(columns: Columns, readings: list[list[Column]]) -> bool:
    """Tell whether these groups of readings would part the repeats of one point, such as t1, t2 and t3."""
    first_repeats = {group[0].which for group in readings}
    if len(first_repeats) > 1 and all(len(group) == 1 for group in readings):
        return True
    numbered = [column.heading for column in columns if column.field == "t" and column.which]
    has_rounds = len(set(numbered)) < len(numbered)
    return has_rounds and len(first_repeats - {""}) > 1


def with_titles(columns: Columns, titles: Sequence[Remark], left: int, merges: Merges) -> Columns:
    """Return the columns with a title on each group of times that may be of another liquid.

    Such a group stands under text that was not understood, or in a further round of the same headings.
    """
    times_seen: dict[tuple[str, tuple[Statement, ...]], int] = defaultdict(int)
    round_of = {}
    for i, column in enumerate(columns):
        times_seen[column.heading, column.states] += 1
        if column.field == "t" and column.heading and times_seen[column.heading, column.states] > 1:
            round_of[i] = times_seen[column.heading, column.states]
    if not round_of:
        return columns
    made_up = {i: f"{_UNTITLED} {round_of[i]}" for i in round_of if columns[i].which and not columns[i].mapped}
    nearest = [title for title in titles if title.line == titles[-1].line]
    written = {}
    if len(nearest) > 1:
        groups = _groups_under(nearest, columns, left, merges)
        written = {i: title.text for title, group in zip(nearest, groups, strict=True) for i in group}
    titled = list(columns)
    for i, column in enumerate(columns):
        if column.field == "t" and i in written:
            titled[i] = column._replace(title=written[i])
        elif i in made_up:
            titled[i] = column._replace(title=made_up[i], is_title_made_up=True)
    return tuple(titled)


def _groups_under(texts: Sequence[Statement | Remark], columns: Columns, left: int, merges: Merges) -> list[range]:
    """Return the range of columns that each text stands over.

    That is the columns it is merged across, else its round of repeated headings, else all up to the next text.
    """
    spots = [Spot(text.line, text.at) for text in texts]
    if all(spot in merges for spot in spots):
        return [range(spot.column - left, merges[spot].right - left + 1) for spot in spots]
    places = [spot.column - left for spot in spots]
    rounds = _rounds_of_headings(columns)
    is_one_per_round = len(rounds) == len(places) and places[0] < rounds[0].stop
    if is_one_per_round and all(place in group for place, group in zip(places[1:], rounds[1:], strict=True)):
        return rounds
    return [range(start, end) for start, end in pairwise([*places, len(columns)])]


def _rounds_of_headings(columns: Columns) -> list[range]:
    """Return the stretches of columns over which the headings come round again, as in t1, t2, t1, t2."""
    headings = [column.heading for column in columns]
    first_repeated = next((heading for heading in headings if heading and headings.count(heading) > 1), None)
    if first_repeated is None:
        return []
    starts = [i for i, heading in enumerate(headings) if heading == first_repeated]
    # What follows the last round, such as a column of notes, is not part of it.
    earlier = {"", *headings[: starts[-1]]}
    last = max(i for i in range(starts[-1], len(columns)) if headings[i] in earlier or columns[i].field == "t")
    return [range(start, end) for start, end in pairwise([*starts, last + 1])]


def across_merges(columns: Columns, lines: Sequence[int], left: int, merges: Merges) -> Columns:
    """Return the columns with each heading of times repeated over the blank cells that it is merged with."""
    spread = list(columns)
    for i, column in enumerate(columns):
        if column.field not in ("t", "value"):
            continue
        for line in lines:
            if merged := merges.get(Spot(line, left + i)):
                end = merged.right - left + 1
                spread += [Column("")] * (end - len(spread))
                spread[i:end] = [covered if covered.heading else column for covered in spread[i:end]]
    return tuple(spread)
