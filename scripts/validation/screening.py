"""The off-trend check

Run on the papers' tables. Two values of Hernández-Galván et al. (x1 = 0.602, 60 MPa, 333.2 and 353.2 K) are known to be
off their trend. The check's significance level was chosen with these tables in view, so the counts are in-sample.
"""

from scripts import papers
from scripts.validation import inputs
from scripts.validation.row import Row, near


def rows():
    analyses = [inputs.hernandez(), inputs.zeberg(), *(a for name, a in inputs.wang().items() if name != "octane")]
    analyses += [
        inputs.one(f"diisopropyl ether + {name}", points, inputs.only()) for name, points in papers.rani().items()
    ]
    flagged = {
        (round(float(s.x[i, 0]), 4), float(s.T[i]), float(s.p[i]) / 1e6)
        for s in (analysis.series for analysis in analyses)
        for i, flags in enumerate(s.points["flags"])
        if "off-trend" in flags and s.own[i]
    }
    known = {(0.602, 333.2, 60.0), (0.602, 353.2, 60.0)}
    yield near("Known values found", 2, len(flagged & known), 0)
    others, total = sorted(flagged - known), sum(analysis.series.own.sum() for analysis in analyses) - 2
    why = (
        "At "
        + "; ".join(f"x1 = {x:g}, {T:g} K, {p:g} MPa" for x, T, p in others)
        + ": as far off their trends as the known two"
    )
    yield Row(
        f"False alarms among the other {total} points",
        "0",
        str(len(others)),
        "under 1 %",
        len(others) < total / 100,
        why,
    )
