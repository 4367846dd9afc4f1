"""Numbers and times as they stand in cells. What could be read two ways is refused."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass
from math import isfinite, nan

from viscometry.ingest.grid import Cell, Grid, quoted
from viscometry.ingest.meaning.fields import CLOCK_FORMS
from viscometry.ingest.remedies import Question, setting
from viscometry.lab.languages import in_english, unit_in_english
from viscometry.lab.problems import Answer, InputError
from viscometry.lab.units import Unit, normalised, parse_unit, unit_like

# "--", "-1", "n/a", "n.d.", "?"
_LOST = re.compile(r"-+|-1(?:[.,]0+)?|n/?a|n\.a\.?|#n/a|n\.?d\.?|nan|null|none|lost|missing|x|\?|/")
# The digits, the exponent, and what follows any uncertainty: "1 234,5", "1.2e-3 Pa s", "25.0 ± 0.1 °C".
_NUMBER = re.compile(
    r"([-+]?(?:\d{1,3}(?:[ '’]\d{3})+(?![\d'])[\d.,]*|[\d.,]+))((?:[eE][-+]?\d+)?)(?: ?(?:±|\+/-) ?[\d.,]+)?\s*(.*)"
)
# '"', "-//-", "↓", "do.", "same as above"
_DITTO = re.compile(r"""-? ?(?:["〃„“»«↓⇓⬇↑^]+|''|,,|//|>>) ?-?|ditto\.?|(?:do|id)\.|same|(?:(?:same )?as|see) above""")
# "2nd", "1. Messung", "2ª medida"
_ORDINAL = re.compile(r"(?:1st|2nd|3rd|[4-9]th)\b|\d[.°ºª] ?[^\W\d]{4}")
_BRACKETED = re.compile(r"^\((.+?(?:±|\+/-).+?)\)")  # (298.15 ± 0.01) K
_TRAILING_SPREAD = re.compile(r"(?<=[^\W\d]) ?\(?(?:±|\+/-) ?[\d.,]+ ?[^\d]{0,4}$")  # 298.15 K ± 0.01 K
# A whole number whose thousands the mark could part, as "1,234" is.
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+") for mark in ".,"}
# A number in which the mark can only be the decimal one: "12,5" and "0,123", but not "1,234".
_EVIDENCE = {
    mark: re.compile(
        rf"^[-+]?(?![1-9]\d{{0,2}}[{mark}]\d{{3}}(?!\d))[\d{other}:]*[{mark}]\d+(?:[eE][-+]?\d+)?(?: ?[^\d\s.,]\S*)?$",
        re.M,
    )
    for mark, other in (".,", ",.")
}
_SECONDS = r"(\d{1,2}(?:[.,]\d+)?)"
_MINUTES_SECONDS = re.compile(rf"(\d+) ?(?::|'|min|m) ?{_SECONDS} ?(?:''|\"|s|sec|min)?")  # 3:36.37, 3 min 36 s
_HUNDREDTHS = re.compile(r"(?:(\d+) ?' ?)?(\d{1,2}) ?(?:''|\") ?(\d\d\d?)")  # 3'36''37
_HOURS = re.compile(rf"(\d+) ?h ?([0-5]?\d) ?(?:min|m|') ?(?:{_SECONDS} ?(?:''|\"|s|sec))?")  # 1 h 03 min 36 s
_THREE_PARTS = re.compile(rf"(\d+):(\d\d?):{_SECONDS}")  # 3:36:37
# Units that pint does not know: "wt%", "mm:ss.00", "g/100 mL", "% w/v".
_SPECIAL_UNIT = re.compile(
    r"(mole?|wt|mass|weight)?\.? ?%|(h+:)?m+(in)?:s+[a-z.:,]*|m?g ?/ ?100 ?(?:ml|cm\^?3|cc)|% ?\(?w/[vw]\)?"
)
_STARTS_LIKE_A_NUMBER = re.compile(r"[-+−~<>(]?[.,]?\d|[lO][\d.,]{3}|#[A-Z/0]+[!?]$")  # "~25", "l52.6", "#DIV/0!"
_TWO_WORDS = re.compile(r"[^\W\d]{3,}\W+[^\W\d]{2}")
_LONGEST_DITTO = 15  # characters


def is_lost(cell: Cell) -> bool:
    """Tell whether a cell marks a run that was lost."""
    return cell == -1 or (isinstance(cell, str) and bool(_LOST.fullmatch(normalised(cell).lower())))


def is_ditto(cell: Cell) -> bool:
    """Tell whether a cell stands for the one above it."""
    return type(cell) is str and len(cell) <= _LONGEST_DITTO and bool(_DITTO.fullmatch(in_english(normalised(cell))))


def is_unit(text: str) -> bool:
    """Tell whether a text is a unit of any quantity."""
    return bool(parse_unit(text) or _SPECIAL_UNIT.fullmatch(text.lower()))


def is_a_unit_in_any_brackets(text: str) -> bool:
    """Tell whether a text is a unit, as "s", "[s]" and "(s)" are."""
    return is_unit(text.strip("[]()"))


def looks_numeric(cell: Cell) -> bool:
    """Tell whether a cell holds a number or a botched one, rather than words."""
    if not isinstance(cell, str):
        return True
    if _ORDINAL.match(cell):
        return False
    return bool(_STARTS_LIKE_A_NUMBER.match(cell)) and not _TWO_WORDS.search(cell)


def unit_in(cell: Cell) -> str:
    """Return the unit written inside a cell, if any."""
    match = _number_in(cell)
    return match[3] if match else ""


def _number_in(cell: Cell) -> re.Match[str] | None:
    if not isinstance(cell, str):
        return None
    text = _BRACKETED.sub(r"\1", normalised(cell).removeprefix("'"))
    return _NUMBER.fullmatch(_TRAILING_SPREAD.sub("", text))


@dataclass(frozen=True)
class Numbers:
    """Reads the numbers of one sheet. `marks` are the decimal marks that it is known to use."""

    marks: str

    @classmethod
    def of(cls, grid: Grid, stated: str) -> "Numbers":
        """Return the reader for a sheet, by the decimal mark that is stated or else by those that its cells prove."""
        if stated:
            return cls(stated)
        if grid.delimiter and "," not in "".join(["".join(cells) for _, cells in grid.rows]):
            return cls(".")  # the usual case, kept quick
        text = "\n".join([cell for _, cells in grid.rows for cell in cells if type(cell) is str])
        if "," not in text or not re.search(r"\d,\d", text):
            return cls(".")
        proven = "".join(mark for mark, evidence in _EVIDENCE.items() if evidence.search(text))
        if not proven and grid.delimiter == ";":
            return cls(",")
        return cls(proven)

    def split(self, cell: Cell) -> tuple[float, str]:
        """Return the number in a cell, and what follows it."""
        # The usual case, kept quick. Python alone would read "1_000" as a number.
        if type(cell) in (float, int) or (self.marks == "." and type(cell) is str and "_" not in cell):
            try:
                if isfinite(number := float(cell)):
                    return number, ""
            except (ValueError, OverflowError):
                pass
        match = _number_in(cell)
        if match:
            digits, exponent, rest = match.groups()
            with_point = self._with_point(re.sub("[ ']", "", digits), cell)
            with suppress(ValueError):
                if isfinite(number := float(with_point + exponent)):
                    return number, rest
        raise InputError(f"{quoted(cell)} is not a number.", "bad-row", about=[cell])

    def plain(self, cell: Cell) -> float:
        """Return the number in a cell that holds nothing else, and otherwise NaN."""
        try:
            number, rest = self.split(cell)
        except InputError:
            return nan
        return nan if rest else number

    def _with_point(self, digits: str, cell: Cell) -> str:
        """Return digits with a decimal point and no thousands marks, or "" if their marks make no sense."""
        if "," in digits and "." in digits:
            mark = max(".,", key=digits.rindex)  # the last one marks the decimals
            whole, _, decimals = digits.rpartition(mark)
            thousands = "," if mark == "." else "."
            return f"{whole.replace(thousands, '')}.{decimals}" if _GROUPED[thousands].fullmatch(whole) else ""
        mark = "," if "," in digits else "."
        if _GROUPED[mark].fullmatch(digits) and mark not in (self.marks or "."):
            raise Question(
                "bad-row",
                f'In {quoted(cell)}, "{mark}" could mark decimals or thousands. '
                "Write numbers without a thousands mark.",
                f'Does "{mark}" mark decimals?',
                [Answer("Yes", setting("decimal", mark))],
                about=[cell],
            )
        return digits.replace(",", ".")

    def quantity(self, cell: Cell, unit: Unit | None, example: str, what: str) -> float:
        """Return the quantity in a cell, in SI. A unit in the cell wins over the column's."""
        number, written = self.split(cell)
        unit = unit_like(written, example) if written else unit
        if unit is None:
            raise InputError(
                f"{quoted(cell)} is not a {what} with a known unit, such as {example}.", "bad-row", about=[cell]
            )
        return unit.to_si(number)

    def seconds(self, cell: Cell, unit: Unit | None, form: str) -> float:
        """Return the time in a cell. `form` says how one of three parts is read, where its column has such.

        >>> [Numbers(".").seconds(text, None, "") for text in ("3:36.37", "3'36''37", "3 min 36,37 s", "216.37 s")]
        [216.37, 216.37, 216.37, 216.37]
        """
        if isinstance(cell, dt.datetime):
            raise InputError(f"{quoted(cell)} is a date, not a time.", about=[cell])
        if parts := three_parts(cell):
            first, second, third = parts
            if second < 60 and form == CLOCK_FORMS[1] and third % 1 == 0:
                return round(60 * first + second + third / 100, 6)
            if second < 60 and third < 60:
                return round(3600 * first + 60 * second + third, 6)
        stopwatch = _stopwatch(cell) if isinstance(cell, str) else None
        if stopwatch is not None:
            return stopwatch
        try:
            return self.quantity(cell, unit, "s", "time")
        except Question:
            raise
        except InputError:
            raise InputError(f"{quoted(cell)} is not a time.", about=[cell]) from None


def _in_seconds(minutes: int, seconds: str) -> float | None:
    """Return minutes and seconds as seconds, or None if the seconds make a minute or more."""
    value = float(seconds.replace(",", "."))
    return round(60 * minutes + value, 6) if value < 60 else None


def three_parts(cell: Cell) -> tuple[int, int, float] | None:
    """Return the parts of a time such as 3:36:37, typed as text or stored by Excel as a time."""
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 6), 60)
        return int(minutes // 60), int(minutes % 60), round(seconds, 6)
    if isinstance(cell, str) and (match := _THREE_PARTS.fullmatch(normalised(cell))):
        return int(match[1]), int(match[2]), float(match[3].replace(",", "."))
    return None


def _stopwatch(cell: str) -> float | None:
    """Return the seconds of a time that is written as a stopwatch shows it, or else None."""
    text = unit_in_english(normalised(cell).lower())
    if match := _MINUTES_SECONDS.fullmatch(text):
        return _in_seconds(int(match[1]), match[2])
    if match := _HUNDREDTHS.fullmatch(text):
        return _in_seconds(int(match[1] or 0), f"{match[2]}.{match[3]}")
    if match := _HOURS.fullmatch(text):
        return _in_seconds(60 * int(match[1]) + int(match[2]), match[3] or "0")
    return None
