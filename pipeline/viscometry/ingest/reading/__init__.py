"""From a layout to points, with an account of every cell."""
