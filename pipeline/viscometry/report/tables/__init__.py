"""Tables as a reader sees them, with captions, footnotes and rounded digits."""
