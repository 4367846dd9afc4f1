"""A lab folder: its layout, settings, compounds and instrument records, and the units they are written in."""
