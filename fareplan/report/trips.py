"""The trips of a run in words and tables: their periods and areas, cleaning and checks."""

from collections.abc import Sequence

from fareplan.report import formats
from fareplan.report.formats import Table, counted
from fareplan.report.record import RunRecord
from fareplan.report.status_table import status_table
from fareplan.settings.demand import DAYS, Periods
from fareplan.trips.checks import CheckResult
from fareplan.trips.cleaning import Funnel

_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
DAY_NAMES = dict(zip(DAYS, _DAY_NAMES, strict=True))


def peak_in_words(periods: Periods) -> str:
    named = {frozenset(DAYS): "every day", frozenset(DAYS[:5]): "on weekdays"}
    windows = [
        f"{window.start} to {window.end}{' the next day' if window.end <= window.start else ''} "
        + named.get(
            frozenset(window.days), f"on {', '.join(DAY_NAMES[d] + 's' for d in window.days)}"
        )
        for window in periods.peak
    ]
    return ", and ".join(windows) or "never"


def high_area_in_words(record: RunRecord, most_named: int) -> str:
    zones = record.classification.zones
    names = [record.zone_name(zone.id) for zone in zones if zone.is_high]
    unnamed = len(names) - most_named
    more = f", and {unnamed:,} more (see zones.csv)" if unnamed > 0 else ""
    listed = f": {', '.join(names[:most_named])}{more}" if names else ""
    return f"{len(names):,} of {counted(len(zones), 'zone')}{listed}"


def funnel_table(funnel: Funnel) -> Table:
    return formats.funnel_table(funnel.rows_read, funnel.dropped_in_words, funnel.trips_kept)


def kept_statuses_table(funnel: Funnel) -> Table | None:
    return status_table(funnel.statuses) if funnel.statuses else None


def checks_table(results: Sequence[CheckResult]) -> Table:
    rows = tuple((r.name.replace("_", " ").capitalize(), r.outcome, r.finding) for r in results)
    return Table("Data checks", ("Check", "Result", "Finding"), rows, labels=3)
