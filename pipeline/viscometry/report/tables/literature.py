"""The lab's values beside reference values and published data, as a journal's table."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from viscometry.analysis.literature.comparison import Comparison
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.quantities import DENSITY, DYNAMIC_VISCOSITY, KINEMATIC_VISCOSITY, PrintedQuantity
from viscometry.numerics.arrays import Array
from viscometry.report.notation import decimals_for, marked, symbol, to_15_digits, unit
from viscometry.report.tables import wording
from viscometry.report.tables.composition import fraction_columns
from viscometry.report.tables.states import pressure_column, temperature_column
from viscometry.report.tables.table import ColumnRole, PrintedColumn, PrintedTable, filled, words
from viscometry.report.typed_text import typed

COMPARED = {quantity.key: quantity for quantity in (DENSITY, DYNAMIC_VISCOSITY, KINEMATIC_VISCOSITY)}
_REFERENCES = {
    "CoolProp": "CoolProp stands for the reference equations in that library",
    "chemicals correlation": "a chemicals correlation is a handbook's, from the library of that name",
    "built-in Tait": (
        "built-in Tait is a Tait equation of the program viscometry, whose constants were fitted to CoolProp or to a "
        "handbook's equation, or were recalled from the literature and not checked against the articles"
    ),
}


class Pair(NamedTuple):
    """One of the lab's values and one of a source's, in printed units."""

    liquid: str
    x: tuple[float, ...]  # the mole fractions but for the last; none for a pure liquid
    p: float  # MPa
    T: float  # K
    sample: str
    quantity: str
    own: float  # the lab's value
    source: str
    other: float  # the source's value
    U: float  # of the lab's value; 0 if it is not known
    flags: str
    interpolated: bool
    whose: str  # "this work", or the authors where `own` is itself a published value

    @property
    def deviation_pct(self) -> float:
        return 100 * (self.own / self.other - 1)


def pairs(system: System, points: SystemPoints, comparisons: Sequence[Comparison]) -> Iterator[Pair]:
    """Yield each value that was compared, with the value that it was compared with."""
    citation = wording.cited(system)
    mixture = wording.subject(system)
    authors = wording.authors_and_year(system) or "this work"
    for comparison in comparisons:
        quantity = comparison.quantity
        scale = COMPARED[quantity].scale
        own_values = to_15_digits(points.value(quantity) * scale)
        other_values = to_15_digits(comparison.other * scale)
        if COMPARED[quantity].is_viscosity:
            relative_U = points[f"u_{quantity}_nominal"] * points[f"k_{quantity}"]
        else:
            relative_U = 2 * points[f"u_{quantity}"]
        U = np.nan_to_num(own_values * relative_U)
        for row, other in zip(comparison.rows.tolist(), other_values.tolist(), strict=True):
            x = points.x[row]
            is_mixed = points.mixed[row]
            name = mixture if is_mixed else typed(system.compounds[x.argmax()].name)
            yield Pair(
                liquid=name + citation,
                x=tuple(x[:-1].tolist()) if is_mixed else (),
                p=points.p[row] / 1e6,
                T=points.T[row],
                sample=points.label[row] if points.has_several_samples else "",
                quantity=quantity,
                own=own_values[row],
                source=typed(comparison.label),
                other=other,
                U=U[row],
                flags=points["flags"][row],
                interpolated=comparison.interpolated,
                whose=authors,
            )


def whose(compared: Sequence[Pair]) -> str:
    """Return whose values were compared, such as "this work and of Wang (2007)"."""
    return " and of ".join(dict.fromkeys(pair.whose for pair in compared))


def about_interpolation(compared: Sequence[Pair]) -> str:
    """Return the sentences on interpolated values, or nothing if every value is as its source gives it."""
    if not any(pair.interpolated for pair in compared):
        return ""
    limits = [
        f"{100 * quantity.interpolation.published_limit:g} % in {quantity.word}"
        for quantity in (DYNAMIC_VISCOSITY, DENSITY)
    ]
    return (
        "Values marked as interpolated were not published, but lie between the source's states. They are left out "
        f"where the estimated error of that exceeds {' or '.join(limits)}."
    )


def in_order(compared: Sequence[Pair]) -> list[Pair]:
    """Return the pairs with the pure liquids first. A run that several systems repeat counts once."""
    position = {liquid: i for i, liquid in enumerate(dict.fromkeys(pair.liquid for pair in compared))}
    distinct = {pair._replace(U=0.0): pair for pair in compared}.values()
    return sorted(distinct, key=lambda pair: (bool(pair.x), position[pair.liquid], pair))


def comparison_table(compared: Sequence[Pair], origins: Sequence[str]) -> PrintedTable | None:
    """Return a row for each state and source, with density and viscosity side by side, as in Wang, Wang & Fan 2007."""
    rows = _side_by_side(compared)
    if not rows:
        return None
    leading = [next(iter(row.values())) for row in rows]  # any pair of a row says what the row is about
    has_one_pressure = len({pair.p for pair in leading}) == 1
    columns = _key_columns(leading, with_pressure=not has_one_pressure)
    names, units, averages = [], [], list[str]()
    for quantity, about in COMPARED.items():
        cells = [row.get(quantity) for row in rows]
        if any(cells):
            columns += _value_columns(about, cells)
            names.append(wording.named(quantity))
            units.append(f"{symbol(about.symbol)} is in {unit(about.unit)}")
            averages += _average_deviations(about, [cell for cell in cells if cell])
    sources = [pair.source for pair in leading]
    columns.append(words("Source", sources))
    blocks = {i: pair.liquid for i, pair in enumerate(leading) if i == 0 or pair.liquid != leading[i - 1].liquid}

    caption = f"{wording.sentence(names)} of {whose(leading)} (exp) beside literature and reference values (lit)"
    caption += f" at {wording.at('p', leading[0].p, 'MPa')}." if has_one_pressure else "."
    meanings = [meaning for source, meaning in _REFERENCES.items() if source in sources]
    sentences = [
        f"{', and '.join(units)}.",
        "RD = 100 (exp/lit − 1).",
        about_interpolation(leading),
        f"Among the sources, {'; '.join(meanings)}." if meanings else "",
        f"Average absolute deviations are: {'; '.join(averages)}.",
        *dict.fromkeys(origins),
    ]
    return PrintedTable("Comparison", caption, filled(columns), blocks, sentences)


def _side_by_side(compared: Sequence[Pair]) -> list[dict[str, Pair]]:
    """Return the pairs of each row by their quantity. A repeat of a state, source and quantity gets another row."""
    rows: dict[tuple[object, ...], dict[str, Pair]] = {}
    repeats: Counter[tuple[object, ...]] = Counter()
    for pair in in_order(compared):
        state_and_source = (pair.liquid, pair.x, pair.p, pair.T, pair.sample, pair.source)
        repeats[state_and_source, pair.quantity] += 1
        repeat = repeats[state_and_source, pair.quantity]
        rows.setdefault((state_and_source, repeat), {})[pair.quantity] = pair
    return list(rows.values())


def _key_columns(leading: list[Pair], with_pressure: bool) -> list[PrintedColumn]:
    x = np.full((len(leading), 1 + max(len(pair.x) for pair in leading)), np.nan)
    for row, pair in enumerate(leading):
        x[row, : len(pair.x)] = pair.x
    columns = [words("Sample", [pair.sample for pair in leading], ColumnRole.KEY), *fraction_columns(x)]
    if with_pressure:
        columns.append(pressure_column(np.array([pair.p for pair in leading])))
    return [*columns, temperature_column(np.array([pair.T for pair in leading]))]


def _value_columns(about: PrintedQuantity, cells: list[Pair | None]) -> list[PrintedColumn]:
    def values_of(field: str) -> Array:
        return np.array([getattr(cell, field) if cell else np.nan for cell in cells])

    decimals = decimals_for(values_of("own"), values_of("U"))
    return [
        PrintedColumn(marked(f"{about.symbol}_exp"), values_of("own"), decimals),
        PrintedColumn(marked(f"{about.symbol}_lit"), values_of("other"), decimals, ColumnRole.COMPARISON),
        PrintedColumn(f"RD({symbol(about.symbol)})/%", values_of("deviation_pct"), 2, ColumnRole.COMPARISON),
    ]


def _average_deviations(about: PrintedQuantity, cells: list[Pair]) -> Iterator[str]:
    for source in dict.fromkeys(cell.source for cell in cells):
        sizes = [abs(cell.deviation_pct) for cell in cells if cell.source == source]
        yield f"{symbol(about.symbol)} from {source}, {np.mean(sizes):.2f} % ({symbol('n')} = {len(sizes)})"
