"""A customer for each trip (section 4.3): the log's own, or synthetic ones.

The paper's procedure is in a supplement that is not available, so the one here is our assumption.
Trips arrive in the order that cleaning gave them, so the result depends only on the seed.
"""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fareplan.files.frames import save_parquet
from fareplan.settings.demand import Assignment
from fareplan.trips.cleaning import Extent
from fareplan.trips.window import Span

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

PROFILES = ("commuter", "professional", "casual")
_COMMUTER, _PROFESSIONAL, _CASUAL = range(3)
_RESHUFFLES = 8
_HOUR_MS, _DAY_MS = 3_600_000, 86_400_000
_THURSDAY = 3  # the weekday on which the epoch began, counted from Monday


def assign_customers(trips: Path, extent: Extent, settings: Assignment, out: Path) -> None:
    """Write trip_id, customer_id (from 1) and profile; real customers have no profile."""
    table = pl.scan_parquet(trips, glob=False, hive_partitioning=False)
    if extent.has_customers:
        customers = _ranks(table.select("customer").collect().to_series()).cast(pl.Int32) + 1
        assigned = pl.DataFrame({"customer_id": customers}).with_columns(
            profile=pl.lit(None, pl.String)
        )
    else:
        assigned = synthetic_customers(table, extent, settings)
    trip_id = pl.int_range(1, pl.len() + 1, dtype=pl.Int32).alias("trip_id")
    save_parquet(assigned.select(trip_id, "customer_id", "profile"), out)


def synthetic_customers(trips: pl.LazyFrame, extent: Extent, settings: Assignment) -> pl.DataFrame:
    """Each month gets customers of its own, and within it each plan that the trips name.

    The trips do not say who comes back. Dealing every month to the same people would average
    their habits out, and a longer window would then change the segments.
    """
    plans = trips.select(pl.col("plan").unique().sort()).collect().to_series()
    groups, customers, names = [], 0, pl.Series(PROFILES, dtype=pl.Enum(PROFILES))
    for span, plan in product(extent.customer_spans, plans):
        on_the_plan = trips.filter(pl.col("plan").eq_missing(plan)) if len(plans) > 1 else trips
        month = _Month.read(on_the_plan, span)
        if len(month.start):
            random = np.random.default_rng(settings.seed)
            customer, profile = _without_clashes(
                month, _deal(month, span.months, settings, random), random
            )
            rank = np.cumsum(np.bincount(customer) > 0, dtype=np.int32) + np.int32(customers)
            dealt = {"customer_id": rank[customer], "profile": names.gather(profile)}
            groups.append(pl.DataFrame({"trip_id": month.trip_id, **dealt}))
            customers = int(rank[-1])
    assigned = pl.concat(groups)
    return (assigned.sort("trip_id") if len(plans) > 1 else assigned).drop("trip_id")


@dataclass(frozen=True)
class _Month:
    """Its trips, by their start. Times are in milliseconds."""

    trip_id: pl.Series
    start: Integers
    end: Integers
    rush_hour: Mask
    working_day: Mask
    home: Integers  # of a commuter: the start of a morning trip, and the end of an evening one

    @classmethod
    def read(cls, trips: pl.LazyFrame, span: Span) -> "_Month":
        started, first = pl.col("started_at"), datetime.combine(span.first, time())
        after = datetime.combine(span.last + timedelta(1), time())
        home = (
            pl.when(started.dt.hour() < 12)
            .then("origin")
            .otherwise(pl.coalesce("destination", "origin"))
        )
        month = (
            trips.filter(started >= first, started < after)
            .select(
                "trip_id",
                start=started.dt.epoch("ms"),
                length=(pl.col("duration_min") * 60_000).round().cast(pl.Int64),
                home=home,
            )
            .collect()
        )
        start = month["start"].to_numpy()
        hour, on_a_weekday = start // _HOUR_MS % 24, (start // _DAY_MS + _THURSDAY) % 7 < 5
        working_day = on_a_weekday & (hour >= 6) & (hour < 20)
        rush_hour = working_day & ((hour < 10) | (hour >= 16))
        homes = _ranks(month["home"]).cast(pl.Int64).to_numpy() + 1
        end = start + month["length"].to_numpy()
        return cls(month["trip_id"], start, end, rush_hour, working_day, homes)


@dataclass(frozen=True)
class _Dealt:
    """Each trip's pool of customers, and its seat in it."""

    pool: Integers
    seat: Integers
    seats: Integers  # of each pool


def _ranks(texts: pl.Series) -> pl.Series:
    """Of each text among the distinct ones, from 0. Only those are sorted."""
    return texts.cast(pl.Enum(texts.unique().sort())).to_physical()


def _deal(
    month: _Month, months: float, settings: Assignment, random: np.random.Generator
) -> _Dealt:
    count = len(month.start)
    order = random.permutation(count)

    def first(eligible: Mask, share: float) -> Mask:
        chosen = np.zeros(count, bool)
        chosen[np.flatnonzero(eligible)[: round(share * count)]] = True
        return chosen

    commutes = first(month.rush_hour[order], settings.commuter_share)
    works = first(month.working_day[order] & ~commutes, settings.professional_share)
    frequencies = months * np.array(
        [
            settings.commuter_trips_a_month,
            settings.professional_trips_a_month,
            settings.casual_trips_a_month,
        ]
    )
    # Commuters share a pool with their neighbours, unless their zone has too few trips for one.
    homes = month.home[order[commutes]]
    has_neighbours = np.bincount(homes)[homes] >= frequencies[_COMMUTER]
    pool = np.where(works, _PROFESSIONAL, _CASUAL)
    pool[commutes] = homes * has_neighbours * len(PROFILES) + _COMMUTER
    sizes = np.bincount(pool)
    frequency = np.maximum(frequencies, 1)[np.arange(len(sizes)) % len(PROFILES)]
    seats = np.maximum(np.rint(sizes / frequency), sizes > 0).astype(np.int64)

    # Everybody gets one trip, and the others fall at random, so frequencies vary.
    seat = _any_seat(seats[pool], random)
    by_pool = np.argsort(pool.astype(np.min_scalar_type(len(sizes))), kind="stable")
    turn = np.arange(seats.sum()) - np.repeat(np.cumsum(seats) - seats, seats)
    seat[by_pool[np.repeat(np.cumsum(sizes) - sizes, seats) + turn]] = turn
    dealt = _Dealt(np.empty_like(pool), np.empty_like(seat), seats)
    dealt.pool[order], dealt.seat[order] = pool, seat
    return dealt


def _any_seat(seats: Integers, random: np.random.Generator) -> Integers:
    return (seats * random.random(len(seats))).astype(np.int64)


def _without_clashes(
    month: _Month, dealt: _Dealt, random: np.random.Generator
) -> tuple[Integers, Integers]:
    """Each trip's customer and profile, so that nobody is in two trips at once.

    A trip that starts before an earlier one of its customer has ended moves to another seat in
    its pool. After a few rounds, each that still clashes gets a casual customer of its own.
    """
    first_seat = np.cumsum(dealt.seats) - dealt.seats
    customer = first_seat[dealt.pool] + dealt.seat
    clashing = _clashing(month, customer, np.arange(len(customer)))
    for _ in range(_RESHUFFLES):
        if not len(clashing):
            break
        pools = dealt.pool[clashing]
        customer[clashing] = first_seat[pools] + _any_seat(dealt.seats[pools], random)
        has_a_new_trip = np.zeros(dealt.seats.sum(), bool)
        has_a_new_trip[customer[clashing]] = True
        clashing = _clashing(month, customer, np.flatnonzero(has_a_new_trip[customer]))
    profile = dealt.pool % len(PROFILES)
    customer += len(clashing)
    customer[clashing], profile[clashing] = np.arange(len(clashing))[::-1], _CASUAL
    return customer, profile


def _clashing(month: _Month, customer: Integers, among: Integers) -> Integers:
    """In ascending order."""
    keys = np.sort(customer[among] << 32 | among)
    trips = keys & (2**32 - 1)
    # Each customer's times come after all those of the customer before.
    apart = (keys >> 32) * (month.end.max() - month.start[0] + 1)
    busy_until = np.maximum.accumulate(month.end[trips] + apart)
    return np.sort(trips[1:][(month.start[trips] + apart)[1:] < busy_until[:-1]])
