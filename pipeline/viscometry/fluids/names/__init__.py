"""From a name to a compound, and what its name or structure tells of it."""
