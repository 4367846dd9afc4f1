"""An exclusion counts the times of a line, so other answers about the columns can point it at another reading."""

from typing import NamedTuple

from viscometry.ingest.exclusions import Exclusion, file_key
from viscometry.ingest.grid import Spot, shown
from viscometry.ingest.tables import Runs
from viscometry.lab import layout
from viscometry.lab.problems import listed
from viscometry.lab.schema import arrays
from viscometry.page.preview import Preview, make_preview
from viscometry.page.screens.sheet_view import timings_in
from viscometry.page.session import LabSession

_Excluded = dict[tuple[object, ...], str]  # what identifies each line or time → its name in a message


class _Reading(NamedTuple):
    """Where a reading stands, and its time in s: NaN if it has none, and 0 if that cannot be read."""

    sheet: str
    line: int
    position: int
    t: float


def moved_by(session: LabSession, answered: Preview) -> str:
    """Return why these answers cannot be saved, or "" if each exclusion still excludes what it did."""
    key = file_key(answered.file.name)
    of_the_file = [exclusion for exclusion in answered.checked.run.setup.exclusions if exclusion.file == key]
    exclusions = [exclusion for exclusion in of_the_file if exclusion.lines or exclusion.sheet]
    if not exclusions or answered.new_defaults == answered.old_defaults:
        return ""
    as_saved = make_preview(session, answered.file)
    for exclusion in exclusions:
        before = _excluded_by(exclusion, as_saved.runs)
        after = _excluded_by(exclusion, answered.runs)
        if _has_moved(exclusion, before, after):
            return (
                f"These answers cannot be saved. Row {exclusion.row} of {layout.EXCLUSIONS} withdraws "
                f"{listed(before.values())}, and with them it would withdraw {listed(after.values()) or 'nothing'}. "
                "Take the answer back, or delete that row in Excel, save the answers, and withdraw the reading again."
            )
    return ""


def _has_moved(exclusion: Exclusion, before: _Excluded, after: _Excluded) -> bool:
    """Tell whether an exclusion points at other readings than it did."""
    if not before:
        return False  # a line that could not be read has not been numbered yet
    if exclusion.timing:
        return before.keys() != after.keys()
    # A line that is not read under the new answers stays out, so a loss alone is no move.
    return bool(after.keys() - before.keys()) and bool(before.keys() - after.keys())


def _readings_of(runs: Runs) -> list[_Reading]:
    """Return the readings of a file, with the times that cannot be read."""
    point, line, position, t = arrays(runs.readings, "point", "line", "position", "t")
    sheet = runs.points["sheet"].to_numpy()[point]
    readings = list(map(_Reading, sheet, line, position, t))
    problems = [finding.problem for finding in runs.findings]
    return readings + [_Reading(fault.sheet, fault.line, fault.timing, 0.0) for fault in problems if fault.timing]


def _excluded_by(exclusion: Exclusion, runs: Runs) -> _Excluded:
    """Return what an exclusion leaves out. A time is known by its cell, since its value changes with its unit."""
    accounts = {account.sheet: account for account in runs.accounts}
    excluded: _Excluded = {}
    for sheet, line, position, t in _readings_of(runs):
        if not exclusion.covers(sheet, line, position):
            continue
        on_sheet = f' of sheet "{sheet}"' if sheet else ""
        if not exclusion.timing:
            excluded[sheet, line] = f"line {line}{on_sheet}"
            continue
        cells = dict(accounts[sheet].rows).get(line, []) if sheet in accounts else []
        timings = timings_in(runs, accounts[sheet], line, cells) if cells else {}
        if columns := [i for i, timing in timings.items() if timing == position]:
            column = columns[-1]
            excluded[sheet, line, "cell", column] = f"{shown(cells[column])} in {Spot(line, column)}{on_sheet}"
        else:
            excluded[sheet, line, "time", t] = f"{t:g} s on line {line}{on_sheet}"
    return excluded
