"""Reading run files of any format. Whatever a file holds, the worst outcome is a problem for that file."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib import import_module
from types import ModuleType

from viscometry.ingest.account import Account, CellMark, CellUse
from viscometry.ingest.checks import unread
from viscometry.ingest.checks.contradictions import check_statements
from viscometry.ingest.checks.ownership import check_ownership
from viscometry.ingest.checks.pooling import check_titles, set_aside_own_results
from viscometry.ingest.checks.ranges import check_range
from viscometry.ingest.checks.remarks import check_remarks
from viscometry.ingest.checks.solutions import check_solutions
from viscometry.ingest.checks.weighings import check_weighings
from viscometry.ingest.collector import Collector, RowPlace
from viscometry.ingest.defaults import Options, options_for
from viscometry.ingest.formats import text, workbook
from viscometry.ingest.grid import Grid
from viscometry.ingest.lab_names import LabNames, lab_names
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import Standing, Statement
from viscometry.ingest.meaning.prose.mentions import in_name
from viscometry.ingest.meaning.prose.statements import instruments_named
from viscometry.ingest.questions import settle
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.reading.sheet_reader import close_sheet, lay_out, read_blocks
from viscometry.ingest.remedies import setting, spelling
from viscometry.ingest.tables import Runs
from viscometry.lab.layout import DEFAULTS, RAW_DATA, Files, is_barred, whole
from viscometry.lab.problems import CODES, InputError, internal_error, listed
from viscometry.lab.toml_input import encoding_problems

# A new format is one module with EXTENSIONS and read(content, options) -> list[Grid], and one line here.
_MODULES = (
    "text",
    "workbook",
    "thermoml.report",
)
_READERS = [import_module(f"viscometry.ingest.formats.{name}") for name in _MODULES]
FORMATS = {ending: module for module in _READERS for ending in module.EXTENSIONS}
_PLAIN_NAME = CellMark(CellUse.SET_ASIDE, "states nothing")


def read_files(
    names: Iterable[str],
    files: Files,
    densities_only: bool = False,
    accounts: bool = False,
    lab: LabNames | None = None,
) -> Runs:
    """Read the named files. `files` also holds the defaults.toml files that cover them.

    `lab` has the lab's instruments and compounds; by default they are those among `files`.
    With `accounts`, the result keeps what became of each cell, and so all the cells too.
    """
    collector = Collector()
    names = list(names)
    lab = lab or lab_names(files)
    for name in names:
        try:
            sheets = _File(name, files, lab, densities_only).read_into(collector)
            if accounts:
                collector.accounts += [sheet.account for sheet in sheets]
        except InputError as error:
            collector.report(error.at(name))
        except Exception as error:
            collector.report(internal_error(name, "Reading it", error))
    for problem in encoding_problems(files, [name for name in files if name.endswith(f"/{DEFAULTS}")]):
        collector.report(problem)
    return collector.finish(names)


def format_of(name: str, content: bytes, options: Options) -> ModuleType:
    """Return the module that reads a file. Content counts where a name misleads: instruments save text as .xls."""
    if is_barred(content):
        whole(content)  # which raises the reason
    module = FORMATS.get("." + name.rpartition(".")[2].lower())
    is_described = options.header or options.delimiter or options.columns
    if module in (text, workbook) and content.startswith(workbook.SIGNATURES):
        return workbook
    is_described_text = module is None and is_described and b"\0" not in content
    is_text_named_xls = name.lower().endswith(".xls") and content
    if is_described_text or is_text_named_xls:
        return text
    if module is None:
        message = (
            f"Passed over: run files end in {listed(sorted(FORMATS), 20)}. For text under another name, put "
            f"`{setting('delimiter', ',')}` (with the true one) in its [[files]] block of defaults.toml."
        )
        raise InputError(message, "unknown-file")
    return module


@dataclass
class _File:
    """One run file, which is read once as it stands and once more for each answer that is tried."""

    name: str
    files: Files
    lab: LabNames
    densities_only: bool
    _grids: dict[object, list[Grid]] = field(default_factory=dict)  # loaded once for all the answers that are tried

    def read_into(self, collector: Collector) -> list[Sheet]:
        """Read the file, and give its points and problems to the collector."""
        sheets = self.read()
        settled = settle(sheets, self.read, self.files)
        for sheet in sheets:
            open_pieces = [piece for piece in sheet.pieces if piece in settled.unanswered]
            unanswered = {point for piece in open_pieces for point in piece.points}
            collector.add(sheet.place, sheet.entries, unanswered)
            for note in sheet.notes:
                collector.report(note, sheet.place.sheet)
        for sheet, problem in settled.problems:
            collector.report(problem, sheet.place.sheet)
        return sheets

    def read(self, answer: str = "") -> list[Sheet]:
        """Lay out, resolve, read and check each sheet. `answer` is a setting to be tried."""
        tables = options_for(self.name, self.files, self.lab, answer)
        if all(options.skip for options in tables):
            return []
        sheets, left_out = self._sheets(tables)
        for sheet in sheets:
            lay_out(sheet)
        for sheet in sheets:
            read_blocks(sheet, sheets)
        if self.name.startswith(f"{RAW_DATA}/") and any(sheet.other_tables for sheet in sheets):
            sheets = self._with_densities(sheets)
        if not any(sheet.place.source for sheet in sheets):
            _check(sheets)
        for sheet in sheets:
            close_sheet(sheet)
        for sheet in left_out:
            _report_left_out(sheet)
        if any(sheet.entries or sheet.place.source for sheet in sheets):
            for sheet in sheets:
                if not sheet.has_table and sheet.grid.rows:
                    sheet.report(0, "passed-over", "No table of readings was found on it.")
        elif not any(map(_has_an_error, sheets)):
            sheets = sheets or [self._sheet(RowPlace(self.name, "", ""), Grid([]), Options())]
            self._report_no_point(sheets)
        return [*sheets, *left_out]

    def _sheets(self, tables: list[Options]) -> tuple[list[Sheet], list[Sheet]]:
        """Return the sheets to be read, and those that no [[files]] block covers."""
        wanted = [options for options in tables if not options.skip]
        sheets = []
        for options in wanted:
            grids = self._load(options)
            chosen = _chosen(grids, options)
            for grid in chosen:
                if len(wanted) > 1:
                    label = "!".join(filter(None, [grid.sheet, options.range]))
                else:  # a workbook's only sheet needs no name, so that it reads exactly as the same table in CSV
                    label = grid.sheet if len(chosen) > 1 else ""
                sheets.append(self._sheet(RowPlace(self.name, label, grid.citation), grid, options))
        covered = {grid.sheet for grid in grids for options in tables if _is_named(grid, grids, options)}
        others = (grid for grid in grids if grid.rows and grid.sheet and grid.sheet not in covered)
        return sheets, [
            self._sheet(RowPlace(self.name, grid.sheet, ""), grid, Options(lab=self.lab)) for grid in others
        ]

    def _load(self, options: Options) -> list[Grid]:
        """Return all the file's grids. Of the options, only the choice of sheets changes those of a workbook."""
        content = self.files[self.name]
        module = format_of(self.name, content, options)
        key = options.sheet if module is workbook else options
        if key not in self._grids:
            self._grids[key] = module.read(whole(content), options)
        return self._grids[key]

    def _sheet(self, place: RowPlace, grid: Grid, options: Options, densities_only: bool = False) -> Sheet:
        """Return a sheet that is yet to be read, with what the names of its folders, file and tab state."""
        account = Account(place.file, place.sheet, grid.rows)
        densities_only = densities_only or self.densities_only
        if grid.citation:
            return Sheet(place, grid, Options(), account, (), densities_only)
        folder, _, file = place.file.rpartition("/")
        stem = file.rpartition(".")[0]
        account.names = dict.fromkeys(filter(None, [stem, grid.sheet]), _PLAIN_NAME)
        named = [*_in_folders(folder, self.lab), *in_name(stem), *instruments_named(stem, self.lab)]
        if grid.sheet:
            named += [*in_name(grid.sheet, of_sheet=True), *instruments_named(grid.sheet, self.lab)]
        kept = tuple([statement for statement in named if spelling(statement.text) not in options.ignore])
        return Sheet(place, grid, options, account, kept, densities_only)

    def _with_densities(self, sheets: list[Sheet]) -> list[Sheet]:
        """Read the sheets of densities alone again as such, unless there are numbers that may be a run's times."""
        has_runs = any(sheet.has_table for sheet in sheets)
        again = []
        for sheet in sheets:
            tables = list(filter(unread.has_densities, sheet.other_tables))
            if has_runs:  # a table that does not name its own liquid may well be a handbook's for water
                is_usable = any(map(_names_its_liquid, tables)) and not _may_hold_times(sheet)
            else:
                is_usable = not any(map(_may_hold_times, sheets))
            if tables and is_usable and not sheet.has_table and not sheet.place.source:
                sheet = self._sheet(sheet.place, sheet.grid, sheet.options, densities_only=True)
                lay_out(sheet)
                read_blocks(sheet, [sheet, *(other for other in sheets if not other.blocks)])
            elif tables and has_runs:
                message = (
                    "This table of densities was not used. To serve runs it needs a sheet or file of its own, "
                    "which names its liquid and has no numbers that are not understood."
                )
                sheet.report(tables[0].line, "passed-over-line", message)
            again.append(sheet)
        return again

    def _report_no_point(self, sheets: list[Sheet]) -> None:
        """Say why a file that has no error gives no point."""
        is_a_text = self.name.rpartition("/")[2].lower().startswith(("readme", "notes", "licen"))
        if is_a_text and not any(sheet.has_table for sheet in sheets):
            raise InputError("Passed over: it holds no table.", "unknown-file")
        if not self.files[self.name].strip():
            raise InputError("It is empty. Copy it again.", "no-table")
        sheets[0].ask(unread.why_no_point(sheets), 0)


def _names_its_liquid(block: Block) -> bool:
    """Tell whether a column or a statement of a block says what its liquid is."""
    columns = (*block.columns, *(statement.column for statement in block.statements))
    return any(column.topic in ("components", "composition", "sample", "c") for column in columns)


def _may_hold_times(sheet: Sheet) -> bool:
    """Tell whether a sheet has no known readings, but numbers that may be some."""
    return not sheet.has_table and bool(sheet.orphans or any(map(unread.possible_readings, sheet.other_tables)))


def _check(sheets: list[Sheet]) -> None:
    """Run every check on the sheets of one file."""
    set_aside_own_results(sheets)
    check_statements(sheets)
    has_points = any(sheet.pieces for sheet in sheets)
    for sheet in sheets:
        check_ownership(sheet)
        check_remarks(sheet)
        check_solutions(sheet)
        check_weighings(sheet)
        check_range(sheet, sheets)
        check_titles(sheet)
        if has_points:
            unread.ask_about_other_tables(sheet)


def _has_an_error(sheet: Sheet) -> bool:
    codes = [*(note.code for note in sheet.notes), *(asked.question.code for asked in sheet.asked)]
    return any(CODES[code] == "error" for code in codes)


@lru_cache(maxsize=1024)
def _in_folders(path: str, lab: LabNames) -> tuple[Statement, ...]:
    """Return what the names of a file's folders state. It is never applied, only compared with defaults.toml."""
    stated = (
        statement for folder in path.split("/")[1:] for statement in (*in_name(folder), *instruments_named(folder, lab))
    )
    checked = (statement for statement in stated if statement.column.field in ("T", "p", "instrument"))
    return tuple(statement._replace(standing=Standing.HINT) for statement in checked)


def _report_left_out(sheet: Sheet) -> None:
    """Report a sheet that no block covers. It is read on trial, only to tell whether it holds readings."""
    trial = Sheet(sheet.place, sheet.grid, sheet.options, replace(sheet.account, names={}, headings={}, rows=[]), ())
    lay_out(trial)
    read_blocks(trial, [trial])
    sheet.account = Account(sheet.place.file, sheet.place.sheet, sheet.grid.rows)
    sheet.account.mark_the_rest(CellMark(CellUse.REPORTED, "on a sheet that no [[files]] block covers"))
    message = (
        "No [[files]] block of defaults.toml covers it, so it was not read. Add one like the others with "
        f"`{setting('sheet', sheet.grid.sheet)}`, and with skip = true if it is not a run."
    )
    sheet.report(0, "passed-over-line" if trial.has_table else "passed-over", message)


def _is_named(grid: Grid, grids: list[Grid], options: Options) -> bool:
    """Tell whether the options cover a sheet: by its name, by its number, or by naming none."""
    wanted = [name.casefold() for name in options.sheet]
    if not wanted or grid.sheet.casefold() in wanted:
        return True
    number = str(grids.index(grid) + 1)
    return number in wanted and number not in [other.sheet for other in grids]


def _chosen(grids: list[Grid], options: Options) -> list[Grid]:
    """Return the sheets that defaults.toml names; by default all that hold anything."""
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
