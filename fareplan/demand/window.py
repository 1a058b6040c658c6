"""The planning window: which months count, and how much of each the data covers."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta

from fareplan.errors import InputError
from fareplan.months import add_months, days_in, describe_months, parse_months
from fareplan.validation import Frozen

_REAL_MONTH_SHARE = 0.05  # of the busiest month's rows
_REAL_MONTH_DAYS = 15
_USUAL_STRAY_SHARE = 0.005  # TLC's files have a tenth of this
_REAL_DAY_SHARE = 0.05  # of a typical day's rows


class Window(Frozen):
    covered: dict[date, float]  # each month, and the share of its days that the data spans

    @property
    def months(self) -> float:
        """What totals are divided by, to be per month."""
        return sum(self.covered.values())

    @property
    def label(self) -> str:
        return describe_months(list(self.covered))


def planning_window(
    daily: Mapping[date, int], months: str | None, allow_missing: bool
) -> tuple[Window, list[date], list[str]]:
    """The window, its days without a trip, and warnings. `daily` counts the rows of each day."""
    asked = parse_months(months) if months else []
    wanted = {day: rows for day, rows in daily.items() if not asked or day.replace(day=1) in asked}
    if not wanted:
        span = f" They cover {describe_months(sorted(_real_days(daily)))}." if daily else ""
        where = f"in {months}" if daily else "at all"
        raise InputError(f"The files hold no trips {where}.{span} Check --trips and --months.")
    real = _real_days(wanted)
    warnings = []
    if missing := [month for month in asked if month not in real]:
        if not allow_missing:
            raise InputError(
                f"The files hold no trips for {describe_months(missing)}. Add them, narrow "
                "--months, or set 'source.allow_missing_months' to plan on fewer."
            )
        warnings.append(
            f"Planned without {describe_months(missing)}, for which there are no trips."
        )
    strays = {day.replace(day=1) for day in wanted} - set(real)
    stray_rows = sum(rows for day, rows in wanted.items() if day.replace(day=1) in strays)
    if stray_rows > _USUAL_STRAY_SHARE * sum(wanted.values()):
        warnings.append(
            f"Rows taken for stray dates, and left out: {stray_rows:,}, in "
            f"{describe_months(sorted(strays)[:12])}."
        )
    covered, empty_days = {}, []
    for month, days in sorted(real.items()):
        # Only the ends of a run of months can be cut short. A hole inside is missing data.
        first = 1 if add_months(month, -1) in real else min(days).day
        last = days_in(month) if add_months(month, 1) in real else max(days).day
        covered[month] = (last - first + 1) / days_in(month)
        empty_days += [
            d for n in range(first, last + 1) if (d := month.replace(day=n)) not in daily
        ]
        if covered[month] < 1:
            warnings.append(
                f"Only part of {month:%Y-%m} is covered (days {first} to {last}); its trips are "
                "scaled to a whole month."
            )
    return Window(covered=covered), empty_days, warnings


def _real_days(daily: Mapping[date, int]) -> dict[date, list[date]]:
    """The months that hold more than stray dates, each with its days that do."""
    by_month: dict[date, dict[date, int]] = defaultdict(dict)
    for day, rows in daily.items():
        by_month[day.replace(day=1)][day] = rows
    busiest = max(sum(days.values()) for days in by_month.values())
    typical = _typical_day(daily)

    def runs_on(day: date) -> bool:
        """A full day next to another: a log that ends a day into the next month."""
        near = (day, max(day - timedelta(1), day + timedelta(1), key=lambda d: daily.get(d, 0)))
        return all(daily.get(d, 0) >= typical / 4 for d in near)

    def without_strays(days: dict[date, int]) -> list[date]:
        least = _REAL_DAY_SHARE * _typical_day(days)
        return [day for day, rows in days.items() if rows >= least]

    return {
        month: without_strays(days)
        for month, days in by_month.items()
        if sum(days.values()) >= _REAL_MONTH_SHARE * busiest
        or len(days) >= _REAL_MONTH_DAYS
        or any(map(runs_on, days))
    }


def _typical_day(daily: Mapping[date, int]) -> int:
    """The rows of the day that holds the median row, which stray dates cannot pull down."""
    counts = sorted(daily.values())
    half, seen = sum(counts) / 2, 0
    return next(rows for rows in counts if (seen := seen + rows) >= half)
