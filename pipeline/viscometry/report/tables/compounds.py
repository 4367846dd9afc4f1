"""The table of compounds: what they are, and what the lab knows of its bottles."""

import numpy as np

from viscometry.collation.systems import System
from viscometry.report.notation import over, symbol
from viscometry.report.tables.table import ColumnRole, PrintedColumn, PrintedTable, filled, words
from viscometry.report.tables.wording import subject

# Headings, and the attributes of a compound that stand under them.
_OF_THE_BOTTLE = {
    "Source": "supplier",
    "Purity": "purity",
    "Purification": "purification",
    "Analysis": "analysis",
    "Water content": "water_content",
}


def compounds_table(*systems: System) -> PrintedTable:
    """Return a row for each compound of the systems."""
    compounds = list({compound.key: compound for system in systems for compound in system.compounds}.values())
    molar_masses = np.array([1e3 * (compound.M or np.nan) for compound in compounds])
    columns = [
        words("Compound", [compound.name for compound in compounds], ColumnRole.KEY),
        words("CAS number", [compound.cas for compound in compounds]),
        PrintedColumn(over(symbol("M"), "g/mol"), molar_masses, 3),
    ]
    # The lab's bottles say nothing about those of a published study.
    own_systems = [system for system in systems if not system.source]
    measured_here = {compound.key for system in own_systems for compound in system.compounds}
    for heading, attribute in _OF_THE_BOTTLE.items():
        texts = [getattr(compound, attribute) if compound.key in measured_here else "" for compound in compounds]
        if any(texts):
            columns.append(words(heading, texts))
    if len(systems) == 1:
        whose = subject(systems[0])
    elif own_systems:
        whose = "this work"
    else:
        whose = "these publications"
    return PrintedTable("Compounds", f"Compounds of {whose}, with their molar mass {symbol('M')}.", filled(columns))
