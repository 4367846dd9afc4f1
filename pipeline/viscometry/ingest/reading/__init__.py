"""The strict row reader: from the resolved columns of a table to its readings, in SI."""
