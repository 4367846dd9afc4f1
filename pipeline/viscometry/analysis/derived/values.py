"""What a derivation is given, and what it gives back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf, isnan, nan, sqrt
from typing import NamedTuple

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.problems import Problem
from viscometry.lab.settings import Settings
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import Uncertainty


class DerivedQuantity(NamedTuple):
    """What a derived value or an axis is, and how it is printed."""

    name: str  # in derived.csv, and kept for good
    label: str  # in a caption
    symbol: str  # "_" starts a subscript, as in "η_sp/c"
    unit: str = ""
    scale: float = 1.0  # value in that unit = scale × value in SI
    decimals: int | None = None  # where custom fixes them; else they follow the uncertainty


class BudgetLine(NamedTuple):
    """One line of a budget: a standard uncertainty in SI, or NaN where its input was never stated."""

    name: str
    u: float
    dof: float = inf  # the degrees of freedom of `u`


class DerivedValue(NamedTuple):
    """One number with its budget: one row of derived.csv."""

    quantity: DerivedQuantity
    method: str
    value: float  # in SI
    parts: tuple[BudgetLine, ...] = ()
    caveats: tuple[str, ...] = ()  # none if it is sound

    @property
    def status(self) -> str:
        """The caveats as they are printed."""
        return "; ".join(self.caveats)

    @property
    def u(self) -> float:
        """The combined standard uncertainty of the parts that are known, or NaN if none is."""
        variance = sum(part.u**2 for part in self.parts if part.u > 0)
        return sqrt(variance) if variance > 0 else nan

    @property
    def dof(self) -> float:
        """The effective degrees of freedom of `u`."""
        return float(Uncertainty.from_parts((part.u, part.dof) for part in self.parts if part.u > 0).dof)

    @property
    def unstated(self) -> tuple[str, ...]:
        """The names of the parts whose uncertainty was never stated."""
        return tuple(part.name for part in self.parts if isnan(part.u))

    @property
    def missing(self) -> str:
        """The unstated parts as they are printed."""
        return "; ".join(self.unstated)


class Curve(NamedTuple):
    """Points with their standard uncertainties, and the line that was fitted to them, in SI."""

    name: str
    x: Array
    y: Array
    u: Array  # the standard uncertainty of each y
    line: tuple[Array, Array]  # x and y
    rows: Array | None = None  # of the system, if each of its points is one of those


class Plot(NamedTuple):
    """The axes and curves of one panel of a figure."""

    x: DerivedQuantity
    y: DerivedQuantity
    curves: tuple[Curve, ...]


class Outcome(NamedTuple):
    """What was found from one series. It is listed under whatever its points have in common."""

    rows: Array  # the system's own points that it comes from, without their blank
    values: tuple[DerivedValue, ...]
    steps: Sequence[str] = ()  # for `explain`, in ASCII, so that a chemist can follow it with a calculator
    plot: Plot | None = None
    notes: Sequence[str] = ()  # whole sentences, for derived.csv and the footnote of the table
    occasion: str = ""  # the date or file that tells it from other outcomes of the same liquid


@dataclass(frozen=True)
class Context:
    """The system that a derivation works on, and the problems that it has found there."""

    system: System
    points: SystemPoints
    settings: Settings
    problems: list[Problem] = field(default_factory=list)

    def report(self, row: int, code: str, message: str) -> None:
        """Add a problem at the line of one point. In published data it is only a note, once for each system."""
        file = self.points["file"][row]
        line = int(self.points["line"][row])
        if not self.system.source:
            self.problems.append(Problem(file, line, code, f"{self.system.name}: {message}"))
        elif not self.problems:
            self.problems.append(Problem(file, 0, "too-few-points", f"{self.system.name}: {message}"))


@dataclass(frozen=True)
class Derivation:
    """One table of derived values: a row for each outcome and method, and a column for each quantity."""

    name: str  # of its table and figure; at most 31 characters, as for a worksheet
    derive: Callable[[Context], Iterable[Outcome]]  # gives nothing for a system that it is not meant for
    methods: Mapping[str, str]  # each one's name in derived.csv → its sentence in the footnote, with $mathematics$
    plot_caption: str = ""


class Derived(NamedTuple):
    """All that one derivation found in one system."""

    name: str  # of its derivation
    outcomes: list[Outcome]
