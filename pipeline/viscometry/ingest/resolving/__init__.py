"""The resolver: what each column and each text of a table is, from all that the sheet and the lab show."""
