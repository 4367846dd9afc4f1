"""Which rows of exclusions.csv are in force, and the readings that they leave out."""
