"""Where the tables of a sheet stand, and what is stated around each."""
