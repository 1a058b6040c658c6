"""Valid trips, and the count that each rule dropped (section 4.1)."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from fareplan.demand.clock_changes import hidden_seconds_macro
from fareplan.demand.window import Span, Window, planning_window
from fareplan.errors import InputError
from fareplan.settings.source import Cleaning, Scope
from fareplan.sources.ingest import FileSummary
from fareplan.sources.zones import planning_area
from fareplan.store.database import Database
from fareplan.store.runs import SourceTraits
from fareplan.validation import Frozen

MOST_TRIPS = 60_000_000  # kept; assigning them to customers is done in memory

# In the order in which they apply; a row counts under the first that drops it.
RULES = {
    "unreadable": "Unreadable",
    "outside_window": "Starts outside the window",
    "outside_area": "Starts or ends outside the area",
    "no_zone": "Has no start zone",
    "no_duration": "Does not end after it starts",
    "stray_end_date": "Ends over a year later",
    "no_customer": "Has no customer id",
    "impossible_distance": "Impossible distance",
    "impossible_speed": "Impossible speed",
    "meter_left_running": "Meter left running",
    "repeated": "Also in another file",
}


class Extent(Frozen):
    """Where and when the kept trips are, and what kind: all that later stages need to know."""

    window: Window
    area: str
    area_zones: tuple[str, ...]
    has_customers: bool
    synthetic: bool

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
    source: SourceTraits
    warnings: tuple[str, ...]


def clean_trips(
    db: Database,
    files: Sequence[tuple[Path, FileSummary]],
    scope: Scope,
    cleaning: Cleaning,
    lookup: Path | None,
    out: Path,
) -> tuple[Extent, Funnel]:
    filled = [summary for _, summary in files if summary.rows > summary.unreadable]
    has_customers = _one_kind_of_customer(filled)
    all_tlc = all(summary.is_tlc for summary in filled)
    area, zones = planning_area(scope.area, all_tlc, lookup)

    db.attach(source_trips=[path for path, _ in files])
    db.run("daily_rows.sql")
    daily = dict(db.rows("FROM daily_rows"))
    window, missing_days, warnings = planning_window(
        daily, scope.months, scope.allow_missing_months
    )
    plausible = cleaning.rules == "plausible"
    timezone = next((summary.timezone for summary in filled if summary.timezone), None)
    days = window.days
    db.rows(
        hidden_seconds_macro(timezone if plausible else None, days[0], days[-1] + timedelta(31))
    )
    db.create("window_days", day=("DATE", days))
    db.create("area_zones", zone=("VARCHAR", zones or ()))
    db.create(
        "source_files",
        file_index=("INTEGER", range(len(files))),
        is_tlc=("BOOLEAN", [summary.is_tlc for _, summary in files]),
        assumed_speed_kmh=("DOUBLE", [summary.assumed_speed_kmh for _, summary in files]),
    )
    db.set(has_area=zones is not None, has_customers=has_customers, plausible=plausible)
    db.set(**cleaning.model_dump(exclude={"rules"}))
    db.run("judged_trips.sql", "rule_counts.sql")
    counts = dict(db.rows("FROM rule_counts"))
    _require_some(counts, area)

    db.run("valid_trips.sql", "repeated_trips.sql", "clean_trips.sql")
    db.run("clean_totals.sql", "busiest_zones.sql")
    db.save("clean_trips", out)
    ((kept, mean_km, mean_minutes),) = db.rows("FROM clean_totals")
    counts["repeated"] = counts[None] - kept
    extent = Extent(
        window=window,
        area=area,
        area_zones=zones or (),
        has_customers=has_customers,
        synthetic=any(summary.synthetic for summary in filled),
    )
    return extent, Funnel(
        rows_read=sum(summary.rows for _, summary in files),
        dropped={rule: counts.get(rule, 0) for rule in RULES},
        trips_kept=kept,
        mean_km=mean_km,
        mean_minutes=mean_minutes,
        missing_days=tuple(missing_days),
        source=SourceTraits(
            start_columns=tuple(sorted({summary.start_column for summary in filled})),
            busiest_zones=tuple(zone for (zone,) in db.rows("FROM busiest_zones")),
        ),
        warnings=(*warnings, *_worth_a_warning(counts)),
    )


def _one_kind_of_customer(files: Sequence[FileSummary]) -> bool:
    kinds = {summary.has_customers for summary in files}
    if len(kinds) > 1:
        raise InputError(
            "Some of the files have customer ids and some have none. Plan on one kind, or set "
            "'source.columns.customer' to \"\" to ignore the ids."
        )
    return True in kinds


def _require_some(counts: dict[str | None, int], area: str) -> None:
    if not counts.get(None):
        causes = "; ".join(f"{RULES[r].lower()}: {counts[r]:,}" for r in RULES if r in counts)
        remedy = (
            f"'source.area' (now {area})" if "outside_area" in counts else "'source.distance_unit'"
        )
        raise InputError(
            f"No trips are left after cleaning ({causes}). Check {remedy} and 'cleaning.rules'."
        )
    if counts[None] > MOST_TRIPS:
        raise InputError(
            f"{counts[None]:,} trips pass cleaning, and the limit is {MOST_TRIPS:,}. "
            "Plan on fewer --months or a smaller 'source.area'."
        )


def _worth_a_warning(counts: dict[str | None, int]) -> list[str]:
    sentences = {
        "unreadable": "Unreadable rows, saved in unreadable_rows.csv",
        "no_customer": "Trips left out for having no customer id",
        "repeated": "Trips that are in more than one file, and count once",
    }
    return [f"{words}: {counts[rule]:,}." for rule, words in sentences.items() if counts.get(rule)]
