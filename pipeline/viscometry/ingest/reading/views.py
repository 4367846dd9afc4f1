"""A grid as several plain tables: one view of its rows for each state that stands over its readings."""

from functools import lru_cache
from typing import NamedTuple

from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.fields import (
    CLOCKS,
    DENSITIES,
    MEASURED,
    NUMERIC,
    UNUSED,
    Column,
    Columns,
    Standing,
    Statement,
)
from viscometry.ingest.reading.timings import TimingSource, sources_of
from viscometry.lab.problems import InputError
from viscometry.lab.quantities import CARRIED


class Condition(NamedTuple):
    """A column that says something of a row's state."""

    at: int
    slot: str
    column: Column


class DensityColumn(NamedTuple):
    """A column of densities that is for a state of its own."""

    column: Column
    at: int


class View(NamedTuple):
    """The columns of a block that make one plain table."""

    states: tuple[Statement, ...]
    title: str
    times: tuple[TimingSource, ...]
    readings: tuple[int, ...]  # the columns of its times and viscosities
    conditions: tuple[Condition, ...]  # all else that is read from a row
    densities: tuple[DensityColumn, ...]  # each holds only for the rows at its own state
    numeric: tuple[int, ...]
    # For rows that are nothing but plain numbers:
    span: slice  # the columns of its times, if they are adjacent and in seconds; else empty
    positions: tuple[int, ...]
    directions: tuple[int, ...]

    @property
    def has_plain_times(self) -> bool:
        """Tell whether its times are adjacent and in seconds."""
        return self.span.stop > 0


def _key(column: Column) -> tuple[tuple[str, str], ...]:
    """Return the states over a column, in a form that can be compared."""
    return tuple(sorted({(state.column.slot, state.value_text) for state in column.states}))


@lru_cache(maxsize=1024)
def views_of(columns: Columns, densities_only: bool) -> tuple[View, ...]:
    """Return one view for each state and title that stands over readings."""
    wanted = DENSITIES if densities_only else (*MEASURED, "stop")
    groups: dict[tuple[tuple[tuple[str, str], ...], str], list[int]] = {}
    for i, column in enumerate(columns):
        if column.field in wanted:
            groups.setdefault((_key(column), column.title), []).append(i)
    _refuse_uneven([columns[places[0]] for places in groups.values()])
    # A liquid has one density at every angle.
    has_several_states = len({tuple((slot, value) for slot, value in key if slot != "angle") for key, _ in groups}) > 1
    return tuple(_view(columns, places, wanted, has_several_states) for places in groups.values())


def _refuse_uneven(firsts: list[Column]) -> None:
    """Refuse groups of readings whose states are vague or of different kinds, given the first column of each."""
    for column in firsts:
        if vague := next((state for state in column.states if state.standing == Standing.HINT), None):
            message = (
                f"{quoted(vague.text)} does not say which fraction of which component it is. Write it as w1 = 0.2."
            )
            raise InputError(message, "ambiguous-column", about=[vague.text])
        topics = {state.column.topic for state in column.states}
        for other in firsts[:100]:
            if state := next((state for state in other.states if state.column.topic not in topics), None):
                raise InputError(
                    f"{quoted(other.heading)} is for {state.value_text}, but no {state.column.word} stands over "
                    f"{quoted(column.heading)}. Write one over the first column of each group.",
                    "ambiguous-column",
                    about=[other.heading, column.heading],
                )


def _beside_readings(
    columns: Columns, readings: list[int], wanted: tuple[str, ...], has_several_states: bool
) -> tuple[tuple[Condition, ...], tuple[DensityColumn, ...]]:
    """Return the conditions and densities that go with one group of readings."""
    slots = [column.slot for column in columns]
    conditions = []
    densities = []
    for i, column in enumerate(columns):
        is_of_another_group = column.field in wanted and i not in readings
        if is_of_another_group or column.field in (*UNUSED, *CLOCKS, "t", "t_blank", "seconds", "status"):
            continue
        if column.field == "rho" and i not in readings:
            if column.states:
                densities.append(DensityColumn(column, at=i))
            if column.states or has_several_states:
                continue
        if column.field in CARRIED and has_several_states and not column.states:
            continue  # it would be taken for every state of its row
        is_for_one_state = column.states and (column.field in ("u_viscosity", *CARRIED) or slots.count(column.slot) > 1)
        if not is_for_one_state or set(_key(column)) <= set(_key(columns[readings[0]])):
            conditions.append(Condition(i, column.slot, column))
    return tuple(conditions), tuple(densities)


def _view(columns: Columns, group: list[int], wanted: tuple[str, ...], has_several_states: bool) -> View:
    """Return the view for one `group` of columns of readings."""
    first = columns[group[0]]
    conditions, densities = _beside_readings(columns, group, wanted, has_several_states)
    times = tuple(source for source in sources_of(columns) if source.at in group)
    places = [source.at for source in times]
    in_seconds = all(source.partner is None and source.column.unit in ("", "s") for source in times)
    adjacent = bool(places) and places[-1] - places[0] == len(places) - 1
    readings = (*group, *(source.partner for source in times if source.partner is not None))
    return View(
        states=first.states,
        title=first.title,
        times=times,
        readings=readings,
        conditions=conditions,
        densities=densities,
        numeric=(*readings, *(condition.at for condition in conditions if condition.column.field in NUMERIC)),
        span=slice(places[0], places[-1] + 1) if in_seconds and adjacent else slice(0),
        positions=tuple(source.position for source in times),
        directions=tuple(source.column.direction for source in times),
    )
