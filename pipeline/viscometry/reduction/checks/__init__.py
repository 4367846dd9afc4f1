"""Checks of a point that need no other point."""
