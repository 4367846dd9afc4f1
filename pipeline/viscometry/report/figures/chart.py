"""A figure as its numbers. Its drawing and its CSV file are both made from this, so they cannot differ."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from viscometry.numerics.arrays import Array
from viscometry.report.manuscript.study import all_of
from viscometry.report.notation import in_full, plain, to_15_digits
from viscometry.report.typed_text import inert


class TraceKind(StrEnum):
    POINTS = "points"
    MODEL = "model"  # the line of an equation
    GUIDE = "guide"  # a line that only joins the points


class Trace(NamedTuple):
    """Markers or a line. Traces of one label share a style and an entry of the legend."""

    label: str
    x: Array
    y: Array
    kind: TraceKind = TraceKind.POINTS
    error: Array | None = None  # half the length of each bar
    flags: Array | None = None  # the flag codes of each marker's point, as text
    table_rows: Array | None = None  # of each marker in its page's table of points, which the bench page links it to


class ChartPanel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    traces: list[Trace]
    row_names: tuple[str, ...] = ()  # if y is no quantity, but numbers these rows from the top


class ColourScale(NamedTuple):
    """Takes the place of a legend that would be too long."""

    label: str
    values: Mapping[str, float]  # by the label of the traces


@dataclass(frozen=True)
class Wording:
    """The parts of a caption, in their order. The chart's subjects stand between the first two."""

    before_subjects: str
    after_subjects: str = ""  # the rest of the first sentence, without its full stop
    notes: tuple[str, ...] = ()  # whole sentences, as are the following; empty ones are skipped
    omissions: tuple[str, ...] = ()  # what the figure leaves out
    closing_notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    wording: Wording
    panels: list[ChartPanel]
    subjects: tuple[str, ...] = ()
    stamp: str = ""  # see `stamp_of`
    label_order: tuple[str, ...] = ()  # if not that in which the labels occur
    colour_scale: ColourScale | None = None
    zero_line: bool = False  # whether a line marks a deviation of zero
    band: float = 0.0  # half the height of a grey band about y = 0
    marked_dates: tuple[np.datetime64, ...] = ()  # each gets a dashed line, where x is a date
    x_from_zero: bool = False  # whether the frame starts at x = 0, so that an intercept lies on it
    corners: tuple[str, ...] = ()  # the compounds of a ternary, if x and y are x1 and x2 in a triangle

    @property
    def traces(self) -> list[Trace]:
        return [trace for panel in self.panels for trace in panel.traces]

    @property
    def labels(self) -> list[str]:
        """The labels of its traces, in the order of the legend."""
        used = dict.fromkeys(trace.label for trace in self.traces)
        return [label for label in dict.fromkeys([*self.label_order, *used]) if label in used]

    @property
    def caption(self) -> str:
        wording = self.wording
        first_sentence = f"{wording.before_subjects}{all_of(self.subjects or [''])}{wording.after_subjects}."
        return " ".join(filter(None, [first_sentence, *wording.notes, *wording.omissions, *wording.closing_notes]))

    @property
    def caption_with_stamp(self) -> str:
        if not self.stamp:
            return self.caption
        return f"{self.caption} It shows {self.stamp}, which are not measurements."


def stamp_of(origins: Iterable[str]) -> str:
    """Return the words that mark back-calculated data in the figure itself, which may travel without its page."""
    return "back-calculated example data" if any("back-calculated" in origin for origin in set(origins)) else ""


def omission(**counts: tuple[int, int]) -> tuple[str, ...]:
    """Return the sentence, if one is needed, that says how many of how many things are shown.

    >>> omission(panels=(9, 20), curves=(4, 4))
    ('Only 9 of 20 panels are shown; the tables hold all.',)
    """
    parts = [f"{shown} of {total} {things}" for things, (shown, total) in counts.items() if shown < total]
    return (f"Only {' and '.join(parts)} are shown; the tables hold all.",) if parts else ()


def thinned(values: Array, most: int) -> Array:
    """Return at most so many of the values, evenly spread and with both ends."""
    if len(values) <= most:
        return values
    return values[np.linspace(0, len(values) - 1, most).round().astype(int)]


def as_csv(chart: Chart) -> bytes:
    """Return a CSV file with a row for each marker and each vertex of a line, for a chart whose panels share labels."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    [(x_label, y_label)] = {(plain(panel.x_label), plain(panel.y_label)) for panel in chart.panels}
    writer.writerow(map(inert, ["panel", "series", "kind", x_label, y_label, "error_bar", "flags", "origin"]))
    for panel in chart.panels:
        for trace in panel.traces:
            names = [inert(plain(panel.title)), inert(plain(trace.label)), trace.kind]
            error = np.full(len(trace.x), np.nan) if trace.error is None else trace.error
            numbers = (in_full(to_15_digits(np.asarray(column, float))) for column in (trace.x, trace.y, error))
            flags = [""] * len(trace.x) if trace.flags is None else trace.flags
            writer.writerows([*names, *row, chart.stamp] for row in zip(*numbers, flags, strict=True))
    return stream.getvalue().encode("utf-8-sig")  # the byte-order mark lets Excel open it by a double click
