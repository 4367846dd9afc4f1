"""A person's answers about one file, kept as a [[files]] block in the defaults.toml of its folder.

The block names its files, so it touches no others. It also records their headings, by which the next file of that
layout is recognised. What holds for that one run alone goes in a second block, without headings.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import tomlkit

from viscometry.ingest.defaults import FilesBlock, files_block, read_defaults, shared_answers
from viscometry.ingest.layout.signature import Headings, headings_of, plain_grids
from viscometry.lab.problems import InputError
from viscometry.page import editing

Answers: TypeAlias = dict[str, Any]  # keys of defaults.toml
LIQUID = ("components", "sample", "solute", "solvent")
# These may be suggested for the next file. A temperature, a fraction or a date never is.
LASTING = ("instrument", *LIQUID)
# These are facts of one run, though they are no fields. They never pass to another file.
OF_ONE_RUN = ("read_as", "ignore", "check_constant", "skip", "compared_with")
_MOST_NAMES_ON_A_LINE = 3


def merged(*parts: Mapping[str, Any]) -> Answers:
    """Return the answers of all the parts, of which the last wins. Tables such as `columns` are joined.

    >>> merged({"T": "1 K", "units": {"a": "s"}}, {"T": "2 K", "units": {"b": "K"}})
    {'T': '2 K', 'units': {'a': 's', 'b': 'K'}}
    """
    answers: Answers = {}
    for part in parts:
        for key, value in part.items():
            both_are_tables = isinstance(value, dict) and isinstance(answers.get(key), dict)
            answers[key] = answers[key] | value if both_are_tables else value
    return answers


def blocks_in(defaults: bytes) -> tuple[FilesBlock, ...]:
    """Return the [[files]] blocks of a defaults.toml; none if it is faulty, which reading any file under it reports."""
    try:
        _, blocks = read_defaults(defaults)
    except InputError:
        return ()
    return blocks


def is_named(defaults: bytes, file: str) -> bool:
    """Return whether a block lists the file by its name."""
    return any(file.casefold() in block.names for block in blocks_in(defaults))


def is_covered(defaults: bytes, file: str) -> bool:
    """Return whether a block holds for the file, by its name or by a pattern."""
    return any(block.covers(file) for block in blocks_in(defaults))


def in_force(defaults: bytes, file: str, headings: Headings) -> Answers:
    """Return the answers of the blocks that name the file; if no block covers it, the answers for its headings."""
    blocks = blocks_in(defaults)
    if not is_covered(defaults, file):
        return shared_answers(blocks, *headings)
    return merged(*(block.answers for block in blocks if file.casefold() in block.names))


def with_answers(defaults: bytes, file: str, answers: Answers, headings: Headings) -> bytes:
    """Return the content of defaults.toml in which that file of its folder has just these answers."""
    files_block(answers)  # raises InputError if no block could hold them
    if answers == in_force(defaults, file, headings) and (not answers or is_named(defaults, file)):
        return defaults
    read_defaults(defaults)  # raises InputError if the file is faulty
    document = editing.toml_document(defaults)
    of_the_run = {key: value for key, value in answers.items() if key in OF_ONE_RUN}
    block = {key: value for key, value in answers.items() if key not in OF_ONE_RUN}
    if block and headings.texts:
        position = {"headings_at": headings.at} if "range" in block else {}
        block = {"headings": list(headings.texts), **position, **block}

    main_table = None
    run_table = None
    for table in _tables_for_it_alone(document, file):
        keys = table.keys() - {"names"}
        if keys and keys.issubset(OF_ONE_RUN):
            if run_table is not None:
                _remove(document, run_table)
            run_table = table
        else:
            main_table = table
    if block or main_table is not None or not of_the_run:
        _put(document, main_table, file, block)
    if of_the_run:
        _put(document, run_table, file, of_the_run)
    elif run_table is not None:
        _remove(document, run_table)
    return editing.encoded_like(defaults, document.as_string())


def _tables(document: tomlkit.TOMLDocument) -> list[Any]:
    tables = document.get("files", [])
    return tables if isinstance(tables, list) else []


def _tables_for_it_alone(document: tomlkit.TOMLDocument, file: str) -> list[Any]:
    """Return the blocks that name only this file, and remove its name from every other block."""
    alone = []
    for table in _tables(document):
        names = _names(table)
        other_names = [name for name in names if name.casefold() != file.casefold()]
        if len(names) == 1 and not other_names and "pattern" not in table:
            alone.append(table)
        elif other_names != names:
            table["names"] = other_names
    return alone


def _put(document: tomlkit.TOMLDocument, table: Any, file: str, block: Answers) -> None:
    """Write the block into the file's table. Without one, the file joins an equal block or gets a new one."""
    if table is not None:
        editing.fill(table, {"names": [file], **block})
        return
    for shared in _tables(document):
        if {key: value for key, value in shared.unwrap().items() if key != "names"} == block:
            if not isinstance(shared.get("names"), list):
                shared["names"] = _names(shared)
            shared["names"].append(file)
            shared["names"].multiline(len(shared["names"]) > _MOST_NAMES_ON_A_LINE)
            return
    editing.add_table(document, "files", {"names": [file], **block})


def _remove(document: tomlkit.TOMLDocument, table: Any) -> None:
    tables = _tables(document)
    position = next(i for i, other in enumerate(tables) if other is table)
    del tables[position]


def _names(table: Mapping[str, Any]) -> list[str]:
    names = table.get("names", [])
    if not isinstance(names, list):
        names = [names]
    return [str(name) for name in names]


@dataclass(frozen=True)
class AffectedFile:
    """Another file of the folder, which a change of defaults.toml would give other answers for its headings."""

    name: str
    old_answers: Answers


def affected_files(old: bytes, new: bytes, others: Iterable[tuple[str, bytes]]) -> Iterator[AffectedFile]:
    """Yield those of the `others` that the new defaults.toml would have read in another way than the old.

    `others` are the names and contents of the folder's run files. They are read only if some layout's answers differ.
    """
    old_blocks = blocks_in(old)
    new_blocks = blocks_in(new)
    layouts = {(block.headings, block.headings_at) for block in (*old_blocks, *new_blocks)}
    if all(shared_answers(old_blocks, *headings) == shared_answers(new_blocks, *headings) for headings in layouts):
        return
    for name, content in others:
        if any(block.covers(name) for block in new_blocks):
            continue
        headings = headings_of(plain_grids(content))
        old_answers = shared_answers(old_blocks, *headings)
        if old_answers != shared_answers(new_blocks, *headings):
            yield AffectedFile(name, old_answers)


def with_blocks_for(defaults: bytes, affected: list[AffectedFile]) -> bytes:
    """Return defaults.toml with blocks by which these files are read as they were before."""
    if not affected:
        return defaults
    document = editing.toml_document(defaults)
    distinct_answers = {repr(file.old_answers): file.old_answers for file in affected}
    for answers in distinct_answers.values():
        names = [file.name for file in affected if file.old_answers == answers]
        editing.add_table(document, "files", {"names": names, **answers})
        document["files"][-1].comment("these were in the lab already, and are read as they were")
    return editing.encoded_like(defaults, document.as_string())
