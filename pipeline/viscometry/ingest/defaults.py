"""defaults.toml: fields and reading options for a folder and those below it."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property, lru_cache
from typing import Any

from viscometry.ingest.grid import Area, column_number
from viscometry.ingest.lab_names import NO_LAB, LabNames
from viscometry.ingest.meaning.cells import is_unit
from viscometry.ingest.meaning.concentrations import scale_of
from viscometry.ingest.meaning.dates import ORDERS
from viscometry.ingest.meaning.fields import CLOCK_FORMS, FRACTIONS_AND_MASSES, MEASURED, WEIGHINGS, Standing, Statement
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.weighings import is_of_water
from viscometry.ingest.remedies import spelling
from viscometry.lab import toml_input as toml
from viscometry.lab.layout import Files, defaults_for
from viscometry.lab.problems import InputError

_FIELDS = (
    *("instrument", "components", "sample", "x1", "w1", "m1", "T", "temperature", "p", "pressure", "density"),
    *("T_set", "p_set", "solute", "solvent", "c", "concentration", "molality", "product_type"),
    *("m_empty", "m_water", "m_sample"),
    *("date", "operator", "note", "origin", "direction", "u_viscosity", "angle", "variant"),
)
_WHICH_FILES = ("pattern", "names", "headings", "headings_at")  # the keys that say which files a block is for
_TARGETS = (*_FIELDS, "t", "t1", "viscosity", "kinematic viscosity", "ignore")
_Place = tuple[Any, Any]  # the sheet and the range that a block is for
_ANYWHERE: _Place = (None, None)
_BEYOND_ANY_LINE = 10**9


@dataclass(frozen=True)
class Options:
    """How to read one table of a file."""

    fields: tuple[Statement, ...] = ()  # the nearest last
    pinned: tuple[str, ...] = ()  # the topics that a [[files]] block states
    columns: tuple[tuple[str, str], ...] = ()  # heading in the file → heading to read it as
    units: tuple[tuple[str, str], ...] = ()  # heading or field → unit
    ignore: tuple[str, ...] = ()  # cells and names that say nothing of the run
    read_as: tuple[tuple[str, str], ...] = ()  # a cell or a line of text → what it stands for
    values: str = ""  # the heading of a grid's cells
    header: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()
    range: str = ""
    transposed: bool = False
    decimal: str = ""
    delimiter: str = ""
    encoding: str = ""
    date_order: str = ""
    time_factor: float = 1.0
    check_constant: bool = True
    skip: bool = False
    lab: LabNames = NO_LAB


def area(text: str) -> Area:
    """Return the area of a spreadsheet range. One without a last line has no end.

    >>> area("B3:AA10")
    Area(top=3, bottom=10, left=1, right=26)
    """
    match = re.fullmatch(r"([A-Z]{1,3})(\d*):([A-Z]{1,3})(\d*)", text.upper().replace("$", ""))
    if not match:
        raise InputError(f'"{text}" should be a range such as "A5:F40", or "A5:F" for all rows from 5')
    left, top, right, bottom = match.groups()
    return Area(int(top or 1), int(bottom or _BEYOND_ANY_LINE), column_number(left) - 1, column_number(right) - 1)


def _target(value: Any) -> str:
    """Return a heading that a column is to be read as. Raises InputError unless it surely names a field."""
    column = interpret(toml.text(value))
    if not column.field or column.standing == Standing.GUESS:
        raise InputError(f'"{value}" is not a field. {toml.nearest(value, _TARGETS)}')
    return str(value)


def _values(value: Any) -> str:
    """Return the heading of a grid's cells, if it names a time, a viscosity or a density."""
    if interpret(_target(value)).field not in (*MEASURED, "rho"):
        raise InputError(f'"{value}" should be a time or a viscosity, such as "t [s]" or "viscosity [mPa s]"')
    return str(value)


def _unit(value: Any) -> str:
    """Return a unit as it was typed. Raises InputError if it is not known."""
    if not is_unit(toml.text(value)) and not scale_of(value) and value not in CLOCK_FORMS:
        raise InputError(f'"{value}" is not a known unit')
    return str(value)


def _units(value: Any) -> tuple[tuple[str, str], ...]:
    """Return each heading or field with its unit."""
    return tuple((spelling(key), _unit(unit)) for key, unit in toml.subtable(value).items())


def _encoding(value: Any) -> str:
    """Return Python's own name for an encoding."""
    try:
        b"x".decode(toml.text(value), "ignore")
    except (LookupError, ValueError):
        raise InputError(f'"{value}" is not an encoding. Try "cp1252", "cp1251", "gbk" or "shift_jis"') from None
    return codecs.lookup(value).name


def _delimiter(value: Any) -> str:
    if not isinstance(value, str) or len(value) != 1 or value.isalnum() or value in '."\r\n':
        raise InputError(f'"{value}" should be one mark, such as "," or ";", or "\\t" for a tab, or " " for spaces')
    return value


def _range(value: Any) -> str:
    area(toml.text(value))
    return str(value).upper()


_OPTIONS: dict[str, Any] = {
    "columns": lambda value: tuple((spelling(key), _target(to)) for key, to in toml.subtable(value).items()),
    "units": _units,
    "ignore": lambda value: tuple(spelling(text) for text, on in toml.subtable(value).items() if toml.switch(on)),
    "read_as": lambda value: tuple((spelling(text), toml.text(to)) for text, to in toml.subtable(value).items()),
    "values": _values,
    "header": toml.list_of(_target),
    "sheet": toml.list_of(str),
    "range": _range,
    "transposed": toml.switch,
    "decimal": toml.one_of(".", ","),
    "delimiter": _delimiter,
    "encoding": _encoding,
    "date_order": toml.one_of(*ORDERS),
    "time_factor": toml.positive(""),
    "check_constant": toml.switch,
    "skip": toml.switch,
}


def _layer(table: toml.Table, also: tuple[str, ...]) -> dict[str, Any]:
    """Return the options and fields that one table of defaults.toml sets. `also` has its other valid keys."""
    layer: dict[str, Any] = {"fields": ()}
    for key, value in table.items():
        if key in _OPTIONS:
            layer[key] = toml.read(table, key, _OPTIONS[key], None)
        elif is_field(key):
            if isinstance(value, dict | bool) or (isinstance(value, list) and key not in ("components", "solvent")):
                raise InputError(f"{key} should be text in quotes, or a number.")
            written = " + ".join(map(str, value)) if isinstance(value, list) else value
            layer["fields"] += (Statement(interpret(key), written),)
        elif key not in also:
            toml.check_keys({key: value}, (*_FIELDS, *_OPTIONS, *also))
    return layer


def is_field(key: str) -> bool:
    """Tell whether a key of defaults.toml states a fact of the run, and is no option for reading it."""
    column = interpret(key)
    if key in _FIELDS or column.field in WEIGHINGS or is_of_water(column):
        return True
    return column.field in FRACTIONS_AND_MASSES and bool(
        re.fullmatch(r"[xwm](\d+|\(.+\))", key)
    )  # "x2" or "w(ethanol)"


@dataclass(frozen=True, eq=False)
class _PlacedLayer:
    """What one table of defaults.toml sets, and where in a file that holds. It is equal only to itself."""

    place: _Place
    layer: dict[str, Any]


@dataclass(frozen=True)
class FilesBlock:
    """One [[files]] block."""

    patterns: tuple[str, ...]
    names: frozenset[str]  # of files in the folder itself, in lower case
    headings: tuple[str, ...]  # of the other files in the folder that are read likewise
    headings_at: str
    answers: toml.Table  # the rest of it, as it is written
    layer: dict[str, Any]
    compared_with: tuple[tuple[str, str], ...]  # another file → which of the two counts
    fault: str = ""  # why the files that it covers cannot be read

    @cached_property
    def placed(self) -> _PlacedLayer:
        """What it sets, with the sheet and the range that it is for."""
        return _PlacedLayer(_place(self.layer), self.layer)

    def covers(self, relative: str) -> bool:
        """Tell whether the block is for a file, given its path from the folder of defaults.toml."""
        if relative.casefold() in self.names:
            return True
        file_name = relative.split("/")[-1]
        return any(matches(relative, pattern) or matches(file_name, pattern) for pattern in self.patterns)

    def fits(self, headings: tuple[str, ...], at: str) -> bool:
        """Tell whether the block was written for files with these headings, in this place."""
        return bool(headings) and self.headings == headings and self.headings_at in ("", at)


def _comparisons(value: Any) -> tuple[tuple[str, str], ...]:
    """Return each file that a file was compared with, and which of the two counts."""
    which = toml.one_of("use this", "use that", "use both")
    return tuple((file, which(use)) for file, use in toml.subtable(value).items())


def files_block(table: toml.Table) -> FilesBlock:
    """Return the block that a [[files]] table describes."""
    patterns, names, headings, for_all = (
        toml.read(table, key, toml.list_of(toml.text), ()) for key in ("pattern", "names", "headings", "for_all")
    )
    layer = _layer(table, (*_WHICH_FILES, "for_all", "compared_with"))
    layer["pinned"] = tuple(
        statement.column.topic for statement in layer["fields"] if statement.column.heading not in for_all
    )
    answers = {key: value for key, value in table.items() if key not in _WHICH_FILES}
    at = toml.read(table, "headings_at", toml.text, "")
    compared_with = toml.read(table, "compared_with", _comparisons, ())
    return FilesBlock(patterns, frozenset(map(str.casefold, names)), headings, at, answers, layer, compared_with)


def _block_or_its_fault(table: toml.Table) -> FilesBlock:
    """Return a faulty block too, as long as it says which files it is for. It then costs only those."""
    try:
        return files_block(table)
    except InputError as error:
        which_files = {key: value for key, value in table.items() if key in ("pattern", "names")}
        if not which_files:
            raise
        return replace(files_block(which_files), fault=str(error))


@lru_cache(maxsize=256)
def read_defaults(content: bytes) -> tuple[dict[str, Any], tuple[FilesBlock, ...]]:
    """Return what a defaults.toml sets for every file, and its blocks."""
    table = toml.load(content)
    top = _layer(table, ("files",))
    written = toml.read(table, "files", toml.list_of(toml.subtable), ())
    blocks = tuple(map(_block_or_its_fault, written))
    if not all(block.get("pattern") or block.get("names") or block.get("headings") for block in written):
        raise InputError('Each [[files]] block needs a pattern, such as pattern = "export*.csv".')
    return top, blocks


def shared_answers(blocks: Sequence[FilesBlock], headings: tuple[str, ...], at: str) -> dict[str, Any]:
    """Return the answers for a file that no block covers: those on which all the blocks with its headings agree.

    A field is a fact of one run, not of a layout, so it is shared only if it is listed under `for_all`.
    """
    alike = [block.answers for block in blocks if block.fits(headings, at)]
    if not alike:
        return {}
    for_all = [key for answers in alike for key in toml.list_of(toml.text)(answers.get("for_all", []))]
    agreed: dict[str, Any] = {}
    for key, value in alike[0].items():
        may_be_shared = (key in _OPTIONS or key in for_all) and key != "skip"
        if isinstance(value, dict) and key != "compared_with":
            if common := _common_to([answers.get(key, {}) for answers in alike]):
                agreed[key] = common
        elif may_be_shared and all(answers.get(key) == value for answers in alike):
            agreed[key] = value
    fields = [key for key in agreed if is_field(key)]
    if fields:
        agreed["for_all"] = fields
    return agreed


def _common_to(tables: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the keys that have the same value in all the tables."""
    return {key: value for key, value in tables[0].items() if all(table.get(key) == value for table in tables)}


def _blocks_for(relative: str, content: bytes, blocks: Sequence[FilesBlock]) -> list[FilesBlock]:
    """Return the blocks that hold for a file, the nearest last.

    A block that names the file is nearer than one whose pattern matches it, and its sheet or range replaces theirs.
    """
    covering = sorted((block for block in blocks if block.covers(relative)), key=lambda block: bool(block.names))
    if not covering and "/" not in relative and any(block.headings for block in blocks):
        return [files_block(_answers_shared_with(content, blocks))]
    if any(block.names and any(_place(block.layer)) for block in covering):
        return [block for block in covering if block.names or not any(_place(block.layer))]
    return covering


def _answers_shared_with(content: bytes, blocks: Sequence[FilesBlock]) -> dict[str, Any]:
    """Return the answers of the blocks that were written for files with the headings of this content."""
    from viscometry.ingest.layout import signature

    return shared_answers(blocks, *signature.headings_of(signature.plain_grids(content)))


def answers_taken_over(name: str, files: Files) -> dict[str, Any]:
    """Return what a file takes from the blocks of files with its headings. A block of its own would end that."""
    source = defaults_for(name)[-1]
    if source not in files:
        return {}
    _, blocks = read_defaults(files[source])
    if any(block.covers(name.rpartition("/")[2]) for block in blocks) or not any(block.headings for block in blocks):
        return {}
    return _answers_shared_with(files[name], blocks)


def _place(layer: dict[str, Any]) -> _Place:
    """Return the sheet and the range that a layer is for, each None if it is not given."""
    return layer.get("sheet"), layer.get("range")


def matches(name: str, pattern: str) -> bool:
    """Tell whether a path fits a pattern, in any letter case and with either kind of slash."""
    name, pattern = name.casefold(), pattern.casefold().replace("\\", "/")
    return name == pattern or fnmatchcase(name, pattern)


def _apply(options: Options, layer: dict[str, Any]) -> Options:
    """Return the options with a nearer layer over them. The layer's lists are appended, and its other keys replace."""
    growing = ("fields", "pinned", "columns", "units", "ignore", "read_as")
    added = {key: getattr(options, key) + layer.get(key, ()) for key in growing}
    return replace(options, **(layer | added))


@lru_cache(maxsize=256)
def _top_layer(content: bytes) -> _PlacedLayer:
    """Return what a defaults.toml sets for every file."""
    top, _ = read_defaults(content)
    return _PlacedLayer(_ANYWHERE, top)


def _layers_for(name: str, files: Files) -> list[_PlacedLayer]:
    """Return what each defaults.toml over a file sets, the nearest last, with the sheet and range that it is for."""
    layers = []
    for source in [path for path in defaults_for(name) if path in files]:
        try:
            _, blocks = read_defaults(files[source])
            covering = _blocks_for(name[source.rindex("/") + 1 :], files.get(name, b""), blocks)
            if faults := [block.fault for block in covering if block.fault]:
                raise InputError(faults[0])
        except InputError as error:
            raise InputError(f"Not read, because of a fault in {source}. {error}") from None
        layers += [_top_layer(files[source]), *(block.placed for block in covering)]
    return layers


def options_for(name: str, files: Files, lab: LabNames = NO_LAB, answer: str = "") -> list[Options]:
    """Return one set for each table to be read from a file: several if blocks name several sheets or ranges.

    `answer` is TOML to be tried as if it stood in a further block for this file.
    """
    layers = _layers_for(name, files)
    if answer:
        layers.append(files_block(toml.load(answer.encode())).placed)
    return list(_options_from(tuple(layers), lab))


@lru_cache(maxsize=256)
def _options_from(layers: tuple[_PlacedLayer, ...], lab: LabNames) -> tuple[Options, ...]:
    """Return the options for each place that the layers name. The files of a folder mostly have the same layers."""
    places = dict.fromkeys(placed.place for placed in layers if any(placed.place))
    tables = []
    for place in places or [_ANYWHERE]:
        options = Options(lab=lab)
        for placed in layers:
            if placed.place == place or not any(placed.place):
                options = _apply(options, placed.layer)
        tables.append(options)
    return tuple(tables)
