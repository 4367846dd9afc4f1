"""The lab's values beside reference values and published data."""
