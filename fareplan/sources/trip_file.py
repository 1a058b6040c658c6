"""A trip file as the pipeline is given it."""

from dataclasses import dataclass
from pathlib import Path

SYNTHETIC_MARK = "fareplan_synthetic"  # a Parquet metadata key of the files that we generate


@dataclass(frozen=True)
class TripFile:
    """Only its content counts in a cache key. The name is for people, and is unique in a run."""

    name: str
    # One path, or the hourly files of a feed. In a dry run, none until it has been fetched or made.
    paths: tuple[Path, ...]
