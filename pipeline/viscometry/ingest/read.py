"""Reading run files of any format. Whatever a file holds, the worst outcome is a problem for that file."""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

from viscometry.ingest import text, workbook
from viscometry.ingest.collector import Collector
from viscometry.ingest.defaults import Options, options_for
from viscometry.ingest.grid import Grid
from viscometry.ingest.rows import SheetReader
from viscometry.ingest.tables import Runs
from viscometry.lab.layout import Files, whole
from viscometry.lab.problems import InputError, internal_error, listed

# A new format is one module with EXTENSIONS and read(content, options) -> list[Grid], and one line here.
_MODULES = (
    "text",
    "workbook",
    "thermoml",
)
FORMATS = {
    ending: m for m in (import_module(f"viscometry.ingest.{name}") for name in _MODULES) for ending in m.EXTENSIONS
}
_NO_TABLE = (
    'No table was found. It needs a heading such as "t [s]", "flow time" or "viscosity [mPa s]" with numbers under it. '
    'For other headings put columns."Your heading" = "t" in defaults.toml, for none header = ["T [°C]", "t"], and for '
    "a file that is not a run, a [[files]] block with skip = true."
)


def read_files(names: Iterable[str], files: Files, densities_only: bool = False) -> Runs:
    """`files` holds the named files and the defaults.toml files that cover them."""
    out, names = Collector(), list(names)
    for name in names:
        before = len(out.points), len(out.readings)
        try:
            _read_file(name, files, out, densities_only)
        except InputError as error:
            out.drop_since(*before)
            out.report(name, "", error.line, error.code, str(error))
        except Exception as error:
            out.drop_since(*before)
            out.report(name, "", 0, "internal-error", internal_error(name, "Reading it", error).message)
    return out.finish(names)


def format_of(name: str, content: bytes, options: Options) -> ModuleType:
    """By content where a name misleads: instruments save text as .xls, and people rename workbooks."""
    module = FORMATS.get("." + name.rpartition(".")[2].lower())
    described = options.header or options.delimiter or options.columns
    if module in (text, workbook) and content.startswith(workbook.SIGNATURES):
        return workbook
    if (module is None and described and b"\0" not in content) or (name.lower().endswith(".xls") and content):
        return text
    if module is None:
        kinds = listed(sorted(FORMATS), 20)
        message = (
            f"Passed over: run files end in {kinds}. For text under another name, "
            'set delimiter = "..." in defaults.toml.'
        )
        raise InputError(message, "unknown-file")
    return module


def _read_file(name: str, files: Files, out: Collector, densities_only: bool) -> None:
    tables = [options for options in options_for(name, files) if not options.skip]
    for options in tables:
        content = files[name]
        grids = _chosen(format_of(name, content, options).read(whole(content), options), options)
        empty, found, before = [], False, (len(out.points), len(out.findings))
        for grid in grids:
            # A workbook's only sheet needs no name, so that it reads exactly as the same table in CSV.
            sheet = grid.sheet if len(grids) > 1 or len(tables) > 1 else ""
            sheet = "!".join(filter(None, [sheet, options.range if len(tables) > 1 else ""]))
            if SheetReader(name, sheet, grid, Options() if grid.citation else options, out, densities_only).read():
                found = True
            elif grid.rows:
                empty.append(sheet)
            found |= bool(grid.citation)
            for line, code, message in grid.notes:
                out.report(name, sheet, line, code, message)
        found &= before != (len(out.points), len(out.findings))
        if not found and name.rpartition("/")[2].lower().startswith(("readme", "notes", "licen")):
            raise InputError("Passed over: it holds no table.", "unknown-file")
        if not found:
            out.report(name, "", 0, "no-table", _NO_TABLE if files[name].strip() else "It is empty. Copy it again.")
        for sheet in empty if found else []:
            out.report(name, sheet, 0, "passed-over", "No table of readings was found on it.")


def _chosen(grids: list[Grid], options: Options) -> list[Grid]:
    """The sheets that defaults.toml names; by default all that hold anything."""
    names = [grid.sheet.casefold() for grid in grids]
    if not options.sheet or not any(names):
        return [grid for grid in grids if grid.rows or grid.notes]
    chosen = []
    for wanted in options.sheet:
        if wanted.casefold() in names:
            chosen.append(grids[names.index(wanted.casefold())])
        elif wanted.isdigit() and 1 <= int(wanted) <= len(grids):
            chosen.append(grids[int(wanted) - 1])
        else:
            sheets = listed(f'"{grid.sheet}"' for grid in grids)
            raise InputError(f'defaults.toml asks for sheet "{wanted}", but there are only {sheets}.', "no-table")
    return chosen
