"""Prices trips from an entry of a GBFS 3.0 feed, by the specification and without fareplan."""

import math

import numpy as np


def read_fare(entry, minutes, km):
    """The price, plus every segment of time and of distance. It takes numbers or arrays."""
    total = entry["price"]
    for key, travelled in (("per_min_pricing", minutes), ("per_km_pricing", km)):
        for segment in entry.get(key, []):
            marks = _charged_at(segment, math.ceil(np.max(travelled)))
            total = total + segment["rate"] * np.searchsorted(marks, travelled, side="left")
    return total


def _charged_at(segment, furthest):
    """The start is inclusive and the end exclusive. An interval of 0 is charged once."""
    if segment["interval"] == 0:
        return [segment["start"]]
    end = min(segment.get("end", furthest), furthest)
    return np.arange(segment["start"], end, segment["interval"])
