"""Valid trips, and the count that each rule dropped (section 4.1)."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache, partial
from pathlib import Path

from fareplan.errors import InputError
from fareplan.files.tables import column_key
from fareplan.settings.source import Cleaning, Scope
from fareplan.sources.canonical import OPTIONAL_COLUMNS, attach_trips, or_null
from fareplan.sources.convert import TableSummary
from fareplan.sources.flags import added_up
from fareplan.sources.ingest import FileSummary
from fareplan.sources.places.zones import planning_area
from fareplan.store.database import Database
from fareplan.store.runs import SourceTraits
from fareplan.trips.clock_changes import hidden_seconds_macro
from fareplan.trips.ids import has_real_customers, unify_spellings
from fareplan.trips.losses import MUCH, RULES, loss_warnings
from fareplan.trips.partial_days import Starts
from fareplan.trips.window import Span, Window, planning_window
from fareplan.validation import Frozen

MOST_TRIPS = 60_000_000  # kept; assigning them to customers is done in memory
OTHER_BOOKINGS = "other_bookings.parquet"
# The columns of the clean trips.
_REQUIRED = "trip_id, started_at, duration_min, origin, destination, distance_km"
_DETAILS = OPTIONAL_COLUMNS.keys() - {"booking"}


class Extent(Frozen):
    """Where and when the kept trips are, and what kind: all that later stages need to know."""

    window: Window
    area: str
    area_zones: tuple[str, ...]
    has_customers: bool
    synthetic: bool
    has_times_of_day: bool = True
    has_places: bool = True
    has_vehicles: bool = False
    guessed_plan_column: str = ""  # its title, if it may as well hold something else

    @property
    def customer_spans(self) -> list[Span]:
        """The spans over which a customer is followed. A synthetic one lasts a month."""
        if self.has_customers:
            return list(self.window.spans)
        return [month for span in self.window.spans for month in span.in_months()]


class Funnel(Frozen):
    rows_read: int
    dropped: dict[str, int]
    trips_kept: int
    mean_km: float
    mean_minutes: float
    missing_days: tuple[date, ...]
    statuses: dict[str, dict[str, int]]  # by column, the values that were kept and their rows
    source: SourceTraits
    warnings: tuple[str, ...]
    distinct_ids: int = 0  # of customers
    distinct_vehicles: int = 0

    @property
    def dropped_in_words(self) -> dict[str, int]:
        return {RULES[rule]: rows for rule, rows in self.dropped.items() if rows}


def clean_trips(
    db: Database,
    files: Sequence[tuple[Path, FileSummary]],
    scope: Scope,
    cleaning: Cleaning,
    lookup: Path | None,
    out: Path,
) -> tuple[Extent, Funnel]:
    """Write the trips to `out`, and beside it OTHER_BOOKINGS, which is empty without car ids."""
    tables = {
        (file_index, table_index): table
        for file_index, (_, summary) in enumerate(files)
        for table_index, table in enumerate(summary.tables)
    }
    filled = [table for table in tables.values() if table.usable]
    all_tlc = bool(filled) and all(table.zone_kind == "tlc" for table in filled)
    area, zones = planning_area(scope.area, all_tlc, lookup)

    stored = attach_trips(db, "source_trips", [path for path, _ in files])
    db.set(details=[name for name in stored if name in _DETAILS])
    db.run("daily_rows.sql")
    daily = dict(db.rows("FROM daily_rows"))
    if not daily and any(table.rows for table in tables.values()):
        _require_some(
            dict(db.rows("SELECT excluded_by, count(*) FROM source_trips GROUP BY ALL")), area
        )
    window, missing_days, warnings = planning_window(
        daily, scope.months, scope.allow_missing_months, cache(partial(_starts, db))
    )
    plausible = cleaning.rules == "plausible"
    timezone = next((summary.timezone for summary in filled if summary.timezone), None)
    days = window.days
    db.rows(
        hidden_seconds_macro(timezone if plausible else None, days[0], days[-1] + timedelta(31))
    )
    db.rows(_window_macro(window))
    area_zones, respellings = unify_spellings(db, filled, zones or ())
    db.create("area_zones", zone=("VARCHAR", area_zones))
    has_customers, about_ids = has_real_customers(db, filled)
    _load_tables(db, tables)
    db.set(has_area=zones is not None, has_customers=has_customers, plausible=plausible)
    db.set(**cleaning.model_dump(exclude={"rules"}))
    db.run("judged_trips.sql", "rule_counts.sql")
    by_rule = db.rows("FROM rule_counts")
    counts = {rule: rows for rule, rows, _ in by_rule}
    minutes = {rule: rented for rule, _, rented in by_rule}
    rows_read = sum(table.rows for table in tables.values())
    if left_out := rows_read - sum(counts.values()):
        counts["outside_area"] = counts.get("outside_area", 0) + left_out
    _require_some(counts, area)

    db.run("valid_trips.sql")
    _find_repeated_trips(db, filled)
    db.run("numbered_trips.sql")
    # The numbering passes the rows on one thread, so here the bytes do not vary either.
    db.save_quickly(f"(SELECT {_REQUIRED}, {or_null(_DETAILS, stored)} FROM numbered_trips)", out)
    db.attach(clean_trips=out)
    vehicles = _save_other_bookings(db, stored, out.with_name(OTHER_BOOKINGS))
    db.run("clean_totals.sql", "busiest_zones.sql")
    ((kept, distinct_ids, mean_km, mean_minutes),) = db.rows("FROM clean_totals")
    counts["repeated"] = counts[None] - kept
    minutes["repeated"] = minutes[None] - kept * mean_minutes if counts["repeated"] else 0
    counts[None], minutes[None] = kept, kept * mean_minutes
    guessed = [title for table in filled if table.guesses_plan for title in table.titles("plan")]
    extent = Extent(
        window=window,
        area=area,
        area_zones=tuple(area_zones),
        has_customers=has_customers,
        synthetic=any(summary.synthetic for summary in filled),
        has_times_of_day=any(summary.has_times_of_day for summary in filled),
        has_places=any(summary.has_places for summary in filled),
        has_vehicles=bool(vehicles),
        guessed_plan_column=min(guessed, default=""),
    )
    warnings += [*respellings, *about_ids, *_estimated_distances(db, filled)]
    warnings += loss_warnings(counts, minutes, _asked_for(scope, extent.synthetic))
    return extent, Funnel(
        rows_read=rows_read,
        dropped={rule: counts.get(rule, 0) for rule in RULES},
        trips_kept=kept,
        mean_km=mean_km,
        mean_minutes=mean_minutes,
        missing_days=tuple(missing_days),
        statuses=_kept_statuses(filled),
        source=SourceTraits(
            start_columns=tuple(sorted({column_key(c) for t in filled for c in t.titles("start")})),
            busiest_zones=tuple(zone for (zone,) in db.rows("FROM busiest_zones")),
        ),
        warnings=tuple(warnings),
        distinct_ids=distinct_ids,
        distinct_vehicles=vehicles,
    )


def _save_other_bookings(db: Database, stored: Sequence[str], out: Path) -> int:
    """Returns how many cars the trips name."""
    counting = "SELECT count(DISTINCT vehicle) FROM clean_trips"
    if "vehicle" not in stored or not (vehicles := db.rows(counting)[0][0]):
        out.touch()
        return 0
    db.run("other_bookings.sql")
    db.save("other_bookings", out)
    return int(vehicles)


def _starts(db: Database) -> Starts:
    db.run("timed_starts.sql")
    starts: dict[date, dict[int, int]] = defaultdict(dict)
    for day, minute, rows in db.rows("FROM timed_starts"):
        starts[day][minute] = rows
    return starts


def _window_macro(window: Window) -> str:
    spans = (
        f"(started >= '{span.first}' AND started < '{span.last + timedelta(1)}')"
        for span in window.spans
    )
    return f"CREATE MACRO is_in_the_window(started) AS {' OR '.join(spans)}"


def _load_tables(db: Database, tables: dict[tuple[int, int], TableSummary]) -> None:
    """Ranked by the precision of their times, so that of a repeated trip the finest copy stays."""
    ranked = sorted(
        tables.items(), key=lambda item: (item[1].start_step_seconds, item[1].duration_step_seconds)
    )
    db.create(
        "source_tables",
        table_rank=("INTEGER", range(len(ranked))),
        file_index=("INTEGER", [file_index for (file_index, _), _ in ranked]),
        table_index=("INTEGER", [table_index for (_, table_index), _ in ranked]),
        is_tlc=("BOOLEAN", [table.is_tlc for _, table in ranked]),
        assumed_speed_kmh=("DOUBLE", [table.assumed_speed_kmh for _, table in ranked]),
        start_step=("DOUBLE", [table.start_step_seconds for _, table in ranked]),
        duration_step=("DOUBLE", [table.duration_step_seconds for _, table in ranked]),
        distance_step=("DOUBLE", [table.distance_step_km for _, table in ranked]),
    )


def _find_repeated_trips(db: Database, tables: Sequence[TableSummary]) -> None:
    """The table `repeated_trips`: the rows of `valid_trips` that another table has too."""
    if len(tables) < 2:
        db.rows("CREATE TABLE repeated_trips (row_id BIGINT)")
        return
    db.set(coarsest_step=max(table.start_step_seconds for table in tables))
    db.run("alike_trips.sql")
    db.rows("CREATE TABLE matched_trips AS FROM alike_trips LIMIT 0")
    matched = -1
    while matched < (matched := db.rows("SELECT count(*) FROM matched_trips")[0][0]):
        db.run("matched_trips.sql")
    db.run("repeated_trips.sql")


def _kept_statuses(tables: Sequence[TableSummary]) -> dict[str, dict[str, int]]:
    totals = added_up(table.statuses for table in tables)
    return {
        title: dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))
        for title, counts in sorted(totals.items())
    }


def _require_some(counts: dict[str | None, int], area: str) -> None:
    if not counts.get(None):
        causes = "; ".join(f"{RULES[r].lower()}: {counts[r]:,}" for r in RULES if r in counts)
        remedies = {
            "source_keep": "'source.keep'",
            "source_drop": "'source.drop'",
            "cancelled": "'source.columns.status'",
            "outside_area": f"'source.area' (now {area})",
            "no_zone": "'source.columns.origin', 'source.zone_shapes'",
        }
        remedy = (
            ", ".join(key for rule, key in remedies.items() if rule in counts)
            or "'source.distance_unit'"
        )
        raise InputError(
            f"No trips are left after cleaning ({causes}). Check {remedy} and 'cleaning.rules'."
        )
    if counts[None] > MOST_TRIPS:
        raise InputError(
            f"{counts[None]:,} trips pass cleaning, and the limit is {MOST_TRIPS:,}. "
            "Plan on fewer --months or a smaller 'source.area'."
        )


def _asked_for(scope: Scope, synthetic: bool) -> list[str]:
    """The rules that drop only what the settings leave out."""
    is_asked = {"outside_window": scope.months, "outside_area": scope.area or synthetic}
    return ["source_keep", "source_drop", *(rule for rule, asked in is_asked.items() if asked)]


def _estimated_distances(db: Database, tables: Sequence[TableSummary]) -> list[str]:
    if all(table.assumed_speed_kmh is None for table in tables):
        return []
    ((trips, share),) = db.rows(
        "SELECT count(*), sum(distance_km) / (SELECT sum(distance_km) FROM valid_trips) "
        "FROM valid_trips INNER JOIN source_tables USING (table_rank) "
        "WHERE assumed_speed_kmh IS NOT NULL AND duration_min > 1440"
    )
    if not trips or share <= MUCH:
        return []
    return [
        f"Rentals of over a day: {trips:,}. At 'source.assumed_speed_kmh' they make {share:.0%} of "
        "all km, which is too much if the vehicles stood still. Export the distances if you can."
    ]
