"""A synthetic station-based operator: booked rentals by the quarter hour, in three classes.

Nothing in it is observed. `data/examples/station-based.toml` has the same table.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Labels, Trips
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.week import DAY, WEEK
from fareplan.samples.calendar import NO_CAR, book
from fareplan.samples.operator import ZONES, choose_plans, first_bookings, save_bookings

if TYPE_CHECKING:
    import polars as pl

_WITH_VANS = 4  # stations
_CLASSES, _SHARES = ("City", "Family", "Van"), (0.65, 0.25, 0.1)
_STEP = 15  # minutes
_FEES = {"Start": 0, "Active": 10, "Daily": 28}
# For each plan and class: an hour, an hour by night, a day, a week, a km, and a km beyond 100.
_TABLE = (
    ((4, 1.2, 44, 240, .36, .3), (5, 1.5, 55, 300, .42, .35), (6.8, 2, 75, 410, .54, .45)),
    ((2.8, .8, 31, 170, .3, .25), (3.5, 1, 39, 210, .35, .29), (4.8, 1.4, 53, 290, .45, .38)),
    ((2.1, .6, 23, 125, .26, .22), (2.6, .8, 29, 160, .3, .25), (3.6, 1, 39, 215, .39, .33)),
)  # fmt: skip
_SHARED = {"trip_fee": 1.5, "time_step": _STEP, "minimum_minutes": 60, "unused_booking_share": 0.4}


def station_plans() -> list[Plan]:
    def prices(
        hour: float, night: float, day: float, week: float, km: float, far: float
    ) -> dict[str, object]:
        return {
            "hour_fee": hour,
            "clock_rates": [{"name": "night", "when": "23:00-07:00", "hour_fee": night}],
            "day_cap": day,
            "caps": [{"hours": 168, "price": week}],
            "km_fee": km,
            "km_bands": [{"from_km": 100, "km_fee": far}],
        }

    plans = []
    for (name, fee), (city, family, van) in zip(_FEES.items(), _TABLE, strict=True):
        classes = dict(zip(_CLASSES, ({}, prices(*family), prices(*van)), strict=True))
        own = {"name": name, "registration_fee": fee, "vehicles": classes}
        plans.append(Plan.model_validate(own | _SHARED | prices(*city)))
    return plans


def write_stations(path: Path, customers: int = 1000, seed: int = 2026) -> None:
    """With a car for every request."""
    save_bookings(_requests(customers, seed), path)


def write_calendar(path: Path, customers: int = 1000, seed: int = 2026) -> None:
    """Only the requests that found a car, each with that car and the moment of its booking.

    Some pools have more cars than their requests need, and some have fewer.
    """
    import polars as pl

    random, asked = np.random.default_rng(seed), _requests(customers, seed)
    length = pl.col("booked_end") - pl.col("booked_start")
    notice = (length * pl.Series(random.lognormal(1, 1, len(asked)))).dt.total_minutes()
    asked = asked.with_columns(created_at=pl.col("booked_start") - pl.duration(minutes=notice))
    # Only the busiest stations have a van. The requests for one elsewhere go to the first.
    is_elsewhere = pl.col("vehicle_class").eq("Van") & ~pl.col("start_zone").is_in(
        ZONES[:_WITH_VANS]
    )
    asked = asked.with_columns(
        pl.when(is_elsewhere).then(pl.lit(ZONES[0])).otherwise("start_zone").alias("start_zone")
    )
    asked = asked.sort("created_at", maintain_order=True)
    pool = np.unique(
        (asked["start_zone"] + asked["vehicle_class"]).to_numpy(), return_inverse=True
    )[1]
    first, after = (
        asked[c].dt.epoch("s").to_numpy() // (60 * _STEP) for c in ("booked_start", "booked_end")
    )
    busy = np.bincount(pool, after - first) / np.ptp(first)
    cars = np.maximum(np.rint(busy / random.uniform(0.2, 0.55, len(busy))), 1).astype(np.intp)
    car = book(pool, first - first.min(), after - first.min(), cars)
    booked = asked.with_columns(vehicle_id="V" + pl.Series(car + 1).cast(pl.String).str.zfill(3))
    booked = booked.filter(car != NO_CAR).rename({"start_zone": "station"})
    save_bookings(booked.sort("start_time", maintain_order=True), path)


def _requests(customers: int, seed: int) -> "pl.DataFrame":
    """The built-in operator's kind of people, on rentals that last five times as long."""
    import polars as pl

    random, rows = np.random.default_rng(seed), first_bookings(customers, seed)
    start, end = (rows[key].dt.epoch("s").to_numpy() // 60 for key in ("start_time", "end_time"))
    minutes, km = 5 * (end - start), (2.5 * rows["distance_km"].to_numpy()).round(1)
    booked_start = start - start % _STEP
    booked_end = _STEP * (-(-(start + minutes) // _STEP) + random.poisson(1.5, len(rows)))
    vehicle = random.choice(len(_CLASSES), len(rows), p=_SHARES)
    trips = Trips(
        minutes.astype(float),
        km,
        np.zeros(len(rows), np.intp),
        start=(start + 3 * DAY) % WEEK,  # 1970 began on a Thursday
        vehicle=Labels(_CLASSES, vehicle),
        booked_before=(start - booked_start).astype(float),
        booked_after=(booked_end - start - minutes).astype(float),
    )
    plans, who = station_plans(), np.unique(rows["customer_id"].to_numpy(), return_inverse=True)[1]
    fares = np.array([Fares(plan, trips).total for plan in plans])
    month = rows["start_time"].dt.month().to_numpy().astype(np.intp)
    taken = choose_plans(random, plans, fares, who, month)[who]
    stamps = {"start_time": start, "end_time": start + minutes}
    stamps |= {"booked_start": booked_start, "booked_end": booked_end}
    return rows.with_columns(
        **{key: pl.from_epoch(pl.Series(60 * each), "s") for key, each in stamps.items()},
        plan=pl.Series([plan.name for plan in plans]).gather(taken),
        distance_km=km,
        amount=fares[taken, np.arange(len(rows))].round(2),
        vehicle_class=pl.Series(_CLASSES).gather(vehicle),
    )
