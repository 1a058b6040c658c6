"""What is said about a run of the calibrated model."""
