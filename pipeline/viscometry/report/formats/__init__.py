"""Tables and data in the formats of other programs: LaTeX, Word, Excel and ThermoML."""
