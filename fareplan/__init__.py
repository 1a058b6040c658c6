"""Carsharing trip records in, a proven price table out. The public names are in `fareplan.api`."""
