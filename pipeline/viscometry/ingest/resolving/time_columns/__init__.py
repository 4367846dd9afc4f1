"""Which columns of a table hold its times, which of those are repeats, and how they are written."""
