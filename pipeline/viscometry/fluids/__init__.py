"""Compounds and their properties, in SI: constants, Tait densities, reference data, equations of state."""
