"""Dates in their usual spellings. The order of day and month is never guessed."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache

from viscometry.ingest.grid import Cell, quoted, shown
from viscometry.ingest.remedies import Question, setting
from viscometry.lab.problems import Answer, InputError
from viscometry.lab.units import normalised

_DAY_FIRST = "day-first"
_MONTH_FIRST = "month-first"
ORDERS = (_DAY_FIRST, _MONTH_FIRST)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"[t ,]+\d\d?:\d\d.*$")
# "2026-03-02", "2026年3月2日", "20260302"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
_EXCEL_DAYS = range(25569, 73051)  # 1970 to 2099
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)


def _text(cell: Cell) -> str:
    """Return a cell's text in lower case, without the time of day."""
    return _CLOCK.sub("", normalised(shown(cell)).lower())


def order_shown_by(cells: Iterable[Cell]) -> str:
    """Return the order that some date of a sheet proves, such as 13/02/2026, unless another contradicts it."""
    dates = [match for cell in set(cells) if (match := _YEAR_LAST.fullmatch(_text(cell)))]
    is_day_first = any(int(date[1]) > 12 for date in dates)
    is_month_first = any(int(date[2]) > 12 for date in dates)
    if is_day_first == is_month_first:
        return ""
    return _DAY_FIRST if is_day_first else _MONTH_FIRST


@lru_cache(maxsize=4096)
def iso_date(cell: Cell, order: str = "") -> str:
    """Return the date in a cell as year-month-day. `order` is one of `ORDERS`, if it is known.

    >>> iso_date("2 March 2026"), iso_date("13.03.2026"), iso_date("03/02/26", "month-first")
    ('2026-03-02', '2026-03-13', '2026-03-02')
    """
    try:
        return _date(cell, order).isoformat()
    except InputError:
        raise
    except (ValueError, OverflowError):
        message = f"{quoted(cell)} is not a date, so the run counts as undated. Write it as 2026-03-02."
        raise InputError(message, "bad-date", about=[cell]) from None


def _date(cell: Cell, order: str) -> dt.date:
    """Return the date in a cell, or raise ValueError."""
    text = _text(cell)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.groups())
        if not order and day != month and max(day, month) <= 12:
            raise _which_order(cell)
        if order == _MONTH_FIRST or (not order and month > 12):
            day, month = month, day
    elif re.fullmatch(r"\d{5}(\.\d+)?", text) and int(text[:5]) in _EXCEL_DAYS:
        return _EXCEL_DAY_ZERO + dt.timedelta(int(text[:5]))
    else:
        [month] = [_MONTHS.index(word[:3]) + 1 for word in re.findall(r"[a-z]{3,}", text) if word[:3] in _MONTHS]
        first, second = re.findall(r"\d+", text)
        day, year = (int(second), int(first)) if len(first) == 4 else (int(first), int(second))
    if year < 100:  # two digits stand for 1970 to 2069
        year += 2000 if year < 70 else 1900
    return dt.date(year, month, day)


def _which_order(cell: Cell) -> Question:
    texts = {_DAY_FIRST: "The day", _MONTH_FIRST: "The month"}
    return Question(
        "bad-date",
        f"The date {quoted(cell)} could be day or month first, so the run counts as undated.",
        "Which comes first in the dates?",
        [Answer(texts[order], setting("date_order", order)) for order in ORDERS],
        about=[cell],
    )
