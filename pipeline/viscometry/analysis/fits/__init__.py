"""Fitting the models to a system, and ranking them."""
