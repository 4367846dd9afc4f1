"""The tallies as a Markdown table, with a column for each scenario."""

from scripts.simulation.scoring import FIGURES

_LEGEND = """\
Coverage is in per cent, ± its standard error between labs: with the published U / with 2u (number of intervals).
A prediction has no U. The misfit is the largest root mean square by which a fit misses the error-free values."""


def _percent(share, digits=1):
    return f"{100 * share.value:.{digits}f} ± {100 * share.standard_error:.{digits}f}" if share.cases else "–"


def _coverage(coverage):
    return f"{_percent(coverage.with_U)} / {_percent(coverage.with_2u)} ({coverage.with_2u.cases:,})"


def _cells(tally):
    warnings = ", ".join(f"`{code}` {labs}" for code, labs in sorted(tally.labs_by_warning.items()))
    return {
        "Labs": str(tally.warned_labs.cases),
        "Labs with the right isotherms": str(tally.right_isotherms.successes),
        "Labs with every set point exact": str(tally.right_set_points.successes),
        **{figure: _coverage(tally.coverage[figure]) for figure in FIGURES},
        "Points flagged, %": f"{_percent(tally.flagged_points, 2)} ({tally.flagged_points.cases:,})",
        "Labs with a warning, %": _percent(tally.warned_labs),
        "Labs with each warning": warnings or "none",
        "Misfit of the worst model / noise of a point, %": f"{100 * tally.misfit:.3f} / {100 * tally.noise:.3f}",
    }


def markdown(tallies):
    """`tallies` are by the names of their scenarios."""
    columns = [_cells(tally) for tally in tallies.values()]
    lines = [["", *tallies], ["---"] * (len(columns) + 1)]
    lines += [[name, *(column[name] for column in columns)] for name in columns[0]]
    return "\n".join([*(f"| {' | '.join(line)} |" for line in lines), "", _LEGEND])
