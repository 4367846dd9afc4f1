"""The range and the ticks of each axis of a chart."""

from typing import NamedTuple

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import Formatter, Locator, MaxNLocator, ScalarFormatter

from viscometry.numerics.arrays import Array
from viscometry.report.figures.chart import Chart, ChartPanel
from viscometry.report.figures.styles import FigureStyle

_MARGIN = 0.05  # of the range of the values, at either end
_DATE_MARGIN = 7  # days
_ROW_MARGIN = 0.6  # rows


class AxisScale(NamedTuple):
    start: float  # the value at the start of the axis, in the unit that is plotted
    end: float  # the value at its end
    ticks: Array  # the values at which the ticks stand
    texts: list[str]  # of the ticks
    common_part: str = ""  # that the texts leave out: a power of ten, or the year


def has_dates(values: Array) -> bool:
    return np.issubdtype(values.dtype, np.datetime64)


def as_numbers(values: Array) -> Array:
    """Return dates as numbers of days, and numbers as they are."""
    return date2num(values) if has_dates(values) else values


def number_scale(values: Array, margin: float = _MARGIN, from_zero: bool = False) -> AxisScale:
    """Return a scale with round numbers that holds all the finite values."""
    locator = MaxNLocator(nbins=6, steps=[1, 2, 5, 10], min_n_ticks=3)
    finite = values[np.isfinite(values)]
    low, high = locator.nonsingular(finite.min(initial=np.inf), finite.max(initial=-np.inf))
    room = margin * (high - low)
    return _with_ticks(0 if from_zero else low - room, high + room, locator, ScalarFormatter(useOffset=False))


def _date_scale(dates: Array) -> AxisScale:
    days, locator = as_numbers(dates), AutoDateLocator(minticks=3, maxticks=8)
    return _with_ticks(days.min() - _DATE_MARGIN, days.max() + _DATE_MARGIN, locator, ConciseDateFormatter(locator))


def _with_ticks(start: float, end: float, locator: Locator, formatter: Formatter) -> AxisScale:
    for helper in (locator, formatter):
        helper.create_dummy_axis()
        assert helper.axis
        helper.axis.set_view_interval(start, end)
    ticks = np.asarray(locator())
    rounding = 1e-10 * (end - start)
    ticks = ticks[(ticks >= start - rounding) & (ticks <= end + rounding)]
    return AxisScale(start, end, ticks, formatter.format_ticks(ticks.tolist()), formatter.get_offset())


def x_scale(chart: Chart, panel: ChartPanel, style: FigureStyle) -> AxisScale:
    sharing = [other for other in chart.panels if other.x_label == panel.x_label] if style.shares_x else [panel]
    values = [trace.x for other in sharing for trace in other.traces]
    if any(map(has_dates, values)):
        return _date_scale(np.concatenate([*values, np.array(chart.marked_dates, "datetime64[D]")]))
    if chart.zero_line and panel.row_names:
        values.append(np.zeros(1))
    return number_scale(np.concatenate([np.empty(0), *values]), from_zero=chart.x_from_zero)


def y_scale(chart: Chart, panel: ChartPanel, style: FigureStyle) -> AxisScale:
    if panel.row_names:
        rows = np.arange(len(panel.row_names))
        return AxisScale(rows[-1] + _ROW_MARGIN, -_ROW_MARGIN, rows, [style.typeset(name) for name in panel.row_names])
    values = [np.array([-chart.band, chart.band] if chart.zero_line or chart.band else [])]
    for trace in panel.traces:
        values.append(trace.y)
        if trace.error is not None:
            values += [trace.y - trace.error, trace.y + trace.error]
    return number_scale(np.concatenate(values))
