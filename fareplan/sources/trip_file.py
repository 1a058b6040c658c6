"""A trip file as the pipeline is given it, and the words for files that are none."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fareplan.errors import some_of
from fareplan.sources.formats.archives import JSON_SUFFIXES

SYNTHETIC_MARK = "fareplan_synthetic"  # a Parquet metadata key of the files that we generate


@dataclass(frozen=True)
class TripFile:
    """Only its content counts in a cache key. The name is for people, and is unique in a run."""

    name: str
    # One path, or the hourly files of a feed. In a dry run, none until it has been fetched or made.
    paths: tuple[Path, ...]


def passed_over_in_words(names: Sequence[str]) -> list[str]:
    """Warnings that name the files which were given and are not read."""
    replies = [name for name in names if name.lower().endswith(JSON_SUFFIXES)]
    others = [name for name in names if not name.lower().endswith(JSON_SUFFIXES)]
    remedies = (
        (replies, "If one is a failed reply of a feed, its trips are missing: fetch it again."),
        (others, "If one does hold trips, give it to --trips by its own name."),
    )
    return [
        f"Passed over, as not trip data: {some_of(group, 100)}. {remedy}"
        for group, remedy in remedies
        if group
    ]
