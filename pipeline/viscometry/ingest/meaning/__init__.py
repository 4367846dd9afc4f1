"""What one cell, heading or line of text means, wherever it stands."""
