"""The records of compounds in the identifier files of `chemicals`.

There are a few small files, which are loaded whole, and a large one. Loading that takes seconds and searching its text
a hundredth as long, so it is loaded only in a process that asks for many compounds that the small files lack.
"""

import mmap
import re
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from chemicals.identifiers import ChemicalMetadata, ChemicalMetadataDB

_MOST_SEARCHES = 80  # which together take about as long as loading the large file
# The columns of a line are the PubChem and CAS numbers, formula, molar mass, SMILES, InChI, its key, and the names.
_CAS_COLUMN, _FIRST_NAME_COLUMN = 1, 7


@cache
def _small_files() -> "ChemicalMetadataDB":
    """Return a database of our own, since the one that `chemicals` shares grows when anyone loads the large file."""
    from chemicals.identifiers import ChemicalMetadataDB

    return ChemicalMetadataDB()


class LargeFile:
    """Finds the record that `chemicals` would find in its large file: that of the last line that fits."""

    def __init__(self, most_searches: int = _MOST_SEARCHES) -> None:
        self._searches_left = most_searches

    def by_cas(self, cas: str) -> "ChemicalMetadata | None":
        from chemicals.identifiers import CAS_to_int, get_pubchem_db, int_to_CAS

        if not self._searches_left:
            return get_pubchem_db().search_CAS(cas) or None
        cas = int_to_CAS(CAS_to_int(cas))  # without leading zeros
        lines = [cells for cells in self._lines_with(cas) if cells[_CAS_COLUMN] == cas]
        return _record(lines[-1]) if lines else None

    def by_name(self, name: str) -> "ChemicalMetadata | None":
        """Return the record that has this name, which must be in lower case."""
        from chemicals.elements import periodic_table
        from chemicals.identifiers import get_pubchem_db

        if not self._searches_left:
            return get_pubchem_db().search_name(name) or None
        lines = [cells for cells in self._lines_with(name) if name in map(str.lower, cells[_FIRST_NAME_COLUMN:])]
        if not lines:
            return None
        record = _record(lines[-1])
        if record.CASs in periodic_table:  # `chemicals` replaces an element's record by one from its periodic table
            return _small_files().search_CAS(record.CAS, autoload=False) or record
        return record

    @cached_property
    def _lower_case_text(self) -> bytes:
        return Path(_small_files().main_db).read_bytes().lower()

    def _lines_with(self, cell: str) -> Iterator[list[str]]:
        """Yield the cells of each line that has this cell, in any letter case, after its first."""
        self._searches_left -= 1
        text = self._lower_case_text
        wanted = f"\t{cell}".encode(errors="replace")
        with Path(_small_files().main_db).open("rb") as file:
            start = text.find(wanted)
            while start >= 0:
                end = start + len(wanted)
                if text[end : end + 1] in (b"\t", b"\r", b"\n", b""):
                    file.seek(text.rfind(b"\n", 0, start) + 1)
                    yield file.readline().decode().rstrip("\r\n").split("\t")
                start = text.find(wanted, end)


_LARGE_FILE = LargeFile()


def _record(cells: list[str]) -> "ChemicalMetadata":
    from chemicals.identifiers import CAS_to_int, ChemicalMetadata

    pubchem_id, cas, formula, molar_mass, smiles, inchi, inchi_key, *names = cells
    iupac_name, common_name, *_ = names
    return ChemicalMetadata(
        int(pubchem_id),
        CAS_to_int(cas),
        formula,
        float(molar_mass),
        smiles,
        inchi,
        inchi_key,
        iupac_name,
        common_name,
        names,
    )


@cache
def by_cas(cas: str) -> "ChemicalMetadata | None":
    """Return the record of a CAS number. None if there is none, or its check digit is wrong."""
    from chemicals.identifiers import check_CAS

    if not check_CAS(cas):
        return None
    return _small_files().search_CAS(cas, autoload=False) or _LARGE_FILE.by_cas(cas)


@cache
def by_name(name: str) -> "ChemicalMetadata | None":
    """Return the record of a name in lower case, from the small files if they have it."""
    return _small_files().search_name(name, autoload=False) or _LARGE_FILE.by_name(name)


@cache
def isomers(formula: str) -> list[tuple[str, list[str]]]:
    """Return the InChI and the names of each compound of a formula."""
    database = _small_files()
    wanted = re.compile(re.escape(f"\t{formula}\t").encode() + rb"[\d.]+\t(.*)")
    compounds = []
    for path in (*database.user_dbs, database.main_db):
        with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            for line in wanted.findall(content):
                _smiles, inchi, _key, *names = line.decode().rstrip().split("\t")
                compounds.append((inchi, names))
    return compounds
