"""Months, each as the date of its first day."""

import calendar
import re
from collections.abc import Sequence
from datetime import date

_MOST_MONTHS = 120


def parse_months(text: str) -> list[date]:
    """'2019-02' or '2025-01..2025-12'."""
    month = r"((?:19|20)\d\d)-(0?[1-9]|1[0-2])"
    match = re.fullmatch(rf"\s*{month}(?:\s*\.\.\s*{month})?\s*", text)
    if not match:
        raise ValueError("should be a month such as 2019-02, or a range such as 2025-01..2025-12")
    first = date(int(match[1]), int(match[2]), 1)
    last = date(int(match[3]), int(match[4]), 1) if match[3] else first
    count = (last.year - first.year) * 12 + last.month - first.month + 1
    if not 1 <= count <= _MOST_MONTHS:
        raise ValueError(f"should run forwards, over at most {_MOST_MONTHS} months")
    return [add_months(first, step) for step in range(count)]


def add_months(month: date, count: int) -> date:
    year, index = divmod(month.year * 12 + month.month - 1 + count, 12)
    return date(year, index + 1, 1)


def days_in(month: date) -> int:
    return calendar.monthrange(month.year, month.month)[1]


def runs_of_months(months: Sequence[date]) -> list[list[date]]:
    """Ascending months, split wherever one is missing."""
    runs: list[list[date]] = []
    for month in months:
        if runs and add_months(runs[-1][-1], 1) == month:
            runs[-1].append(month)
        else:
            runs.append([month])
    return runs


def describe_months(months: Sequence[date]) -> str:
    """Ascending months, with each unbroken run as a range."""
    return ", ".join(
        f"{run[0]:%Y-%m}..{run[-1]:%Y-%m}" if len(run) > 1 else f"{run[0]:%Y-%m}"
        for run in runs_of_months(months)
    )


def months_before(day: date, window: str) -> str | None:
    """The planning window of a run that is due on `day`; see `schedule.window`."""
    if window == "all":
        return None
    after = date(day.year, 1 if window == "previous_year" else day.month, 1)
    return f"{add_months(after, -12):%Y-%m}..{add_months(after, -1):%Y-%m}"
