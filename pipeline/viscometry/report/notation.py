"""Symbols, units and rounding, once for pages, LaTeX, workbooks and figures.

Text is Unicode. Two control characters, which nothing that staff type can hold, mark a symbol to be set in italics.
"""

import re
from collections.abc import Callable
from html import escape

import numpy as np

from viscometry.numerics.arrays import Array

ITALIC = re.compile("\x02(.*?)\x03")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def typed(text: object) -> str:
    """What a person supplied, made safe to put among marked-up text."""
    return _CONTROL.sub(" ", str(text))


def once_each(function: Callable[[str], str], texts: list[str]) -> list[str]:
    """A function over a column in which few texts differ."""
    results = {text: function(text) for text in set(texts)}
    return [results[text] for text in texts]


def symbol(text: str) -> str:
    """The letters in italics and trailing digits lowered: x1, Δν, V^E."""
    name, _, raised = text.partition("^")
    prefix, letter, index = re.fullmatch(r"(Δln |Δ)?(.*?)(\d*)", name).groups("")  # type: ignore[union-attr]
    star = "*" * letter.endswith("*")
    return f"{prefix}\x02{letter.removesuffix('*')}\x03{index.translate(_SUBSCRIPTS)}{star}{'ᴱ' * bool(raised)}"


def unit(text: str) -> str:
    """
    >>> unit("mm^2/s"), unit("mPa*s")
    ('mm²·s⁻¹', 'mPa·s')
    """
    factors = []
    for position, part in enumerate(text.replace("angstrom", "Å").split("/")):
        for name, _, power in (factor.partition("^") for factor in part.split("*") if factor not in ("", "1")):
            exponent = int(power or 1) * (-1 if position else 1)
            factors.append(name + str(exponent).translate(_SUPERSCRIPTS) * (exponent != 1))
    return "·".join(factors)


def over(marked: str, unit_text: str) -> str:
    """quantity/unit, the heading of a column of plain numbers."""
    written = unit(unit_text)
    return marked if not written else f"{marked}/({written})" if "·" in written else f"{marked}/{written}"


def plain(marked: str) -> str:
    return ITALIC.sub(r"\1", marked)


def html(marked: str) -> str:
    return ITALIC.sub(r"<i>\1</i>", escape(marked)).replace("ᴱ", "<sup>E</sup>")


def decimals_for(values: Array, u: Array) -> Array:
    """The decimal place of the uncertainty's second digit (GUM 7.2.6); without one, of the value's fourth.

    >>> decimals_for(np.array([0.51234, 0.51234, 1234.5]), np.array([0.00234, 0.00996, np.nan])).tolist()
    [4, 3, 0]
    """
    with np.errstate(all="ignore"):
        place = np.where(u > 0, 1 - np.floor(np.log10(u / 0.995)), 3 - np.floor(np.log10(np.abs(values))))
    return np.nan_to_num(place, nan=3, posinf=3).clip(-9, 12).astype(int)


def exact_decimals(values: Array, least: int, most: int) -> int:
    """The fewest decimals that show set values as they were given, or at least keep them apart and off zero."""
    distinct = np.unique(values[np.isfinite(values)].round(12))
    for place in range(least, 13):
        shown = distinct.round(place)
        apart = len(np.unique(np.append(shown, 0))) == len(np.unique(np.append(distinct, 0)))
        if np.allclose(shown, distinct, rtol=1e-9, atol=0) or (place >= most and apart):
            return place
    return 12


def rounded(values: Array, decimals: Array | int) -> list[str]:
    places = np.broadcast_to(decimals, values.shape).tolist()
    return [
        "" if value != value else f"{value:z.{place}f}" if place >= 0 else f"{round(value, place):z.0f}"
        for value, place in zip(values.tolist(), places, strict=True)
    ]


def two_digits(u: float) -> str:
    return rounded(np.array([u]), decimals_for(np.array([u]), np.array([u])))[0]
