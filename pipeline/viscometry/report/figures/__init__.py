"""Figures. A `Chart` says what one shows, and `render` draws it for the screen or for print."""
