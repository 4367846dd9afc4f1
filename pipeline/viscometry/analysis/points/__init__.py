"""A system's points made ready for analysis: nominal states, blanks, budgets and checks."""
