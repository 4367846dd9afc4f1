"""Symbols, units and rounding, once for pages, LaTeX, workbooks and figures.

Text is Unicode. Control characters, which nothing that staff type can hold, mark italics and indices: \\x02 and \\x03
enclose italics, \\x04 and \\x05 a subscript, \\x06 and \\x07 a superscript. Text that may hold them is "marked".
"""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from html import escape
from typing import Any

import numpy as np
import orjson

from viscometry.numerics.arrays import Array

ITALIC = re.compile("\x02(.*?)\x03")
LOWERED = re.compile("\x04(.*?)\x05")
RAISED = re.compile("\x06(.*?)\x07")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")

_MOST_DECIMALS = 12
_FEWEST_DECIMALS = -9  # −1 rounds to tens
_DECIMALS_WITHOUT_A_SIZE = 3  # for 0 and NaN
_ROUNDS_UP_TO_TEN = 0.995  # an uncertainty of 0.0996 is printed as 0.10, so its second digit is one place higher

# Tables in place of logarithms, which can be off by one at a power of ten, and take longer. `_decade` indexes them.
_LARGEST_EXPONENT = 40
_POWERS = np.array([float(f"1e{n}") for n in range(-_LARGEST_EXPONENT, _LARGEST_EXPONENT + 1)])
_EXPONENT_IN_DECADE = np.arange(-_LARGEST_EXPONENT - 1, _LARGEST_EXPONENT + 1)
_PLACE_OF_SECOND_DIGIT = (1 - _EXPONENT_IN_DECADE).clip(_FEWEST_DECIMALS, _MOST_DECIMALS)
_SCALE_TO_15_DIGITS = _POWERS[_LARGEST_EXPONENT + (14 - _EXPONENT_IN_DECADE).clip(0, _LARGEST_EXPONENT)]


def once_each(function: Callable[[Any], str], values: list[Any]) -> list[str]:
    """Apply a function to a column in which few values differ, calling it once for each distinct value."""
    results = {value: function(value) for value in set(values)}
    return [results[value] for value in values]


def italic(text: str) -> str:
    """Mark the text as italic."""
    return f"\x02{text}\x03"


def subscript(text: str) -> str:
    """Mark the text as a subscript."""
    return f"\x04{text}\x05"


def superscript(text: str) -> str:
    """Mark the text as a superscript."""
    return f"\x06{text}\x07"


@cache
def symbol(text: str) -> str:
    """Return a symbol such as x1, Δν, n_D or V^E with its letters in italics and its trailing digits lowered."""
    name, _, raised = text.partition("^")
    name, _, lowered = name.partition("_")
    prefix, letters, index = re.fullmatch(r"(Δln |Δ)?(.*?)(\d*)", name).groups("")  # type: ignore[union-attr]
    star = "*" if letters.endswith("*") else ""
    excess = "ᴱ" if raised else ""
    below = subscript(lowered) if lowered else ""
    return prefix + italic(letters.removesuffix("*")) + index.translate(_SUBSCRIPTS) + below + star + excess


@cache
def marked(text: str) -> str:
    """Return mathematics as marked text. Each letter is a symbol, and "_" and "^" start an index.

    >>> html(marked("ln η_sp/c"))
    'ln <i>η</i><sub>sp</sub>/<i>c</i>'
    """

    def set_in_type(match: re.Match[str]) -> str:
        lowered, raised, upright, letter = match.groups()
        if lowered:
            return subscript(lowered)
        if raised:
            return superscript(raised)
        return upright or italic(letter)

    return re.sub(r"_([^\W_]+)|\^([\w.‡°]+)|(ln|log|exp|VI|Δ|d(?=[A-Z]))|([^\W\d_²³])", set_in_type, text)


@cache
def formula(text: str) -> str:
    """Return an equation written as x1·A_k or (x1 − x2)^k with its indices set and its variables in italics."""
    text = text.replace("_k", "ₖ").replace("_i", "ᵢ").replace("^k", "ᵏ")
    return re.sub(r"(?<![A-Za-z_])([xνηMABCTdgW])(\d*)(?![A-Za-z_])", lambda match: symbol(match[0]), text)


@cache
def unit(text: str) -> str:
    """Return a unit as a product of powers.

    >>> unit("mm^2/s"), unit("mPa*s")
    ('mm²·s⁻¹', 'mPa·s')
    """
    numerator, *denominators = re.sub("[()]", "", text).replace(" ", "*").replace("angstrom", "Å").split("/")
    factors = _factors(numerator, sign=1)
    for denominator in denominators:
        factors += _factors(denominator, sign=-1)
    return "·".join(factors)


def _factors(product: str, sign: int) -> list[str]:
    """Return the factors of a product such as "mm^2*s", with their exponents times `sign` and raised."""
    factors = []
    for factor in product.split("*"):
        if factor in ("", "1"):
            continue
        name, _, power = factor.partition("^")
        exponent = f"{sign * float(power or 1):g}"
        if exponent == "1":
            factors.append(name)
        elif "." in exponent:  # Unicode has no raised point
            factors.append(name + superscript(exponent))
        else:
            factors.append(name + exponent.translate(_SUPERSCRIPTS))
    return factors


def over(quantity: str, unit_text: str) -> str:
    """Return quantity/unit, the heading of a column of plain numbers."""
    written = unit(unit_text)
    if not written:
        return quantity
    return f"{quantity}/({written})" if "·" in written else f"{quantity}/{written}"


@lru_cache(maxsize=4096)
def plain(marked_text: str) -> str:
    """Return marked text without its italics, and with "_" and "^" before its indices."""
    return RAISED.sub(r"^\1", LOWERED.sub(r"_\1", ITALIC.sub(r"\1", marked_text)))


@lru_cache(maxsize=4096)
def html(marked_text: str) -> str:
    """Return marked text as escaped HTML."""
    text = ITALIC.sub(r"<i>\1</i>", escape(marked_text)).replace("ᴱ", "<sup>E</sup>")
    return RAISED.sub(r"<sup>\1</sup>", LOWERED.sub(r"<sub>\1</sub>", text))


def _decade(sizes: Array) -> Array:
    """Return between which two powers of ten each size lies."""
    return _POWERS.searchsorted(sizes, side="right")


def decimals_for(values: Array, u: Array) -> Array:
    """Return the decimal place of each uncertainty's second digit (GUM 7.2.6); without one, of the value's fourth.

    >>> decimals_for(np.array([0.51234, 0.51234, 1234.5]), np.array([0.00234, 0.00996, np.nan])).tolist()
    [4, 3, 0]
    """
    size = np.where(u > 0, u / _ROUNDS_UP_TO_TEN, np.abs(values) / 100)
    return np.where(size > 0, _PLACE_OF_SECOND_DIGIT[_decade(size)], _DECIMALS_WITHOUT_A_SIZE)


def to_15_digits(values: Array) -> Array:
    """Return all that a float holds, without the noise that a change of unit leaves in the 17th digit."""
    scale = _SCALE_TO_15_DIGITS[_decade(np.abs(values))]
    return np.rint(values * scale) / scale + 0.0  # adding 0 turns −0 into 0


def in_full(values: Array) -> list[str]:
    """Return each number with all its digits, and NaN as an empty text.

    >>> in_full(np.array([0.5712, np.nan, -1234.0, np.inf]))
    ['0.5712', '', '-1234', 'inf']
    """
    # orjson writes an array's numbers ten times faster than pandas does.
    as_json = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    with_commas = as_json.strip("[]") + ","
    texts = with_commas.replace("null", "").replace(".0,", ",").split(",")[: len(values)]
    for i in np.flatnonzero(np.isinf(values)):
        texts[i] = str(values[i])
    return texts


def exact_decimals(values: Array, least: int, most: int) -> int:
    """Return the fewest decimals that show set values as they were given.

    From `most` on, it is enough that they keep the values apart and off zero.
    """
    distinct = {0.0, *values[np.isfinite(values)].round(_MOST_DECIMALS).tolist()}
    for decimals in range(least, _MOST_DECIMALS):
        shown = {round(value, decimals) for value in distinct}
        if shown == distinct or (decimals >= most and len(shown) == len(distinct)):
            return decimals
    return _MOST_DECIMALS


def tidy_fractions(x: Array) -> Array:
    """Return mole fractions to four decimals, but for traces, which that would change by over 0.1 %.

    >>> tidy_fractions(np.array([0.149995, 0.800002, 0.00012])).tolist()
    [0.15, 0.8, 0.00012]
    """
    tidy = x.round(4)
    return np.where(np.abs(tidy - x) <= 1e-3 * np.minimum(x, 1 - x), tidy, x)


def fraction_decimals(x: Array) -> int:
    """Return the decimals for a column of mole fractions.

    What a conversion from masses leaves in the fifth decimal does not tell two mixtures apart.
    """
    tidy = tidy_fractions(x)
    was_rounded = (np.abs(tidy - x) > 1e-12).any()
    return exact_decimals(tidy, least=4 if was_rounded else 3, most=4)


def rounded(values: Array, decimals: Array | int) -> list[str]:
    """Return each number as a text with so many decimals, and NaN as an empty text.

    >>> rounded(np.array([12345.6, -0.0004, np.nan, 2.5]), np.array([-1, 3, 2, 2]))
    ['12350', '0.000', '', '2.50']
    """
    # A format cannot round to tens, and would give a zero a minus sign.
    step = _POWERS[_LARGEST_EXPONENT - decimals]
    values = np.where((step > 1) | (np.abs(values) <= step / 2), np.rint(values / step) * step + 0.0, values)
    # One format for the whole column is several times faster than one for each number.
    if isinstance(decimals, np.ndarray):
        column_format = "".join(map(_number_format, decimals.tolist()))
    else:
        column_format = _number_format(decimals) * len(values)
    return (column_format % tuple(values.tolist())).replace("nan", "").split(",")[:-1]


@cache
def _number_format(decimals: int) -> str:
    return f"%.{max(decimals, 0)}f,"


def rounded_to_uncertainty(value: float, u: float) -> list[str]:
    """Return a value and its uncertainty as texts, both to the uncertainty's second digit.

    >>> rounded_to_uncertainty(0.51234, 0.00234)
    ['0.5123', '0.0023']
    """
    [decimals] = decimals_for(np.array([value]), np.array([u])).tolist()
    return rounded(np.array([value, u]), decimals)


def two_digits(u: float) -> str:
    """Return an uncertainty to two significant digits."""
    _, u_text = rounded_to_uncertainty(u, u)
    return u_text
