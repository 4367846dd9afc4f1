"""Units as chemists write them, converted by pint.

Text never reaches pint's own parser, which takes `mPas` for millipascals, `cps` for counts per second and `C` for
coulombs. Only the symbols below are known, in any letter case.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from math import isfinite
from typing import Any

from viscometry.fluids.physics import ATMOSPHERE
from viscometry.lab.languages import unit_in_english
from viscometry.lab.problems import InputError

_SPELLINGS = {
    "second": "s sec secs second seconds sek",
    "millisecond": "ms msec",
    "minute": "min mins minute minutes",
    "hour": "h hr hour hours",
    "kelvin": "k kelvin °k",
    "meter": "m",
    "decimeter": "dm",
    "centimeter": "cm",
    "millimeter": "mm",
    "liter": "l",
    "deciliter": "dl",
    "milliliter": "ml cc",
    "kilogram": "kg",
    "gram": "g",
    "milligram": "mg",
    "mole": "mol",
    "millimole": "mmol",
    "kilomole": "kmol",
    "joule": "j",
    "pascal": "pa",
    "millipascal": "mpa",
    "micropascal": "μpa upa",
    "hectopascal": "hpa",
    "kilopascal": "kpa",
    "gigapascal": "gpa",
    "bar": "bar bara",
    "millibar": "mbar",
    "kilobar": "kbar",
    "atmosphere": "atm",
    "psi": "psi psia",
    "torr": "torr mmhg",
    "poise": "poise",
    "centipoise": "cp cps cpoise centipoise",
    "micropoise": "μp",
    "stokes": "st stokes",
    "centistokes": "cst cs centistokes",
}
_SYMBOLS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# What those units rest on, as in pint's own files. Reading all of these files would take half a second.
_DEFINITIONS = """
micro- = 1e-6
milli- = 1e-3
centi- = 1e-2
deci- = 1e-1
hecto- = 1e2
kilo- = 1e3
mega- = 1e6
giga- = 1e9
meter = [length]
second = [time]
gram = [mass]
mole = [substance]
kelvin = [temperature]; offset: 0
degC = kelvin; offset: 273.15
degF = 5 / 9 * kelvin; offset: 233.15 + 200 / 9
minute = 60 * second
hour = 60 * minute
liter = decimeter ** 3
newton = kilogram * meter / second ** 2
joule = newton * meter
pascal = newton / meter ** 2
bar = 1e5 * pascal
atmosphere = 1.01325e5 * pascal
torr = atmosphere / 760
yard = 0.9144 * meter
inch = yard / 36
grain = 64.79891 * milligram
pound = 7e3 * grain
standard_gravity = 9.80665 * meter / second ** 2
force_pound = standard_gravity * pound
psi = force_pound / inch ** 2
poise = 0.1 * pascal * second
stokes = centimeter ** 2 / second
@system mks
    meter
    kilogram
    second
@end
"""
_LONGEST_UNIT = 40  # characters
_MULTIPLICATION_SIGNS = " *.·⋅∙•×_-"
_SCALES = {"degC": r"(°|deg\.?|degrees?|grad|o)?[ _]?c(elsius)?", "degF": r"(°|deg\.?|degrees?)?[ _]?f(ahrenheit)?"}
_GAUGE = re.compile(r"(psi|m?bar|[km]pa|atm)[ _,]*\(?(?:(g|gauge|gage)|a|abs\.?|absolute)\)?")
_FACTOR = re.compile(r"([a-zμ°]+)(?:\^|\*\*)?(-?\d)?(?![\d.]\d)")
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Unit:
    """A unit, in which a number is scale × number + offset in SI."""

    scale: float
    offset: float
    dimension: str

    def to_si(self, number: float) -> float:
        if self.scale == 1 and not self.offset:
            return number
        # Rounded so that 25 °C and 298.15 K, or 1 bar and 0.1 MPa, are the same float.
        return float(f"{number * self.scale + self.offset:.13g}")


@cache
def registry() -> Any:
    """Return a registry of our own: the application registry is the notebook's, and its base units may be cgs."""
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines(), system="mks")


def normalised(text: str) -> str:
    """Return the text with one spelling of each look-alike character, and single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate({0xBA: "°", 0x2DA: "°", 0x2033: "''", 0xB4: "'"}))
        text = text.translate({0x2212: "-", 0x2013: "-", 0x2014: "-", 0x2019: "'", 0x2032: "'", 0x201D: '"'})
        text = re.sub("[\u200b-\u200f\u2060\ufeff\xad]", "", text)
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """Return the unit that a text names, or None if it names none that is known.

    >>> parse_unit("mPas").scale, parse_unit("MPA").scale, parse_unit("cSt").scale, parse_unit("furlong")
    (0.001, 1000000.0, 1e-06, None)
    """
    typed = normalised(text)
    lower = "°c" if typed == "С" else unit_in_english(typed.lower())  # in lower case, the Cyrillic letter is a second
    if len(lower) > _LONGEST_UNIT or typed in ("mPa", "мПа"):  # alone, mPa is a slip for MPa or for mPa s
        return None
    if lower in ("", "1", "-"):
        return _unit_of({})
    for name, pattern in _SCALES.items():
        if re.fullmatch(pattern, lower):
            return _unit_of({name: 1})
    if gauge := _GAUGE.fullmatch(lower):
        symbol, above_ambient = gauge.groups()
        unit = parse_unit(symbol)
        return unit and Unit(unit.scale, ATMOSPHERE if above_ambient else 0.0, unit.dimension)
    powers = _powers(lower)
    if powers and set(powers) == {"millipascal"}:
        powers = {"megapascal": powers["millipascal"]}
    return _unit_of(powers) if powers else None


def _powers(text: str) -> dict[str, int] | None:
    """Return the power of each of pint's units in a text such as "g/cm3". None if anything in it is not known."""
    text = re.sub(r"pa_?(s|sec)\b", "pa s", text).replace(" per ", "/").replace("_per_", "/")
    text = re.sub(r"^(c?m|mm)2_s$", r"\g<1>2/s", re.sub(r"^(k?g)_(c?m3|dm3|ml|l)$", r"\1/\2", text))
    powers: dict[str, int] = {}
    for position, part in enumerate(re.sub(r"[(){}]", "", text).split("/")):
        is_numerator = position == 0
        if is_numerator and part.strip() == "1":
            continue
        left_over = _FACTOR.sub("", part).strip(_MULTIPLICATION_SIGNS)
        if left_over or not part.strip():
            return None
        for symbol, exponent in _FACTOR.findall(part):
            if symbol not in _SYMBOLS:
                return None
            name = _SYMBOLS[symbol]
            powers[name] = powers.get(name, 0) + int(exponent or 1) * (1 if is_numerator else -1)
    return powers


def _unit_of(powers: dict[str, int]) -> Unit:
    """Return the product of these powers of pint's units, with its scale and offset to SI."""
    unit = registry().Unit("*".join(f"{name}**{power}" for name, power in powers.items() if power))
    zero, thousand = (registry().Quantity(number, unit).to_base_units().magnitude for number in (0.0, 1000.0))
    dimension = " ".join(f"{name}{power:g}" for name, power in sorted(unit.dimensionality.items()))
    return Unit(float(f"{(thousand - zero) / 1000:.14g}"), zero, dimension)


def unit_like(text: str, example: str) -> Unit | None:
    """Return the unit that `text` names, if it has the dimension of `example`."""
    unit, wanted = parse_unit(text), parse_unit(example)
    return unit if unit and wanted and unit.dimension == wanted.dimension else None


def quantity(value: object, example: str, bare: bool = False, difference: bool = False) -> float:
    """Return a quantity written as "25 °C", in SI. `bare` allows a plain number, meant in the unit `example`.

    >>> quantity("25 °C", "K"), quantity("0.05 °C", "K", difference=True)
    (298.15, 0.05)
    """
    match = re.fullmatch(rf"({NUMBER})\s*(.*)", normalised(str(value)))
    if not match or not isfinite(float(match[1])):
        raise _not_a_quantity(value, "1.5", example)
    number, typed_unit = match.groups()
    if bare and not typed_unit:
        typed_unit = example
    unit = unit_like(typed_unit, example)
    if not unit:
        raise _not_a_quantity(value, number, example)
    return float(number) * unit.scale if difference else unit.to_si(float(number))


def _not_a_quantity(value: object, example_number: str, example_unit: str) -> InputError:
    wanted = f'a number with its unit, such as "{example_number} {example_unit}"' if example_unit else "a plain number"
    return InputError(f'"{value}" should be {wanted}')


@dataclass(frozen=True)
class StatedUncertainty:
    """A standard uncertainty as it was stated: in SI, or as a fraction of the value."""

    amount: float
    relative: bool = False

    def of(self, value: Any) -> Any:
        """Return the uncertainty of a value, or of each in an array, in SI."""
        return self.amount * abs(value) if self.relative else self.amount + 0 * value


def uncertainty(value: object, example: str, bare: bool = False) -> StatedUncertainty:
    """Return a stated uncertainty, divided by its coverage factor if it has one.

    >>> uncertainty("0.5 % (k=2)", "K")
    StatedUncertainty(amount=0.0025, relative=True)
    """
    text, _, coverage = re.sub(r"[(,]?\s*\bk\s*=\s*([1-9][\d.]*)\s*\)?$", r"|\1", str(value).strip()).partition("|")
    text = text.strip().removeprefix("±")
    relative = text.endswith("%")
    amount = quantity(text[:-1], "") / 100 if relative else quantity(text, example, bare, difference=True)
    if amount < 0:
        raise InputError(f'"{value}" is negative')
    return StatedUncertainty(amount / quantity(coverage or 1, ""), relative)


def fraction(value: object) -> float:
    """Return a relative amount, which must be written in per cent so that 0.5 cannot be taken two ways."""
    if str(value).rstrip().endswith(("%", ")")):
        stated = uncertainty(value, "")
        if stated.relative:
            return stated.amount
    raise InputError(f'"{value}" should be in per cent, such as "0.5 %"')
