"""The published tables: their columns, each system's rows, and the CSV files."""
