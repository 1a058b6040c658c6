"""The trips of a run in words and tables: their periods and areas, cleaning and checks."""

from collections.abc import Mapping, Sequence

from fareplan.report.formats import Table, count, counted, percent
from fareplan.report.record import RunRecord
from fareplan.settings.demand import DAYS, Periods
from fareplan.trips.checks import CheckResult
from fareplan.trips.cleaning import Funnel

_MOST_LISTED = 20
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
    steps = [
        ("Rows read", funnel.rows_read),
        *((why, -rows) for why, rows in funnel.dropped_in_words.items()),
        ("Trips kept", funnel.trips_kept),
    ]
    rows = tuple((name, count(n), percent(abs(n) / funnel.rows_read, 2)) for name, n in steps)
    note = "A row counts under the first rule that drops it."
    return Table("Cleaning", ("", "Rows", "Share"), rows, note)


def status_table(statuses: Mapping[str, Mapping[str, int]]) -> Table:
    """`statuses` has, for each column, its values with their rows, the commonest first."""
    rows = []
    for title, counts in statuses.items():
        listed = [(value or "(empty)", number) for value, number in counts.items()]
        if others := listed[_MOST_LISTED:]:
            listed[_MOST_LISTED:] = [("(other values)", sum(number for _, number in others))]
        rows += [("" if k else title, value, count(n)) for k, (value, n) in enumerate(listed)]
    note = (
        "These rows count as trips, unless another rule drops them. If a value is no trip, leave "
        "it out with 'source.drop'."
    )
    return Table(
        "Statuses that were kept", ("Column", "Value", "Rows"), tuple(rows), note, labels=2
    )


def checks_table(results: Sequence[CheckResult]) -> Table:
    rows = tuple((r.name.replace("_", " ").capitalize(), r.outcome, r.finding) for r in results)
    return Table("Data checks", ("Check", "Result", "Finding"), rows, labels=3)
