"""The density of each point: measured, weighed, from a file of densities, or calculated."""
