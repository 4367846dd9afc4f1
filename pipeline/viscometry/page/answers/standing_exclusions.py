"""An exclusion counts the times of a line, so other answers about the columns can point it at another reading."""

from viscometry.ingest.exclusions import Exclusion, file_key
from viscometry.ingest.grid import Spot, shown
from viscometry.lab import layout
from viscometry.lab.problems import listed
from viscometry.lab.schema import arrays
from viscometry.page.preview import Preview, preview
from viscometry.page.screens.sheet_view import timings_in
from viscometry.page.session import LabSession


def moved_by(desk: LabSession, answered: Preview) -> str:
    """Why these answers cannot be saved; empty if each exclusion withdraws what it did."""
    every, key = answered.checked.run.setup.exclusions, file_key(answered.file.name)
    exclusions = [each for each in every if each.file == key and (each.lines or each.sheet)]
    if not exclusions or answered.new_defaults == answered.old_defaults:
        return ""
    standing = preview(desk, answered.file)
    for each in exclusions:
        was, now = _withdrawn(standing, each), _withdrawn(answered, each)
        # A line that is no longer read stays out. One that could not be read before has not been numbered yet.
        if was and (was.keys() != now.keys() if each.timing else now.keys() - was.keys() and was.keys() - now.keys()):
            return (
                f"These answers cannot be saved. Row {each.row} of {layout.EXCLUSIONS} withdraws "
                f"{listed(was.values())}, and with them it would withdraw {listed(now.values()) or 'nothing'}. "
                "Take the answer back, or delete that row in Excel, save the answers, and withdraw the reading again."
            )
    return ""


def _withdrawn(shown_as: Preview, exclusion: Exclusion) -> dict[tuple[object, ...], str]:
    """Each place, and its name. A time is known by its cell, since its value changes with its unit."""
    runs = shown_as.runs
    point, *rest = arrays(runs.readings, "point", "line", "position", "t")
    readings = [*zip(runs.points["sheet"].to_numpy()[point], *rest, strict=True)]
    readings += [(each.sheet, each.problem.line, each.position, 0.0) for each in runs.findings if each.position]
    accounts, places = {each.sheet: each for each in runs.accounts}, dict[tuple[object, ...], str]()
    for sheet, line, position, t in (each for each in readings if exclusion.covers(*each[:3])):
        on_sheet = f' of sheet "{sheet}"' if sheet else ""
        if not exclusion.timing:
            places[sheet, line] = f"line {line}{on_sheet}"
            continue
        cells = dict(accounts[sheet].rows).get(line, []) if sheet in accounts else []
        timings = timings_in(runs, accounts[sheet], line, cells) if cells else {}
        if columns := [i for i, timing in timings.items() if timing == position]:
            places[sheet, line, "cell", columns[-1]] = (
                f"{shown(cells[columns[-1]])} in {Spot(line, columns[-1])}{on_sheet}"
            )
        else:
            places[sheet, line, "time", t] = f"{t:g} s on line {line}{on_sheet}"
    return places
