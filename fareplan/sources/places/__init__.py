"""Zones: their names, their shapes, and the one that a coordinate lies in."""
