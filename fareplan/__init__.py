"""Turns carsharing trip records into a proven price table. The public names are in `fareplan.api`."""
