"""Both sides of each cleaning rule's threshold, on rows that are already in the canonical shape."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import polars as pl
import pytest

from fareplan.settings.source import Cleaning, Scope
from fareplan.sources.convert import TableSummary
from fareplan.sources.ingest import FileSummary
from fareplan.store.database import database
from fareplan.trips.cleaning import clean_trips
from fareplan.trips.losses import loss_warnings

NOON, DAY = datetime(2025, 2, 10, 12), 86_400
TEXTS = ("excluded_by", "origin", "destination", "customer", "booking", "plan")
NUMBERS = ("exact_seconds", "distance_km", "amount")
SCHEMA = (
    dict.fromkeys(TEXTS, pl.String)
    | dict.fromkeys(NUMBERS, pl.Float64)
    | {"table_index": pl.Int32, "started_at": pl.Datetime, "ended_at": pl.Datetime}
)


def trip(start=NOON, seconds=600, km=2, **changes):
    times = {"started_at": start, "ended_at": start + timedelta(seconds=seconds)}
    return times | {"distance_km": km, "origin": "97", "destination": "181"} | changes


def summary(rows, **changes):
    fields = {name: False for name, f in TableSummary.model_fields.items() if f.annotation is bool}
    fields |= {"member": "", "rows": len(rows), "usable": len(rows), "unreadable": 0}
    fields |= {"zone_kind": "tlc", "statuses": {}, "columns": (), "warnings": ()}
    fields |= {"start_step_seconds": 1, "duration_step_seconds": 1, "distance_step_km": 0.01}
    return TableSummary(**fields | {"assumed_speed_kmh": None, "timezone": None} | changes)


def cleaned(folder, *tables, area="all"):
    """Each table is its rows and its traits. One more gives each day of February a trip."""
    month = [trip(datetime(2025, 2, day, 3), customer="regular") for day in range(1, 29)]
    traits = {"has_customers": tables[0][1].get("has_customers", False)}
    tables = [*tables, (month, traits)]
    rows = [row | {"table_index": n} for n, (own, _) in enumerate(tables) for row in own]
    pl.DataFrame(rows, schema=SCHEMA).write_parquet(folder / "in.parquet")
    file = FileSummary(tables=[summary(own, **traits) for own, traits in tables])
    scope, out = Scope(months="2025-02", area=area), folder / "out.parquet"
    with database(folder, threads=1) as db:
        _, funnel = clean_trips(db, [(folder / "in.parquet", file)], scope, Cleaning(), None, out)
        rules = dict(db.rows("SELECT plan, rule FROM judged_trips"))
    return SimpleNamespace(funnel=funnel, rules=rules, trips=pl.read_parquet(out))


# A trip, and the rule that drops it from a log of rentals and from a taxi file.
EDGES = {
    "first second": (trip(datetime(2025, 2, 1)), None, None),
    "a second early": (trip(datetime(2025, 1, 31, 23, 59, 59)), *["outside_window"] * 2),
    "last second": (trip(datetime(2025, 2, 28, 23, 59, 59)), None, None),
    "a second late": (trip(datetime(2025, 3, 1)), *["outside_window"] * 2),
    "cancelled": (trip(excluded_by="cancelled", origin="4"), "cancelled", "cancelled"),
    "ends outside": (trip(destination="4"), "outside_area", "outside_area"),
    "ends nowhere": (trip(destination=None), None, "outside_area"),
    "no time": (trip(seconds=0), "no_duration", "no_duration"),
    "one second": (trip(seconds=1, km=0.01), None, None),
    "a stated duration": (trip(seconds=0, exact_seconds=600), None, None),
    "366 days": (trip(seconds=366 * DAY), None, "meter_left_running"),
    "over 366 days": (trip(seconds=366 * DAY + 1), "stray_end_date", "stray_end_date"),
    "below 0 km": (trip(km=-0.001), "impossible_distance", "impossible_distance"),
    "0 km": (trip(km=0), None, "impossible_distance"),
    "3000 km": (trip(seconds=2 * DAY, km=3000), None, "meter_left_running"),
    "over 3000 km": (trip(seconds=2 * DAY, km=3000.001), *["impossible_distance"] * 2),
    "150 km/h": (trip(seconds=2400, km=100), None, None),
    "over 150 km/h": (trip(seconds=2400, km=100.001), "impossible_speed", "impossible_speed"),
    "180 minutes": (trip(seconds=10_800), None, None),
    "over 180 minutes": (trip(seconds=10_801), None, "meter_left_running"),
}


def test_each_rule_at_its_threshold(tmp_path):
    def table(is_tlc):
        rows = [row | {"plan": f"{name}, {is_tlc}"} for name, (row, *_) in EDGES.items()]
        return rows, {"is_tlc": is_tlc}

    run = cleaned(tmp_path, table(False), table(True), ([trip(origin="4")], {}), area="Brooklyn")
    found = {name: (run.rules[f"{name}, False"], run.rules[f"{name}, True"]) for name in EDGES}
    assert found == {name: tuple(rules) for name, (_, *rules) in EDGES.items()}
    assert run.funnel.dropped["outside_area"] == 4
    assert run.funnel.trips_kept + sum(run.funnel.dropped.values()) == 28 + 2 * len(EDGES) + 1


def test_estimated_km_are_never_impossible_and_long_rentals_get_a_warning(tmp_path):
    rows = [trip(seconds=s, km=None, customer="a") for s in (DAY, DAY + 360, 20 * DAY)]
    rows += [trip(km=None, origin=None, customer="a"), trip(km=None)]
    run = cleaned(tmp_path, (rows, {"assumed_speed_kmh": 10, "has_customers": True}))
    funnel = run.funnel
    assert run.trips.filter(customer="a")["distance_km"].to_list() == [240, 241, 4800]
    assert {rule for rule, n in funnel.dropped.items() if n} == {"no_zone", "no_customer"}
    assert (funnel.mean_km, funnel.mean_minutes) == pytest.approx((5337 / 31, 31_966 / 31))
    assert "Rentals of over a day: 2. At 'source.assumed_speed_kmh' they make 94%" in " ".join(
        funnel.warnings
    )


def test_a_rental_may_run_past_the_window_and_over_a_clock_change(tmp_path):
    """New York's clocks went forward on 9 March."""
    rental = trip(datetime(2025, 2, 28, 12), seconds=10 * DAY, origin="away")
    run = cleaned(tmp_path, ([rental], {"timezone": "America/New_York"}))
    assert run.trips.filter(origin="away")["duration_min"].to_list() == [10 * 1440 - 60]


def test_an_end_that_cannot_be_believed_adds_no_rented_time(tmp_path):
    kept = [trip(NOON + timedelta(minutes=minute)) for minute in range(70)]
    run = cleaned(tmp_path, ([*kept, trip(seconds=400 * DAY), trip(seconds=-DAY)], {}))
    assert (run.funnel.dropped["stray_end_date"], run.funnel.dropped["no_duration"]) == (1, 1)
    assert run.funnel.warnings == ()


def at(*minutes, **changes):
    return [trip(NOON + timedelta(minutes=minute), **changes) for minute in minutes]


FIVE, BY_THE_MINUTE = at(0, 10, 20, 30, 40), {"start_step_seconds": 60, "distance_step_km": 0.1}
LATE = NOON + timedelta(seconds=59)
# Two tables, the traits of the second, and how many of their trips are the same ones.
OVERLAPS = {
    "half": (FIVE + at(*range(1, 6)), FIVE + at(*range(11, 16)), {}, 5),
    "under half": (FIVE + at(*range(1, 7)), FIVE + at(*range(11, 17)), {}, 0),
    "all of the smaller": (FIVE + at(*range(1, 9)), FIVE, {}, 5),
    "five within": (FIVE + at(-9, 50), FIVE, {}, 5),
    "four within": (FIVE[:4] + at(-9, 50), FIVE[:4], {}, 0),
    "four at the seam": (at(-9) + FIVE[:4], FIVE[:4] + at(50), {}, 4),
    "all of one's at the seam": (at(-9) + FIVE[:4], FIVE[:4] + at(2, 50), {}, 4),
    "four of five": (at(-9, 1) + FIVE[:4], FIVE[:4] + at(2, 50), {}, 0),
    "one booking": (at(-9, 9) + at(0, booking="b"), at(0, booking="b", seconds=900), {}, 1),
    "twins and one copy": (at(0), at(0, 0), {}, 1),
    "one copy and twins": (at(0, 0), at(0), {}, 1),
    "another end": (at(0), at(0, destination="61"), {}, 0),
    "no end": (at(0), at(0, destination=None), {}, 1),
    "5 s longer": (at(0), at(0, seconds=605), {}, 1),
    "7 s longer": (at(0), at(0, seconds=607), {}, 0),
    "a second apart": (at(0), at(1 / 60), {}, 0),
    "within the minute": ([trip(LATE)], at(0, km=2.1), BY_THE_MINUTE, 1),
    "a minute apart": (at(1), at(0), BY_THE_MINUTE, 0),
    "another distance": ([trip(LATE)], at(0, km=2.11), BY_THE_MINUTE, 0),
}


def test_which_trips_of_two_tables_count_once(tmp_path):
    tables = [
        ([row | {"origin": name} for row in rows], traits)
        for name, (first, second, coarser, _) in OVERLAPS.items()
        for rows, traits in ((second, coarser), (first, {}))
    ]
    kept = cleaned(tmp_path, *tables).trips
    assert {
        name: len(first + second) - len(kept.filter(origin=name))
        for name, (first, second, *_) in OVERLAPS.items()
    } == {name: same for name, (*_, same) in OVERLAPS.items()}
    assert kept.filter(origin="within the minute")["started_at"].to_list() == [LATE]


@pytest.mark.parametrize(("customer", "repeated"), [("a", 5), ("b", 0)])
def test_the_same_trips_by_another_customer_are_other_trips(tmp_path, customer, repeated):
    tables = (
        ([row | {"customer": who} for row in FIVE], {"has_customers": True})
        for who in ("a", customer)
    )
    assert cleaned(tmp_path, *tables).funnel.dropped["repeated"] == repeated


@pytest.mark.parametrize(
    ("rule", "rows", "minutes", "words"),
    [
        ("no_zone", 20, 20, None),
        ("no_zone", 21, 0, "21. That is 2.1% of 1,000 rows. Name a fuller"),
        ("no_zone", 1, 21, "0.1% of 1,000 rows, and 2.1% of the rented time."),
        ("outside_area", 20, 500, None),
        ("outside_area", 21, 500, "2.1% of 1,000 rows. To plan"),
        ("no_customer", 1, 1, "no customer id: 1."),
        ("unreadable", 1, 0, "unreadable_rows.csv: 1."),
        ("repeated", 1, 1, "count once: 1."),
    ],
)
def test_a_loss_of_over_two_percent_of_what_was_asked_for_is_told(rule, rows, minutes, words):
    counts = ({None: 1000 - lost, rule: lost, "source_drop": 9000} for lost in (rows, minutes))
    found = list(loss_warnings(*counts, asked_for=["source_drop"]))
    assert [words in warning for warning in found] == [True] * bool(words)


def test_rows_outside_the_area_cannot_hide_a_fault():
    counts = {None: 90, "no_zone": 10, "outside_area": 9900}
    outside, fault = loss_warnings(counts, counts, asked_for=[])
    assert "99.0% of 10,000 rows" in outside
    assert "10.0% of 100 rows" in fault
