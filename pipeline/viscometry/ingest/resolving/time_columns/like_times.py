"""What the numbers of a column show about whether they are times."""

from statistics import median

from viscometry.ingest.meaning.fields import LIKE_A_REPEAT
from viscometry.ingest.resolving.table import ResolvedTable, positive_pairs
from viscometry.lab.units import unit_like

_CONFIRMED = 0.005  # how nearly the sheet's own viscosity must equal a constant times the time


def are_alike(first: list[float], second: list[float], within: float) -> bool:
    """Tell whether two columns agree in most of the rows that have both."""
    gaps = [abs(left / right - 1) for left, right in positive_pairs(first, second)]
    return bool(gaps) and median(gaps) <= within


def times_agree(table: ResolvedTable, i: int, j: int, within: float = LIKE_A_REPEAT) -> bool:
    """Tell whether two columns, read as times, agree in most of the rows that have both."""
    return are_alike(table.seconds(i), table.seconds(j), within)


def may_be_times(table: ResolvedTable) -> list[int]:
    """Return the columns that are not understood and hold numbers that could be times."""
    places = []
    for i in table.places(""):
        column = table.columns[i]
        times = [t for t in table.seconds(i) if t > 0]
        if not times or not table.is_numeric(i):
            continue
        is_in_another_unit = column.unit and not unit_like(column.unit, "s")
        counts_rows = i == 0 and len(table.columns) > 1 and all(t % 1 == 0 for t in times)
        names_something_else = column.concepts - {"repeat"}
        if not (is_in_another_unit or counts_rows or names_something_else):
            places.append(i)
    return places


def gives_the_viscosity(table: ResolvedTable, i: int) -> bool:
    """Tell whether the sheet's own kinematic viscosities are this column times one of the lab's constants."""
    constants = [constant for instrument in table.lab.instruments.values() for constant in instrument.constants]
    for j in table.places("nu"):
        unit = unit_like(table.columns[j].unit, "m^2/s")
        if not unit:
            continue
        ratios = [nu * unit.scale / t for nu, t in positive_pairs(table.numbers(j), table.seconds(i))]
        if len(ratios) > 1 and all(any(abs(ratio / k - 1) < _CONFIRMED for k in constants) for ratio in ratios):
            return True
    return False
