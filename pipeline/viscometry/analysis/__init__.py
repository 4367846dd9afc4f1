"""From points to systems: isotherms, end points, deviations, fits and comparisons."""
