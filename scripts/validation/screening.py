"""The off-trend check

Run on the papers' tables. Two values of Hernández-Galván et al. (x1 = 0.602, 60 MPa, 333.2 and 353.2 K) are known to be
off their trend. The check's significance level was chosen with these tables in view, so the first two counts are
in-sample.
"""

import numpy as np

from scripts import papers
from scripts.validation import inputs
from scripts.validation.row import FITTED, INDEPENDENT, Row, near
from viscometry.analysis.points.trend import find_off_trend
from viscometry.reduction.limits import TREND_LIMIT
from viscometry.workflow.runner import run_in_memory


def rows():
    analyses = [inputs.hernandez(), inputs.zeberg(), *(a for name, a in inputs.wang().items() if name != "octane")]
    analyses += [
        inputs.one(f"diisopropyl ether + {name}", points, inputs.only()) for name, points in papers.rani().items()
    ]
    flagged = {
        (round(float(s.x[i, 0]), 4), float(s.T[i]), float(s.p[i]) / 1e6)
        for s in (analysis.points for analysis in analyses)
        for i, flags in enumerate(s["flags"])
        if "off-trend" in flags and s.own[i]
    }
    known = {(0.602, 333.2, 60.0), (0.602, 353.2, 60.0)}
    yield near(FITTED, "Known values found", 2, len(flagged & known), 0)
    others, total = sorted(flagged - known), sum(analysis.points.own.sum() for analysis in analyses) - 2
    why = (
        "At "
        + "; ".join(f"x1 = {x:g}, {T:g} K, {p:g} MPa" for x, T, p in others)
        + ": as far off their trends as the known two"
    )
    yield Row(
        FITTED,
        f"False alarms among the other {total} points",
        "0",
        str(len(others)),
        "under 1 %",
        len(others) < total / 100,
        why,
    )
    if papers.THERMOML.is_dir():
        yield from _other_studies()


def _other_studies():
    flagged_elsewhere = total = 0
    for path in sorted(papers.THERMOML.glob("*.xml")):
        for analysis in run_in_memory(
            {"raw_data/a.xml": path.read_bytes(), "lab.toml": inputs.only()}
        ).analyses.values():
            s, own = analysis.points, analysis.points.own
            state = (s[s.quantity][own], s.x[own], s["liquid"][own], s.T[own], s.p[own], s.instrument[own])
            found = find_off_trend(*state, np.full(own.sum(), TREND_LIMIT))
            flagged_elsewhere += len({int(row) for _, rows, _ in found for row in rows})
            total += own.sum()
    quantity, why = f"Flags on {total} points of ten other studies", "ThermoML records that took no part in that choice"
    yield Row(
        INDEPENDENT, quantity, "unknown", str(flagged_elsewhere), "under 1 %", flagged_elsewhere < total / 100, why
    )
