"""The fields that a run can give, and the two ways of giving one: as a column, or as a statement."""

from enum import IntEnum
from typing import NamedTuple

from viscometry.ingest.grid import Cell
from viscometry.lab.quantities import (
    BESIDE_VISCOSITY,
    DYNAMIC_VISCOSITY,
    KINEMATIC_VISCOSITY,
    MEASURED_QUANTITIES,
    VISCOSITIES,
)

WEIGHINGS = ("m_empty", "m_water", "m_sample")  # of a pycnometer
# Each quantity, with a unit of its dimension. That of a plain number is empty.
UNITS = {
    "T": "K",
    "p": "MPa",
    "t": "s",
    **{key: quantity.unit for key, quantity in MEASURED_QUANTITIES.items()},
    "m": "g",
    "T_set": "K",
    "p_set": "MPa",
    "constant": "mm^2/s^2",
    "t_blank": "s",
    **dict.fromkeys(WEIGHINGS, "g"),
}
DENSITIES = ("rho", "m_sample")  # the readings of a table of densities
MEASURED = ("t", *VISCOSITIES)
CLOCKS = ("start", "stop")
# "value" is a column of a grid, whose heading gives a state but no quantity.
READINGS = (*MEASURED, *CLOCKS, "value")
FRACTIONS_AND_MASSES = ("x", "w", "m")  # of a component: mole fraction, mass fraction, mass
NUMERIC = frozenset((*UNITS, *FRACTIONS_AND_MASSES, *READINGS, "c", "seconds", "angle"))
UNUSED = ("", "ignore")
HUNDREDTHS = "1/100 s"  # the unit of a column that follows the minutes and the seconds
LIKE_A_REPEAT = 0.05  # the relative difference within which a column may be one more timing
CLOCK_FORMS = ("h:mm:ss", "min:s:cs")
WORDS = {
    "T": "temperature",
    "p": "pressure",
    "t": "time",
    **{key: quantity.name for key, quantity in BESIDE_VISCOSITY.items()},
    "eta": DYNAMIC_VISCOSITY.word,
    "nu": KINEMATIC_VISCOSITY.name,
    "x": "mole fraction",
    "w": "mass fraction",
    "m": "mass",
    "T_set": "set temperature",
    "p_set": "set pressure",
    "c": "concentration",
    "constant": "instrument constant",
    "angle": "angle",
    "t_blank": "time of the blank",
    "start": "start reading",
    "stop": "stop reading",
    "u_viscosity": "standard uncertainty of the viscosity",
    "seconds": "seconds, after the minutes",
    "product": "product type",
    "variant": "variant",
    "status": "status",
    "marks_blank": "which row is the blank",
    "m_empty": "mass of the empty pycnometer",
    "m_water": "mass of the pycnometer with water",
    "m_sample": "mass of the pycnometer with the sample",
    "ignore": "not a reading",
    "": "not understood",
}
# Fields that answer the same question about a point are one topic.
_TOPICS = {"T_set": "T", "p_set": "p", "x": "composition", "w": "composition", "m": "composition"}
# The topics that decide which point a reading belongs to.
STATE_TOPICS = ("T", "p", "composition", "components", "c", "angle")


class Aside:
    """Why a column is set aside."""

    IGNORED = "ignored"
    INDEX = "an index"
    MEAN = "a mean"
    STATISTIC = "a statistic"
    DERIVED = "a derived quantity"
    NOT_THE_RUN = "not about the run"
    RESULT = "the sheet's own result"
    CLOCK = "a clock reading"
    RESTATED = "given in another column too"
    DESCRIPTION = "a description"
    OTHER_STATE = "given for a state of its own"


class Standing(IntEnum):
    """How surely a column or a statement is what it is taken for."""

    HINT = 0  # "20 to 40 °C": never applied, but it is checked against what the table merely inherits
    GUESS = 1  # "Zone: 40 °C": applied if nothing else gives the field, and asked about
    INFERRED = 2  # "Oil B, 40 °C": applied if nothing else gives the field
    TITLE = 3  # "Measurements at 40 °C": it holds for the table under it, in place of the folder's default
    STATED = 4  # "T: 40 °C": nothing overrules it


class Column(NamedTuple):
    """What a heading means. The key of a statement is one too."""

    heading: str
    field: str = ""  # empty if not understood
    unit: str = ""
    # What tells it from other columns of its field: the number of a repeat ("2" for t2), or the number or name of a
    # component ("1" for x1, "ethanol" for w(ethanol)). For a "variant" or "marks_blank", it is the column's place.
    which: str = ""
    direction: int = 0  # +1 forward, −1 return
    gauge: bool = False
    standing: Standing = Standing.STATED
    concepts: frozenset[str] = frozenset()  # of its words; a symbol that leads it, such as t, is among them
    mapped: bool = False  # by defaults.toml, so nothing about it is in doubt
    states: tuple["Statement", ...] = ()  # what holds for this column alone
    title: str = ""  # what stands over its group of columns and was not understood
    is_title_made_up: bool = False  # nothing stands over its group, so the title only tells the groups apart
    why: str = ""  # it is set aside: one of `Aside`
    only_checked: bool = False  # an amount on another basis than the one that is used
    weighed_at: str = ""  # the temperature of a weighing with water that has its own, as "20 °C"

    @property
    def slot(self) -> str:
        """The place that its value fills. A later value replaces an earlier one of the same slot."""
        if self.field == "c":  # a row may give it in several measures
            return f"c:{self.which}:{self.unit}"
        if self.which and self.field != "T":
            return f"{self.field}:{self.which}"
        return self.field

    @property
    def topic(self) -> str:
        """The question about a point that it answers. x and w both give the composition."""
        return _TOPICS.get(self.field, self.field)

    @property
    def word(self) -> str:
        """The name of its field in a message."""
        return WORDS.get(self.field, self.field)

    @property
    def is_mean(self) -> bool:
        """Whether its heading calls it a mean."""
        return "mean" in self.concepts and not self.mapped

    @property
    def meaning(self) -> str:
        """What `viscometry check` says of it."""
        return self.in_words(self.unit or ("s" if self.field == "t" else ""))

    def in_words(self, unit: str) -> str:
        """Return what the column holds, in words, naming this unit if there is one."""
        if self.field in UNUSED:
            return self.why or self.word
        words = [self.word]
        if self.which and self.field in (*FRACTIONS_AND_MASSES, "c"):
            words.append(f"of {self.which}")
        elif self.which and self.field in (*NUMERIC, "components"):
            words.append(self.which)
        if self.direction:
            words.append("(forward)" if self.direction > 0 else "(return)")
        if self.gauge:
            words.append("(gauge)")
        parts = [" ".join(words)]
        if unit:
            parts.append(f"in {unit}")
        return ", ".join([*parts, *(f"for {state.value_text}" for state in self.states)])

    def set_aside(self, why: str) -> "Column":
        """Return the column marked as understood but not used. `why` is one of `Aside`."""
        return Column(self.heading, "ignore", self.unit, concepts=self.concepts, why=why)

    def unused(self) -> "Column":
        """Return the column marked as not understood. It keeps its unit, so that its cells can still be checked."""
        return Column(self.heading, unit=self.unit, concepts=self.concepts)


Columns = tuple[Column, ...]


class Statement(NamedTuple):
    """A field with its value: from a `key: value` line, a title, a heading, or the name of a sheet or file."""

    column: Column
    value: Cell
    standing: Standing = Standing.STATED
    text: str = ""  # all that was written there
    at: int = 0  # the first of its cells, from 0
    cells: int = 1
    line: int = 0  # 0 for a name or defaults.toml
    section: int = -1  # how many stretches of rows stand above it in its sheet

    @property
    def value_text(self) -> str:
        """The value as a message gives it."""
        value = str(self.value)
        if isinstance(self.value, float):
            value = f"{self.value:g} {self.column.unit}".strip()
        if self.column.field in FRACTIONS_AND_MASSES:
            return f"{self.column.field}{self.column.which} = {value}"
        return value
