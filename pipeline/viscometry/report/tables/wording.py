"""How captions and headings name quantities, systems, conditions and sources."""

import re

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.quantities import QUANTITIES
from viscometry.numerics.arrays import Array
from viscometry.report.csv.columns import Results
from viscometry.report.notation import over, symbol
from viscometry.report.tables.composition import composition_words, solution_subject
from viscometry.report.typed_text import typed

T = Results.heading("T_K")
P = Results.heading("p_MPa")
_UP_TO_THE_YEAR = re.compile(r".*?\(\d{4}\w?\)")
_MOST_ORIGINS = 4


def heading(quantity: str) -> str:
    """Return the symbol of one of the `QUANTITIES` over its unit."""
    return over(symbol(QUANTITIES[quantity].symbol), QUANTITIES[quantity].unit)


def named(quantity: str) -> str:
    """Return the name of one of the `QUANTITIES` with its symbol, such as "dynamic viscosity η"."""
    return f"{QUANTITIES[quantity].name} {symbol(QUANTITIES[quantity].symbol)}"


def sentence(items: list[str]) -> str:
    """Return a list in words, to open a sentence with.

    >>> sentence(["density", "viscosity", "volume"])
    'Density, viscosity and volume'
    """
    *first, last = items
    text = f"{', '.join(first)} and {last}" if first else last
    return text[0].upper() + text[1:]


def subject(system: System, points: SystemPoints | None = None) -> str:
    """Return the system's name for a caption. Given its points, a system of solutions is named as such."""
    as_solution = solution_subject(points) if points else ""
    if as_solution:
        return as_solution
    names = [typed(compound.name) for compound in system.compounds]
    text = " + ".join(f"{name} ({number})" for number, name in enumerate(names, 1)) if len(names) > 1 else names[0]
    return f"{text} (series {typed(system.sample)})" if system.sample else text


def authors_and_year(system: System) -> str:
    """Return the citation of published data as far as its year. It is empty for the lab's own."""
    citation = typed(system.source)
    short = _UP_TO_THE_YEAR.match(citation)
    return short[0] if short else citation


def cited(system: System) -> str:
    """Return what follows the name of published data: their authors and year, in brackets."""
    return f" [{authors_and_year(system)}]" if system.source else ""


def provenance(system: System) -> str:
    """Return a sentence on where the numbers come from, unless they are plainly the lab's measurements."""
    if system.source:
        return f"Data from {typed(system.source)}."
    origins = sorted({typed(origin).rstrip(".") for origin in set(system.points["origin"]) if origin})
    return f"Origin: {'; '.join(origins[:_MOST_ORIGINS])}." if origins else ""


def at(name: str, value: float, unit_text: str) -> str:
    """Return a condition such as "T = 298.15 K"."""
    return f"{symbol(name)} = {value:.6g} {unit_text}".strip()


def conditions(points: SystemPoints, rows: Array) -> str:
    """Return the end of a caption, such as "at mole fraction x, temperature T and pressure p = 0.1 MPa"."""
    composition = composition_words(points, rows)
    temperature = _condition("temperature", "T", points.T[rows], "K")
    pressure = _condition("pressure", "p", points.p[rows] / 1e6, "MPa")
    return f"at {', '.join([*composition, temperature])} and {pressure}"


def _condition(word: str, name: str, values: Array, unit_text: str) -> str:
    is_constant = len(set(values.tolist())) == 1
    return f"{word} {at(name, values[0], unit_text) if is_constant else symbol(name)}"
