"""Runs that stand in more than one file: finding them, telling them from true repeats, and counting them once."""
