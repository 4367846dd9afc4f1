"""The viscosity where the lab has not measured it."""
