"""From readings to viscosities: repeats, calibration, density, uncertainty and quality checks."""
