"""The planning window: which days count, and how many months they make."""

from collections.abc import Callable, Mapping
from datetime import date, timedelta
from functools import cache
from itertools import pairwise

import numpy as np

from fareplan.errors import InputError
from fareplan.months import add_months, describe_months, parse_months
from fareplan.trips.partial_days import Starts, coverage
from fareplan.trips.stray_dates import covered_days
from fareplan.validation import Frozen

_USUAL_STRAY_SHARE = 0.005  # TLC's files have a tenth of this
_MANY_STRAY_DAYS = 15
_MOST_STRAYS, _FEWEST_STRAYS_REFUSED = 0.2, 20  # a share of the rows, and rows


class Span(Frozen):
    """Days in a row, both ends included, and the months that they count as."""

    first: date
    last: date
    months: float

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(n) for n in range((self.last - self.first).days + 1)]

    @property
    def is_whole_months(self) -> bool:
        return self.first.day == (self.last + timedelta(1)).day == 1

    def in_months(self) -> list["Span"]:
        """The span cut into equal parts that are each as near to a month as can be."""
        days, parts = self.days, max(round(self.months), 1)
        cuts = [round(part * len(days) / parts) for part in range(parts + 1)]
        return [
            Span(first=days[start], last=days[end - 1], months=self.months / parts)
            for start, end in pairwise(cuts)
        ]


class Window(Frozen):
    spans: tuple[Span, ...]

    @property
    def months(self) -> float:
        """What totals are divided by, to be per month."""
        return sum(span.months for span in self.spans)

    @property
    def days(self) -> list[date]:
        return [day for span in self.spans for day in span.days]

    @property
    def calendar_months(self) -> list[date]:
        return sorted({day.replace(day=1) for day in self.days})

    @property
    def label(self) -> str:
        return describe_months(self.calendar_months)


def months_in(days: float) -> float:
    """How many months so many days make, wherever they lie in the calendar.

    28 to 31 days are one month, 59 to 62 are two, and so on. Other lengths lie in between.
    """
    counts = range(max(int(days) // 31 - 1, 0), int(days) // 28 + 2)
    lengths = [length for count in counts for length in _shortest_and_longest(count)]
    return float(np.interp(days, lengths, np.repeat(counts, 2)))


@cache
def _shortest_and_longest(months: int) -> tuple[int, int]:
    starts = [add_months(date(2001, 1, 1), step) for step in range(48)]  # with one leap year
    lengths = [(add_months(start, months) - start).days for start in starts]
    return min(lengths), max(lengths)


def planning_window(
    daily: Mapping[date, int],
    months: str | None,
    allow_missing: bool,
    starts: Callable[[], Starts] | None = None,
) -> tuple[Window, list[date], list[str]]:
    """The window, its days without a trip, and warnings. `daily` counts the rows of each day.

    `starts` gives their times of day. Whole calendar months do without them.
    """
    asked = parse_months(months) if months else []
    wanted = {day: rows for day, rows in daily.items() if not asked or day.replace(day=1) in asked}
    if not wanted:
        span = f" They cover {_window_of(daily).label}." if daily else ""
        where = f"in {months}" if daily else "at all"
        raise InputError(f"The files hold no trips {where}.{span} Check --trips and --months.")
    days_of = dict(_covered(span, wanted, starts) for span in _window_of(wanted).spans)
    window, warnings = Window(spans=tuple(days_of)), []
    if missing := sorted(set(asked) - set(window.calendar_months)):
        has_strays = any(day.replace(day=1) in missing for day in wanted)
        but = ", but for a few stray dates" if has_strays else ""
        if not allow_missing:
            raise InputError(
                f"The files hold no trips for {describe_months(missing)}{but}. Add them, narrow "
                "--months, or set 'source.allow_missing_months' to plan on fewer."
            )
        warnings.append(
            f"Planned without {describe_months(missing)}, for which there are no trips{but}."
        )
    strays = wanted.keys() - set(window.days)
    stray_rows = sum(wanted[day] for day in strays)
    stray_months = describe_months(sorted({day.replace(day=1) for day in strays})[:12])
    if not asked and stray_rows > max(_MOST_STRAYS * sum(wanted.values()), _FEWEST_STRAYS_REFUSED):
        raise InputError(
            f"{stray_rows:,} of {sum(wanted.values()):,} rows have dates that lie apart from the "
            f"rest, in {stray_months}. That is too many to be strays: a spreadsheet may have mixed "
            "up days and months. Check the dates and 'source.date_order', or plan without these "
            f"rows by naming the months in --months."
        )
    if stray_rows > _USUAL_STRAY_SHARE * sum(wanted.values()) or len(strays) >= _MANY_STRAY_DAYS:
        warnings.append(
            f"Rows taken for stray dates, and left out: {stray_rows:,}, in {stray_months}."
        )
    warnings += [_how_it_counts(s, days_of[s]) for s in window.spans if not s.is_whole_months]
    return window, [day for day in window.days if day not in daily], warnings


def _window_of(daily: Mapping[date, int]) -> Window:
    spans = (
        Span(first=first, last=last, months=months_in((last - first).days + 1))
        for first, last in covered_days(daily)
    )
    return Window(spans=tuple(spans))


def _covered(
    span: Span, daily: Mapping[date, int], starts: Callable[[], Starts] | None
) -> tuple[Span, float]:
    """The span, with any hours beside it that belong to it, and the days that it counts as."""
    if span.is_whole_months or starts is None:
        return span, len(span.days)
    wanted = {day: rows for day, rows in starts().items() if day in daily}
    first, last, days = coverage(wanted, span.first, span.last)
    return Span(first=first, last=last, months=months_in(days)), days


def _how_it_counts(span: Span, covered: float) -> str:
    days = f"The {len(span.days)} days from {span.first} to {span.last}"
    if covered < len(span.days):
        days = (
            f"The log begins or ends in the middle of a day, so {span.first} to {span.last} is "
            f"taken for {covered:g} whole day{'' if covered == 1 else 's'}. These dates"
        )
    if span.months >= 1:
        return f"{days} count as {span.months:.3g} month{'' if span.months == 1 else 's'}."
    return (
        f"{days} are only part of a month, and their trips are scaled to a whole one. Customers "
        "who did not travel in them are missing, so members and registration fees come out low."
    )
