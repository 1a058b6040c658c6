"""The built-in data sets. All of them are synthetic."""
