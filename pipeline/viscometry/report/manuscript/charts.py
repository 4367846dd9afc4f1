"""Which figures a manuscript gets, in the order of a results section."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from viscometry.report.figures import measured_charts, model_charts
from viscometry.report.figures.chart import Chart, side_by_side
from viscometry.report.manuscript.study import Study, StudySystem


def _of_each(study: Study, make: Callable[[StudySystem], Iterable[Chart]]) -> list[Chart]:
    found = [chart for part in study.parts for chart in make(part)]
    names = list(dict.fromkeys(chart.name for chart in found))
    return sorted(side_by_side(found), key=lambda chart: names.index(chart.name))


def manuscript_charts(study: Study) -> list[Chart]:
    charts = [
        *measured_charts.comparison_charts(study),
        *_of_each(study, measured_charts.measured_charts),
        *measured_charts.liquids_together(study),
        *measured_charts.walther_charts(study),
        *_of_each(study, measured_charts.deviation_charts),
        *measured_charts.systems_together(study),
        *_of_each(study, measured_charts.derived_charts),
        *_of_each(study, partial(model_charts.curve_charts, study)),
        *_of_each(study, partial(model_charts.temperature_charts, study)),
        *model_charts.residual_charts(study),
        *_of_each(study, partial(model_charts.pure_liquid_charts, study)),
    ]
    # Names hold nothing that was typed, so every file system and LaTeX take them.
    names = ["-".join(re.findall(r"[a-z0-9]+", chart.name)) for chart in charts]
    counts, seen, named = Counter(names), Counter[str](), []
    for name, chart in zip(names, charts, strict=True):
        seen[name] += 1
        named.append(replace(chart, name=f"{name}_{seen[name]}" if counts[name] > 1 else name))
    return named
