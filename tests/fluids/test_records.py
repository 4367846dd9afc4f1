"""Searching the text of the large identifier file, against `chemicals` with all its files loaded."""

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
    large_file = records.LargeFile(most_searches)
    for record in rare:
        assert content(large_file.by_cas(record.CASs)) == content(record)
        for name in (record.common_name.lower(), record.synonyms[-1].lower()):
            ours = records.by_name_in_small_files(name) or large_file.by_name(name)
            assert content(ours) == content(loaded.search_name(name))


def test_neither_a_part_of_a_name_nor_another_column_is_a_name(rare):
    large_file = records.LargeFile()
    assert large_file.by_name("methyl 2-") is None
    assert large_file.by_name(f"{rare[0].MW}") is None


def test_the_small_files_stay_small_when_the_large_one_is_loaded(rare):
    assert records.by_name_in_small_files(rare[-1].common_name.lower()) is None
