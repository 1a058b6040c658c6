"""The log's trips as fares need them: from DuckDB to a file, and from that file to arrays."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fareplan.errors import InputError
from fareplan.pricing.billing.trips import Labels, Numbers, Trips
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.store.database import Database

if TYPE_CHECKING:
    import polars as pl

TRIP_COLUMNS = ("trip_type", "duration_min", "distance_km")  # that every stored run has
_OPTIONAL = ("vehicle_class", "booked_before_min", "booked_after_min", "origin", "destination")


def create_priced_trips(db: Database, fee_zones: Sequence[str]) -> list[str]:
    """Returns the log's zones, if any has a fee. `clean_trips` and `trip_types` are attached."""
    ends = "SELECT origin FROM clean_trips UNION SELECT destination FROM clean_trips ORDER BY 1"
    zones = [zone for (zone,) in db.rows(ends) if zone] if fee_zones else []
    wanted = set(map(plain_name, fee_zones))
    db.set(fee_zones=[zone for zone in zones if plain_name(zone) in wanted])
    db.run("priced_trips.sql")
    return zones


def save_member_trips(db: Database, path: Path) -> None:
    """Sorted by all their columns, so that their order tells nothing.

    The columns that this log has nothing for are left out first, since they would slow the sort.
    """
    (counts,) = db.rows(f"SELECT {', '.join(f'count({c})' for c in _OPTIONAL)} FROM priced_trips")
    empty = [column for column, count in zip(_OPTIONAL, counts, strict=True) if not count]
    left_out = f" EXCLUDE ({', '.join(empty)})" if empty else ""
    db.rows(f"CREATE TABLE sorted_trips AS SELECT *{left_out} FROM member_trips ORDER BY ALL")
    db.save("sorted_trips", path)


def read_columns(path: Path, *needed: str) -> "pl.DataFrame":
    import polars as pl

    try:
        frame = pl.read_parquet(path.read_bytes())
        frame.select(needed)
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(
            f"{path}: missing or damaged. A calibrated instance needs the whole of its run's "
            "folder, so copy that again."
        ) from None
    return frame


def trips_in(frame: "pl.DataFrame") -> Trips:
    held = {column.name: column for column in frame if column.null_count() < len(frame)}

    def minutes(name: str) -> Numbers | None:
        return held[name].fill_null(0).to_numpy().astype(float).round(3) if name in held else None

    ends = [held[name] for name in ("origin", "destination") if name in held]
    return Trips(
        frame["duration_min"].to_numpy(),
        frame["distance_km"].to_numpy(),
        frame["trip_type"].to_numpy().astype(np.intp),
        start=held["minute_of_week"].to_numpy() if "minute_of_week" in held else None,
        vehicle=_labels(held["vehicle_class"]) if "vehicle_class" in held else None,
        zones=_labels(*ends, as_rows=True) if ends else None,
        booked_before=minutes("booked_before_min"),
        booked_after=minutes("booked_after_min"),
    )


def _labels(*columns: "pl.Series", as_rows: bool = False) -> Labels:
    import polars as pl

    texts = pl.concat(columns).fill_null("")
    names = texts.unique().sort()
    places = texts.cast(pl.Enum(names)).to_physical().to_numpy()
    return Labels(tuple(names), places.reshape(len(columns), -1) if as_rows else places)
