"""The tables that ingest hands on: one row a point, and one row a reading. All in SI."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import numpy as np

from viscometry.ingest.account import Account
from viscometry.lab.problems import Problem
from viscometry.lab.quantities import CARRIED
from viscometry.lab.schema import Frame, Table, Text, column, table_of_numbers, take


class Labels(Table):
    """What a file says of a point, and every later stage keeps."""

    file: Text = column("The run file, from the top of the lab")
    sheet: Text = column("Its sheet, if it has several")
    source: Text = column("The citation of published data; empty for the lab's own")
    sample: Text = column("The sample's label")
    date: Text = column("The date of the run, as 2026-03-02; empty if it has none")
    operator: Text = column("Who ran it")
    note: Text = column("What was noted with it")
    origin: Text = column("Where its numbers come from")
    product: Text = column("The type of product, as it was typed")


class Logged(Table):
    """The temperature and pressure of a point, as its file gives them."""

    T: float = column("Temperature, as logged", "K", positive=True)
    p: float = column("Absolute pressure, as logged", "Pa", positive=True)
    T_set: float = column("The temperature that was set, if the file states it; else 0", "K")
    p_set: float = column("The pressure that was set, if the file states it; else 0", "Pa")


class RawPoints(Labels, Logged):
    """The points as they were read, with the names as they were typed."""

    typed_instrument: Text = column("The instrument's name, as it was typed")
    components: object = column("The names of the components, as they were typed")
    basis: Text = column("x for mole fractions, w for mass fractions, b for molalities within a solvent")
    fractions: object = column("The fraction of each component; of a solution, as `solutions.Solution` has them")
    lot: Text = column("The lot of a solution's solute, or of a sample without components, as in `lot 4`")
    concentrations: object = column("The solute's, each with its measure; empty unless it is a solution or its blank")
    solute_place: int = column("Where the solute stood under `components`, from 0; it comes first in this table")
    restated: object = column("The basis and fractions of each further statement of the composition, to be checked")
    stated_constant: float = column("The instrument's constant, if the file states one; else 0", "m^2/s^2")
    angle: float = column("The tube's tilt from the horizontal, if the file states it; else 0", "deg")
    unanswered: bool = column("Whether it rests on a question that is still open")


# A column for each carried quantity, named by its key.
CarriedValues: Any = table_of_numbers(
    "CarriedValues",
    {key: column(quantity.name, quantity.si_unit, positive=True, blank=nan) for key, quantity in CARRIED.items()},
)


class Readings(CarriedValues, Table):
    """A reading is one timing, or one row of values that were reduced elsewhere, or of densities alone."""

    point: int = column("The row of its point")
    line: int = column("Its line in the file")
    position: int = column("Its place among the times of that line, from 1")
    t: float = column("Time", "s", positive=True, blank=nan)
    direction: int = column("1 forward, −1 return, 0 not stated")
    rho: float = column("Density written beside it", "kg/m^3", positive=True, blank=nan)
    nu: float = column("Kinematic viscosity written beside it", "m^2/s", positive=True, blank=nan)
    eta: float = column("Dynamic viscosity written beside it", "Pa*s", positive=True, blank=nan)
    u_stated: float = column("Relative standard uncertainty of that viscosity", blank=nan)
    weighing: int = column("The place of its pycnometer's weighings among those of the files; else −1", blank=-1)


class Weighing(NamedTuple):
    """The balance's readings for one row, each with its repeats."""

    empty: tuple[float, ...]
    water: tuple[float, ...]
    sample: tuple[float, ...]
    T_water: float  # 0 if the water was weighed at the row's own temperature


@dataclass(frozen=True)
class Finding:
    """A problem, with enough of its place for an exclusion to silence it."""

    problem: Problem
    sheet: str = ""
    position: int = 0


@dataclass(frozen=True)
class Runs:
    """All that was read from some files."""

    names: Sequence[str]
    points: Frame  # RawPoints
    readings: Frame  # Readings
    findings: list[Finding]
    accounts: Sequence[Account] = ()  # one for each sheet, if they were asked for
    weighings: Sequence[Weighing] = ()

    def of(self, names: Sequence[str]) -> "Runs":
        """Return the part that comes from some of the files."""
        wanted = set(names)
        point = self.readings["point"].to_numpy()
        kept = self.points["file"].isin(wanted).to_numpy()
        readings = take(self.readings.assign(point=(np.cumsum(kept) - 1)[point]), kept[point])
        findings = [finding for finding in self.findings if finding.problem.file in wanted]
        accounts = [account for account in self.accounts if account.file in wanted]
        return Runs(names, take(self.points, kept), readings, findings, accounts, self.weighings)
