"""Small station-based operators, whose requests are booked into each car's calendar."""

import tempfile
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.fit.terms import with_rules
from fareplan.calibrated.fleet.census import count_fleet
from fareplan.calibrated.model.priced_table import Priced
from fareplan.pricing.solving.rules import Rules
from fareplan.settings.fleet import FleetRules
from fareplan.settings.pricing import Aim, TiedPrices
from fareplan.trips.cleaning import Extent
from fareplan.trips.window import Span, Window
from support.library import calibrated, empty_database

FIRST, LAST = date(2025, 1, 1), date(2025, 3, 31)
# Each station's cars, and its requests a day.
TOWN = {"Mill": (1, 2.5), "Park": (2, 3), "Quay": (3, 1)}
SETTINGS = """
model.kind = "calibrated"
menu.flat_minute_fee = true
costs = { fuel_per_km = 0.1, vehicle_per_month = 250, per_member = 1 }
[[current_plans]]
name = "Go"
hour_fee = 4
day_cap = 40
km_fee = 0.3
[[current_plans]]
name = "Plus"
registration_fee = 10
hour_fee = 3
km_fee = 0.25
"""
# With these no time goes into a search.
HELD = ("rules.max_price_change_percent=0", "rules.max_loss_percent=100")
_FOLDER = tempfile.TemporaryDirectory()


def calendar(stations=TOWN, first=FIRST, last=LAST, members=60, seed=0):
    """The bookings that found a car, as an export. A car's plate is like XY-MILL-1."""
    random, rows, days = np.random.default_rng(seed), [], (last - first).days + 1
    for station, (cars, a_day) in stations.items():
        count = round(a_day * days)
        start = 1440 * random.integers(days, size=count) + 15 * random.integers(28, 84, count)
        length = 15 * np.ceil(random.lognormal(2.2, 0.8, count)).astype(int)
        made = start - np.ceil(length * random.lognormal(1.1, 1, count)).astype(int)
        is_held = np.zeros((cars, (start + length).max() // 15), bool)
        for r in np.argsort(made):
            wanted = slice(start[r] // 15, (start[r] + length[r]) // 15)
            if len(free := np.flatnonzero(~is_held[:, wanted].any(axis=1))):
                is_held[car := random.choice(free), wanted] = True
                who, plate = int(members * random.random() ** 1.5), f"XY-{station}-{car + 1}"
                moments = (made[r], start[r], start[r] + length[r])
                rows.append(
                    (
                        f"member-{who}",
                        "Plus" if (who < members / 3 and who % 4) or who % 7 == 6 else "Go",
                        plate.upper(),
                        station,
                        *(at(first) + timedelta(minutes=int(each)) for each in moments),
                        round(length[r] ** 0.6 * random.uniform(0.6, 1.8), 1),
                    )
                )
    columns = "customer_id plan vehicle_id station created_at start_time end_time distance_km"
    return pl.DataFrame(rows, columns.split(), orient="row").sort("start_time", "vehicle_id")


town = cache(calendar)


def at(day):
    return datetime(day.year, day.month, day.day)


def since(month, day=1):
    return pl.col("start_time") >= datetime(2025, month, day)


def on_car(*plates):
    return pl.col("vehicle_id").is_in([f"XY-{plate}" for plate in plates])


def where(condition, **values):
    """For `with_columns`: these values in the rows that meet the condition."""
    return [
        pl.when(condition).then(x if isinstance(x, pl.Expr) else pl.lit(x)).otherwise(c).alias(c)
        for c, x in values.items()
    ]


def saved(folder, log, name="bookings.csv"):
    log.write_csv(folder / name, datetime_format="%Y-%m-%d %H:%M:%S")
    return folder / name


def settings_file(folder):
    (folder / "fareplan.toml").write_text(SETTINGS)
    return folder / "fareplan.toml"


def counted(log, spans=((FIRST, LAST),), listed=None, order=None):
    """The stage `fleet` alone, on trips that need no cleaning. `pools` are by their stations."""

    def minutes(later, earlier):
        return (pl.col(later) - pl.col(earlier)).dt.total_minutes().cast(pl.Float64)

    trips = log.sort("start_time").select(
        trip_id=pl.int_range(1, pl.len() + 1),
        started_at="start_time",
        duration_min=minutes("end_time", "start_time"),
        origin="station",
        customer="customer_id",
        vehicle="vehicle_id",
        vehicle_class="class" if "class" in log.columns else pl.lit(None, pl.String),
        created_before_min=minutes("start_time", "created_at"),
        **dict.fromkeys(("amount", "booked_before_min", "booked_after_min"), pl.lit(None, float)),
    )
    window = [Span(first=a, last=b, months=round((b - a).days / 30.4, 1)) for a, b in spans]
    extent = Extent.model_construct(
        window=Window(spans=window), has_customers=True, has_vehicles=True
    )
    with empty_database(Path(_FOLDER.name)) as db:
        trips.write_parquet(file := db.scratch / "trips.parquet")
        db.attach(clean_trips=file)
        db.view("other_bookings", "SELECT *, false AS is_left_out FROM clean_trips LIMIT 0")
        census = count_fleet(db, extent, None, listed, order, out := db.scratch / "pooled.parquet")
        weeks = pl.read_parquet(out) if out.stat().st_size else None
    pools = census.fleet.pools if census.fleet else ()
    by_name = {" ".join(filter(None, (p.name, p.vehicle_class))): p for p in pools}
    return SimpleNamespace(**dict(census), pools=by_name, trips=weeks)


def planned(folder, log, *overrides):
    """The calibrated stages on this log, under SETTINGS."""
    return calibrated(folder, saved(folder, log), *overrides, config=settings_file(folder))


@cache
def _town_as_fitted():
    return planned(Path(_FOLDER.name), town(), *HELD).instance


def town_market(today=None, goal="profit", rules=None, fleet=None, costs=None, **terms):
    """The town as the search is given it. Its members keep the choice that was fitted."""
    fitted = _town_as_fitted()
    today, costs = today or fitted.current_plans, fitted.terms.costs.model_copy(update=costs or {})
    terms |= {"current_plans": today, "costs": costs, "fleet_rules": FleetRules(**fleet or {})}
    instance = CalibratedInstance(
        fitted.terms.model_copy(update=terms), fitted.members, Priced.of(today, fitted.members)
    )
    flat = TiedPrices(flat_minute_fee=True)
    return with_rules(instance, Rules(**rules or {}), flat, Aim(goal=goal))
