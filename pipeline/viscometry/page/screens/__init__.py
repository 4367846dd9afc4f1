"""One module for each screen of the bench page."""
