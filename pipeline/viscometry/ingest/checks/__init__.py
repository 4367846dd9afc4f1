"""Checks of what was read against the rest of the sheet. They ask questions, and seldom withhold readings."""
