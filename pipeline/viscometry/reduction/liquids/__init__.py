"""What each point was measured on, and which points are of the same liquid."""
