"""High and low demand zones and periods (section 4.2)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fareplan.settings.demand import DAYS, Areas, Periods
from fareplan.store.database import Database
from fareplan.trips.cleaning import Extent
from fareplan.validation import Frozen

INTERVAL_STARTS = (1, 7, 10, 13, 16, 19, 22)  # hours; the last interval ends at 01:00
_DAY, _WEEK = 24 * 60, 7 * 24 * 60
_MOST_JENKS_VALUES = 3_000  # its time grows with their square


class Zone(Frozen):
    id: str
    pickups_a_month: float
    jenks_class: int  # from 1, the quietest
    is_high: bool


class Classification(Frozen):
    zones: tuple[Zone, ...]  # the busiest first
    pickups_a_month: tuple[tuple[float, ...], ...]  # [weekday][interval]: the paper's Fig. 1


def classify_trips(
    db: Database, trips: Path, extent: Extent, periods: Periods, areas: Areas, out: Path
) -> Classification:
    """Write each trip's type to `out`."""
    months = extent.window.months
    db.attach(clean_trips=trips)
    db.create("area_zones", zone=("VARCHAR", extent.area_zones))
    db.run("zone_pickups.sql", "interval_pickups.sql")
    zones = classify_zones({zone: n / months for zone, n in db.rows("FROM zone_pickups")}, areas)
    db.create("high_zones", zone=("VARCHAR", [zone.id for zone in zones if zone.is_high]))
    db.rows(
        "CREATE TABLE peak_minutes AS SELECT unnest(?::JSON::INTEGER[])",
        str(sorted(periods.peak_minutes) if extent.has_times_of_day else []),
    )
    db.run("trip_types.sql")
    db.save("trip_types", out)
    grid = np.zeros((len(DAYS), len(INTERVAL_STARTS)))
    for weekday, interval, pickups in db.rows("FROM interval_pickups"):
        grid[weekday, interval] = pickups / months
    return Classification(zones=zones, pickups_a_month=grid.tolist())


def classify_zones(pickups: dict[str, float], areas: Areas) -> tuple[Zone, ...]:
    tops = jenks_tops([count for count in pickups.values() if count], areas.classes)
    # With too few distinct counts for every class, the same share of the classes is low.
    low_classes = round(areas.low_classes * len(tops) / areas.classes)
    cut = areas.low_max_trips
    if cut is None:
        cut = tops[low_classes - 1] if low_classes else 0
    return tuple(
        Zone(
            id=zone,
            pickups_a_month=count,
            jenks_class=int(np.searchsorted(tops, count)) + 1,
            is_high=count > cut,
        )
        for zone, count in pickups.items()
    )


def jenks_tops(values: Sequence[float], classes: int) -> list[float]:
    """The highest value of each class of natural breaks."""
    import jenkspy

    ranks = np.linspace(0, len(values) - 1, min(len(values), _MOST_JENKS_VALUES)).round()
    ordered = np.sort(values)[ranks.astype(int)]
    if len(set(ordered)) <= classes:
        return sorted(set(ordered.tolist()))
    return sorted({float(top) for top in jenkspy.jenks_breaks(ordered, n_classes=classes)[1:]})


def peak_share(periods: Periods) -> list[list[float]]:
    """How much of each [weekday][interval] is peak."""
    peak = periods.peak_minutes
    ends = (*INTERVAL_STARTS[1:], 25)
    return [
        [
            sum((day * _DAY + m) % _WEEK in peak for m in range(start * 60, end * 60))
            / ((end - start) * 60)
            for start, end in zip(INTERVAL_STARTS, ends, strict=True)
        ]
        for day in range(len(DAYS))
    ]
