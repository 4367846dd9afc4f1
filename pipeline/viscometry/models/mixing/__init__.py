"""Mixing laws: a mixture's viscosity from those of its pure liquids."""
