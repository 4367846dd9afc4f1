"""The lab's values beside reference values and published data, as a journal's table."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from viscometry.analysis.literature.comparison import Comparison
from viscometry.analysis.literature.interpolation import LIMITS
from viscometry.analysis.mixtures.deviations import PROPERTIES, Property
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.numerics.arrays import Array
from viscometry.report.notation import decimals_for, marked, symbol, to_15_digits, unit
from viscometry.report.tables import journal
from viscometry.report.tables.table import PrintedColumn, PrintedTable, filled, words
from viscometry.report.typed_text import typed

COMPARED = {"rho": Property("rho_kg_m3", "ρ", "kg/m^3", 1.0), "eta": PROPERTIES["eta"], "nu": PROPERTIES["nu"]}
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
    p: float
    T: float
    sample: str
    quantity: str
    own: float
    source: str
    other: float
    U: float  # of the lab's value; 0 if it is not known
    flags: str
    interpolated: bool
    whose: str  # "this work", or the authors where `own` is itself a published value

    @property
    def deviation_pct(self) -> float:
        return 100 * (self.own / self.other - 1)


def pairs(system: System, series: SystemPoints, comparisons: Sequence[Comparison]) -> Iterator[Pair]:
    for each in comparisons:
        q, scale = each.quantity, COMPARED[each.quantity].scale
        own = to_15_digits(series.value(q) * scale)
        U = np.nan_to_num(own * (2 * series["u_rho"] if q == "rho" else series[f"u_{q}_nominal"] * series[f"k_{q}"]))
        for row, other in zip(each.rows.tolist(), to_15_digits(each.other * scale).tolist(), strict=True):
            x, mixed = series.x[row], series.mixed[row]
            name = typed(system.compounds[x.argmax()].name) if not mixed else journal.subject(system)
            yield Pair(
                liquid=name + journal.cited(system),
                x=tuple(x[:-1].tolist()) if mixed else (),
                p=series.p[row] / 1e6,
                T=series.T[row],
                sample=series.label[row] if series.has_several_samples else "",
                quantity=q,
                own=own[row],
                source=typed(each.label),
                other=other,
                U=U[row],
                flags=series["flags"][row],
                interpolated=each.interpolated,
                whose=journal.cited(system)[2:-1] or "this work",
            )


def whose(found: Sequence[Pair]) -> str:
    return " and of ".join(dict.fromkeys(each.whose for each in found))


def about_interpolation(found: Sequence[Pair]) -> str:
    """Empty if every value is as its source gives it."""
    return (
        "Values marked as interpolated were not published, but lie between the source's states. They are left out "
        f"where the estimated error of that exceeds {100 * LIMITS['eta']:g} % in viscosity or "
        f"{100 * LIMITS['rho']:g} % in density."
    ) * any(each.interpolated for each in found)


def in_order(found: Sequence[Pair]) -> list[Pair]:
    """Pure liquids first. A run that several systems repeat counts once."""
    liquids = {name: i for i, name in enumerate(dict.fromkeys(each.liquid for each in found))}
    distinct = {each._replace(U=0.0): each for each in found}.values()
    return sorted(distinct, key=lambda each: (bool(each.x), liquids[each.liquid], each))


def comparison_table(found: Sequence[Pair], origins: Sequence[str]) -> PrintedTable | None:
    """A row for each state and source, with density and viscosity side by side, as in Wang, Wang & Fan 2007."""
    lines: dict[tuple[object, ...], dict[str, Pair]] = {}
    for each in in_order(found):
        repeat = 0
        while each.quantity in lines.setdefault(key := (*each[:5], each.source, repeat), {}):
            repeat += 1
        lines[key][each.quantity] = each
    if not lines:
        return None
    first = [next(iter(line.values())) for line in lines.values()]
    x = np.full((len(first), 1 + max(len(each.x) for each in first)), np.nan)
    for i, each in enumerate(first):
        x[i, : len(each.x)] = each.x
    *fractions, T, p = journal.state_columns(x, np.array([e.T for e in first]), np.array([e.p for e in first]))
    one_pressure = len(set(p.values)) == 1
    columns = [words("Sample", [e.sample for e in first]), *fractions, *[p] * (not one_pressure), T]
    names, units, summaries = [], [], list[str]()
    for quantity, about in COMPARED.items():
        cells = [line.get(quantity) for line in lines.values()]
        if any(cells):
            columns += _value_columns(about, cells)
            names.append(f"density {symbol('ρ')}" if quantity == "rho" else journal.named(quantity))
            units.append(f"{symbol(about.symbol)} is in {unit(about.unit)}")
            summaries += _summaries(about, [cell for cell in cells if cell])
    columns.append(words("Source", [each.source for each in first]))
    blocks = {i: each.liquid for i, each in enumerate(first) if not i or each.liquid != first[i - 1].liquid}
    at = f" at {journal.at('p', p.values[0], 'MPa')}" * one_pressure
    caption = f"{journal.sentence(names)} of {whose(first)} (exp) beside literature and reference values (lit){at}."
    meanings = [text for source, text in _REFERENCES.items() if source in columns[-1].texts]
    sentences = [
        f"{', and '.join(units)}.",
        "RD = 100 (exp/lit − 1).",
        about_interpolation(first),
        f"Among the sources, {'; '.join(meanings)}." * bool(meanings),
        f"Average absolute deviations are: {'; '.join(summaries)}.",
        *dict.fromkeys(origins),
    ]
    return PrintedTable("Comparison", caption, filled(columns), blocks, " ".join(filter(None, sentences)))


def _value_columns(about: Property, cells: list[Pair | None]) -> list[PrintedColumn]:
    def of(name: str) -> Array:
        return np.array([getattr(cell, name) if cell else np.nan for cell in cells])

    decimals = decimals_for(of("own"), of("U"))
    return [
        PrintedColumn(marked(f"{about.symbol}_exp"), of("own"), decimals),
        PrintedColumn(marked(f"{about.symbol}_lit"), of("other"), decimals),
        PrintedColumn(f"RD({symbol(about.symbol)})/%", of("deviation_pct"), 2),
    ]


def _summaries(about: Property, cells: list[Pair]) -> Iterator[str]:
    for source in dict.fromkeys(cell.source for cell in cells):
        sizes = [abs(cell.deviation_pct) for cell in cells if cell.source == source]
        yield f"{symbol(about.symbol)} from {source}, {np.mean(sizes):.2f} % ({symbol('n')} = {len(sizes)})"
