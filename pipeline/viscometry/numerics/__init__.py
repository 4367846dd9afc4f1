"""Least squares, smoothing and uncertainty propagation on arrays."""
