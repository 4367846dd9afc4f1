"""The calibrate stage, and choosing the calibration for a run."""
