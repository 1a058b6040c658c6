"""A customer for each trip (section 4.3): the log's own, or synthetic ones.

The paper's procedure is in a supplement that is not available, so the one here is our assumption.
Trips arrive in the order that cleaning gave them, so the result depends only on the seed.
"""

from pathlib import Path

import numpy as np
import polars as pl

from fareplan.demand.cleaning import Extent
from fareplan.files.frames import save_parquet
from fareplan.settings.demand import Assignment

PROFILES = ("commuter", "professional", "casual")
_COMMUTER, _PROFESSIONAL, _CASUAL = range(3)
_RESHUFFLES = 8

_HOUR, _ON_A_WEEKDAY = pl.col("started_at").dt.hour(), pl.col("started_at").dt.weekday() <= 5
_RUSH_HOUR = _ON_A_WEEKDAY & (_HOUR.is_between(6, 9) | _HOUR.is_between(16, 19))
_WORKING_DAY = _ON_A_WEEKDAY & _HOUR.is_between(6, 19)
# Where a commuter lives: the start of a morning trip, and the end of an evening one.
_HOME = pl.when(_HOUR < 12).then("origin").otherwise(pl.coalesce("destination", "origin"))


def assign_customers(trips: Path, extent: Extent, settings: Assignment, out: Path) -> None:
    """Write trip_id, customer_id (from 1) and profile; real customers have no profile."""
    table = pl.scan_parquet(trips, glob=False, hive_partitioning=False)
    if extent.has_customers:
        assigned = table.select("trip_id", "customer", profile=pl.lit(None, pl.String)).collect()
    else:
        assigned = synthetic_customers(table, extent, settings)
    customer_id = pl.col("customer").rank("dense").cast(pl.Int32)
    result = assigned.select("trip_id", customer_id.alias("customer_id"), "profile")
    save_parquet(result, out)


def synthetic_customers(trips: pl.LazyFrame, extent: Extent, settings: Assignment) -> pl.DataFrame:
    """Each month gets customers of its own.

    The trips do not say who comes back. Dealing every month to the same people would average
    their habits out, and a longer window would then change the segments.
    """
    start = pl.col("started_at").dt.epoch("ms")
    months, customers = [], 0
    for span in extent.customer_spans:
        month = (
            trips.filter(pl.col("started_at").dt.date().is_between(span.first, span.last))
            .select(
                "trip_id",
                start=start,
                end=start + (pl.col("duration_min") * 60_000).round().cast(pl.Int64),
                rush_hour=_RUSH_HOUR,
                working_day=_WORKING_DAY,
                home=_HOME.rank("dense"),
            )
            .collect()
        )
        if not month.is_empty():
            random = np.random.default_rng(settings.seed)
            dealt = _without_clashes(_deal(month, span.months, settings, random), random)
            customer = pl.col("customer").rank("dense") + customers
            months.append(dealt.select("trip_id", customer, "profile"))
            customers += dealt["customer"].n_unique()
    return pl.concat(months).with_columns(
        pl.col("profile").replace_strict(dict(enumerate(PROFILES)))
    )


def _deal(
    trips: pl.DataFrame, months: float, settings: Assignment, random: np.random.Generator
) -> pl.DataFrame:
    """Give each trip a profile, and a seat in its pool of customers."""

    def first(eligible: pl.Expr, share: float) -> pl.Expr:
        return eligible & (eligible.cum_sum() <= round(share * len(trips)))

    commutes = first(pl.col("rush_hour"), settings.commuter_share)
    works = first(pl.col("working_day") & ~commutes, settings.professional_share)
    profile = pl.when(commutes).then(_COMMUTER).when(works).then(_PROFESSIONAL).otherwise(_CASUAL)
    frequencies = {
        _COMMUTER: settings.commuter_trips_a_month * months,
        _PROFESSIONAL: settings.professional_trips_a_month * months,
        _CASUAL: settings.casual_trips_a_month * months,
    }
    frequency = pl.col("profile").replace_strict(frequencies, return_dtype=pl.Float64).clip(1)
    # Commuters share a pool with their neighbours, unless their zone has too few trips for one.
    has_neighbours = pl.len().over("profile", "home") >= frequencies[_COMMUTER]
    home = pl.when((pl.col("profile") == _COMMUTER) & has_neighbours).then("home").otherwise(0)
    turn = pl.int_range(pl.len()).over("pool")
    return (
        trips[random.permutation(len(trips))]
        .with_columns(profile=profile.cast(pl.Int8))
        .with_columns(pool=home.cast(pl.Int64) * len(PROFILES) + pl.col("profile"))
        .with_columns(seats=(pl.len().over("pool") / frequency).round().clip(1).cast(pl.Int32))
        # Everybody gets one trip, and the others fall at random, so frequencies vary.
        .with_columns(
            seat=pl.when(turn < pl.col("seats")).then(turn).otherwise(_any_seat(len(trips), random))
        )
        .select(
            "trip_id",
            "start",
            "end",
            "profile",
            "seats",
            customer=pl.col("pool") * 2**32 + pl.col("seat"),
        )
    )


def _any_seat(count: int, random: np.random.Generator) -> pl.Expr:
    return (pl.col("seats") * pl.Series(random.random(count))).floor().cast(pl.Int64)


def _without_clashes(trips: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Nobody is in two trips at once.

    A trip that starts before an earlier one of its customer has ended moves to another seat in
    its pool. After a few rounds, each that still clashes gets a casual customer of its own.
    """
    trips = trips.sort("trip_id")  # which is also by start
    clashing = _clashing(trips)
    for _ in range(_RESHUFFLES):
        if clashing.is_empty():
            break
        moved = clashing.select(
            "trip_id",
            customer=pl.col("customer") // 2**32 * 2**32 + _any_seat(len(clashing), random),
        )
        rows = moved["trip_id"] - trips["trip_id"][0]
        trips = trips.with_columns(trips["customer"].clone().scatter(rows, moved["customer"]))
        clashing = _clashing(trips.filter(pl.col("customer").is_in(moved["customer"].implode())))
    alone = pl.col("trip_id").is_in(clashing["trip_id"].implode())
    return trips.with_columns(
        customer=pl.when(alone).then(-pl.col("trip_id")).otherwise("customer"),
        profile=pl.when(alone).then(_CASUAL).otherwise("profile"),
    )


def _clashing(trips: pl.DataFrame) -> pl.DataFrame:
    return trips.filter(pl.col("start") < pl.col("end").cum_max().shift().over("customer"))
