"""Dates that a program spoiled in a way that can be undone. Each repair gives a warning."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from fareplan.sources.cells import Cells

# The year 1 is how databases write a missing date.
_NO_CENTURY = r"^(\d\d?[-/.]\d\d?[-/.])?00(0[2-9]|[1-8]\d)\b"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d)[-/.](\d\d)")
_MAY_BE_SWAPPED = r"^(\d{4})[-/.](0[1-9]|1[0-2])[-/.](0[1-9]|1[0-2])"
# Our assumptions, on the share of the days from a log's first to its last that have trips.
_SCATTERED, _COMPACT = 0.7, 0.8
_FEWEST_LONE_DAYS = 4


def with_repaired_dates(cells: Cells, role: str, stamp: str) -> str:
    """`stamp` is SQL for this role's text, which starts with a date. Most need no repair."""
    roles = cells.layout.roles
    if roles[role].kind == "time":
        role = next((r for r in (f"{role}_date", "start_date", "start") if r in roles), role)
    if cells.layout.is_tlc or roles[role].kind not in ("stamp", "date"):
        return stamp
    raw = f"raw_{role}"
    day = f"{raw}[:10]" if cells.types[raw] == "VARCHAR" else f"try_cast({raw} AS DATE)"
    written = cells.db.rows(
        f"SELECT day::VARCHAR FROM (SELECT DISTINCT {day} AS day FROM source_rows) "
        "WHERE day IS NOT NULL LIMIT 100000"
    )
    days = [re.sub(_NO_CENTURY, r"\g<1>20\2", text) for (text,) in written]
    said = []
    if sum(new != old for new, (old,) in zip(days, written, strict=True)) > len(days) / 2:
        stamp = rf"regexp_replace({stamp}, '{_NO_CENTURY}', '\120\2')"
        said.append("Its years have no century, and are read as this one's: 0025 is 2025.")
    if (span := _span_if_swapped(days)) and not _ends_follow_the_written_dates(cells):
        stamp = rf"regexp_replace({stamp}, '{_MAY_BE_SWAPPED}', '\1-\3-\2')"
        said.append(
            f"Day and month were swapped in its dates up to the 12th, which lie scattered over the "
            f"year. They are swapped back, and the log then runs from {span[0]} to {span[1]}."
        )
    # The ends of the last trips give another span, and the same news.
    known = {warning[:20] for warning in cells.layout.warnings}
    cells.layout.warnings += [warning for warning in said if warning[:20] not in known]
    return stamp


def _span_if_swapped(texts: Collection[str]) -> tuple[date, date] | None:
    """The days past the 12th cannot be swapped. They show where the others belong."""
    days = set()
    for found in filter(None, map(_YEAR_FIRST.match, texts)):
        with suppress(ValueError):
            days.add(date(*map(int, found.groups())))
    days = {day for day in days if 1990 <= day.year < 2100}
    months = {(day.year, day.month) for day in days if day.day > 12}
    lone = [day for day in days if (day.year, day.month) not in months]
    if not months or len(lone) < _FEWEST_LONE_DAYS:
        return None
    back = {day if day.day > 12 else date(day.year, day.day, day.month) for day in days}
    is_swapped = _filled(days) < _SCATTERED and _filled(back) >= _COMPACT
    return (min(back), max(back)) if is_swapped else None


def _ends_follow_the_written_dates(cells: Cells) -> bool:
    """As when they were worked out from swapped starts. A night would become a month."""
    roles = (f"{s}_date" if f"{s}_date" in cells.layout.roles else s for s in ("start", "end"))
    start, end = (f"try_cast(left(raw_{role}::VARCHAR, 10) AS DATE)" for role in roles)
    ((nights, months),) = cells.db.rows(
        "SELECT count(*) FILTER (b - a = 1), count(*) FILTER (b = a + INTERVAL 1 MONTH) "
        f"FROM (SELECT {start} AS a, {end} AS b FROM source_rows) WHERE day(b) <= 12"
    )
    return bool(nights > months)


def _filled(days: Collection[date]) -> float:
    return len(days) / ((max(days) - min(days)).days + 1)
