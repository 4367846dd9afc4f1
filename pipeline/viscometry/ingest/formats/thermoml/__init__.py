"""ThermoML, the IUPAC format of published thermophysical data."""
