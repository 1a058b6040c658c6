"""Telling the days that a log covers from its stray dates. The thresholds are our assumptions."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import accumulate

from fareplan.months import add_months, days_in, runs_of_months

Daily = Mapping[date, int]  # the rows of each day that has any

_BUSY_MONTH_SHARE = 0.2  # of the rows of the busiest month, or of a month beside it that counts
_QUIET_MONTH_SHARE, _QUIET_MONTH_DAYS = 0.01, 15
_SEVERAL_ROWS = 5
_THIN_DAY_SHARE, _FULL_DAY_SHARE = 0.05, 0.25  # of a usual day's rows
_SLACK_DAYS = 3


def covered_days(daily: Daily) -> list[tuple[date, date]]:
    """The first and the last day of each stretch that the log covers.

    Only a stretch's ends can be cut short. A hole inside it is missing data.
    """
    by_month: dict[date, dict[date, int]] = defaultdict(dict)
    for day, rows in daily.items():
        by_month[day.replace(day=1)][day] = rows
    stretches: list[tuple[date, date]] = []
    for months in runs_of_months(_months_that_count(daily, by_month)):
        first, last = _ends(daily, [by_month[month] for month in months])
        if stretches and first <= stretches[-1][1] + timedelta(1):
            first = stretches.pop()[0]
        stretches.append((first, last))
    return stretches


def _months_that_count(daily: Daily, by_month: Mapping[date, Daily]) -> list[date]:
    totals = {month: sum(days.values()) for month, days in by_month.items()}
    busiest = max(totals.values())
    full_day = max(_FULL_DAY_SHARE * _usual_day(daily), _SEVERAL_ROWS)

    def is_quiet_but_steady(month: date) -> bool:
        days = sum(rows >= _SEVERAL_ROWS for rows in by_month[month].values())
        return days >= _QUIET_MONTH_DAYS and totals[month] >= _QUIET_MONTH_SHARE * busiest

    def has_full_days_in_a_row(month: date) -> bool:
        full = {day for day, rows in by_month[month].items() if rows >= full_day}
        return any(day + timedelta(1) in full for day in full)

    counting = [
        month
        for month, rows in totals.items()
        if rows >= _BUSY_MONTH_SHARE * busiest
        or is_quiet_but_steady(month)
        or has_full_days_in_a_row(month)
    ]
    for month in counting:  # it grows: a season tails off month by month
        for beside in (add_months(month, -1), add_months(month, 1)):
            least = max(_BUSY_MONTH_SHARE * totals[month], _QUIET_MONTH_SHARE * busiest)
            if beside not in counting and totals.get(beside, 0) >= least:
                counting.append(beside)
    return sorted(counting)


def _ends(daily: Daily, months: list[Daily]) -> tuple[date, date]:
    """Where the trips of some months in a row begin and end."""
    earliest, latest = min(months[0]), max(months[-1])
    mean_day = sum(sum(days.values()) for days in months) / ((latest - earliest).days + 1)
    first, last = (
        _end(daily, days, min(_usual_day(days), mean_day), step)
        for days, step in ((months[0], -1), (months[-1], 1))
    )
    # A quiet day or two at either end of whole calendar months belongs to them.
    if first.day <= 1 + _SLACK_DAYS and last.day >= days_in(last) - _SLACK_DAYS:
        return min(first, earliest), max(last, latest)
    return first, last


def _end(daily: Daily, month: Daily, usual_day: float, step: int) -> date:
    """Going out from the month's busiest day: the day up to which days hold more than strays.

    Each day scores its rows less what strays could explain, and the end is where the sum peaks.
    So one stray row cannot carry the end across empty days.
    """
    start = max(month, key=lambda day: (month[day], -step * day.toordinal()))
    full_day = _FULL_DAY_SHARE * usual_day
    # In a small log, a lone row is more than that thin share of a day.
    thin_day = max(_THIN_DAY_SHARE * usual_day, min(full_day, 1.5))
    months = (start.replace(day=1), add_months(start, step))
    days = [start + timedelta(step * n) for n in range(62)]
    days = [day for day in days if day.replace(day=1) in months]
    scores = (
        daily.get(day, 0) - (thin_day if day.month == start.month else full_day) for day in days
    )
    sums = list(accumulate(scores))
    return days[sums.index(max(sums))]


def _usual_day(daily: Daily) -> int:
    """The rows of the day that holds the median row, which stray dates cannot pull down."""
    counts = sorted(daily.values())
    half = sum(counts) / 2
    return next(rows for rows, seen in zip(counts, accumulate(counts), strict=True) if seen >= half)
