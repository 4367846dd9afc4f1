"""The dated record of which published values changed, and why."""
