"""Which figures a manuscript gets, in the order of a results section."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from viscometry.report.figures import measured_charts, model_charts
from viscometry.report.figures.chart import Chart
from viscometry.report.figures.styles import PRINT
from viscometry.report.manuscript.study import Study, StudySystem


def manuscript_charts(study: Study) -> list[Chart]:
    charts = [
        *measured_charts.comparison_charts(study),
        *_for_every_system(study, measured_charts.measured_charts),
        *measured_charts.liquids_together(study),
        *measured_charts.walther_charts(study),
        *_for_every_system(study, measured_charts.deviation_charts),
        *measured_charts.systems_together(study),
        *_for_every_system(study, measured_charts.derived_charts),
        *_for_every_system(study, partial(model_charts.curve_charts, study)),
        *_for_every_system(study, partial(model_charts.temperature_charts, study)),
        *model_charts.residual_charts(study),
        *_for_every_system(study, partial(model_charts.pure_liquid_charts, study)),
    ]
    return _with_distinct_names(charts)


def _for_every_system(study: Study, charts_of: Callable[[StudySystem], Iterable[Chart]]) -> list[Chart]:
    """Return each system's charts, with those of one name next to each other."""
    charts = [chart for part in study.parts for chart in charts_of(part)]
    names = list(dict.fromkeys(chart.name for chart in charts))
    return sorted(_side_by_side(charts), key=lambda chart: names.index(chart.name))


def _side_by_side(charts: Sequence[Chart]) -> list[Chart]:
    """Return the charts, with those of one panel that show the same of different systems as the panels of one."""
    groups: list[list[Chart]] = []
    for chart in charts:
        for group in groups:
            if _fit_in_one_figure([*group, chart]):
                group.append(chart)
                break
        else:
            groups.append([chart])
    return [_as_panels(group) if len(group) > 1 else group[0] for group in groups]


def _fit_in_one_figure(charts: list[Chart]) -> bool:
    if any(len(chart.panels) != 1 or len(chart.subjects) != 1 for chart in charts):
        return False
    panels = [chart.panels[0] for chart in charts]
    return (
        len(panels) <= PRINT.most_panels
        and not any(panel.title for panel in panels)
        and len({(panel.x_label, panel.y_label) for panel in panels}) == 1
        and len({(chart.name, chart.wording) for chart in charts}) == 1
        and len({label for chart in charts for label in chart.labels}) <= PRINT.most_curves
    )


def _as_panels(charts: list[Chart]) -> Chart:
    return replace(
        charts[0],
        panels=[chart.panels[0]._replace(title=chart.subjects[0]) for chart in charts],
        subjects=tuple(chart.subjects[0] for chart in charts),
        stamp=max(chart.stamp for chart in charts),
    )


def _with_distinct_names(charts: list[Chart]) -> list[Chart]:
    """Return the charts with names that every file system and LaTeX take. Those that share one are numbered."""
    names = ["-".join(re.findall(r"[a-z0-9]+", chart.name)) for chart in charts]
    totals, so_far = Counter(names), Counter[str]()
    renamed = []
    for name, chart in zip(names, charts, strict=True):
        so_far[name] += 1
        renamed.append(replace(chart, name=f"{name}_{so_far[name]}" if totals[name] > 1 else name))
    return renamed
