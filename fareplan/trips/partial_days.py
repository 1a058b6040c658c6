"""Telling a first or last day that an export cuts off from one with a quiet night.

A part of a day counts by its share of a usual day's trips. The thresholds are our assumptions.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate
from statistics import median

Day = Mapping[int, int]  # the rows that start at each minute of the day, or in the step from it
Starts = Mapping[date, Day]

# That a whole day's trips would all miss the hours which it lacks.
_CHANCE, _CHANCE_AT_BOTH_ENDS = 1e-6, 1e-4
_STRAY_SHARE = 0.01  # of a day's rows, which may lie beyond its cut
_LEAST_MISSING = 0.2  # of a usual day's trips; a late Sunday morning lacks less
_LEAST_MISSING_AT_BOTH_ENDS = 0.02
_ROWS_IN_A_LULL, _SHARE_IN_A_LULL = 10, 0.05  # of a day, between its last trip and its cut
_FEWEST_ROWS_A_DAY, _FEWEST_ROWS_BESIDE = 10, 5


@dataclass(frozen=True)
class _End:
    """The first or the last day, compared with the others."""

    minute: int  # where its trips begin or stop
    missing: float  # the share of a usual day's trips that lies beyond that
    chance: float


def coverage(starts: Starts, first: date, last: date) -> tuple[date, date, float]:
    """A stretch's ends, and how many days' trips it holds: from noon to noon, one less."""
    one_day, nights = timedelta(1), (last - first).days
    own = {day: rows for day, rows in starts.items() if first <= day <= last}
    a_day = sum(map(_rows, own.values())) / max(nights, 1)
    if a_day < _FEWEST_ROWS_A_DAY:
        return first, last, nights + 1
    # A few hours at either end may have been taken for stray dates.
    for since, until in ((first, last), (first - one_day, last), (first, last + one_day)):
        beside = [starts.get(day, {}) for day in {since, until} - {first, last}]
        if since == until or any(_rows(day) < _FEWEST_ROWS_BESIDE for day in beside):
            continue
        days = {day: rows for day, rows in starts.items() if since <= day <= until}
        opening, closing = _end(days, since, 1), _end(days, until, -1)
        if _make_one_day(opening, closing):
            whole = (until - since).days
            found = _days_of_trips(days, whole + 1, opening.minute, closing.minute)
            lull = _SHARE_IN_A_LULL + _ROWS_IN_A_LULL / a_day
            return since, until, whole if whole - found <= lull else round(found, 2)
    cuts = [
        end.minute if end.missing >= _LEAST_MISSING and end.chance < _CHANCE else uncut
        for end, uncut in ((_end(own, first, 1), 0), (_end(own, last, -1), math.inf))
    ]
    return first, last, round(_days_of_trips(own, nights + 1, *cuts), 2)


def _make_one_day(opening: _End, closing: _End) -> bool:
    """The last day stops at the time of day at which the first began, or before it."""
    return (
        closing.minute <= opening.minute
        and min(opening.missing, closing.missing) >= _LEAST_MISSING_AT_BOTH_ENDS
        and opening.chance * closing.chance < _CHANCE_AT_BOTH_ENDS
    )


def _end(days: Starts, day: date, inwards: int) -> _End:
    """`inwards` is 1 for the first day, and -1 for the last."""
    own, others = days[day], {other: rows for other, rows in days.items() if other != day}
    minutes, strays = sorted(own, reverse=inwards < 0), int(_STRAY_SHARE * _rows(own))
    seen = accumulate(own[minute] for minute in minutes)
    cut = next(minute for minute, rows in zip(minutes, seen, strict=True) if rows > strays)
    if not others:
        return _End(cut, 0, 1)

    def beyond(rows: Day) -> int:
        return sum(count for minute, count in rows.items() if (cut - minute) * inwards > 0)

    def usual(some: Sequence[Day]) -> float:
        return median(beyond(rows) / _rows(rows) for rows in some)

    # A weekend has other hours than a weekday, and a Sunday may have hours of its own.
    alike = [rows for d, rows in others.items() if d.weekday() == day.weekday()] or [
        rows for d, rows in others.items() if (d.weekday() < 5) == (day.weekday() < 5)
    ]
    missing = min(usual(some) for some in (alike, list(others.values())) if some)
    rows = _rows(own) - beyond(own)
    total = rows + sum(map(_rows, others.values()))
    within = total - sum(map(beyond, others.values()))
    # Drawing this day's rows from all the rows, and getting none from beyond the cut.
    return _End(cut, missing, math.exp(_log_draws(within, rows) - _log_draws(total, rows)))


def _days_of_trips(days: Starts, dates: int, opening: float, closing: float) -> float:
    """The rows over a whole day's, in which each hour is the mean of the dates that have it."""
    by_dates = Counter[int]()
    for rows in days.values():
        for minute, count in rows.items():
            by_dates[max(dates - (minute < opening) - (minute > closing), 1)] += count
    return by_dates.total() / sum(count / having for having, count in by_dates.items())


def _rows(day: Day) -> int:
    return sum(day.values())


def _log_draws(rows: int, drawn: int) -> float:
    return math.lgamma(rows + 1) - math.lgamma(rows - drawn + 1)
