"""A system's series in concentration, and the words for them that derivations on solutions share."""

from collections.abc import Iterator

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.compound import Compound
from viscometry.lab.quantities import VISCOSITIES
from viscometry.lab.schema import groups
from viscometry.numerics.arrays import Array
from viscometry.reduction.liquids.same_liquid import dilution_series, solvent_index

ONLY_TWO = "only two concentrations"  # a caveat
_NARROWEST_T = 2.0  # K; our choice


def concentration_series(points: SystemPoints, among: Array) -> Iterator[Array]:
    """Yield the system's own solutions as series of one solute, solvent, state and sample, in the reports' order."""
    among = among & points.own & points.is_solution
    for rows in groups(points.isotherm, points["solute"], solvent_index(points.solvent_x), among=among):
        for places in dilution_series(points["sample"][rows], points["measure"][rows], points["concentration"][rows]):
            yield rows[places]


def group_by_sample(points: SystemPoints, rows_of_series: list[Array]) -> list[list[int]]:
    """Return the places in the list of the series that differ only in their temperature."""
    solvent = solvent_index(points.solvent_x)
    places_by_sample: dict[tuple[str, int, float, str], list[int]] = {}
    for place, rows in enumerate(rows_of_series):
        row = rows[0]
        names = set(points["sample_name"][rows])
        common_name = names.pop() if len(names) == 1 else ""
        sample = (points["solute"][row], solvent[row], points.p[row], common_name)
        places_by_sample.setdefault(sample, []).append(place)
    return list(places_by_sample.values())


def spans_temperatures(points: SystemPoints, rows_of_series: list[Array]) -> bool:
    """Return whether some series are far enough apart in temperature to give a slope."""
    temperatures = [points.T[rows[0]] for rows in rows_of_series]
    return bool(max(temperatures) - min(temperatures) >= _NARROWEST_T)


def solute_of(points: SystemPoints, row: int) -> Compound:
    return next(compound for compound in points.compounds if compound.key == points["solute"][row])


def solvent_of(points: SystemPoints, row: int) -> list[tuple[Compound, float]]:
    """Return the components of a point's solvent, with their mole fractions in it."""
    return [(compound, x) for compound, x in zip(points.compounds, points.solvent_x[row], strict=True) if x > 0]


def state_of(points: SystemPoints, rows: Array) -> str:
    """Return the temperature of a series as text, with its pressure if the system has several."""
    T = points.T[rows[0]]
    p = points.p[rows[0]]
    if (points.p != p).any():
        return f"{T:g} K and {p / 1e6:g} MPa"
    return f"{T:g} K"


def blank_steps(points: SystemPoints, rows: Array) -> list[str]:
    """Return a line for `explain` on each blank that the viscosities of these solutions were divided by."""
    ratios = points.ratios
    steps = []
    for rows_of_blank in groups(ratios.blank, among=rows):
        row = rows_of_blank[0]
        blank = ratios.blanks[ratios.blank[row]]
        quantity = ratios.quantity[row]
        if points["tube_time"][row] > 0:  # a tube with no constant has its time in the place of ν
            value = f"t_0 = {blank.value['nu']:.8g} s"
            if quantity == "eta":
                value += f", rho_0 = {blank.value['rho']:.7g} kg/m^3"
        else:
            declared = VISCOSITIES[quantity]
            value = f"{quantity}_0 = {blank.value[quantity] * declared.scale:.8g} {declared.plain_unit}"
        steps.append(f"blank: {blank.source}, {value}")
    return steps
