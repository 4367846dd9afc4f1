"""The HTML pages of the reports."""
