"""A figure as its numbers. The drawing and its CSV file are both made from this, so they cannot differ."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from viscometry.numerics.arrays import Array
from viscometry.report.manuscript.study import all_of
from viscometry.report.notation import in_full, plain, to_15_digits
from viscometry.report.tables.combine import SUBJECT
from viscometry.report.typed_text import inert

MOST_PANELS, MOST_LABELS = 9, 12  # more cannot be told apart in print


class Trace(NamedTuple):
    """Markers or a line. Those of one label share a style and an entry of the legend."""

    label: str
    x: Array
    y: Array
    kind: str = "points"  # or what the line is: "model" or "guide"
    error: Array | None = None  # half the length of each bar
    flags: Array | None = None


class ChartPanel(NamedTuple):
    title: str
    traces: list[Trace]


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    caption: str  # may hold SUBJECT
    x: str
    y: str
    panels: list[ChartPanel]
    subjects: tuple[str, ...] = ()
    order: tuple[str, ...] = ()  # of the labels, if not that in which they occur
    zero: bool = False  # whether a line marks y = 0
    stamp: str = ""

    @property
    def labels(self) -> list[str]:
        used = dict.fromkeys(trace.label for panel in self.panels for trace in panel.traces)
        return [*(label for label in self.order if label in used), *(each for each in used if each not in self.order)]

    @property
    def full_caption(self) -> str:
        text = self.caption.replace(SUBJECT, all_of(self.subjects or [""]))
        return text + f" It shows {self.stamp}, which are not measurements." * bool(self.stamp)


def side_by_side(charts: Sequence[Chart]) -> Iterator[Chart]:
    """Charts of one panel that show the same of different systems become the panels of one."""
    groups: list[list[Chart]] = []
    for chart in charts:
        if group := next((each for each in groups if _go_together([*each, chart])), None):
            group.append(chart)
        else:
            groups.append([chart])
    for group in groups:
        if len(group) == 1:
            yield group[0]
            continue
        yield replace(
            group[0],
            panels=[ChartPanel(each.subjects[0], each.panels[0].traces) for each in group],
            subjects=tuple(each.subjects[0] for each in group),
            stamp=max(each.stamp for each in group),
        )


def _go_together(charts: list[Chart]) -> bool:
    return (
        len(charts) <= MOST_PANELS
        and all(len(each.panels) == len(each.subjects) == 1 and not each.panels[0].title for each in charts)
        and len({(each.name, each.caption, each.x, each.y) for each in charts}) == 1
        and len({label for each in charts for label in each.labels}) <= MOST_LABELS
    )


def as_csv(chart: Chart) -> bytes:
    """A row for each marker and each vertex of a line. The byte-order mark lets Excel open it by a double click."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(
        map(inert, ["panel", "series", "kind", plain(chart.x), plain(chart.y), "error_bar", "flags", "origin"])
    )
    for panel in chart.panels:
        for trace in panel.traces:
            about, size = [inert(plain(panel.title)), inert(plain(trace.label)), trace.kind], len(trace.x)
            error = np.full(size, np.nan) if trace.error is None else trace.error
            numbers = (in_full(to_15_digits(np.asarray(each, float))) for each in (trace.x, trace.y, error))
            flags = [""] * size if trace.flags is None else trace.flags
            writer.writerows([*about, *row, chart.stamp] for row in zip(*numbers, flags, strict=True))
    return stream.getvalue().encode("utf-8-sig")
