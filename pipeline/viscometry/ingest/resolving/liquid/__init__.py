"""What liquid a table is of: a sample, a pure compound, a mixture, or a solution with its blank."""
