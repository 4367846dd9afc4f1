"""Searching the text of the large identifier file, against `chemicals` with all its files loaded."""

import subprocess
import sys

import pytest
from chemicals.identifiers import ChemicalMetadataDB, get_pubchem_db

from viscometry.fluids.names import records


@pytest.fixture(scope="module")
def loaded():
    database = get_pubchem_db()
    database.finish_loading()
    return database


@pytest.fixture(scope="module")
def rare(loaded):
    """Some records that only the large file has, with its first and last."""
    common = {record.CAS for record in ChemicalMetadataDB(main_db=None)}
    only_there = [record for record in loaded if record.CAS not in common]
    return [*only_there[::8000], only_there[-1]]


def content(record):
    return record.CASs, record.formula, record.MW, record.smiles, record.InChI, record.iupac_name, record.common_name


@pytest.mark.parametrize("most_searches", [1000, 2], ids=["searched", "loaded after two searches"])
def test_the_large_file_gives_the_records_of_chemicals(loaded, rare, most_searches):
    small_files = ChemicalMetadataDB(main_db=None)
    large_file = records.LargeFile(most_searches)
    for record in rare:
        assert content(large_file.by_cas(record.CASs)) == content(record)
        for name in (record.common_name.lower(), record.synonyms[-1].lower()):
            ours = small_files.search_name(name) or large_file.by_name(name)
            assert content(ours) == content(loaded.search_name(name))


def test_neither_a_part_of_a_name_nor_another_column_is_a_name(rare):
    large_file = records.LargeFile()
    assert large_file.by_name("methyl 2-") is None
    assert large_file.by_name(f"{rare[0].MW}") is None


def test_a_synonym_of_an_element_gives_the_record_of_the_periodic_table(loaded):
    assert content(records.LargeFile().by_name("einsteinio")) == content(loaded.search_name("einsteinio"))


def test_a_name_does_not_depend_on_what_was_looked_up_before_it():
    """Without their spaces, the small files have these as synonyms of isobutyric acid and of the benzoate ion."""
    script = (
        "from viscometry.fluids.names.lookup import identify\n"
        "print(identify('isopropyl formate').compound.cas, identify('phenyl formate').compound.cas)"
    )
    new_process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert new_process.stdout.split() == ["625-55-8", "1864-94-4"]
