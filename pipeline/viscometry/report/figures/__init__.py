"""Figures: what each shows, and drawing it for the screen or for print."""
